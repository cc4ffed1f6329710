#include "cube/source.h"

#include <string.h>

G_DEFINE_ABSTRACT_TYPE(GstHscCubeSource, gst_hsc_cube_source, GST_TYPE_PUSH_SRC)

GstFlowReturn gst_hsc_cube_source_begin_scene(GstHscCubeSource *source, const HscScene *scene)
{
    GstBaseSrc *base = GST_BASE_SRC(source);
    if (source->layout.rate_numerator > 0)
        source->scene_time += hsc_lines_to_time(&source->layout, source->next_line);
    source->next_line = 0;

    if (memcmp(&source->layout, &scene->layout, sizeof scene->layout) != 0) {
        g_autoptr(GstCaps) caps = gst_hsc_cube_caps(&scene->layout);
        if (!gst_pad_peer_query_accept_caps(base->srcpad, caps) ||
            !gst_base_src_set_caps(base, caps))
            return GST_PAD_IS_FLUSHING(base->srcpad) ? GST_FLOW_FLUSHING : GST_FLOW_NOT_NEGOTIATED;
        GST_OBJECT_LOCK(source);
        source->layout = scene->layout;
        GST_OBJECT_UNLOCK(source);
        gst_hsc_pool_clear(&source->pool);
        source->pool = gst_hsc_pool_negotiate(base->srcpad, &source->layout);
    }
    /* The base class sends one with the first buffer, but a header's bytes come earlier. */
    if (!source->has_sent_segment) {
        gst_pad_push_event(base->srcpad, gst_event_new_segment(&base->segment));
        source->has_sent_segment = TRUE;
    }
    gst_pad_push_event(base->srcpad, gst_hsc_scene_event_new(scene));
    return GST_FLOW_OK;
}

GstFlowReturn gst_hsc_cube_source_next_buffer(GstHscCubeSource *source, guint lines,
                                              GstHscMapped *mapped)
{
    const HscLayout *layout = &source->layout;
    GstFlowReturn flow =
        gst_hsc_pool_acquire(source, source->pool, lines * hsc_line_bytes(layout), mapped);
    if (flow != GST_FLOW_OK)
        return flow;
    HscLines stamp = {.first_line = source->next_line,
                      .count = lines,
                      .time = GST_CLOCK_TIME_NONE,
                      .duration = GST_CLOCK_TIME_NONE};
    if (layout->rate_numerator > 0) {
        GstClockTime start = hsc_lines_to_time(layout, source->next_line);
        stamp.time = source->scene_time + start;
        stamp.duration = hsc_lines_to_time(layout, source->next_line + lines) - start;
    }
    gst_hsc_stamp_lines(mapped->buffer, &stamp, source->next_line);
    source->next_line += lines;

    GST_OBJECT_LOCK(source);
    source->position.lines += lines;
    source->position.time = layout->rate_numerator > 0 ? (gint64)(stamp.time + stamp.duration) : -1;
    GST_OBJECT_UNLOCK(source);
    return GST_FLOW_OK;
}

static gboolean query(GstBaseSrc *base, GstQuery *query)
{
    GstHscCubeSource *source = (GstHscCubeSource *)base;
    GST_OBJECT_LOCK(source);
    GstHscProgress position = source->position;
    GstHscProgress duration = source->duration;
    GstClockTime buffer_time = hsc_lines_to_time(&source->layout, source->layout.height);
    GST_OBJECT_UNLOCK(source);
    if (position.percent < 0 && duration.lines > 0)
        position.percent =
            (gint64)gst_util_uint64_scale(position.lines, GST_FORMAT_PERCENT_MAX, duration.lines);
    duration.percent = position.percent < 0 ? -1 : GST_FORMAT_PERCENT_MAX;

    if (GST_QUERY_TYPE(query) == GST_QUERY_POSITION)
        return gst_hsc_answer_progress(query, &position);
    if (GST_QUERY_TYPE(query) == GST_QUERY_DURATION)
        return gst_hsc_answer_progress(query, &duration);
    if (GST_QUERY_TYPE(query) == GST_QUERY_LATENCY && gst_base_src_is_live(base) &&
        GST_CLOCK_TIME_IS_VALID(buffer_time)) {
        gst_query_set_latency(query, TRUE, buffer_time, GST_CLOCK_TIME_NONE);
        return TRUE;
    }
    return GST_BASE_SRC_CLASS(gst_hsc_cube_source_parent_class)->query(base, query);
}

/* A live source waits for each buffer's time. */
static void get_times(GstBaseSrc *base, GstBuffer *buffer, GstClockTime *start, GstClockTime *end)
{
    if (gst_base_src_is_live(base) && GST_BUFFER_PTS_IS_VALID(buffer)) {
        *start = GST_BUFFER_PTS(buffer);
        *end = *start + GST_BUFFER_DURATION(buffer);
    }
}

/* Caps are set when a scene begins. */
static gboolean negotiate(GstBaseSrc *base)
{
    GstHscCubeSource *source = (GstHscCubeSource *)base;
    gst_hsc_pool_renegotiate(base->srcpad, &source->layout, &source->pool);
    return TRUE;
}

static gboolean stop(GstBaseSrc *base)
{
    GstHscCubeSource *source = (GstHscCubeSource *)base;
    gst_hsc_pool_clear(&source->pool);
    source->has_sent_segment = FALSE;
    source->next_line = 0;
    source->scene_time = 0;
    GST_OBJECT_LOCK(source);
    source->layout = (HscLayout){0};
    source->position = source->duration = GST_HSC_PROGRESS_UNKNOWN;
    source->position.lines = 0;
    GST_OBJECT_UNLOCK(source);
    return TRUE;
}

static void gst_hsc_cube_source_class_init(GstHscCubeSourceClass *klass)
{
    GstBaseSrcClass *base = GST_BASE_SRC_CLASS(klass);
    base->query = query;
    base->get_times = get_times;
    base->negotiate = negotiate;
    base->stop = stop;
    gst_hsc_add_template(klass, "src", gst_hsc_cube_caps_any());
}

static void gst_hsc_cube_source_init(GstHscCubeSource *source)
{
    gst_base_src_set_format(GST_BASE_SRC(source), GST_FORMAT_TIME);
    stop(GST_BASE_SRC(source));
}
