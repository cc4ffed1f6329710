/* The caps of raw cubes and of .hsc streams. */
#pragma once

#include <gst/gst.h>

#include "hsc.h"

#define GST_HSC_CUBE_TYPE "spectral/x-cube"
#define GST_HSC_STREAM_TYPE "video/x-hsc"

GstCaps *gst_hsc_cube_caps_any(void);
GstCaps *gst_hsc_cube_caps(const HscLayout *layout);
gboolean gst_hsc_cube_caps_parse(const GstCaps *caps, HscLayout *layout, HscError *error);
/* `codec` may be NULL. */
GstCaps *gst_hsc_stream_caps(const HscCodecInfo *codec);

/* Each returns its enum's COUNT for an unknown name. */
HscFormat gst_hsc_format_by_name(const char *name);
HscInterleave gst_hsc_interleave_by_name(const char *name);

/* The time that `lines` take, or GST_CLOCK_TIME_NONE without a rate. */
GstClockTime gst_hsc_lines_to_time(const HscLayout *layout, guint64 lines);

/* Adds an always-present pad template, and takes the caps over. */
void gst_hsc_add_template(gpointer element_class, const char *name, GstCaps *caps);
/* Makes the pad of that template. It is owned by the element. */
GstPad *gst_hsc_add_pad(gpointer element, gpointer element_class, const char *name);

#define GST_HSC_AUTHOR "The gst-hsc developers"
#define GST_HSC_PARAM (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS)
#define GST_HSC_PARAM_READY (GST_HSC_PARAM | GST_PARAM_MUTABLE_READY)
#define GST_HSC_PARAM_PLAYING (GST_HSC_PARAM | GST_PARAM_MUTABLE_PLAYING)

/* An enum type whose values count from 0. `names` must stay valid. */
GType gst_hsc_enum_type(const char *type_name, const char *const *names, guint count);
