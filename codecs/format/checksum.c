/* Compiled for plain C and for each instruction set: xxHash picks its code by compiler flags. */
#include "format/checksum.h"

#include <assert.h>

#include "format/chunk.h"

#ifdef HSC_LACKS_XXHASH_HEADER /* see meson.build. Only the kernels need the table */
uint64_t XXH3_64bits(const void *data, size_t size);
uint64_t XXH64(const void *data, size_t size, uint64_t seed);
#define XXH3_kSecret NULL
#else
#define XXH_INLINE_ALL
#include <xxhash.h>
_Static_assert(sizeof XXH3_kSecret == HSC_SECRET_BYTES, "the table is XXH3's default one");
#endif

#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION) && !defined(HSC_HAS_VECTORS)
bool hsc_trusts_samples;
#endif

static uint64_t hash_bytes(const void *data, size_t size)
{
    return XXH3_64bits(data, size);
}

static uint64_t hash_plane(uint64_t sum, unsigned version, const HscShape *shape,
                           const HscWordPlane *plane)
{
    size_t size = shape->width * sizeof *plane->words;
    bool takes_xxh3 = hsc_rows_take_xxh3(version, shape->width);
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < shape->bands; band++) {
            const uint16_t *row = hsc_plane_row(plane, line, band);
            assert(row);
            hsc_fetch_ahead(plane, row, shape->width);
            sum = sum * HSC_CHECKSUM_MULTIPLIER +
                  (takes_xxh3 ? XXH3_64bits(row, size) : XXH64(row, size, 0));
        }
    }
    return sum;
}

const HscChecksums HSC_FOR_ISA(hsc_checksums) = {hash_bytes, hash_plane, XXH3_kSecret};
