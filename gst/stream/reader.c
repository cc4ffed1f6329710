#include "stream/reader.h"

#include "base/neighbours.h"

#define BLOCK_BYTES (256 << 10)
#define RANGE_EVENT "hsc-range"

G_DEFINE_ABSTRACT_TYPE(GstHscStreamReader, gst_hsc_stream_reader, GST_TYPE_ELEMENT)

static const GstHscRange whole_stream = {.line_count = G_MAXUINT64};

static const GstHscStreamReaderClass *class_of(GstHscStreamReader *reader)
{
    return (GstHscStreamReaderClass *)G_OBJECT_GET_CLASS(reader);
}

static void set_offset(GstHscStreamReader *reader, guint64 offset)
{
    GST_OBJECT_LOCK(reader);
    reader->offset = offset;
    GST_OBJECT_UNLOCK(reader);
}

static void restart(GstHscStreamReader *reader, const GstHscRange *range, guint64 offset)
{
    reader->range = *range;
    reader->running_end = range->running_time;
    reader->is_left = FALSE;
    reader->skips[0] = reader->skips[1] = (GstHscSkip){0};
    set_offset(reader, offset);
    class_of(reader)->reset(reader);
}

static gboolean push_event(GstHscStreamReader *reader, GstEvent *event)
{
    if (reader->range.seqnum != GST_SEQNUM_INVALID)
        gst_event_set_seqnum(event, reader->range.seqnum);
    return gst_pad_push_event(reader->source_pad, event);
}

void gst_hsc_stream_reader_push_segment(GstHscStreamReader *reader, const GstSegment *segment)
{
    push_event(reader, gst_event_new_segment(segment));
    for (GList *item = reader->waiting_events; item; item = item->next)
        gst_pad_push_event(reader->source_pad, item->data);
    g_clear_list(&reader->waiting_events, NULL);
}

GstEvent *gst_hsc_range_event_new(const GstHscRange *range)
{
    /* Sticky, so that it outlasts a decoder that is plugged in later. */
    GstEvent *event = gst_event_new_custom(
        GST_EVENT_CUSTOM_DOWNSTREAM_STICKY,
        gst_structure_new(RANGE_EVENT, "scene-base", G_TYPE_UINT64, range->scene_base, "first-line",
                          G_TYPE_UINT64, range->first_line, "lines", G_TYPE_UINT64,
                          range->line_count, "time-base", G_TYPE_UINT64, range->time_base, NULL));
    if (range->seqnum != GST_SEQNUM_INVALID)
        gst_event_set_seqnum(event, range->seqnum);
    return event;
}

static void parse_range_event(GstHscStreamReader *reader, GstEvent *event)
{
    GstHscRange range = {.is_sought = TRUE,
                         .running_time = reader->running_end,
                         .seqnum = gst_event_get_seqnum(event)};
    gst_structure_get(gst_event_get_structure(event), "scene-base", G_TYPE_UINT64,
                      &range.scene_base, "first-line", G_TYPE_UINT64, &range.first_line, "lines",
                      G_TYPE_UINT64, &range.line_count, "time-base", G_TYPE_UINT64,
                      &range.time_base, NULL);
    restart(reader, &range, reader->offset);
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    (void)pad;
    GstHscStreamReader *reader = (GstHscStreamReader *)parent;
    if (reader->idle_since > 0)
        reader->idle_time += (g_get_monotonic_time() - reader->idle_since) * GST_USECOND;
    GstFlowReturn flow = GST_FLOW_ERROR;
    GstMapInfo map;
    if (gst_buffer_map(buffer, &map, GST_MAP_READ)) {
        set_offset(reader, reader->offset + map.size);
        flow = class_of(reader)->handle_data(reader, buffer, (HscBytes){map.data, map.size});
        gst_buffer_unmap(buffer, &map);
    } else {
        GST_ELEMENT_ERROR(reader, RESOURCE, READ, ("A buffer cannot be read."), (NULL));
    }
    gst_buffer_unref(buffer);
    reader->idle_since = g_get_monotonic_time();
    return flow;
}

void gst_hsc_stream_reader_need_lines(GstHscStreamReader *reader, guint64 scene, HscLineRange lines)
{
    if (reader->is_pulling)
        gst_hsc_seeker_find_skips(&reader->seeker, reader->sink_pad, scene, lines, reader->skips);
}

