/* What an encoder and a decoder both keep of a key unit's map of values, and its arithmetic. */
#pragma once

#include "maps/lists.h"
#include "maps/plan.h"

/* Marks an *exception* among the indexes: a sample whose bits the map block has. */
#define HSC_NO_INDEX UINT16_MAX
#define HSC_MAX_SHIFT 32
#define HSC_MAX_BASE (INT64_C(1) << 51)
#define HSC_MAX_TABLE_KEYS (1 << 20) /* in all groups */

typedef struct {
    double gain; /* 0 if there is no lattice */
    double offset;
    bool rounds_product; /* to single precision, before the offset is added */
} HscLattice;

/* The map of all bands, or of one. */
typedef struct {
    /* Linear: an index, with `shift` raw bits below it, plus `base`, is the count.
     * Fixed point: `base` is the index of 0, and `shift` the exponent field of the index after it.
     */
    HscLattice lattice;
    int64_t base;
    uint32_t shift;
    HscBuffer table; /* keys, in order */
} HscValueGroup;

/* The lists that describe runs of exceptions. An echo is the same run in the next row. */
enum {
    HSC_EXCEPTION_GAPS,
    HSC_EXCEPTION_LENGTHS,
    HSC_EXCEPTION_ECHOES,
    HSC_EXCEPTION_BITS,
    HSC_EXCEPTION_LISTS
};

/* How a group's results of a linear map are corrected to the samples. */
typedef enum {
    HSC_UNCORRECTED,
    HSC_CORRECTED_ONCE, /* where an index is new to its group's memory */
    HSC_CORRECTED_EACH,
} HscCorrectionMode;

/* What a packet's corrections start with. */
enum {
    HSC_NO_CORRECTIONS,
    HSC_SLOTS_KEPT,
    HSC_SLOTS_EMPTIED
};

typedef struct {
    HscMapPlan plan;
    HscSampleType type;
    bool has_no_data; /* which rounding must not make of a float */
    double no_data;
    HscValueGroup *groups;
    uint32_t group_count;
    size_t table_keys;
    /* Each group remembers corrections in so many slots. A slot has the rest of an index, plus 1,
     * and below it the correction's code. NULL while there are none. */
    uint32_t *slots;
    unsigned slot_bits;
} HscValues;

/* Starts them anew, for samples of this scene once they are arranged. False without memory. */
bool hsc_values_reset(HscValues *values, const HscMapPlan *plan, const HscScene *scene);
void hsc_values_clear(HscValues *values);

static inline uint32_t hsc_group_of(const HscValues *values, size_t row)
{
    return values->group_count > 1 ? row % values->group_count : 0;
}

/* Rows that may be taken as one, as they follow each other in memory and share their group. */
static inline size_t hsc_rows_at_a_time(const HscValues *values, const HscCube *cube)
{
    bool are_one =
        values->group_count == 1 && cube->padding == 0 && cube->layout.interleave == HSC_BIL;
    return are_one ? cube->layout.bands : 1;
}

/* False without memory. */
bool hsc_values_reserve_slots(HscValues *values);
void hsc_values_forget_corrections(HscValues *values);
void hsc_group_forget_corrections(HscValues *values, uint32_t group);

HSC_INLINE uint32_t *hsc_slot(const HscValues *values, size_t group, uint32_t index)
{
    return values->slots + (group << values->slot_bits) + (index & ((1U << values->slot_bits) - 1));
}

HSC_INLINE uint32_t hsc_slot_tag(const HscValues *values, uint32_t index)
{
    return (index >> values->slot_bits) + 1;
}

/* Merges keys that are in order into a group's table. False if it is then too large, or without
 * memory, which fails the table. */
bool hsc_table_insert(HscValues *values, HscValueGroup *group, const int64_t *keys, size_t count);

void hsc_group_write(const HscValues *values, const HscValueGroup *group, HscBuffer *out);
void hsc_group_read(const HscValues *values, HscValueGroup *group, HscCursor *in);

HSC_INLINE int64_t hsc_linear_key(HscLattice lattice, double count, HscSampleType type)
{
    double product = count * lattice.gain;
    return hsc_key_of_value(
        (hsc_is_single(type) && lattice.rounds_product ? (float)product : product) + lattice.offset,
        type);
}

/* Where rounding would make a no-data value, the next float above stands in. */
HSC_INLINE int64_t hsc_avoid_no_data(int64_t key, double no_data, HscSampleType type)
{
    return hsc_value_of_key(key, type) == no_data ? (key == -1 ? 1 : key + 1) : key;
}

HSC_INLINE unsigned hsc_fraction_bits(HscSampleType type)
{
    return hsc_is_single(type) ? 23 : 52;
}

HSC_INLINE unsigned hsc_sign_bit(HscSampleType type)
{
    return hsc_is_single(type) ? 31 : 63;
}

/* In fixed point: how many of a float's bits an index at this distance from 0's leaves out. */
HSC_INLINE unsigned hsc_rest_bits(uint32_t distance, HscSampleType type)
{
    return distance > 1 ? hsc_fraction_bits(type) + 1 - hsc_bit_length(distance - 1)
                        : distance * hsc_sign_bit(type);
}

/* Of the samples in the order of their memory. */
uint32_t hsc_cube_checksum(const HscCube *cube, HscIsa isa);
