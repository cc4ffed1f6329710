#include "encoder/targets.h"

#include <string.h>

#include "format/chunk.h"
#include "format/value_map.h"
#include "interface/word_planes.h"

#define SECOND UINT64_C(1000000000)
#define FRAGMENT_FRAMING 32

uint64_t hsc_row_allowance(const HscEncoderSettings *settings, const HscLayout *layout,
                           const HscLinesHeader *row)
{
    const uint64_t unit = 1 << 20; /* a power of two, so that no rounding mode matters */
    uint64_t samples = (uint64_t)row->line_count * layout->width * layout->bands;
    uint64_t bits = UINT64_MAX;
    if (settings->bits_per_sample > 0)
        bits = hsc_scale(samples, (uint64_t)(settings->bits_per_sample * (double)unit), unit);
    if (settings->bitrate > 0) {
        uint64_t duration = row->duration != HSC_NO_TIME
                                ? row->duration
                                : hsc_lines_to_time(layout, row->line_count);
        uint64_t sent = hsc_scale(HSC_MIN(duration, 100000 * SECOND), settings->bitrate, SECOND);
        if (settings->packet_size > 0)
            sent = hsc_scale(sent, UINT64_C(100) * (settings->packet_size - FRAGMENT_FRAMING),
                             (uint64_t)settings->packet_size * (100 + settings->redundancy));
        bits = HSC_MIN(bits, sent);
    }
    return bits == UINT64_MAX ? 0 : HSC_MIN(bits / 8 + 1, HSC_MAX_PACKET_BYTES);
}

HSC_INLINE uint64_t largest_of(const uint8_t *samples, size_t count, HscFormatInfo format,
                               unsigned bytes)
{
    uint64_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, samples + i * bytes, bytes);
        bits = format.big_endian ? __builtin_bswap64(bits) : bits << (64 - 8 * bytes);
        bits = format.kind == HSC_SIGNED && bits > INT64_MAX ? 0 - bits : bits;
        largest = HSC_MAX(largest, bits);
    }
    return largest >> (64 - 8 * bytes);
}

static uint64_t largest_sample(const HscLayout *layout, HscView view, uint32_t lines)
{
    HscRuns runs = hsc_runs(layout, view, lines);
    uint64_t largest = 0;
    for (size_t run = 0; run < runs.runs; run++) {
        const uint8_t *samples = runs.data + run * runs.run_stride;
        uint64_t own = runs.format.bytes == 2
                           ? largest_of(samples, runs.count, runs.format, 2)
                           : largest_of(samples, runs.count, runs.format, runs.format.bytes);
        largest = HSC_MAX(largest, own);
    }
    return largest;
}

/* 10 to the power of -decibels / 10, without the maths library, whose results vary. */
static double attenuation(double decibels)
{
    double x = decibels * (0.23025850929940458 / 1024);
    double factor = 1 / (1 + x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4))));
    for (int i = 0; i < 10; i++)
        factor *= factor;
    return factor;
}

double hsc_relative_error(const HscEncoderSettings *settings)
{
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    volatile double error = settings->psnr > 0 ? attenuation(settings->psnr / 2) : 0;
    hsc_floats_leave(&mode);
    return error;
}

float hsc_row_error(const HscEncoderSettings *settings, const HscMapping *mapping, double *peak)
{
    const HscCube *row = &mapping->source;
    const HscMapHead *head = &mapping->head;
    if (settings->psnr == 0)
        return 0;
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    if (settings->peak == 0) {
        double largest = head->plan.is_rounded
                             ? mapping->peak
                             : (double)largest_sample(&row->layout, row->view, row->lines);
        *peak = HSC_MAX(*peak, largest);
    }
    double top = settings->peak > 0 ? settings->peak : *peak;
    /* Of indexes, the rounding has used up a twelfth. */
    top /= head->plan.is_rounded ? head->step : 1;
    double allowed =
        top * top * attenuation(settings->psnr) - (head->plan.is_rounded ? 1 / 12.0 : 0);
    /* Volatile, so that the work stays between the changes of mode. */
    volatile float error = (float)HSC_MIN(HSC_MAX(allowed, 0) + 1e-9, 1e9);
    hsc_floats_leave(&mode);
    return error;
}

bool hsc_job_has_loss(const HscJob *job, const HscLayout *layout, uint32_t tiles)
{
    for (uint32_t i = 0; i < tiles; i++) {
        HscCursor chunk = {job->chunks[i].encoded.data, job->chunks[i].encoded.size, false};
        HscCursor bytes;
        for (unsigned plane = hsc_plane_count(layout->format); plane-- > 0;) {
            if (hsc_read_plane(&chunk, &bytes) == HSC_PLANE_BOUNDED)
                return true;
        }
    }
    return false;
}