/* Moves past what is not needed, and returns how much to pull. */
static guint next_block(GstHscStreamReader *reader)
{
    guint size = BLOCK_BYTES;
    for (gsize i = 0; i < G_N_ELEMENTS(reader->skips); i++) {
        const GstHscSkip *skip = &reader->skips[i];
        if (reader->offset < skip->start)
            size = MIN(size, skip->start - reader->offset);
        else if (reader->offset < skip->end)
            set_offset(reader, skip->end);
    }
    return size;
}

static void pull_block(gpointer data)
{
    GstHscStreamReader *reader = data;
    if (!reader->has_sent_stream_start) {
        g_autofree char *id = gst_pad_create_stream_id(reader->source_pad, data, NULL);
        GstEvent *event = gst_event_new_stream_start(id);
        gst_event_set_group_id(event, gst_util_group_id_next());
        gst_pad_push_event(reader->source_pad, event);
        reader->has_sent_stream_start = TRUE;
    }
    GstBuffer *buffer = NULL;
    guint size = next_block(reader);
    GstFlowReturn flow = gst_pad_pull_range(reader->sink_pad, reader->offset, size, &buffer);
    if (flow == GST_FLOW_OK)
        flow = chain(reader->sink_pad, data, buffer);
    else if (flow == GST_FLOW_EOS && (flow = class_of(reader)->finish(reader)) == GST_FLOW_OK)
        flow = GST_FLOW_EOS;
    if (flow == GST_FLOW_OK)
        return;

    gst_pad_pause_task(reader->sink_pad);
    if (flow == GST_FLOW_NOT_LINKED || flow == GST_FLOW_NOT_NEGOTIATED)
        GST_ELEMENT_FLOW_ERROR(reader, flow);
    if (flow == GST_FLOW_EOS && reader->range.ends_segment) {
        GstMessage *message = gst_message_new_segment_done(data, GST_FORMAT_TIME, -1);
        gst_message_set_seqnum(message, reader->range.seqnum);
        gst_element_post_message(data, message);
        push_event(reader, gst_event_new_segment_done(GST_FORMAT_TIME, -1));
    } else if (flow != GST_FLOW_FLUSHING) {
        gst_hsc_wait_for_receiver(reader->source_pad);
        push_event(reader, gst_event_new_eos());
    }
}

static gboolean activate(GstPad *pad, GstObject *parent)
{
    (void)parent;
    g_autoptr(GstQuery) query = gst_query_new_scheduling();
    gboolean can_pull = gst_pad_peer_query(pad, query) &&
                        gst_query_has_scheduling_mode_with_flags(query, GST_PAD_MODE_PULL,
                                                                 GST_SCHEDULING_FLAG_SEEKABLE);
    return (can_pull && gst_pad_activate_mode(pad, GST_PAD_MODE_PULL, TRUE)) ||
           gst_pad_activate_mode(pad, GST_PAD_MODE_PUSH, TRUE);
}

static gboolean activate_mode(GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
    GstHscStreamReader *reader = (GstHscStreamReader *)parent;
    if (active)
        reader->is_pulling = mode == GST_PAD_MODE_PULL;
    if (mode != GST_PAD_MODE_PULL)
        return TRUE;
    return active ? gst_pad_start_task(pad, pull_block, reader, NULL) : gst_pad_stop_task(pad);
}

/* A source's own EOS has the sequence number that it took when it started. One that an application
 * sent, as gst-launch-1.0 -e does at Ctrl-C, has a later one. */
static gboolean is_left(GstHscStreamReader *reader, GstEvent *eos)
{
    return (reader->source_seqnum == GST_SEQNUM_INVALID ||
            gst_util_seqnum_compare(gst_event_get_seqnum(eos), reader->source_seqnum) > 0) &&
           gst_hsc_upstream_kind(reader->sink_pad) == HSC_INPUT_LIVE;
}

