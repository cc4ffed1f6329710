/* Codes one block: plane by plane from the top, each pass over all its slabs in turn. */
#pragma once

#include "bpcpaco/passes.h"

/* Goes through a block's units in their order. */
typedef struct {
    const PacoSlab *slabs;
    uint32_t count;
    uint32_t fast_planes;
    PassKind kind;
    uint32_t plane;
    uint32_t slab;
} Units;

LANE_CODE uint32_t block_top(const Paco *paco, const PacoSpan *span)
{
    uint32_t top = 0;
    for (uint32_t i = 0; i < span->slabs; i++)
        top = HSC_MAX(top, paco->slabs[span->first_slab + i].top);
    return top;
}

LANE_CODE Units units_before_first(const Paco *paco, const PacoSpan *span, uint32_t fast_planes)
{
    Units units = {paco->slabs + span->first_slab, span->slabs, fast_planes, PASS_REFINEMENT,
                   block_top(paco, span),          span->slabs};
    return units;
}

LANE_CODE bool units_next(Units *units)
{
    for (;;) {
        if (++units->slab >= units->count) {
            if (units->kind == PASS_FAST || (units->kind == PASS_REFINEMENT && units->plane == 0))
                return false;
            units->slab = 0;
            units->plane -= units->kind == PASS_REFINEMENT;
            units->kind = units->kind == PASS_SIGNIFICANCE    ? PASS_REFINEMENT
                          : units->plane < units->fast_planes ? PASS_FAST
                                                              : PASS_SIGNIFICANCE;
        }
        uint32_t top = units->slabs[units->slab].top;
        if (top > (units->kind == PASS_FAST ? 0 : units->plane + (units->kind == PASS_REFINEMENT)))
            return true;
    }
}

LANE_CODE const PacoOdds *block_odds(const Paco *paco, const PacoSlab *slab, uint32_t plane,
                                     bool are_even)
{
    return paco->request.tables->rows +
           (are_even ? (size_t)PACO_EVEN_ROW
                     : paco_odds_row(paco->is_reversible, slab->tail, slab->scale, plane));
}

LANE_CODE void block_code_unit(const Paco *paco, const PacoSpan *span, const Units *unit,
                               const PacoBlock *block, WordCoder *coder, uint8_t *scratch,
                               bool decodes)
{
    bool are_even = block->has_even_odds;
    Slab slab = slab_of(paco, span, unit->slab, scratch);
    Pass pass;
    pass.kind = unit->kind;
    pass.plane = HSC_MIN(unit->plane, slab.facts->top - 1U);
    pass.is_hasty = block->is_hasty;
    /* Below a quarter of the scale, bits are as good as even. Haste lets more of them go. */
    uint32_t scale = slab.facts->scale;
    pass.plain_planes =
        (block->is_hasty ? HSC_MAX(scale + HSC_MIN(scale / 3, 5), 1) - 1 : HSC_MAX(scale, 6) - 6) /
        PACO_SCALE_STEPS;
    const PacoOdds *odds = block_odds(paco, slab.facts, pass.plane, are_even);
    pass.odds = unit->kind == PASS_SIGNIFICANCE ? odds->significance : &odds->refinement;
    pass.sign_odds =
        paco->request.tables->signs[are_even ? PACO_EVEN_SIGNS
                                             : 4 * !paco->is_reversible + span->band->orientation];
    for (uint32_t plane = 0; unit->kind == PASS_FAST && plane <= pass.plane; plane++)
        pass.fast_odds[plane] = block_odds(paco, slab.facts, plane, are_even)->fast;
    pass_run(&pass, &slab, coder, span->band->block_words - paco_row_words(span->band->width),
             decodes);
}

/* Notes in each slab which planes the first `count` units give. */
LANE_CODE void block_note_planes(const Paco *paco, const PacoSpan *span, uint32_t fast_planes,
                                 uint32_t count)
{
    PacoSlab *slabs = paco->slabs + span->first_slab;
    for (uint32_t i = 0; i < span->slabs; i++)
        slabs[i].significance_plane = slabs[i].refinement_plane = slabs[i].top;
    Units unit = units_before_first(paco, span, fast_planes);
    for (uint32_t i = 0; i < count && units_next(&unit); i++) {
        uint8_t plane = unit.kind == PASS_FAST ? 0 : (uint8_t)unit.plane;
        if (unit.kind != PASS_REFINEMENT)
            slabs[unit.slab].significance_plane = plane;
        if (unit.kind != PASS_SIGNIFICANCE || plane + 1 == slabs[unit.slab].top)
            slabs[unit.slab].refinement_plane = plane;
    }
}

