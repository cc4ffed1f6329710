/* The vector predictor for all parameters of depths up to 16, from an image's second line on.
 * sample.h says what it computes. predictor_vector.c is faster, for the parameters of .hsc. */
#include "ccsds123/mapping_vector.h"
#include "ccsds123/row_vector.h"

#define USUAL_BANDS 3

/* Constants that select one specialised loop. */
typedef struct {
    bool decodes;
    bool quantizes; /* or has sample representatives */
    bool is_wide;   /* 32 bits cannot hold the dot product */
    bool has_many_bands;
} Variant;

/* A weight's step is ((difference << left) + half) >> right. */
typedef struct {
    Vec left, right, half;
} Scaling;

typedef struct {
    Vec weights[CCSDS_MAX_WEIGHTS];
    Vec differences[CCSDS_MAX_WEIGHTS];
    Vec central, west, north, north_west;
} Walker;

/* What stays fixed along a line. */
typedef struct {
    CcsdsVectorRow common;
    CcsdsPredictorParameters p;
    const CcsdsLaneBands *bands;
    unsigned first_lane;
    int16_t *representatives;
    int32_t top;
    int32_t bias; /* from a sample as it is loaded to the signed one */
    bool has_relative_limit;
    Vec is_narrow, sums_column, is_full; /* all ones, or 0 */
    Vec absolute_limit, relative_limit, damping, offset;
    CcsdsBins bins;
    Scaling scalings[CCSDS_MAX_WEIGHTS];
} Row;

#define FOR_EACH_WEIGHT(i)                                                                         \
    HSC_UNROLL_BY(6)                                                                               \
    for (unsigned(i) = 0; (i) < weight_count(row, variant); (i)++)

HSC_INLINE unsigned weight_count(const Row *row, Variant variant)
{
    return CCSDS_DIRECTIONS + (variant.has_many_bands ? row->p.prediction_bands : USUAL_BANDS);
}

static void set_scalings(Row *row, Vec x)
{
    Vec rho = ccsds_vector_exponent(&row->common, &row->p, x);
    for (unsigned i = 0; i < CCSDS_DIRECTIONS + HSC_MAX(row->p.prediction_bands, USUAL_BANDS);
         i++) {
        Vec shift = rho + vec_load(row->bands->exponent_offsets[i] + row->first_lane) + 1;
        Vec right = vec_clip(shift, 0, 30);
        row->scalings[i] =
            (Scaling){vec_max(-shift, vec_all(0)), right, (vec_all(1) << right) >> 1};
    }
}

/* Sets the directional differences, and returns the local sum. */
HSC_INLINE Vec look_around(Walker *w, const Row *row, Vec north_east, Vec x, bool at_edge)
{
    Vec north = w->north;
    Vec west = w->west;
    Vec north_west = w->north_west;
    Vec last_term = north_east;
    if (at_edge)
        last_term = vec_select(vec_equal(x + 1, row->common.width),
                               north ^ ((north ^ north_west) & row->is_narrow), north_east);
    Vec sum = (west ^ ((west ^ north) & row->is_narrow)) + north_west + north + last_term;
    if (at_edge) {
        Mask is_first = vec_equal(x, vec_all(0));
        sum = vec_select(is_first, (north + north_east) << 1, sum);
        west = vec_select(is_first, north, west);
        north_west = vec_select(is_first, north, north_west);
    }
    sum ^= (sum ^ (north << 2)) & row->sums_column;
    w->differences[0] = ((north << 2) - sum) & row->is_full;
    w->differences[1] = ((west << 2) - sum) & row->is_full;
    w->differences[2] = ((north_west << 2) - sum) & row->is_full;
    return sum;
}

/* The register's value over 2^(Omega + 1), or some value that is out of range too. `low` gets the
 * register's low bits. */
