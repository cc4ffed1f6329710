/* Properties that are plain fields of an element, without a get and a set function for each. */
#pragma once

#include <gst/gst.h>

/* Installs a property that is kept in `field` and starts at the spec's default. It may be a
 * boolean, an enum, a gint, a guint, a guint64, a double or a string. This takes over the class's
 * set_property and get_property. */
#define GST_HSC_FIELD(klass, Type, field, spec)                                                    \
    gst_hsc_install_field(klass, G_STRUCT_OFFSET(Type, field), spec)

void gst_hsc_install_field(gpointer klass, guint offset, GParamSpec *spec);
/* For a class with other properties too: what its set_property and get_property fall back on. */
void gst_hsc_set_field(GObject *object, guint id, const GValue *value, GParamSpec *spec);
void gst_hsc_get_field(GObject *object, guint id, GValue *value, GParamSpec *spec);
