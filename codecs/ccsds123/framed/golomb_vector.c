#include "ccsds123/framed/golomb_vector.h"

#include "simd/vector.h"

#define VECTORS (CCSDS_LANES / VEC_LANES)
#define FOR_EACH_VECTOR(v)                                                                         \
    HSC_UNROLL_BY(4)                                                                               \
    for (size_t v = 0; (v) < VECTORS; (v)++)
#define WORD_BITS 16

typedef struct {
    int32_t unary_limit;
    int32_t counter_size;
    int32_t depth;
} Code;

#define LANE_CODE ((Code){CCSDS_FRAMED_UNARY_LIMIT, CCSDS_FRAMED_COUNTER_SIZE, CCSDS_FRAMED_DEPTH})

typedef struct {
    Vec accumulator;
    Vec counter;
    Vec first_step; /* of a line, in each lane */
    Vec end_step;
} Lanes;

HSC_INLINE Lanes load_lanes(const CcsdsGroup *group, size_t v)
{
    Vec delay = vec_load(group->delay + v * VEC_LANES);
    return (Lanes){vec_load(group->accumulator + v * VEC_LANES),
                   vec_load(group->counter + v * VEC_LANES), delay,
                   delay + vec_load(group->width + v * VEC_LANES)};
}

HSC_INLINE void store_lanes(CcsdsGroup *group, size_t v, const Lanes *lanes)
{
    vec_store(group->accumulator + v * VEC_LANES, lanes->accumulator);
    vec_store(group->counter + v * VEC_LANES, lanes->counter);
}

/* `skipped` is 1 in an image's first line, whose first sample is in the segment's head. */
HSC_INLINE Mask active_at(const Lanes *lanes, int32_t step, int32_t skipped)
{
    return mask_but(vec_less(vec_all(step), lanes->end_step),
                    vec_less(vec_all(step - skipped), lanes->first_step));
}

/* The steps at which every lane is active. There are none in a group that is not full. */
typedef struct {
    int32_t first, end;
} Steps;

static Steps inner_steps(const CcsdsGroup *group)
{
    Steps steps = {0, INT32_MAX};
    for (unsigned lane = 0; lane < CCSDS_LANES; lane++)
        steps = (Steps){HSC_MAX(steps.first, group->delay[lane] + 1),
                        HSC_MIN(steps.end, group->delay[lane] + group->width[lane])};
    return steps.first < steps.end ? steps : (Steps){-1, -1};
}

HSC_INLINE Vec code_parameter(const Lanes *lanes, Code code)
{
    Vec total = lanes->accumulator + vec_scale_small(lanes->counter, 49 << (16 - 7));
    return vec_clip(vec_log2_ratio(total, lanes->counter), 0, code.depth - 2);
}

HSC_INLINE void update_statistics(Lanes *lanes, Code code, Vec mapped, Mask active, bool at_edge)
{
    Vec counter = lanes->counter + (at_edge ? vec_keep(active, vec_all(1)) : vec_all(1));
    Vec rescale = counter >> code.counter_size;
    lanes->accumulator += at_edge ? vec_keep(active, mapped) : mapped;
    lanes->accumulator = (lanes->accumulator + rescale) >> rescale;
    lanes->counter = counter >> rescale;
}

/* A code word has at most 16 bits after its leading zeros. It waits for the backward pass in the
 * place of its mapped index, with its length above it. */
HSC_INLINE void make_step(Lanes *lanes, Code code, int32_t *at, int32_t step, int32_t skipped,
                          bool at_edge)
{
    FOR_EACH_VECTOR (v) {
        Mask active = active_at(&lanes[v], step, skipped);
        Vec mapped = vec_load(at + v * VEC_LANES);
        Vec k = code_parameter(&lanes[v], code);
        Vec zeros = mapped >> k;
        Vec usual = mapped - ((zeros - 1) << k) + ((zeros + k + 1) << WORD_BITS);
        Vec escape = mapped + ((code.unary_limit + code.depth) << WORD_BITS);
        Vec word = vec_select(vec_less(zeros, vec_all(code.unary_limit)), usual, escape);
        vec_store(at + v * VEC_LANES, at_edge ? vec_keep(active, word) : word);
        update_statistics(&lanes[v], code, mapped, active, at_edge);
    }
}

