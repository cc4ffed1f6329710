/* Numbers for code that is written once, for one lane, and compiled three ways.
 *
 * In plain C a Real is a float, and loops take one lane at a time: that defines the formats. With
 * HSC_HAS_VECTORS it is a vector of floats. With HSC_KERNELS a lane is a thread of a warp. Only
 * IEEE's correctly rounded operations are offered, so all three give the same bits.
 *
 * Arithmetic uses C's operators. A comparison gives an Int of -1 or 0. */
#pragma once

#include <math.h>
#include <string.h>

#include "base/common.h"

/* Lanes that take their steps together. Arrays have this many innermost, or a multiple of it. */
#define LANE_GROUP 32

#ifdef HSC_KERNELS
#define LANE_CODE static inline __device__ __attribute__((always_inline))
/* A block has LANE_WARPS warps, along y. */
#define LANE_WARPS 4
#define LANES_OF_THREAD 1
#define LANE_STEP LANE_GROUP
#define FIRST_LANE threadIdx.x
#define FIRST_TASK threadIdx.y
#define lanes_meet() __syncthreads()
#else
#define LANE_CODE HSC_INLINE
#define LANE_WARPS 1
#define LANES_OF_THREAD LANE_GROUP
#define LANE_STEP LANES
#define FIRST_LANE 0
#define FIRST_TASK 0
#define lanes_meet() ((void)0)
#endif

/* Visits the first `count` lanes of a group, and may visit more. On a GPU it visits all, because
 * a warp votes as a whole. */
#ifdef HSC_KERNELS
#define FOR_LANES(lane, count)                                                                     \
    for (size_t lane = ((void)(count), FIRST_LANE); (lane) < LANE_GROUP; (lane) += LANE_STEP)
#else
#define FOR_LANES(lane, count) for (size_t lane = 0; (lane) < (count); (lane) += LANE_STEP)
#endif

/* Independent work, which a block shares among its warps, or among its threads. */
#define FOR_TASKS(task, count)                                                                     \
    for (size_t task = FIRST_TASK; (task) < (count); (task) += LANE_WARPS)
#define FOR_RANGE(index, count, at_a_time)                                                         \
    for (size_t index = FIRST_TASK * LANE_STEP + FIRST_LANE; (index) < (count);                    \
         (index) += LANES_OF_THREAD == 1 ? LANE_WARPS * LANE_GROUP : (at_a_time))
#define IS_FIRST_WARP (FIRST_TASK == 0)
#define IS_FIRST_THREAD (FIRST_TASK + FIRST_LANE == 0)

#ifdef HSC_HAS_VECTORS
#include "lanes/numbers_vector.h"
#else

#define LANES 1
#define WIDE_LANES 1
typedef float Real;
typedef double Wide;
typedef int32_t Int;
typedef int64_t WideInt;

#define LANE_TEST(comparison) ((comparison) ? -1 : 0)

LANE_CODE Real real_of(Int value)
{
    return (Real)value;
}

LANE_CODE Int int_load_s16(const int16_t *from)
{
    return *from;
}

/* Rounds towards zero. The value must fit. */
LANE_CODE Int int_of(Real value)
{
    return (Int)value;
}

LANE_CODE Real real_pick(Int mask, Real a, Real b)
{
    return mask ? a : b;
}

LANE_CODE Wide wide_pick(WideInt mask, Wide a, Wide b)
{
    return mask ? a : b;
}

/* These two give `b` if either is no number. */
LANE_CODE Real real_min(Real a, Real b)
{
    return a < b ? a : b;
}

LANE_CODE Real real_max(Real a, Real b)
{
    return a > b ? a : b;
}

LANE_CODE Real real_abs(Real value)
{
    return fabsf(value);
}

LANE_CODE Real real_floor(Real value)
{
    return floorf(value);
}

LANE_CODE Real real_sqrt(Real value)
{
    return sqrtf(value);
}

/* a * b + c, rounded once. */
LANE_CODE Real real_fma(Real a, Real b, Real c)
{
    return fmaf(a, b, c);
}

LANE_CODE Wide wide_fma(Wide a, Wide b, Wide c)
{
    return fma(a, b, c);
}

LANE_CODE Real real_gather(const float *table, Int index)
{
    return table[index];
}

/* Only for skipping work that would change nothing. */
LANE_CODE bool lanes_any(Int mask)
{
    return mask != 0;
}

LANE_CODE Int lane_numbers(size_t lane)
{
    return (Int)lane;
}

LANE_CODE Wide wide_numbers(size_t lane)
{
    return (Wide)lane;
}

LANE_CODE Real real_all(float value)
{
    return value;
}

LANE_CODE Wide wide_all(double value)
{
    return value;
}

LANE_CODE Int int_all(int32_t value)
{
    return value;
}

/* How many set lanes come before this one, and in `total` how many there are. */
LANE_CODE size_t lanes_rank(Int mask, size_t *total)
{
#ifdef HSC_KERNELS
    unsigned votes = __ballot_sync(UINT32_MAX, mask != 0);
    *total = __popc(votes);
    return __popc(votes & ((1U << threadIdx.x) - 1));
#else
    *total = mask != 0;
    return 0;
#endif
}

/* The next 16-bit word for each set lane, and 0 for the others. */
LANE_CODE Int lanes_read_words(Int mask, const uint8_t **words)
{
    size_t total = 0;
    const uint8_t *own = *words + 2 * lanes_rank(mask, &total);
    *words += 2 * total;
    return mask ? own[0] | own[1] << 8 : 0;
}

/* Puts the set lanes' low words before `*words`, in their order. */
LANE_CODE void lanes_prepend_words(Int mask, Int value, uint8_t **words)
{
    size_t total = 0;
    size_t rank = lanes_rank(mask, &total);
    *words -= 2 * total;
    if (mask) {
        (*words)[2 * rank] = (uint8_t)value;
        (*words)[2 * rank + 1] = (uint8_t)(value >> 8);
    }
}

LANE_CODE void lanes_append_words(Int mask, Int value, uint8_t **words)
{
    size_t total = 0;
    lanes_rank(mask, &total);
    uint8_t *end = *words += 2 * total;
    lanes_prepend_words(mask, value, &end);
}

typedef Real RealInMemory;
typedef Wide WideInMemory;
typedef Int IntInMemory;

#endif

/* Lanes in memory, to read or to assign. */
#define REAL_AT(address) (*(RealInMemory *)(address))
#define WIDE_AT(address) (*(WideInMemory *)(address))
#define INT_AT(address) (*(IntInMemory *)(address))

LANE_CODE Int int_pick(Int mask, Int a, Int b)
{
    return (mask & a) | (~mask & b);
}

/* Gives `low` for what is no number. */
LANE_CODE Real real_clip(Real value, float low, float high)
{
    return real_min(real_max(value, real_all(low)), real_all(high));
}

/* Added to what moving averages take in, since an average of zeros would become subnormal, and
 * slow. */
#define SIZE_FLOOR 1e-4F
#define VALUE_FLOOR 1e-6F

/* Moves `mean` a share of the way to `value`. */
LANE_CODE Real real_moving_average(Real mean, Real value, float share)
{
    return real_fma(value - mean, real_all(share), mean);
}
