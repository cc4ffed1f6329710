#include "ccsds123/bare/samples.h"

#include <inttypes.h>
#include <stdlib.h>

static bool words_fit(const HscShape *shape, const HscWordPlane *plane,
                      const CcsdsPredictorParameters *p)
{
    if (p->depth == 16 && p->is_signed == shape->is_signed)
        return true;
    const uint16_t flip = hsc_order_flip(shape) ^ 0x8000;
    int16_t low = INT16_MAX;
    int16_t high = INT16_MIN;
    for (uint32_t band = 0; band < shape->bands; band++) {
        const uint16_t *row = hsc_plane_row(plane, 0, band);
        for (size_t x = 0; x < shape->width; x++) {
            int16_t word = (int16_t)(row[x] ^ flip);
            low = (int16_t)HSC_MIN(low, word);
            high = (int16_t)HSC_MAX(high, word);
        }
    }
    return low + flip >= ccsds_sample_min(p) && high + flip <= ccsds_sample_max(p);
}

static int64_t value_at(const HscWordPlanes *planes, const HscFormatInfo *format, uint32_t band,
                        size_t x)
{
    uint64_t bits = 0;
    for (unsigned i = 0; 2 * i < format->bytes; i++)
        bits |= (uint64_t)hsc_plane_row(&planes->planes[i], 0, band)[x] << 16 * i;
    bits = hsc_remap(bits, format->kind, format->bytes, false);
    unsigned unused = 64 - 8 * format->bytes;
    return format->kind == HSC_SIGNED ? (int64_t)(bits << unused) >> unused
                                      : (int64_t)HSC_MIN(bits, INT64_MAX);
}

HscStatus ccsds_samples_load(CcsdsSamples *loaded, const CcsdsPredictorParameters *p,
                             const HscLayout *layout, const HscLines *lines, uint32_t index,
                             HscError *error)
{
    const HscFormatInfo *format = hsc_format_info(layout->format);
    HscShape shape = hsc_plane_shape(layout);
    HscView view = hsc_view(layout, lines->data, lines->count, index);
    if (!hsc_planes_prepare(&loaded->planes, layout, view, 1))
        return hsc_fail_memory(error);
    hsc_planes_split(&loaded->planes, layout, view);
    const HscWordPlane *plane = loaded->planes.planes;
    loaded->samples = plane->words;
    loaded->band_stride = plane->band_stride;
    if (format->bytes <= 2 && p->depth <= 16 && words_fit(&shape, plane, p))
        return HSC_OK;

    if (!hsc_scratch_reserve(&loaded->words, (size_t)shape.width * shape.bands * sizeof(uint32_t)))
        return hsc_fail_memory(error);
    loaded->samples = loaded->words.data;
    loaded->band_stride = shape.width;
    for (uint32_t band = 0; band < shape.bands; band++) {
        for (size_t x = 0; x < shape.width; x++) {
            int64_t value = value_at(&loaded->planes, format, band, x);
            if (value < ccsds_sample_min(p) || value > ccsds_sample_max(p))
                return hsc_fail(error, HSC_ERROR_ARGUMENT,
                                "line %" PRIu64 ", band %u, pixel %zu is %s%" PRId64
                                ", which is outside dynamic-range=%u with sample-type=%s",
                                lines->first_line + index, band, x,
                                value == INT64_MAX ? "at least " : "", value, p->depth,
                                p->is_signed ? "signed" : "unsigned");
            ccsds_store_sample(p, loaded->samples, band * loaded->band_stride + x, value);
        }
    }
    return HSC_OK;
}

void ccsds_samples_clear(CcsdsSamples *loaded)
{
    free(loaded->planes.memory.data);
    free(loaded->words.data);
}
