/* The default: each band's weights come from running sums, solved about once a row. */
#pragma once

#include "lanes/least_squares.h"
#include "lanes/wavefront_pixel.h"
#include "rls/settings.h"

#define ROW_LOCAL_FEATURES 14
#define ROW_BATCH 16 /* steps whose equations are added together */

/* Tuned numbers, which are part of the format. Each batch forgets a share of the sums: a fixed one
 * in the first line, and then FORGETTING / (DELAY + the steps seen, up to MAX_STEPS). */
#define ROW_FIRST_LINE_FORGETTING 0.077F
#define ROW_FORGETTING 14
#define ROW_FORGETTING_DELAY 18
#define ROW_FORGETTING_MAX_STEPS 810
/* Solves lie apart by the steps seen over this divisor, up to a limit. */
#define ROW_SOLVE_DIVISOR 32
#define ROW_MAX_STEPS_BETWEEN_SOLVES 96
#define ROW_DAMPING 19
/* After each of these many steps, one more batch is skipped between those that are learnt from. */
#define ROW_THINNING_STEPS 1024
#define ROW_BANDS_PER_EFFORT 3
#define ROW_MAX_SEEN (1U << 20)

typedef struct {
    uint32_t seen;     /* steps that were learnt from, up to a limit */
    uint32_t unsolved; /* those since the last solve */
    uint32_t passed;   /* batches since the last that was learnt from */
    uint32_t padding[13];
} RowCounts;

HSC_FORMULA uint32_t row_bands(const uint8_t *settings)
{
    return HSC_MIN(ROW_BANDS_PER_EFFORT * settings[RLS_EFFORT], settings[RLS_BANDS]);
}

HSC_FORMULA size_t row_size(const uint8_t *settings)
{
    return hsc_divide_up(ROW_LOCAL_FEATURES + row_bands(settings) + 1, FIT_BLOCK) * FIT_BLOCK;
}

HSC_FORMULA WavefrontExtras row_extras(const uint8_t *settings)
{
    size_t row_bytes = row_size(settings) * LANE_GROUP * sizeof(float);
    WavefrontExtras extras = {(ROW_BATCH + row_size(settings)) * row_bytes,
                              sizeof(RowCounts) + (1 + row_size(settings)) * row_bytes};
    return extras;
}

LANE_CODE void row_local_features(const Wavefront *front, const WavefrontPixel *p, Real *f)
{
    Real before = WAVEFRONT_DIFFERENCE(front, p, 1);
    f[0] = p->west - p->mean - WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_WEST);
    f[1] = p->north - p->mean - WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_NORTH);
    f[2] = p->north_east - p->mean - WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_NORTH_EAST);
    f[3] = p->west_2 - p->mean - WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_WEST_2);
    f[4] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_WEST);
    f[5] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_NORTH);
    f[6] = WAVEFRONT_NOTE(front, p, 2, WAVEFRONT_NORTH) - f[5];
    f[7] = p->west_error;
    f[8] = p->north_west_error + p->north_east_error;
    f[9] = p->offset;
    f[10] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_QUICK_TREND) - before;
    f[11] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_SLOW_TREND) - before;
    f[12] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_ERROR);
    f[13] = WAVEFRONT_NOTE(front, p, 2, WAVEFRONT_ERROR);
}

typedef struct {
    Fit fit;
    int32_t bands;
    bool learns; /* from this batch */
} RowModel;

LANE_CODE float *row_equation(const Fit *fit, const WavefrontPixel *pixel)
{
    return fit->equations + fit_at(fit, pixel->step % ROW_BATCH, 0) + pixel->lane;
}

/* The prediction starts from the band before, and the earlier bands come as steps from band to
 * band. That keeps the sums well conditioned, and weights of 0 a fair guess. */
LANE_CODE Real row_predict(const Wavefront *front, const void *context, const WavefrontPixel *pixel)
{
    const RowModel *model = (const RowModel *)context;
    float *equation = row_equation(&model->fit, pixel);
    const float *weights = model->fit.weights + pixel->lane;
    Real change = WAVEFRONT_DIFFERENCE(front, pixel, 1);
    Real later = real_all(0);
    for (int32_t back = 1; back <= model->bands; back++) {
        size_t at = (size_t)(ROW_LOCAL_FEATURES - 1 + back) * LANE_GROUP;
        Real earlier = WAVEFRONT_DIFFERENCE(front, pixel, back);
        if (model->learns)
            REAL_AT(equation + at) = earlier - later;
        change = real_fma(REAL_AT(weights + at), earlier - later, change);
        later = earlier;
    }
    Real local[ROW_LOCAL_FEATURES];
    row_local_features(front, pixel, local);
    if (model->learns) {
        HSC_UNROLL
        for (size_t i = 0; i < ROW_LOCAL_FEATURES; i++)
            REAL_AT(equation + i * LANE_GROUP) = local[i];
    }
    return change + fit_predict(weights, local, ROW_LOCAL_FEATURES);
}

