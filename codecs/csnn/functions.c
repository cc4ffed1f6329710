/* Compiled as plain C, and for each instruction set. */
#include "lanes/functions.h"
#include "csnn/codec.h"
#include "csnn/model.h"

LANE_DEFINE_FUNCTIONS(csnn_default_functions, csnn_code_line);
LANE_DEFINE_FUNCTIONS(csnn_paper_functions, csnn_code_line_as_published);
