/* The base of every encoder. A codec's entry in libhsc's table is all that a subclass adds. */
#pragma once

#include "base/caps.h"

/* Registers the type of the codec's encoder. */
GType gst_hsc_encoder_type_for(const HscCodecInfo *codec);
