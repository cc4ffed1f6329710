/* Codes one group: from the top bit plane down, each pass over all its code-blocks in turn. */
#pragma once

#include "bpcpaco/passes.h"

/* Goes through a group's coding passes in their order. */
typedef struct {
    const PacoCodeBlock *blocks;
    uint32_t count;
    uint32_t fast_planes;
    PassKind kind;
    uint32_t bit_plane;
    uint32_t block;
} PassOrder;

LANE_CODE uint32_t group_top(const Paco *paco, const PacoSpan *span)
{
    uint32_t top = 0;
    for (uint32_t i = 0; i < span->blocks; i++)
        top = HSC_MAX(top, paco->blocks[span->first_block + i].top);
    return top;
}

LANE_CODE PassOrder passes_before_first(const Paco *paco, const PacoSpan *span,
                                        uint32_t fast_planes)
{
    PassOrder order = {paco->blocks + span->first_block,
                       span->blocks,
                       fast_planes,
                       PASS_REFINEMENT,
                       group_top(paco, span),
                       span->blocks};
    return order;
}

LANE_CODE bool passes_next(PassOrder *order)
{
    for (;;) {
        if (++order->block >= order->count) {
            if (order->kind == PASS_FAST ||
                (order->kind == PASS_REFINEMENT && order->bit_plane == 0))
                return false;
            order->block = 0;
            order->bit_plane -= order->kind == PASS_REFINEMENT;
            order->kind = order->kind == PASS_SIGNIFICANCE        ? PASS_REFINEMENT
                          : order->bit_plane < order->fast_planes ? PASS_FAST
                                                                  : PASS_SIGNIFICANCE;
        }
        uint32_t top = order->blocks[order->block].top;
        if (top >
            (order->kind == PASS_FAST ? 0 : order->bit_plane + (order->kind == PASS_REFINEMENT)))
            return true;
    }
}

LANE_CODE const PacoProbabilities *group_probabilities(const Paco *paco, const PacoCodeBlock *block,
                                                       uint32_t bit_plane, bool is_equiprobable)
{
    return paco->request.tables->rows +
           (is_equiprobable
                ? (size_t)PACO_EQUIPROBABLE_ROW
                : paco_probability_row(paco->is_reversible, block->tail, block->scale, bit_plane));
}

LANE_CODE void group_code_pass(const Paco *paco, const PacoSpan *span, const PassOrder *order,
                               const PacoGroup *group, WordCoder *coder, uint8_t *scratch,
                               bool decodes)
{
    bool is_equiprobable = group->is_equiprobable;
    CodeBlock block = code_block_of(paco, span, order->block, scratch);
    Pass pass;
    pass.kind = order->kind;
    pass.bit_plane = HSC_MIN(order->bit_plane, block.facts->top - 1U);
    pass.has_extended_bypass = group->has_extended_bypass;
    /* Below a quarter of the scale, bits are as good as equiprobable. Extended bypass leaves more
     * of them raw. */
    uint32_t scale = block.facts->scale;
    pass.raw_planes = (group->has_extended_bypass ? HSC_MAX(scale + HSC_MIN(scale / 3, 5), 1) - 1
                                                  : HSC_MAX(scale, 6) - 6) /
                      PACO_SCALE_STEPS;
    const PacoProbabilities *probabilities =
        group_probabilities(paco, block.facts, pass.bit_plane, is_equiprobable);
    pass.probabilities =
        order->kind == PASS_SIGNIFICANCE ? probabilities->significance : &probabilities->refinement;
    pass.sign_probabilities =
        paco->request.tables
            ->signs[is_equiprobable ? PACO_EQUIPROBABLE_SIGNS
                                    : 4 * !paco->is_reversible + span->band->orientation];
    for (uint32_t bit_plane = 0; order->kind == PASS_FAST && bit_plane <= pass.bit_plane;
         bit_plane++)
        pass.fast_probabilities[bit_plane] =
            group_probabilities(paco, block.facts, bit_plane, is_equiprobable)->fast;
    pass_run(&pass, &block, coder, span->band->group_words - paco_row_words(span->band->width),
             decodes);
}

