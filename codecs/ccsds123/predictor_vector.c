/* The predictor for the parameters of .hsc, with a band in each lane. sample.h says what it
 * computes.
 *
 * Local differences have 19 bits, but in most rows 16 hold them all. Then two weights share a
 * lane, and a third of the work falls away. A row is tried like that first, and done again with
 * whole lanes if a difference did not fit. */
#include "ccsds123/mapping_vector.h"
#include "ccsds123/row_vector.h"

#define RESOLUTION CCSDS_FRAMED_WEIGHT_RESOLUTION
#define UNROLLED_BANDS 3
#define MAX_PAIRS ((CCSDS_MAX_WEIGHTS + 1) / 2)
#define LINES_BETWEEN_TRIES 2

/* Constants that select one specialised loop. */
typedef struct {
    bool decodes;
    bool is_lossy;
    bool is_full;
    bool sums_column;
    bool has_many_bands; /* more than UNROLLED_BANDS */
    bool is_paired;
} Variant;

/* A weight's step is (difference * 2^-rho + 1) >> 1: with rho >= 0, one rounded shift. */
typedef struct {
    Vec left;
    Vec right;
    Vec half;
    Vec factor; /* 2^(14 - rho) in both halves, for pairs */
} Scaling;

/* One vector's lanes as they go along a line. */
typedef struct {
    Vec weights[CCSDS_MAX_WEIGHTS + 1];
    Vec differences[CCSDS_MAX_WEIGHTS + 1]; /* a zero fills the last pair */
    Vec weight_pairs[MAX_PAIRS];
    Vec peak; /* of the paired differences */
    Vec central;
    Vec west;
    Vec north;
    Vec north_west;
    Scaling scaling; /* away from the edges */
} Walker;

/* What stays fixed along a line. */
typedef struct {
    CcsdsVectorRow common;
    CcsdsBins bins;
    const CcsdsPredictorParameters *parameters;
    unsigned spectral_count;
    bool has_north;
    unsigned first_lane;
    CcsdsSpan span;
} Row;

HSC_INLINE Scaling scaling_of(Vec exponent)
{
    Vec right = vec_max(exponent + 1, vec_all(0));
    return (Scaling){right - exponent - 1, right, (vec_all(1) << right) >> 1,
                     (vec_all(0x8000) >> right) * 0x10001};
}

/* Sets the directional differences, and returns the local sum. */
HSC_INLINE Vec look_around(Walker *w, const Row *row, Vec north_east, Vec x, Variant variant,
                           bool at_edge)
{
    Vec north = w->north;
    Vec west = w->west;
    Vec north_west = w->north_west;
    Vec sum = west + north_west + north + north_east;
    if (at_edge) {
        Mask is_first = vec_equal(x, vec_all(0));
        if (!variant.is_paired && !row->has_north) {
            w->differences[0] = w->differences[1] = w->differences[2] = vec_all(0);
            return vec_select(is_first, vec_all(0), west << 2);
        }
        sum = vec_select(vec_equal(x + 1, row->common.width), sum - north_east + north, sum);
        sum = vec_select(is_first, (north + north_east) << 1, sum);
        west = vec_select(is_first, north, west);
        north_west = vec_select(is_first, north, north_west);
    }
    if (variant.sums_column)
        sum = north << 2;
    w->differences[0] = (north << 2) - sum;
    w->differences[1] = (west << 2) - sum;
    w->differences[2] = (north_west << 2) - sum;
    return sum;
}

/* The weights in use. With column sums the north difference is always zero. */
HSC_INLINE unsigned first_weight(Variant variant)
{
    return variant.is_full ? variant.sums_column : CCSDS_DIRECTIONS;
}

HSC_INLINE unsigned end_weight(const Row *row, Variant variant)
{
    return CCSDS_DIRECTIONS + (variant.has_many_bands ? row->spectral_count : UNROLLED_BANDS);
}

