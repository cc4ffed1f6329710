/* The lane coder on vectors: skews rows into groups, and runs the predictor and the Golomb coder
 * over them. A group does all lines of a packet before the next starts, which keeps the working
 * set small however many bands there are. */
#include <stdlib.h>

#include "ccsds123/group.h"
#include "core/transpose.h"

#define BLOCK 16 /* steps that are transposed at a time */

typedef struct {
    HscShape shape;
    uint32_t group_count;
    uint32_t steps;
    uint32_t padded_steps; /* whole blocks, and at least one step spare */
    uint64_t line;
    CcsdsGroup *groups;
    CcsdsSampleStep *lines;   /* holds each group's line above, and the next two */
    CcsdsSampleStep *spare;   /* trades places with a group's line above */
    CcsdsSampleStep *samples; /* the originals of one group's line, when there is loss */
    uint16_t *rows;           /* the same as [lane][step] */
    HscScratch mapped[2];
    HscScratch central[2];
    HscScratch words;
} Coder;

static void close_coder(void *state)
{
    Coder *coder = state;
    free(coder->groups);
    free(coder->lines);
    free(coder->rows);
    for (size_t i = 0; i < 2; i++) {
        free(coder->mapped[i].data);
        free(coder->central[i].data);
    }
    free(coder->words.data);
    free(coder);
}

static void reset_coder(void *state)
{
    Coder *coder = state;
    CcsdsStatistics statistics = ccsds_lane_initial_statistics();
    coder->line = 0;
    for (CcsdsGroup *group = coder->groups; group < coder->groups + coder->group_count; group++) {
        for (unsigned lane = 0; lane < CCSDS_LANES; lane++) {
            for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
                group->weights[i][lane] = ccsds_default_weight(CCSDS_LANE_WEIGHT_RESOLUTION, i);
            group->accumulator[lane] = (int32_t)statistics.accumulator;
            group->counter[lane] = (int32_t)statistics.counter;
        }
    }
}

static void *open_coder(const HscShape *shape)
{
    Coder *coder = hsc_alloc_aligned(sizeof *coder);
    if (!coder)
        return NULL;
    coder->shape = *shape;
    coder->group_count = ccsds_group_count(shape);
    coder->steps = ccsds_steps_per_line(shape);
    coder->padded_steps = (coder->steps / BLOCK + 1) * BLOCK;
    size_t line_size = coder->padded_steps * sizeof(CcsdsSampleStep);
    coder->groups = hsc_alloc_aligned(coder->group_count * sizeof(CcsdsGroup));
    coder->lines = hsc_alloc_aligned((coder->group_count + 2) * line_size);
    coder->rows = hsc_alloc_aligned(line_size);
    if (!coder->groups || !coder->lines || !coder->rows) {
        close_coder(coder);
        return NULL;
    }
    coder->spare = coder->lines + (size_t)coder->group_count * coder->padded_steps;
    coder->samples = coder->spare + coder->padded_steps;
    for (uint32_t index = 0; index < coder->group_count; index++) {
        CcsdsGroup *group = &coder->groups[index];
        group->used = ccsds_used_lanes(shape, index);
        group->above = coder->lines + (size_t)index * coder->padded_steps;
        for (unsigned i = 0; i < group->used; i++) {
            CcsdsLane lane = ccsds_lane(shape, index * CCSDS_LANES + i);
            group->band[i] = (int32_t)lane.band;
            group->first_column[i] = (int32_t)lane.first_column;
            group->width[i] = (int32_t)lane.width;
            group->delay[i] = (int32_t)lane.delay;
        }
    }
    reset_coder(coder);
    return coder;
}

static uint16_t *plane_row(const CcsdsGroup *group, unsigned lane, const HscPlane *plane,
                           uint32_t line)
{
    return hsc_plane_row(plane, line, group->band[lane]) + group->first_column[lane];
}

static uint16_t *delayed_row(const Coder *coder, const CcsdsGroup *group, unsigned lane)
{
    return coder->rows + (size_t)lane * coder->padded_steps + group->delay[lane];
}

