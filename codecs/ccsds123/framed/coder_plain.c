/* The framed coder in plain C: the definition of CCSDS 123 inside .hsc. */
#include <stdlib.h>
#include <string.h>

#include "ccsds123/framed/coder.h"
#include "ccsds123/framed/serial_segment.h"
#include "ccsds123/predictor.h"

typedef struct {
    HscShape shape;
    uint32_t strips;
    CcsdsPredictor predictors[CCSDS_LANES]; /* one a strip */
    CcsdsStatistics *statistics;            /* one a lane */
    int64_t *samples;                       /* one line of one strip */
    HscScratch mapped;                      /* [line][strip][band][x] */
    HscScratch code_words;                  /* [line][step][lane], of one group */
    HscScratch words;
} Coder;

/* One group's share of a packet. */
typedef struct {
    const Coder *coder;
    CcsdsLane lanes[CCSDS_LANES];
    unsigned used;
    uint32_t lines;
    uint32_t steps;
    bool starts_image;
    CcsdsStatistics *statistics;
    CcsdsSegmentHead head;
} Group;

static void close_coder(void *state)
{
    Coder *coder = state;
    for (uint32_t strip = 0; strip < coder->strips; strip++)
        ccsds_predictor_clear(&coder->predictors[strip]);
    free(coder->statistics);
    free(coder->samples);
    free(coder->mapped.data);
    free(coder->code_words.data);
    free(coder->words.data);
    free(coder);
}

static void reset_coder(void *state)
{
    Coder *coder = state;
    for (uint32_t strip = 0; strip < coder->strips; strip++)
        ccsds_predictor_reset(&coder->predictors[strip], CCSDS_FRAMED_WEIGHT_RESOLUTION);
    for (uint32_t lane = 0; lane < coder->strips * coder->shape.bands; lane++)
        coder->statistics[lane] = ccsds_framed_initial_statistics();
}

static CcsdsLane first_lane(const Coder *coder, uint32_t strip)
{
    return ccsds_lane(&coder->shape, coder->strips, strip * coder->shape.bands);
}

static void *open_coder(const HscShape *shape)
{
    Coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return NULL;
    coder->shape = *shape;
    coder->strips = ccsds_strip_count(shape);
    coder->statistics = calloc((size_t)coder->strips * shape->bands, sizeof(CcsdsStatistics));
    coder->samples = calloc((size_t)shape->width * shape->bands, sizeof(int64_t));
    bool complete = coder->statistics && coder->samples;
    for (uint32_t strip = 0; strip < coder->strips; strip++)
        complete &= ccsds_predictor_init(&coder->predictors[strip], first_lane(coder, strip).width,
                                         shape->bands);
    if (!complete) {
        close_coder(coder);
        return NULL;
    }
    reset_coder(coder);
    return coder;
}

static uint32_t *mapped_row(const Coder *coder, uint32_t line, const CcsdsLane *lane)
{
    size_t pixels_before = (size_t)line * coder->shape.width + lane->first_column;
    return (uint32_t *)coder->mapped.data + pixels_before * coder->shape.bands +
           (size_t)lane->band * lane->width;
}

/* Encodes `plane`, or decodes if that is NULL. The result goes to `restored`, if not NULL. */
static void predict(Coder *coder, const CcsdsSettings *settings, uint32_t lines,
                    const HscWordPlane *plane, const HscWordPlane *restored)
{
    for (uint32_t line = 0; line < lines; line++) {
        for (uint32_t strip = 0; strip < coder->strips; strip++) {
            CcsdsPredictor *predictor = &coder->predictors[strip];
            CcsdsLane lane = first_lane(coder, strip);
            size_t width = lane.width;
            uint32_t *mapped = mapped_row(coder, line, &lane);
            for (uint32_t band = 0; plane && band < coder->shape.bands; band++) {
                const uint16_t *row = hsc_plane_row(plane, line, band) + lane.first_column;
                for (size_t x = 0; x < width; x++)
                    coder->samples[band * width + x] =
                        coder->shape.is_signed ? (int16_t)row[x] : row[x];
            }
            CcsdsBand each = {.absolute_limit = (int32_t)settings->max_error,
                              .relative_limit = CCSDS_NO_LIMIT};
            ccsds_predictor_code(predictor, &settings->predictor,
                                 &(CcsdsPlainLine){!plane, coder->samples, mapped, &each, 0});
            for (uint32_t band = 0; restored && band < coder->shape.bands; band++) {
                uint16_t *row = hsc_plane_row(restored, line, band) + lane.first_column;
                for (size_t x = 0; x < width; x++)
                    row[x] = (uint16_t)coder->samples[band * width + x];
            }
        }
    }
}

static Group begin_group(const Coder *coder, uint32_t index, uint32_t lines, bool starts_image)
{
    Group group = {
        .coder = coder,
        .used = ccsds_used_lanes(&coder->shape, coder->strips, index),
        .lines = lines,
        .steps = ccsds_steps_per_line(&coder->shape, coder->strips),
        .starts_image = starts_image,
        .statistics = coder->statistics + (size_t)index * CCSDS_LANES,
    };
    for (unsigned lane = 0; lane < group.used; lane++)
        group.lanes[lane] = ccsds_lane(&coder->shape, coder->strips, index * CCSDS_LANES + lane);
    return group;
}

