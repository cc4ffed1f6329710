/* The bit-plane passes over one code-block. Lane t has the columns 2t and 2t + 1, and each row is
 * two steps: all even columns, then all odd ones. */
#pragma once

#include "bpcpaco/code_block.h"
#include "bpcpaco/word_coder.h"

typedef enum {
    PASS_SIGNIFICANCE,
    PASS_REFINEMENT,
    PASS_FAST, /* all bit planes from this one down */
} PassKind;

typedef struct {
    PassKind kind;
    uint32_t bit_plane;
    const uint16_t *probabilities; /* of the first two kinds */
    const uint16_t *sign_probabilities;
    /* Of the fast pass: */
    bool has_extended_bypass; /* wide rows say where their bit planes start, and signs may be raw */
    uint32_t raw_planes;      /* the lowest, which are noise */
    const uint16_t *fast_probabilities[PACO_MAX_FAST_BIT_PLANES];
} Pass;

/* One step's columns in a row. Their neighbours to the sides are at `beside` and after it. */
typedef struct {
    PacoRow *row;
    size_t own;
    size_t beside;
    size_t lanes;
    uint32_t columns;
    const Vec16 *inside;
} Step;

/* These need `step` and `i`. */
#define OWN(array, dy) VEC16_AT(step->row[dy].array + step->own + VEC16_LANE(i))
#define WEST(array, dy) VEC16_AT(step->row[dy].array + step->beside + VEC16_LANE(i))
#define EAST(array, dy) VEC16_AT(step->row[dy].array + step->beside + VEC16_LANE(i) + 1)

/* Codes the signs of the coefficients that have just become significant. A context and its
 * negation share their probabilities. */
LANE_CODE void pass_code_signs(const uint16_t *probabilities, const Step *step, WordCoder *coder,
                               const Vec16 *fresh, bool decodes)
{
    FOR_VEC16 (i, step->lanes) {
        Vec16 across = vec16_direction((Vec16)(WEST(sign, 0) + EAST(sign, 0)));
        Vec16 down = vec16_direction((Vec16)(OWN(sign, -1) + OWN(sign, 1)));
        Vec16 context = (Vec16)(across + across + across + down);
        Vec16 flip = vec16_is_negative(context);
        Vec16 is_negative =
            flip ^ words_code(coder, i, fresh[i], probabilities, (Vec16)((context ^ flip) - flip),
                              vec16_is_negative(OWN(halves[1], 0)) ^ flip, decodes);
        OWN(sign, 0) |= fresh[i] & (Vec16)((is_negative ^ CONTEXT_UNIT) - is_negative);
        if (decodes)
            OWN(halves[1], 0) |= fresh[i] & is_negative & CODE_BLOCK_SIGN;
    }
    words_end_step(coder, decodes);
    warp_meet();
}

LANE_CODE void pass_significance_step(const Pass *pass, const Step *step, WordCoder *coder,
                                      bool decodes)
{
    size_t half = pass->bit_plane / 16;
    Vec16 bit = vec16_all(1U << pass->bit_plane % 16);
    Vec16 fresh[VEC16_OF_THREAD];
    Vec16 any = vec16_all(0);
    FOR_VEC16 (i, step->lanes) {
        Vec16 count = (Vec16)(OWN(significant, -1) + OWN(significant, 1) + WEST(significant, 1) +
                              EAST(significant, 1) + WEST(significant, -1) + EAST(significant, -1) +
                              WEST(significant, 0) + EAST(significant, 0));
        Vec16 known = OWN(significant, 0);
        fresh[i] = words_code(coder, i, step->inside[i] & VEC16_TEST(known == 0),
                              pass->probabilities, vec16_min(count, vec16_all(7 * CONTEXT_UNIT)),
                              VEC16_TEST((OWN(halves[half], 0) & bit) == bit), decodes);
        any |= fresh[i];
    }
    words_end_step(coder, decodes);
    if (!vec16_any(any))
        return;
    FOR_VEC16 (i, step->lanes) {
        OWN(significant, 0) |= fresh[i] & CONTEXT_UNIT;
        if (decodes)
            OWN(halves[half], 0) |= fresh[i] & bit;
    }
    pass_code_signs(pass->sign_probabilities, step, coder, fresh, decodes);
}

