/* The bit-plane passes over one slab. Lane t has the columns 2t and 2t + 1, and each row is two
 * steps: all even columns, then all odd ones. */
#pragma once

#include "bpcpaco/code_block.h"
#include "bpcpaco/word_coder.h"

typedef enum {
    PASS_SIGNIFICANCE,
    PASS_REFINEMENT,
    PASS_FAST, /* all planes from this one down */
} PassKind;

typedef struct {
    PassKind kind;
    uint32_t plane;
    const uint16_t *odds; /* of the first two kinds */
    const uint16_t *sign_odds;
    /* Of the fast pass: */
    bool is_hasty;         /* wide rows say where their planes start, and signs may be plain */
    uint32_t plain_planes; /* the lowest, which are noise */
    const uint16_t *fast_odds[PACO_MOST_FAST_PLANES];
} Pass;

/* One step's columns in a row. Their neighbours to the sides are at `beside` and after it. */
typedef struct {
    PacoRow *row;
    size_t own;
    size_t beside;
    size_t lanes;
    uint32_t columns;
    const Short *inside;
} Step;

/* These need `step` and `i`. */
#define OWN(array, dy) SHORT_AT(step->row[dy].array + step->own + SHORT_LANE(i))
#define WEST(array, dy) SHORT_AT(step->row[dy].array + step->beside + SHORT_LANE(i))
#define EAST(array, dy) SHORT_AT(step->row[dy].array + step->beside + SHORT_LANE(i) + 1)

/* Codes the signs of the coefficients that have just become significant. A context and its
 * negation share their odds. */
LANE_CODE void pass_code_signs(const uint16_t *odds, const Step *step, WordCoder *coder,
                               const Short *fresh, bool decodes)
{
    FOR_SHORTS (i, step->lanes) {
        Short across = short_direction((Short)(WEST(sign, 0) + EAST(sign, 0)));
        Short down = short_direction((Short)(OWN(sign, -1) + OWN(sign, 1)));
        Short context = (Short)(across + across + across + down);
        Short flip = short_is_negative(context);
        Short is_negative =
            flip ^ words_code(coder, i, fresh[i], odds, (Short)((context ^ flip) - flip),
                              short_is_negative(OWN(halves[1], 0)) ^ flip, decodes);
        OWN(sign, 0) |= fresh[i] & (Short)((is_negative ^ CONTEXT_UNIT) - is_negative);
        if (decodes)
            OWN(halves[1], 0) |= fresh[i] & is_negative & SLAB_SIGN;
    }
    words_end_step(coder, decodes);
    warp_meet();
}

LANE_CODE void pass_significance_step(const Pass *pass, const Step *step, WordCoder *coder,
                                      bool decodes)
{
    size_t half = pass->plane / 16;
    Short bit = short_all(1U << pass->plane % 16);
    Short fresh[SHORTS_OF_THREAD];
    Short any = short_all(0);
    FOR_SHORTS (i, step->lanes) {
        Short count = (Short)(OWN(significant, -1) + OWN(significant, 1) + WEST(significant, 1) +
                              EAST(significant, 1) + WEST(significant, -1) + EAST(significant, -1) +
                              WEST(significant, 0) + EAST(significant, 0));
        Short known = OWN(significant, 0);
        fresh[i] = words_code(coder, i, step->inside[i] & SHORT_TEST(known == 0), pass->odds,
                              short_min(count, short_all(7 * CONTEXT_UNIT)),
                              SHORT_TEST((OWN(halves[half], 0) & bit) == bit), decodes);
        any |= fresh[i];
    }
    words_end_step(coder, decodes);
    if (!short_any(any))
        return;
    FOR_SHORTS (i, step->lanes) {
        OWN(significant, 0) |= fresh[i] & CONTEXT_UNIT;
        if (decodes)
            OWN(halves[half], 0) |= fresh[i] & bit;
    }
    pass_code_signs(pass->sign_odds, step, coder, fresh, decodes);
}

