/* Sample formats, buffer geometry, and copies between interleaves. */
#include <inttypes.h>
#include <string.h>

#include "base/view_copy.h"

static const HscFormatInfo formats[HSC_FORMAT_COUNT] = {
    [HSC_U8] = {"U8", HSC_UNSIGNED, 1, false},      [HSC_U16LE] = {"U16LE", HSC_UNSIGNED, 2, false},
    [HSC_U16BE] = {"U16BE", HSC_UNSIGNED, 2, true}, [HSC_S16LE] = {"S16LE", HSC_SIGNED, 2, false},
    [HSC_S16BE] = {"S16BE", HSC_SIGNED, 2, true},   [HSC_U32LE] = {"U32LE", HSC_UNSIGNED, 4, false},
    [HSC_U32BE] = {"U32BE", HSC_UNSIGNED, 4, true}, [HSC_S32LE] = {"S32LE", HSC_SIGNED, 4, false},
    [HSC_S32BE] = {"S32BE", HSC_SIGNED, 4, true},   [HSC_U64LE] = {"U64LE", HSC_UNSIGNED, 8, false},
    [HSC_U64BE] = {"U64BE", HSC_UNSIGNED, 8, true}, [HSC_S64LE] = {"S64LE", HSC_SIGNED, 8, false},
    [HSC_S64BE] = {"S64BE", HSC_SIGNED, 8, true},   [HSC_F32LE] = {"F32LE", HSC_FLOAT, 4, false},
    [HSC_F32BE] = {"F32BE", HSC_FLOAT, 4, true},    [HSC_F64LE] = {"F64LE", HSC_FLOAT, 8, false},
    [HSC_F64BE] = {"F64BE", HSC_FLOAT, 8, true},
};

const HscFormatInfo *hsc_format_info(HscFormat format)
{
    return &formats[format];
}

HscFormat hsc_format_find(HscNumberKind kind, unsigned bytes, bool big_endian)
{
    HscFormat format = 0;
    for (; format < HSC_FORMAT_COUNT; format++) {
        const HscFormatInfo *info = &formats[format];
        if (info->kind == kind && info->bytes == bytes &&
            (bytes == 1 || info->big_endian == big_endian))
            break;
    }
    return format;
}

const char *hsc_interleave_name(HscInterleave interleave)
{
    static const char *const names[HSC_INTERLEAVE_COUNT] = {"bil", "bip", "bsq"};
    return names[interleave];
}

size_t hsc_line_bytes(const HscLayout *layout)
{
    return (size_t)layout->width * layout->bands * formats[layout->format].bytes;
}

uint64_t hsc_lines_to_time(const HscLayout *layout, uint64_t lines)
{
    if (layout->rate_numerator == 0)
        return HSC_NO_TIME;
    return hsc_scale(lines, UINT64_C(1000000000) * layout->rate_denominator,
                     (uint64_t)layout->rate_numerator * layout->height);
}

HscStatus hsc_layout_check(const HscLayout *layout, HscError *error)
{
    if ((unsigned)layout->format >= HSC_FORMAT_COUNT ||
        (unsigned)layout->interleave >= HSC_INTERLEAVE_COUNT)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "unknown sample format or interleave");

    const struct {
        const char *name;
        uint64_t value, maximum;
    } limits[] = {
        {"the width", layout->width, HSC_MAX_WIDTH},
        {"the number of bands", layout->bands, HSC_MAX_BANDS},
        {"the number of lines in a buffer", layout->height, HSC_MAX_HEIGHT},
        {"the size of a line in bytes", hsc_line_bytes(layout), HSC_MAX_LINE_BYTES},
        {"the size of a buffer in bytes", hsc_line_bytes(layout) * layout->height,
         HSC_MAX_BUFFER_BYTES},
        {"the depth", HSC_MAX(layout->depth, 1), UINT64_C(8) * formats[layout->format].bytes},
    };
    for (size_t i = 0; i < HSC_COUNT(limits); i++) {
        if (limits[i].value < 1 || limits[i].value > limits[i].maximum)
            return hsc_fail(error, HSC_ERROR_ARGUMENT,
                            "%s is %" PRIu64 ", but must be from 1 to %" PRIu64, limits[i].name,
                            limits[i].value, limits[i].maximum);
    }
    if (layout->rate_numerator > INT32_MAX || layout->rate_denominator > INT32_MAX ||
        (layout->rate_numerator > 0 && layout->rate_denominator == 0))
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the frame rate is not a valid fraction");
    return HSC_OK;
}

HscView hsc_view(const HscLayout *layout, const void *data, uint32_t lines, uint32_t first_line)
{
    size_t sample = formats[layout->format].bytes;
    size_t row = sample * layout->width;
    HscView view = {(uint8_t *)data, sample, row, row * layout->bands};
    if (layout->interleave == HSC_BIP) {
        view.pixel_stride = sample * layout->bands;
        view.band_stride = sample;
    } else if (layout->interleave == HSC_BSQ) {
        view.band_stride = row * lines;
        view.line_stride = row;
    }
    view.data += first_line * view.line_stride;
    return view;
}

void hsc_view_copy(const HscLayout *layout, HscView to, HscView from, uint32_t lines)
{
    hsc_copier_scalar.copy(layout, to, from, lines);
}

HscLines hsc_lines_part(const HscLines *whole, uint64_t first, uint64_t end)
{
    HscLines part = *whole;
    part.first_line = first;
    part.count = end - first;
    if (whole->duration != HSC_NO_TIME) {
        uint64_t before = hsc_scale(whole->duration, first - whole->first_line, whole->count);
        part.duration = hsc_scale(whole->duration, end - whole->first_line, whole->count) - before;
        part.time += whole->time != HSC_NO_TIME ? before : 0;
    }
    return part;
}
