/* Finds lines and times in the file that a pad pulls from, with the library's reader.
 *
 * A position counts lines over all scenes: a line's number, plus the ends of the scenes before. */
#pragma once

#include "base/caps.h"

typedef struct {
    guint64 offset;     /* of the entry point to decode from */
    guint64 scene_base; /* the position of its scene's line 0 */
    guint64 position;
    GstClockTime time; /* of that line, if the stream has times */
    GstClockTime time_base;
} GstHscLocation;

/* Bytes that need not be read. */
typedef struct {
    guint64 start;
    guint64 end;
} GstHscSkip;

typedef struct {
    GMutex lock;
    HscReader *reader; /* opened at first use */
} GstHscSeeker;

void gst_hsc_seeker_reset(GstHscSeeker *seeker);
/* `format` is DEFAULT for a position, or TIME. A target past the end gives the end. Returns FALSE
 * if there is no line, or no time to compare with. */
gboolean gst_hsc_seeker_locate(GstHscSeeker *seeker, GstPad *pad, GstFormat format, guint64 target,
                               GstHscLocation *location);
/* Finds the packets of a scene's lines before and after the key units of `lines`. */
void gst_hsc_seeker_find_skips(GstHscSeeker *seeker, GstPad *pad, guint64 scene, HscLineRange lines,
                               GstHscSkip skips[2]);
