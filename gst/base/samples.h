/* Samples as numbers. A long double holds every value of every format. */
#pragma once

#include <glib.h>

#include "hsc.h"

typedef long double GstHscValue;

/* `bits` is a sample as an unsigned number of its size, whatever its byte order in memory. */
guint64 gst_hsc_load_bits(const HscFormatInfo *format, const guint8 *sample);
void gst_hsc_store_bits(const HscFormatInfo *format, guint8 *sample, guint64 bits);

GstHscValue gst_hsc_bits_to_value(const HscFormatInfo *format, guint64 bits);
/* Gives the nearest sample, and tells whether that is the value itself. */
gboolean gst_hsc_value_to_bits(const HscFormatInfo *format, GstHscValue value, guint64 *bits);

void gst_hsc_read_row(const HscFormatInfo *format, const guint8 *samples, gsize stride, gsize count,
                      GstHscValue *values);

/* NaN, which equals nothing, if the scene has no no-data value. */
GstHscValue gst_hsc_scene_no_data(const HscScene *scene);
/* Leaves the scene without a no-data value if no sample could have this one. */
void gst_hsc_scene_set_no_data(HscScene *scene, GstHscValue value);

static inline guint8 *gst_hsc_sample_at(HscView view, gsize line, gsize band, gsize x)
{
    return view.data + line * view.line_stride + band * view.band_stride + x * view.pixel_stride;
}
