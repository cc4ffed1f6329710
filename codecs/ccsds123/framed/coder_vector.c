/* The framed coder on vectors. A group does all lines of a packet before the next starts, which
 * keeps the working set small however many bands there are. */
#include <stdlib.h>

#include "ccsds123/framed/coder.h"
#include "ccsds123/framed/golomb_vector.h"
#include "ccsds123/framed/serial_segment.h"
#include "ccsds123/groups.h"

typedef struct {
    CcsdsGroups all;
    HscScratch mapped[2];
    HscScratch words;
} Coder;

static void close_coder(void *state)
{
    Coder *coder = state;
    ccsds_groups_clear(&coder->all);
    free(coder->mapped[0].data);
    free(coder->mapped[1].data);
    free(coder->words.data);
    free(coder);
}

static void reset_coder(void *state)
{
    CcsdsGroups *all = &((Coder *)state)->all;
    CcsdsStatistics statistics = ccsds_framed_initial_statistics();
    all->line = 0;
    for (CcsdsGroup *group = all->groups; group < all->groups + all->count; group++) {
        for (unsigned lane = 0; lane < CCSDS_LANES; lane++) {
            for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
                group->weights[i][lane] = ccsds_default_weight(CCSDS_FRAMED_WEIGHT_RESOLUTION, i);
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
    if (!ccsds_groups_init(&coder->all, shape, ccsds_strip_count(shape))) {
        close_coder(coder);
        return NULL;
    }
    reset_coder(coder);
    return coder;
}

static bool reserve_scratch(Coder *coder, uint32_t lines, bool decodes)
{
    size_t steps = (size_t)lines * coder->all.steps;
    return ccsds_groups_reserve(&coder->all, lines) &&
           hsc_scratch_reserve(&coder->mapped[0], steps * sizeof(CcsdsStep)) &&
           hsc_scratch_reserve(decodes ? &coder->mapped[1] : &coder->words,
                               (steps + 1) * sizeof(CcsdsStep));
}

typedef struct {
    const CcsdsSegment *segment;
    uint32_t steps;
} Rows;

HSC_INLINE CcsdsMappedRow find_row(const void *context, unsigned lane, uint32_t line)
{
    const Rows *rows = context;
    const CcsdsGroup *group = rows->segment->group;
    int32_t *first = &rows->segment->mapped[(size_t)line * rows->steps + group->delay[lane]][lane];
    return (CcsdsMappedRow){(uint32_t *)first, CCSDS_LANES, group->width[lane], 0, UINT32_MAX};
}

static CcsdsSerialSegment as_serial(const Rows *rows, const CcsdsSegmentShape *shape)
{
    const CcsdsSegment *segment = rows->segment;
    return (CcsdsSerialSegment){segment->head.coder,  ccsds_hybrid_codes(), rows,
                                segment->group->used, shape->lines,         shape->starts_image};
}

static bool write_segment(Coder *coder, CcsdsSegment *segment, const CcsdsSegmentShape *shape,
                          HscBuffer *out)
{
    if (segment->head.coder == CCSDS_ANY_CODER)
        segment->head.coder =
            ccsds_vector_is_sparse(segment, shape) ? CCSDS_HYBRID : CCSDS_SAMPLE_ADAPTIVE;
    if (segment->head.coder != CCSDS_SAMPLE_ADAPTIVE) {
        Rows rows = {segment, shape->steps};
        CcsdsSerialSegment serial = as_serial(&rows, shape);
        return ccsds_append_serial(&serial, find_row,
                                   (size_t)shape->lines * shape->steps * CCSDS_LANES, &coder->words,
                                   out);
    }
    ccsds_vector_write_words(segment, shape, (uint8_t *)coder->words.data + coder->words.size);
    ccsds_segment_write(&segment->head, segment->group->used, shape->starts_image,
                        (HscBytes){segment->words.data, segment->words.size}, out);
    return true;
}

static HscStatus encode(void *state, const CcsdsSettings *settings, const HscWordPlane *plane,
                        const HscWordPlane *restored, HscBuffer *out)
{
    Coder *coder = state;
    CcsdsGroups *all = &coder->all;
    if (!reserve_scratch(coder, plane->lines, false))
        return HSC_ERROR_MEMORY;
    CcsdsSegmentShape shape = {plane->lines, all->steps, all->line == 0};
    for (uint32_t index = 0; index < all->count; index++) {
        CcsdsSegment segment = {.group = &all->groups[index],
                                .mapped = coder->mapped[0].data,
                                .head.coder = settings->coder};
        ccsds_groups_predict(all, index, settings, NULL, segment.mapped, plane, restored);
        if (!write_segment(coder, &segment, &shape, out))
            return HSC_ERROR_MEMORY;
    }
    all->line += plane->lines;
    return HSC_OK;
}

static bool read_segment(CcsdsSegment *segment, const CcsdsSegmentShape *shape)
{
    if (segment->head.coder == CCSDS_SAMPLE_ADAPTIVE)
        return ccsds_vector_read_words(segment, 1, shape);
    Rows rows = {segment, shape->steps};
    CcsdsSerialSegment serial = as_serial(&rows, shape);
    return ccsds_read_serial(&serial, find_row, segment->words.data, segment->words.size);
}

static bool read_segments(CcsdsSegment *segments, unsigned count, const CcsdsSegmentShape *shape)
{
    if (count == 2 && segments[0].head.coder == CCSDS_SAMPLE_ADAPTIVE &&
        segments[1].head.coder == CCSDS_SAMPLE_ADAPTIVE)
        return ccsds_vector_read_words(segments, 2, shape);
    return read_segment(&segments[0], shape) && (count == 1 || read_segment(&segments[1], shape));
}

static HscStatus decode(void *state, const CcsdsSettings *settings, HscCursor *in,
                        const HscWordPlane *plane)
{
    Coder *coder = state;
    CcsdsGroups *all = &coder->all;
    if (!reserve_scratch(coder, plane->lines, true))
        return HSC_ERROR_MEMORY;
    CcsdsSegmentShape shape = {plane->lines, all->steps, all->line == 0};
    for (uint32_t index = 0; index < all->count; index += 2) {
        CcsdsSegment segments[2];
        unsigned count = HSC_MIN(all->count - index, 2);
        for (unsigned i = 0; i < count; i++) {
            CcsdsSegment *segment = &segments[i];
            segment->group = &all->groups[index + i];
            segment->mapped = coder->mapped[i].data;
            segment->words =
                ccsds_segment_read(&segment->head, segment->group->used, shape.starts_image, in);
        }
        if (in->failed || !read_segments(segments, count, &shape))
            return HSC_ERROR_DAMAGED;
        for (unsigned i = 0; i < count; i++)
            ccsds_groups_predict(all, index + i, settings, NULL, segments[i].mapped, NULL, plane);
    }
    all->line += plane->lines;
    return HSC_OK;
}

const CcsdsFramedCoder HSC_FOR_ISA(ccsds_framed_coder) = {open_coder, reset_coder, encode, decode,
                                                          close_coder};