LANE_CODE void pass_refinement_step(const Pass *pass, const Step *step, WordCoder *coder,
                                    bool decodes)
{
    size_t half = pass->plane / 16;
    Short bit = short_all(1U << pass->plane % 16);
    uint32_t above = (UINT32_MAX << (pass->plane + 1)) & INT32_MAX;
    Short active[SHORTS_OF_THREAD];
    Short any = short_all(0);
    FOR_SHORTS (i, step->lanes) {
        active[i] = (Short)~SHORT_TEST(((OWN(halves[0], 0) & short_all(above)) |
                                        (OWN(halves[1], 0) & short_all(above >> 16))) == 0);
        any |= active[i];
    }
    if (!short_any(any))
        return;
    FOR_SHORTS (i, step->lanes) {
        Short symbol = words_code(coder, i, active[i], pass->odds, short_all(0),
                                  SHORT_TEST((OWN(halves[half], 0) & bit) == bit), decodes);
        if (decodes)
            OWN(halves[half], 0) |= symbol & bit;
    }
    words_end_step(coder, decodes);
}

/* Passes a bit of each column as it is. `values` are 0 outside the slab. */
LANE_CODE void pass_plain_bit(const Step *step, WordCoder *coder, Short *values, Short bit,
                              bool decodes)
{
    Short masks[SHORTS_OF_THREAD];
    FOR_SHORTS (i, step->lanes)
        masks[i] = SHORT_TEST((values[i] & bit) == bit);
    uint32_t bits = words_pass_bits(coder, decodes ? 0 : shorts_to_bits(masks, step->lanes),
                                    step->columns, decodes);
    FOR_SHORTS (i, step->lanes) {
        if (decodes)
            values[i] |= short_of_bits(bits, SHORT_LANE(i)) & bit;
    }
}

/* Its context is formed once, from the magnitudes of three neighbours that are complete. */
LANE_CODE void pass_fast_step(const Pass *pass, uint32_t planes, const Step *step, WordCoder *coder,
                              bool decodes)
{
    ptrdiff_t complete = step->own == 0 ? -1 : 0;
    Short near[SHORTS_OF_THREAD];
    Short is_set[SHORTS_OF_THREAD];
    Short value[SHORTS_OF_THREAD];
    FOR_SHORTS (i, step->lanes) {
        near[i] = short_mean(OWN(halves[0], -1),
                             short_mean(WEST(halves[0], complete), EAST(halves[0], complete)));
        is_set[i] = (Short)~SHORT_TEST(OWN(significant, 0) == 0);
        value[i] = OWN(halves[0], 0);
    }
    uint32_t plain_planes = HSC_MIN(pass->plain_planes, planes);
    for (uint32_t plane = planes; plane-- > plain_planes;) {
        Short bit = short_all(1U << plane);
        FOR_SHORTS (i, step->lanes) {
            Short context =
                (Short)(short_min((Short)(near[i] >> plane), short_all(3)) * CONTEXT_UNIT +
                        (is_set[i] & 4 * CONTEXT_UNIT));
            Short symbol = words_code(coder, i, step->inside[i], pass->fast_odds[plane], context,
                                      SHORT_TEST((value[i] & bit) == bit), decodes);
            is_set[i] |= symbol;
            if (decodes)
                value[i] |= symbol & bit;
        }
        words_end_step(coder, decodes);
    }
    for (uint32_t plane = plain_planes; plane-- > 0;)
        pass_plain_bit(step, coder, value, short_all(1U << plane), decodes);
    FOR_SHORTS (i, step->lanes) {
        is_set[i] = SHORT_TEST(OWN(significant, 0) == 0) & (Short)~SHORT_TEST(value[i] == 0);
        if (decodes)
            OWN(halves[0], 0) = value[i];
        value[i] = OWN(halves[1], 0);
    }
    if (!pass->is_hasty || pass->plain_planes < 3) {
        pass_code_signs(pass->sign_odds, step, coder, is_set, decodes);
        return;
    }
    pass_plain_bit(step, coder, value, short_all(SLAB_SIGN), decodes);
    FOR_SHORTS (i, step->lanes) {
        if (decodes)
            OWN(halves[1], 0) = value[i];
    }
    warp_meet();
}

