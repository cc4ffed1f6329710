/* Recursive least squares over earlier bands: the smallest cubes. */
#pragma once

#include "lanes/codec.h"

extern const LaneCodec hsc_rls_codec;

HSC_DECLARE_FOR_EACH_ISA(LaneRunner, rls_row_runner);
HSC_DECLARE_FOR_EACH_ISA(LaneRunner, rls_sample_runner);
