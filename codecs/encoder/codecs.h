/* The table of codecs. hsc.h has the functions that search it. */
#pragma once

#include "interface/bare.h"

/* The codec must have a bare_type. */
const HscBareCodec *hsc_bare_codec(const HscCodecInfo *codec);
