#include "common/element_class.h"

#include <unistd.h>

/* gst-launch-1.0 1.22 hangs for good if a streaming thread posts an error before its main loop
 * runs, and bad input is found within microseconds. So there the first error waits for the loop. */
static void wait_for_gst_launch(void)
{
    static gint has_waited;
    const char *program = g_get_prgname();
    if (g_atomic_int_get(&has_waited) || !program || !g_str_has_prefix(program, "gst-launch") ||
        gettid() == getpid())
        return;
    for (int milliseconds = 0; milliseconds < 2000 && g_main_context_acquire(NULL);
         milliseconds++) {
        g_main_context_release(NULL);
        g_usleep(1000);
    }
    g_atomic_int_set(&has_waited, TRUE);
}

static gboolean post_message(GstElement *element, GstMessage *message)
{
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
        wait_for_gst_launch();
    return GST_ELEMENT_CLASS(g_type_class_peek(GST_TYPE_ELEMENT))->post_message(element, message);
}

void gst_hsc_describe_element(gpointer element_class, const char *name, const char *kind,
                              const char *description)
{
    gst_element_class_set_metadata(element_class, name, kind, description,
                                   "The gst-hsc developers");
    GST_ELEMENT_CLASS(element_class)->post_message = post_message;
}

void gst_hsc_add_template(gpointer element_class, const char *name, GstCaps *caps)
{
    GstPadDirection direction = g_str_equal(name, "src") ? GST_PAD_SRC : GST_PAD_SINK;
    GST_MINI_OBJECT_FLAG_SET(caps, GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
    gst_element_class_add_pad_template(element_class,
                                       gst_pad_template_new(name, direction, GST_PAD_ALWAYS, caps));
    gst_caps_unref(caps);
}

GstPad *gst_hsc_add_pad(gpointer element, gpointer element_class, const char *name)
{
    GstPad *pad =
        gst_pad_new_from_template(gst_element_class_get_pad_template(element_class, name), name);
    if (GST_PAD_IS_SRC(pad))
        gst_pad_use_fixed_caps(pad);
    gst_element_add_pad(element, pad);
    return pad;
}

GType gst_hsc_enum_type(const char *type_name, const char *const *names, guint count)
{
    GType type = g_type_from_name(type_name);
    if (type)
        return type;
    GEnumValue *values = g_new0(GEnumValue, count + 1); /* types live as long as the process */
    for (guint i = 0; i < count; i++)
        values[i] = (GEnumValue){(gint)i, g_ascii_strup(names[i], -1), names[i]};
    return g_enum_register_static(type_name, values);
}
