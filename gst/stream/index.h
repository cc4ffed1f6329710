/* Finds lines and times in a .hsc file by walking its packets' headers, and remembers the way.
 *
 * A position counts lines over all scenes: a line's number, plus the ends of the scenes before. */
#pragma once

#include "base/caps.h"

typedef struct {
    guint64 offset;     /* of the entry point to decode from */
    guint64 scene_base; /* the position of its scene's line 0 */
    guint64 position;
    GstClockTime time; /* of that line, if the stream has times */
} GstHscLocation;

typedef struct {
    GMutex lock;
    GArray *entry_points;
} GstHscStreamIndex;

void gst_hsc_stream_index_init(GstHscStreamIndex *index);
void gst_hsc_stream_index_reset(GstHscStreamIndex *index);
void gst_hsc_stream_index_clear(GstHscStreamIndex *index);

/* `pad` is in pull mode, and `format` is DEFAULT for a position or TIME. A target past the end
 * gives the end. Returns FALSE if there is no line, or no time to compare with. */
gboolean gst_hsc_stream_index_locate(GstHscStreamIndex *index, GstPad *pad, GstFormat format,
                                     guint64 target, GstHscLocation *location);