LANE_CODE void block_load(const Paco *paco, const PacoSpan *span, uint8_t *scratch)
{
    slab_clear_rows(span, scratch);
    for (uint32_t i = 0; i < span->slabs; i++)
        slab_load(slab_of(paco, span, i, scratch));
}

LANE_CODE void block_store(const Paco *paco, const PacoSpan *span, uint32_t fast_planes,
                           uint32_t units, uint8_t *scratch)
{
    if (IS_FIRST_LANE)
        block_note_planes(paco, span, fast_planes, units);
    warp_meet();
    for (uint32_t i = 0; i < span->slabs; i++)
        slab_store(slab_of(paco, span, i, scratch), paco->is_reversible);
}

/* The thesis's rule: N = ceil(M K / L), where L is near the subband's synthesis norm. */
LANE_CODE uint32_t block_fast_planes(const Paco *paco, const PacoSpan *span)
{
    const PacoSubband *band = span->band;
    uint32_t top = block_top(paco, span);
    const uint32_t norms[] = {72, 104, 159, 292, 570, 1134, 2127}; /* in hundredths */
    uint32_t norm = norms[band->level + (band->orientation != 3)];
    uint32_t planes =
        hsc_divide_up((uint64_t)top * paco->request.parameters[PACO_COMPLEXITY], norm);
    /* Planes far above the scale are nearly all zeros, which wear out code words if they come
     * between other symbols. */
    uint32_t scale = 0;
    for (uint32_t i = 0; i < span->slabs; i++)
        scale += paco->slabs[span->first_slab + i].scale;
    if (paco->request.parameters[PACO_COMPLEXITY] < PACO_HASTY_COMPLEXITY)
        planes = HSC_MIN(planes, scale / HSC_MAX(span->slabs, 1) / PACO_SCALE_STEPS + 3);
    return paco->is_reversible ? HSC_MIN(HSC_MIN(planes, top), PACO_MOST_FAST_PLANES) : 0;
}

LANE_CODE PacoPoint *block_points(const Paco *paco, const PacoSpan *span)
{
    return paco->points + (size_t)span->first_slab * PACO_POINTS_OF_SLAB;
}

/* False if the words have no room. */
LANE_CODE bool block_try_encoding(const Paco *paco, const PacoSpan *span, PacoBlock *block,
                                  uint8_t *scratch)
{
    WordCoder coder;
    memset(&coder, 0, sizeof coder);
    coder.out = paco->words + span->first_word;
    coder.plain_out = scratch + paco_plain_offset(&paco->geometry);
#ifdef HSC_HAS_VECTORS
    coder.tags = (uint16_t *)(scratch + paco_tags_offset(&paco->geometry));
#endif
    Units unit = units_before_first(paco, span, block->fast_planes);
    for (block->units = 0; units_next(&unit) && unit.plane >= paco->last_plane;) {
        block_code_unit(paco, span, &unit, block, &coder, scratch, false);
        if (coder.count > span->band->block_words - paco_row_words(span->band->width))
            return false;
        block->units++;
        if (IS_FIRST_LANE && !paco->is_reversible)
            block_points(paco, span)[block->units].words = coder.count;
    }
    size_t plain_bytes = hsc_divide_up(coder.plain_bits, 8);
    block->plain_words = hsc_divide_up(plain_bytes, 2);
    block->words = coder.count + block->plain_words;
    if (block->words > span->band->block_words)
        return false;
    words_finish(&coder);
    warp_meet();
    uint8_t *after = (uint8_t *)(coder.out + coder.count);
    const uint8_t *plain = coder.plain_out;
    FOR_EACH (i, plain_bytes)
        after[i] = plain[i];
    if (plain_bytes % 2 == 1 && IS_FIRST_LANE)
        after[plain_bytes] = 0;
    block->coded_units = block->units;
    return true;
}

