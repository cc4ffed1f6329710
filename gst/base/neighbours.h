/* What is at the far ends of a pipeline, and what that asks of us. */
#pragma once

#include "base/caps.h"

/* A file's data keeps coming, so a coder may hold a packet back while it starts on the next.
 * Network sources count as live, although not all of them say that they are. */
HscInputKind gst_hsc_upstream_kind(GstPad *sink_pad);
/* Whether the source is such an element, and a queue lies between. */
gboolean gst_hsc_upstream_queues_frames_of(GstPad *sink_pad, const char *source_name);

/* Call before EOS. An SRT receiver holds data for the link's latency, and drops what it holds when
 * the sender closes, which srtsink does as soon as its pipeline stops. */
void gst_hsc_wait_for_receiver(GstPad *source_pad);

/* The lines of the scene that was just announced which an hscconvert keeps, if that is all that
 * follows the pad. */
gboolean gst_hsc_ask_for_crop(GstPad *source_pad, HscLineRange *lines);
gboolean gst_hsc_is_crop_query(GstQuery *query);
void gst_hsc_answer_crop_query(GstQuery *query, HscLineRange lines);
