/* Spectral DPCM: the DPCM codec's model for cubes. */
#pragma once

#include "dpcm/spectral/formulas.h"

extern const HscCodec hsc_spectral_codec;

/* Each band's filter for a line of the packet whose side block the coder wrote or read last. */
const SpectralFilter *spectral_coder_filters(const void *coder, uint32_t line);
