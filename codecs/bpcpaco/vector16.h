/* 16-bit vectors, written once like the numbers of lanes/numbers.h. A mask is all ones or 0. */
#pragma once

#include "lanes/warp.h"

/* Contexts count in this unit, which makes them byte shuffles' indexes of 16-bit entries. */
#define CONTEXT_UNIT 0x0202

#ifdef HSC_HAS_VECTORS
#include "bpcpaco/vector16_simd.h"
#else

#define VEC16_LANES 1
typedef uint16_t Vec16;
typedef Vec16 Vec16InMemory;

#define VEC16_TEST(comparison) ((Vec16)((comparison) ? UINT16_MAX : 0))
#define VEC16_UNROLL

LANE_CODE Vec16 vec16_all(unsigned value)
{
    return (Vec16)value;
}

LANE_CODE Vec16 vec16_numbers(size_t lane)
{
    return (Vec16)lane;
}

LANE_CODE Vec16 vec16_min(Vec16 a, Vec16 b)
{
    return HSC_MIN(a, b);
}

LANE_CODE Vec16 vec16_mean(Vec16 a, Vec16 b)
{
    return (Vec16)((a + b + 1) / 2);
}

LANE_CODE Vec16 vec16_high_product(Vec16 a, Vec16 b)
{
    return (Vec16)((uint32_t)a * b >> 16);
}

LANE_CODE Vec16 vec16_is_negative(Vec16 value)
{
    return VEC16_TEST(value > INT16_MAX);
}

/* CONTEXT_UNIT with the value's sign, or 0. */
LANE_CODE Vec16 vec16_direction(Vec16 value)
{
    return (Vec16)(value == 0 ? 0 : value > INT16_MAX ? -CONTEXT_UNIT : CONTEXT_UNIT);
}

/* The table has eight entries. */
LANE_CODE Vec16 vec16_look_up(const uint16_t *table, Vec16 context)
{
    return table[(context & 0xff) / 2];
}

/* Of the whole warp, on a GPU. */
LANE_CODE bool vec16_any(Vec16 mask)
{
    size_t total = 0;
    lanes_rank(mask, &total);
    return total > 0;
}

/* The masks' bits, with lane 0 lowest. */
LANE_CODE uint32_t vec16_to_bits(const Vec16 *masks, size_t lanes)
{
#ifdef HSC_KERNELS
    (void)lanes;
    return __ballot_sync(UINT32_MAX, masks[0] != 0);
#else
    uint32_t bits = 0;
    for (size_t lane = 0; lane < lanes; lane++)
        bits |= (masks[lane] & 1U) << lane;
    return bits;
#endif
}

LANE_CODE Vec16 vec16_of_bits(uint32_t bits, size_t lane)
{
    return VEC16_TEST(bits >> lane & 1);
}

/* The bits that are set in any lane; of the whole warp, on a GPU. */
LANE_CODE uint32_t vec16_any_bits(Vec16 value)
{
    return warp_any_bits(value);
}

LANE_CODE Vec16 vec16_read(Vec16 mask, const uint8_t **words)
{
    return (Vec16)lanes_read_words(mask, words);
}

#endif

#define VEC16_AT(address) (*(Vec16InMemory *)(address))
#define VEC16_OF_THREAD (LANES_OF_THREAD / VEC16_LANES)
/* Visits what a thread has of the first `lanes` lanes, which are whole vectors. */
#ifdef HSC_KERNELS
#define FOR_VEC16(own, lanes) for (size_t own = ((void)(lanes), 0); (own) < 1; (own)++)
#else
#define FOR_VEC16(own, lanes)                                                                      \
    VEC16_UNROLL for (size_t own = 0; (own) < (lanes) / VEC16_LANES; (own)++)
#endif
#define VEC16_LANE(own) (FIRST_LANE + (own)*VEC16_LANES)
