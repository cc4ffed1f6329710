/* Compiled as plain C, and for each instruction set. */
#include "lanes/functions.h"
#include "csnn/codec.h"
#include "csnn/model.h"

LANE_DEFINE_RUNNER(csnn_default_runner, csnn_code_line);
LANE_DEFINE_RUNNER(csnn_paper_runner, csnn_code_line_as_published);
