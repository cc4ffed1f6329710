/* The base of the elements that take cubes and give something else. */
#pragma once

#include "cube/output.h"

typedef struct {
    GstElement parent;
    GstPad *sink_pad;
    GstPad *source_pad;
    GstHscCubeInput input;
} GstHscCubeFilter;

typedef struct {
    GstElementClass parent;
    GstHscCubeHandlers handlers;
    /* Drops what is held of a scene: after a flush, and on stopping. */
    void (*reset)(GstHscCubeFilter *filter);
} GstHscCubeFilterClass;

GType gst_hsc_cube_filter_get_type(void);

/* Takes the caps over. Events that must come after the first caps follow them. */
void gst_hsc_cube_filter_set_caps(GstHscCubeFilter *filter, GstCaps *caps);
