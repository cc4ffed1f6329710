/* A seeded, synthetic pushbroom sensor over fields, roads and water. A line depends only on the
 * seed, the layout and its number, and its samples are the same on every machine. */
#pragma once

#include <glib.h>

#include "hsc.h"

typedef struct GstHscSynthetic GstHscSynthetic;

GstHscSynthetic *gst_hsc_synthetic_new(const HscLayout *layout, guint seed);
void gst_hsc_synthetic_free(GstHscSynthetic *sensor);

/* In nanometres. */
double gst_hsc_synthetic_wavelength(guint band, guint bands);
/* Fills the first line of the view. */
void gst_hsc_synthetic_line(GstHscSynthetic *sensor, guint64 line, HscView view);
