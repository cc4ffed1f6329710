/* The vector part of numbers.h. */
#pragma once

#include "simd/vector.h"

#define LANES VEC_LANES
#define WIDE_LANES (VEC_LANES / 2)
typedef VecFloat Real;
typedef double Wide __attribute__((vector_size(sizeof(Real))));
typedef Vec Int;
typedef int64_t WideInt __attribute__((vector_size(sizeof(Real))));
typedef Real RealInMemory __attribute__((aligned(4)));
typedef Wide WideInMemory __attribute__((aligned(8)));
typedef Int IntInMemory __attribute__((aligned(4)));

#define LANE_TEST(comparison) (comparison)

#if defined(__AVX512F__)
#define INTRINSIC(name) _mm512_##name
#elif defined(__AVX2__)
#define INTRINSIC(name) _mm256_##name
#endif

LANE_CODE Real real_of(Int value)
{
    return __builtin_convertvector(value, Real);
}

LANE_CODE Int int_load_s16(const int16_t *from)
{
    return vec_load_s16(from);
}

LANE_CODE Int int_of(Real value)
{
    return __builtin_convertvector(value, Int);
}

LANE_CODE Real real_all(float value)
{
    return value - (Real){0};
}

LANE_CODE Wide wide_all(double value)
{
    return value - (Wide){0};
}

LANE_CODE Int int_all(int32_t value)
{
    return vec_all(value);
}

LANE_CODE Mask mask_of(Int mask)
{
#ifdef __AVX512F__
    return _mm512_movepi32_mask((__m512i)mask);
#else
    return (Mask)mask;
#endif
}

LANE_CODE Real real_pick(Int mask, Real a, Real b)
{
#if VEC_LANES == 8
    return _mm256_blendv_ps(b, a, (Real)mask);
#else
    return (Real)((mask & (Int)a) | (~mask & (Int)b));
#endif
}

LANE_CODE Wide wide_pick(WideInt mask, Wide a, Wide b)
{
    return (Wide)((mask & (WideInt)a) | (~mask & (WideInt)b));
}

LANE_CODE Real real_abs(Real value)
{
    return (Real)((Int)value & INT32_MAX);
}

#ifdef INTRINSIC
#define real_min(a, b) ((Real)INTRINSIC(min_ps)(a, b))
#define real_max(a, b) ((Real)INTRINSIC(max_ps)(a, b))
#define real_floor(value) ((Real)INTRINSIC(floor_ps)(value))
#define real_sqrt(value) ((Real)INTRINSIC(sqrt_ps)(value))
#define real_fma(a, b, c) ((Real)INTRINSIC(fmadd_ps)(a, b, c))
#define wide_fma(a, b, c) ((Wide)INTRINSIC(fmadd_pd)(a, b, c))
#else
/* NEON's own minimum and maximum pass on what is no number. */
LANE_CODE Real real_min(Real a, Real b)
{
    return real_pick(a < b, a, b);
}

LANE_CODE Real real_max(Real a, Real b)
{
    return real_pick(a > b, a, b);
}

#define real_floor(value) ((Real)vrndmq_f32(value))
#define real_sqrt(value) ((Real)vsqrtq_f32(value))
#define real_fma(a, b, c) ((Real)vfmaq_f32(c, a, b))
#define wide_fma(a, b, c) ((Wide)vfmaq_f64(c, a, b))
#endif

LANE_CODE Real real_gather(const float *table, Int index)
{
    Real values = {0};
    HSC_UNROLL
    for (int i = 0; i < LANES; i++)
        values[i] = table[index[i]];
    return values;
}

LANE_CODE bool lanes_any(Int mask)
{
    return mask_any(mask_of(mask));
}

LANE_CODE Int lane_numbers(size_t lane)
{
    static const int32_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return vec_load(numbers) + (int32_t)lane;
}

LANE_CODE Wide wide_numbers(size_t lane)
{
    static const double numbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return *(const WideInMemory *)numbers + (double)lane;
}

LANE_CODE Int lanes_read_words(Int mask, const uint8_t **words)
{
    return vec_read_words(mask_of(mask), words);
}

LANE_CODE void lanes_prepend_words(Int mask, Int value, uint8_t **words)
{
    vec_prepend_words(mask_of(mask), value, words);
}

LANE_CODE void lanes_append_words(Int mask, Int value, uint8_t **words)
{
    if (!lanes_any(mask))
        return;
    for (int i = 0; i < LANES; i++) {
        if (mask[i]) {
            uint16_t word = (uint16_t)value[i];
            memcpy(*words, &word, sizeof word);
            *words += sizeof word;
        }
    }
}