LANE_CODE void pass_refinement_step(const Pass *pass, const Step *step, WordCoder *coder,
                                    bool decodes)
{
    size_t half = pass->bit_plane / 16;
    Vec16 bit = vec16_all(1U << pass->bit_plane % 16);
    uint32_t above = (UINT32_MAX << (pass->bit_plane + 1)) & INT32_MAX;
    Vec16 active[VEC16_OF_THREAD];
    Vec16 any = vec16_all(0);
    FOR_VEC16 (i, step->lanes) {
        active[i] = (Vec16)~VEC16_TEST(((OWN(halves[0], 0) & vec16_all(above)) |
                                        (OWN(halves[1], 0) & vec16_all(above >> 16))) == 0);
        any |= active[i];
    }
    if (!vec16_any(any))
        return;
    FOR_VEC16 (i, step->lanes) {
        Vec16 symbol = words_code(coder, i, active[i], pass->probabilities, vec16_all(0),
                                  VEC16_TEST((OWN(halves[half], 0) & bit) == bit), decodes);
        if (decodes)
            OWN(halves[half], 0) |= symbol & bit;
    }
    words_end_step(coder, decodes);
}

/* Passes a bit of each column as it is. `values` are 0 outside the code-block. */
LANE_CODE void pass_raw_bit(const Step *step, WordCoder *coder, Vec16 *values, Vec16 bit,
                            bool decodes)
{
    Vec16 masks[VEC16_OF_THREAD];
    FOR_VEC16 (i, step->lanes)
        masks[i] = VEC16_TEST((values[i] & bit) == bit);
    uint32_t bits = words_pass_bits(coder, decodes ? 0 : vec16_to_bits(masks, step->lanes),
                                    step->columns, decodes);
    FOR_VEC16 (i, step->lanes) {
        if (decodes)
            values[i] |= vec16_of_bits(bits, VEC16_LANE(i)) & bit;
    }
}

/* Its context is formed once, from the magnitudes of three neighbours that are complete. */
LANE_CODE void pass_fast_step(const Pass *pass, uint32_t bit_planes, const Step *step,
                              WordCoder *coder, bool decodes)
{
    ptrdiff_t complete = step->own == 0 ? -1 : 0;
    Vec16 near[VEC16_OF_THREAD];
    Vec16 is_set[VEC16_OF_THREAD];
    Vec16 value[VEC16_OF_THREAD];
    FOR_VEC16 (i, step->lanes) {
        near[i] = vec16_mean(OWN(halves[0], -1),
                             vec16_mean(WEST(halves[0], complete), EAST(halves[0], complete)));
        is_set[i] = (Vec16)~VEC16_TEST(OWN(significant, 0) == 0);
        value[i] = OWN(halves[0], 0);
    }
    uint32_t raw_planes = HSC_MIN(pass->raw_planes, bit_planes);
    for (uint32_t bit_plane = bit_planes; bit_plane-- > raw_planes;) {
        Vec16 bit = vec16_all(1U << bit_plane);
        FOR_VEC16 (i, step->lanes) {
            Vec16 context =
                (Vec16)(vec16_min((Vec16)(near[i] >> bit_plane), vec16_all(3)) * CONTEXT_UNIT +
                        (is_set[i] & 4 * CONTEXT_UNIT));
            Vec16 symbol =
                words_code(coder, i, step->inside[i], pass->fast_probabilities[bit_plane], context,
                           VEC16_TEST((value[i] & bit) == bit), decodes);
            is_set[i] |= symbol;
            if (decodes)
                value[i] |= symbol & bit;
        }
        words_end_step(coder, decodes);
    }
    for (uint32_t bit_plane = raw_planes; bit_plane-- > 0;)
        pass_raw_bit(step, coder, value, vec16_all(1U << bit_plane), decodes);
    FOR_VEC16 (i, step->lanes) {
        is_set[i] = VEC16_TEST(OWN(significant, 0) == 0) & (Vec16)~VEC16_TEST(value[i] == 0);
        if (decodes)
            OWN(halves[0], 0) = value[i];
        value[i] = OWN(halves[1], 0);
    }
    if (!pass->has_extended_bypass || pass->raw_planes < 3) {
        pass_code_signs(pass->sign_probabilities, step, coder, is_set, decodes);
        return;
    }
    pass_raw_bit(step, coder, value, vec16_all(CODE_BLOCK_SIGN), decodes);
    FOR_VEC16 (i, step->lanes) {
        if (decodes)
            OWN(halves[1], 0) = value[i];
    }
    warp_meet();
}

