/* The vector part of vector16.h. AVX-512 uses AVX2's: two half groups hide each other's latency. */
#pragma once

#include "simd/shuffles.h"

#ifdef __AVX2__
#define VEC16_LANES 16
#else
#define VEC16_LANES 8
#endif

typedef uint16_t Vec16 __attribute__((vector_size(2 * VEC16_LANES)));
typedef int16_t SignedVec16 __attribute__((vector_size(2 * VEC16_LANES)));
typedef Vec16 Vec16InMemory __attribute__((aligned(2)));

#define VEC16_TEST(comparison) ((Vec16)(comparison))
#define VEC16_UNROLL HSC_UNROLL

LANE_CODE Vec16 vec16_all(unsigned value)
{
    return (Vec16){0} + (uint16_t)value;
}

LANE_CODE Vec16 vec16_numbers(size_t lane)
{
    static const uint16_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return *(const Vec16InMemory *)numbers + (uint16_t)lane;
}

LANE_CODE Vec16 vec16_is_negative(Vec16 value)
{
    return (Vec16)((SignedVec16)value >> 15);
}

LANE_CODE Vec16 vec16_of_bits(uint32_t bits, size_t lane)
{
    Vec16 own = vec16_all(1) << vec16_numbers(0);
    return VEC16_TEST((vec16_all(bits >> lane) & own) == own);
}

#ifdef __AVX2__

#define vec16_min(a, b) ((Vec16)_mm256_min_epu16((__m256i)(a), (__m256i)(b)))
#define vec16_mean(a, b) ((Vec16)_mm256_avg_epu16((__m256i)(a), (__m256i)(b)))
#define vec16_high_product(a, b) ((Vec16)_mm256_mulhi_epu16((__m256i)(a), (__m256i)(b)))
#define vec16_direction(value)                                                                     \
    ((Vec16)_mm256_sign_epi16(_mm256_set1_epi16(CONTEXT_UNIT), (__m256i)(value)))
#define vec16_any(mask) (_mm256_movemask_epi8((__m256i)(mask)) != 0)

LANE_CODE Vec16 vec16_look_up(const uint16_t *table, Vec16 context)
{
    return (Vec16)_mm256_shuffle_epi8(
        _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)table)),
        (__m256i)(context + 0x100));
}

LANE_CODE uint32_t vec16_to_bits(const Vec16 *masks, size_t lanes)
{
    __m256i bytes = _mm256_packs_epi16((__m256i)masks[0],
                                       lanes > 16 ? (__m256i)masks[1] : _mm256_setzero_si256());
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xd8));
}

/* At least the highest bit that is set in any lane. */
LANE_CODE uint32_t vec16_any_bits(Vec16 value)
{
    __m128i any =
        _mm256_castsi256_si128((__m256i)value) | _mm256_extracti128_si256((__m256i)value, 1);
    return ~_mm_cvtsi128_si32(_mm_minpos_epu16(~any)) & UINT16_MAX;
}

/* The mask of each half of the lanes, times the size of a shuffle. */
LANE_CODE void vec16_votes(Vec16 mask, size_t *low, size_t *high)
{
    uint32_t bits =
        (uint32_t)_mm256_movemask_epi8(_mm256_packs_epi16((__m256i)mask, _mm256_setzero_si256()));
    *low = (size_t)(bits & 0xff) << 4;
    *high = bits >> 12;
}

LANE_CODE __m256i vec16_halves(const uint8_t *low, const uint8_t *high)
{
    return _mm256_loadu2_m128i((const void *)high, (const void *)low);
}

LANE_CODE Vec16 vec16_read(Vec16 mask, const uint8_t **words)
{
    size_t low = 0;
    size_t high = 0;
    vec16_votes(mask, &low, &high);
    const uint8_t *shuffles = (const uint8_t *)hsc_shuffles.spread;
    const uint8_t *middle = *words + 2 * _mm_popcnt_u64(low);
    __m256i next = vec16_halves(*words, middle);
    *words = middle + 2 * _mm_popcnt_u64(high);
    return (Vec16)_mm256_shuffle_epi8(next, vec16_halves(shuffles + low, shuffles + high));
}

/* Stores the set lanes' values, and tags whose low bytes are twice their numbers. Returns their
 * count, and may spoil eight entries after them. */
LANE_CODE size_t vec16_pack(Vec16 mask, Vec16 value, size_t lane, uint16_t *values, uint16_t *tags)
{
    size_t low = 0;
    size_t high = 0;
    vec16_votes(mask, &low, &high);
    const uint8_t *shuffles = (const uint8_t *)hsc_shuffles.pack_low;
    __m256i order = vec16_halves(shuffles + low, shuffles + high);
    size_t middle = _mm_popcnt_u64(low);
    _mm256_storeu2_m128i((void *)(values + middle), (void *)values,
                         _mm256_shuffle_epi8((__m256i)value, order));
    _mm256_storeu2_m128i((void *)(tags + middle), (void *)tags,
                         (__m256i)((Vec16)order + (vec16_numbers(lane) & 24) * 2));
    return middle + _mm_popcnt_u64(high);
}

#else

#define vec16_any_bits vmaxvq_u16
#define vec16_min vminq_u16
#define vec16_mean vrhaddq_u16
#define vec16_any(mask) (vmaxvq_u16(mask) != 0)

LANE_CODE Vec16 vec16_high_product(Vec16 a, Vec16 b)
{
    return vuzp2q_u16((Vec16)vmull_u16(vget_low_u16(a), vget_low_u16(b)),
                      (Vec16)vmull_high_u16(a, b));
}

LANE_CODE Vec16 vec16_direction(Vec16 value)
{
    return (vec16_is_negative(value) - VEC16_TEST((SignedVec16)value > 0)) * CONTEXT_UNIT;
}

LANE_CODE Vec16 vec16_look_up(const uint16_t *table, Vec16 context)
{
    return (Vec16)vqtbl1q_u8((uint8x16_t)vld1q_u16(table), (uint8x16_t)(context + 0x100));
}

LANE_CODE unsigned vec16_votes(Vec16 mask)
{
    return vaddvq_u16(mask & (Vec16){1, 2, 4, 8, 16, 32, 64, 128});
}

LANE_CODE uint32_t vec16_to_bits(const Vec16 *masks, size_t lanes)
{
    uint32_t bits = 0;
    for (size_t lane = 0; lane < lanes; lane += VEC16_LANES)
        bits |= vec16_votes(masks[lane / VEC16_LANES]) << lane;
    return bits;
}

LANE_CODE Vec16 vec16_read(Vec16 mask, const uint8_t **words)
{
    unsigned votes = vec16_votes(mask);
    Vec16 next = (Vec16)vqtbl1q_u8(vld1q_u8(*words), vld1q_u8(hsc_shuffles.spread[votes]));
    *words += (size_t)2 * __builtin_popcount(votes);
    return next;
}

LANE_CODE size_t vec16_pack(Vec16 mask, Vec16 value, size_t lane, uint16_t *values, uint16_t *tags)
{
    unsigned votes = vec16_votes(mask);
    uint8x16_t order = vld1q_u8(hsc_shuffles.pack_low[votes]);
    vst1q_u16(values, (Vec16)vqtbl1q_u8((uint8x16_t)value, order));
    vst1q_u16(tags, (Vec16)order + (uint16_t)(2 * lane));
    return __builtin_popcount(votes);
}

#endif
