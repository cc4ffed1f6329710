/* BPC-PaCo: a wavelet, and bit planes that 32 coders take in step. */
#pragma once

#include "bpcpaco/state.h"

extern const HscCodec hsc_bpcpaco_codec;

/* The stages for one instruction set. `paco` has paco_memory() bytes. */
typedef struct {
    void (*encode)(Paco *paco, const PacoRequest *request, HscBuffer *out);
    void (*decode)(Paco *paco, const PacoRequest *request);
} PacoFunctions;

HSC_DECLARE_FOR_EACH_ISA(PacoFunctions, paco_functions);

/* The parameters of an encoder. */
const int32_t *paco_parameters(const void *opened);
