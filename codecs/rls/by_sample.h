/* The published method: the RLS recursion after every sample.
 *
 * P is kept as Bierman's factors U D U', with U unit upper triangular and D diagonal. Rounding
 * cannot make those indefinite, so single precision is enough. */
#pragma once

#include "lanes/wavefront_pixel.h"
#include "rls/settings.h"

#define SAMPLE_DELTA 1e-4F /* P starts as this times the identity */

#define SAMPLE_COLUMNS 6 /* of U, that are swept together */

/* One vector's lanes lie together on a CPU, so that their matrices fit its first cache. */
#ifdef HSC_KERNELS
#define SAMPLE_STRIDE LANE_GROUP
#else
#define SAMPLE_STRIDE LANES
#endif

typedef struct {
    float *weights;
    float *factors; /* U, with D on its diagonal */
    /* Of one sample: */
    float *prediction;
    float *inputs;
    float *projections; /* U' times the inputs */
    float *gains;       /* P times the inputs */
    size_t order;
} Recursion;

/* Further inputs are 0. */
HSC_FORMULA size_t sample_padded(size_t order)
{
    return hsc_divide_up(order, SAMPLE_COLUMNS) * SAMPLE_COLUMNS;
}

/* The factors lie in the order of a sweep: some columns at a time, row by row. */
HSC_FORMULA size_t sample_columns_start(size_t first_column)
{
    return first_column * (first_column + SAMPLE_COLUMNS) / 2;
}

HSC_FORMULA size_t sample_kept_numbers(size_t order)
{
    return order + sample_columns_start(order);
}

HSC_FORMULA size_t sample_scratch_numbers(size_t order)
{
    return 1 + 3 * order;
}

HSC_FORMULA WavefrontExtras sample_extras(const uint8_t *settings)
{
    size_t order = sample_padded(settings[RLS_BANDS]);
    WavefrontExtras extras = {sample_scratch_numbers(order) * LANE_GROUP * sizeof(float),
                              sample_kept_numbers(order) * LANE_GROUP * sizeof(float)};
    return extras;
}

LANE_CODE Recursion recursion_of(const Wavefront *front, size_t order, size_t lane)
{
    order = sample_padded(order);
    size_t own = lane % SAMPLE_STRIDE;
    float *kept = (float *)front->own + (lane - own) * sample_kept_numbers(order) + own;
    float *scratch =
        (float *)front->own_scratch + (lane - own) * sample_scratch_numbers(order) + own;
    Recursion recursion = {kept,
                           kept + order * SAMPLE_STRIDE,
                           scratch,
                           scratch + SAMPLE_STRIDE,
                           scratch + (1 + order) * SAMPLE_STRIDE,
                           scratch + (1 + 2 * order) * SAMPLE_STRIDE,
                           order};
    return recursion;
}

#define NUMBER(array, index) REAL_AT(r->array + (index)*SAMPLE_STRIDE)

/* `column` counts from `first`. */
#define ENTRY(first, row, column)                                                                  \
    NUMBER(factors, sample_columns_start(first) + (row)*SAMPLE_COLUMNS + (column))

LANE_CODE void recursion_start(const Recursion *r)
{
    for (size_t i = 0; i < r->order; i++)
        ENTRY(i - i % SAMPLE_COLUMNS, i, i % SAMPLE_COLUMNS) = real_all(SAMPLE_DELTA);
}

LANE_CODE void recursion_project(const Recursion *r, size_t first)
{
    Real sums[SAMPLE_COLUMNS];
    HSC_UNROLL
    for (size_t j = 0; j < SAMPLE_COLUMNS; j++) {
        sums[j] = NUMBER(inputs, first + j);
        HSC_UNROLL
        for (size_t i = 0; i < j; i++)
            sums[j] = real_fma(ENTRY(first, first + i, j), NUMBER(inputs, first + i), sums[j]);
    }
    for (size_t i = 0; i < first; i++) {
        Real input = NUMBER(inputs, i);
        HSC_UNROLL
        for (size_t j = 0; j < SAMPLE_COLUMNS; j++)
            sums[j] = real_fma(ENTRY(first, i, j), input, sums[j]);
    }
    HSC_UNROLL
    for (size_t j = 0; j < SAMPLE_COLUMNS; j++)
        NUMBER(projections, first + j) = sums[j];
}

