/* What loss must not do, whichever codec causes it: move a sample out of the range of the
 * originals, change a no-data value, or make a new one.
 *
 * Loss touches plane 0 only. The guard corrects that plane, and never makes an error larger. */
#pragma once

#include "core/planes.h"

typedef struct {
    HscLayout layout; /* of the tile */
    bool has_no_data;
    uint64_t no_data;
    uint32_t max_error;
} HscLossGuard;

/* False if a wide sample is so near an end of its range that loss could carry it over. */
bool hsc_loss_is_safe(const HscLossGuard *guard, const HscPlane *planes);

/* Corrects `restored`, the codec's version of planes[0], and writes how. */
void hsc_loss_guard_encode(const HscLossGuard *guard, const HscPlane *planes,
                           const HscPlane *restored, HscBuffer *out);
/* Makes the same corrections to planes[0]. */
bool hsc_loss_guard_decode(const HscLossGuard *guard, const HscPlane *planes, HscCursor in);
