/* A part of a cube. */
#pragma once

#include <gst/gst.h>

typedef struct {
    guint64 first_line;
    guint first_column;
    GArray *bands; /* of guint: for each band of the part, the one that it was */
} GstHscSelection;

/* Reads a list such as "0-9,30,20-11", of bands from 0. An empty list is all bands.
 * Posts an error and returns NULL if the text is wrong. */
GArray *gst_hsc_parse_bands(gpointer element, const char *text, guint band_count);
/* The same, with `error` in place of a message. */
GArray *gst_hsc_read_bands(const char *text, guint band_count, GError **error);

static inline guint gst_hsc_band_at(const GArray *bands, guint index)
{
    return g_array_index(bands, guint, index);
}

/* Whether they are all bands, in their order. */
gboolean gst_hsc_bands_are_all(const GArray *bands, guint band_count);