static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstHscStreamReader *reader = (GstHscStreamReader *)parent;
    GstEventType type = GST_EVENT_TYPE(event);
    if (type == GST_EVENT_STREAM_START)
        reader->source_seqnum = gst_event_get_seqnum(event);
    if (type == GST_EVENT_SEGMENT) {
        gst_event_copy_segment(event, &reader->input_segment);
    } else if (gst_event_has_name(event, RANGE_EVENT)) {
        parse_range_event(reader, event);
    } else if (type != GST_EVENT_CAPS) {
        if (type == GST_EVENT_FLUSH_STOP)
            restart(reader, &whole_stream, 0);
        if (type == GST_EVENT_EOS && (reader->is_left = is_left(reader, event)))
            event = gst_hsc_eos_mark_as_left(event);
        if (type == GST_EVENT_EOS || type == GST_EVENT_SEGMENT_DONE)
            class_of(reader)->finish(reader);
        if (type == GST_EVENT_EOS)
            gst_hsc_wait_for_receiver(reader->source_pad);
        if (!GST_EVENT_IS_STICKY(event) || type < GST_EVENT_SEGMENT || type == GST_EVENT_EOS ||
            gst_pad_has_current_caps(reader->source_pad))
            return gst_pad_event_default(pad, parent, event);
        reader->waiting_events = g_list_append(reader->waiting_events, gst_event_ref(event));
    }
    gst_event_unref(event);
    return TRUE;
}

static gboolean locate(GstHscStreamReader *reader, GstFormat format, guint64 target,
                       GstHscLocation *location)
{
    return !g_atomic_int_get(&reader->has_no_packets) &&
           gst_hsc_seeker_locate(&reader->seeker, reader->sink_pad, format, target, location);
}

static gboolean plan_seek(GstHscStreamReader *reader, GstEvent *event, GstHscRange *range,
                          guint64 *offset)
{
    gdouble rate = 0;
    GstFormat format = GST_FORMAT_UNDEFINED;
    GstSeekFlags flags = 0;
    GstSeekType start_type = GST_SEEK_TYPE_NONE;
    GstSeekType stop_type = GST_SEEK_TYPE_NONE;
    gint64 start = 0;
    gint64 stop = 0;
    gst_event_parse_seek(event, &rate, &format, &flags, &start_type, &start, &stop_type, &stop);
    GstHscLocation from;
    GstHscLocation to = {.position = G_MAXUINT64};
    gboolean has_stop = stop_type == GST_SEEK_TYPE_SET && stop >= 0;
    if (rate != 1 || (format != GST_FORMAT_TIME && format != GST_FORMAT_DEFAULT) ||
        start_type != GST_SEEK_TYPE_SET || start < 0 || !locate(reader, format, start, &from) ||
        (has_stop && !locate(reader, format, stop, &to)))
        return FALSE;
    *offset = from.offset;
    *range = (GstHscRange){
        .is_sought = TRUE,
        .scene_base = from.scene_base,
        .first_line = from.position - from.scene_base,
        .line_count = has_stop ? MAX(to.position, from.position) - from.position : G_MAXUINT64,
        .time_base = from.time_base,
        .seqnum = gst_event_get_seqnum(event),
        .ends_segment = (flags & GST_SEEK_FLAG_SEGMENT) != 0,
    };
    return TRUE;
}

static gboolean seek(GstHscStreamReader *reader, GstEvent *event)
{
    GstHscRange range;
    guint64 offset = 0;
    if (!plan_seek(reader, event, &range, &offset))
        return FALSE;
    GstSeekFlags flags = 0;
    gst_event_parse_seek(event, NULL, NULL, &flags, NULL, NULL, NULL, NULL);
    gboolean flushes = (flags & GST_SEEK_FLAG_FLUSH) != 0;
    if (flushes) {
        GstEvent *flush = gst_event_new_flush_start();
        gst_event_set_seqnum(flush, range.seqnum);
        gst_pad_push_event(reader->source_pad, flush);
    }
    gst_pad_pause_task(reader->sink_pad);
    GST_PAD_STREAM_LOCK(reader->sink_pad);
    range.running_time = flushes ? 0 : reader->running_end;
    restart(reader, &range, offset);
    if (flushes)
        push_event(reader, gst_event_new_flush_stop(TRUE));
    gst_pad_start_task(reader->sink_pad, pull_block, reader, NULL);
    GST_PAD_STREAM_UNLOCK(reader->sink_pad);
    return TRUE;
}

static gboolean source_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstHscStreamReader *reader = (GstHscStreamReader *)parent;
    if (GST_EVENT_TYPE(event) == GST_EVENT_LATENCY) {
        GstClockTime latency = 0;
        gst_event_parse_latency(event, &latency);
        g_atomic_int_set(&reader->latency, (gint)MIN(latency / GST_MSECOND, G_MAXINT));
    }
    if (GST_EVENT_TYPE(event) != GST_EVENT_SEEK)
        return gst_pad_event_default(pad, parent, event);
    /* A byte source would take its default format, lines here, for bytes. */
    if (!reader->is_pulling && reader->input_segment.format == GST_FORMAT_TIME)
        return gst_pad_event_default(pad, parent, event);
    gboolean done = reader->is_pulling && seek(reader, event);
    gst_event_unref(event);
    return done;
}