HSC_INLINE void make_code_words(CcsdsSegment *segment, const CcsdsSegmentShape *shape, Code code)
{
    const Steps inner = inner_steps(segment->group);
    const int32_t steps = (int32_t)shape->steps;
    Lanes lanes[VECTORS];
    FOR_EACH_VECTOR (v)
        lanes[v] = load_lanes(segment->group, v);
    int32_t *at = segment->mapped[0];
    for (uint32_t line = 0; line < shape->lines; line++) {
        int32_t skipped = line == 0 && shape->starts_image;
        for (int32_t step = 0; step < steps;) {
            if (step != inner.first) {
                make_step(lanes, code, at, step++, skipped, true);
                at += CCSDS_LANES;
                continue;
            }
            for (; step < inner.end; step++, at += CCSDS_LANES)
                make_step(lanes, code, at, step, 0, false);
        }
    }
    FOR_EACH_VECTOR (v)
        store_lanes(segment->group, v, &lanes[v]);
}

void ccsds_vector_make_words(CcsdsStatistics *statistics, unsigned lanes, uint32_t width,
                             CcsdsStep *mapped, CcsdsCoderParameters parameters, unsigned depth)
{
    CcsdsGroup group;
    for (unsigned lane = 0; lane < CCSDS_LANES; lane++) {
        /* Lanes that are not used copy the last, so that they do not hold up the others. */
        unsigned used = HSC_MIN(lane, lanes - 1);
        group.delay[lane] = (int32_t)used;
        group.width[lane] = (int32_t)width;
        group.accumulator[lane] = (int32_t)statistics[used].accumulator;
        group.counter[lane] = (int32_t)statistics[used].counter;
    }
    make_code_words(
        &(CcsdsSegment){.group = &group, .mapped = mapped},
        &(CcsdsSegmentShape){1, width + lanes - 1, false},
        (Code){(int32_t)parameters.unary_limit, (int32_t)parameters.counter_size, (int32_t)depth});
    for (unsigned lane = 0; lane < lanes; lane++)
        statistics[lane] = (CcsdsStatistics){group.accumulator[lane], group.counter[lane]};
}

/* Most segments show early that they are not. */
bool ccsds_vector_is_sparse(const CcsdsSegment *segment, const CcsdsSegmentShape *shape)
{
    const uint32_t stretch = 64;
    uint64_t samples = 0;
    uint64_t nonzero = 0;
    for (unsigned lane = 0; lane < segment->group->used; lane++)
        samples += (uint64_t)shape->lines * segment->group->width[lane];
    for (uint32_t line = 0; line < shape->lines; line++) {
        const int32_t *mapped = segment->mapped[(size_t)line * shape->steps];
        for (uint32_t first = 0; first < shape->steps; first += stretch) {
            Vec counts = vec_all(0);
            FOR_EACH_VECTOR (v) {
                Lanes lanes = load_lanes(segment->group, v);
                for (size_t step = first; step < HSC_MIN(first + stretch, shape->steps); step++)
                    counts += vec_keep(
                        active_at(&lanes, (int32_t)step, 0),
                        vec_min(vec_load(mapped + step * CCSDS_LANES + v * VEC_LANES), vec_all(1)));
            }
            for (unsigned lane = 0; lane < VEC_LANES; lane++)
                nonzero += counts[lane];
            if (!ccsds_is_sparse(nonzero, samples))
                return false;
        }
    }
    return true;
}

/* The low `count` bits of each lane. Between code words there are fewer than a word has. */
typedef struct {
    Vec bits;
    Vec count;
} Bits;

HSC_INLINE bool any_above(Vec (*rows)[VECTORS], size_t count, int32_t limit)
{
    Vec largest = rows[0][0];
    HSC_UNROLL
    for (size_t row = 0; row < count; row++) {
        FOR_EACH_VECTOR (v)
            largest = vec_max(largest, rows[row][v]);
    }
    return mask_any(vec_less(vec_all(limit), largest));
}

