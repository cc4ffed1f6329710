/* What the library's own users of a decoder need beyond hsc.h. */
#pragma once

#include "base/common.h"

/* On a new decoder: lines are not decoded, and come without data. */
void hsc_decoder_skim(HscDecoder *decoder);
/* Of the open scene of a .hsc stream. */
const HscCodecInfo *hsc_decoder_codec(const HscDecoder *decoder);
