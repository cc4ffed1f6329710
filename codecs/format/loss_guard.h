/* What loss must not do, whichever codec causes it: move a sample out of the range of the
 * originals, change a no-data value, or make a new one.
 *
 * Loss touches plane 0 only. The guard corrects that plane, and never makes an error larger. */
#pragma once

#include "interface/word_planes.h"

typedef struct {
    HscLayout layout; /* of the tile */
    bool has_no_data;
    uint64_t no_data;
    uint32_t max_error;
} HscLossGuard;

/* For all others the ends of the range are ends of plane 0 too. */
HSC_FORMULA bool hsc_loss_can_overflow(HscNumberKind kind, unsigned bytes)
{
    return bytes > 2 && kind == HSC_SIGNED;
}

HSC_FORMULA bool hsc_is_near_an_end(uint64_t sample, unsigned bytes, unsigned depth,
                                    uint32_t max_error)
{
    /* Up to 16 bits, the clamp to the originals keeps a sample inside its depth. */
    uint64_t mask = UINT64_MAX >> (64 - (depth > 16 ? depth : 8 * bytes));
    uint64_t rank = (sample + mask / 2 + 1) & mask;
    return rank < max_error || mask - rank < max_error;
}

/* What becomes of a restored word within max_error of the no-data value. The last two differ only
 * for a word that landed on that value. */
typedef enum {
    HSC_IS_NO_DATA,
    HSC_LIES_ABOVE,
    HSC_LIES_BELOW
} HscNoDataCorrection;

HSC_FORMULA bool hsc_needs_correction(int restored, int no_data, uint32_t max_error)
{
    return (uint32_t)(restored - no_data) + max_error <= 2 * max_error;
}

HSC_FORMULA HscNoDataCorrection hsc_choose_correction(int original, int restored, int no_data)
{
    if (original == no_data)
        return HSC_IS_NO_DATA;
    return restored == no_data && original < no_data ? HSC_LIES_BELOW : HSC_LIES_ABOVE;
}

HSC_FORMULA int hsc_apply_correction(unsigned correction, int restored, int no_data)
{
    if (correction == HSC_IS_NO_DATA)
        return no_data;
    return restored + (restored != no_data ? 0 : correction == HSC_LIES_ABOVE ? 1 : -1);
}

/* False if a wide sample is so near an end of its range that loss could carry it over. */
bool hsc_loss_is_safe(const HscLossGuard *guard, const HscWordPlane *planes);

/* Corrects `restored`, the codec's version of planes[0], and writes how. */
void hsc_loss_guard_encode(const HscLossGuard *guard, const HscWordPlane *planes,
                           const HscWordPlane *restored, HscBuffer *out);
/* Makes the same corrections to planes[0]. */
bool hsc_loss_guard_decode(const HscLossGuard *guard, const HscWordPlane *planes, HscCursor in);
