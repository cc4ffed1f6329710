#include "files/fits_crop.h"

#include <math.h>
#include <string.h>

#include "files/errors.h"
#include "files/fits_spectrum.h"

/* The pixels that are kept of an axis: first, first + step, and so on, from 0. */
typedef struct {
    guint axis;
    double first;
    double step; /* 0 if they are not evenly spaced */
} Slice;

/* `axis` and `letter` are regular expressions. */
static char *axis_keys(const char *axis, const char *letter)
{
    return g_strdup_printf("((CRPIX|CRVAL|CDELT|CTYPE|CUNIT|CROTA|CRDER|CSYER|CNAME)%s|"
                           "(CD|PC|PV|PS)%s_\\d+|(CD|PC)\\d+_%s)%s",
                           axis, axis, axis, letter);
}

static void forget_axis(GString *cards, guint axis, const char *letter, GPtrArray *dropped)
{
    g_autofree char *keys = axis_keys(gst_hsc_key("%u", axis).text, letter);
    gst_hsc_cards_remove(cards, keys);
    gst_hsc_notice(dropped, "the world coordinates of axis %u%s", axis, letter);
}

static void multiply(GString *cards, GstHscKey key, double otherwise, double factor)
{
    double value = gst_hsc_cards_number(cards, key.text, otherwise);
    if (value != 0)
        gst_hsc_cards_set_real(cards, key.text, value * factor);
}

/* A pixel axis is a column of the matrix. */
static void stretch_axis(GString *cards, Slice slice, const char *letter)
{
    gboolean has_pc = gst_hsc_cards_have(cards, gst_hsc_key("PC\\d+_\\d+%s", letter).text);
    gboolean has_cd = gst_hsc_cards_have(cards, gst_hsc_key("CD\\d+_\\d+%s", letter).text);
    for (guint row = 1; row <= GST_HSC_FITS_MAX_AXES; row++) {
        gboolean is_diagonal = row == slice.axis;
        multiply(cards, gst_hsc_key("PC%u_%u%s", row, slice.axis, letter), has_pc && is_diagonal,
                 slice.step);
        multiply(cards, gst_hsc_key("CD%u_%u%s", row, slice.axis, letter), has_cd && is_diagonal,
                 slice.step);
    }
    if (!has_pc)
        multiply(cards, gst_hsc_key("CDELT%u%s", slice.axis, letter), !has_cd, slice.step);
}

static void slice_axis(GString *cards, Slice slice, const char *letter, GPtrArray *dropped)
{
    /* An image's own two axes have default coordinates in any description. */
    g_autofree char *keys =
        axis_keys(slice.axis <= 2 ? "[12]" : gst_hsc_key("%u", slice.axis).text, letter);
    if (!gst_hsc_cards_have(cards, keys))
        return;
    g_autofree char *type =
        gst_hsc_cards_string(cards, gst_hsc_key("CTYPE%u%s", slice.axis, letter).text);
    if (slice.step == 0 || g_str_has_suffix(type, "-TAB")) { /* whose table is in another unit */
        forget_axis(cards, slice.axis, letter, dropped);
        return;
    }
    if (slice.first == 0 && slice.step == 1)
        return;
    GstHscKey key = gst_hsc_key("CRPIX%u%s", slice.axis, letter);
    double pixel = gst_hsc_cards_number(cards, key.text, 0);
    gst_hsc_cards_set_real(cards, key.text, (pixel - slice.first - 1) / slice.step + 1);
    if (slice.step != 1)
        stretch_axis(cards, slice, letter);
}

static void slice_descriptions(GString *cards, Slice slice, GPtrArray *dropped)
{
    slice_axis(cards, slice, "", dropped);
    g_autofree char *alternates = axis_keys("\\d+", "[A-Z]");
    gboolean has_alternates = gst_hsc_cards_have(cards, alternates);
    for (char letter[] = "A"; has_alternates && letter[0] <= 'Z'; letter[0]++)
        slice_axis(cards, slice, letter, dropped);
}

/* Takes the fastest axis, of `length`, out of the bands' numbers. Returns how many of its pixels
 * are kept, or 0 if that differs along the other axes. */
static guint split_off_axis(GArray *numbers, guint length, Slice *slice)
{
    guint *number = &g_array_index(numbers, guint, 0);
    guint run = 1;
    while (run < numbers->len && number[run] / length == number[0] / length)
        run++;
    slice->first = number[0] % length;
    slice->step = run > 1 ? (double)number[1] - number[0] : 1;
    for (guint i = 0; i < numbers->len; i++) {
        if (numbers->len % run != 0 || number[i] % length != number[i % run] % length ||
            number[i] / length != number[i - i % run] / length)
            return 0;
        if (i < run && number[i] != number[0] + i * slice->step)
            slice->step = 0;
    }
    for (gsize i = 0; i < numbers->len / run; i++)
        number[i] = number[i * run] / length;
    g_array_set_size(numbers, numbers->len / run);
    return run;
}

