/* The value maps of format version 1, which docs/maps.md defines. Later versions have maps/. */
#pragma once

#include <string.h>

#include "base/bytes.h"

typedef enum {
    HSC_MAP_NONE,
    HSC_MAP_LATTICE,     /* 16-bit counts that use few of their values */
    HSC_MAP_MULTIPLES,   /* floats that are integers times a constant */
    HSC_MAP_FIXED_POINT, /* other floats: their upper bits on one scale, and the rest as it is */
} HscMapKind;

typedef struct {
    HscMapKind kind;
    uint64_t step;    /* in 2^-32; or a double's bits; or a float's exponent field */
    uint64_t origin;  /* the value of index 1, in 2^-32; or the index of 0 */
    uint32_t special; /* one value that need not fit, such as no-data. Its index is 0 */
} HscValueMap;

#define HSC_MAP_ESCAPE UINT16_MAX

/* A packet's samples, as runs in memory. */
typedef struct {
    uint8_t *data;
    size_t runs;
    size_t run_stride;
    size_t count; /* in a run */
    HscFormatInfo format;
    uint32_t bands;
    uint32_t band_span; /* samples of one band that lie together; 0 if a run is a band */
} HscRuns;

HscRuns hsc_runs(const HscLayout *layout, HscView view, uint32_t lines);

/* Cameras put counters in their first band, which are on no lattice. */
static inline bool hsc_may_be_counter(const HscRuns *runs, size_t run, size_t index)
{
    return runs->bands >= 8 &&
           (runs->band_span == 0 ? run : index / runs->band_span % runs->bands) == 0;
}

/* A 16-bit sample in the order of its values, or a float's bits. */
HSC_INLINE uint32_t hsc_run_load(const HscRuns *runs, size_t run, size_t index, unsigned bytes)
{
    uint32_t bits = 0;
    memcpy(&bits, runs->data + run * runs->run_stride + index * bytes, bytes);
    bits = runs->format.big_endian ? __builtin_bswap32(bits) >> (32 - 8 * bytes) : bits;
    return bits ^ (runs->format.kind == HSC_SIGNED ? 0x8000 : 0);
}

HSC_INLINE float hsc_float_of_bits(uint32_t bits)
{
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* May pass 65535. */
static inline uint64_t hsc_lattice_value(const HscValueMap *map, uint32_t index)
{
    return index == 0 ? map->special : (map->step * (index - 1) + map->origin) >> 32;
}

/* Writes the indexes to `to`, and appends to `block` what a decoder needs. False if the samples do
 * not fit, or would gain nothing. A lattice needs each value's index in `indexes`, or the escape.
 */
bool hsc_map_apply(const HscValueMap *map, const uint16_t *indexes, const HscRuns *from,
                   const HscRuns *to, HscBuffer *block);
/* In place. False if the block is malformed, or with `verifies` if the result is not the original.
 */
bool hsc_map_undo(HscCursor block, const HscRuns *samples, bool verifies);
