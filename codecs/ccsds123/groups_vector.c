#include "ccsds123/groups.h"

#include <stdlib.h>

#include "base/transpose.h"

#define BLOCK 16 /* steps that are transposed at a time */

bool ccsds_groups_init(CcsdsGroups *all, const HscShape *shape, uint32_t strips)
{
    *all = (CcsdsGroups){.shape = *shape,
                         .count = ccsds_group_count(shape),
                         .steps = ccsds_steps_per_line(shape, strips)};
    all->padded_steps = (all->steps / BLOCK + 1) * BLOCK;
    size_t line_size = all->padded_steps * sizeof(CcsdsSampleStep);
    all->groups = hsc_alloc_aligned(all->count * sizeof(CcsdsGroup));
    all->lines = hsc_alloc_aligned((all->count + 2) * line_size);
    all->rows = hsc_alloc_aligned(line_size);
    if (!all->groups || !all->lines || !all->rows)
        return false;
    all->spare = all->lines + (size_t)all->count * all->padded_steps;
    all->samples = all->spare + all->padded_steps;
    for (uint32_t index = 0; index < all->count; index++) {
        CcsdsGroup *group = &all->groups[index];
        group->used = ccsds_used_lanes(shape, strips, index);
        group->above = all->lines + (size_t)index * all->padded_steps;
        for (unsigned i = 0; i < group->used; i++) {
            CcsdsLane lane = ccsds_lane(shape, strips, index * CCSDS_LANES + i);
            group->band[i] = (int32_t)lane.band;
            group->first_column[i] = (int32_t)lane.first_column;
            group->width[i] = (int32_t)lane.width;
            group->delay[i] = (int32_t)lane.delay;
        }
    }
    return true;
}

bool ccsds_groups_reserve(CcsdsGroups *all, uint32_t lines)
{
    size_t size = ((size_t)lines * all->steps + (size_t)2 * CCSDS_LANES) * sizeof(CcsdsStep);
    return hsc_scratch_reserve(&all->central[0], size) &&
           hsc_scratch_reserve(&all->central[1], size);
}

void ccsds_groups_clear(CcsdsGroups *all)
{
    free(all->groups);
    free(all->lines);
    free(all->rows);
    free(all->central[0].data);
    free(all->central[1].data);
}

static uint16_t *plane_row(const CcsdsGroup *group, unsigned lane, const HscWordPlane *plane,
                           uint32_t line)
{
    return hsc_plane_row(plane, line, group->band[lane]) + group->first_column[lane];
}

static uint16_t *delayed_row(const CcsdsGroups *all, const CcsdsGroup *group, unsigned lane)
{
    return all->rows + (size_t)lane * all->padded_steps + group->delay[lane];
}

/* Between the steps from `first` to before `end`, and rows that start `stride` words apart. */
HSC_INLINE void transpose(const CcsdsGroups *all, CcsdsSampleStep *steps, uint16_t *rows,
                          size_t stride, size_t first, size_t end, bool to_steps)
{
    const uint16_t flip = hsc_order_flip(&all->shape) ^ 0x8000;
    for (size_t block = first; block < end; block += BLOCK) {
        size_t step = HSC_MIN(block, end - BLOCK);
        if (to_steps)
            hsc_transpose_16x16(steps + step, sizeof *steps, rows + step, 2 * stride, flip);
        else
            hsc_transpose_16x16(rows + step, 2 * stride, steps + step, sizeof *steps, flip);
    }
}

HSC_INLINE void copy_words(uint16_t *delayed, uint16_t *row, size_t count, bool to_delayed)
{
    memcpy(to_delayed ? delayed : row, to_delayed ? row : delayed, count * sizeof *row);
}

/* Moves a line between the plane and the skewed steps. Transposing rows that are each one word
 * closer than they are in the plane gives the skew. But at a line's two ends that would reach
 * outside the rows, so the ends go by way of padded copies. */
HSC_INLINE void move_line(const CcsdsGroups *all, const CcsdsGroup *group,
                          const HscWordPlane *plane, uint32_t line, CcsdsSampleStep *steps,
                          bool to_steps)
{
    const size_t width = all->shape.width;
    const size_t padded = all->padded_steps;
    bool is_regular =
        group->delay[CCSDS_LANES - 1] == CCSDS_LANES - 1 && width >= (size_t)2 * BLOCK;
    for (int pass = 0; pass < 2; pass++) {
        if (pass == to_steps && is_regular) {
            transpose(all, steps, all->rows, padded, 0, BLOCK, to_steps);
            transpose(all, steps, all->rows, padded, width, width + BLOCK, to_steps);
        } else if (pass == to_steps) {
            transpose(all, steps, all->rows, padded, 0, padded, to_steps);
        }
        for (unsigned lane = 0; pass != to_steps && lane < group->used; lane++) {
            uint16_t *delayed = delayed_row(all, group, lane);
            uint16_t *row = plane_row(group, lane, plane, line);
            if (is_regular) {
                copy_words(delayed, row, BLOCK, to_steps);
                copy_words(delayed + width - BLOCK, row + width - BLOCK, BLOCK, to_steps);
            } else {
                copy_words(delayed, row, group->width[lane], to_steps);
            }
        }
    }
    if (is_regular)
        transpose(all, steps, plane_row(group, 0, plane, line), plane->band_stride - 1, BLOCK,
                  width, to_steps);
}

void ccsds_groups_predict(CcsdsGroups *all, uint32_t index, const CcsdsSettings *settings,
                          const CcsdsLaneBands *bands, CcsdsStep *mapped, const HscWordPlane *plane,
                          const HscWordPlane *restored)
{
    CcsdsGroup *group = &all->groups[index];
    /* The predictor looks up to CCSDS_LANES steps before and after a line, and ignores them. */
    CcsdsStep *central = (CcsdsStep *)all->central[index % 2].data + CCSDS_LANES;
    CcsdsStep *earlier = (CcsdsStep *)all->central[(index + 1) % 2].data + CCSDS_LANES;
    for (uint32_t line = 0; line < (plane ? plane : restored)->lines; line++) {
        size_t first_step = (size_t)line * all->steps;
        CcsdsSampleStep *next_above = all->spare;
        CcsdsSampleStep *samples = bands || settings->max_error > 0 ? all->samples : next_above;
        if (plane)
            move_line(all, group, plane, line, samples, true);
        CcsdsGroupLine work = {
            .line = all->line + line,
            .samples = plane ? (const CcsdsSampleStep *)samples : NULL,
            .restored = bands ? samples : next_above,
            .representatives = next_above,
            .mapped = mapped + first_step,
            .central = central + first_step,
            .earlier_central = (const CcsdsStep *)earlier + first_step,
        };
        if (bands)
            ccsds_vector_predict_general(group, &settings->predictor, bands, &work);
        else
            ccsds_vector_predict(group, settings, &work);
        all->spare = group->above;
        group->above = next_above;
        if (restored)
            move_line(all, group, restored, line, work.restored, false);
    }
}
