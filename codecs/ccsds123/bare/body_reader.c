/* Compiled for plain C and for each instruction set, whose bit instructions it gains from. */
#include "ccsds123/bare/body.h"
#include "ccsds123/bare/reorder.h"

static void scatter(const CcsdsOrder *order, const uint32_t *values, uint32_t *mapped)
{
    ccsds_reorder(order, mapped, (uint32_t *)values, false);
}

/* On failure nothing has changed. */
HSC_INLINE HscStatus take_golomb(CcsdsCoderParameters c, unsigned depth,
                                 CcsdsStatistics *statistics, HscUnpacker *in, uint32_t *mapped)
{
    HscUnpacker next = *in;
    unsigned zeros = 64 - hsc_bit_length(hsc_bits_ahead(&next));
    bool is_escape = zeros >= c.unary_limit;
    unsigned length = is_escape ? depth : ccsds_code_parameter(statistics, depth);
    next.position += is_escape ? c.unary_limit : zeros + 1;
    uint64_t value = (uint64_t)(is_escape ? 0 : zeros) << length | hsc_unpack(&next, length);
    if (hsc_is_overrun(&next))
        return HSC_ERROR_CUT;
    if (value >> depth)
        return HSC_ERROR_DAMAGED;
    *in = next;
    ccsds_update_statistics(c, statistics, *mapped = (uint32_t)value);
    return HSC_OK;
}

/* ccsds_code_parameter(), by a multiplication: each word waits for this, and it takes less time. */
HSC_INLINE unsigned quick_code_parameter(const CcsdsStatistics *s, const uint64_t *reciprocals,
                                         unsigned depth)
{
    uint64_t ratio = (s->accumulator + (49 * s->counter >> 7)) * reciprocals[s->counter];
    unsigned k =
        63 - CCSDS_RECIPROCAL_BITS - __builtin_clzll(ratio | UINT64_C(1) << CCSDS_RECIPROCAL_BITS);
    if (__builtin_expect(k > depth - 2, false)) {
        __asm__ volatile(""); /* keeps this a branch, which costs no time */
        return depth - 2;
    }
    return k;
}

HSC_INLINE uint64_t fetch_freely(const uint8_t *data, int64_t position)
{
    uint64_t bits = 0;
    memcpy(&bits, data + (position >> 3), sizeof bits);
    return __builtin_bswap64(bits) << (position & 7);
}

/* With fewer zeros, a word is no escape, fills at most half a fetch, and has a value in range. */
HSC_INLINE unsigned steady_zero_limit(CcsdsCoderParameters c, unsigned depth, unsigned k)
{
    const unsigned longest = HSC_MAX_PACKED_BITS / 2;
    uint64_t limit = HSC_MIN(c.unary_limit, longest - HSC_MIN(k, longest));
    return (unsigned)HSC_MIN(limit, (uint64_t)ccsds_power(depth) >> k);
}

/* take_golomb() without checks, for a word that lies within the input and within one fetch. */
HSC_INLINE uint32_t take_golomb_freely(CcsdsCoderParameters c, unsigned depth,
                                       CcsdsStatistics *statistics, const uint64_t *reciprocals,
                                       const uint8_t *data, int64_t *position)
{
    uint64_t bits = fetch_freely(data, *position);
    unsigned k = quick_code_parameter(statistics, reciprocals, depth);
    unsigned zeros = __builtin_clzll(bits | 1);
    uint32_t value = 0;
    if (__builtin_expect(zeros >= c.unary_limit, false)) {
        value = (uint32_t)(bits << c.unary_limit >> (64 - depth));
        *position += c.unary_limit + depth;
    } else { /* the one that ends the zeros is read as part of the value */
        value = (uint32_t)(bits << zeros >> (63 - k)) + ((zeros - 1) << k);
        *position += zeros + 1 + k;
    }
    ccsds_update_statistics(c, statistics, value);
    return value;
}

/* Within one band, each word waits for k and for the place of its bits. But k seldom changes, so
 * this takes words while it stays as it is. They must be so short that one fetch holds two. */
HSC_INLINE uint32_t *take_steady_golomb(CcsdsCoderParameters c, unsigned depth,
                                        CcsdsStatistics *statistics, const uint8_t *data,
                                        int64_t *position, uint32_t *next, const uint32_t *end)
{
    const unsigned k = ccsds_code_parameter(statistics, depth);
    const unsigned zero_limit = steady_zero_limit(c, depth, k);
    const int64_t has_floor = k > 0 ? -1 : 0;
    for (uint64_t bits = fetch_freely(data, *position); next < end;) {
        unsigned zeros = __builtin_clzll(bits | 1);
        int64_t counter = statistics->counter;
        int64_t level = (statistics->accumulator + (49 * counter >> 7)) >> k;
        if (zeros >= zero_limit || level >= 2 * counter || level < (counter & has_floor))
            break;
        uint32_t value = (uint32_t)(bits << zeros >> (63 - k)) + ((zeros - 1) << k);
        bits = fetch_freely(data, *position) << (zeros + 1 + k);
        *position += zeros + 1 + k;
        ccsds_update_statistics(c, statistics, *next++ = value);
    }
    return next;
}