#define FOR_EACH_WEIGHT(i, stride)                                                                 \
    HSC_UNROLL_BY(6)                                                                               \
    for (unsigned(i) = first_weight(variant); (i) < end_weight(row, variant); (i) += (stride))

HSC_INLINE Vec dot_product(const Walker *w, const Row *row, Vec *pairs, Variant variant)
{
    Vec total = vec_all(0);
    FOR_EACH_WEIGHT (i, variant.is_paired ? 2 : 1) {
        if (variant.is_paired) {
            pairs[i / 2] = pairs_make(w->differences[i], w->differences[i + 1]);
            total += pairs_dot(w->weight_pairs[i / 2], pairs[i / 2]);
        } else {
            total += w->weights[i] * w->differences[i];
        }
    }
    return total;
}

HSC_INLINE void learn(Walker *w, const Row *row, const Vec *pairs, Vec is_below, Vec x,
                      Scaling scaling, Variant variant, bool at_edge)
{
    int32_t first_x = variant.is_paired || row->has_north ? 0 : 1;
    Mask learns = mask_and(vec_less(vec_all(first_x - 1), x), vec_less(x, row->common.width));
    if (variant.is_paired) {
        /* Both halves change sign if the lower borrows from the upper and that is given back. */
        Vec factor = scaling.factor + (is_below & (0x10000 - 2 * scaling.factor));
        FOR_EACH_WEIGHT (i, 2) {
            Vec pair = at_edge ? vec_keep(learns, pairs[i / 2]) : pairs[i / 2];
            w->peak = pairs_peak(w->peak, pair);
            w->weight_pairs[i / 2] = pairs_add_product(w->weight_pairs[i / 2], pair, factor);
        }
        return;
    }
    if (at_edge)
        scaling = scaling_of(ccsds_vector_exponent(&row->common, row->parameters, x));
    Vec bias = scaling.half - is_below;
    FOR_EACH_WEIGHT (i, 1) {
        Vec change = ((w->differences[i] ^ is_below) + bias) >> scaling.right;
        if (at_edge)
            change = vec_keep(learns, change << scaling.left);
        w->weights[i] = vec_clip(w->weights[i] + change, INT16_MIN, INT16_MAX);
    }
}

/* What a step's three stages hand on. Away from the edges every lane is inside its row. */
typedef struct {
    size_t at;
    Vec x;
    Vec north_east;
    Vec sum;
    Vec pairs[MAX_PAIRS];
    Vec weighted;
    CcsdsOutcome outcome;
} Step;

HSC_INLINE void predict(Walker *w, const Row *row, int32_t number, Step *step, Variant variant,
                        bool at_edge)
{
    step->at = (size_t)number * CCSDS_LANES;
    step->x = number - row->common.delay;
    ccsds_pass_on(w->differences + CCSDS_DIRECTIONS, end_weight(row, variant) - CCSDS_DIRECTIONS,
                  w->central, &row->common, step->at);
    step->north_east = vec_load_s16(row->common.above + step->at + CCSDS_LANES);
    step->sum = look_around(w, row, step->north_east, step->x, variant, at_edge);
    step->weighted = dot_product(w, row, step->pairs, variant);
}