/* Between the steps from `first` to before `end`, and rows that start `stride` words apart. */
HSC_INLINE void transpose(const Coder *coder, CcsdsSampleStep *steps, uint16_t *rows, size_t stride,
                          size_t first, size_t end, bool to_steps)
{
    const uint16_t flip = hsc_order_flip(&coder->shape) ^ 0x8000;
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
HSC_INLINE void move_line(const Coder *coder, const CcsdsGroup *group, const HscPlane *plane,
                          uint32_t line, CcsdsSampleStep *steps, bool to_steps)
{
    const size_t width = coder->shape.width;
    const size_t padded = coder->padded_steps;
    bool is_regular =
        group->delay[CCSDS_LANES - 1] == CCSDS_LANES - 1 && width >= (size_t)2 * BLOCK;
    for (int pass = 0; pass < 2; pass++) {
        if (pass == to_steps && is_regular) {
            transpose(coder, steps, coder->rows, padded, 0, BLOCK, to_steps);
            transpose(coder, steps, coder->rows, padded, width, width + BLOCK, to_steps);
        } else if (pass == to_steps) {
            transpose(coder, steps, coder->rows, padded, 0, padded, to_steps);
        }
        for (unsigned lane = 0; pass != to_steps && lane < group->used; lane++) {
            uint16_t *delayed = delayed_row(coder, group, lane);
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
        transpose(coder, steps, plane_row(group, 0, plane, line), plane->band_stride - 1, BLOCK,
                  width, to_steps);
}

static bool reserve_scratch(Coder *coder, uint32_t lines, bool decodes)
{
    size_t steps = (size_t)lines * coder->steps;
    size_t central_size = (steps + (size_t)2 * CCSDS_LANES) * sizeof(CcsdsStep);
    return hsc_scratch_reserve(&coder->central[0], central_size) &&
           hsc_scratch_reserve(&coder->central[1], central_size) &&
           hsc_scratch_reserve(&coder->mapped[0], steps * sizeof(CcsdsStep)) &&
           hsc_scratch_reserve(decodes ? &coder->mapped[1] : &coder->words,
                               (steps + 1) * sizeof(CcsdsStep));
}

/* Encodes `plane`, or decodes if that is NULL. The result goes to `restored`, if not NULL. */
static void predict_group(Coder *coder, const CcsdsSettings *settings, uint32_t index,
                          CcsdsStep *mapped, const HscPlane *plane, const HscPlane *restored)
{
    CcsdsGroup *group = &coder->groups[index];
    /* The predictor looks up to CCSDS_LANES steps before and after a line, and ignores them. */
    CcsdsStep *central = (CcsdsStep *)coder->central[index % 2].data + CCSDS_LANES;
    CcsdsStep *earlier = (CcsdsStep *)coder->central[(index + 1) % 2].data + CCSDS_LANES;
    for (uint32_t line = 0; line < (plane ? plane : restored)->lines; line++) {
        size_t first_step = (size_t)line * coder->steps;
        CcsdsSampleStep *next_above = coder->spare;
        CcsdsSampleStep *samples = settings->max_error > 0 ? coder->samples : next_above;
        if (plane)
            move_line(coder, group, plane, line, samples, true);
        ccsds_vector_predict(group, settings,
                             &(CcsdsGroupLine){
                                 .line = coder->line + line,
                                 .samples = plane ? (const CcsdsSampleStep *)samples : NULL,
                                 .restored = next_above,
                                 .mapped = mapped + first_step,
                                 .central = central + first_step,
                                 .earlier_central = (const CcsdsStep *)earlier + first_step,
                             });
        coder->spare = group->above;
        group->above = next_above;
        if (restored)
            move_line(coder, group, restored, line, group->above, false);
    }
}

static HscStatus encode(void *state, const CcsdsSettings *settings, const HscPlane *plane,
                        const HscPlane *restored, HscBuffer *out)
{
    Coder *coder = state;
    if (!reserve_scratch(coder, plane->lines, false))
        return HSC_ERROR_MEMORY;
    CcsdsSegmentShape shape = {plane->lines, coder->steps, coder->line == 0};
    for (uint32_t index = 0; index < coder->group_count; index++) {
        CcsdsSegment segment = {.group = &coder->groups[index], .mapped = coder->mapped[0].data};
        predict_group(coder, settings, index, segment.mapped, plane, restored);
        ccsds_vector_write_words(&segment, &shape,
                                 (uint8_t *)coder->words.data + coder->words.size);
        ccsds_segment_write(&segment.head, segment.group->used, shape.starts_image,
                            (HscBytes){segment.words.data, segment.words.size}, out);
    }
    coder->line += plane->lines;
    return HSC_OK;
}

static HscStatus decode(void *state, const CcsdsSettings *settings, HscCursor *in,
                        const HscPlane *plane)
{
    Coder *coder = state;
    if (!reserve_scratch(coder, plane->lines, true))
        return HSC_ERROR_MEMORY;
    CcsdsSegmentShape shape = {plane->lines, coder->steps, coder->line == 0};
    for (uint32_t index = 0; index < coder->group_count; index += 2) {
        CcsdsSegment segments[2];
        unsigned count = HSC_MIN(coder->group_count - index, 2);
        for (unsigned i = 0; i < count; i++) {
            CcsdsSegment *segment = &segments[i];
            segment->group = &coder->groups[index + i];
            segment->mapped = coder->mapped[i].data;
            segment->words =
                ccsds_segment_read(&segment->head, segment->group->used, shape.starts_image, in);
        }
        if (in->failed || !ccsds_vector_read_words(segments, count, &shape))
            return HSC_ERROR_DAMAGED;
        for (unsigned i = 0; i < count; i++)
            predict_group(coder, settings, index + i, segments[i].mapped, NULL, plane);
    }
    coder->line += plane->lines;
    return HSC_OK;
}

const CcsdsLaneCoder HSC_FOR_ISA(ccsds_lane_coder) = {open_coder, reset_coder, encode, decode,
                                                      close_coder};