/* Takes whole pixels while the input is sure to last. Returns false if a value is too large. */
static bool take_golomb_pixels(CcsdsBody *body, const CcsdsRun *run, uint32_t *values,
                               HscUnpacker *in)
{
    const CcsdsCoderParameters c = body->parameters;
    const unsigned depth = body->order.depth;
    const uint32_t bands = run->bands;
    int64_t sure = (8 * (in->size - 8) - in->position) / (c.unary_limit + depth);
    if (sure < bands || depth > CCSDS_RECIPROCAL_DEPTH)
        return true;
    uint32_t *next = values + body->done;
    uint32_t *end = next + HSC_MIN((size_t)sure / bands * bands, run->count - body->done);
    CcsdsStatistics *statistics = body->statistics + run->first_band;
    const uint8_t *data = in->data;
    int64_t position = in->position;
    uint32_t all = 0;
    if (bands == 1) {
        CcsdsStatistics own = *statistics;
        while ((next = take_steady_golomb(c, depth, &own, data, &position, next, end)) < end)
            all |= *next++ = take_golomb_freely(c, depth, &own, body->reciprocals, data, &position);
        *statistics = own;
    }
    while (next < end) {
        for (uint32_t band = 0; band < bands; band++)
            all |= *next++ =
                take_golomb_freely(c, depth, &statistics[band], body->reciprocals, data, &position);
    }
    in->position = position;
    body->done = end - values;
    return all >> depth == 0;
}

static HscStatus take_golomb_run(CcsdsBody *body, const CcsdsRun *run, uint32_t *values,
                                 HscUnpacker *in)
{
    CcsdsStatistics *statistics = body->statistics + run->first_band;
    for (; body->done < run->count; body->done++) {
        uint32_t band = body->done % run->bands;
        if (band == 0 && !take_golomb_pixels(body, run, values, in))
            return HSC_ERROR_DAMAGED;
        if (body->done == run->count)
            break;
        HscStatus status = take_golomb(body->parameters, body->order.depth, &statistics[band], in,
                                       &values[body->done]);
        if (status != HSC_OK)
            return status;
    }
    return HSC_OK;
}

static HscStatus take_raw_run(CcsdsBody *body, const CcsdsRun *run, uint32_t *values,
                              HscUnpacker *in)
{
    for (; body->done < run->count; body->done++) {
        if (in->position + run->raw_bits > 8 * in->size)
            return HSC_ERROR_CUT;
        values[body->done] = (uint32_t)hsc_unpack(in, run->raw_bits);
    }
    return HSC_OK;
}

static HscStatus take_golomb_row(CcsdsBody *body, uint64_t row, uint32_t *values, HscUnpacker *in)
{
    const CcsdsOrder *o = &body->order;
    for (; body->run < ccsds_runs_in_row(o); body->run++, body->done = 0) {
        CcsdsRun run = ccsds_run(o, row % o->lines, row / o->lines, body->run);
        HscStatus status =
            (run.raw_bits > 0 ? take_raw_run : take_golomb_run)(body, &run, values + run.first, in);
        if (status != HSC_OK)
            return status;
    }
    body->run = 0;
    return HSC_OK;
}

HSC_INLINE HscStatus take_blocks_of(CcsdsBody *body, uint32_t *values, size_t count,
                                    HscUnpacker *in, unsigned size)
{
    while (body->done < count) {
        size_t wanted = count - body->done;
        if (body->in_block > 0) {
            size_t given = HSC_MIN(body->in_block, wanted);
            memcpy(values + body->done, body->block + size - body->in_block,
                   given * sizeof *values);
            body->in_block -= given;
            body->done += given;
            continue;
        }
        HscUnpacker next = *in;
        CcsdsBlocks blocks = body->blocks;
        bool is_sound = ccsds_take_block(&blocks, &next,
                                         wanted >= size ? values + body->done : body->block, size);
        if (hsc_is_overrun(&next) || !is_sound)
            return hsc_is_overrun(&next) ? HSC_ERROR_CUT : HSC_ERROR_DAMAGED;
        *in = next;
        body->blocks = blocks;
        body->done += wanted >= size ? size : 0;
        body->in_block = wanted >= size ? 0 : size;
    }
    body->done = 0;
    return HSC_OK;
}

static HscStatus take_block_row(CcsdsBody *body, uint64_t row, uint32_t *values, HscUnpacker *in)
{
    const CcsdsOrder *o = &body->order;
    size_t count = ccsds_row_size(o, row);
    unsigned size = body->blocks.size;
    HscStatus status = size == 8    ? take_blocks_of(body, values, count, in, 8)
                       : size == 16 ? take_blocks_of(body, values, count, in, 16)
                       : size == 32 ? take_blocks_of(body, values, count, in, 32)
                                    : take_blocks_of(body, values, count, in, 64);
    for (size_t i = 0; status == HSC_OK && i < ccsds_limits_in_row(o, row); i++) {
        if (values[i] >> o->limit_bits[i >= o->limit_counts[0]])
            status = HSC_ERROR_DAMAGED;
    }
    return status;
}

