/* DPCM: the two lane models, for frames, and the way to the spectral one. */
#pragma once

#include "lanes/codec.h"

extern const LaneCodec hsc_dpcm_codec;

HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, dpcm_strips_functions);
HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, dpcm_paper_functions);
