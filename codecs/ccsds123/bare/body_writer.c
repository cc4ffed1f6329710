/* Compiled for plain C and for each instruction set, whose bit instructions it gains from. */
#include "ccsds123/bare/body.h"
#include "ccsds123/bare/reorder.h"
#include "ccsds123/framed/golomb_vector.h"

static void gather(const CcsdsOrder *order, const uint32_t *mapped, uint32_t *values)
{
    ccsds_reorder(order, (uint32_t *)mapped, values, true);
}

HSC_INLINE void put_golomb(CcsdsCoderParameters c, unsigned depth, CcsdsStatistics *statistics,
                           uint32_t mapped, HscPacker *out)
{
    CcsdsCodeWord word = ccsds_code_word(c, depth, mapped, ccsds_code_parameter(statistics, depth));
    unsigned length = word.prefix_length + word.suffix_length;
    if (length <= HSC_MAX_PACKED_BITS) {
        hsc_pack(out, (uint64_t)word.prefix << word.suffix_length | word.suffix, length);
    } else {
        hsc_pack(out, word.prefix, word.prefix_length);
        hsc_pack(out, word.suffix, word.suffix_length);
    }
    ccsds_update_statistics(c, statistics, mapped);
}

/* These work on copies of the packer and of a lone band's state, which no store can alias. */

static void put_golomb_run(CcsdsBody *body, const CcsdsRun *run, const uint32_t *values,
                           HscPacker *packer)
{
    const CcsdsCoderParameters c = body->parameters;
    const unsigned depth = body->order.depth;
    const uint32_t bands = run->bands;
    const uint32_t *end = values + run->count;
    CcsdsStatistics *statistics = body->statistics + run->first_band;
    HscPacker out = *packer;
    if (bands == 1) {
        CcsdsStatistics own = *statistics;
        while (values < end)
            put_golomb(c, depth, &own, *values++, &out);
        *statistics = own;
    }
    while (values < end) {
        for (uint32_t band = 0; band < bands; band++)
            put_golomb(c, depth, &statistics[band], *values++, &out);
    }
    *packer = out;
}

static void put_hybrid_run(CcsdsBody *body, const CcsdsRun *run, const uint32_t *values,
                           HscPacker *packer)
{
    const CcsdsHybrid h = ccsds_body_hybrid(body);
    const uint32_t bands = run->bands;
    const uint32_t *end = values + run->count;
    CcsdsHybridBand *states = body->hybrid_bands + run->first_band;
    HscPacker out = *packer;
    uint64_t t = run->first_t;
    if (bands == 1) {
        CcsdsHybridBand own = *states;
        while (values < end)
            ccsds_hybrid_put(&h, &out, &own, ccsds_count_at(h.parameters, t++), *values++);
        *states = own;
    }
    while (values < end) {
        CcsdsCount count = ccsds_count_at(h.parameters, t++);
        for (uint32_t band = 0; band < bands; band++)
            ccsds_hybrid_put(&h, &out, &states[band], count, *values++);
    }
    *packer = out;
}

HSC_INLINE void put_blocks_of(CcsdsBody *body, const uint32_t *values, size_t count,
                              HscPacker *packer, unsigned size)
{
    CcsdsBlocks blocks = body->blocks;
    HscPacker out = *packer;
    while (count > 0) {
        const uint32_t *block = values;
        size_t taken = HSC_MIN(size - body->in_block, count);
        if (taken < size) {
            block = body->block;
            memcpy(body->block + body->in_block, values, taken * sizeof *values);
            body->in_block = (body->in_block + taken) % size;
        }
        if (body->in_block == 0)
            ccsds_put_block(&blocks, &out, block, size);
        values += taken;
        count -= taken;
    }
    body->blocks = blocks;
    *packer = out;
}

static void put_blocks(CcsdsBody *body, const uint32_t *values, size_t count, HscPacker *out)
{
    unsigned size = body->blocks.size;
    if (size == 8)
        put_blocks_of(body, values, count, out, 8);
    else if (size == 16)
        put_blocks_of(body, values, count, out, 16);
    else if (size == 32)
        put_blocks_of(body, values, count, out, 32);
    else
        put_blocks_of(body, values, count, out, 64);
}

