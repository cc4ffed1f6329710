/* The base of every decoder. */
#pragma once

#include "base/caps.h"

/* Registers the type of the codec's decoder, or for NULL of the one that takes every codec. */
GType gst_hsc_decoder_type_for(const HscCodecInfo *codec);
