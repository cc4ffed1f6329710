/* Works out how many frames a camera dropped, which it does without a flag.
 *
 * The source's frame counter tells, if there is one. Otherwise the timestamps do. A host's clock
 * stamps a frame late, but never early, so the earliest stamps mark the grid that frames lie on. */
#pragma once

#include <gst/gst.h>

typedef struct {
    guint64 counter;
    guint64 uncounted;       /* periods before the last frame that the counter did not show */
    gboolean doubts_counter; /* it counts only the frames that are delivered */
    GstClockTime time;       /* of the last frame */
    GstClockTime due;        /* when it should have been stamped */
    GstClockTime excess[3];  /* of the last intervals over the period */
} GstHscFrameGrid;

/* The next frame follows on, whatever its time and its number. */
void gst_hsc_frame_grid_reset(GstHscFrameGrid *grid);
/* Returns the number of frames that are missing before this one. */
guint64 gst_hsc_frame_grid_add(GstHscFrameGrid *grid, GstBuffer *frame, GstClockTime period);
