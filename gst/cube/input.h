/* For every element that takes cubes: turns caps, events and buffers into scenes and lines.
 *
 * A scene begins with its first bytes or lines, so its caps and its description may come in either
 * order, and a source that knows nothing of scenes needs neither event. */
#pragma once

#include "base/events.h"

typedef struct GstHscCubeInput GstHscCubeInput;

/* Each posts its own errors. Only `lines` is needed. */
typedef struct {
    GstFlowReturn (*begin_scene)(GstElement *element, const HscScene *scene);
    GstFlowReturn (*source_bytes)(GstElement *element, const HscSourceBytes *bytes);
    /* lines->data is mapped during the call. */
    GstFlowReturn (*lines)(GstElement *element, GstBuffer *buffer, const HscLines *lines);
    GstFlowReturn (*end_scene)(GstElement *element, gboolean complete);
} GstHscCubeHandlers;

struct GstHscCubeInput {
    GstElement *element;
    const GstHscCubeHandlers *handlers;
    HscLayout layout; /* of the last caps; its width is 0 before them */
    GstEvent *description;
    gboolean description_is_new; /* no scene has used it yet */
    gboolean is_in_scene;
    HscScene scene;
    guint64 next_line;
    GstFlowReturn flow; /* events cannot return one, so a failure waits for the next buffer */
};

void gst_hsc_cube_input_init(GstHscCubeInput *input, gpointer element,
                             const GstHscCubeHandlers *handlers);
/* Forgets everything, without calling a handler. */
void gst_hsc_cube_input_reset(GstHscCubeInput *input);

/* Looks at any event. Returns TRUE for caps and for the events of events.h, which it has dealt
 * with. A flush drops the open scene without calling a handler. */
gboolean gst_hsc_cube_input_event(GstHscCubeInput *input, GstEvent *event);
/* Begins the scene that has been described, without waiting for its first bytes or lines. */
gboolean gst_hsc_cube_input_begin(GstHscCubeInput *input);
/* The next buffer begins another scene of the same sensor. */
void gst_hsc_cube_input_end_scene(GstHscCubeInput *input);
GstFlowReturn gst_hsc_cube_input_buffer(GstHscCubeInput *input, GstBuffer *buffer);

/* Sets a buffer's time, line numbers and flags. A jump from `expected_line` is a discontinuity. */
void gst_hsc_stamp_lines(GstBuffer *buffer, const HscLines *lines, guint64 expected_line);
/* The numbers and times that such a buffer has. */
HscLines gst_hsc_stamped_lines(GstBuffer *buffer);

void gst_hsc_warn_of_no_image(GstElement *element, const HscScene *scene);
