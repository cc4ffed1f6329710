/* Moves a line's mapped indices between the predictors' layout and the entropy coder's order. */
#pragma once

#include "ccsds123/bare/order.h"

HSC_INLINE void ccsds_move(uint32_t *mapped, uint32_t *value, bool gathers)
{
    if (gathers)
        *value = *mapped;
    else
        *mapped = *value;
}

/* A stretch of a group's steps stays in the cache while each of its lanes is moved. */
HSC_INLINE void ccsds_reorder(const CcsdsOrder *order, uint32_t *mapped, uint32_t *values,
                              bool gathers)
{
    const size_t stretch = 128;
    const CcsdsOrder o = *order;
    for (uint32_t group = 0; group < o.bands; group += CCSDS_LANES) {
        uint32_t end_band = HSC_MIN(group + CCSDS_LANES, o.bands);
        for (size_t first_x = 0; first_x < o.width; first_x += stretch) {
            size_t count = HSC_MIN(stretch, o.width - first_x);
            for (uint32_t band = group; band < end_band;) {
                uint32_t before = band - band % o.interleaving_depth;
                size_t depth = HSC_MIN(o.interleaving_depth, o.bands - before);
                uint32_t *from = mapped + ccsds_mapped_at(o.width, band, first_x);
                uint32_t *to =
                    values + (size_t)before * o.width + first_x * depth + (band - before);
                size_t lanes = HSC_MIN(end_band, before + depth) - band;
                if (lanes == CCSDS_LANES) {
                    for (size_t x = 0; x < count; x++) {
                        HSC_UNROLL_BY(16)
                        for (size_t lane = 0; lane < CCSDS_LANES; lane++)
                            ccsds_move(from + (x + lane) * CCSDS_LANES + lane,
                                       to + x * depth + lane, gathers);
                    }
                    band += CCSDS_LANES;
                    continue;
                }
                HSC_UNROLL_BY(8)
                for (size_t x = 0; x < count; x++)
                    ccsds_move(from + x * CCSDS_LANES, to + x * depth, gathers);
                band++;
            }
        }
    }
}
