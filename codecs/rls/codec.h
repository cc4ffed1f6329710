/* Recursive least squares over earlier bands: the smallest cubes. */
#pragma once

#include "lanes/codec.h"

extern const LaneCodec hsc_rls_codec;

HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, rls_row_functions);
HSC_DECLARE_FOR_EACH_ISA(LaneFunctions, rls_sample_functions);