/* As take_steady_golomb(), backwards from sample `t`, and up to `maximum` high-entropy words or the
 * next rescaling. Returns their count. */
HSC_INLINE size_t take_steady_hybrid(const CcsdsHybrid *h, HscUnpacker *in, CcsdsHybridBand *band,
                                     uint64_t t, uint32_t *end, size_t maximum)
{
    const CcsdsCount count = ccsds_count_at(h->parameters, t);
    const int64_t half = ccsds_power(h->parameters.counter_size - 1);
    if (count.counter <= half || !ccsds_is_high_entropy(band, count.counter))
        return 0;
    const unsigned k = ccsds_hybrid_parameter(h, band, count.counter);
    const unsigned zero_limit = steady_zero_limit(h->parameters, h->depth, k);
    const int64_t last = count.counter - HSC_MIN(count.counter - half, (int64_t)maximum);
    int64_t counter = count.counter;
    for (uint64_t bits = hsc_bits_behind(in); counter > last; counter--) {
        unsigned zeros = hsc_trailing_zeros(bits | UINT64_C(1) << 32);
        int64_t level = (band->accumulator + (49 * counter >> 5)) >> (k + 2);
        if (zeros >= zero_limit || (uint64_t)(level - counter) >= (uint64_t)counter ||
            !ccsds_is_high_entropy(band, counter))
            break;
        uint64_t value = (uint64_t)zeros << k | hsc_low_bits(bits >> (zeros + 1), k);
        bits = hsc_bits_behind(in) >> (zeros + 1 + k);
        in->position -= zeros + 1 + k;
        band->accumulator -= 4 * (int64_t)value;
        *--end = (uint32_t)value;
    }
    return count.counter - counter;
}

/* Works on copies of the input and of a lone band's state, which no store can alias. */
static bool take_hybrid_run(CcsdsBody *body, const CcsdsRun *run, uint32_t *values,
                            HscUnpacker *input)
{
    const CcsdsHybrid h = ccsds_body_hybrid(body);
    const uint32_t bands = run->bands;
    CcsdsHybridBand *states = body->hybrid_bands + run->first_band;
    HscUnpacker in = *input;
    uint32_t *next = values + run->count;
    uint64_t t = run->first_t + run->count / bands;
    if (bands == 1) {
        CcsdsHybridBand own = *states;
        while (next > values) {
            size_t steady = take_steady_hybrid(&h, &in, &own, t - 1, next, next - values - 1);
            next -= steady + 1;
            t -= steady + 1;
            if (own.accumulator < 0 ||
                !ccsds_hybrid_take(&h, &in, &own, ccsds_count_at(h.parameters, t), next))
                return false;
        }
        *states = own;
    }
    while (next > values) {
        CcsdsCount count = ccsds_count_at(h.parameters, --t);
        for (uint32_t band = bands; band-- > 0;) {
            if (!ccsds_hybrid_take(&h, &in, &states[band], count, --next))
                return false;
        }
    }
    *input = in;
    return true;
}

static HscStatus take_hybrid_row(CcsdsBody *body, uint64_t row, uint32_t *values, HscUnpacker *in)
{
    const CcsdsOrder *o = &body->order;
    for (uint32_t index = ccsds_runs_in_row(o); index-- > 0;) {
        CcsdsRun run = ccsds_run(o, row % o->lines, row / o->lines, index);
        for (size_t i = run.count; run.raw_bits > 0 && i-- > 0;)
            values[run.first + i] = (uint32_t)hsc_unpack_backwards(in, run.raw_bits);
        if (run.raw_bits == 0 && !take_hybrid_run(body, &run, values + run.first, in))
            return HSC_ERROR_DAMAGED;
    }
    return hsc_is_overrun(in) ? HSC_ERROR_DAMAGED : HSC_OK;
}

static HscStatus take_row(CcsdsBody *body, uint64_t row, uint32_t *values, HscUnpacker *in)
{
    if (body->type == CCSDS_HYBRID)
        return take_hybrid_row(body, row, values, in);
    return (body->type == CCSDS_BLOCK_ADAPTIVE ? take_block_row : take_golomb_row)(body, row,
                                                                                   values, in);
}

static void take_tail(CcsdsBody *body, HscUnpacker *in)
{
    CcsdsHybrid h = ccsds_body_hybrid(body);
    ccsds_hybrid_find_end(in);
    for (uint32_t band = body->order.bands; band-- > 0;)
        body->hybrid_bands[band].accumulator =
            (int64_t)hsc_unpack_backwards(in, ccsds_hybrid_accumulator_bits(&h));
    ccsds_hybrid_take_flush_words(&h, in);
}

const CcsdsBodyReader HSC_FOR_ISA(ccsds_body_reader) = {scatter, take_row, take_tail};
