/* Compiled as plain C, and for each instruction set. */
#include "lanes/functions.h"
#include "dpcm/codec.h"
#include "dpcm/model.h"

LANE_DEFINE_RUNNER(dpcm_strips_runner, strips_code_line);
LANE_DEFINE_RUNNER(dpcm_paper_runner, paper_code_line);
