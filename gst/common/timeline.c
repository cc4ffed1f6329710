#include "common/timeline.h"

void gst_hsc_timeline_reset(GstHscTimeline *timeline)
{
    *timeline = (GstHscTimeline){.end = GST_CLOCK_TIME_NONE};
    gst_segment_init(&timeline->segment, GST_FORMAT_TIME);
}

void gst_hsc_timeline_open(GstHscTimeline *timeline, GstHscStreamReader *reader)
{
    if (!timeline->is_sent)
        gst_hsc_stream_reader_push_segment(reader, &timeline->segment);
    timeline->is_sent = TRUE;
}

void gst_hsc_timeline_advance(GstHscTimeline *timeline, GstHscStreamReader *reader,
                              GstClockTime time, GstClockTime duration, GstClockTime now)
{
    if (!GST_CLOCK_TIME_IS_VALID(time))
        return;
    GstSegment *segment = &timeline->segment;
    gboolean is_first = !GST_CLOCK_TIME_IS_VALID(timeline->end);
    /* A little jitter is a camera's; a long step back is another recording. */
    const GstClockTime jitter = 100 * GST_MSECOND;
    if (is_first || time < segment->start || time + jitter < timeline->end) {
        GstClockTime running_time =
            is_first ? now : gst_segment_to_running_time(segment, GST_FORMAT_TIME, timeline->end);
        if (!GST_CLOCK_TIME_IS_VALID(running_time))
            running_time = 0;
        if (running_time != gst_segment_to_running_time(segment, GST_FORMAT_TIME, time)) {
            segment->start = segment->time = segment->position = time;
            segment->base = running_time;
            gst_hsc_stream_reader_push_segment(reader, segment);
        }
    }
    timeline->end = time + (GST_CLOCK_TIME_IS_VALID(duration) ? duration : 0);
}

GstClockTime gst_hsc_arrival_time(const GstHscStreamReader *reader, GstBuffer *buffer)
{
    if (reader->input_segment.format != GST_FORMAT_TIME)
        return GST_CLOCK_TIME_NONE;
    return gst_segment_to_running_time(&reader->input_segment, GST_FORMAT_TIME,
                                       GST_BUFFER_PTS(buffer));
}
