/* Codes a symbol by a table of cumulative shares. */
#pragma once

#include "lanes/range_coder.h"

/* `below[s]` is the share of the symbols before s, from 0 up to at most 1 for s = `count`. What is
 * left over is the escape, which is also taken by any symbol that has no room. Returns the symbol,
 * or `count` for the escape. */
LANE_CODE Int table_code(RangeCoder *coder, size_t lane, Int active, const float *below,
                         int32_t count, Int symbol, bool decodes)
{
    RangeStep step = range_begin(coder, lane, active, decodes);
    Real range = real_of(step.range) * (1 - 2.0F / RANGE_MIN);
    Int last = int_all(count);
    if (decodes) {
        symbol = int_all(0);
        for (int32_t leap = 1 << hsc_bit_length(count) >> 1; leap > 0; leap /= 2) {
            Int next = int_pick(LANE_TEST(symbol + leap < last), symbol + leap, last);
            Int edge = int_of(real_gather(below, next) * range);
            symbol = int_pick(LANE_TEST(edge <= step.value), next, symbol);
        }
    }
    symbol = int_pick(active & LANE_TEST(symbol >= 0) & LANE_TEST(symbol < last), symbol, last);
    Int low = int_of(real_gather(below, symbol) * range);
    Int high = int_of(real_gather(below, symbol - LANE_TEST(symbol < last)) * range);
    Int escapes = LANE_TEST(low == high);
    range_end(coder, lane, step, int_pick(escapes, int_of(range * below[count]), low),
              int_pick(escapes, step.range, high), decodes);
    return int_pick(escapes, last, symbol);
}
