/* Vectors of 32-bit lanes, for the sources that are compiled once for each instruction set.
 *
 * Arithmetic uses C's operators, and wraps. Each instruction set's header adds what operators
 * cannot say:
 *
 *   VEC_LANES, Vec, Mask
 *   vec_less, vec_equal, mask_and, mask_any
 *   mask_but(a, b)                               a and not b
 *   vec_select(mask, a, b), vec_min, vec_max, vec_abs
 *   vec_load_s16, vec_store_16                   16-bit words in memory; the store truncates
 *   vec_shift_in(v, p)                           *p, then all lanes of v but the last
 *   vec_scale_small(v, factor)                   (v * factor) >> 16, for both from 0 to 32767
 *   vec_multiply_even(a, b)                      the even lanes' signed products, in 64 bits
 *   vec_to_doubles, vec_of_doubles               between VecFloat and its two halves as doubles
 *   vec_read_words(mask, &p)                     the next word for each set lane, 0 for the others
 *   vec_prepend_words(mask, v, &p)               puts the set lanes' low words before p, in order
 *
 * The last two may touch VEC_LANES words from or before p. These take a lane as a pair of signed
 * 16-bit numbers, which halves the work where values are small enough:
 *
 *   pairs_make(a, b)                             saturates; a is the low half
 *   pairs_dot(a, b)                              the sum of both products, in 32 bits
 *   pairs_add_product(sum, a, b)                 sum + ((a * b + 2^14) >> 15), saturated
 *   pairs_peak(peak, v)                          max(peak, |v|), unsigned
 */
#pragma once

#include <string.h>

#include "base/cpu.h"

#if defined(__AVX512F__)
#define VEC_LANES 16
#elif defined(__AVX2__)
#define VEC_LANES 8
#else
#define VEC_LANES 4
#endif

typedef int32_t Vec __attribute__((vector_size(4 * VEC_LANES)));
typedef uint32_t VecUnsigned __attribute__((vector_size(4 * VEC_LANES)));
typedef uint64_t VecHalves __attribute__((vector_size(4 * VEC_LANES)));
typedef float VecFloat __attribute__((vector_size(4 * VEC_LANES)));

#if defined(__AVX512F__)
#include "simd/avx512.h"
#elif defined(__AVX2__)
#include "simd/avx2.h"
#else
#include "simd/neon.h"
#endif

HSC_INLINE Vec vec_all(int32_t value)
{
    return (Vec){0} + value;
}

HSC_INLINE Vec vec_load(const int32_t *from)
{
    Vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

HSC_INLINE void vec_store(int32_t *to, Vec v)
{
    memcpy(to, &v, sizeof v);
}

HSC_INLINE Vec vec_keep(Mask mask, Vec v)
{
    return vec_select(mask, v, vec_all(0));
}

HSC_INLINE Vec vec_clip(Vec v, int32_t low, int32_t high)
{
    return vec_min(vec_max(v, vec_all(low)), vec_all(high));
}

/* `negative` is -1 in the lanes to negate, and 0 in the others. */
HSC_INLINE Vec vec_negate_if(Vec v, Vec negative)
{
    return (v ^ negative) - negative;
}

/* floor(log2(v)) for v below 2^24, and -127 for 0. */
HSC_INLINE Vec vec_log2(Vec v)
{
    return ((Vec) __builtin_convertvector(v, VecFloat) >> 23) - 127;
}

/* floor(log2(a / b)) for values from 1 to 2^24. Such floats are exact, whatever the rounding
 * mode, and subtracting their bits compares the mantissas by the borrow. */
HSC_INLINE Vec vec_log2_ratio(Vec a, Vec b)
{
    return ((Vec) __builtin_convertvector(a, VecFloat) -
            (Vec) __builtin_convertvector(b, VecFloat)) >>
           23;
}

/* Exact for a dividend below 2^19, in every rounding mode: the added half keeps the quotient
 * further from a whole number than the two roundings can move it. */
HSC_INLINE Vec vec_divide(Vec dividend, VecFloat reciprocal)
{
    return __builtin_convertvector(
        (__builtin_convertvector(dividend, VecFloat) + 0.5F) * reciprocal, Vec);
}

/* 64 bits for each lane. */
typedef struct {
    VecHalves even, odd;
} VecWide;

HSC_INLINE VecWide wide_product(Vec a, Vec b)
{
    return (VecWide){vec_multiply_even(a, b),
                     vec_multiply_even((Vec)((VecHalves)a >> 32), (Vec)((VecHalves)b >> 32))};
}

HSC_INLINE VecWide wide_sum(VecWide a, VecWide b)
{
    return (VecWide){a.even + b.even, a.odd + b.odd};
}

HSC_INLINE Vec wide_low(VecWide v)
{
    return (Vec)((v.even & UINT32_MAX) | v.odd << 32);
}

HSC_INLINE Vec wide_high(VecWide v)
{
    return (Vec)(v.even >> 32 | (v.odd & ~(uint64_t)UINT32_MAX));
}
