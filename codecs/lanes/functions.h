/* Defines a model's function table for the instruction set that is being compiled. */
#pragma once

#include "lanes/codec.h"

typedef void LaneLineCoder(const LaneWork *work, RangeCoder *coder, bool decodes);

HSC_INLINE void lane_run(LaneLineCoder *code_line, LaneWork work, RangeCoder *shared, bool decodes)
{
    RangeCoder coder = *shared; /* so that its pointers can stay in registers */
    range_start(&coder);
    for (uint32_t i = 0; i < work.lines && !coder.has_failed; i++) {
        code_line(&work, &coder, decodes);
        lane_advance(&work);
    }
    *shared = coder;
}

#define LANE_DEFINE_FUNCTIONS(name, code_line)                                                     \
    static uint8_t *name##_encode(const LaneWork *work, RangeCoder *coder, uint8_t *end)           \
    {                                                                                              \
        const int32_t *first_note = coder->notes;                                                  \
        lane_run(code_line, *work, coder, false);                                                  \
        return range_finish(coder, first_note, end);                                               \
    }                                                                                              \
    static bool name##_decode(const LaneWork *work, RangeCoder *coder)                             \
    {                                                                                              \
        lane_run(code_line, *work, coder, true);                                                   \
        return range_is_finished(coder);                                                           \
    }                                                                                              \
    const LaneFunctions HSC_FOR_ISA(name) = {name##_encode, name##_decode}