/* The mapped index that a lane codes at a step, or NULL if it rests. */
static uint32_t *mapped_at(const Coder *coder, const Group *group, uint32_t line, uint32_t step,
                           unsigned index)
{
    const CcsdsLane *lane = &group->lanes[index];
    uint32_t x = step - lane->delay;
    if (x >= lane->width || (x == 0 && line == 0 && group->starts_image))
        return NULL;
    return mapped_row(coder, line, lane) + x;
}

static void make_code_words(const Coder *coder, const Group *group, CcsdsCodeWord *word)
{
    for (uint32_t line = 0; line < group->lines; line++) {
        for (uint32_t step = 0; step < group->steps; step++) {
            for (unsigned lane = 0; lane < group->used; lane++, word++) {
                const uint32_t *mapped = mapped_at(coder, group, line, step, lane);
                *word = (CcsdsCodeWord){0};
                if (!mapped)
                    continue;
                CcsdsStatistics *statistics = &group->statistics[lane];
                unsigned k = ccsds_code_parameter(statistics, CCSDS_FRAMED_DEPTH);
                *word = ccsds_code_word(ccsds_framed_golomb(), CCSDS_FRAMED_DEPTH, *mapped, k);
                ccsds_update_statistics(ccsds_framed_golomb(), statistics, *mapped);
            }
        }
    }
}

/* An encoder goes backwards and puts each code word before a lane's bits. Whenever that fills a
 * word, a decoder will have to fetch the word for this very code word. */
static void prepend_step(Group *group, const CcsdsCodeWord *step, uint16_t **words)
{
    CcsdsSegmentHead *head = &group->head;
    for (unsigned lane = 0; lane < group->used; lane++) {
        CcsdsCodeWord word = step[lane];
        uint32_t value = word.prefix << word.suffix_length | word.suffix;
        head->bits[lane] |= (int32_t)(value << head->bit_count[lane]);
        head->bit_count[lane] += (int32_t)(word.prefix_length + word.suffix_length);
    }
    for (int32_t full = 32; full > 0;
         full -= 16) { /* the second round of fetches, then the first */
        for (unsigned lane = group->used; lane-- > 0;) {
            if (head->bit_count[lane] >= full) {
                *--*words = (uint16_t)head->bits[lane];
                head->bits[lane] >>= 16;
                head->bit_count[lane] -= 16;
            }
        }
    }
}

static CcsdsMappedRow find_row(const void *context, unsigned lane, uint32_t line)
{
    const Group *group = context;
    uint32_t width = group->lanes[lane].width;
    return (CcsdsMappedRow){mapped_row(group->coder, line, &group->lanes[lane]), 1, width, 0,
                            width};
}

static CcsdsSerialSegment as_serial(const Group *group)
{
    return (CcsdsSerialSegment){group->head.coder, ccsds_hybrid_codes(), group,
                                group->used,       group->lines,         group->starts_image};
}

static CcsdsCoderType choose_coder(const Group *group)
{
    uint64_t samples = 0;
    uint64_t nonzero = 0;
    for (unsigned lane = 0; lane < group->used; lane++) {
        for (uint32_t line = 0; line < group->lines; line++) {
            CcsdsMappedRow row = find_row(group, lane, line);
            for (uint32_t x = 0; x < row.width; x++, samples++)
                nonzero += row.entries[x] != 0;
        }
    }
    return ccsds_is_sparse(nonzero, samples) ? CCSDS_HYBRID : CCSDS_SAMPLE_ADAPTIVE;
}

static bool encode_group(Coder *coder, Group *group, HscBuffer *out)
{
    size_t count = (size_t)group->lines * group->steps * group->used;
    if (group->head.coder != CCSDS_SAMPLE_ADAPTIVE) {
        CcsdsSerialSegment segment = as_serial(group);
        return ccsds_append_serial(&segment, find_row, count, &coder->words, out);
    }
    if (!hsc_scratch_reserve(&coder->code_words, count * sizeof(CcsdsCodeWord)) ||
        !hsc_scratch_reserve(&coder->words, 2 * count * sizeof(uint16_t)))
        return false;
    make_code_words(coder, group, coder->code_words.data);

    uint16_t *end = (uint16_t *)coder->words.data + 2 * count;
    uint16_t *words = end;
    for (size_t left = count; left > 0; left -= group->used)
        prepend_step(group, (CcsdsCodeWord *)coder->code_words.data + left - group->used, &words);
    for (unsigned lane = 0; lane < group->used; lane++)
        group->head.first_mapped[lane] = (int32_t)*mapped_row(coder, 0, &group->lanes[lane]);
    ccsds_segment_write(&group->head, group->used, group->starts_image,
                        (HscBytes){(uint8_t *)words, (end - words) * sizeof *words}, out);
    return true;
}