LANE_CODE void row_weigh(const Wavefront *front, const void *context, const WavefrontPixel *pixel)
{
    const RowModel *model = (const RowModel *)context;
    (void)front;
    if (!model->learns)
        return;
    float *equation = row_equation(&model->fit, pixel);
    for (size_t i = 0; i < ROW_LOCAL_FEATURES + (size_t)model->bands; i++)
        REAL_AT(equation + i * LANE_GROUP) *= pixel->trust;
    REAL_AT(equation + fit_at(&model->fit, 0, model->fit.size - 1)) = pixel->error * pixel->trust;
}

/* Solves often at first, and again when the second line brings new neighbours. */
LANE_CODE void row_solve(const Wavefront *front, const Fit *fit, RowCounts *counts, uint32_t steps)
{
    lanes_meet();
    fit_add(fit, steps,
            front->line == 0
                ? 1 - ROW_FIRST_LINE_FORGETTING
                : 1 - ROW_FORGETTING / (HSC_MIN((float)counts->seen, ROW_FORGETTING_MAX_STEPS) +
                                        ROW_FORGETTING_DELAY));
    counts->seen = HSC_MIN(counts->seen + steps, ROW_MAX_SEEN);
    counts->unsolved += steps;
    lanes_meet();
    if (counts->unsolved < HSC_MIN(counts->seen / ROW_SOLVE_DIVISOR, ROW_MAX_STEPS_BETWEEN_SOLVES))
        return;
    counts->unsolved = 0;
    if (IS_FIRST_WARP)
        fit_solve(fit, ROW_DAMPING);
}

/* Once the weights have settled, a low effort learns from one batch in several. */
LANE_CODE bool row_learns(const uint8_t *settings, RowCounts *counts)
{
    uint32_t effort = settings[RLS_EFFORT];
    uint32_t max_skipped = (RLS_MAX_EFFORT - effort) * 2 / 3;
    uint32_t period = HSC_MIN(1 + counts->seen / ROW_THINNING_STEPS, 1 + max_skipped);
    counts->passed = counts->passed + 1 < period ? counts->passed + 1 : 0;
    return counts->passed == 0;
}

LANE_CODE void row_code_group(const LaneWork *work, uint32_t first, RangeCoder *coder, bool decodes)
{
    size_t row_floats = row_size(work->settings) * LANE_GROUP;
    Wavefront front = wavefront_of(work, row_extras(work->settings), first);
    RowCounts *kept = (RowCounts *)front.own;
    float *weights = (float *)(kept + 1);
    float *equations = (float *)front.own_scratch;
    RowModel model = {{(uint32_t)row_size(work->settings), front.lanes, weights,
                       weights + row_floats, equations, equations + ROW_BATCH * row_floats},
                      (int32_t)row_bands(work->settings),
                      false};
    RowCounts counts = *kept;
    counts.seen = front.line == 1 ? 0 : counts.seen;
    wavefront_begin_group(work, &front, decodes);
    for (int32_t start = 0; start < front.step_count; start += ROW_BATCH) {
        int32_t end = HSC_MIN(start + ROW_BATCH, front.step_count);
        model.learns = row_learns(work->settings, &counts);
        if (model.learns && (start < LANE_GROUP || end > front.width)) { /* for idle lanes */
            FOR_RANGE (i, ROW_BATCH * row_floats, LANES)
                REAL_AT(equations + i) = real_all(0);
            lanes_meet();
        }
        wavefront_run_steps(&front, start, end, &model, row_predict, row_weigh, coder, decodes);
        if (model.learns)
            row_solve(&front, &model.fit, &counts, end - start);
    }
    if (IS_FIRST_THREAD)
        *kept = counts;
    wavefront_end_group(work, &front);
}

LANE_CODE void row_code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
{
    for (uint32_t first = 0; first < work->shape.bands; first += LANE_GROUP)
        row_code_group(work, first, coder, decodes);
}
