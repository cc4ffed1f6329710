/* Codes a sample under a bell curve with heavy tails, of any centre and width.
 *
 * The share beyond a from the centre is 1 / (2 p^m), with p = 1 + a + (m + 1) a^2 / 2. That is
 * close to Student's t with 2m degrees of freedom, and for m = 2^k square roots invert it. Every
 * operation is monotonic, so intervals never overlap, however they are rounded. */
#pragma once

#include "lanes/range_coder.h"

/* The bounds of a scale, which is a mean absolute error. */
#define STUDENT_MIN_SCALE 0.04F
#define STUDENT_MAX_SCALE 16384.0F
/* The mean of a under the curve, for each k. It turns a scale into a slope. */
#define STUDENT_MEAN_DISTANCE_2 0.1828F
#define STUDENT_MEAN_DISTANCE_3 0.0864F
#define STUDENT_MAX_DISTANCE 64 /* keeps p^m finite */

/* The values that samples have, and those that they may be given. */
typedef struct {
    float low;
    float high;
    float step; /* 2 * max_error + 1 */
    float per_step;
    float hidden_error; /* the usual size of an error that is quantised to nothing */
} Quantizer;

/* A model sees only restored samples. With loss most of them are its own prediction, and a scale
 * that was learnt from their errors would collapse. */
LANE_CODE Real quantizer_error_size(const Quantizer *quantizer, Real error)
{
    return real_max(real_abs(error), real_all(quantizer->hidden_error));
}

typedef struct {
    int squarings; /* k: 2 or 3 */
    Real offset;   /* of the centre from index 0, in steps */
    Real slope;    /* a, for one step */
    Real half;     /* of the range, less what escapes take */
    Int whole;
} Student;

LANE_CODE float student_curvature(int squarings)
{
    return (float)((1 << squarings) + 1) / 2;
}

/* Where the half-integer `position` lies in the range. */
LANE_CODE Int student_edge(const Student *curve, Real position)
{
    Real y = (position - curve->offset) * curve->slope;
    Real a = real_min(real_abs(y), real_all(STUDENT_MAX_DISTANCE));
    Real p = real_fma(real_fma(a, real_all(student_curvature(curve->squarings)), real_all(1)), a,
                      real_all(1));
    HSC_UNROLL
    for (int i = 0; i < curve->squarings; i++)
        p *= p;
    Int tail = int_of(curve->half / p);
    return int_pick(LANE_TEST(y < 0), tail, curve->whole - tail);
}

/* The index whose interval holds `value`, or one near it. */
LANE_CODE Real student_guess(const Student *curve, Int value, Real per_slope)
{
    Int is_below = LANE_TEST(value < curve->whole >> 1);
    Real tail = real_max(real_of(int_pick(is_below, value + 1, curve->whole - value)), real_all(1));
    Real p = curve->half / tail;
    HSC_UNROLL
    for (int i = 0; i < curve->squarings; i++)
        p = real_sqrt(p);
    float curvature = student_curvature(curve->squarings);
    Real root = real_sqrt(real_fma(p, real_all(4 * curvature), real_all(1 - 4 * curvature)));
    Real reach = per_slope * (0.5F / curvature);
    return real_floor(real_fma(root - 1, real_pick(is_below, -reach, reach), curve->offset + 0.5F));
}

/* The whole number of steps nearest to a whole `difference`. */
LANE_CODE Real quantizer_index(const Quantizer *quantizer, Real difference)
{
    return real_floor((difference + quantizer->step / 2) / quantizer->step);
}

LANE_CODE Real quantizer_value(const Quantizer *quantizer, Real base, Real index)
{
    return real_clip(real_fma(index, real_all(quantizer->step), base), quantizer->low,
                     quantizer->high);
}

/* Ends a step with [low, high), or for the escaping lanes with all from `whole` on and a raw word.
 */
LANE_CODE Real quantizer_end_step(RangeCoder *coder, size_t lane, RangeStep step,
                                  const Quantizer *quantizer, Real result, Int escapes, Int low,
                                  Int high, Int whole, bool decodes)
{
    if (LANES == 1 || lanes_any(escapes)) {
        Int word = range_raw(coder, escapes, int_of(result - quantizer->low), decodes);
        result = real_pick(escapes, real_of(word) + quantizer->low, result);
        low = int_pick(escapes, whole, low);
        high = int_pick(escapes, step.range, high);
    }
    range_end(coder, lane, step, low, high, decodes);
    return result;
}

/* A lossless encoder on a GPU models first, and codes afterwards. In the place of a step's notes it
 * keeps these rows: the predictions, the scales, and the samples, which are negative in idle lanes.
 */
#define STUDENT_DEFERRED_ROWS 3

#ifdef HSC_KERNELS
LANE_CODE Real student_defer(RangeCoder *coder, size_t lane, Int active, Real predicted, Real scale,
                             Real sample)
{
    const Real rows[STUDENT_DEFERRED_ROWS] = {predicted, scale, active ? sample : -1};
    for (size_t row = 0; row < STUDENT_DEFERRED_ROWS; row++)
        REAL_AT(coder->notes + row * LANE_GROUP + lane) = rows[row];
    coder->notes += (size_t)STUDENT_DEFERRED_ROWS * LANE_GROUP;
    return active ? sample : 0;
}
#endif

/* Returns the sample as a decoder gets it. The prediction and the scale must be in their bounds. */
LANE_CODE Real student_code(RangeCoder *coder, size_t lane, Int active, const Quantizer *quantizer,
                            int squarings, Real predicted, Real scale, Real sample, bool decodes)
{
#ifdef HSC_KERNELS
    if (coder->defers)
        return student_defer(coder, lane, active, predicted, scale, sample);
#endif
    float mean_of_a = squarings == 2 ? STUDENT_MEAN_DISTANCE_2 : STUDENT_MEAN_DISTANCE_3;
    RangeStep step = range_begin(coder, lane, active, decodes);
    Real base = real_floor(predicted + 0.5F);
    Real per_slope = scale * (quantizer->per_step / mean_of_a);
    Real half = real_of(step.range) * (0.5F - 1.0F / RANGE_MIN);
    Student curve = {squarings, (predicted - base) * quantizer->per_step, 1 / per_slope, half,
                     int_of(half) * 2};

    Real index = decodes                ? student_guess(&curve, step.value, per_slope)
                 : quantizer->step == 1 ? sample - base
                                        : quantizer_index(quantizer, sample - base);
    Int low = student_edge(&curve, index - 0.5F);
    Int high = student_edge(&curve, index + 0.5F);
    Int escapes =
        active & (decodes ? LANE_TEST(step.value >= curve.whole) : LANE_TEST(low == high));
    while (decodes) {
        Int down = active & ~escapes & LANE_TEST(step.value < low);
        Int up = active & ~escapes & LANE_TEST(step.value >= high);
        if (!lanes_any(down | up))
            break;
        index += real_of(down - up);
        low = student_edge(&curve, index - 0.5F);
        high = student_edge(&curve, index + 0.5F);
    }
    return quantizer_end_step(coder, lane, step, quantizer, quantizer_value(quantizer, base, index),
                              escapes, low, high, curve.whole, decodes);
}
