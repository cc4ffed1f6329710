/* The NEON part of vector.h. */
#pragma once

#include <arm_neon.h>

#include "simd/shuffles.h"

typedef uint32x4_t Mask;

HSC_INLINE Mask vec_less(Vec a, Vec b)
{
    return vcltq_s32(a, b);
}

HSC_INLINE Mask vec_equal(Vec a, Vec b)
{
    return vceqq_s32(a, b);
}

HSC_INLINE Mask mask_and(Mask a, Mask b)
{
    return vandq_u32(a, b);
}

HSC_INLINE Mask mask_but(Mask a, Mask b)
{
    return vbicq_u32(a, b);
}

HSC_INLINE Vec vec_select(Mask mask, Vec a, Vec b)
{
    return vbslq_s32(mask, a, b);
}

HSC_INLINE Vec vec_min(Vec a, Vec b)
{
    return vminq_s32(a, b);
}

HSC_INLINE Vec vec_max(Vec a, Vec b)
{
    return vmaxq_s32(a, b);
}

HSC_INLINE Vec vec_abs(Vec v)
{
    return vabsq_s32(v);
}

HSC_INLINE Vec vec_load_s16(const int16_t *from)
{
    return vmovl_s16(vld1_s16(from));
}

HSC_INLINE void vec_store_16(int16_t *to, Vec v)
{
    vst1_s16(to, vmovn_s32(v));
}

HSC_INLINE Vec vec_shift_in(Vec v, const int32_t *first)
{
    return vextq_s32(vld1q_dup_s32(first), v, 3);
}

HSC_INLINE bool mask_any(Mask mask)
{
    return vmaxvq_u32(mask) != 0;
}

HSC_INLINE Vec vec_scale_small(Vec v, int16_t factor)
{
    return vqdmulhq_n_s32(v, factor << 15);
}

HSC_INLINE VecHalves vec_multiply_even(Vec a, Vec b)
{
    return (VecHalves)vmull_s32(vmovn_s64((int64x2_t)a), vmovn_s64((int64x2_t)b));
}

HSC_INLINE Vec pairs_make(Vec a, Vec b)
{
    return (Vec)vzip1q_s16(vcombine_s16(vqmovn_s32(a), vdup_n_s16(0)),
                           vcombine_s16(vqmovn_s32(b), vdup_n_s16(0)));
}

HSC_INLINE Vec pairs_dot(Vec a, Vec b)
{
    int16x8_t x = (int16x8_t)a;
    int16x8_t y = (int16x8_t)b;
    return vpaddq_s32(vmull_s16(vget_low_s16(x), vget_low_s16(y)), vmull_high_s16(x, y));
}

HSC_INLINE Vec pairs_add_product(Vec sum, Vec a, Vec b)
{
    return (Vec)vqaddq_s16((int16x8_t)sum, vqrdmulhq_s16((int16x8_t)a, (int16x8_t)b));
}

HSC_INLINE Vec pairs_peak(Vec peak, Vec v)
{
    return (Vec)vmaxq_u16((uint16x8_t)peak, (uint16x8_t)vabsq_s16((int16x8_t)v));
}

/* The lanes as bits 0 to 3, and their count from bit 4 up. */
HSC_INLINE size_t mask_summary(Mask mask)
{
    return vaddvq_u32(vandq_u32(mask, (uint32x4_t){16 + 1, 16 + 2, 16 + 4, 16 + 8}));
}

HSC_INLINE Vec vec_read_words(Mask mask, const uint8_t **words)
{
    size_t summary = mask_summary(mask);
    uint8x8_t spread = vtbl1_u8(vld1_u8(*words), vld1_u8(hsc_shuffles.spread[summary % 16]));
    *words += 2 * (summary / 16);
    return vreinterpretq_s32_u32(vmovl_u16(vreinterpret_u16_u8(spread)));
}

HSC_INLINE void vec_prepend_words(Mask mask, Vec v, uint8_t **words)
{
    size_t summary = mask_summary(mask);
    uint8x8_t order = vld1_u8(hsc_shuffles.pack_high[summary % 16] + 8);
    vst1_u8(*words - 8, vtbl1_u8(vreinterpret_u8_s16(vmovn_s32(v)), order));
    *words -= 2 * (summary / 16);
}

typedef struct {
    float64x2_t low, high;
} VecDoubles;

HSC_INLINE VecDoubles vec_to_doubles(VecFloat v)
{
    return (VecDoubles){vcvt_f64_f32(vget_low_f32(v)), vcvt_high_f64_f32(v)};
}

HSC_INLINE VecFloat vec_of_doubles(VecDoubles v)
{
    return vcvt_high_f32_f64(vcvt_f32_f64(v.low), v.high);
}
