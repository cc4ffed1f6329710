#include "maps/rows.h"

/* In a loop over a row: lets vectors do what they can, and ends it if that was all. They are tried
 * again after the samples of the vector that stopped them. */
#ifdef HSC_HAS_VECTORS
#include "maps/singles_vector.h"

#define TRY_VECTORS(x, resume, call)                                                               \
    if (type.kind == HSC_FLOAT && type.bytes == 4 && !type.is_big_endian && (x) >= (resume)) {     \
        for (size_t before = SIZE_MAX; (x) != before; (x) = (call))                                \
            before = (x);                                                                          \
        if ((x) == row->width)                                                                     \
            break;                                                                                 \
        (resume) = (x) + VEC_LANES;                                                                \
    }
#else
#define TRY_VECTORS(x, resume, call) (void)(resume)
#endif

HSC_INLINE bool is_ordinary(int64_t key, const HscRowMapping *mapping, HscSampleType type)
{
    return hsc_key_is_finite(key, type) && key != mapping->specials[0] &&
           key != mapping->specials[1];
}

/* ---- To indexes ---- */

HSC_INLINE void map_linearly(const HscMapRow *row, HscRowMapping *mapping, bool is_rounded,
                             HscSampleType type)
{
    const HscValues *values = row->values;
    const HscValueGroup group = values->groups[row->group];
    const double per_gain = 1 / group.lattice.gain;
    const double first = (double)group.base;
    const double end = (double)(group.base + ((int64_t)HSC_NO_INDEX << group.shift));
    const double no_data = values->has_no_data ? values->no_data : NAN;
    /* Farther from the lattice, a float does not belong to it. */
    const double bound = is_rounded               ? mapping->bound
                         : type.kind == HSC_FLOAT ? group.lattice.gain / 4
                                                  : INFINITY;
    for (size_t x = 0, resume = 0; x < row->width; x++) {
        TRY_VECTORS(x, resume, map_singles_linearly(row, x, mapping, bound, no_data, is_rounded));
        int64_t key = hsc_load_key(row->samples + x * row->stride, type);
        double value = hsc_value_of_key(key, type);
        /* Never -0, which a decoder's count cannot be. */
        double count = rint((value - group.lattice.offset) * per_gain) + 0.0;
        int64_t restored = hsc_linear_key(group.lattice, count, type);
        uint64_t correction = hsc_fold((int64_t)((uint64_t)key - restored));
        if (is_rounded && type.kind == HSC_FLOAT)
            restored = hsc_avoid_no_data(restored, no_data, type);
        bool fits = is_ordinary(key, mapping, type) && count >= first && count < end &&
                    fabs(hsc_value_of_key(restored, type) - value) <= bound;
        fits = fits && (bound > 0 || restored == key); /* the two zeros differ */
        if (is_rounded && type.kind != HSC_FLOAT)
            fits = fits && is_ordinary(restored, mapping, type) &&
                   HSC_MIN(key, restored) >= mapping->lowest &&
                   HSC_MAX(key, restored) <= mapping->highest;
        if (!fits || (!is_rounded && correction > UINT16_MAX)) {
            row->indexes[x] = HSC_NO_INDEX;
            continue;
        }
        uint64_t above = (int64_t)count - group.base;
        row->indexes[x] = above >> group.shift;
        if (group.shift > 0)
            hsc_put_raw_bits(&mapping->raw, above, group.shift);
        if (!is_rounded) {
            mapping->corrections[x] = correction;
            mapping->corrected += correction != 0;
        }
    }
}

/* Tiny values pay for their exponent, and repeats each for their rest. */
HSC_INLINE void map_to_fixed_point(const HscMapRow *row, HscRowMapping *mapping, HscSampleType type)
{
    const HscValueGroup *group = &row->values->groups[row->group];
    const int64_t base = group->base;
    const int64_t exponent = group->shift;
    const unsigned fraction = hsc_fraction_bits(type);
    const uint64_t top = UINT64_C(1) << fraction;
    for (size_t x = 0, resume = 1; x < row->width; x++) {
        TRY_VECTORS(x, resume, map_singles_to_fixed_point(row, x, mapping));
        int64_t key = hsc_load_key(row->samples + x * row->stride, type);
        uint64_t magnitude = key ^ key >> 63;
        int64_t above = (int64_t)(magnitude >> fraction) - exponent;
        int64_t distance =
            above < 0 ? key != 0
                      : 1 + (int64_t)((magnitude % top + top) >> (fraction - HSC_MIN(above, 20)));
        uint64_t index = base + (key < 0 ? -distance : distance);
        if (index >= HSC_NO_INDEX || !is_ordinary(key, mapping, type)) {
            row->indexes[x] = HSC_NO_INDEX;
            continue;
        }
        row->indexes[x] = index;
        hsc_put_raw_bits(&mapping->raw, magnitude,
                         above < 0 ? distance * hsc_sign_bit(type) : fraction - above);
        bool repeats = (x > 0 || row->is_continuation) && key != 0 &&
                       key == hsc_load_key(row->samples + x * row->stride - row->stride, type);
        mapping->costly += distance == 1 ? 1 : repeats ? 4 : 0;
    }
}

HSC_INLINE void map_to_ranks(const HscMapRow *row, const HscRowMapping *mapping, HscSampleType type)
{
    for (size_t x = 0; x < row->width; x++) {
        int64_t key = hsc_load_key(row->samples + x * row->stride, type);
        row->indexes[x] = is_ordinary(key, mapping, type)
                              ? hsc_find_rank(mapping->ranks, row->group, key)->rank
                              : HSC_NO_INDEX;
    }
}