/* Notes in each code-block which bit planes the first `count` coding passes give. */
LANE_CODE void group_note_planes(const Paco *paco, const PacoSpan *span, uint32_t fast_planes,
                                 uint32_t count)
{
    PacoCodeBlock *blocks = paco->blocks + span->first_block;
    for (uint32_t i = 0; i < span->blocks; i++)
        blocks[i].significance_plane = blocks[i].refinement_plane = blocks[i].top;
    PassOrder order = passes_before_first(paco, span, fast_planes);
    for (uint32_t i = 0; i < count && passes_next(&order); i++) {
        uint8_t bit_plane = order.kind == PASS_FAST ? 0 : (uint8_t)order.bit_plane;
        if (order.kind != PASS_REFINEMENT)
            blocks[order.block].significance_plane = bit_plane;
        if (order.kind != PASS_SIGNIFICANCE || bit_plane + 1 == blocks[order.block].top)
            blocks[order.block].refinement_plane = bit_plane;
    }
}

LANE_CODE void group_load(const Paco *paco, const PacoSpan *span, uint8_t *scratch)
{
    code_block_clear_rows(span, scratch);
    for (uint32_t i = 0; i < span->blocks; i++)
        code_block_load(code_block_of(paco, span, i, scratch));
}

LANE_CODE void group_store(const Paco *paco, const PacoSpan *span, uint32_t fast_planes,
                           uint32_t passes, uint8_t *scratch)
{
    if (IS_FIRST_LANE)
        group_note_planes(paco, span, fast_planes, passes);
    warp_meet();
    for (uint32_t i = 0; i < span->blocks; i++)
        code_block_store(code_block_of(paco, span, i, scratch), paco->is_reversible);
}

/* The thesis's rule: N = ceil(M K / L), where L is near the subband's synthesis norm. */
LANE_CODE uint32_t group_fast_planes(const Paco *paco, const PacoSpan *span)
{
    const PacoSubband *band = span->band;
    uint32_t top = group_top(paco, span);
    const uint32_t norms[] = {72, 104, 159, 292, 570, 1134, 2127}; /* in hundredths */
    uint32_t norm = norms[band->level + (band->orientation != 3)];
    uint32_t bit_planes =
        hsc_divide_up((uint64_t)top * paco->request.parameters[PACO_COMPLEXITY], norm);
    /* Bit planes far above the scale are nearly all zeros, which wear out code words if they come
     * between other symbols. */
    uint32_t scale = 0;
    for (uint32_t i = 0; i < span->blocks; i++)
        scale += paco->blocks[span->first_block + i].scale;
    if (paco->request.parameters[PACO_COMPLEXITY] < PACO_BYPASS_COMPLEXITY)
        bit_planes = HSC_MIN(bit_planes, scale / HSC_MAX(span->blocks, 1) / PACO_SCALE_STEPS + 3);
    return paco->is_reversible ? HSC_MIN(HSC_MIN(bit_planes, top), PACO_MAX_FAST_BIT_PLANES) : 0;
}

LANE_CODE PacoPoint *group_points(const Paco *paco, const PacoSpan *span)
{
    return paco->points + (size_t)span->first_block * PACO_POINTS_OF_BLOCK;
}

/* False if the words have no room. */
LANE_CODE bool group_try_encoding(const Paco *paco, const PacoSpan *span, PacoGroup *group,
                                  uint8_t *scratch)
{
    WordCoder coder;
    memset(&coder, 0, sizeof coder);
    coder.out = paco->words + span->first_word;
    coder.raw_out = scratch + paco_raw_offset(&paco->geometry);
#ifdef HSC_HAS_VECTORS
    coder.tags = (uint16_t *)(scratch + paco_tags_offset(&paco->geometry));
#endif
    PassOrder order = passes_before_first(paco, span, group->fast_planes);
    for (group->passes = 0; passes_next(&order) && order.bit_plane >= paco->last_plane;) {
        group_code_pass(paco, span, &order, group, &coder, scratch, false);
        if (coder.count > span->band->group_words - paco_row_words(span->band->width))
            return false;
        group->passes++;
        if (IS_FIRST_LANE && !paco->is_reversible)
            group_points(paco, span)[group->passes].words = coder.count;
    }
    size_t raw_bytes = hsc_divide_up(coder.raw_bits, 8);
    group->raw_words = hsc_divide_up(raw_bytes, 2);
    group->words = coder.count + group->raw_words;
    if (group->words > span->band->group_words)
        return false;
    words_finish(&coder);
    warp_meet();
    uint8_t *after = (uint8_t *)(coder.out + coder.count);
    const uint8_t *raw = coder.raw_out;
    FOR_EACH (i, raw_bytes)
        after[i] = raw[i];
    if (raw_bytes % 2 == 1 && IS_FIRST_LANE)
        after[raw_bytes] = 0;
    group->coded_passes = group->passes;
    return true;
}