HSC_INLINE void prepend_step(Bits *held, const int32_t *at, uint8_t **words)
{
    Vec counts[VECTORS];
    FOR_EACH_VECTOR (v) {
        Vec word = vec_load(at + v * VEC_LANES);
        held[v].bits |= (word & 0xffff) << held[v].count;
        counts[v] = held[v].count + (word >> WORD_BITS);
        held[v].count = counts[v] & (WORD_BITS - 1);
    }
    if (__builtin_expect(any_above(&counts, 1, 2 * WORD_BITS - 1), false)) {
        FOR_EACH_VECTOR (back) {
            size_t v = VECTORS - 1 - back;
            Mask has_two = vec_less(vec_all(2 * WORD_BITS - 1), counts[v]);
            vec_prepend_words(has_two, held[v].bits, words);
            held[v].bits = vec_select(has_two, held[v].bits >> WORD_BITS, held[v].bits);
            counts[v] -= vec_keep(has_two, vec_all(WORD_BITS));
        }
    }
    FOR_EACH_VECTOR (back) {
        size_t v = VECTORS - 1 - back;
        vec_prepend_words(vec_less(vec_all(WORD_BITS - 1), counts[v]), held[v].bits, words);
        held[v].bits >>= counts[v] & WORD_BITS;
    }
}

void ccsds_vector_write_words(CcsdsSegment *segment, const CcsdsSegmentShape *shape, uint8_t *end)
{
    const CcsdsGroup *group = segment->group;
    for (unsigned lane = 0; lane < group->used; lane++)
        segment->head.first_mapped[lane] = segment->mapped[group->delay[lane]][lane];
    make_code_words(segment, shape, LANE_CODE);

    uint8_t *words = end;
    Bits held[VECTORS] = {0};
    const int32_t *first = segment->mapped[0];
    for (size_t step = (size_t)shape->lines * shape->steps; step-- > 0;)
        prepend_step(held, first + step * CCSDS_LANES, &words);
    FOR_EACH_VECTOR (v) {
        vec_store(segment->head.bits + v * VEC_LANES, held[v].bits);
        vec_store(segment->head.bit_count + v * VEC_LANES, held[v].count);
    }
    segment->words = (HscCursor){words, end - words, false};
}

typedef struct {
    Lanes lanes[VECTORS];
    Bits held[VECTORS];
    const uint8_t *words;
    const uint8_t *end;
    int32_t *mapped;
} Reader;

#define MAX_READERS 2
#define FOR_EACH_READER(r, count)                                                                  \
    HSC_UNROLL_BY(2)                                                                               \
    for (size_t r = 0; (r) < (count); (r)++)

HSC_INLINE void fetch_words(Bits *held, Mask needed, const uint8_t **words)
{
    Vec length = vec_keep(needed, vec_all(WORD_BITS));
    held->bits = held->bits << length | vec_read_words(needed, words);
    held->count += length;
}

/* Takes all but the last `left` bits. */
HSC_INLINE Vec take_bits(Bits *held, Vec left)
{
    Vec taken = held->bits >> left;
    held->bits -= taken << left;
    held->count = left;
    return taken;
}

/* For a step with an escape, or a code word that needs a second fetch. */
HSC_INLINE Vec read_long_words(Bits *held, Vec k, Mask active, const uint8_t **words)
{
    const Vec limit = vec_all(CCSDS_FRAMED_UNARY_LIMIT);
    Vec beyond_limit = vec_max(held->count - limit, vec_all(0));
    Vec zeros = held->count - 1 - beyond_limit - vec_log2(held->bits >> beyond_limit);
    Vec length =
        vec_keep(active, vec_select(vec_less(zeros, limit), k, vec_all(CCSDS_FRAMED_DEPTH)));
    take_bits(held, held->count - vec_keep(active, vec_min(zeros + 1, limit)));
    fetch_words(held, vec_less(held->count, length), words);
    return (zeros << length | take_bits(held, held->count - length)) & 0xffff;
}

/* Each stage takes all readers before the next begins, so that the CPU has their chains side by
 * side. */
