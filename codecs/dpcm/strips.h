/* The default model. Each band's row is cut into strips, and a strip is a lane: it has a fit of its
 * own, on the pixels west of it and on the rows above, which reach into its neighbours. */
#pragma once

#include "dpcm/strips_tuning.h"
#include "lanes/least_squares.h"
#include "lanes/model.h"
#include "lanes/scale.h"

#define STRIP_WIDTH 32
#define STRIP_MARGIN 3
#define STRIP_COLUMNS (STRIP_WIDTH + 2 * STRIP_MARGIN)
#define STRIP_FEATURES 14
#define STRIP_HINTS 6

typedef float StripRow[STRIP_COLUMNS][LANE_GROUP];

/* What is known of each column. */
enum {
    STRIP_ABOVE,
    STRIP_ABOVE_2,
    STRIP_LEVEL, /* a quick moving average */
    STRIP_SLOW_LEVEL,
    STRIP_ERROR, /* likewise, of the errors' sizes */
    STRIP_SLOW_ERROR,
    STRIP_JUMP, /* the size of the last error, before it was tamed */
    STRIP_ROWS,
};

/* What a group of strips carries from row to row. */
typedef struct {
    StripRow rows[STRIP_ROWS];
    float shares[STRIP_HINTS][LANE_GROUP];
    float weights[STRIP_FEATURES + 1][LANE_GROUP];
    float sums[STRIP_FEATURES + 1][STRIP_FEATURES + 1][LANE_GROUP];
    float flat_error[LANE_GROUP]; /* the mean size of errors where all neighbours were equal */
    int32_t widths[LANE_GROUP];
} StripGroup;

typedef struct {
    StripRow exact;
    StripRow jumps;
    StripRow samples; /* these two are tamed */
    StripRow errors;
    float equations[STRIP_WIDTH][STRIP_FEATURES + 1][LANE_GROUP];
    float factors[STRIP_FEATURES + 1][STRIP_FEATURES + 1][LANE_GROUP];
    float row_level[LANE_GROUP]; /* moving averages along the row */
    float row_error[LANE_GROUP];
    float row_bias[LANE_GROUP];
} StripScratch;

typedef struct {
    uint32_t per_band;
    uint32_t width; /* of each strip but a band's last */
    size_t count;
    size_t groups;
} Strips;

HSC_FORMULA Strips strips_of(const HscShape *shape)
{
    uint32_t per_band = hsc_divide_up(shape->width, STRIP_WIDTH);
    size_t count = (size_t)per_band * shape->bands;
    Strips strips = {per_band, (uint32_t)hsc_divide_up(shape->width, per_band), count,
                     hsc_divide_up(count, LANE_GROUP)};
    return strips;
}

HSC_FORMULA LaneNeeds strips_needs(const HscShape *shape)
{
    Strips strips = strips_of(shape);
    return lane_needs(sizeof(StripScratch), strips.groups, sizeof(StripGroup), strips.width);
}

/* One group, in one line. */
typedef struct {
    StripScratch *scratch;
    StripGroup *group;
    size_t first; /* strip */
    uint32_t lanes;
} StripPlace;

LANE_CODE StripPlace strips_place(const LaneWork *work, const Strips *strips, size_t group)
{
    uint8_t *memory = (uint8_t *)work->memory;
    size_t first = group * LANE_GROUP;
    StripPlace place = {(StripScratch *)(memory + work->own_scratch),
                        (StripGroup *)(memory + sizeof(StripScratch)) + group, first,
                        (uint32_t)HSC_MIN(strips->count - first, LANE_GROUP)};
    return place;
}

LANE_CODE void strips_start_image(const LaneWork *work, const Strips *strips,
                                  const StripPlace *place)
{
    const float shares[STRIP_HINTS] = {STRIP_FIRST_SHARES};
    FOR_RANGE (lane, place->lanes, 1) {
        size_t start = (place->first + lane) % strips->per_band * strips->width;
        place->group->widths[lane] = (int32_t)HSC_MIN(strips->width, work->shape.width - start);
        place->group->flat_error[lane] = STRIP_FIRST_FLAT_ERROR;
        for (size_t i = 0; i < STRIP_HINTS; i++)
            place->group->shares[i][lane] = shares[i];
    }
}