static void put_runs(CcsdsBody *body, uint64_t row, uint32_t runs, const uint32_t *values,
                     HscPacker *out)
{
    const CcsdsOrder *o = &body->order;
    for (uint32_t index = 0; index < runs; index++) {
        CcsdsRun run = ccsds_run(o, row % o->lines, row / o->lines, index);
        if (run.raw_bits > 0 || run.count == 0) {
            for (size_t i = 0; i < run.count; i++)
                hsc_pack(out, values[run.first + i], run.raw_bits);
        } else if (body->type == CCSDS_HYBRID) {
            put_hybrid_run(body, &run, values + run.first, out);
        } else {
            put_golomb_run(body, &run, values + run.first, out);
        }
    }
}

static void put_row(CcsdsBody *body, uint64_t row, const uint32_t *values, HscPacker *out)
{
    if (body->type == CCSDS_BLOCK_ADAPTIVE)
        put_blocks(body, values, ccsds_row_size(&body->order, row), out);
    else
        put_runs(body, row, ccsds_runs_in_row(&body->order), values, out);
}

#ifdef HSC_HAS_VECTORS
/* Code words as ccsds_vector_make_words() leaves them. Four at a time nearly always fit. */
HSC_INLINE void pack_words(const uint32_t *words, size_t stride, size_t count, HscPacker *packer)
{
    HscPacker out = *packer;
    for (; count >= 4; count -= 4, words += 4 * stride) {
        uint64_t bits = 0;
        unsigned length = 0;
        for (size_t i = 0; i < 4; i++) {
            bits = bits << (words[i * stride] >> 16) | (uint16_t)words[i * stride];
            length += words[i * stride] >> 16;
        }
        if (length <= HSC_MAX_PACKED_BITS) {
            hsc_pack(&out, bits, length);
            continue;
        }
        HSC_NO_UNROLL
        for (size_t i = 0; i < 4; i++)
            hsc_pack(&out, (uint16_t)words[i * stride], words[i * stride] >> 16);
    }
    for (size_t i = 0; i < count; i++)
        hsc_pack(&out, (uint16_t)words[i * stride], words[i * stride] >> 16);
    *packer = out;
}

static void put_line_on_vectors(CcsdsBody *body, uint32_t line, uint32_t *mapped, uint32_t *values,
                                HscPacker *out)
{
    const CcsdsOrder *o = &body->order;
    put_runs(body, line, 2, values, out);
    for (uint32_t first = 0; first < o->bands; first += CCSDS_LANES) {
        uint32_t lanes = HSC_MIN(CCSDS_LANES, o->bands - first);
        ccsds_vector_make_words(body->statistics + first, lanes, o->width,
                                (CcsdsStep *)(mapped + ccsds_mapped_at(o->width, first, 0)),
                                body->parameters, o->depth);
        for (uint32_t lane = 0; o->interleaving_depth == 1 && lane < lanes; lane++)
            pack_words(mapped + ccsds_mapped_at(o->width, first + lane, 0), CCSDS_LANES, o->width,
                       out);
    }
    if (o->interleaving_depth > 1) {
        gather(o, mapped, values);
        pack_words(values, 1, (size_t)o->width * o->bands, out);
    }
}
#endif

static void put_line(CcsdsBody *body, uint32_t line, uint32_t *mapped, uint32_t *values,
                     HscPacker *out)
{
#ifdef HSC_HAS_VECTORS
    unsigned depth = body->order.depth;
    if (body->type == CCSDS_SAMPLE_ADAPTIVE && line > 0 && depth <= 16 &&
        depth + body->parameters.counter_size <= 23) {
        put_line_on_vectors(body, line, mapped, values, out);
        return;
    }
#endif
    gather(&body->order, mapped, values + ccsds_limits_in_row(&body->order, line));
    put_row(body, line, values, out);
}

static void end(CcsdsBody *body, HscPacker *out)
{
    if (body->type == CCSDS_BLOCK_ADAPTIVE)
        ccsds_end_blocks(&body->blocks, out, body->block, body->in_block);
    if (body->type == CCSDS_HYBRID) {
        CcsdsHybrid h = ccsds_body_hybrid(body);
        ccsds_hybrid_flush(&h, out);
        for (uint32_t band = 0; band < body->order.bands; band++)
            hsc_pack(out, body->hybrid_bands[band].accumulator, ccsds_hybrid_accumulator_bits(&h));
        hsc_pack(out, 1, 1);
    }
    hsc_pack_align(out);
}

const CcsdsBodyWriter HSC_FOR_ISA(ccsds_body_writer) = {gather, put_row, put_line, end};
