/* The AVX-512 part of vector.h. */
#pragma once

#include <immintrin.h>

typedef __mmask16 Mask;

HSC_INLINE Mask vec_less(Vec a, Vec b)
{
    return _mm512_cmplt_epi32_mask((__m512i)a, (__m512i)b);
}

HSC_INLINE Mask vec_equal(Vec a, Vec b)
{
    return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}

HSC_INLINE Mask mask_and(Mask a, Mask b)
{
    return _kand_mask16(a, b);
}

HSC_INLINE Mask mask_but(Mask a, Mask b)
{
    return _kandn_mask16(b, a);
}

HSC_INLINE Vec vec_select(Mask mask, Vec a, Vec b)
{
    return (Vec)_mm512_mask_blend_epi32(mask, (__m512i)b, (__m512i)a);
}

HSC_INLINE Vec vec_min(Vec a, Vec b)
{
    return (Vec)_mm512_min_epi32((__m512i)a, (__m512i)b);
}

HSC_INLINE Vec vec_max(Vec a, Vec b)
{
    return (Vec)_mm512_max_epi32((__m512i)a, (__m512i)b);
}

HSC_INLINE Vec vec_abs(Vec v)
{
    return (Vec)_mm512_abs_epi32((__m512i)v);
}

HSC_INLINE Vec vec_load_s16(const int16_t *from)
{
    return (Vec)_mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)from));
}

HSC_INLINE void vec_store_16(int16_t *to, Vec v)
{
    _mm256_storeu_si256((void *)to, _mm512_cvtepi32_epi16((__m512i)v));
}

HSC_INLINE Vec vec_shift_in(Vec v, const int32_t *first)
{
    return (Vec)_mm512_alignr_epi32((__m512i)v, _mm512_set1_epi32(*first), 15);
}

HSC_INLINE bool mask_any(Mask mask)
{
    return mask != 0;
}

HSC_INLINE Vec vec_scale_small(Vec v, int16_t factor)
{
    return (Vec)_mm512_mulhi_epi16((__m512i)v, _mm512_set1_epi32(factor));
}

HSC_INLINE VecHalves vec_multiply_even(Vec a, Vec b)
{
    return (VecHalves)_mm512_mul_epi32((__m512i)a, (__m512i)b);
}

HSC_INLINE Vec pairs_make(Vec a, Vec b)
{
    __m128i order = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    return (Vec)_mm512_shuffle_epi8(_mm512_packs_epi32((__m512i)a, (__m512i)b),
                                    _mm512_broadcast_i32x4(order));
}

HSC_INLINE Vec pairs_dot(Vec a, Vec b)
{
    return (Vec)_mm512_madd_epi16((__m512i)a, (__m512i)b);
}

HSC_INLINE Vec pairs_add_product(Vec sum, Vec a, Vec b)
{
    return (Vec)_mm512_adds_epi16((__m512i)sum, _mm512_mulhrs_epi16((__m512i)a, (__m512i)b));
}

HSC_INLINE Vec pairs_peak(Vec peak, Vec v)
{
    return (Vec)_mm512_max_epu16((__m512i)peak, _mm512_abs_epi16((__m512i)v));
}

HSC_INLINE Vec vec_read_words(Mask mask, const uint8_t **words)
{
    __m512i next = _mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)*words));
    *words += 2 * _mm_popcnt_u64(_cvtmask16_u32(mask));
    return (Vec)_mm512_maskz_expand_epi32(mask, next);
}

HSC_INLINE void vec_prepend_words(Mask mask, Vec v, uint8_t **words)
{
    /* Read from `count` on, this moves the first lanes' low words to the end. A masked store would
     * be simpler, but is slower. */
    static const uint16_t to_end[32] __attribute__((aligned(64))) = {
        [16] = 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    size_t count = _mm_popcnt_u64(_cvtmask16_u32(mask));
    __m512i order = _mm512_zextsi256_si512(_mm256_loadu_si256((const void *)(to_end + count)));
    __m512i packed = _mm512_maskz_compress_epi32(mask, (__m512i)v);
    _mm256_storeu_si256((void *)(*words - 32),
                        _mm512_castsi512_si256(_mm512_permutexvar_epi16(order, packed)));
    *words -= 2 * count;
}

typedef struct {
    __m512d low, high;
} VecDoubles;

HSC_INLINE VecDoubles vec_to_doubles(VecFloat v)
{
    return (VecDoubles){_mm512_cvtps_pd(_mm512_castps512_ps256(v)),
                        _mm512_cvtps_pd(_mm512_extractf32x8_ps(v, 1))};
}

HSC_INLINE VecFloat vec_of_doubles(VecDoubles v)
{
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(v.low)),
                              _mm512_cvtpd_ps(v.high), 1);
}
