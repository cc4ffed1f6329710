#include "base/samples.h"

#include <math.h>
#include <string.h>

static guint64 swap_if_big_endian(const HscFormatInfo *format, guint64 bits)
{
    return format->big_endian ? GUINT64_SWAP_LE_BE(bits) >> (64 - 8 * format->bytes) : bits;
}

guint64 gst_hsc_load_bits(const HscFormatInfo *format, const guint8 *sample)
{
    guint64 bits = 0;
    for (unsigned i = 0; i < format->bytes; i++)
        bits |= (guint64)sample[i] << 8 * i;
    return swap_if_big_endian(format, bits);
}

void gst_hsc_store_bits(const HscFormatInfo *format, guint8 *sample, guint64 bits)
{
    bits = swap_if_big_endian(format, bits);
    for (unsigned i = 0; i < format->bytes; i++)
        sample[i] = (guint8)(bits >> 8 * i);
}

typedef union {
    guint64 bits;
    float narrow;
    double wide;
} FloatBits;

GstHscValue gst_hsc_bits_to_value(const HscFormatInfo *format, guint64 bits)
{
    unsigned unused = 64 - 8 * MAX(format->bytes, 1);
    if (format->kind == HSC_UNSIGNED)
        return bits;
    if (format->kind == HSC_SIGNED)
        return (gint64)(bits << unused) >> unused;
    FloatBits number = {.bits = bits};
    return format->bytes == 4 ? number.narrow : number.wide;
}

gboolean gst_hsc_value_to_bits(const HscFormatInfo *format, GstHscValue value, guint64 *bits)
{
    if (format->kind == HSC_FLOAT) {
        FloatBits number = {.bits = 0};
        if (format->bytes == 4)
            number.narrow = (float)value;
        else
            number.wide = (double)value;
        *bits = number.bits;
        return isnan(value) || gst_hsc_bits_to_value(format, *bits) == value;
    }
    guint64 mask = G_MAXUINT64 >> (64 - 8 * format->bytes);
    GstHscValue high = format->kind == HSC_SIGNED ? mask >> 1 : mask;
    GstHscValue low = format->kind == HSC_SIGNED ? -high - 1 : 0;
    GstHscValue nearest = isnan(value) ? 0 : rintl(CLAMP(value, low, high));
    *bits = (nearest < 0 ? (guint64)(gint64)nearest : (guint64)nearest) & mask;
    return nearest == value;
}

void gst_hsc_read_row(const HscFormatInfo *format, const guint8 *samples, gsize stride, gsize count,
                      GstHscValue *values)
{
    if (format->bytes != 2) {
        for (gsize x = 0; x < count; x++)
            values[x] =
                gst_hsc_bits_to_value(format, gst_hsc_load_bits(format, samples + x * stride));
        return;
    }
    int sign = format->kind == HSC_SIGNED ? 0x8000 : 0;
    gsize low = format->big_endian;
    for (gsize x = 0; x < count; x++, samples += stride)
        values[x] = ((samples[low] | samples[1 - low] << 8) ^ sign) - sign;
}

GstHscValue gst_hsc_scene_no_data(const HscScene *scene)
{
    return scene->has_no_data
               ? gst_hsc_bits_to_value(hsc_format_info(scene->layout.format), scene->no_data)
               : NAN;
}

void gst_hsc_scene_set_no_data(HscScene *scene, GstHscValue value)
{
    const HscFormatInfo *format = hsc_format_info(scene->layout.format);
    /* A header's decimal text stands for the nearest float. */
    scene->has_no_data =
        gst_hsc_value_to_bits(format, value, &scene->no_data) || format->kind == HSC_FLOAT;
}
