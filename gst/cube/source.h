/* The base of the sources: scenes, buffers, timestamps, pacing and progress. */
#pragma once

#include <gst/base/gstpushsrc.h>

#include "cube/output.h"

typedef struct {
    GstPushSrc parent;
    HscLayout layout;
    GstBufferPool *pool;
    gboolean has_sent_segment;
    guint64 next_line;
    GstClockTime scene_time; /* of the scene's line 0 */
    /* Under the object lock: */
    GstHscProgress position;
    GstHscProgress duration;
} GstHscCubeSource;

typedef GstPushSrcClass GstHscCubeSourceClass;

GType gst_hsc_cube_source_get_type(void);

/* These are for the subclass's create(). */
GstFlowReturn gst_hsc_cube_source_begin_scene(GstHscCubeSource *source, const HscScene *scene);
/* The buffer of the next lines, with its time and numbers set. */
GstFlowReturn gst_hsc_cube_source_next_buffer(GstHscCubeSource *source, guint lines,
                                              GstHscMapped *mapped);
