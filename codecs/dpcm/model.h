/* Online DPCM as a lane model, for the CPU and for kernels. */
#pragma once

#include "dpcm/paper.h"
#include "dpcm/strips.h"

HSC_FORMULA LaneNeeds dpcm_needs(const HscShape *shape, const uint8_t *settings)
{
    return settings[DPCM_MODEL] == DPCM_PAPER ? paper_needs(shape, settings) : strips_needs(shape);
}
