/* What each element's class_init needs. */
#pragma once

#include <gst/gst.h>

/* Sets the metadata, and what else all our elements have in common. */
void gst_hsc_describe_element(gpointer element_class, const char *name, const char *kind,
                              const char *description);

/* How many errors our elements have posted in this one's pipeline. */
guint gst_hsc_error_count(gpointer element);

/* Adds an always-present pad template, and takes the caps over. */
void gst_hsc_add_template(gpointer element_class, const char *name, GstCaps *caps);
/* Makes the pad of that template. It is owned by the element. */
GstPad *gst_hsc_add_pad(gpointer element, gpointer element_class, const char *name);

#define GST_HSC_PARAM (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS)
#define GST_HSC_PARAM_READY (GST_HSC_PARAM | GST_PARAM_MUTABLE_READY)
#define GST_HSC_PARAM_PLAYING (GST_HSC_PARAM | GST_PARAM_MUTABLE_PLAYING)

/* An enum type whose values count from 0. `names` must stay valid. */
GType gst_hsc_enum_type(const char *type_name, const char *const *names, guint count);
