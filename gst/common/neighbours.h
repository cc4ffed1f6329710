/* What kind of source is at the far end of a sink pad. */
#pragma once

#include "common/caps.h"

/* A file's data keeps coming, so a coder may hold a packet back while it starts on the next.
 * Network sources count as live, although not all of them say that they are. */
HscInputKind gst_hsc_upstream_kind(GstPad *sink_pad);