HSC_INLINE void code(const Walker *w, const Row *row, Step *step, Variant variant, bool at_edge)
{
    const bool may_start_image = at_edge && !variant.is_paired;
    Vec unclipped = (((step->sum << RESOLUTION) + step->weighted) >> (RESOLUTION + 1)) + 1;
    Vec double_predicted = vec_clip(unclipped, 2 * INT16_MIN, 2 * INT16_MAX + 1);

    /* At t = 0 the local sum was taken as zero, so a central difference is four times a sample. */
    Mask starts_image = vec_equal(step->x, vec_all(row->has_north ? INT32_MIN : 0));
    if (may_start_image)
        double_predicted =
            vec_select(starts_image, w->differences[CCSDS_DIRECTIONS] >> 1, double_predicted);
    Vec samples = variant.decodes ? vec_all(0) : vec_load_s16(row->common.samples + step->at);
    CcsdsBins bins = may_start_image
                         ? ccsds_bins(vec_select(starts_image, vec_all(0), row->bins.max_error))
                         : row->bins;
    int32_t *mapped = row->common.mapped + step->at;
    if (variant.is_lossy)
        step->outcome = ccsds_code_with_loss(mapped, samples, double_predicted, INT16_MAX, bins,
                                             variant.decodes);
    else if (!variant.decodes || at_edge ||
             !ccsds_decode_mid_range(vec_load(mapped),
                                     ((step->sum + 2) << RESOLUTION) + step->weighted,
                                     RESOLUTION + 1, INT16_MAX, &step->outcome))
        step->outcome =
            ccsds_code_exactly(mapped, samples, double_predicted, INT16_MAX, variant.decodes);
}

HSC_INLINE void move_on(Walker *w, const Row *row, const Step *step, Variant variant, bool at_edge)
{
    Vec samples = step->outcome.samples;
    learn(w, row, step->pairs, step->outcome.is_below, step->x, w->scaling, variant, at_edge);
    w->central = (samples << 2) - step->sum;
    vec_store(row->common.central + step->at, w->central);
    if (variant.decodes || variant.is_lossy)
        vec_store_16(row->common.restored + step->at, samples);
    w->west = samples;
    w->north_west = w->north;
    w->north = step->north_east;
}

HSC_INLINE void take_step(Walker *w, const Row *row, int32_t number, Variant variant, bool at_edge)
{
    Step step;
    predict(w, row, number, &step, variant, at_edge);
    code(w, row, &step, variant, at_edge);
    move_on(w, row, &step, variant, at_edge);
}

HSC_INLINE void begin_walk(Walker *w, const CcsdsGroup *group, const Row *row, Variant variant)
{
    w->weights[end_weight(row, variant)] = w->differences[end_weight(row, variant)] = vec_all(0);
    FOR_EACH_WEIGHT (i, 1) {
        w->weights[i] = vec_load(group->weights[i] + row->first_lane);
        w->differences[i] = vec_all(0);
    }
    FOR_EACH_WEIGHT (i, 2)
        w->weight_pairs[i / 2] = pairs_make(w->weights[i], w->weights[i + 1]);
    w->peak = w->central = w->west = w->north_west = vec_all(0);
    w->north = vec_load_s16(row->common.above + (size_t)row->span.first * CCSDS_LANES);
    w->scaling = scaling_of(ccsds_vector_exponent(&row->common, row->parameters, vec_all(0)));
}

HSC_INLINE void take_edge_steps(Walker *w, const Row *row, int32_t first, int32_t end,
                                Variant variant)
{
    for (int32_t step = first; step < end; step++)
        take_step(w, row, step, variant, true);
}

HSC_INLINE bool pairs_have_held(const Walker *w, const Row *row)
{
    Vec peak = vec_max(w->peak & 0xffff, (w->peak >> 16) & 0xffff);
    return !mask_any(
        mask_and(vec_less(vec_all(0), row->common.width), vec_less(vec_all(INT16_MAX - 1), peak)));
}

HSC_INLINE void end_walk(Walker *w, CcsdsGroup *group, const Row *row, Variant variant)
{
    if (variant.is_paired) {
        FOR_EACH_WEIGHT (i, 2) {
            w->weights[i] = (w->weight_pairs[i / 2] << 16) >> 16;
            w->weights[i + 1] = w->weight_pairs[i / 2] >> 16;
        }
    }
    FOR_EACH_WEIGHT (i, 1)
        vec_store(group->weights[i] + row->first_lane, w->weights[i]);
}

