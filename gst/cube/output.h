/* For every element that gives cubes: buffer pools, and position and duration queries. */
#pragma once

#include "cube/input.h"

/* An active pool for the layout's buffers: downstream's, if it offers one that will do. */
GstBufferPool *gst_hsc_pool_negotiate(GstPad *source_pad, const HscLayout *layout);
/* The same in the place of a pool, if there is one, for when downstream asks to reconfigure. */
void gst_hsc_pool_renegotiate(GstPad *source_pad, const HscLayout *layout, GstBufferPool **pool);
gboolean gst_hsc_pool_start(GstBufferPool *pool, const HscLayout *layout, GstAllocator *allocator);
void gst_hsc_pool_clear(GstBufferPool **pool);

/* Pushes a gap event if lines are missing between one that ended at `last_end` and these. */
void gst_hsc_announce_gap(GstPad *source_pad, const HscLines *lines, guint64 expected_line,
                          GstClockTime last_end);

/* A buffer that stays mapped while its lines are worked on. */
typedef struct {
    GstBuffer *buffer;
    GstMapInfo map;
} GstHscMapped;

/* Posts an error if there is no memory. */
GstFlowReturn gst_hsc_pool_acquire(gpointer element, GstBufferPool *pool, gsize size,
                                   GstHscMapped *mapped);

/* How far a stream has come. A value of -1 is unknown. */
typedef struct {
    gint64 lines;
    gint64 time;
    gint64 percent; /* of GST_FORMAT_PERCENT_MAX */
} GstHscProgress;

#define GST_HSC_PROGRESS_UNKNOWN ((GstHscProgress){-1, -1, -1})

/* Answers a position or a duration query. The default format counts lines. */
gboolean gst_hsc_answer_progress(GstQuery *query, const GstHscProgress *progress);
/* The format of a position, duration or seeking query, else GST_FORMAT_UNDEFINED. */
GstFormat gst_hsc_query_format(GstQuery *query);
