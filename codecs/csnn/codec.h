/* CSNN: a shallow neural predictor that learns as it codes. */
#pragma once

#include "lanes/codec.h"

extern const LaneCodec hsc_csnn_codec;

HSC_DECLARE_FOR_EACH_ISA(LaneRunner, csnn_default_runner);
HSC_DECLARE_FOR_EACH_ISA(LaneRunner, csnn_paper_runner);
