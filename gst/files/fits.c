#include "files/fits.h"

#include <math.h>
#include <string.h>

#include "base/samples.h"

static gboolean is_offset(const HscFormatInfo *format)
{
    return format->kind == HSC_UNSIGNED && format->bytes > 1;
}

void gst_hsc_fits_flip_signs(HscFormat format, guint8 *samples, gsize size)
{
    const HscFormatInfo *info = hsc_format_info(format);
    if (!is_offset(info))
        return;
    guint8 pattern[32] = {0};
    for (gsize i = 0; i < sizeof pattern; i += info->bytes)
        pattern[i] = 0x80;
    gsize at = 0;
    for (; at + sizeof pattern <= size; at += sizeof pattern) {
        for (gsize i = 0; i < sizeof pattern; i++)
            samples[at + i] ^= pattern[i];
    }
    for (; at < size; at++)
        samples[at] ^= pattern[at % sizeof pattern];
}

void gst_hsc_fits_store_samples(const HscScene *scene, guint8 *samples, gsize size)
{
    const HscFormatInfo *from = hsc_format_info(scene->layout.format);
    HscFormat stored = hsc_format_find(from->kind, from->bytes, TRUE);
    const HscFormatInfo *to = hsc_format_info(stored);
    gboolean makes_nan =
        scene->has_no_data && from->kind == HSC_FLOAT && !isnan(gst_hsc_scene_no_data(scene));
    guint64 nan = 0;
    gst_hsc_value_to_bits(from, NAN, &nan);
    for (gsize at = 0; (to != from || makes_nan) && at < size; at += from->bytes) {
        guint64 bits = gst_hsc_load_bits(from, samples + at);
        gst_hsc_store_bits(to, samples + at, makes_nan && bits == scene->no_data ? nan : bits);
    }
    gst_hsc_fits_flip_signs(stored, samples, size);
}

GstHscScaling gst_hsc_fits_scaling(const GString *cards)
{
    double bits = gst_hsc_cards_number(cards, "BITPIX", 0);
    GstHscScaling scaling = {gst_hsc_cards_number(cards, "BSCALE", 1),
                             gst_hsc_cards_number(cards, "BZERO", 0)};
    /* This much only stands for unsigned samples. */
    if ((bits == 16 || bits == 32 || bits == 64) && scaling.gain == 1 &&
        scaling.offset == ldexp(1, (int)bits - 1))
        scaling.offset = 0;
    return scaling;
}

static void set_sample_cards(GString *cards, const HscScene *scene, GstHscScaling scaling)
{
    const HscFormatInfo *format = hsc_format_info(scene->layout.format);
    GstHscValue bias = is_offset(format) ? G_GUINT64_CONSTANT(1) << (8 * format->bytes - 1) : 0;
    if (scaling.gain != 1)
        gst_hsc_cards_set_real(cards, "BSCALE", scaling.gain);
    if (scaling.offset != 0 || scaling.gain != 1)
        gst_hsc_cards_set_real(cards, "BZERO", (double)(scaling.offset + bias * scaling.gain));
    else if (bias != 0)
        gst_hsc_cards_set_integer(cards, "BZERO", bias);
    if (scene->has_no_data && format->kind != HSC_FLOAT)
        gst_hsc_cards_set_integer(cards, "BLANK", gst_hsc_scene_no_data(scene) - bias);
}

void gst_hsc_fits_update(GString *cards, const HscScene *scene, GstHscScaling scaling,
                         const GstHscBandAxes *axes)
{
    const HscLayout *layout = &scene->layout;
    const HscFormatInfo *format = hsc_format_info(layout->format);
    const GstHscBandAxes plain = {layout->bands > 1, {layout->bands}};
    axes = axes ? axes : &plain;
    g_autoptr(GString) start = g_string_new(NULL);
    gst_hsc_cards_set(start, "SIMPLE", "T");
    gst_hsc_cards_set_integer(start, "BITPIX",
                              (format->kind == HSC_FLOAT ? -8.0L : 8.0L) * format->bytes);
    gst_hsc_cards_set_integer(start, "NAXIS", 2 + axes->count);
    gst_hsc_cards_set_integer(start, "NAXIS1", layout->width);
    gst_hsc_cards_set_integer(start, "NAXIS2", scene->line_count);
    for (guint i = 0; i < axes->count; i++)
        gst_hsc_cards_set_integer(start, gst_hsc_key("NAXIS%u", 3 + i).text, axes->lengths[i]);
    set_sample_cards(start, scene, scaling);
    gst_hsc_cards_remove(cards, GST_HSC_FITS_STRUCTURE_KEYS);
    g_string_prepend_len(cards, start->str, (gssize)start->len);
}

void gst_hsc_fits_set_lines(GString *header, guint64 lines)
{
    if (gst_hsc_cards_find(header, "NAXIS2"))
        gst_hsc_cards_set_integer(header, "NAXIS2", lines);
    for (char *card; (card = gst_hsc_cards_find(header, "CHECKSUM")) ||
                     (card = gst_hsc_cards_find(header, "DATASUM"));)
        memset(card, ' ', GST_HSC_CARD_BYTES);
}
