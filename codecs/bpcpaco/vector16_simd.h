/* The vector part of shorts.h. AVX-512 uses AVX2's: two half blocks hide each other's latency. */
#pragma once

#include "simd/shuffles.h"

#ifdef __AVX2__
#define SHORT_LANES 16
#else
#define SHORT_LANES 8
#endif

typedef uint16_t Short __attribute__((vector_size(2 * SHORT_LANES)));
typedef int16_t SignedShort __attribute__((vector_size(2 * SHORT_LANES)));
typedef Short ShortInMemory __attribute__((aligned(2)));

#define SHORT_TEST(comparison) ((Short)(comparison))
#define SHORTS_UNROLL HSC_UNROLL

LANE_CODE Short short_all(unsigned value)
{
    return (Short){0} + (uint16_t)value;
}

LANE_CODE Short short_numbers(size_t lane)
{
    static const uint16_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return *(const ShortInMemory *)numbers + (uint16_t)lane;
}

LANE_CODE Short short_is_negative(Short value)
{
    return (Short)((SignedShort)value >> 15);
}

LANE_CODE Short short_of_bits(uint32_t bits, size_t lane)
{
    Short own = short_all(1) << short_numbers(0);
    return SHORT_TEST((short_all(bits >> lane) & own) == own);
}

#ifdef __AVX2__

#define short_min(a, b) ((Short)_mm256_min_epu16((__m256i)(a), (__m256i)(b)))
#define short_mean(a, b) ((Short)_mm256_avg_epu16((__m256i)(a), (__m256i)(b)))
#define short_high_product(a, b) ((Short)_mm256_mulhi_epu16((__m256i)(a), (__m256i)(b)))
#define short_direction(value)                                                                     \
    ((Short)_mm256_sign_epi16(_mm256_set1_epi16(CONTEXT_UNIT), (__m256i)(value)))
#define short_any(mask) (_mm256_movemask_epi8((__m256i)(mask)) != 0)

LANE_CODE Short short_look_up(const uint16_t *table, Short context)
{
    return (Short)_mm256_shuffle_epi8(
        _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)table)),
        (__m256i)(context + 0x100));
}

LANE_CODE uint32_t shorts_to_bits(const Short *masks, size_t lanes)
{
    __m256i bytes = _mm256_packs_epi16((__m256i)masks[0],
                                       lanes > 16 ? (__m256i)masks[1] : _mm256_setzero_si256());
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xd8));
}

/* At least the highest bit that is set in any lane. */
LANE_CODE uint32_t short_any_bits(Short value)
{
    __m128i any =
        _mm256_castsi256_si128((__m256i)value) | _mm256_extracti128_si256((__m256i)value, 1);
    return ~_mm_cvtsi128_si32(_mm_minpos_epu16(~any)) & UINT16_MAX;
}

/* The mask of each half of the lanes, times the size of a shuffle. */
LANE_CODE void short_votes(Short mask, size_t *low, size_t *high)
{
    uint32_t bits =
        (uint32_t)_mm256_movemask_epi8(_mm256_packs_epi16((__m256i)mask, _mm256_setzero_si256()));
    *low = (size_t)(bits & 0xff) << 4;
    *high = bits >> 12;
}

LANE_CODE __m256i short_halves(const uint8_t *low, const uint8_t *high)
{
    return _mm256_loadu2_m128i((const void *)high, (const void *)low);
}

LANE_CODE Short short_read(Short mask, const uint8_t **words)
{
    size_t low = 0;
    size_t high = 0;
    short_votes(mask, &low, &high);
    const uint8_t *shuffles = (const uint8_t *)hsc_shuffles.spread;
    const uint8_t *middle = *words + 2 * _mm_popcnt_u64(low);
    __m256i next = short_halves(*words, middle);
    *words = middle + 2 * _mm_popcnt_u64(high);
    return (Short)_mm256_shuffle_epi8(next, short_halves(shuffles + low, shuffles + high));
}

/* Stores the set lanes' values, and tags whose low bytes are twice their numbers. Returns their
 * count, and may spoil eight entries after them. */
LANE_CODE size_t short_pack(Short mask, Short value, size_t lane, uint16_t *values, uint16_t *tags)
{
    size_t low = 0;
    size_t high = 0;
    short_votes(mask, &low, &high);
    const uint8_t *shuffles = (const uint8_t *)hsc_shuffles.pack_low;
    __m256i order = short_halves(shuffles + low, shuffles + high);
    size_t middle = _mm_popcnt_u64(low);
    _mm256_storeu2_m128i((void *)(values + middle), (void *)values,
                         _mm256_shuffle_epi8((__m256i)value, order));
    _mm256_storeu2_m128i((void *)(tags + middle), (void *)tags,
                         (__m256i)((Short)order + (short_numbers(lane) & 24) * 2));
    return middle + _mm_popcnt_u64(high);
}

#else

#define short_any_bits vmaxvq_u16
#define short_min vminq_u16
#define short_mean vrhaddq_u16
#define short_any(mask) (vmaxvq_u16(mask) != 0)

LANE_CODE Short short_high_product(Short a, Short b)
{
    return vuzp2q_u16((Short)vmull_u16(vget_low_u16(a), vget_low_u16(b)),
                      (Short)vmull_high_u16(a, b));
}

LANE_CODE Short short_direction(Short value)
{
    return (short_is_negative(value) - SHORT_TEST((SignedShort)value > 0)) * CONTEXT_UNIT;
}

LANE_CODE Short short_look_up(const uint16_t *table, Short context)
{
    return (Short)vqtbl1q_u8((uint8x16_t)vld1q_u16(table), (uint8x16_t)(context + 0x100));
}

LANE_CODE unsigned short_votes(Short mask)
{
    return vaddvq_u16(mask & (Short){1, 2, 4, 8, 16, 32, 64, 128});
}

LANE_CODE uint32_t shorts_to_bits(const Short *masks, size_t lanes)
{
    uint32_t bits = 0;
    for (size_t lane = 0; lane < lanes; lane += SHORT_LANES)
        bits |= short_votes(masks[lane / SHORT_LANES]) << lane;
    return bits;
}

LANE_CODE Short short_read(Short mask, const uint8_t **words)
{
    unsigned votes = short_votes(mask);
    Short next = (Short)vqtbl1q_u8(vld1q_u8(*words), vld1q_u8(hsc_shuffles.spread[votes]));
    *words += (size_t)2 * __builtin_popcount(votes);
    return next;
}

LANE_CODE size_t short_pack(Short mask, Short value, size_t lane, uint16_t *values, uint16_t *tags)
{
    unsigned votes = short_votes(mask);
    uint8x16_t order = vld1q_u8(hsc_shuffles.pack_low[votes]);
    vst1q_u16(values, (Short)vqtbl1q_u8((uint8x16_t)value, order));
    vst1q_u16(tags, (Short)order + (uint16_t)(2 * lane));
    return __builtin_popcount(votes);
}

#endif
