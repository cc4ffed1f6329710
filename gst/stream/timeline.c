#include "stream/timeline.h"

#include "base/neighbours.h"

/* Arrivals are judged by the earliest in this while, since a link only ever delays. */
#define WINDOW (500 * GST_MSECOND)
#define MAX_LATENESS ((GstClockTimeDiff)(10 * GST_MSECOND)) /* beyond the pipeline's latency */
#define MAX_EARLINESS ((GstClockTimeDiff)(50 * GST_MSECOND))
/* What a window gains on a backlog. Sinks still show a frame that is late by this much. */
#define CATCH_UP ((GstClockTimeDiff)(10 * GST_MSECOND))

void gst_hsc_timeline_reset(GstHscTimeline *timeline, const GstHscRange *range)
{
    *timeline = (GstHscTimeline){.end = GST_CLOCK_TIME_NONE,
                                 .time_base = range->time_base,
                                 .arrivals.start = GST_CLOCK_TIME_NONE};
    gst_segment_init(&timeline->segment, GST_FORMAT_TIME);
    timeline->segment.base = range->running_time;
}

void gst_hsc_timeline_open(GstHscTimeline *timeline, GstHscStreamReader *reader)
{
    if (timeline->is_sent)
        return;
    gst_hsc_stream_reader_push_segment(reader, &timeline->segment);
    timeline->is_sent = TRUE;
    timeline->is_live =
        !reader->is_pulling && gst_hsc_upstream_kind(reader->sink_pad) == HSC_INPUT_LIVE;
}

static GstClockTime running_time_of(const GstHscTimeline *timeline, GstClockTime time)
{
    return gst_segment_to_running_time(&timeline->segment, GST_FORMAT_TIME, time);
}

static void place(GstHscTimeline *timeline, GstHscStreamReader *reader, GstClockTime time,
                  GstClockTime running_time)
{
    GstSegment *segment = &timeline->segment;
    timeline->arrivals.start = GST_CLOCK_TIME_NONE;
    if (running_time == running_time_of(timeline, time) &&
        segment->time - segment->start == timeline->time_base)
        return;
    segment->start = segment->position = time;
    segment->time = timeline->time_base + time;
    segment->base = running_time;
    gst_hsc_stream_reader_push_segment(reader, segment);
}

/* How much later the lines should play from now on. */
static GstClockTimeDiff correction(GstHscArrivals *arrivals, GstHscStreamReader *reader,
                                   GstClockTime arrival, GstClockTimeDiff lateness)
{
    if (!GST_CLOCK_TIME_IS_VALID(arrivals->start) || arrival < arrivals->start)
        *arrivals = (GstHscArrivals){arrival, reader->idle_time, lateness, lateness};
    GstClockTimeDiff minimum = arrivals->min_lateness = MIN(arrivals->min_lateness, lateness);
    if (arrival - arrivals->start < WINDOW)
        return 0;
    arrivals->start = GST_CLOCK_TIME_NONE;

    /* While a backlog shrinks, a sink that drops late lines is the quickest way to the present. */
    GstClockTimeDiff latency = g_atomic_int_get(&reader->latency) * GST_MSECOND;
    if (minimum > latency + MAX_LATENESS)
        return arrivals->first_lateness - minimum < MAX_EARLINESS ? minimum : 0;
    if (minimum < -MAX_EARLINESS)
        return minimum;
    /* A sink that holds us up hides a backlog in the socket, unless the source stamps its data. */
    gboolean never_waited = reader->idle_time - arrivals->idle_time < WINDOW / 20;
    return never_waited && reader->input_segment.format != GST_FORMAT_TIME ? -CATCH_UP : 0;
}

void gst_hsc_timeline_advance(GstHscTimeline *timeline, GstHscStreamReader *reader,
                              GstClockTime time, GstClockTime duration, GstClockTime arrival)
{
    if (!GST_CLOCK_TIME_IS_VALID(time))
        return;
    gboolean has_arrival = GST_CLOCK_TIME_IS_VALID(arrival);
    gboolean follows_arrival = has_arrival && timeline->is_live;
    if (!GST_CLOCK_TIME_IS_VALID(timeline->end)) {
        place(timeline, reader, time, has_arrival ? arrival : timeline->segment.base);
    } else if (hsc_time_steps_back(timeline->segment.start, timeline->end, time)) {
        GstClockTime end = running_time_of(timeline, timeline->end);
        timeline->time_base += timeline->end - time;
        place(timeline, reader, time, follows_arrival ? MAX(end, arrival) : end);
    } else if (follows_arrival) {
        GstClockTime due = running_time_of(timeline, time);
        GstClockTimeDiff lateness = GST_CLOCK_DIFF(due, arrival);
        /* The sender's clock leapt, and a sink would wait for all that time. */
        gboolean has_leapt = time > timeline->end + WINDOW && lateness < -(GstClockTimeDiff)WINDOW;
        GstClockTimeDiff shift =
            has_leapt ? lateness : correction(&timeline->arrivals, reader, arrival, lateness);
        if (shift != 0)
            place(timeline, reader, time, MAX((GstClockTimeDiff)due + shift, 0));
    }
    timeline->end = time + (GST_CLOCK_TIME_IS_VALID(duration) ? duration : 0);
    reader->running_end = running_time_of(timeline, timeline->end);
}

GstClockTime gst_hsc_timeline_arrival(const GstHscTimeline *timeline, GstHscStreamReader *reader,
                                      GstBuffer *buffer)
{
    if (reader->input_segment.format == GST_FORMAT_TIME && GST_BUFFER_PTS_IS_VALID(buffer))
        return gst_segment_to_running_time(&reader->input_segment, GST_FORMAT_TIME,
                                           GST_BUFFER_PTS(buffer));
    return timeline->is_live && GST_STATE(reader) == GST_STATE_PLAYING
               ? gst_element_get_current_running_time(GST_ELEMENT(reader))
               : GST_CLOCK_TIME_NONE;
}