HSC_INLINE Vec scaled_prediction(const Walker *w, const Row *row, Vec sum, Vec *low,
                                 Variant variant)
{
    const int omega = (int)row->p.weight_resolution;
    if (!variant.is_wide) {
        *low = sum << omega;
        FOR_EACH_WEIGHT (i)
            *low += w->weights[i] * w->differences[i];
        return *low >> (omega + 1);
    }
    VecWide total = wide_product(sum, vec_all(1 << omega));
    FOR_EACH_WEIGHT (i)
        total = wide_sum(total, wide_product(w->weights[i], w->differences[i]));
    const int unused = 64 - (int)row->p.register_size;
    Vec high =
        vec_clip((wide_high(total) << unused) >> unused, -(1 << (omega - 1)), 1 << (omega - 1));
    *low = wide_low(total);
    return high << (31 - omega) | (Vec)((VecUnsigned)*low >> (omega + 1));
}

HSC_INLINE CcsdsBins bins_around(const Row *row, Vec double_predicted)
{
    if (!row->has_relative_limit)
        return row->bins;
    Vec predicted = (double_predicted >> 1) + (row->p.is_signed ? 0 : row->top + 1);
    Vec relative = (Vec)((VecUnsigned)(row->relative_limit * vec_abs(predicted)) >> row->p.depth);
    return ccsds_bins(vec_min(row->absolute_limit, relative));
}

/* The standard's formula with a common factor of 2^(Omega - Theta + 2) taken out, so that it fits.
 * `fraction` is the high-resolution prediction's bits below the double-resolution one's. */
HSC_INLINE Vec represent(const Row *row, const CcsdsOutcome *outcome, Vec max_error,
                         Vec double_predicted, Vec fraction)
{
    const int theta = (int)row->p.representative_resolution;
    Vec moved =
        (outcome->samples << theta) - vec_clip(outcome->index, -1, 1) * max_error * row->offset;
    Vec blend = ((1 << theta) - row->damping) * moved +
                ((row->damping * (double_predicted - 1)) << (theta - 1)) +
                ((row->damping * fraction) >> ((int)row->p.weight_resolution - theta + 2));
    return ((blend >> (2 * theta - 1)) + 1) >> 1;
}

HSC_INLINE void take_step(Walker *w, const Row *row, int32_t step, Variant variant, bool at_edge)
{
    const CcsdsVectorRow *common = &row->common;
    const size_t at = (size_t)step * CCSDS_LANES;
    Vec x = step - common->delay;
    ccsds_pass_on(w->differences + CCSDS_DIRECTIONS, weight_count(row, variant) - CCSDS_DIRECTIONS,
                  w->central, common, at);
    Vec north_east = vec_load_s16(common->above + at + CCSDS_LANES);
    Vec sum = look_around(w, row, north_east, x, at_edge);
    Vec low;
    Vec unclipped = scaled_prediction(w, row, sum, &low, variant) + 1;
    Vec double_predicted = vec_clip(unclipped, -2 * row->top - 2, 2 * row->top + 1);

    Vec samples = variant.decodes ? vec_all(0) : vec_load_s16(common->samples + at) + row->bias;
    CcsdsBins bins = variant.quantizes ? bins_around(row, double_predicted) : row->bins;
    CcsdsOutcome outcome =
        variant.quantizes ? ccsds_code_with_loss(common->mapped + at, samples, double_predicted,
                                                 row->top, bins, variant.decodes)
                          : ccsds_code_exactly(common->mapped + at, samples, double_predicted,
                                               row->top, variant.decodes);
    Vec representative = outcome.samples;
    if (variant.quantizes && row->p.representative_resolution > 0) {
        Mask is_inside = vec_equal(unclipped, vec_min(double_predicted, vec_all(2 * row->top)));
        Vec fraction = vec_keep(is_inside, low & ((2 << row->p.weight_resolution) - 1));
        representative = represent(row, &outcome, bins.max_error, double_predicted, fraction);
    }

    const int32_t limit = 4 << row->p.weight_resolution;
    Mask learns = mask_and(vec_less(vec_all(-1), x), vec_less(x, common->width));
    FOR_EACH_WEIGHT (i) {
        const Scaling *scaling = &row->scalings[i];
        Vec change = ((vec_negate_if(w->differences[i], outcome.is_below) << scaling->left) +
                      scaling->half) >>
                     scaling->right;
        w->weights[i] = vec_clip(w->weights[i] + (at_edge ? vec_keep(learns, change) : change),
                                 -limit, limit - 1);
    }

    w->central = (representative << 2) - sum;
    vec_store(common->central + at, w->central);
    vec_store_16(row->representatives + at, representative);
    if (variant.decodes)
        vec_store_16(common->restored + at, outcome.samples - row->bias);
    w->west = representative;
    w->north_west = w->north;
    w->north = north_east;
}

