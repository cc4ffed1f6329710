/* Compiled as plain C, and for each instruction set. */
#include "lanes/functions.h"
#include "rls/codec.h"
#include "rls/model.h"

LANE_DEFINE_RUNNER(rls_row_runner, row_code_line);
LANE_DEFINE_RUNNER(rls_sample_runner, sample_code_line);