/* Returns false, with the weights unchanged, if pairs could not hold the differences. */
HSC_INLINE bool walk_row(CcsdsGroup *group, const Row *shared, Variant variant)
{
    const Row row = *shared; /* which no store can alias */
    Walker w;
    begin_walk(&w, group, &row, variant);
    for (int32_t step = row.span.first; step < row.span.end; step++) {
        if (step == row.span.inner_first) {
            for (; step < row.span.inner_end; step++)
                take_step(&w, &row, step, variant, false);
        }
        take_step(&w, &row, step, variant, true);
    }
    if (variant.is_paired && !pairs_have_held(&w, &row))
        return false;
    end_walk(&w, group, &row, variant);
    return true;
}

/* A decoder's step waits for the last, which leaves the CPU time for the next vector's lanes. Those
 * keep some steps behind, until what they take from the first is in the cache. */
#define LAG 4

HSC_INLINE bool walk_two_rows(CcsdsGroup *group, const Row *shared, Variant variant)
{
    const Row ahead = shared[0];
    /* Its pointers are set anew, so that a compiler sees that they need no registers of their own.
     */
    Row behind = shared[1];
    behind.common.above = ahead.common.above + VEC_LANES;
    behind.common.restored = ahead.common.restored + VEC_LANES;
    behind.common.mapped = ahead.common.mapped + VEC_LANES;
    behind.common.central = ahead.common.central + VEC_LANES;
    for (ptrdiff_t i = 0; i < UNROLLED_BANDS; i++)
        behind.common.incoming[i] = behind.common.central - (i + 1) * (CCSDS_LANES + 1);
    Walker a;
    Walker b;
    begin_walk(&a, group, &ahead, variant);
    begin_walk(&b, group, &behind, variant);
    int32_t first = behind.span.inner_first + LAG;
    int32_t end = ahead.span.inner_end;
    take_edge_steps(&a, &ahead, ahead.span.first, first, variant);
    take_edge_steps(&b, &behind, behind.span.first, first - LAG, variant);
    Step of_b;
    predict(&b, &behind, first - LAG, &of_b, variant, false);
    for (int32_t step = first; step < end; step++) {
        Step of_a;
        predict(&a, &ahead, step, &of_a, variant, false);
        code(&b, &behind, &of_b, variant, false);
        move_on(&b, &behind, &of_b, variant, false);
        code(&a, &ahead, &of_a, variant, false);
        predict(&b, &behind, step - LAG + 1, &of_b, variant, false);
        move_on(&a, &ahead, &of_a, variant, false);
    }
    code(&b, &behind, &of_b, variant, false);
    move_on(&b, &behind, &of_b, variant, false);
    take_edge_steps(&a, &ahead, end, ahead.span.end, variant);
    take_edge_steps(&b, &behind, end - LAG + 1, behind.span.end, variant);
    if (!pairs_have_held(&a, &ahead) || !pairs_have_held(&b, &behind))
        return false;
    end_walk(&a, group, &ahead, variant);
    end_walk(&b, group, &behind, variant);
    return true;
}

static bool decode_two_rows(CcsdsGroup *group, const Row *rows)
{
    const CcsdsPredictorParameters *p = rows->parameters;
    bool sums_column = p->local_sum == CCSDS_WIDE_COLUMN;
    if (p->mode == CCSDS_FULL)
        return sums_column
                   ? walk_two_rows(group, rows, (Variant){true, false, true, true, false, true})
                   : walk_two_rows(group, rows, (Variant){true, false, true, false, false, true});
    return sums_column
               ? walk_two_rows(group, rows, (Variant){true, false, false, true, false, true})
               : walk_two_rows(group, rows, (Variant){true, false, false, false, false, true});
}

#define VARIANT_BITS(decodes, is_lossy, is_full, sums_column, has_many_bands)                      \
    ((decodes) | (is_lossy) << 1 | (is_full) << 2 | (sums_column) << 3 | (has_many_bands) << 4)

#define DEFINE_WALK(n)                                                                             \
    static bool walk_##n(CcsdsGroup *group, const Row *row, bool pairs)                            \
    {                                                                                              \
        Variant whole = {(n)&1, (n)&2, (n)&4, (n)&8, (n)&16, false};                               \
        Variant paired = {(n)&1, (n)&2, (n)&4, (n)&8, (n)&16, true};                               \
        return pairs ? walk_row(group, row, paired) : walk_row(group, row, whole);                 \
    }
