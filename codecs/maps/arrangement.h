/* Moves pixels between a packet's lines and their arrangement, which is in BIL. */
#pragma once

#include "base/team.h"
#include "maps/lists.h"
#include "maps/plan.h"

/* The pixels of a packet that have one value in all bands. */
typedef struct {
    uint64_t bits;
    HscBuffer runs; /* numbers of pixels, kept and masked by turns, by line and column */
} HscPixelMask;

/* Sets the mask's runs, and returns how many pixels it keeps. */
size_t hsc_mask_pixels(const HscCube *source, HscPixelMask *mask);
/* Whether its runs cover the source, and leave so many packed lines. Sets their padding. */
bool hsc_mask_fits(const HscPixelMask *mask, const HscCube *source, HscCube *packed);

static inline uint32_t hsc_packed_lines(size_t kept, uint32_t width)
{
    return HSC_MAX(hsc_divide_up(kept, width), 1);
}

/* `memory` is for their own use. False without memory. */
bool hsc_arrange(const HscMapPlan *plan, const HscPixelMask *mask, uint64_t first_line,
                 const HscCube *source, const HscCube *arranged, HscScratch *memory, HscTeam *team);
bool hsc_put_back(const HscMapPlan *plan, const HscPixelMask *mask, uint64_t first_line,
                  const HscCube *source, const HscCube *arranged, HscScratch *memory);
