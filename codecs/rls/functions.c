/* Compiled as plain C, and for each instruction set. */
#include "lanes/functions.h"
#include "rls/codec.h"
#include "rls/model.h"

LANE_DEFINE_FUNCTIONS(rls_row_functions, row_code_line);
LANE_DEFINE_FUNCTIONS(rls_sample_functions, sample_code_line);
