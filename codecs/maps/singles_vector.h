/* rows.c's loops for little-endian single floats, in vectors. Each does the plain samples from
 * column `x` on, and returns the column where it met one that rows.c must do. */
#pragma once

#include "maps/rows.h"
#include "simd/vector.h"

typedef uint32_t Unsigned __attribute__((vector_size(sizeof(Vec))));

#define SIGN INT32_MIN
#define FRACTION 23
#define FIXED_BATCH 256 /* samples whose raw bits are moved in a loop of their own */

HSC_INLINE Vec load_singles(const HscMapRow *row, size_t x)
{
    int32_t lanes[VEC_LANES];
    if (row->stride == sizeof *lanes)
        return vec_load((const void *)(row->samples + x * sizeof *lanes));
    for (size_t i = 0; i < VEC_LANES; i++)
        memcpy(&lanes[i], row->samples + (x + i) * row->stride, sizeof *lanes);
    return vec_load(lanes);
}

HSC_INLINE void store_singles(const HscMapRow *row, size_t x, Vec bits)
{
    int32_t lanes[VEC_LANES];
    if (row->stride == sizeof *lanes) {
        memcpy(row->samples + x * sizeof *lanes, &bits, sizeof bits);
        return;
    }
    vec_store(lanes, bits);
    for (size_t i = 0; i < VEC_LANES; i++)
        memcpy(row->samples + (x + i) * row->stride, &lanes[i], sizeof *lanes);
}

HSC_INLINE Vec load_indexes(const uint16_t *from)
{
    return vec_load_s16((const int16_t *)from) & UINT16_MAX;
}

/* Between bits and keys. */
HSC_INLINE Vec turn(Vec bits)
{
    return bits ^ (Vec)((Unsigned)(bits >> 31) >> 1);
}

HSC_INLINE bool any_set(Vec lanes)
{
    return mask_any(vec_less(lanes, vec_all(0)));
}

/* No key gives that of a NaN, which is special anyway. */
HSC_INLINE Vec is_special(Vec key, const HscRowMapping *mapping)
{
    return (key == (int32_t)HSC_MAX(mapping->specials[0], INT32_MIN)) |
           (key == (int32_t)HSC_MAX(mapping->specials[1], INT32_MIN));
}

HSC_INLINE VecFloat lattice_values(HscLattice lattice, VecFloat counts)
{
    VecDoubles product = vec_to_doubles(counts);
    product = (VecDoubles){product.low * lattice.gain, product.high * lattice.gain};
    if (lattice.rounds_product)
        product = vec_to_doubles(vec_of_doubles(product));
    return vec_of_doubles(
        (VecDoubles){product.low + lattice.offset, product.high + lattice.offset});
}

HSC_INLINE VecFloat nearest_counts(double offset, double per_gain, VecFloat values)
{
    const double rounder = 0x1.8p52;
    VecDoubles wide = vec_to_doubles(values);
    return vec_of_doubles((VecDoubles){(wide.low - offset) * per_gain + rounder - rounder,
                                       (wide.high - offset) * per_gain + rounder - rounder});
}

/* Whether single floats hold all its counts. */
HSC_INLINE bool has_small_counts(const HscValueGroup *group)
{
    return group->shift == 0 && group->base > -(1 << 22) && group->base < 1 << 22;
}

HSC_INLINE size_t map_singles_linearly(const HscMapRow *row, size_t x, HscRowMapping *mapping,
                                       double bound, double no_data, bool is_rounded)
{
    const HscValueGroup group = row->values->groups[row->group];
    const double per_gain = 1 / group.lattice.gain;
    const float sure_bound = bound > 0x1p-120 ? (float)HSC_MIN(bound * (1 - 0x1p-20), 0x1p127) : -1;
    Vec corrected = vec_all(0);
    for (; has_small_counts(&group) && x + VEC_LANES <= row->width; x += VEC_LANES) {
        Vec bits = load_singles(row, x);
        VecFloat count = nearest_counts(group.lattice.offset, per_gain, (VecFloat)bits);
        Vec is_inside = (count >= (float)group.base) & (count < (float)(group.base + HSC_NO_INDEX));
        Vec counts = __builtin_convertvector((VecFloat)((Vec)count & is_inside), Vec);
        VecFloat restored = lattice_values(group.lattice, count);
        Vec is_near = (VecFloat)((Vec)(restored - (VecFloat)bits) & ~SIGN) <= sure_bound;
        Vec change = turn(bits) - turn((Vec)restored);
        Vec correction = (change + change) ^ change >> 31;
        Vec is_odd = is_rounded ? restored == (float)no_data : (Unsigned)correction > UINT16_MAX;
        if (any_set(~(is_inside & is_near) | is_odd | is_special(turn(bits), mapping)))
            break;
        vec_store_16((int16_t *)row->indexes + x, counts - (int32_t)group.base);
        if (!is_rounded) {
            vec_store_16((int16_t *)mapping->corrections + x, correction);
            corrected -= correction != 0;
        }
    }
    for (size_t i = 0; i < VEC_LANES; i++)
        mapping->corrected += corrected[i];
    return x;
}

