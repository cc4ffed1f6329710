/* CSNN: a shallow neural predictor that learns as it codes. */
#pragma once

#include "lanes/codec.h"

extern const LaneCodec hsc_csnn_codec;

HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, csnn_default_functions);
HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, csnn_paper_functions);
