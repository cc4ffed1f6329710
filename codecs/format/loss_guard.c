#include "format/loss_guard.h"

/* No-data corrections come in long runs: a 2-bit correction, then its count as an Elias gamma code.
 */
typedef struct {
    HscBitWriter writer;
    HscBitReader reader;
    HscNoDataCorrection correction;
    uint32_t count;
} Runs;

static void finish_run(Runs *runs)
{
    if (runs->count == 0)
        return;
    unsigned digits = hsc_bit_length(runs->count);
    hsc_put_bits(&runs->writer, runs->correction, 2);
    hsc_put_bits(&runs->writer, 0, digits - 1);
    hsc_put_bits(&runs->writer, runs->count, digits);
    runs->count = 0;
}

static HscNoDataCorrection put_correction(Runs *runs, HscNoDataCorrection correction)
{
    if (correction != runs->correction)
        finish_run(runs);
    runs->correction = correction;
    runs->count++;
    return correction;
}

static HscNoDataCorrection get_correction(Runs *runs)
{
    if (runs->count == 0) {
        runs->correction = hsc_get_bits(&runs->reader, 2);
        unsigned zeros = 0;
        while (zeros < 31 && hsc_get_bits(&runs->reader, 1) == 0)
            zeros++;
        runs->count = 1U << zeros | hsc_get_bits(&runs->reader, zeros);
    }
    runs->count--;
    return runs->correction;
}

static uint64_t upper_words(const HscLayout *layout, const HscWordPlane *planes, uint32_t line,
                            uint32_t band, uint32_t x)
{
    uint64_t words = 0;
    for (unsigned i = hsc_plane_count(layout->format) - 1; i > 0; i--)
        words = words << 16 | hsc_plane_row(&planes[i], line, band)[x];
    return words;
}

bool hsc_loss_is_safe(const HscLossGuard *guard, const HscWordPlane *planes)
{
    const HscLayout *layout = &guard->layout;
    const HscFormatInfo *format = hsc_format_info(layout->format);
    if (!hsc_loss_can_overflow(format->kind, format->bytes))
        return true;
    for (uint32_t line = 0; line < planes->lines; line++) {
        for (uint32_t band = 0; band < layout->bands; band++) {
            for (uint32_t x = 0; x < layout->width; x++) {
                uint64_t words = upper_words(layout, planes, line, band, x) << 16 |
                                 hsc_plane_row(planes, line, band)[x];
                if (hsc_is_near_an_end(hsc_remap(words, format->kind, format->bytes, false),
                                       format->bytes, layout->depth, guard->max_error))
                    return false;
            }
        }
    }
    return true;
}

/* Words are compared as signed numbers here, which every vector unit does well. */
typedef struct {
    uint16_t flip;
    int16_t low;
    int16_t high;
} Range;

static Range find_range(const HscShape *shape, const HscWordPlane *plane)
{
    uint16_t flip = hsc_order_flip(shape) ^ 0x8000;
    int16_t low = INT16_MAX;
    int16_t high = INT16_MIN;
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < shape->bands; band++) {
            const uint16_t *row = hsc_plane_row(plane, line, band);
            for (size_t x = 0; x < shape->width; x++) {
                int16_t value = (int16_t)(row[x] ^ flip);
                low = (int16_t)HSC_MIN(low, value);
                high = (int16_t)HSC_MAX(high, value);
            }
        }
    }
    return (Range){flip, low, high};
}

static void clamp_row(uint16_t *row, size_t width, Range range)
{
    for (size_t x = 0; x < width; x++) {
        int16_t value = (int16_t)(row[x] ^ range.flip);
        value = (int16_t)HSC_MAX(value, range.low);
        value = (int16_t)HSC_MIN(value, range.high);
        row[x] = (uint16_t)(value ^ range.flip);
    }
}

/* Encodes if `restored` is not planes[0] itself. */
static void correct(const HscLossGuard *guard, const HscWordPlane *planes,
                    const HscWordPlane *restored, Range range, Runs *runs)
{
    const HscLayout *layout = &guard->layout;
    uint64_t no_data_words = hsc_sample_to_words(layout->format, guard->no_data);
    int no_data = (int16_t)(no_data_words ^ range.flip);
    bool may_occur = guard->has_no_data && no_data >= range.low && no_data <= range.high;

    for (uint32_t line = 0; line < restored->lines; line++) {
        for (uint32_t band = 0; band < layout->bands; band++) {
            uint16_t *row = hsc_plane_row(restored, line, band);
            const uint16_t *originals = hsc_plane_row(planes, line, band);
            clamp_row(row, layout->width, range);
            for (uint32_t x = 0; may_occur && x < layout->width; x++) {
                int value = (int16_t)(row[x] ^ range.flip);
                if (!hsc_needs_correction(value, no_data, guard->max_error) ||
                    upper_words(layout, planes, line, band, x) != no_data_words >> 16)
                    continue;
                int original = (int16_t)(originals[x] ^ range.flip);
                HscNoDataCorrection correction =
                    restored == planes
                        ? get_correction(runs)
                        : put_correction(runs, hsc_choose_correction(original, value, no_data));
                row[x] = (uint16_t)(hsc_apply_correction(correction, value, no_data) ^ range.flip);
            }
        }
    }
}

void hsc_loss_guard_encode(const HscLossGuard *guard, const HscWordPlane *planes,
                           const HscWordPlane *restored, HscBuffer *out)
{
    HscShape shape = hsc_plane_shape(&guard->layout);
    Range range = find_range(&shape, planes);
    hsc_put_fixed(out, (uint16_t)range.low ^ range.flip, 2);
    hsc_put_fixed(out, (uint16_t)range.high ^ range.flip, 2);
    Runs runs = {.writer = {.buffer = out}};
    correct(guard, planes, restored, range, &runs);
    finish_run(&runs);
    hsc_align_bits(&runs.writer);
}

bool hsc_loss_guard_decode(const HscLossGuard *guard, const HscWordPlane *planes, HscCursor in)
{
    HscShape shape = hsc_plane_shape(&guard->layout);
    Range range = {.flip = hsc_order_flip(&shape) ^ 0x8000};
    range.low = (int16_t)(hsc_get_fixed(&in, 2) ^ range.flip);
    range.high = (int16_t)(hsc_get_fixed(&in, 2) ^ range.flip);
    Runs runs = {.reader = {.cursor = &in}};
    correct(guard, planes, planes, range, &runs);
    return hsc_cursor_finished(&in);
}