/* Between the line and the scratch row. */
LANE_CODE void strips_move_samples(const LaneWork *work, const Strips *strips,
                                   const StripPlace *place, bool loads)
{
    FOR_TASKS (lane, place->lanes) {
        size_t band = (place->first + lane) / strips->per_band;
        size_t start = (place->first + lane) % strips->per_band * strips->width;
        size_t width = place->group->widths[lane];
        for (size_t x = FIRST_LANE; x < width; x += LANE_GROUP / LANES_OF_THREAD) {
            float *sample = &place->scratch->exact[STRIP_MARGIN + x][lane];
            if (loads)
                *sample = lane_sample(work, band, start + x);
            else
                lane_restore(work, band, start + x, *sample);
        }
    }
}

/* These two need `place`, `x` and `lane`. */
#define SCRATCH_AT(row, offset) REAL_AT(&place->scratch->row[STRIP_MARGIN + x + (offset)][lane])
#define COLUMN_AT(row, offset)                                                                     \
    REAL_AT(&place->group->rows[STRIP_##row][STRIP_MARGIN + x + (offset)][lane])

/* The first row has only its own pixels to go by, and a strip's first pixel nothing. */
LANE_CODE void strips_code_first_pixel(const StripPlace *place, RangeCoder *coder,
                                       const Quantizer *quantizer, ptrdiff_t x, size_t lane,
                                       bool decodes)
{
    Real level = REAL_AT(place->scratch->row_level + lane);
    Real scale = REAL_AT(place->scratch->row_error + lane);
    Int active = LANE_TEST(INT_AT(place->group->widths + lane) > (int32_t)x);
    Real sample = student_code(coder, lane, active, quantizer, STRIP_SQUARINGS,
                               real_clip(level, quantizer->low, quantizer->high),
                               real_clip(scale, STRIP_FIRST_ROW_MIN_SCALE, STUDENT_MAX_SCALE),
                               SCRATCH_AT(exact, 0), decodes);
    sample = real_pick(active, sample, level);
    Real size = x == 0 ? real_all(STRIP_FIRST_PIXEL_ERROR) : real_abs(sample - level) + SIZE_FLOOR;
    SCRATCH_AT(exact, 0) = SCRATCH_AT(samples, 0) = sample;
    SCRATCH_AT(jumps, 0) = size;
    SCRATCH_AT(errors, 0) = size;
    REAL_AT(place->scratch->row_level + lane) =
        x == 0 ? sample : real_moving_average(level, sample, STRIP_FIRST_ROW_LEVEL_RATE);
    REAL_AT(place->scratch->row_error + lane) =
        x == 0 ? size : real_moving_average(scale, size, STRIP_FIRST_ROW_ERROR_RATE);
}

/* Differences of neighbours from their columns' levels, and of levels from each other. */
LANE_CODE void strips_features(const StripPlace *place, ptrdiff_t x, size_t lane, Real *features)
{
    Real level = COLUMN_AT(LEVEL, 0);
    Real west_level = COLUMN_AT(LEVEL, -1);
    features[0] = SCRATCH_AT(samples, -1) - west_level;
    features[1] = REAL_AT(place->scratch->row_bias + lane);
    features[2] = SCRATCH_AT(samples, -2) - COLUMN_AT(LEVEL, -2);
    features[3] = REAL_AT(place->scratch->row_level + lane) - level;
    features[4] = COLUMN_AT(ABOVE, 0) - level;
    features[5] = COLUMN_AT(ABOVE, -1) - west_level;
    features[6] = COLUMN_AT(ABOVE, 1) - COLUMN_AT(LEVEL, 1);
    features[7] = COLUMN_AT(ABOVE_2, 0) - level;
    features[8] = west_level - level;
    features[9] = COLUMN_AT(LEVEL, 1) - level;
    features[10] = (COLUMN_AT(LEVEL, -2) - level) + (COLUMN_AT(LEVEL, -3) - level);
    features[11] = (COLUMN_AT(LEVEL, 2) - level) + (COLUMN_AT(LEVEL, 3) - level);
    features[12] = COLUMN_AT(SLOW_LEVEL, 0) - level;
    features[13] = COLUMN_AT(SLOW_LEVEL, -1) - west_level;
}

LANE_CODE void strips_hints(const StripPlace *place, ptrdiff_t x, size_t lane, Real change,
                            Real *hints)
{
    hints[0] = SCRATCH_AT(errors, -1);
    hints[1] = REAL_AT(place->scratch->row_error + lane);
    hints[2] = (COLUMN_AT(ERROR, -1) + COLUMN_AT(ERROR, 1) + COLUMN_AT(ERROR, 0)) * (1 / 3.0F);
    hints[3] = COLUMN_AT(SLOW_ERROR, 0);
    hints[4] = ((COLUMN_AT(SLOW_ERROR, -2) + COLUMN_AT(SLOW_ERROR, -1)) +
                (COLUMN_AT(SLOW_ERROR, 1) + COLUMN_AT(SLOW_ERROR, 2))) *
               0.25F;
    hints[5] = real_abs(change);
}

LANE_CODE void strips_code_pixel(const StripPlace *place, RangeCoder *coder,
                                 const Quantizer *quantizer, float rate, ptrdiff_t x, size_t lane,
                                 bool decodes)
{
    StripScratch *scratch = place->scratch;
    StripGroup *group = place->group;
    Real features[STRIP_FEATURES];
    strips_features(place, x, lane, features);
    Real level = COLUMN_AT(LEVEL, 0);
    Real change = fit_predict(group->weights[0] + lane, features, STRIP_FEATURES);
    Real predicted = real_clip(level + change, quantizer->low, quantizer->high);
    Real hints[STRIP_HINTS];
    strips_hints(place, x, lane, change, hints);
    Real scale = scale_mix(group->shares[0] + lane, hints, STRIP_HINTS);

    /* In a saturated or blank area the levels lag behind, and the fit would only guess. */
    Real north = COLUMN_AT(ABOVE, 0);
    Int is_flat =
        LANE_TEST(north == SCRATCH_AT(samples, -1)) & LANE_TEST(north == COLUMN_AT(ABOVE, -1)) &
        LANE_TEST(north == COLUMN_AT(ABOVE, 1)) & LANE_TEST(north == COLUMN_AT(ABOVE_2, 0));
    Real flat_error = REAL_AT(group->flat_error + lane);
    predicted = real_pick(is_flat, north, predicted);
    Real fitted_scale = scale;
    scale = real_pick(is_flat, flat_error + STUDENT_MIN_SCALE, scale);

    Int active = LANE_TEST(INT_AT(group->widths + lane) > (int32_t)x);
    Real sample = student_code(coder, lane, active, quantizer, STRIP_SQUARINGS, predicted, scale,
                               SCRATCH_AT(exact, 0), decodes);
    SCRATCH_AT(exact, 0) = sample;
    /* A lone outlier, such as a cosmic ray, must not spoil its neighbours. A second one is an edge.
     */
    Real jump = real_pick(active, sample - predicted, real_all(0));
    Real maximum =
        real_max(fitted_scale * STRIP_OUTLIER_IN_SCALES,
                 real_max(SCRATCH_AT(jumps, -1), COLUMN_AT(JUMP, 0)) * STRIP_OUTLIER_IN_NEIGHBOURS);
    Real error = real_min(real_max(jump, -maximum), maximum);
    sample = real_pick(active & LANE_TEST(error == jump), sample, predicted + error);
    SCRATCH_AT(jumps, 0) = real_abs(jump);
    Real size = quantizer_error_size(quantizer, error) + SIZE_FLOOR;
    REAL_AT(scratch->row_level + lane) = real_moving_average(
        REAL_AT(scratch->row_level + lane), SCRATCH_AT(samples, -1), STRIP_ROW_LEVEL_RATE);
    REAL_AT(scratch->row_bias + lane) = real_moving_average(
        features[1], sample - level, HSC_MAX(STRIP_ROW_BIAS_RATE, 1 / (float)(x + 2)));
    REAL_AT(scratch->row_error + lane) = real_moving_average(hints[1], size, STRIP_ROW_ERROR_RATE);
    SCRATCH_AT(samples, 0) = sample;
    SCRATCH_AT(errors, 0) = size;
    REAL_AT(group->flat_error + lane) =
        real_pick(is_flat & active,
                  real_moving_average(flat_error, real_min(size, real_all(STRIP_MAX_FLAT_ERROR)),
                                      STRIP_FLAT_ERROR_RATE),
                  flat_error);

    /* A strip's first pixel has stand-ins for neighbours, and would teach the wrong thing. */
    Real trust = scale_trust(x > 0 ? active & ~is_flat : int_all(0), scale, size);
    scale_learn(group->shares[0] + lane, hints, STRIP_HINTS, size, trust, rate);
    fit_note(scratch->equations[x][0] + lane, features, STRIP_FEATURES, error, trust);
}

/* A strip starts before its neighbour ends, so the row above stands in for that one's pixels. */
LANE_CODE void strips_start_row(const StripPlace *place, uint32_t line, size_t lane)
{
    const ptrdiff_t x = 0;
    SCRATCH_AT(samples, -1) = COLUMN_AT(ABOVE, -1);
    SCRATCH_AT(samples, -2) = COLUMN_AT(ABOVE, -2);
    Real error = line == 0
                     ? real_all(STUDENT_MAX_SCALE)
                     : real_moving_average(COLUMN_AT(SLOW_ERROR, 1), COLUMN_AT(ERROR, 1), 0.5F);
    SCRATCH_AT(errors, -1) = error;
    SCRATCH_AT(jumps, -1) = real_all(0);
    REAL_AT(place->scratch->row_error + lane) = error;
    REAL_AT(place->scratch->row_level + lane) = COLUMN_AT(LEVEL, -1);
    REAL_AT(place->scratch->row_bias + lane) = real_all(0);
}

LANE_CODE void strips_finish_column(const StripPlace *place, uint32_t line, ptrdiff_t x,
                                    size_t lane)
{
    Real sample = SCRATCH_AT(samples, 0);
    Real size = SCRATCH_AT(errors, 0);
    float even_share = 1 / (float)(line + 1);
    COLUMN_AT(ABOVE_2, 0) = line == 0 ? sample : COLUMN_AT(ABOVE, 0);
    COLUMN_AT(ABOVE, 0) = sample;
    COLUMN_AT(JUMP, 0) = SCRATCH_AT(jumps, 0);
    sample += VALUE_FLOOR;
    COLUMN_AT(LEVEL, 0) =
        real_moving_average(COLUMN_AT(LEVEL, 0), sample, HSC_MAX(STRIP_LEVEL_RATE, even_share));
    COLUMN_AT(SLOW_LEVEL, 0) = real_moving_average(COLUMN_AT(SLOW_LEVEL, 0), sample,
                                                   HSC_MAX(STRIP_SLOW_LEVEL_RATE, even_share));
    even_share = 1 / (float)HSC_MAX(line, 1); /* the first row's errors are of another kind */
    COLUMN_AT(ERROR, 0) =
        real_moving_average(COLUMN_AT(ERROR, 0), size, HSC_MAX(STRIP_ERROR_RATE, even_share));
    Real slow = COLUMN_AT(SLOW_ERROR, 0);
    if (line >= STRIP_SLOW_ERROR_FREE_LINES) /* a cosmic ray is soon forgotten */
        size = real_min(size, real_fma(slow, real_all(STRIP_SLOW_ERROR_MAX_GROWTH), real_all(1)));
    COLUMN_AT(SLOW_ERROR, 0) =
        real_moving_average(slow, size, HSC_MAX(STRIP_SLOW_ERROR_RATE, even_share));
}

/* Gives each strip the columns beside it: its neighbours', or at a band's edge its own last. */
LANE_CODE void strips_share_margins(const LaneWork *work, const Strips *strips)
{
    StripGroup *groups = strips_place(work, strips, 0).group;
    FOR_RANGE (strip, strips->count, 1) {
        size_t index = strip % strips->per_band;
        StripRow *own = groups[strip / LANE_GROUP].rows;
        size_t lane = strip % LANE_GROUP;
        size_t width = groups[strip / LANE_GROUP].widths[lane];
        size_t west = strip - (index > 0);
        size_t east = strip + (index + 1 < strips->per_band);
        size_t east_width = groups[east / LANE_GROUP].widths[east % LANE_GROUP];
        for (size_t i = 0; i < STRIP_MARGIN; i++) {
            size_t from_west = west == strip ? STRIP_MARGIN : strips->width + i;
            size_t from_east =
                STRIP_MARGIN + (east == strip ? width - 1 : HSC_MIN(i, east_width - 1));
            HSC_UNROLL
            for (size_t row = 0; row < STRIP_JUMP; row++) {
                own[row][i][lane] =
                    groups[west / LANE_GROUP].rows[row][from_west][west % LANE_GROUP];
                own[row][STRIP_MARGIN + width + i][lane] =
                    groups[east / LANE_GROUP].rows[row][from_east][east % LANE_GROUP];
            }
        }
    }
}

LANE_CODE void strips_code_row(const LaneWork *work, const Strips *strips, const StripPlace *place,
                               RangeCoder *coder, bool decodes)
{
    Quantizer quantizer = lane_quantizer(work);
    /* The second row's hints are the first row's errors, which are of another kind. */
    float rate =
        work->line < 2 ? 0 : STRIP_SHARE_FINAL_RATE + STRIP_SHARE_EARLY_RATE / (float)work->line;
    FOR_LANES (lane, place->lanes)
        strips_start_row(place, work->line, lane);
    for (ptrdiff_t x = 0; x < strips->width; x++) {
        range_open_step(coder, decodes);
        FOR_LANES (lane, place->lanes) {
            if (work->line == 0)
                strips_code_first_pixel(place, coder, &quantizer, x, lane, decodes);
            else
                strips_code_pixel(place, coder, &quantizer, rate, x, lane, decodes);
        }
        range_close_step(coder, decodes);
    }
}

LANE_CODE void strips_code_group(const LaneWork *work, size_t index, RangeCoder *coder,
                                 bool decodes)
{
    Strips strips = strips_of(&work->shape);
    StripPlace place = strips_place(work, &strips, index);
    if (work->line == 0) {
        strips_start_image(work, &strips, &place);
        lanes_meet();
    }
    if (!decodes)
        strips_move_samples(work, &strips, &place, true);
    lanes_meet();
    if (IS_FIRST_WARP)
        strips_code_row(work, &strips, &place, coder, decodes);
    lanes_meet();
    if (work->restored.words)
        strips_move_samples(work, &strips, &place, false);
    FOR_TASKS (x, strips.width) {
        FOR_LANES (lane, place.lanes)
            strips_finish_column(&place, work->line, (ptrdiff_t)x, lane);
    }
    Fit fit = {STRIP_FEATURES + 1,
               place.lanes,
               place.group->weights[0],
               place.group->sums[0][0],
               place.scratch->equations[0][0],
               place.scratch->factors[0][0]};
    if (work->line > 0)
        fit_add(&fit, strips.width, STRIP_FIT_KEEP);
    lanes_meet();
    if (work->line > 0 &&
        (work->line < STRIP_DENSE_SOLVE_LINES || work->line % STRIP_SOLVE_PERIOD == 0) &&
        IS_FIRST_WARP)
        fit_solve(&fit, STRIP_FIT_DAMPING);
}

LANE_CODE void strips_code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
{
    Strips strips = strips_of(&work->shape);
    for (size_t index = 0; index < strips.groups; index++)
        strips_code_group(work, index, coder, decodes);
    strips_share_margins(work, &strips);
}
