/* Online DPCM, for spectrograph frames. */
#pragma once

#include "lanes/codec.h"

extern const LaneCodec hsc_dpcm_codec;

HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, dpcm_strips_functions);
HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, dpcm_paper_functions);
