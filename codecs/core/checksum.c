/* Compiled for plain C and for each instruction set: xxHash picks its code by compiler flags. */
#include "core/checksum.h"

#define XXH_INLINE_ALL
#define XXH_NO_PREFETCH /* rows are short, and in the cache */
#include <xxhash.h>

static uint64_t hash_bytes(const void *data, size_t size)
{
    return XXH3_64bits(data, size);
}

static uint64_t hash_plane(uint64_t sum, const HscShape *shape, const HscPlane *plane)
{
    const uint64_t odd_multiplier = UINT64_C(0x9e3779b97f4a7c15);
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < shape->bands; band++)
            sum = sum * odd_multiplier +
                  hash_bytes(hsc_plane_row(plane, line, band), shape->width * sizeof(uint16_t));
    }
    return sum;
}

const HscChecksums HSC_FOR_ISA(hsc_checksums) = {hash_bytes, hash_plane};
