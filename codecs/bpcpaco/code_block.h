/* Between a code-block's coefficients and the rows that its passes work on. */
#pragma once

#include "bpcpaco/wavelet.h"

#define CODE_BLOCK_SIGN 0x8000
/* Where a magnitude is put in the interval that is known: its first, and each later one. */
#define CODE_BLOCK_FIRST_OFFSET 0.42F
#define CODE_BLOCK_LATER_OFFSET 0.48F
/* The encoder's classes. Scale 0 ends at a typical magnitude, and each later one a third of an
 * octave further. The tail's class rises at three ratios of the mean to the typical magnitude. */
#define CODE_BLOCK_MAGNITUDE_MARGIN 0.2F
#define CODE_BLOCK_FIRST_SCALE_EDGE 0.561F
#define CODE_BLOCK_SCALE_STEP 1.259921F
#define CODE_BLOCK_TAIL_1 1.235F
#define CODE_BLOCK_TAIL_2 1.36F
#define CODE_BLOCK_TAIL_3 1.7F

typedef struct {
    float *coefficients;
    size_t line_stride;
    const float *next; /* the coefficients of the subband's next code-block, to prefetch */
    uint32_t width, height;
    float gain;
    PacoRow *rows; /* with one of zeros before and after */
    PacoCodeBlock *facts;
} CodeBlock;

LANE_CODE CodeBlock code_block_of(const Paco *paco, const PacoSpan *span, uint32_t index,
                                  uint8_t *scratch)
{
    PacoArea area = paco_area(&paco->geometry, span, index);
    const PacoSubband *band = span->band;
    bool is_last = span->first_block + index + 1 - band->first_block ==
                   band->across * band->down * paco->geometry.components;
    CodeBlock block = {paco->components + area.origin,
                       band->line_stride,
                       paco->components + paco_area(&paco->geometry, span, index + !is_last).origin,
                       area.width,
                       area.height,
                       wavelet_gain(paco, band),
                       (PacoRow *)scratch + (size_t)index * (band->block_height + 1) + 1,
                       paco->blocks + span->first_block + index};
    return block;
}

LANE_CODE void code_block_clear_rows(const PacoSpan *span, uint8_t *scratch)
{
    size_t words = (span->blocks * (span->band->block_height + 1) + 1) * (sizeof(PacoRow) / 2);
    warp_meet();
    FOR_EACH (i, words)
        ((uint16_t *)scratch)[i] = 0;
    warp_meet();
}

/* A lane's even and odd coefficient, as they are coded; or zeros, outside the code-block. */
LANE_CODE void code_block_read(const CodeBlock *block, size_t y, size_t lane, Real *values)
{
    values[0] = values[1] = real_all(0);
    if (2 * lane < block->width)
        real_load_pairs(block->coefficients + y * block->line_stride + 2 * lane, values,
                        values + 1);
    HSC_UNROLL
    for (int odd = 0; odd < 2; odd++)
        values[odd] = real_pick(LANE_TEST(lane_numbers(lane) * 2 + odd < (int32_t)block->width),
                                values[odd] * block->gain, real_all(0));
}

/* With AVX-512, two vectors are more than a subband's padding. The second would then spoil the next
 * subband, which an encoder has yet to read. */
LANE_CODE void code_block_write(const CodeBlock *block, size_t y, size_t lane, const Real *values)
{
    float *to = block->coefficients + y * block->line_stride + 2 * lane;
    if (2 * LANES > PACO_PADDING && block->width <= 2 * lane + LANES) {
        float pairs[2 * LANES];
        real_store_pairs(pairs, values[0], values[1]);
        memcpy(to, pairs, LANES * sizeof *to);
    } else {
        real_store_pairs(to, values[0], values[1]);
    }
}

LANE_CODE Real code_block_magnitude(Real value)
{
    return real_min(real_abs(value), real_all((float)((1 << PACO_MAX_BIT_PLANES) - 64)));
}

/* The scale is that of the mean root of the magnitudes, which a few outliers do not move. How far
 * their plain mean lies above that tells the tail. */
LANE_CODE void code_block_classify(const CodeBlock *block, uint32_t bits, float sum,
                                   float sum_of_roots)
{
    float count = (float)(block->width * block->height);
    float typical = sum_of_roots / count * (sum_of_roots / count) + CODE_BLOCK_MAGNITUDE_MARGIN;
    float spread = (sum / count + CODE_BLOCK_MAGNITUDE_MARGIN) / typical;
    PacoCodeBlock facts = {(uint8_t)hsc_bit_length(bits),
                           (uint8_t)((spread > CODE_BLOCK_TAIL_1) + (spread > CODE_BLOCK_TAIL_2) +
                                     (spread > CODE_BLOCK_TAIL_3)),
                           0, 0, 0};
    float edge = CODE_BLOCK_FIRST_SCALE_EDGE;
    for (; edge < typical; facts.scale++)
        edge *= CODE_BLOCK_SCALE_STEP;
    if (IS_FIRST_LANE)
        *block->facts = facts;
    warp_meet();
}

