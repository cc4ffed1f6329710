/* Golomb-Rice codes on the lanes' range coders: a code word of n bits takes 2^-n of the range. */
#pragma once

#include "lanes/student.h"

/* Part of the format: 2^k is the greatest power of two within this many scales. */
#define RICE_DIVISOR_IN_SCALES 1.9F
#define RICE_MAX_QUOTIENT 64 /* keeps 2^-quotient a normal float */

LANE_CODE Real rice_power_of_two(Int exponent)
{
    Int bits = (exponent + 127) << 23;
    Real value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* floor(log2(value)), for a positive value. */
LANE_CODE Int rice_exponent(Real value)
{
    Int bits;
    memcpy(&bits, &value, sizeof bits);
    return (bits >> 23) - 127;
}

/* Where the code word of `mapped` starts. `span` is the range, less what escapes take. */
LANE_CODE Int rice_edge(Real span, Int k, Real mapped)
{
    Real quotient = real_min(mapped * rice_power_of_two(-k), real_all(RICE_MAX_QUOTIENT));
    Real zeros = real_floor(quotient);
    Real beyond = rice_power_of_two(-int_of(zeros)) * (1 - (quotient - zeros) * 0.5F);
    return int_of(span) - int_of(span * beyond);
}

/* Like student_code(). */
LANE_CODE Real rice_code(RangeCoder *coder, size_t lane, Int active, const Quantizer *quantizer,
                         Real predicted, Real scale, Real sample, bool decodes)
{
    RangeStep step = range_begin(coder, lane, active, decodes);
    Real base = real_floor(predicted + 0.5F);
    Real span = real_of(step.range) * (1 - 2.0F / RANGE_MIN);
    Int whole = int_of(span);
    Int k = rice_exponent(
        real_max(scale * (RICE_DIVISOR_IN_SCALES * quantizer->per_step), real_all(1)));
    Real mapped = quantizer_index(quantizer, sample - base) * 2;
    mapped = real_max(mapped, -mapped - 1);
    if (decodes) {
        Real beyond = real_max(real_of(whole - step.value), real_all(1)) / span;
        Int zeros = -1 - rice_exponent(real_min(beyond, real_all(0.99F)));
        Real quotient = real_of(zeros + 2) - beyond * rice_power_of_two(zeros + 1);
        mapped = real_floor(real_max(quotient, real_all(0)) * rice_power_of_two(k));
    }
    Int low = rice_edge(span, k, mapped);
    Int high = rice_edge(span, k, mapped + 1);
    Int escapes = active & (decodes ? LANE_TEST(step.value >= whole) : LANE_TEST(low == high));
    while (decodes) {
        Int down = active & ~escapes & LANE_TEST(step.value < low);
        Int up = active & ~escapes & LANE_TEST(step.value >= high);
        if (!lanes_any(down | up))
            break;
        mapped += real_of(down - up);
        low = rice_edge(span, k, mapped);
        high = rice_edge(span, k, mapped + 1);
    }
    Int number = int_of(mapped);
    Real result = quantizer_value(quantizer, base, real_of(number >> 1 ^ -(number & 1)));
    return quantizer_end_step(coder, lane, step, quantizer, result, escapes, low, high, whole,
                              decodes);
}