HSC_INLINE void read_step(Reader *readers, size_t count, int32_t step, int32_t skipped,
                          bool at_edge)
{
    Mask active[MAX_READERS][VECTORS];
    Mask fetches[MAX_READERS][VECTORS];
    Vec k[MAX_READERS][VECTORS];
    FOR_EACH_READER (r, count) {
        FOR_EACH_VECTOR (v) {
            active[r][v] = at_edge ? active_at(&readers[r].lanes[v], step, skipped)
                                   : vec_equal(vec_all(0), vec_all(0));
            k[r][v] = code_parameter(&readers[r].lanes[v], LANE_CODE);
            Mask is_short = vec_equal(readers[r].held[v].bits >> k[r][v], vec_all(0));
            fetches[r][v] = at_edge ? mask_and(is_short, active[r][v]) : is_short;
        }
    }
    FOR_EACH_READER (r, count) {
        FOR_EACH_VECTOR (v)
            fetch_words(&readers[r].held[v], fetches[r][v], &readers[r].words);
    }

    Vec left[MAX_READERS][VECTORS];   /* bits after the code word */
    Vec prefix[MAX_READERS][VECTORS]; /* its zeros and its one; over 100 if it is not whole */
    FOR_EACH_READER (r, count) {
        FOR_EACH_VECTOR (v) {
            const Bits *held = &readers[r].held[v];
            left[r][v] = vec_log2(held->bits >> k[r][v]);
            if (at_edge)
                left[r][v] = vec_select(active[r][v], left[r][v], held->count);
            prefix[r][v] = held->count - k[r][v] - left[r][v];
        }
    }

    Vec mapped[MAX_READERS][VECTORS];
    if (__builtin_expect(any_above(prefix, count, CCSDS_FRAMED_UNARY_LIMIT), false)) {
        FOR_EACH_READER (r, count) {
            FOR_EACH_VECTOR (v)
                mapped[r][v] =
                    read_long_words(&readers[r].held[v], k[r][v], active[r][v], &readers[r].words);
        }
    } else {
        FOR_EACH_READER (r, count) {
            FOR_EACH_VECTOR (v)
                mapped[r][v] =
                    take_bits(&readers[r].held[v], left[r][v]) + ((prefix[r][v] - 2) << k[r][v]);
        }
    }
    FOR_EACH_READER (r, count) {
        FOR_EACH_VECTOR (v) {
            vec_store(readers[r].mapped + v * VEC_LANES, mapped[r][v]);
            update_statistics(&readers[r].lanes[v], LANE_CODE, mapped[r][v], active[r][v], at_edge);
        }
        readers[r].mapped += CCSDS_LANES;
    }
}

HSC_INLINE Reader begin_reading(const CcsdsSegment *segment)
{
    Reader reader = {.words = segment->words.data,
                     .end = segment->words.data + segment->words.size,
                     .mapped = segment->mapped[0]};
    FOR_EACH_VECTOR (v) {
        reader.lanes[v] = load_lanes(segment->group, v);
        reader.held[v] = (Bits){vec_load(segment->head.bits + v * VEC_LANES),
                                vec_load(segment->head.bit_count + v * VEC_LANES)};
    }
    return reader;
}

HSC_INLINE bool end_reading(const Reader *reader, CcsdsSegment *segment, bool starts_image)
{
    const CcsdsGroup *group = segment->group;
    FOR_EACH_VECTOR (v)
        store_lanes(segment->group, v, &reader->lanes[v]);
    for (unsigned lane = 0; starts_image && lane < group->used; lane++)
        segment->mapped[group->delay[lane]][lane] = segment->head.first_mapped[lane];
    return reader->words == reader->end;
}

HSC_INLINE bool has_overrun(const Reader *readers, size_t count)
{
    FOR_EACH_READER (r, count) {
        if (readers[r].words > readers[r].end)
            return true;
    }
    return false;
}

HSC_INLINE bool read_segments(CcsdsSegment *segments, size_t count, const CcsdsSegmentShape *shape)
{
    const Steps inner = inner_steps(segments[count - 1].group); /* the last may be the smaller */
    const int32_t steps = (int32_t)shape->steps;
    Reader readers[MAX_READERS];
    FOR_EACH_READER (r, count)
        readers[r] = begin_reading(&segments[r]);
    for (uint32_t line = 0; line < shape->lines; line++) {
        int32_t skipped = line == 0 && shape->starts_image;
        for (int32_t step = 0; step < steps;) {
            if (step != inner.first) {
                if (has_overrun(readers, count))
                    return false;
                read_step(readers, count, step++, skipped, true);
                continue;
            }
            for (; step < inner.end; step++) {
                if (has_overrun(readers, count))
                    return false;
                read_step(readers, count, step, 0, false);
            }
        }
    }
    FOR_EACH_READER (r, count) {
        if (!end_reading(&readers[r], &segments[r], shape->starts_image))
            return false;
    }
    return true;
}

bool ccsds_vector_read_words(CcsdsSegment *segments, unsigned count, const CcsdsSegmentShape *shape)
{
    /* A step waits for the last. Only the narrowest vectors have enough other work in one segment.
     */
    if (count == 2 && VECTORS <= 2)
        return read_segments(segments, 2, shape);
    bool is_sound = true;
    for (unsigned i = 0; is_sound && i < count; i++)
        is_sound = read_segments(&segments[i], 1, shape);
    return is_sound;
}
