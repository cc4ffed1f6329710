/* Online DPCM, for spectrograph frames. */
#pragma once

#include "lanes/codec.h"

extern const LaneCodec hsc_dpcm_codec;

HSC_DECLARE_FOR_EACH_ISA(LaneRunner, dpcm_strips_runner);
HSC_DECLARE_FOR_EACH_ISA(LaneRunner, dpcm_paper_runner);
