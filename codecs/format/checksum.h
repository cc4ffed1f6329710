/* Checksums of packets (XXH3), and of samples (XXH64, which a kernel's thread can do too). */
#pragma once

#include "interface/codec.h"

typedef struct {
    uint64_t (*bytes)(const void *data, size_t size);
    /* Folds each row's hash into `sum`. Row by row, so that tiles need not be contiguous. */
    uint64_t (*plane)(uint64_t sum, const HscShape *shape, const HscWordPlane *plane);
} HscChecksums;

HSC_DECLARE_FOR_EACH_ISA(HscChecksums, hsc_checksums);

static inline const HscChecksums *hsc_checksums(HscIsa isa)
{
    return HSC_PICK(hsc_checksums, isa);
}
