#include "base/selection.h"

#include "hsc.h"

static gboolean append_range(GArray *bands, char *text, guint band_count)
{
    g_auto(GStrv) ends = g_strsplit(text, "-", 2);
    guint64 first = 0;
    guint64 last = 0;
    if (!ends[0] ||
        !g_ascii_string_to_unsigned(g_strstrip(ends[0]), 10, 0, band_count - 1, &first, NULL) ||
        !g_ascii_string_to_unsigned(g_strstrip(ends[ends[1] != NULL]), 10, 0, band_count - 1, &last,
                                    NULL))
        return FALSE;
    for (guint band = first;; band += first < last ? 1 : -1) {
        g_array_append_val(bands, band);
        if (band == last)
            return bands->len <= HSC_MAX_BANDS;
    }
}

GArray *gst_hsc_read_bands(const char *text, guint band_count, GError **error)
{
    g_autofree char *list =
        text && *text ? g_strdup(text) : g_strdup_printf("0-%u", band_count - 1);
    g_auto(GStrv) items = g_strsplit(list, ",", -1);
    g_autoptr(GArray) bands = g_array_new(FALSE, FALSE, sizeof(guint));
    for (char **item = items; *item; item++) {
        if (!append_range(bands, *item, band_count)) {
            g_set_error(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS,
                        "\"%s\" in bands=%s is no band or range of bands from 0 to %u.", *item,
                        list, band_count - 1);
            return NULL;
        }
    }
    return g_steal_pointer(&bands);
}

GArray *gst_hsc_parse_bands(gpointer element, const char *text, guint band_count)
{
    g_autoptr(GError) error = NULL;
    GArray *bands = gst_hsc_read_bands(text, band_count, &error);
    if (error)
        GST_ELEMENT_ERROR(element, RESOURCE, SETTINGS, ("%s", error->message), (NULL));
    return bands;
}

gboolean gst_hsc_bands_are_all(const GArray *bands, guint band_count)
{
    guint same = 0;
    while (same < bands->len && gst_hsc_band_at(bands, same) == same)
        same++;
    return same == band_count && same == bands->len;
}
