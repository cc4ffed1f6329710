/* A group's 32 arithmetic coders, which share one run of 16-bit code words.
 *
 * A lane takes the next word when it has a symbol to code and its last word is used up. So a
 * decoder reads the words in order, and any first part of them decodes what was coded until then.
 */
#pragma once

#include "bpcpaco/vector16.h"

#ifndef PACO_TALLY /* the tables' generator counts symbols here */
#define PACO_TALLY(probabilities, context, active, symbol)
#endif

typedef struct {
    Vec16 size[VEC16_OF_THREAD]; /* of the interval, less one. 0 if no word is open */
    Vec16 low[VEC16_OF_THREAD];  /* its low end; or, decoding, how far the word lies above that */
    const uint8_t *in, *in_end;
    uint16_t *out;
    size_t count; /* of words taken */
    /* What the fast pass leaves uncoded: a second run, of bits from the lowest up. */
    const uint8_t *raw_in;
    uint8_t *raw_out;
    size_t raw_bits, raw_end;
    uint64_t pending;
#ifdef HSC_HAS_VECTORS
    uint16_t *tags;
#else
    uint32_t place[VEC16_OF_THREAD]; /* of the open word, plus one */
#endif
} WordCoder;

#ifdef HSC_HAS_VECTORS

/* Vectors cannot scatter. So a place first gets its lane's previous word, and a tag for the lane.
 */
LANE_CODE void words_take(WordCoder *coder, size_t own, Vec16 takes)
{
    uint32_t taken = vec16_pack(takes, coder->low[own], VEC16_LANE(own), coder->out + coder->count,
                                coder->tags + coder->count);
    coder->count += taken;
}

/* Then each word moves back to its own place. */
LANE_CODE void words_finish(WordCoder *coder)
{
    uint16_t later[LANE_GROUP];
    memcpy(later, coder->low, sizeof later);
    uint16_t *out = coder->out;
    for (size_t i = coder->count; i-- > 0;) {
        uint16_t *own = later + (coder->tags[i] & 0xff) / 2;
        uint16_t previous = out[i];
        out[i] = *own;
        *own = previous;
    }
}

#else

LANE_CODE void words_store(const WordCoder *coder, size_t own)
{
    if (coder->place[own] > 0)
        coder->out[coder->place[own] - 1] = coder->low[own];
}

LANE_CODE void words_take(WordCoder *coder, size_t own, Vec16 takes)
{
    size_t total = 0;
    size_t rank = lanes_rank(takes, &total);
    if (takes) {
        words_store(coder, own);
        coder->place[own] = (uint32_t)(coder->count + rank + 1);
    }
    coder->count += total;
}

LANE_CODE void words_finish(WordCoder *coder)
{
    FOR_VEC16 (own, LANE_GROUP)
        words_store(coder, own);
}

#endif

/* Codes a mask's bit for each active lane, and returns the mask. `probabilities` holds, for each
 * context, the share of zeros in 65536ths. */
LANE_CODE Vec16 words_code(WordCoder *coder, size_t own, Vec16 active,
                           const uint16_t *probabilities, Vec16 context, Vec16 symbol, bool decodes)
{
    PACO_TALLY(probabilities, context, active, symbol);
    Vec16 takes = active & VEC16_TEST(coder->size[own] == 0);
    Vec16 size = coder->size[own] | takes;
    Vec16 zero_size = vec16_high_product(size, vec16_look_up(probabilities, context));
    Vec16 low = coder->low[own];
    if (decodes) {
        low |= vec16_read(takes, &coder->in);
        symbol = (Vec16)~VEC16_TEST(vec16_min(low, zero_size) == low);
    } else {
        words_take(coder, own, takes);
        low &= (Vec16)~takes;
    }
    symbol &= active;
    Vec16 passed = symbol & (Vec16)(zero_size + 1);
    Vec16 is_zero = active ^ symbol;
    coder->low[own] = (Vec16)(decodes ? low - passed : low + passed);
    coder->size[own] = (Vec16)((is_zero & zero_size) | (~is_zero & (size - passed)));
    return symbol;
}

/* After each step. It keeps a damaged stream's reads within HSC_BUFFER_SLACK of its end. */
LANE_CODE void words_end_step(WordCoder *coder, bool decodes)
{
    if (decodes)
        coder->in = HSC_MIN(coder->in, coder->in_end);
}

/* Passes up to 32 bits, which are the same for all lanes. */
LANE_CODE uint32_t words_pass_bits(WordCoder *coder, uint32_t bits, uint32_t count, bool decodes)
{
    size_t at = coder->raw_bits;
    coder->raw_bits += count;
    if (decodes) {
        uint64_t next = 0;
        memcpy(&next, coder->raw_in + HSC_MIN(at, coder->raw_end) / 8, sizeof next);
        return (uint32_t)(next >> at % 8 & ((UINT64_C(1) << count) - 1));
    }
    coder->pending |= (uint64_t)bits << at % 8;
    if (IS_FIRST_LANE)
        memcpy(coder->raw_out + at / 8, &coder->pending, sizeof coder->pending);
    coder->pending >>= (at % 8 + count) / 8 * 8;
    return bits;
}