HSC_INLINE void walk_row(CcsdsGroup *group, Row *restrict row, Variant variant)
{
    CcsdsSpan span = ccsds_find_span(group, row->first_lane, &row->common, &row->p);
    Walker w;
    FOR_EACH_WEIGHT (i) {
        w.weights[i] = vec_load(group->weights[i] + row->first_lane);
        w.differences[i] = vec_all(0);
    }
    w.central = w.west = w.north_west = vec_all(0);
    w.north = vec_load_s16(row->common.above + (size_t)span.first * CCSDS_LANES);
    set_scalings(row, vec_all(0));
    for (int32_t step = span.first; step < span.end; step++) {
        if (step == span.inner_first) {
            for (; step < span.inner_end; step++)
                take_step(&w, row, step, variant, false);
        }
        if (!span.is_steady)
            set_scalings(row, step - row->common.delay);
        take_step(&w, row, step, variant, true);
    }
    FOR_EACH_WEIGHT (i)
        vec_store(group->weights[i] + row->first_lane, w.weights[i]);
}

#define DEFINE_WALK(n)                                                                             \
    static void walk_##n(CcsdsGroup *group, Row *restrict row)                                     \
    {                                                                                              \
        walk_row(group, row, (Variant){(n)&1, (n)&2, (n)&4, (n)&8});                               \
    }
#define NAME_WALK(n) walk_##n,

CCSDS_SIXTEEN_VARIANTS(DEFINE_WALK)

static void (*const walks[])(CcsdsGroup *, Row *restrict) = {CCSDS_SIXTEEN_VARIANTS(NAME_WALK)};

static bool is_wide(const CcsdsPredictorParameters *p)
{
    unsigned weights = p->prediction_bands + (p->mode == CCSDS_FULL ? CCSDS_DIRECTIONS : 0);
    return p->register_size > 32 &&
           p->depth + p->weight_resolution + 2 + hsc_bit_length((uint64_t)8 * weights) > 32;
}

void ccsds_vector_predict_general(CcsdsGroup *group, const CcsdsPredictorParameters *p,
                                  const CcsdsLaneBands *bands, const CcsdsGroupLine *line)
{
    Row row;
    row.p = *p;
    row.bands = bands;
    row.top = (1 << (p->depth - 1)) - 1;
    row.bias = p->is_signed ? 0 : INT16_MAX - row.top;
    row.has_relative_limit = bands->has_relative_limit;
    row.is_narrow = vec_all(-ccsds_is_narrow(p->local_sum));
    row.sums_column = vec_all(-ccsds_sums_column(p->local_sum));
    row.is_full = vec_all(-(p->mode == CCSDS_FULL));
    unsigned variant = (line->samples == NULL) |
                       (bands->has_limits || p->representative_resolution > 0) << 1 |
                       is_wide(p) << 2 | (p->prediction_bands > USUAL_BANDS) << 3;
    for (unsigned lane = 0; lane < group->used; lane += VEC_LANES) {
        ccsds_describe_row(&row.common, group, lane, p, HSC_MAX(p->prediction_bands, USUAL_BANDS),
                           line);
        row.first_lane = lane;
        row.representatives = line->representatives[0] + lane;
        row.absolute_limit = vec_load(bands->absolute_limit + lane);
        row.relative_limit = vec_load(bands->relative_limit + lane);
        row.damping = vec_load(bands->damping + lane);
        row.offset = vec_load(bands->offset + lane);
        row.bins = ccsds_bins(row.absolute_limit);
        walks[variant](group, &row);
    }
}
