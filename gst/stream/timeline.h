/* Places a stream's recorded timestamps in a pipeline's running time.
 *
 * The timestamps themselves never change. The segment does, so that a stream that is joined late,
 * sought in, or followed by another recording plays from now on. From a live source it also
 * follows the lines' arrival, since the sender has a clock of its own and may be away. */
#pragma once

#include "stream/reader.h"

/* How late lines arrived, against their running time, during a short while. */
typedef struct {
    GstClockTime start;
    GstClockTime idle_time; /* the reader's, at the start */
    GstClockTimeDiff first_lateness;
    GstClockTimeDiff min_lateness;
} GstHscArrivals;

typedef struct {
    GstSegment segment;
    gboolean is_sent;
    gboolean is_live;
    GstClockTime end;       /* of the last lines that had a time */
    GstClockTime time_base; /* as in HscPlace: the stream time is a timestamp plus this */
    GstHscArrivals arrivals;
} GstHscTimeline;

void gst_hsc_timeline_reset(GstHscTimeline *timeline, const GstHscRange *range);
/* Sends a first segment, for whatever comes before the first lines. */
void gst_hsc_timeline_open(GstHscTimeline *timeline, GstHscStreamReader *reader);
/* Call before pushing lines. `arrival` is the running time at which they came, if that is known. */
void gst_hsc_timeline_advance(GstHscTimeline *timeline, GstHscStreamReader *reader,
                              GstClockTime time, GstClockTime duration, GstClockTime arrival);
/* The running time of an input buffer, or GST_CLOCK_TIME_NONE. */
GstClockTime gst_hsc_timeline_arrival(const GstHscTimeline *timeline, GstHscStreamReader *reader,
                                      GstBuffer *buffer);
