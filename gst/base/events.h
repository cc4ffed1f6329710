/* The events that carry what caps and buffers do not. docs/elements.md lists their fields. */
#pragma once

#include "base/caps.h"

#define GST_HSC_SCENE_EVENT "hsc-scene"
#define GST_HSC_SOURCE_BYTES_EVENT "hsc-source-bytes"
#define GST_HSC_SCENE_END_EVENT "hsc-scene-end"

/* Sticky. The layout is not in it: that is the caps' job. */
GstEvent *gst_hsc_scene_event_new(const HscScene *scene);
/* Fills in a scene that has its layout only. Lists that do not fit the bands are left out. */
void gst_hsc_scene_event_parse(GstEvent *event, HscScene *scene);

GstEvent *gst_hsc_source_bytes_event_new(const HscSourceBytes *bytes);
/* The bytes live as long as the event. */
gboolean gst_hsc_source_bytes_event_parse(GstEvent *event, HscSourceBytes *bytes);

GstEvent *gst_hsc_scene_end_event_new(gboolean complete);
/* The end of a scene because of an error, after which nothing more will come. */
GstEvent *gst_hsc_scene_failure_event_new(const char *reason);
/* NULL for any other end. */
const char *gst_hsc_scene_end_event_failure(GstEvent *event);
gboolean gst_hsc_scene_end_event_is_complete(GstEvent *event);

/* Takes an EOS event over, and marks it: the application ended a live stream that goes on. */
GstEvent *gst_hsc_eos_mark_as_left(GstEvent *event);
gboolean gst_hsc_eos_is_left(GstEvent *event);

/* The end of an endless scene, with the number of the line after its last. */
GstEvent *gst_hsc_scene_end_event_new_at(guint64 end_line);
/* 0 if the event does not tell. */
guint64 gst_hsc_scene_end_event_line(GstEvent *event);