HSC_INLINE size_t restore_singles_linearly(const HscMapRow *row, size_t x,
                                           HscRowRestoring *restoring)
{
    const HscValues *values = row->values;
    const HscValueGroup group = values->groups[row->group];
    const float no_data = values->has_no_data ? (float)values->no_data : NAN;
    for (; has_small_counts(&group) && x + VEC_LANES <= row->width; x += VEC_LANES) {
        Vec indexes = load_indexes(row->indexes + x);
        VecFloat restored = lattice_values(
            group.lattice, __builtin_convertvector(indexes + (int32_t)group.base, VecFloat));
        if (any_set((indexes == HSC_NO_INDEX) | (restored == no_data)))
            break;
        Vec codes = vec_all(0);
        if (restoring->mode == HSC_CORRECTED_EACH) {
            if (restoring->corrections_used + VEC_LANES > restoring->correction_count)
                break;
            codes = load_indexes(restoring->corrections + restoring->corrections_used);
            restoring->corrections_used += VEC_LANES;
        } else if (restoring->mode == HSC_CORRECTED_ONCE) {
            uint16_t each[VEC_LANES];
            for (size_t i = 0; i < VEC_LANES; i++)
                each[i] = hsc_remembered_correction(row, restoring, row->indexes[x + i]);
            codes = load_indexes(each);
        }
        store_singles(row, x, turn(turn((Vec)restored) + (codes >> 1 ^ -(codes & 1))));
    }
    return x;
}

HSC_INLINE size_t map_singles_to_fixed_point(const HscMapRow *row, size_t x, HscRowMapping *mapping)
{
    const HscValueGroup *group = &row->values->groups[row->group];
    const int32_t base = (int32_t)group->base;
    const int32_t exponent = (int32_t)group->shift;
    uint32_t rests[FIXED_BATCH];
    uint32_t lengths[FIXED_BATCH];
    size_t count = 0;
    for (; count < FIXED_BATCH && x + VEC_LANES <= row->width; x += VEC_LANES, count += VEC_LANES) {
        Vec bits = load_singles(row, x);
        Vec above = ((bits & ~SIGN) >> FRACTION) - exponent;
        Vec is_zero = bits == 0;
        Vec length = (FRACTION - vec_clip(above, 0, 20)) & ~is_zero;
        Vec distance =
            (1 + (((bits & ((1 << FRACTION) - 1)) | 1 << FRACTION) >> length)) & ~is_zero;
        Vec index = base + ((distance ^ bits >> 31) - (bits >> 31));
        Vec is_costly = (above | (bits == load_singles(row, x - 1))) & ~is_zero;
        if (any_set(is_costly | ((Unsigned)index >= HSC_NO_INDEX) |
                    is_special(turn(bits), mapping)))
            break;
        vec_store_16((int16_t *)row->indexes + x, index);
        vec_store((int32_t *)rests + count, bits & ((vec_all(1) << length) - 1));
        vec_store((int32_t *)lengths + count, length);
    }
    /* All of a vector's loads come before its stores, whose addresses they would wait for. */
    for (size_t first = 0; first < count; first += VEC_LANES) {
        uint64_t fields[VEC_LANES / 2];
        size_t sizes[VEC_LANES / 2];
        HSC_UNROLL
        for (size_t i = 0, at = first; i < VEC_LANES / 2; i++, at += 2) {
            fields[i] = rests[at] | (uint64_t)rests[at + 1] << lengths[at];
            sizes[i] = lengths[at] + lengths[at + 1];
        }
        HSC_UNROLL
        for (size_t i = 0; i < VEC_LANES / 2; i++)
            spectral_put_bits(&mapping->raw, fields[i], sizes[i]);
    }
    return x;
}

HSC_INLINE size_t restore_singles_from_fixed_point(const HscMapRow *row, size_t x,
                                                   HscRowRestoring *restoring)
{
    const HscValueGroup *group = &row->values->groups[row->group];
    const int32_t base = (int32_t)group->base;
    const int32_t exponent = (int32_t)group->shift;
    HscRawBits *raw = &restoring->raw;
    uint32_t tops[FIXED_BATCH];
    uint32_t lengths[FIXED_BATCH];
    size_t count = 0;
    bool has_bits = raw->at / 8 + FIXED_BATCH * sizeof *tops <= raw->size && exponent < 255 - 16;
    for (; has_bits && count < FIXED_BATCH && x + count + VEC_LANES <= row->width;
         count += VEC_LANES) {
        Vec indexes = load_indexes(row->indexes + x + count);
        Vec place = indexes - base;
        Vec distance = vec_abs(place);
        if (any_set((indexes == HSC_NO_INDEX) | (distance == 1)))
            break;
        /* As a float, the distance has the sample's upper bits already. */
        Vec upper = (Vec) __builtin_convertvector(distance - 1, VecFloat) - (127 << FRACTION);
        Vec is_used = distance != 0;
        vec_store((int32_t *)tops + count,
                  ((upper + (exponent << FRACTION)) | (place & SIGN)) & is_used);
        vec_store((int32_t *)lengths + count, (FRACTION - (upper >> FRACTION)) & is_used);
    }
    size_t at = raw->at;
    HSC_UNROLL_BY(4)
    for (size_t i = 0; i < count; i++, x++) {
        uint32_t bits = 0;
        memcpy(&bits, raw->bytes + at / 8, sizeof bits);
        bits = (bits >> at % 8 & ((1U << lengths[i]) - 1)) | tops[i];
        at += lengths[i];
        memcpy(row->samples + x * row->stride, &bits, sizeof bits);
    }
    raw->at = at;
    return x;
}
