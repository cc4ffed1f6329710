/* For work that a GPU gives to one warp, and a CPU to one call. It extends numbers.h. */
#pragma once

#include "lanes/numbers.h"

#ifdef HSC_KERNELS
#define warp_meet() __syncwarp()
#else
#define warp_meet() ((void)0)
#endif

#define IS_FIRST_LANE (FIRST_LANE == 0)
/* A warp's threads share these loops. The first takes LANES at a time, and may pass the end. */
#define FOR_SPAN(index, count)                                                                     \
    for (size_t index = FIRST_LANE; (index) < (count); (index) += LANE_STEP)
#define FOR_EACH(index, count)                                                                     \
    for (size_t index = FIRST_LANE; (index) < (count); (index) += LANE_GROUP / LANES_OF_THREAD)

/* A sum with a part for each lane, so that its order is the same everywhere. */
typedef struct {
    float parts[LANES_OF_THREAD];
} LaneSum;

#define LANE_PART(sum, lane) REAL_AT((sum).parts + (lane) % LANES_OF_THREAD)

/* Spoils the parts. */
LANE_CODE float warp_total(LaneSum *sum)
{
    HSC_UNROLL
    for (int distance = LANE_GROUP / 2; distance > 0; distance /= 2) {
#ifdef HSC_KERNELS
        sum->parts[0] += __shfl_xor_sync(UINT32_MAX, sum->parts[0], distance);
#else
        for (int i = 0; i < distance; i++)
            sum->parts[i] += sum->parts[i + distance];
#endif
    }
    return sum->parts[0];
}

/* `count` is a multiple of LANE_GROUP. */
LANE_CODE float warp_dot(const float *a, const float *b, size_t count)
{
    LaneSum sum = {{0}};
    for (size_t at = 0; at < count; at += LANE_GROUP) {
        FOR_LANES (lane, LANE_GROUP)
            LANE_PART(sum, lane) =
                real_fma(REAL_AT(a + at + lane), REAL_AT(b + at + lane), LANE_PART(sum, lane));
    }
    return warp_total(&sum);
}

/* The total of what the threads summed in a FOR_EACH. */
LANE_CODE uint64_t warp_count(uint64_t own)
{
#ifdef HSC_KERNELS
    for (int distance = LANE_GROUP / 2; distance > 0; distance /= 2)
        own += __shfl_xor_sync(UINT32_MAX, own, distance);
#endif
    return own;
}

/* The same, of the threads before this one. */
LANE_CODE uint64_t warp_count_before(uint64_t own)
{
    uint64_t sum = own;
#ifdef HSC_KERNELS
    for (int distance = 1; distance < LANE_GROUP; distance *= 2) {
        uint64_t other =
            __shfl_sync(UINT32_MAX, sum, ((int)FIRST_LANE - distance) & (LANE_GROUP - 1));
        sum += (int)FIRST_LANE >= distance ? other : 0;
    }
#endif
    return sum - own;
}

LANE_CODE uint64_t warp_max(uint64_t own)
{
#ifdef HSC_KERNELS
    for (int distance = LANE_GROUP / 2; distance > 0; distance /= 2) {
        uint64_t other = __shfl_xor_sync(UINT32_MAX, own, distance);
        own = HSC_MAX(own, other);
    }
#endif
    return own;
}

/* The bits that are set in any lane. */
LANE_CODE uint32_t warp_any_bits(Int own)
{
    uint32_t lanes[LANES];
    memcpy(lanes, &own, sizeof lanes);
    uint32_t bits = 0;
    for (int i = 0; i < LANES; i++)
        bits |= lanes[i];
#ifdef HSC_KERNELS
    for (int distance = LANE_GROUP / 2; distance > 0; distance /= 2)
        bits |= __shfl_xor_sync(UINT32_MAX, bits, distance);
#endif
    return bits;
}

#if LANES == 1

/* Each lane has two neighbours in memory. */
LANE_CODE void real_load_pairs(const float *from, Real *even, Real *odd)
{
    *even = from[0];
    *odd = from[1];
}

LANE_CODE void real_store_pairs(float *to, Real even, Real odd)
{
    to[0] = even;
    to[1] = odd;
}

/* Extends the sign. */
LANE_CODE Int int_load_words(const uint16_t *from)
{
    return (int16_t)*from;
}

LANE_CODE void int_store_words(uint16_t *to, Int value)
{
    *to = (uint16_t)value;
}

#else

#if LANES == 4
#define EVERY_SECOND(k) (k), (k) + 2, (k) + 4, (k) + 6
#define BY_TURNS(k) (k), (k) + LANES, (k) + 1, (k) + 1 + LANES
#else
#define EIGHT_SECOND(k) (k), (k) + 2, (k) + 4, (k) + 6, (k) + 8, (k) + 10, (k) + 12, (k) + 14
#define TWO_TURNS(k) (k), (k) + LANES, (k) + 1, (k) + 1 + LANES
#if LANES == 8
#define EVERY_SECOND(k) EIGHT_SECOND(k)
#define BY_TURNS(k) TWO_TURNS(k), TWO_TURNS((k) + 2)
#else
#define EVERY_SECOND(k) EIGHT_SECOND(k), EIGHT_SECOND((k) + 16)
#define BY_TURNS(k) TWO_TURNS(k), TWO_TURNS((k) + 2), TWO_TURNS((k) + 4), TWO_TURNS((k) + 6)
#endif
#endif

#ifdef __clang__
#define real_shuffle(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define real_shuffle(a, b, order) __builtin_shuffle(a, b, (Int){order})
#endif

LANE_CODE void real_load_pairs(const float *from, Real *even, Real *odd)
{
    Real first = REAL_AT(from);
    Real second = REAL_AT(from + LANES);
    *even = real_shuffle(first, second, EVERY_SECOND(0));
    *odd = real_shuffle(first, second, EVERY_SECOND(1));
}

LANE_CODE void real_store_pairs(float *to, Real even, Real odd)
{
    REAL_AT(to) = real_shuffle(even, odd, BY_TURNS(0));
    REAL_AT(to + LANES) = real_shuffle(even, odd, BY_TURNS(LANES / 2));
}

#define int_load_words(from) vec_load_s16((const int16_t *)(from))
#define int_store_words(to, value) vec_store_16((int16_t *)(to), value)

#endif