/* Completes the group's points with their errors and sizes. */
LANE_CODE void group_weigh(const Paco *paco, const PacoSpan *span, uint32_t passes,
                           uint8_t *scratch)
{
    float errors[PACO_GROUP_BLOCKS];
    for (uint32_t i = 0; i < span->blocks; i++)
        errors[i] = code_block_error(code_block_of(paco, span, i, scratch), PACO_MAX_BIT_PLANES,
                                     PACO_MAX_BIT_PLANES);
    PacoPoint *points = group_points(paco, span);
    PassOrder order = passes_before_first(paco, span, 0);
    uint32_t header = 2 + span->blocks;
    for (uint32_t count = 0; count <= passes; count++) {
        if (count > 0 && passes_next(&order)) {
            header += order.bit_plane + 1 == order.blocks[order.block].top;
            errors[order.block] =
                code_block_error(code_block_of(paco, span, order.block, scratch), order.bit_plane,
                                 order.bit_plane + (order.kind == PASS_SIGNIFICANCE));
        }
        if (!IS_FIRST_LANE)
            continue;
        PacoPoint *point = &points[count];
        point->words = count > 0 ? point->words : 0;
        point->bytes = count == 0 ? 1
                                  : header + (count > 127) + (point->words > 127) +
                                        (point->words > 16383) + 1 + 2 * point->words;
        point->error = 0;
        for (uint32_t i = 0; i < span->blocks; i++)
            point->error += errors[i];
    }
}

LANE_CODE void group_encode(const Paco *paco, uint32_t index, uint8_t *scratch)
{
    PacoSpan span = paco_span(&paco->geometry, index);
    PacoGroup group = {
        0, 0,     0,
        0, 0,     0,
        0, false, paco->request.parameters[PACO_COMPLEXITY] >= PACO_BYPASS_COMPLEXITY};
    for (;; group.is_equiprobable = true) {
        group_load(paco, &span, scratch);
        group.fast_planes = (uint8_t)group_fast_planes(paco, &span);
        if (group_try_encoding(paco, &span, &group, scratch))
            break;
    }
    if (!paco->is_reversible)
        group_weigh(paco, &span, group.passes, scratch);
    if (IS_FIRST_LANE)
        paco->groups[index] = group;
}

/* Leaves in the coefficients' place what a decoder will get. */
LANE_CODE void group_restore(const Paco *paco, uint32_t index, uint8_t *scratch)
{
    PacoSpan span = paco_span(&paco->geometry, index);
    group_load(paco, &span, scratch);
    group_store(paco, &span, 0, paco->groups[index].passes, scratch);
}

/* The lowest bit plane that a preview needs. The 5/3's coarser levels weigh more. A fast pass goes
 * whole, once most of its bit planes may. */
LANE_CODE uint32_t group_wanted_plane(const Paco *paco, const PacoSubband *band)
{
    uint32_t dropped = paco->request.preview.dropped_planes;
    if (paco->is_reversible)
        return dropped - HSC_MIN(dropped, band->level);
    return dropped > 0 ? dropped + PACO_FRACTION_BITS : 0;
}

LANE_CODE void group_decode(const Paco *paco, uint32_t index, uint8_t *scratch)
{
    PacoSpan span = paco_span(&paco->geometry, index);
    if (span.band->level < paco->reduction)
        return;
    const PacoGroup *group = &paco->groups[index];
    WordCoder coder;
    memset(&coder, 0, sizeof coder);
    coder.in = paco->request.bytes + paco->words_at + group->offset;
    coder.raw_in = coder.in_end = coder.in + (size_t)2 * (group->words - group->raw_words);
    coder.raw_end = (size_t)16 * group->raw_words;
    code_block_clear_rows(&span, scratch);
    PassOrder order = passes_before_first(paco, &span, group->fast_planes);
    uint32_t count = 0;
    for (uint32_t wanted = group_wanted_plane(paco, span.band);
         count < group->passes && passes_next(&order) &&
         (order.kind == PASS_FAST ? order.bit_plane / 2 : order.bit_plane) >= wanted;
         count++)
        group_code_pass(paco, &span, &order, group, &coder, scratch, true);
    group_store(paco, &span, group->fast_planes, count, scratch);
}