/* Returns FALSE unless the bands are some pixels of each axis, in all their combinations. */
static gboolean slice_band_axes(const GString *cards, const GArray *bands, guint band_count,
                                GstHscBandAxes *axes, Slice *slices)
{
    g_autoptr(GArray) numbers = g_array_copy((GArray *)bands);
    for (guint i = 0; i < axes->count; i++) {
        double length = gst_hsc_cards_number(cards, gst_hsc_key("NAXIS%u", 3 + i).text, 1);
        slices[i].axis = 3 + i;
        if (!(length >= 1 && length <= band_count) ||
            !(axes->lengths[i] = split_off_axis(numbers, (guint)length, &slices[i])))
            return FALSE;
    }
    return numbers->len == 1 && g_array_index(numbers, guint, 0) == 0;
}

static void add_if_present(GString *cards, GstHscKey key, double step)
{
    if (step != 0 && gst_hsc_cards_find(cards, key.text))
        gst_hsc_cards_set_real(cards, key.text, gst_hsc_cards_number(cards, key.text, 0) + step);
}

/* Other conventions that count pixels: IRAF's, the Digitized Sky Survey's, and colour cameras'. */
static void follow_conventions(GString *cards, guint axis, guint64 cut)
{
    add_if_present(cards, gst_hsc_key("LTV%u", axis), -(double)cut);
    add_if_present(cards, gst_hsc_key("CNPIX%u", axis), (double)cut);
    const char *bayer = axis == 1 ? "XBAYROFF" : "YBAYROFF";
    if (cut % 2 == 1 && gst_hsc_cards_find(cards, "BAYERPAT"))
        gst_hsc_cards_set_integer(cards, bayer,
                                  fmod(gst_hsc_cards_number(cards, bayer, 0), 2) == 0);
}

void gst_hsc_fits_crop(GString *cards, const HscScene *from, const GstHscSelection *selection,
                       const HscScene *to, GPtrArray *dropped)
{
    const guint64 cuts[] = {selection->first_column, selection->first_line};
    for (guint axis = 1; axis <= 2; axis++) {
        slice_descriptions(cards, (Slice){axis, (double)cuts[axis - 1], 1}, dropped);
        follow_conventions(cards, axis, cuts[axis - 1]);
    }
    if ((to->layout.width != from->layout.width || to->line_count != from->line_count) &&
        gst_hsc_cards_remove(cards, "(DATA|TRIM|BIAS|CCD|DET|AMP)SEC"))
        gst_hsc_notice(dropped, "the detector's sections (DATASEC and its like)");
    g_autofree char *distortion = gst_hsc_cards_string(cards, "CPDIS1");
    if ((g_ascii_strcasecmp(distortion, "Lookup") == 0 || gst_hsc_cards_have(cards, "D2IM.*")) &&
        gst_hsc_cards_remove(cards, "(CPDIS|CPERR|DP)\\d|D2IM.*|NPOLEXT|AXISCORR"))
        gst_hsc_notice(dropped, "the tabulated distortion");

    double axis_count = gst_hsc_cards_number(cards, "NAXIS", 2);
    GstHscBandAxes axes = {
        .count = axis_count > 3 ? (guint)MIN(axis_count, GST_HSC_FITS_MAX_AXES) - 2 : 1};
    Slice slices[GST_HSC_FITS_MAX_AXES] = {{0}};
    gboolean is_box = slice_band_axes(cards, selection->bands, from->layout.bands, &axes, slices);
    gboolean needs_band_cards = gst_hsc_cards_remove(cards, GST_HSC_FITS_BAND_KEYS);
    for (guint i = 0; i < axes.count; i++) {
        Slice slice = is_box ? slices[i] : (Slice){.axis = 3 + i};
        needs_band_cards |= slice.step == 0;
        slice_descriptions(cards, slice, dropped);
    }
    if (needs_band_cards)
        gst_hsc_fits_write_band_cards(cards, to);
    if (!is_box)
        gst_hsc_cards_remove(cards, "WCSAXES[A-Z]?");
    if (!is_box && axes.count > 1)
        gst_hsc_notice(dropped, "the shape of axes 3 to %u, which become one", axes.count + 2);
    gst_hsc_fits_update(cards, to, gst_hsc_fits_scaling(cards),
                        is_box && axes.count > 1 ? &axes : NULL);
}
