/* Compiled for plain C and for each instruction set: xxHash picks its code by compiler flags. */
#include "format/checksum.h"

#include <assert.h>

#include "format/chunk.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

static uint64_t hash_bytes(const void *data, size_t size)
{
    return XXH3_64bits(data, size);
}

static uint64_t hash_plane(uint64_t sum, const HscShape *shape, const HscWordPlane *plane)
{
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < shape->bands; band++) {
            const uint16_t *row = hsc_plane_row(plane, line, band);
            assert(row);
            sum = sum * HSC_CHECKSUM_MULTIPLIER + XXH64(row, shape->width * sizeof *row, 0);
        }
    }
    return sum;
}

const HscChecksums HSC_FOR_ISA(hsc_checksums) = {hash_bytes, hash_plane};