static gboolean answer_percent(GstHscStreamReader *reader, GstQuery *query)
{
    gint64 size = 0;
    if (!gst_pad_peer_query_duration(reader->sink_pad, GST_FORMAT_BYTES, &size) || size <= 0)
        return FALSE;
    GST_OBJECT_LOCK(reader);
    guint64 done = GST_QUERY_TYPE(query) == GST_QUERY_POSITION ? reader->offset : (guint64)size;
    GST_OBJECT_UNLOCK(reader);
    GstHscProgress progress = GST_HSC_PROGRESS_UNKNOWN;
    progress.percent =
        (gint64)gst_util_uint64_scale(MIN(done, (guint64)size), GST_FORMAT_PERCENT_MAX, size);
    return gst_hsc_answer_progress(query, &progress);
}

gboolean gst_hsc_stream_reader_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    GstHscStreamReader *reader = (GstHscStreamReader *)parent;
    GstFormat format = gst_hsc_query_format(query);
    GstQueryType type = GST_QUERY_TYPE(query);
    if (type == GST_QUERY_SCHEDULING)
        return FALSE; /* nobody may pull from us */
    if (format == GST_FORMAT_UNDEFINED)
        return gst_pad_query_default(pad, parent, query);
    if (format == GST_FORMAT_PERCENT && type != GST_QUERY_SEEKING && answer_percent(reader, query))
        return TRUE;
    if (!reader->is_pulling)
        return reader->input_segment.format == GST_FORMAT_TIME && format != GST_FORMAT_BYTES &&
               gst_pad_query_default(pad, parent, query);
    if (type == GST_QUERY_POSITION || (format != GST_FORMAT_TIME && format != GST_FORMAT_DEFAULT))
        return FALSE;

    GstHscLocation location;
    gboolean found = locate(reader, format, type == GST_QUERY_SEEKING ? 0 : G_MAXINT64, &location);
    if (type == GST_QUERY_SEEKING) {
        gst_query_set_seeking(query, format, found, 0, -1);
        return TRUE;
    }
    return found && gst_hsc_answer_progress(query, &(GstHscProgress){(gint64)location.position,
                                                                     (gint64)location.time, -1});
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstHscStreamReader *reader = (GstHscStreamReader *)element;
    GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_hsc_stream_reader_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
        restart(reader, &whole_stream, 0);
        reader->source_seqnum = GST_SEQNUM_INVALID;
        gst_segment_init(&reader->input_segment, GST_FORMAT_BYTES);
        gst_hsc_seeker_reset(&reader->seeker);
        g_clear_list(&reader->waiting_events, (GDestroyNotify)gst_mini_object_unref);
        reader->has_sent_stream_start = reader->has_no_packets = FALSE;
    }
    return result;
}

static void finalize(GObject *object)
{
    g_mutex_clear(&((GstHscStreamReader *)object)->seeker.lock);
    G_OBJECT_CLASS(gst_hsc_stream_reader_parent_class)->finalize(object);
}

void gst_hsc_stream_reader_add_pads(GstHscStreamReader *reader, gpointer klass)
{
    reader->sink_pad = gst_hsc_add_pad(reader, klass, "sink");
    reader->source_pad = gst_hsc_add_pad(reader, klass, "src");
    GST_PAD_SET_ACCEPT_INTERSECT(reader->sink_pad);
    GST_PAD_SET_ACCEPT_TEMPLATE(reader->sink_pad);
    gst_pad_set_activate_function(reader->sink_pad, activate);
    gst_pad_set_activatemode_function(reader->sink_pad, activate_mode);
    gst_pad_set_chain_function(reader->sink_pad, chain);
    gst_pad_set_event_function(reader->sink_pad, sink_event);
    gst_pad_set_event_function(reader->source_pad, source_event);
    gst_pad_set_query_function(reader->source_pad, gst_hsc_stream_reader_query);
}

static void gst_hsc_stream_reader_class_init(GstHscStreamReaderClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
}

static void gst_hsc_stream_reader_init(GstHscStreamReader *reader)
{
    g_mutex_init(&reader->seeker.lock);
    reader->range = whole_stream;
    gst_segment_init(&reader->input_segment, GST_FORMAT_BYTES);
}
