#pragma once

#include "core/codec.h"

extern const HscCodec hsc_ccsds123_codec;