/* How many bit planes the fast pass has to code in a row. */
LANE_CODE uint32_t pass_row_planes(const Pass *pass, const PacoRow *row, uint32_t width,
                                   WordCoder *coder, bool decodes)
{
    if (!pass->has_extended_bypass || width <= LANE_GROUP)
        return pass->bit_plane + 1;
    Vec16 any = vec16_all(0);
    FOR_VEC16 (i, LANE_GROUP)
        any |= VEC16_AT(row->halves[0] + VEC16_LANE(i)) |
               VEC16_AT(row->halves[0] + PACO_ODD + VEC16_LANE(i));
    uint32_t bit_planes =
        decodes ? 0 : hsc_bit_length(vec16_any_bits(any & vec16_all((2U << pass->bit_plane) - 1)));
    bit_planes = words_pass_bits(coder, bit_planes, 4, decodes);
    return HSC_MIN(bit_planes, pass->bit_plane + 1);
}

LANE_CODE void pass_run_rows(const Pass *pass, PassKind kind, const CodeBlock *block, size_t lanes,
                             WordCoder *shared, size_t max_words, bool decodes)
{
    WordCoder coder = *shared; /* so that it can stay in registers */
    Vec16 inside[2][VEC16_OF_THREAD];
    FOR_VEC16 (i, lanes) {
        inside[0][i] = VEC16_TEST(vec16_numbers(VEC16_LANE(i)) < vec16_all((block->width + 1) / 2));
        inside[1][i] = VEC16_TEST(vec16_numbers(VEC16_LANE(i)) < vec16_all(block->width / 2));
    }
    PacoRow *end = block->rows + block->height;
    for (PacoRow *row = block->rows; row < end && (decodes || coder.count <= max_words); row++) {
        uint32_t bit_planes =
            kind == PASS_FAST ? pass_row_planes(pass, row, block->width, &coder, decodes) : 0;
        HSC_UNROLL
        for (uint32_t odd = 0; odd < 2; odd++) {
            Step step = {row,   odd ? PACO_ODD : 0U,          odd ? 0U : PACO_ODD - 1U,
                         lanes, (block->width + 1 - odd) / 2, inside[odd]};
            if (kind == PASS_SIGNIFICANCE)
                pass_significance_step(pass, &step, &coder, decodes);
            else if (kind == PASS_REFINEMENT)
                pass_refinement_step(pass, &step, &coder, decodes);
            else
                pass_fast_step(pass, bit_planes, &step, &coder, decodes);
        }
    }
    *shared = coder;
}

LANE_CODE void pass_run_kind(const Pass *pass, PassKind kind, const CodeBlock *block,
                             WordCoder *coder, size_t max_words, bool decodes)
{
    if (VEC16_LANES == 1)
        pass_run_rows(pass, kind, block, (block->width + 1) / 2, coder, max_words, decodes);
    else if (block->width > LANE_GROUP)
        pass_run_rows(pass, kind, block, LANE_GROUP, coder, max_words, decodes);
    else
        pass_run_rows(pass, kind, block, LANE_GROUP / 2, coder, max_words, decodes);
}

/* An encoder stops early once it has taken more than `max_words`. */
LANE_CODE void pass_run(const Pass *pass, const CodeBlock *block, WordCoder *coder,
                        size_t max_words, bool decodes)
{
    if (pass->kind == PASS_SIGNIFICANCE) {
        pass_run_kind(pass, PASS_SIGNIFICANCE, block, coder, max_words, decodes);
    } else if (pass->kind == PASS_REFINEMENT) {
        pass_run_kind(pass, PASS_REFINEMENT, block, coder, max_words, decodes);
    } else {
        /* The first row has no neighbours above, so the code-block's scale stands in for them. */
        uint32_t octave = HSC_MIN(block->facts->scale / PACO_SCALE_STEPS, 16);
        warp_meet();
        FOR_EACH (i, PACO_ODD + LANE_GROUP)
            block->rows[-1].halves[0][i] = (uint16_t)((3U << octave) / 4);
        warp_meet();
        pass_run_kind(pass, PASS_FAST, block, coder, max_words, decodes);
    }
}

#undef OWN
#undef WEST
#undef EAST
