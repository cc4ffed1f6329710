/* A range coder for each lane of a group, all on one run of 16-bit words.
 *
 * A decoder holds `range`, and in `value` how far the code lies above the interval's low end. It
 * takes a word when it needs one, so no lane has a length or a marker. An encoder only notes each
 * step, and afterwards undoes the decoder's steps from last to first. That gives the words in their
 * order, with no carries. What a model cannot code goes to a second run, of raw words. */
#pragma once

#include "lanes/numbers.h"

#define RANGE_MIN (1 << 15)
/* A step may read this many bytes beyond the words' end before that is noticed. */
#define RANGE_OVERRUN (2 * LANE_GROUP)

typedef struct {
    int32_t range[LANES_OF_THREAD];
    int32_t value[LANES_OF_THREAD];
    /* Encoding: for each step and lane, the interval's low end. The sign bit marks a new word. */
    int32_t *notes;
    uint8_t *raw_out;
    /* Decoding: */
    const uint8_t *words, *words_end;
    const uint8_t *raw, *raw_end;
    bool has_failed;
    bool defers; /* see student_defer() */
} RangeCoder;

/* One step of some lanes. */
typedef struct {
    Int active;
    Int range;
    Int value;
    Int fetched;
} RangeStep;

LANE_CODE void range_start(RangeCoder *coder)
{
    for (size_t i = 0; i < LANES_OF_THREAD; i++) {
        coder->range[i] = 1;
        coder->value[i] = 0;
    }
}

LANE_CODE Int range_read(RangeCoder *coder, Int mask, const uint8_t **words, const uint8_t *end)
{
    Int word = lanes_read_words(mask, words);
    if (*words > end) {
        *words = end;
        coder->has_failed = true;
    }
    return word;
}

LANE_CODE RangeStep range_begin(RangeCoder *coder, size_t lane, Int active, bool decodes)
{
    Int range = INT_AT(coder->range + lane % LANES_OF_THREAD);
    Int value = INT_AT(coder->value + lane % LANES_OF_THREAD);
    Int fetches = active & LANE_TEST(range < RANGE_MIN);
    if (decodes)
        value = int_pick(fetches, (value & fetches) << 16, value) |
                range_read(coder, fetches, &coder->words, coder->words_end);
    RangeStep step = {active, int_pick(fetches, (range & fetches) << 16, range), value, fetches};
    return step;
}

/* Narrows the range to [low, high), which holds a decoder's value. */
LANE_CODE void range_end(RangeCoder *coder, size_t lane, RangeStep step, Int low, Int high,
                         bool decodes)
{
    low &= step.active;
    INT_AT(coder->range + lane % LANES_OF_THREAD) = int_pick(step.active, high - low, step.range);
    if (decodes)
        INT_AT(coder->value + lane % LANES_OF_THREAD) = step.value - low;
    else
        INT_AT(coder->notes + lane) = low | (step.fetched & INT32_MIN);
}

/* Passes a word as it is, for the set lanes. */
LANE_CODE Int range_raw(RangeCoder *coder, Int mask, Int word, bool decodes)
{
    if (decodes)
        return range_read(coder, mask, &coder->raw, coder->raw_end);
    lanes_append_words(mask, word, &coder->raw_out);
    return word;
}

LANE_CODE bool range_takes_notes(const RangeCoder *coder, bool decodes)
{
    return !decodes && !(LANES_OF_THREAD == 1 && coder->defers);
}

/* Around each step of a group, in which a lane is coded at most once. */
LANE_CODE void range_open_step(RangeCoder *coder, bool decodes)
{
    FOR_LANES (lane, decodes ? 0 : LANE_GROUP) {
        if (range_takes_notes(coder, decodes))
            INT_AT(coder->notes + lane) = int_all(0);
    }
}

LANE_CODE void range_close_step(RangeCoder *coder, bool decodes)
{
    if (range_takes_notes(coder, decodes))
        coder->notes += LANE_GROUP;
}

/* Writes the words of all steps since `first_note` before `end`, and returns their start. */
LANE_CODE uint8_t *range_finish(RangeCoder *coder, const int32_t *first_note, uint8_t *end)
{
    for (const int32_t *notes = coder->notes; notes > first_note;) {
        notes -= LANE_GROUP;
        HSC_UNROLL
        for (size_t own = LANES_OF_THREAD; own > 0;) {
            own -= LANES;
            Int note = INT_AT(notes + FIRST_LANE + own);
            Int value = INT_AT(coder->value + own) + (note & INT32_MAX);
            Int fetched = note >> 31;
            lanes_prepend_words(fetched, value, &end);
            INT_AT(coder->value + own) = int_pick(fetched, value >> 16, value);
        }
    }
    return end;
}

LANE_CODE bool range_is_finished(const RangeCoder *coder)
{
    return !coder->has_failed && coder->words == coder->words_end && coder->raw == coder->raw_end;
}
