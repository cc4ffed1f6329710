#include "base/element_class.h"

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

/* GStreamer's base classes add these to an error that has been posted already. */
static gboolean is_afterthought(GstMessage *message)
{
    g_autoptr(GError) error = NULL;
    const GstStructure *details = NULL;
    gint flow = GST_FLOW_OK;
    gst_message_parse_error(message, &error, NULL);
    gst_message_parse_error_details(message, &details);
    return g_error_matches(error, GST_CORE_ERROR, GST_CORE_ERROR_STATE_CHANGE) ||
           (details && gst_structure_get_int(details, "flow-return", &flow) &&
            (flow == GST_FLOW_ERROR || flow == GST_FLOW_NOT_NEGOTIATED));
}

/* How many errors our elements have posted in this one's pipeline, after adding `more`. */
static guint count_errors(GstElement *element, guint more)
{
    static GMutex lock;
    g_autoptr(GstObject) top = gst_object_ref(element);
    for (GstObject *parent; (parent = gst_object_get_parent(top)); top = parent)
        gst_object_unref(top);
    g_mutex_lock(&lock);
    guint count = GPOINTER_TO_UINT(g_object_get_data(G_OBJECT(top), "hsc-errors")) + more;
    g_object_set_data(G_OBJECT(top), "hsc-errors", GUINT_TO_POINTER(count));
    g_mutex_unlock(&lock);
    return count;
}

guint gst_hsc_error_count(gpointer element)
{
    return count_errors(element, 0);
}

/* Whether the message is worth posting. */
static gboolean is_news(GstElement *element, GstMessage *message)
{
    const char *earlier = "hsc-errors-of-earlier-runs";
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_STATE_CHANGED) {
        GstState state = GST_STATE_NULL;
        gst_message_parse_state_changed(message, NULL, &state, NULL);
        if (state == GST_STATE_READY)
            g_object_set_data(G_OBJECT(element), earlier,
                              GUINT_TO_POINTER(count_errors(element, 0)));
    }
    if (GST_MESSAGE_TYPE(message) != GST_MESSAGE_ERROR)
        return TRUE;
    if (is_afterthought(message) &&
        count_errors(element, 0) != GPOINTER_TO_UINT(g_object_get_data(G_OBJECT(element), earlier)))
        return FALSE;
    count_errors(element, 1);
    wait_for_gst_launch();
    return TRUE;
}

static gboolean post_message(GstElement *element, GstMessage *message)
{
    if (is_news(element, message))
        return GST_ELEMENT_CLASS(g_type_class_peek(GST_TYPE_ELEMENT))
            ->post_message(element, message);
    gst_message_unref(message);
    return TRUE;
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
