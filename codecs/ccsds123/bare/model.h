/* The parameters of an existing stream, for an encoder to match. */
#pragma once

#include "ccsds123/bare/header.h"

/* Reads settings->model. Periodic error limits and the hybrid coder's first accumulators are in no
 * header; they are recovered from the body, as far as that is sound. */
HscStatus ccsds_read_model(CcsdsHeader *header, const HscBareSettings *settings, HscError *error);
