/* The base of the elements that take a .hsc byte stream. It pulls from a file in large blocks and
 * seeks in it, or takes what is pushed.
 *
 * GstBaseParse is no fit: it drops damaged bytes in silence, and seeks by time only. */
#pragma once

#include "cube/output.h"
#include "stream/seeker.h"

/* What a seek asked for. hscparse passes it on to a decoder as an event. */
typedef struct {
    gboolean is_sought;
    guint64 scene_base;
    guint64 first_line;
    guint64 line_count;        /* G_MAXUINT64 for all the rest */
    GstClockTime time_base;    /* of its first line */
    GstClockTime running_time; /* at which it starts: without a flush, where the last lines ended */
    guint32 seqnum;
    gboolean ends_segment; /* with a message in place of EOS */
} GstHscRange;

typedef struct {
    GstElement parent;
    GstPad *sink_pad;
    GstPad *source_pad;
    GstHscSeeker seeker;
    GstHscSkip skips[2]; /* when it pulls */
    GstSegment input_segment;
    guint32 source_seqnum;  /* of the stream-start event */
    gboolean is_left;       /* the application has ended a live stream */
    gint latency;           /* atomic: the pipeline's, in milliseconds */
    gint64 idle_since;      /* in microseconds of the monotonic clock */
    GstClockTime idle_time; /* the total spent waiting for input */
    GstHscRange range;
    GstClockTime running_end; /* of the last lines since a flush */
    gboolean is_pulling;
    gint has_no_packets; /* atomic: a bare stream, in which there is nothing to seek to */
    gboolean has_sent_stream_start;
    GList *waiting_events; /* that must come after the caps and the segment */
    guint64 offset;        /* of the next byte; written under the object lock */
} GstHscStreamReader;

typedef struct {
    GstElementClass parent;
    /* Drops all state of the stream: after a flush or a seek, and on stopping. */
    void (*reset)(GstHscStreamReader *reader);
    GstFlowReturn (*handle_data)(GstHscStreamReader *reader, GstBuffer *buffer, HscBytes bytes);
    GstFlowReturn (*finish)(GstHscStreamReader *reader);
} GstHscStreamReaderClass;

GType gst_hsc_stream_reader_get_type(void);

/* For the instance_init of the class that has the pad templates. */
void gst_hsc_stream_reader_add_pads(GstHscStreamReader *reader, gpointer klass);
/* If it pulls, it leaves out the key units of this scene that have none of these lines. */
void gst_hsc_stream_reader_need_lines(GstHscStreamReader *reader, guint64 scene,
                                      HscLineRange lines);
/* Sends a segment, and the events that waited for it. */
void gst_hsc_stream_reader_push_segment(GstHscStreamReader *reader, const GstSegment *segment);
GstEvent *gst_hsc_range_event_new(const GstHscRange *range);
/* The source pad's query function, for a subclass to fall back on. */
gboolean gst_hsc_stream_reader_query(GstPad *pad, GstObject *parent, GstQuery *query);
