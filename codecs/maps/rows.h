/* The loops that swap a row of samples for indexes, and back. They are compiled for each
 * instruction set from one source. */
#pragma once

#include "maps/values.h"

/* Finds a table's rank of a key. A slot whose rank is HSC_NO_INDEX is empty. */
typedef struct {
    int64_t key;
    uint32_t group;
    uint32_t rank;
} HscRankSlot;

typedef struct {
    HscRankSlot *slots;
    unsigned bits;
} HscRanks;

HSC_INLINE HscRankSlot *hsc_find_rank(HscRanks ranks, uint32_t group, int64_t key)
{
    const uint64_t multiplier = UINT64_C(0x9e3779b97f4a7c15);
    size_t at = ((uint64_t)key * multiplier + group) * multiplier >> (64 - ranks.bits);
    while (ranks.slots[at].rank != HSC_NO_INDEX &&
           (ranks.slots[at].key != key || ranks.slots[at].group != group))
        at = (at + 1) & (((size_t)1 << ranks.bits) - 1);
    return &ranks.slots[at];
}

typedef struct {
    const HscValues *values;
    uint32_t group;
    uint8_t *samples;
    size_t stride;
    size_t width;
    uint16_t *indexes;
    bool is_continuation; /* of samples that are one row to an encoder, and lie just before */
} HscMapRow;

/* An encoder's, through a packet. */
typedef struct {
    int64_t specials[2]; /* keys that are always exceptions, as all are that are not finite */
    double bound;        /* of the row's group, if it is rounded */
    int64_t lowest;      /* the range of keys that rounding keeps to */
    int64_t highest;
    HscRanks ranks;
    uint16_t *corrections; /* for the row, as codes */
    size_t corrected;      /* samples whose correction is not 0 */
    size_t costly;         /* floats that fixed point does not suit */
    SpectralBitWriter raw;
} HscRowMapping;

/* A decoder's, through a packet. */
typedef struct {
    HscRawBits raw;
    HscCorrectionMode mode;
    const uint16_t *corrections;
    size_t correction_count;
    size_t corrections_used; /* may pass their count */
} HscRowRestoring;

HSC_INLINE uint16_t hsc_next_correction(HscRowRestoring *restoring)
{
    size_t at = restoring->corrections_used++;
    return at < restoring->correction_count ? restoring->corrections[at] : 0;
}

HSC_INLINE uint16_t hsc_remembered_correction(const HscMapRow *row, HscRowRestoring *restoring,
                                              uint16_t index)
{
    uint32_t *slot = hsc_slot(row->values, row->group, index);
    uint32_t tag = hsc_slot_tag(row->values, index);
    if (*slot >> 16 != tag)
        *slot = tag << 16 | hsc_next_correction(restoring);
    return (uint16_t)*slot;
}

typedef struct {
    /* Exceptions get HSC_NO_INDEX. Returns whether there are any. */
    bool (*map)(const HscMapRow *row, HscRowMapping *mapping);
    /* Exceptions have that index, and get any value. */
    void (*restore)(const HscMapRow *row, HscRowRestoring *restoring);
} HscMapRowFunctions;

HSC_DECLARE_FOR_EACH_ISA(HscMapRowFunctions, hsc_map_rows);
