/* Places a stream's recorded timestamps in a pipeline's running time.
 *
 * The timestamps themselves never change. The segment does, so that a stream that is joined late,
 * sought in, or followed by another recording plays from now on. */
#pragma once

#include "common/stream_reader.h"

typedef struct {
    GstSegment segment;
    gboolean is_sent;
    GstClockTime end; /* of the last lines that had a time */
} GstHscTimeline;

void gst_hsc_timeline_reset(GstHscTimeline *timeline);
/* Sends a first segment, for whatever comes before the first lines. */
void gst_hsc_timeline_open(GstHscTimeline *timeline, GstHscStreamReader *reader);
/* Call before pushing lines. `now` is the running time that the stream's first lines should have.
 */
void gst_hsc_timeline_advance(GstHscTimeline *timeline, GstHscStreamReader *reader,
                              GstClockTime time, GstClockTime duration, GstClockTime now);
/* The running time of an input buffer, or GST_CLOCK_TIME_NONE. */
GstClockTime gst_hsc_arrival_time(const GstHscStreamReader *reader, GstBuffer *buffer);
