/* Lanes of 16 bits, written once like the numbers of lanes/numbers.h. A mask is all ones or 0. */
#pragma once

#include "lanes/warp.h"

/* Contexts count in this unit, which makes them byte shuffles' indexes of 16-bit entries. */
#define CONTEXT_UNIT 0x0202

#ifdef HSC_HAS_VECTORS
#include "bpcpaco/vector16_simd.h"
#else

#define SHORT_LANES 1
typedef uint16_t Short;
typedef Short ShortInMemory;

#define SHORT_TEST(comparison) ((Short)((comparison) ? UINT16_MAX : 0))
#define SHORTS_UNROLL

LANE_CODE Short short_all(unsigned value)
{
    return (Short)value;
}

LANE_CODE Short short_numbers(size_t lane)
{
    return (Short)lane;
}

LANE_CODE Short short_min(Short a, Short b)
{
    return HSC_MIN(a, b);
}

LANE_CODE Short short_mean(Short a, Short b)
{
    return (Short)((a + b + 1) / 2);
}

LANE_CODE Short short_high_product(Short a, Short b)
{
    return (Short)((uint32_t)a * b >> 16);
}

LANE_CODE Short short_is_negative(Short value)
{
    return SHORT_TEST(value > INT16_MAX);
}

/* CONTEXT_UNIT with the value's sign, or 0. */
LANE_CODE Short short_direction(Short value)
{
    return (Short)(value == 0 ? 0 : value > INT16_MAX ? -CONTEXT_UNIT : CONTEXT_UNIT);
}

/* The table has eight entries. */
LANE_CODE Short short_look_up(const uint16_t *table, Short context)
{
    return table[(context & 0xff) / 2];
}

/* Of the whole warp, on a GPU. */
LANE_CODE bool short_any(Short mask)
{
    size_t total = 0;
    lanes_rank(mask, &total);
    return total > 0;
}

/* The masks' bits, with lane 0 lowest. */
LANE_CODE uint32_t shorts_to_bits(const Short *masks, size_t lanes)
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

LANE_CODE Short short_of_bits(uint32_t bits, size_t lane)
{
    return SHORT_TEST(bits >> lane & 1);
}

/* The bits that are set in any lane; of the whole warp, on a GPU. */
LANE_CODE uint32_t short_any_bits(Short value)
{
    return warp_any_bits(value);
}

LANE_CODE Short short_read(Short mask, const uint8_t **words)
{
    return (Short)lanes_read_words(mask, words);
}

#endif

#define SHORT_AT(address) (*(ShortInMemory *)(address))
#define SHORTS_OF_THREAD (LANES_OF_THREAD / SHORT_LANES)
/* Visits what a thread has of the first `lanes` lanes, which are whole vectors. */
#ifdef HSC_KERNELS
#define FOR_SHORTS(own, lanes) for (size_t own = ((void)(lanes), 0); (own) < 1; (own)++)
#else
#define FOR_SHORTS(own, lanes)                                                                     \
    SHORTS_UNROLL for (size_t own = 0; (own) < (lanes) / SHORT_LANES; (own)++)
#endif
#define SHORT_LANE(own) (FIRST_LANE + (own)*SHORT_LANES)