HSC_INLINE void map_as(const HscMapRow *row, HscRowMapping *mapping, HscSampleType type)
{
    const HscMapPlan *plan = &row->values->plan;
    if (plan->values == HSC_VALUES_TABLE)
        map_to_ranks(row, mapping, type);
    else if (plan->values == HSC_VALUES_FIXED_POINT && type.kind == HSC_FLOAT)
        map_to_fixed_point(row, mapping, type);
    else if (plan->is_rounded)
        map_linearly(row, mapping, true, type);
    else
        map_linearly(row, mapping, false, type);
}

/* The copies are so that no store can alias them. */
static bool map(const HscMapRow *shared_row, HscRowMapping *shared)
{
    const HscMapRow row = *shared_row;
    HscRowMapping mapping = *shared;
    const HscSampleType type = row.values->type;
    HSC_FOR_SAMPLE_TYPE(type, map_as, &row, &mapping);
    *shared = mapping;
    uint16_t highest = 0;
    for (size_t x = 0; x < row.width; x++)
        highest = HSC_MAX(highest, row.indexes[x]);
    return highest == HSC_NO_INDEX;
}

/* ---- Back ---- */

HSC_INLINE void store_key(const HscMapRow *row, size_t x, int64_t key, HscSampleType type)
{
    hsc_store_bits(row->samples + x * row->stride, hsc_bits_of_key(key, type), type);
}

HSC_INLINE void restore_linearly(const HscMapRow *row, HscRowRestoring *restoring,
                                 HscSampleType type)
{
    const HscValues *values = row->values;
    const HscValueGroup group = values->groups[row->group];
    if (!hsc_is_single(type) && group.shift == 0 && restoring->mode == HSC_UNCORRECTED &&
        !values->has_no_data) {
        for (size_t x = 0; x < row->width; x++) /* the usual case, which a compiler vectorises */
            store_key(row, x,
                      hsc_linear_key(group.lattice, row->indexes[x] + (double)group.base, type),
                      type);
        return;
    }
    for (size_t x = 0, resume = 0; x < row->width; x++) {
        TRY_VECTORS(x, resume, restore_singles_linearly(row, x, restoring));
        uint16_t index = row->indexes[x];
        int64_t count = group.base + ((int64_t)index << group.shift);
        if (group.shift > 0 && index != HSC_NO_INDEX)
            count += (int64_t)hsc_get_raw_bits(&restoring->raw, group.shift);
        uint64_t key = hsc_linear_key(group.lattice, (double)count, type);
        if (restoring->mode != HSC_UNCORRECTED && index != HSC_NO_INDEX)
            key += hsc_unfold(restoring->mode == HSC_CORRECTED_EACH
                                  ? hsc_next_correction(restoring)
                                  : hsc_remembered_correction(row, restoring, index));
        store_key(row, x,
                  values->has_no_data ? hsc_avoid_no_data((int64_t)key, values->no_data, type)
                                      : (int64_t)key,
                  type);
    }
}

HSC_INLINE void restore_fixed_point(const HscMapRow *row, HscRowRestoring *restoring,
                                    HscSampleType type)
{
    const HscValueGroup *group = &row->values->groups[row->group];
    const int32_t base = (int32_t)group->base;
    const unsigned fraction = hsc_fraction_bits(type);
    /* The significand's top bit adds one to the exponent. */
    const uint64_t exponent = (uint64_t)group->shift + fraction - 1;
    for (size_t x = 0, resume = 0; x < row->width; x++) {
        TRY_VECTORS(x, resume, restore_singles_from_fixed_point(row, x, restoring));
        int32_t place = row->indexes[x] == HSC_NO_INDEX ? 0 : row->indexes[x] - base;
        uint32_t distance = place < 0 ? -place : place;
        unsigned length = hsc_rest_bits(distance, type);
        uint64_t magnitude = hsc_get_raw_bits(&restoring->raw, length);
        if (distance > 1)
            magnitude += ((exponent - length) << fraction) + ((uint64_t)(distance - 1) << length);
        store_key(row, x, (int64_t)magnitude ^ (place >> 31), type);
    }
}

HSC_INLINE void restore_ranks(const HscMapRow *row, HscSampleType type)
{
    const HscBuffer *table = &row->values->groups[row->group].table;
    const uint64_t *keys = hsc_list_numbers(table);
    const size_t count = hsc_list_count(table);
    for (size_t x = 0; x < row->width; x++)
        store_key(row, x, count > 0 ? (int64_t)keys[HSC_MIN(row->indexes[x], count - 1)] : 0, type);
}

HSC_INLINE void restore_as(const HscMapRow *row, HscRowRestoring *restoring, HscSampleType type)
{
    HscValueKind kind = row->values->plan.values;
    if (kind == HSC_VALUES_TABLE)
        restore_ranks(row, type);
    else if (kind == HSC_VALUES_FIXED_POINT && type.kind == HSC_FLOAT)
        restore_fixed_point(row, restoring, type);
    else
        restore_linearly(row, restoring, type);
}

static void restore(const HscMapRow *shared_row, HscRowRestoring *shared)
{
    const HscMapRow row = *shared_row;
    HscRowRestoring restoring = *shared;
    const HscSampleType type = row.values->type;
    HSC_FOR_SAMPLE_TYPE(type, restore_as, &row, &restoring);
    *shared = restoring;
}

const HscMapRowFunctions HSC_FOR_ISA(hsc_map_rows) = {map, restore};
