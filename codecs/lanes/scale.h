/* The size of the next error, as a mix of hints such as the sizes of errors nearby. Each lane
 * learns its shares of the hints by gradient descent on the code length. */
#pragma once

#include "lanes/student.h"

/* Part of the format. An outlier teaches no more than an error of 1 / SCALE_OUTLIER_SHARE scales. A
 * hint counts as at most SCALE_MAX_HINT scales, or its share would leap. */
#define SCALE_OUTLIER_SHARE 0.2F
#define SCALE_MAX_HINT 4
#define SCALE_MAX_SHARE 2

/* `shares` is [hint][lane], at a lane. */
LANE_CODE Real scale_mix(const float *shares, const Real *hints, size_t count)
{
    Real sums[2] = {real_all(STUDENT_MIN_SCALE), real_all(0)};
    HSC_UNROLL
    for (size_t i = count; i-- > 0;)
        sums[i % 2] = real_fma(REAL_AT(shares + i * LANE_GROUP), hints[i], sums[i % 2]);
    return real_min(sums[0] + sums[1], real_all(STUDENT_MAX_SCALE));
}

/* The weight of what a sample teaches, as one over a scale. */
LANE_CODE Real scale_trust(Int active, Real scale, Real size)
{
    return real_pick(active, 1 / real_max(scale, size * SCALE_OUTLIER_SHARE), real_all(0));
}

LANE_CODE void scale_learn(float *shares, const Real *hints, size_t count, Real size, Real trust,
                           float rate)
{
    Real push = real_fma(size, trust, real_all(-1)) * rate;
    HSC_UNROLL
    for (size_t i = 0; i < count; i++)
        REAL_AT(shares + i * LANE_GROUP) =
            real_clip(real_fma(push, real_min(hints[i] * trust, real_all(SCALE_MAX_HINT)),
                               REAL_AT(shares + i * LANE_GROUP)),
                      0, SCALE_MAX_SHARE);
}