static void fetch_word(CcsdsSegmentHead *head, unsigned lane, HscCursor *words)
{
    head->bits[lane] = head->bits[lane] << 16 | (int32_t)hsc_get_fixed(words, 2);
    head->bit_count[lane] += 16;
}

static uint32_t take_bits(CcsdsSegmentHead *head, unsigned lane, unsigned length)
{
    head->bit_count[lane] -= (int32_t)length;
    uint32_t field = (uint32_t)head->bits[lane] >> head->bit_count[lane];
    head->bits[lane] &= (1 << head->bit_count[lane]) - 1;
    return field;
}

static void decode_step(const Coder *coder, Group *group, uint32_t line, uint32_t step,
                        HscCursor *words)
{
    CcsdsSegmentHead *head = &group->head;
    uint32_t *mapped[CCSDS_LANES];
    unsigned k[CCSDS_LANES];
    /* First round: lanes that do not hold a whole code word, that is, a one and k bits more. */
    for (unsigned lane = 0; lane < group->used; lane++) {
        mapped[lane] = mapped_at(coder, group, line, step, lane);
        k[lane] = ccsds_code_parameter(&group->statistics[lane], CCSDS_FRAMED_DEPTH);
        if (mapped[lane] && head->bits[lane] >> k[lane] == 0)
            fetch_word(head, lane, words);
    }
    /* Second round: lanes that hold the prefix now, but still not all of the suffix. */
    for (unsigned lane = 0; lane < group->used; lane++) {
        if (!mapped[lane])
            continue;
        unsigned digits = hsc_bit_length(head->bits[lane]);
        unsigned zeros = HSC_MIN(head->bit_count[lane] - digits, CCSDS_FRAMED_UNARY_LIMIT);
        bool is_escape = zeros == CCSDS_FRAMED_UNARY_LIMIT;
        unsigned length = is_escape ? CCSDS_FRAMED_DEPTH : k[lane];
        take_bits(head, lane, zeros + !is_escape);
        if (head->bit_count[lane] < (int32_t)length)
            fetch_word(head, lane, words);
        *mapped[lane] = (uint16_t)(zeros << length | take_bits(head, lane, length));
        ccsds_update_statistics(ccsds_framed_golomb(), &group->statistics[lane], *mapped[lane]);
    }
}

static bool decode_group(const Coder *coder, Group *group, HscCursor *in)
{
    HscCursor words = ccsds_segment_read(&group->head, group->used, group->starts_image, in);
    if (group->head.coder != CCSDS_SAMPLE_ADAPTIVE) {
        CcsdsSerialSegment segment = as_serial(group);
        return !words.failed && ccsds_read_serial(&segment, find_row, words.data, words.size);
    }
    for (unsigned lane = 0; group->starts_image && lane < group->used; lane++)
        *mapped_row(coder, 0, &group->lanes[lane]) = group->head.first_mapped[lane];
    for (uint32_t line = 0; line < group->lines && !words.failed; line++) {
        for (uint32_t step = 0; step < group->steps; step++)
            decode_step(coder, group, line, step, &words);
    }
    return hsc_cursor_finished(&words);
}

static bool reserve_mapped(Coder *coder, uint32_t lines)
{
    size_t samples = (size_t)lines * coder->shape.width * coder->shape.bands;
    return hsc_scratch_reserve(&coder->mapped, samples * sizeof(uint32_t));
}

static HscStatus encode(void *state, const CcsdsSettings *settings, const HscWordPlane *plane,
                        const HscWordPlane *restored, HscBuffer *out)
{
    Coder *coder = state;
    bool starts_image = coder->predictors[0].line == 0;
    if (!reserve_mapped(coder, plane->lines))
        return HSC_ERROR_MEMORY;
    predict(coder, settings, plane->lines, plane, restored);
    for (uint32_t index = 0; index < ccsds_group_count(&coder->shape); index++) {
        Group group = begin_group(coder, index, plane->lines, starts_image);
        group.head.coder =
            settings->coder == CCSDS_ANY_CODER ? choose_coder(&group) : settings->coder;
        if (!encode_group(coder, &group, out))
            return HSC_ERROR_MEMORY;
    }
    return HSC_OK;
}

static HscStatus decode(void *state, const CcsdsSettings *settings, HscCursor *in,
                        const HscWordPlane *plane)
{
    Coder *coder = state;
    bool starts_image = coder->predictors[0].line == 0;
    if (!reserve_mapped(coder, plane->lines))
        return HSC_ERROR_MEMORY;
    for (uint32_t index = 0; index < ccsds_group_count(&coder->shape); index++) {
        Group group = begin_group(coder, index, plane->lines, starts_image);
        if (!decode_group(coder, &group, in))
            return HSC_ERROR_DAMAGED;
    }
    predict(coder, settings, plane->lines, NULL, plane);
    return HSC_OK;
}

const CcsdsFramedCoder ccsds_framed_coder_scalar = {open_coder, reset_coder, encode, decode,
                                                    close_coder};