/* How many planes the fast pass has to code in a row. */
LANE_CODE uint32_t pass_row_planes(const Pass *pass, const PacoRow *row, uint32_t width,
                                   WordCoder *coder, bool decodes)
{
    if (!pass->is_hasty || width <= LANE_GROUP)
        return pass->plane + 1;
    Short any = short_all(0);
    FOR_SHORTS (i, LANE_GROUP)
        any |= SHORT_AT(row->halves[0] + SHORT_LANE(i)) |
               SHORT_AT(row->halves[0] + PACO_ODD + SHORT_LANE(i));
    uint32_t planes =
        decodes ? 0 : hsc_bit_length(short_any_bits(any & short_all((2U << pass->plane) - 1)));
    planes = words_pass_bits(coder, planes, 4, decodes);
    return HSC_MIN(planes, pass->plane + 1);
}

LANE_CODE void pass_run_rows(const Pass *pass, PassKind kind, const Slab *slab, size_t lanes,
                             WordCoder *shared, size_t most_words, bool decodes)
{
    WordCoder coder = *shared; /* so that it can stay in registers */
    Short inside[2][SHORTS_OF_THREAD];
    FOR_SHORTS (i, lanes) {
        inside[0][i] = SHORT_TEST(short_numbers(SHORT_LANE(i)) < short_all((slab->width + 1) / 2));
        inside[1][i] = SHORT_TEST(short_numbers(SHORT_LANE(i)) < short_all(slab->width / 2));
    }
    PacoRow *end = slab->rows + slab->height;
    for (PacoRow *row = slab->rows; row < end && (decodes || coder.count <= most_words); row++) {
        uint32_t planes =
            kind == PASS_FAST ? pass_row_planes(pass, row, slab->width, &coder, decodes) : 0;
        HSC_UNROLL
        for (uint32_t odd = 0; odd < 2; odd++) {
            Step step = {row,   odd ? PACO_ODD : 0U,         odd ? 0U : PACO_ODD - 1U,
                         lanes, (slab->width + 1 - odd) / 2, inside[odd]};
            if (kind == PASS_SIGNIFICANCE)
                pass_significance_step(pass, &step, &coder, decodes);
            else if (kind == PASS_REFINEMENT)
                pass_refinement_step(pass, &step, &coder, decodes);
            else
                pass_fast_step(pass, planes, &step, &coder, decodes);
        }
    }
    *shared = coder;
}

LANE_CODE void pass_run_kind(const Pass *pass, PassKind kind, const Slab *slab, WordCoder *coder,
                             size_t most_words, bool decodes)
{
    if (SHORT_LANES == 1)
        pass_run_rows(pass, kind, slab, (slab->width + 1) / 2, coder, most_words, decodes);
    else if (slab->width > LANE_GROUP)
        pass_run_rows(pass, kind, slab, LANE_GROUP, coder, most_words, decodes);
    else
        pass_run_rows(pass, kind, slab, LANE_GROUP / 2, coder, most_words, decodes);
}

/* An encoder stops early once it has taken more than `most_words`. */
LANE_CODE void pass_run(const Pass *pass, const Slab *slab, WordCoder *coder, size_t most_words,
                        bool decodes)
{
    if (pass->kind == PASS_SIGNIFICANCE) {
        pass_run_kind(pass, PASS_SIGNIFICANCE, slab, coder, most_words, decodes);
    } else if (pass->kind == PASS_REFINEMENT) {
        pass_run_kind(pass, PASS_REFINEMENT, slab, coder, most_words, decodes);
    } else {
        /* The first row has no neighbours above, so the slab's scale stands in for them. */
        uint32_t octave = HSC_MIN(slab->facts->scale / PACO_SCALE_STEPS, 16);
        warp_meet();
        FOR_EACH (i, PACO_ODD + LANE_GROUP)
            slab->rows[-1].halves[0][i] = (uint16_t)((3U << octave) / 4);
        warp_meet();
        pass_run_kind(pass, PASS_FAST, slab, coder, most_words, decodes);
    }
}

#undef OWN
#undef WEST
#undef EAST