/* Updates a row's entries from column `from` on, and adds them to its gain. */
LANE_CODE void recursion_update_row(const Recursion *r, size_t first, size_t row, size_t from,
                                    Real gain, const Real *scaled, const Real *steps)
{
    HSC_UNROLL
    for (size_t j = from; j < SAMPLE_COLUMNS; j++) {
        Real entry = ENTRY(first, row, j);
        ENTRY(first, row, j) = real_fma(steps[j], gain, entry);
        gain = real_fma(entry, scaled[j], gain);
    }
    NUMBER(gains, row) = gain;
}

/* The paper's equations (4) to (6). The divisor grows column by column to the paper's. */
LANE_CODE void recursion_update(const Recursion *r, Real error)
{
    for (size_t first = 0; first < r->order; first += SAMPLE_COLUMNS)
        recursion_project(r, first);
    Real divisor = real_all(1);
    Real inverse = real_all(1);
    for (size_t first = 0; first < r->order; first += SAMPLE_COLUMNS) {
        Real scaled[SAMPLE_COLUMNS];
        Real steps[SAMPLE_COLUMNS];
        HSC_UNROLL
        for (size_t j = 0; j < SAMPLE_COLUMNS; j++) {
            Real projection = NUMBER(projections, first + j);
            Real diagonal = ENTRY(first, first + j, j);
            scaled[j] = diagonal * projection;
            steps[j] = -projection * inverse;
            diagonal *= divisor;
            divisor = real_fma(projection, scaled[j], divisor);
            inverse = 1 / divisor;
            ENTRY(first, first + j, j) = diagonal * inverse;
        }
        for (size_t i = 0; i < first; i++)
            recursion_update_row(r, first, i, 0, NUMBER(gains, i), scaled, steps);
        HSC_UNROLL
        for (size_t i = 0; i < SAMPLE_COLUMNS; i++)
            recursion_update_row(r, first, first + i, i + 1, scaled[i], scaled, steps);
    }
    Real step = error * inverse;
    for (size_t i = 0; i < r->order; i++)
        NUMBER(weights, i) = real_fma(NUMBER(gains, i), step, NUMBER(weights, i));
}

LANE_CODE Real sample_predict(const Wavefront *front, const void *order,
                              const WavefrontPixel *pixel)
{
    Recursion recursion = recursion_of(front, *(const size_t *)order, pixel->lane);
    const Recursion *r = &recursion;
    Real sum = real_all(0);
    for (size_t i = 0; i < *(const size_t *)order; i++) {
        /* With no inputs, an idle lane's recursion stands still. */
        Real input = real_pick(pixel->active, WAVEFRONT_DIFFERENCE(front, pixel, (int32_t)i + 1),
                               real_all(0));
        NUMBER(inputs, i) = input;
        sum = real_fma(NUMBER(weights, i), input, sum);
    }
    REAL_AT(r->prediction) = sum;
    return sum;
}

#undef NUMBER
#undef ENTRY

LANE_CODE void sample_learn(const Wavefront *front, const void *order, const WavefrontPixel *pixel)
{
    Recursion recursion = recursion_of(front, *(const size_t *)order, pixel->lane);
    recursion_update(&recursion, pixel->sample - pixel->mean - REAL_AT(recursion.prediction));
}

LANE_CODE void sample_walk_group(const LaneWork *work, uint32_t first, WavefrontLearner *learn,
                                 RangeCoder *coder, bool decodes)
{
    size_t order = work->settings[RLS_BANDS];
    Wavefront front = wavefront_of(work, sample_extras(work->settings), first);
    FOR_RANGE (lane, front.line == 0 ? LANE_GROUP : 0, LANES) {
        Recursion recursion = recursion_of(&front, order, lane);
        recursion_start(&recursion);
    }
    wavefront_begin_group(work, &front, decodes);
    wavefront_run_steps(&front, 0, front.step_count, &order, sample_predict, learn, coder, decodes);
    wavefront_end_group(work, &front);
}

LANE_CODE void sample_code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
{
    for (uint32_t first = 0; first < work->shape.bands; first += LANE_GROUP)
        sample_walk_group(work, first, sample_learn, coder, decodes);
}