/* Completes the block's points with their errors and sizes. */
LANE_CODE void block_weigh(const Paco *paco, const PacoSpan *span, uint32_t units, uint8_t *scratch)
{
    float errors[PACO_BLOCK_SLABS];
    for (uint32_t i = 0; i < span->slabs; i++)
        errors[i] = slab_error(slab_of(paco, span, i, scratch), PACO_MOST_PLANES, PACO_MOST_PLANES);
    PacoPoint *points = block_points(paco, span);
    Units unit = units_before_first(paco, span, 0);
    uint32_t header = 2 + span->slabs;
    for (uint32_t count = 0; count <= units; count++) {
        if (count > 0 && units_next(&unit)) {
            header += unit.plane + 1 == unit.slabs[unit.slab].top;
            errors[unit.slab] = slab_error(slab_of(paco, span, unit.slab, scratch), unit.plane,
                                           unit.plane + (unit.kind == PASS_SIGNIFICANCE));
        }
        if (!IS_FIRST_LANE)
            continue;
        PacoPoint *point = &points[count];
        point->words = count > 0 ? point->words : 0;
        point->bytes = count == 0 ? 1
                                  : header + (count > 127) + (point->words > 127) +
                                        (point->words > 16383) + 1 + 2 * point->words;
        point->error = 0;
        for (uint32_t i = 0; i < span->slabs; i++)
            point->error += errors[i];
    }
}

LANE_CODE void block_encode(const Paco *paco, uint32_t index, uint8_t *scratch)
{
    PacoSpan span = paco_span(&paco->geometry, index);
    PacoBlock block = {
        0, 0, 0,     0,
        0, 0, false, paco->request.parameters[PACO_COMPLEXITY] >= PACO_HASTY_COMPLEXITY};
    for (;; block.has_even_odds = true) {
        block_load(paco, &span, scratch);
        block.fast_planes = (uint8_t)block_fast_planes(paco, &span);
        if (block_try_encoding(paco, &span, &block, scratch))
            break;
    }
    if (!paco->is_reversible)
        block_weigh(paco, &span, block.units, scratch);
    if (IS_FIRST_LANE)
        paco->blocks[index] = block;
}

/* Leaves in the coefficients' place what a decoder will get. */
LANE_CODE void block_restore(const Paco *paco, uint32_t index, uint8_t *scratch)
{
    PacoSpan span = paco_span(&paco->geometry, index);
    block_load(paco, &span, scratch);
    block_store(paco, &span, 0, paco->blocks[index].units, scratch);
}

/* The lowest plane that a preview needs. The 5/3's coarser levels weigh more. A fast pass goes
 * whole, once most of its planes may. */
LANE_CODE uint32_t block_wanted_plane(const Paco *paco, const PacoSubband *band)
{
    uint32_t dropped = paco->request.preview.dropped_planes;
    if (paco->is_reversible)
        return dropped - HSC_MIN(dropped, band->level);
    return dropped > 0 ? dropped + PACO_FRACTION_PLANES : 0;
}

LANE_CODE void block_decode(const Paco *paco, uint32_t index, uint8_t *scratch)
{
    PacoSpan span = paco_span(&paco->geometry, index);
    if (span.band->level < paco->reduction)
        return;
    const PacoBlock *block = &paco->blocks[index];
    WordCoder coder;
    memset(&coder, 0, sizeof coder);
    coder.in = paco->request.bytes + paco->words_at + block->offset;
    coder.plain_in = coder.in_end = coder.in + (size_t)2 * (block->words - block->plain_words);
    coder.plain_end = (size_t)16 * block->plain_words;
    slab_clear_rows(&span, scratch);
    Units unit = units_before_first(paco, &span, block->fast_planes);
    uint32_t count = 0;
    for (uint32_t wanted = block_wanted_plane(paco, span.band);
         count < block->units && units_next(&unit) &&
         (unit.kind == PASS_FAST ? unit.plane / 2 : unit.plane) >= wanted;
         count++)
        block_code_unit(paco, &span, &unit, block, &coder, scratch, true);
    block_store(paco, &span, block->fast_planes, count, scratch);
}
