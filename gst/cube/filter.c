#include "cube/filter.h"

static GstElementClass *parent_class;

static const GstHscCubeFilterClass *class_of(GstHscCubeFilter *filter)
{
    return (GstHscCubeFilterClass *)G_OBJECT_GET_CLASS(filter);
}

static gboolean follows_caps(GstEvent *event)
{
    return GST_EVENT_IS_STICKY(event) && GST_EVENT_TYPE(event) > GST_EVENT_CAPS &&
           GST_EVENT_TYPE(event) != GST_EVENT_EOS;
}

static gboolean forward_held_event(GstPad *pad, GstEvent **event, gpointer source_pad)
{
    (void)pad;
    if (follows_caps(*event) && !gst_event_has_name(*event, GST_HSC_SCENE_EVENT))
        gst_pad_push_event(source_pad, gst_event_ref(*event));
    return TRUE;
}

void gst_hsc_cube_filter_set_caps(GstHscCubeFilter *filter, GstCaps *caps)
{
    g_autoptr(GstCaps) old = gst_pad_get_current_caps(filter->source_pad);
    if (!old || !gst_caps_is_equal(old, caps))
        gst_pad_push_event(filter->source_pad, gst_event_new_caps(caps));
    if (!old)
        gst_pad_sticky_events_foreach(filter->sink_pad, forward_held_event, filter->source_pad);
    gst_caps_unref(caps);
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    (void)pad;
    GstFlowReturn flow = gst_hsc_cube_input_buffer(&((GstHscCubeFilter *)parent)->input, buffer);
    gst_buffer_unref(buffer);
    return flow;
}

static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstHscCubeFilter *filter = (GstHscCubeFilter *)parent;
    gboolean is_taken = gst_hsc_cube_input_event(&filter->input, event);
    if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP)
        class_of(filter)->reset(filter);
    gboolean needs_caps = follows_caps(event) || GST_EVENT_TYPE(event) == GST_EVENT_GAP;
    if (!is_taken && (!needs_caps || gst_pad_has_current_caps(filter->source_pad)))
        return gst_pad_event_default(pad, parent, event);
    gst_event_unref(event);
    return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstHscCubeFilter *filter = (GstHscCubeFilter *)element;
    GstStateChangeReturn result = parent_class->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
        gst_hsc_cube_input_reset(&filter->input);
        class_of(filter)->reset(filter);
    }
    return result;
}

static void class_init(gpointer klass, gpointer data)
{
    (void)data;
    parent_class = g_type_class_peek_parent(klass);
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
}

static void instance_init(GTypeInstance *instance, gpointer klass)
{
    GstHscCubeFilter *filter = (GstHscCubeFilter *)instance;
    gst_hsc_cube_input_init(&filter->input, filter, &((GstHscCubeFilterClass *)klass)->handlers);
    filter->sink_pad = gst_hsc_add_pad(filter, klass, "sink");
    filter->source_pad = gst_hsc_add_pad(filter, klass, "src");
    GST_PAD_SET_ACCEPT_TEMPLATE(filter->sink_pad);
    gst_pad_set_chain_function(filter->sink_pad, chain);
    gst_pad_set_event_function(filter->sink_pad, sink_event);
}

/* By hand, because G_DEFINE_TYPE does not give instance_init the subclass's class. */
GType gst_hsc_cube_filter_get_type(void)
{
    static GType type; /* first called from the plugin's init, on one thread */
    if (!type)
        type = g_type_register_static_simple(
            GST_TYPE_ELEMENT, "GstHscCubeFilter", sizeof(GstHscCubeFilterClass), class_init,
            sizeof(GstHscCubeFilter), instance_init, G_TYPE_FLAG_ABSTRACT);
    return type;
}
