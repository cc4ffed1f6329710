/* Pinned memory, which a GPU reads and writes without a staging copy. If none is to be had, the
 * allocator gives ordinary memory, which works too. */
#pragma once

#include "base/caps.h"

/* Adds the allocator, and a pool of it, to an allocation query for cubes. */
void gst_hsc_propose_pinned_pool(GstQuery *query);
GstBufferPool *gst_hsc_pinned_pool_start(const HscLayout *layout);
