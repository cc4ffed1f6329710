#include "files/header_edit.h"

#include "files/envi.h"
#include "files/fits_crop.h"
#include "files/origin.h"

/* Any other list with an item for each band is taken to be one of bands. */
static const char *const other_lists[] = {
    "description",     "default bands", "map info",     "coordinate system string",
    "projection info", "pixel size",    "geo points",   "rpc info",
    "class names",     "class lookup",  "z plot range", "z plot titles",
    "z plot average",  "spectra names", "binning",      NULL};

static void select_items(GstHscEnviHeader *header, const char *key, guint count,
                         const GArray *bands)
{
    g_auto(GStrv) items = gst_hsc_envi_header_get_list(header, key, count);
    g_autoptr(GString) text = g_string_new(NULL);
    for (guint i = 0; items && i < bands->len; i++)
        g_string_append_printf(text, "%s%s", i > 0 ? ", " : "", items[gst_hsc_band_at(bands, i)]);
    if (items)
        gst_hsc_envi_header_set(header, key, text->str, TRUE);
}

/* The bands that a viewer shows first, counted from 1. They go if one of them is gone. */
static void renumber_default_bands(GstHscEnviHeader *header, const GArray *bands)
{
    const char *key = "default bands";
    g_autofree char *value = gst_hsc_envi_header_get(header, key, 0);
    g_auto(GStrv) items = g_strsplit(value ? value : "", ",", -1);
    g_autoptr(GString) text = g_string_new(NULL);
    gboolean are_kept = value != NULL;
    for (char **item = items; are_kept && *item; item++) {
        guint index = 0;
        while (index < bands->len &&
               gst_hsc_band_at(bands, index) + 1 != g_ascii_strtoull(*item, NULL, 10))
            index++;
        are_kept = index < bands->len;
        g_string_append_printf(text, "%s%u", text->len > 0 ? ", " : "", index + 1);
    }
    gst_hsc_envi_header_set(header, key, are_kept ? text->str : NULL, TRUE);
}

static void drop_key(GstHscEnviHeader *header, const char *key, GPtrArray *dropped)
{
    g_autofree char *value = gst_hsc_envi_header_get(header, key, 0);
    if (value) {
        gst_hsc_envi_header_set(header, key, NULL, TRUE);
        gst_hsc_notice(dropped, "%s", key);
    }
}

static void advance_start(GstHscEnviHeader *header, const char *key, guint64 cut,
                          GPtrArray *dropped)
{
    g_autofree char *value = gst_hsc_envi_header_get(header, key, 0);
    g_autofree char *start = g_strdup_printf(
        "%" G_GINT64_FORMAT, (gint64)((value ? g_ascii_strtoull(value, NULL, 10) : 1) + cut));
    if (cut == 0)
        return;
    gst_hsc_envi_header_set(header, key, start, FALSE);
    /* These tie the old pixel numbers to the ground. */
    drop_key(header, "geo points", dropped);
    drop_key(header, "rpc info", dropped);
}

static void follow_envi(GString *text, const HscScene *from, const GstHscSelection *selection,
                        const HscScene *to, GPtrArray *dropped)
{
    g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_parse(text->str, text->len, NULL);
    if (gst_hsc_envi_says_complex(header))
        gst_hsc_notice(dropped, "the complex type (the samples become pairs of floats)");
    if (!to->has_no_data)
        drop_key(header, "data ignore value", dropped);
    if (from->texts[HSC_TEXT_MAP_INFO] && !to->texts[HSC_TEXT_MAP_INFO])
        gst_hsc_envi_header_set(header, "map info", NULL, TRUE);
    if (!gst_hsc_bands_are_all(selection->bands, from->layout.bands)) {
        g_auto(GStrv) keys = gst_hsc_envi_header_list_keys(header, TRUE);
        for (char **key = keys; *key; key++) {
            if (!g_strv_contains(other_lists, *key))
                select_items(header, *key, from->layout.bands, selection->bands);
        }
        renumber_default_bands(header, selection->bands);
    }
    advance_start(header, "x start", selection->first_column, dropped);
    advance_start(header, "y start", selection->first_line, dropped);
    gst_hsc_envi_update(header, to);
    const GString *edited = gst_hsc_envi_header_text(header);
    g_string_append_len(g_string_truncate(text, 0), edited->str, (gssize)edited->len);
}

void gst_hsc_header_follow(GString *header, const HscScene *from, const GstHscSelection *selection,
                           HscScene *to, GPtrArray *notices)
{
    g_autoptr(GPtrArray) dropped = gst_hsc_strings_new();
    gboolean is_fits = from->origin.container == HSC_CONTAINER_FITS;
    if (is_fits) {
        gst_hsc_cards_unpad(header);
        gst_hsc_fits_crop(header, from, selection, to, dropped);
        gst_hsc_cards_pad(header);
    } else {
        follow_envi(header, from, selection, to, dropped);
    }
    g_autofree char *list = gst_hsc_strings_list(dropped);
    if (dropped->len > 0)
        gst_hsc_notice(notices, "The header drops what cannot follow the change: %s.", list);
    to->origin = (HscOrigin){.container = from->origin.container,
                             .parts = 1,
                             .cube_offset = is_fits ? header->len : 0,
                             .leading_bytes = header->len};
    gst_hsc_origin_take_layout(to);
}
