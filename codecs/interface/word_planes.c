#include "interface/word_planes.h"

#include <string.h>

#include "base/view_copy.h"

HscShape hsc_plane_shape(const HscLayout *layout)
{
    const HscFormatInfo *format = hsc_format_info(layout->format);
    return (HscShape){.width = layout->width,
                      .bands = layout->bands,
                      .is_signed = format->kind == HSC_SIGNED && format->bytes == 2};
}

bool hsc_plane_is_constant(const HscShape *shape, const HscWordPlane *plane)
{
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < shape->bands; band++) {
            const uint16_t *row = hsc_plane_row(plane, line, band);
            if (row[0] != plane->words[0] ||
                memcmp(row, row + 1, (shape->width - 1) * sizeof *row) != 0)
                return false;
        }
    }
    return true;
}

uint64_t hsc_sample_to_words(HscFormat format, uint64_t bits)
{
    return hsc_remap(bits, hsc_format_info(format)->kind, hsc_format_info(format)->bytes, true);
}

bool hsc_planes_prepare(HscWordPlanes *planes, const HscLayout *layout, HscView view,
                        uint32_t lines)
{
    const HscFormatInfo *format = hsc_format_info(layout->format);
    planes->in_place = format->bytes == 2 && !format->big_endian && view.pixel_stride == 2 &&
                       (uintptr_t)view.data % 2 == 0;
    if (planes->in_place) {
        planes->planes[0] =
            (HscWordPlane){(void *)view.data, view.band_stride / 2, view.line_stride / 2, lines};
        return true;
    }
    HscShape shape = hsc_plane_shape(layout);
    size_t words = (size_t)shape.width * shape.bands * lines;
    unsigned count = hsc_plane_count(layout->format);
    if (!hsc_scratch_reserve(&planes->memory, count * words * sizeof(uint16_t)))
        return false;
    for (unsigned i = 0; i < count; i++)
        planes->planes[i] =
            hsc_packed_plane(&shape, (uint16_t *)planes->memory.data + i * words, lines);
    return true;
}

HSC_INLINE uint64_t swap_if(bool swap, uint64_t value, unsigned bytes)
{
    return swap ? __builtin_bswap64(value) >> (64 - 8 * bytes) : value;
}

HSC_INLINE void convert_row(uint8_t *samples, size_t stride, uint16_t *words, size_t plane_stride,
                            size_t width, HscFormatInfo format, unsigned bytes, bool split)
{
    for (size_t x = 0; x < width; x++) {
        uint64_t value = 0;
        if (split) {
            memcpy(&value, samples + x * stride, bytes);
            value = hsc_remap(swap_if(format.big_endian, value, bytes), format.kind, bytes, true);
            for (unsigned i = 0; 2 * i < bytes; i++)
                words[i * plane_stride + x] = (uint16_t)(value >> 16 * i);
        } else {
            for (unsigned i = 0; 2 * i < bytes; i++)
                value |= (uint64_t)words[i * plane_stride + x] << 16 * i;
            value = swap_if(format.big_endian, hsc_remap(value, format.kind, bytes, false), bytes);
            memcpy(samples + x * stride, &value, bytes);
        }
    }
}

/* For every size but 16 bits. */
HSC_INLINE void convert(const HscWordPlanes *planes, const HscLayout *layout, HscView view,
                        bool split)
{
    const HscFormatInfo format = *hsc_format_info(layout->format);
    const HscWordPlane *plane = &planes->planes[0];
    size_t plane_stride = plane->line_stride * plane->lines;
    size_t width = layout->width;
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < layout->bands; band++) {
            uint8_t *samples = view.data + line * view.line_stride + band * view.band_stride;
            uint16_t *words = hsc_plane_row(plane, line, band);
            size_t stride = view.pixel_stride;
            if (format.bytes == 1 && stride == 1)
                convert_row(samples, 1, words, 0, width, *hsc_format_info(HSC_U8), 1, split);
            else if (format.bytes == 1)
                convert_row(samples, stride, words, 0, width, format, 1, split);
            else if (format.bytes == 4)
                convert_row(samples, stride, words, plane_stride, width, format, 4, split);
            else
                convert_row(samples, stride, words, plane_stride, width, format, 8, split);
        }
    }
}

static HscView view_of_plane(const HscWordPlane *plane)
{
    return (HscView){(uint8_t *)plane->words, 2, 2 * plane->band_stride, 2 * plane->line_stride};
}

static void swap_if_big_endian(const HscWordPlane *packed, HscFormat format)
{
    size_t count = hsc_format_info(format)->big_endian ? packed->line_stride * packed->lines : 0;
    uint16_t *words = packed->words;
    for (size_t i = 0; i < count; i++)
        words[i] = (uint16_t)(words[i] << 8 | words[i] >> 8);
}

void hsc_planes_split(const HscWordPlanes *planes, const HscLayout *layout, HscView from)
{
    const HscWordPlane *plane = &planes->planes[0];
    if (hsc_format_info(layout->format)->bytes != 2) {
        convert(planes, layout, from, true);
    } else if (!planes->in_place) {
        HSC_PICK(hsc_copier, planes->isa)->copy(layout, view_of_plane(plane), from, plane->lines);
        swap_if_big_endian(plane, layout->format);
    }
}

void hsc_planes_join(const HscWordPlanes *planes, const HscLayout *layout, HscView to)
{
    const HscWordPlane *plane = &planes->planes[0];
    if (hsc_format_info(layout->format)->bytes != 2) {
        convert(planes, layout, to, false);
    } else if (!planes->in_place) {
        swap_if_big_endian(plane, layout->format);
        HSC_PICK(hsc_copier, planes->isa)->copy(layout, to, view_of_plane(plane), plane->lines);
    }
}
