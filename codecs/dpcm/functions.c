/* Compiled as plain C, and for each instruction set. */
#include "lanes/functions.h"
#include "dpcm/codec.h"
#include "dpcm/model.h"

LANE_DEFINE_FUNCTIONS(dpcm_strips_functions, strips_code_line);
LANE_DEFINE_FUNCTIONS(dpcm_paper_functions, paper_code_line);
