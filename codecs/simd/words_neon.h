/* The NEON part of words.h. */
#pragma once

#include <arm_neon.h>

HSC_INLINE Words words_add_saturated(Words a, Words b)
{
    return vqaddq_u16(a, b);
}

HSC_INLINE Words words_subtract_saturated(Words a, Words b)
{
    return vqsubq_u16(a, b);
}

HSC_INLINE Words words_multiply_high(Words a, Words b)
{
    return vuzp2q_u16((Words)vmull_u16(vget_low_u16(a), vget_low_u16(b)),
                      (Words)vmull_high_u16(a, b));
}

typedef struct {
    int32x4_t low, high;
} WordSums;

typedef int16x4_t WordFactors;

HSC_INLINE WordSums sums_all(int32_t value)
{
    return (WordSums){vdupq_n_s32(value), vdupq_n_s32(value)};
}

HSC_INLINE WordFactors words_factors(const int16_t *pair)
{
    return (WordFactors){pair[0], pair[1], 0, 0};
}

HSC_INLINE WordSums sums_add_products(WordSums sums, Words a, Words b, WordFactors factors)
{
    sums.low = vmlal_lane_s16(sums.low, vget_low_s16((int16x8_t)a), factors, 0);
    sums.high = vmlal_high_lane_s16(sums.high, (int16x8_t)a, factors, 0);
    sums.low = vmlal_lane_s16(sums.low, vget_low_s16((int16x8_t)b), factors, 1);
    sums.high = vmlal_high_lane_s16(sums.high, (int16x8_t)b, factors, 1);
    return sums;
}

#define SUMS_NARROW(sums, shift)                                                                   \
    ((Words)vqshrn_high_n_s32(vqshrn_n_s32((sums).low, shift), (sums).high, shift))

HSC_INLINE Lanes32 lanes_sum_bytes(Bytes v)
{
    return (Lanes32)v * 0x01010101;
}

HSC_INLINE Lanes32 lanes_byte(Lanes32 v, unsigned byte)
{
    return (Lanes32)vqtbl1q_u8((Bytes)v, (Bytes)((Lanes32){0, 4, 8, 12} + (0x80808000 + byte)));
}

HSC_INLINE Lanes32 lanes_add_words(Lanes32 sums, Words v)
{
    return vpadalq_u16(sums, v);
}

HSC_INLINE FourLanes lanes_totals(const Lanes32 *four)
{
    return vpaddq_u32(vpaddq_u32(four[0], four[1]), vpaddq_u32(four[2], four[3]));
}

HSC_INLINE bool words_any(Words v)
{
    return vmaxvq_u16(v) != 0;
}

HSC_INLINE unsigned words_nonzero_quads(Words v)
{
    return (((Lanes64)v)[0] != 0) + 2U * (((Lanes64)v)[1] != 0);
}

HSC_INLINE Words words_widen(const uint8_t *from)
{
    return vmovl_u8(vld1_u8(from));
}

HSC_INLINE Words words_gaps(const uint8_t *places)
{
    return vmovl_u8(vld1_u8(places) + ~vld1_u8(places - 1));
}

HSC_INLINE Bytes words_narrow(Words a, Words b)
{
    return vuzp1q_u8((Bytes)a, (Bytes)b);
}

HSC_INLINE void bytes_pack_fields(uint8_t *to, Bytes v, size_t bits)
{
    Words pairs = ((Words)v & UINT8_MAX) | (Words)v >> 8 << (uint16_t)bits;
    Lanes32 quads = ((Lanes32)pairs & UINT16_MAX) | (Lanes32)pairs >> 16 << (uint32_t)(2 * bits);
    Lanes64 eights = ((Lanes64)quads & UINT32_MAX) | (Lanes64)quads >> 32 << 4 * bits;
    vst1q_u8(to, vqtbl1q_u8((Bytes)eights, vld1q_u8(hsc_shuffles.fields[bits].pack)));
}

HSC_INLINE Words words_unpack_fields(const uint8_t *from, size_t bits)
{
    const HscFieldShuffles *table = &hsc_shuffles.fields[bits];
    Words words = (Words)vqtbl1q_u8(vld1q_u8(from), vld1q_u8(table->unpack));
    return vshlq_u16(words * vld1q_u16(table->raise), vdupq_n_s16((int16_t)(bits - 16)));
}
