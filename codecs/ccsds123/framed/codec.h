/* CCSDS 123 as an entry of the codec table, and what its CUDA kernels need of it. */
#pragma once

#include "ccsds123/skew.h"

extern const HscCodec hsc_ccsds123_codec;

/* Of an encoder, for the lines that it analysed last. */
const CcsdsSettings *ccsds_chosen_settings(const void *coder);
void ccsds_parameters_write(const CcsdsPredictorParameters *p, HscBuffer *out);
bool ccsds_parameters_read(const HscShape *shape, CcsdsPredictorParameters *p, HscCursor *in);
