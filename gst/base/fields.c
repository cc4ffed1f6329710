#include "base/fields.h"

/* A property's id is its field's offset. */

void gst_hsc_set_field(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
    gpointer field = G_STRUCT_MEMBER_P(object, id);
    GST_OBJECT_LOCK(object);
    if (G_VALUE_HOLDS_BOOLEAN(value)) {
        *(gboolean *)field = g_value_get_boolean(value);
    } else if (G_VALUE_HOLDS_ENUM(value)) {
        *(gint *)field = g_value_get_enum(value);
    } else if (G_VALUE_HOLDS_INT(value)) {
        *(gint *)field = g_value_get_int(value);
    } else if (G_VALUE_HOLDS_UINT(value)) {
        *(guint *)field = g_value_get_uint(value);
    } else if (G_VALUE_HOLDS_UINT64(value)) {
        *(guint64 *)field = g_value_get_uint64(value);
    } else if (G_VALUE_HOLDS_DOUBLE(value)) {
        *(gdouble *)field = g_value_get_double(value);
    } else {
        /* The object's data owns the string, and frees it with the object. */
        *(char **)field = g_value_dup_string(value);
        g_object_set_data_full(object, spec->name, *(char **)field, g_free);
    }
    GST_OBJECT_UNLOCK(object);
}

void gst_hsc_get_field(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    (void)spec;
    gpointer field = G_STRUCT_MEMBER_P(object, id);
    GST_OBJECT_LOCK(object);
    if (G_VALUE_HOLDS_BOOLEAN(value))
        g_value_set_boolean(value, *(gboolean *)field);
    else if (G_VALUE_HOLDS_ENUM(value))
        g_value_set_enum(value, *(gint *)field);
    else if (G_VALUE_HOLDS_INT(value))
        g_value_set_int(value, *(gint *)field);
    else if (G_VALUE_HOLDS_UINT(value))
        g_value_set_uint(value, *(guint *)field);
    else if (G_VALUE_HOLDS_UINT64(value))
        g_value_set_uint64(value, *(guint64 *)field);
    else if (G_VALUE_HOLDS_DOUBLE(value))
        g_value_set_double(value, *(gdouble *)field);
    else
        g_value_set_string(value, *(char **)field);
    GST_OBJECT_UNLOCK(object);
}

void gst_hsc_install_field(gpointer klass, guint offset, GParamSpec *spec)
{
    G_OBJECT_CLASS(klass)->set_property = gst_hsc_set_field;
    G_OBJECT_CLASS(klass)->get_property = gst_hsc_get_field;
    spec->flags |= G_PARAM_CONSTRUCT;
    g_object_class_install_property(klass, offset, spec);
}
