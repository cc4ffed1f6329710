/* The AVX2 part of vector.h. */
#pragma once

#include <immintrin.h>

#include "simd/shuffles.h"

typedef Vec Mask;

HSC_INLINE Mask vec_less(Vec a, Vec b)
{
    return (Mask)_mm256_cmpgt_epi32((__m256i)b, (__m256i)a);
}

HSC_INLINE Mask vec_equal(Vec a, Vec b)
{
    return a == b;
}

HSC_INLINE Mask mask_and(Mask a, Mask b)
{
    return a & b;
}

HSC_INLINE Mask mask_but(Mask a, Mask b)
{
    return a & ~b;
}

HSC_INLINE Vec vec_select(Mask mask, Vec a, Vec b)
{
    return (mask & a) | (~mask & b);
}

HSC_INLINE Vec vec_min(Vec a, Vec b)
{
    return (Vec)_mm256_min_epi32((__m256i)a, (__m256i)b);
}

HSC_INLINE Vec vec_max(Vec a, Vec b)
{
    return (Vec)_mm256_max_epi32((__m256i)a, (__m256i)b);
}

HSC_INLINE Vec vec_abs(Vec v)
{
    return (Vec)_mm256_abs_epi32((__m256i)v);
}

HSC_INLINE Vec vec_load_s16(const int16_t *from)
{
    return (Vec)_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)from));
}

HSC_INLINE __m128i vec_low_words(Vec v)
{
    __m256i low = (__m256i)(v & 0xffff);
    return _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256(low, 1));
}

HSC_INLINE void vec_store_16(int16_t *to, Vec v)
{
    _mm_storeu_si128((void *)to, vec_low_words(v));
}

HSC_INLINE Vec vec_shift_in(Vec v, const int32_t *first)
{
    /* A decoder waits for this, and a permute across the halves takes AMD's cores eight cycles. */
    __m256i before =
        _mm256_inserti128_si256(_mm256_set1_epi32(*first), _mm256_castsi256_si128((__m256i)v), 1);
    return (Vec)_mm256_alignr_epi8((__m256i)v, before, 12);
}

HSC_INLINE bool mask_any(Mask mask)
{
    return _mm256_movemask_ps((__m256)mask) != 0;
}

HSC_INLINE Vec vec_scale_small(Vec v, int16_t factor)
{
    return (Vec)_mm256_mulhi_epi16((__m256i)v, _mm256_set1_epi32(factor));
}

HSC_INLINE VecHalves vec_multiply_even(Vec a, Vec b)
{
    return (VecHalves)_mm256_mul_epi32((__m256i)a, (__m256i)b);
}

HSC_INLINE Vec pairs_make(Vec a, Vec b)
{
    __m128i order = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    return (Vec)_mm256_shuffle_epi8(_mm256_packs_epi32((__m256i)a, (__m256i)b),
                                    _mm256_broadcastsi128_si256(order));
}

HSC_INLINE Vec pairs_dot(Vec a, Vec b)
{
    return (Vec)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}

HSC_INLINE Vec pairs_add_product(Vec sum, Vec a, Vec b)
{
    return (Vec)_mm256_adds_epi16((__m256i)sum, _mm256_mulhrs_epi16((__m256i)a, (__m256i)b));
}

HSC_INLINE Vec pairs_peak(Vec peak, Vec v)
{
    return (Vec)_mm256_max_epu16((__m256i)peak, _mm256_abs_epi16((__m256i)v));
}

HSC_INLINE Vec vec_read_words(Mask mask, const uint8_t **words)
{
    size_t bits = (unsigned)_mm256_movemask_ps((__m256)mask);
    __m256i next = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)*words));
    *words += 2 * _mm_popcnt_u64(bits);
    return (Vec)_mm256_shuffle_epi8(
        next, _mm256_load_si256((const void *)hsc_shuffles.spread_wide[bits]));
}

HSC_INLINE void vec_prepend_words(Mask mask, Vec v, uint8_t **words)
{
    size_t bits = (unsigned)_mm256_movemask_ps((__m256)mask);
    __m128i order = _mm_load_si128((const void *)hsc_shuffles.pack_high[bits]);
    _mm_storeu_si128((void *)(*words - 16), _mm_shuffle_epi8(vec_low_words(v), order));
    *words -= 2 * _mm_popcnt_u64(bits);
}

typedef struct {
    __m256d low, high;
} VecDoubles;

HSC_INLINE VecDoubles vec_to_doubles(VecFloat v)
{
    return (VecDoubles){_mm256_cvtps_pd(_mm256_castps256_ps128(v)),
                        _mm256_cvtps_pd(_mm256_extractf128_ps(v, 1))};
}

HSC_INLINE VecFloat vec_of_doubles(VecDoubles v)
{
    return _mm256_set_m128(_mm256_cvtpd_ps(v.high), _mm256_cvtpd_ps(v.low));
}
