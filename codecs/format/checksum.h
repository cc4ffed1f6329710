/* Checksums of packets and of samples. */
#pragma once

#include "interface/codec.h"

typedef struct {
    uint64_t (*bytes)(const void *data, size_t size);
    /* Folds each row's hash into `sum`. Row by row, so that tiles need not be contiguous. */
    uint64_t (*plane)(uint64_t sum, unsigned version, const HscShape *shape,
                      const HscWordPlane *plane);
    const uint8_t *secret; /* XXH3's table, for kernels */
} HscChecksums;

#define HSC_SECRET_BYTES 192

HSC_DECLARE_FOR_EACH_ISA(HscChecksums, hsc_checksums);

static inline const HscChecksums *hsc_checksums(HscIsa isa)
{
    return HSC_PICK(hsc_checksums, isa);
}

#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
/* A fuzzer sets it, so that forged samples reach the maps and the files behind a codec. */
extern bool hsc_trusts_samples;
#else
static const bool hsc_trusts_samples = false;
#endif