/* Quantises towards zero into cleared rows, and finds the code-block's facts. */
LANE_CODE void code_block_load(CodeBlock block)
{
    LaneSum sum = {{0}};
    LaneSum roots = {{0}};
    Int bits = int_all(0);
    FOR_LANES (lane, (block.width + 1) / 2) {
        Real own_sum = real_all(0);
        Real own_roots = real_all(0);
        for (size_t y = 0; y < block.height; y++) {
            Real values[2];
            code_block_read(&block, y, lane, values);
            paco_prefetch(block.next + y * block.line_stride + 2 * lane, (size_t)2 * LANES);
            HSC_UNROLL
            for (size_t odd = 0; odd < 2; odd++) {
                Real size = code_block_magnitude(values[odd]);
                Int whole = int_of(size);
                own_sum += size;
                own_roots += real_sqrt(size);
                bits |= whole;
                int_store_words(block.rows[y].halves[0] + odd * PACO_ODD + lane, whole);
                int_store_words(block.rows[y].halves[1] + odd * PACO_ODD + lane,
                                whole >> 16 | (LANE_TEST(values[odd] < 0) & CODE_BLOCK_SIGN));
            }
        }
        LANE_PART(sum, lane) = own_sum;
        LANE_PART(roots, lane) = own_roots;
    }
    float total = warp_total(&sum);
    code_block_classify(&block, warp_any_bits(bits), total, warp_total(&roots));
}

/* What a decoder makes of a magnitude whose bit planes it has down to these two. */
LANE_CODE Real code_block_estimate(Int whole, uint32_t significance_plane,
                                   uint32_t refinement_plane)
{
    int32_t step = 1 << significance_plane;
    int32_t later_step = 1 << refinement_plane;
    Real first = real_pick(LANE_TEST(whole >= step),
                           real_all((float)step * (1 + CODE_BLOCK_FIRST_OFFSET)), real_all(0));
    return real_pick(LANE_TEST(whole >> 1 >= step),
                     real_of(whole & -later_step) + (float)later_step * CODE_BLOCK_LATER_OFFSET,
                     first);
}

LANE_CODE void code_block_store_as(CodeBlock block, bool is_exact)
{
    PacoCodeBlock facts = *block.facts;
    float per_gain = 1 / block.gain;
    for (size_t y = 0; y < block.height; y++) {
        FOR_SPAN (lane, (block.width + 1) / 2) {
            Real values[2];
            paco_prefetch(block.next + y * block.line_stride + 2 * lane, (size_t)2 * LANES);
            HSC_UNROLL
            for (size_t odd = 0; odd < 2; odd++) {
                Int high = int_load_words(block.rows[y].halves[1] + odd * PACO_ODD + lane);
                Int low = int_load_words(block.rows[y].halves[0] + odd * PACO_ODD + lane);
                Int whole = (high & INT16_MAX) << 16 | (low & UINT16_MAX);
                Real size = is_exact
                                ? real_of(whole)
                                : per_gain * code_block_estimate(whole, facts.significance_plane,
                                                                 facts.refinement_plane);
                values[odd] = real_pick(high >> 31, -size, size);
            }
            code_block_write(&block, y, lane, values);
        }
    }
}

LANE_CODE void code_block_store(CodeBlock block, bool is_reversible)
{
    if (is_reversible && block.facts->significance_plane == 0)
        code_block_store_as(block, true);
    else
        code_block_store_as(block, false);
}

/* The squared error that is left after some passes. */
LANE_CODE float code_block_error(CodeBlock block, uint32_t significance_plane,
                                 uint32_t refinement_plane)
{
    LaneSum sum = {{0}};
    FOR_LANES (lane, (block.width + 1) / 2) {
        Real sums[2] = {real_all(0), real_all(0)};
        for (size_t y = 0; y < block.height; y++) {
            Real values[2];
            code_block_read(&block, y, lane, values);
            HSC_UNROLL
            for (size_t odd = 0; odd < 2; odd++) {
                Real size = code_block_magnitude(values[odd]);
                size -= code_block_estimate(int_of(size), significance_plane, refinement_plane);
                sums[odd] = real_fma(size, size, sums[odd]);
            }
        }
        LANE_PART(sum, lane) = sums[0] + sums[1];
    }
    return warp_total(&sum);
}