#define NAME_WALK(n) walk_##n,

/* clang-format off */
#define FOR_EACH_VARIANT(DO) \
    CCSDS_SIXTEEN_VARIANTS(DO) \
    DO(16) DO(17) DO(18) DO(19) DO(20) DO(21) DO(22) DO(23) DO(24) DO(25) DO(26) DO(27) \
    DO(28) DO(29) DO(30) DO(31)
/* clang-format on */

FOR_EACH_VARIANT(DEFINE_WALK)

static bool (*const walks[])(CcsdsGroup *, const Row *, bool) = {FOR_EACH_VARIANT(NAME_WALK)};

static bool has_exponent_below(const Row *row, int32_t limit)
{
    return mask_any(
        mask_and(vec_less(vec_all(0), row->common.width),
                 vec_less(ccsds_vector_exponent(&row->common, row->parameters, vec_all(0)),
                          vec_all(limit))));
}

/* Returns whether its differences may be tried in pairs. */
static bool describe_row(Row *row, CcsdsGroup *group, unsigned first_lane,
                         const CcsdsSettings *settings, const CcsdsGroupLine *line)
{
    const CcsdsPredictorParameters *p = &settings->predictor;
    row->parameters = p;
    row->spectral_count = HSC_MAX(p->prediction_bands, UNROLLED_BANDS);
    row->bins = ccsds_bins(vec_all((int32_t)settings->max_error));
    row->has_north = line->line > 0;
    row->first_lane = first_lane;
    ccsds_describe_row(&row->common, group, first_lane, p, row->spectral_count, line);
    row->span = ccsds_find_span(group, first_lane, &row->common, p);
    if (has_exponent_below(row, -1)) /* only the steps at the edges shift to the left */
        row->span.inner_first = row->span.inner_end = row->span.end;
    uint8_t *lines_to_wait = &group->lines_before_pairing[first_lane];
    if (*lines_to_wait == 0)
        return row->span.is_steady && !has_exponent_below(row, 0);
    --*lines_to_wait;
    return false;
}

static bool can_walk_together(const Row *rows)
{
    int32_t first = rows[1].span.inner_first + LAG;
    int32_t end = rows[0].span.inner_end;
    return rows[0].span.inner_first <= first && first < end && end - LAG < rows[1].span.inner_end;
}

void ccsds_vector_predict(CcsdsGroup *group, const CcsdsSettings *settings,
                          const CcsdsGroupLine *line)
{
    const CcsdsPredictorParameters *p = &settings->predictor;
    unsigned variant =
        VARIANT_BITS(!line->samples, settings->max_error > 0, p->mode == CCSDS_FULL,
                     p->local_sum == CCSDS_WIDE_COLUMN, p->prediction_bands > UNROLLED_BANDS);
    bool waits =
        !line->samples && settings->max_error == 0 && p->prediction_bands <= UNROLLED_BANDS;
    for (unsigned first_lane = 0; first_lane < group->used; first_lane += 2 * VEC_LANES) {
        Row rows[2];
        bool pairs[2];
        unsigned count = first_lane + VEC_LANES < group->used ? 2 : 1;
        for (unsigned i = 0; i < count; i++)
            pairs[i] = describe_row(&rows[i], group, first_lane + i * VEC_LANES, settings, line);
        if (waits && count == 2 && pairs[0] && pairs[1] && can_walk_together(rows) &&
            decode_two_rows(group, rows))
            continue;
        for (unsigned i = 0; i < count; i++) {
            if (pairs[i] && walks[variant](group, &rows[i], true))
                continue;
            if (pairs[i])
                group->lines_before_pairing[rows[i].first_lane] = LINES_BETWEEN_TRIES;
            walks[variant](group, &rows[i], false);
        }
    }
}
