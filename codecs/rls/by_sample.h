/* The published method: the RLS recursion after every sample, in double precision. */
#pragma once

#include "lanes/wave_pixel.h"
#include "rls/settings.h"

#define SAMPLE_DELTA 1e-4 /* P starts as this times the identity */

#define SAMPLE_ROWS 3 /* of P, that are multiplied together */

/* One vector's lanes lie together on a CPU, so that their matrices fit its first cache. */
#ifdef HSC_KERNELS
#define SAMPLE_STRIDE LANE_GROUP
#else
#define SAMPLE_STRIDE WIDE_LANES
#endif
#define FOR_WIDE_LANES(part) for (size_t part = 0; (part) < LANES; (part) += WIDE_LANES)

/* For some lanes: the weights, and the lower triangle of P. The last sample's change of P, which
 * is -factors times last_gains, is made during the next sample's sweep. */
typedef struct {
    double *weights;
    double *factors;
    double *last_gains;
    double *triangle;
    double *inputs;
    double *gains;
    size_t order;
} Recursion;

/* Further inputs are 0. */
HSC_FORMULA size_t sample_padded(size_t order)
{
    return hsc_divide_up(order, SAMPLE_ROWS) * SAMPLE_ROWS;
}

/* P lies in the order of a sweep: some rows at a time, column by column. */
HSC_FORMULA size_t sample_rows_start(size_t first_row)
{
    return first_row * (first_row + SAMPLE_ROWS) / 2;
}

HSC_FORMULA size_t sample_numbers(size_t order)
{
    return 3 * order + sample_rows_start(order);
}

HSC_FORMULA WaveExtras sample_extras(const uint8_t *settings)
{
    size_t order = sample_padded(settings[RLS_BANDS]);
    WaveExtras extras = {2 * order * LANE_GROUP * sizeof(double),
                         sample_numbers(order) * LANE_GROUP * sizeof(double)};
    return extras;
}

LANE_CODE Recursion recursion_of(void *kept, void *scratch, size_t order, size_t lane)
{
    order = sample_padded(order);
    size_t own = lane % SAMPLE_STRIDE;
    double *weights = (double *)kept + (lane - own) * sample_numbers(order) + own;
    double *inputs = (double *)scratch + (lane - own) * 2 * order + own;
    Recursion recursion = {weights,
                           weights + order * SAMPLE_STRIDE,
                           weights + 2 * order * SAMPLE_STRIDE,
                           weights + 3 * order * SAMPLE_STRIDE,
                           inputs,
                           inputs + order * SAMPLE_STRIDE,
                           order};
    return recursion;
}

#define NUMBER(array, index) WIDE_AT(r->array + (index)*SAMPLE_STRIDE)

#define ENTRY(first, row, column)                                                                  \
    NUMBER(triangle, sample_rows_start(first) + (column)*SAMPLE_ROWS + (row))

LANE_CODE void recursion_start(const Recursion *r)
{
    for (size_t i = 0; i < r->order; i++)
        ENTRY(i - i % SAMPLE_ROWS, i % SAMPLE_ROWS, i) = wide_all(SAMPLE_DELTA);
}

LANE_CODE Wide recursion_predict(const Recursion *r)
{
    Wide sum = wide_all(0);
    for (size_t i = 0; i < r->order; i++)
        sum = wide_fma(NUMBER(weights, i), NUMBER(inputs, i), sum);
    return sum;
}

/* Adds some rows of P from `first` on, and their mirror images, to P times the inputs. */
LANE_CODE void recursion_multiply(const Recursion *r, size_t first)
{
    Wide inputs[SAMPLE_ROWS];
    Wide factors[SAMPLE_ROWS];
    Wide sums[SAMPLE_ROWS];
    HSC_UNROLL
    for (size_t i = 0; i < SAMPLE_ROWS; i++) {
        inputs[i] = NUMBER(inputs, first + i);
        factors[i] = -NUMBER(factors, first + i);
        sums[i] = wide_all(0);
    }
    for (size_t j = 0; j < first; j++) {
        Wide gain = NUMBER(gains, j);
        Wide last_gain = NUMBER(last_gains, j);
        Wide input = NUMBER(inputs, j);
        HSC_UNROLL
        for (size_t i = 0; i < SAMPLE_ROWS; i++) {
            Wide entry = ENTRY(first, i, j) = wide_fma(factors[i], last_gain, ENTRY(first, i, j));
            sums[i] = wide_fma(entry, input, sums[i]);
            gain = wide_fma(entry, inputs[i], gain);
        }
        NUMBER(gains, j) = gain;
    }
    HSC_UNROLL
    for (size_t i = 0; i < SAMPLE_ROWS; i++) {
        HSC_UNROLL
        for (size_t j = 0; j <= i; j++)
            ENTRY(first, i, first + j) =
                wide_fma(factors[i], NUMBER(last_gains, first + j), ENTRY(first, i, first + j));
    }
    HSC_UNROLL
    for (size_t i = 0; i < SAMPLE_ROWS; i++) {
        HSC_UNROLL
        for (size_t j = 0; j < SAMPLE_ROWS; j++)
            sums[i] =
                wide_fma(ENTRY(first, HSC_MAX(i, j), first + HSC_MIN(i, j)), inputs[j], sums[i]);
        NUMBER(gains, first + i) = sums[i];
    }
}

/* The paper's equations (4) to (6). P is symmetric by construction, which keeps it stable. */
LANE_CODE void recursion_update(const Recursion *r, Wide error)
{
    for (size_t first = 0; first < r->order; first += SAMPLE_ROWS)
        recursion_multiply(r, first);
    Wide divisor = wide_all(1);
    for (size_t i = 0; i < r->order; i++)
        divisor = wide_fma(NUMBER(gains, i), NUMBER(inputs, i), divisor);
    /* Below 1, rounding has spoilt P in this direction, and a step would only make it worse. */
    Wide factor = wide_pick(LANE_TEST(divisor >= 1), 1 / divisor, wide_all(0));
    for (size_t i = 0; i < r->order; i++) {
        Wide gain = NUMBER(gains, i) * factor;
        NUMBER(weights, i) = wide_fma(gain, error, NUMBER(weights, i));
        NUMBER(factors, i) = gain;
        NUMBER(last_gains, i) = NUMBER(gains, i);
    }
}

#undef NUMBER
#undef ENTRY

LANE_CODE Recursion sample_recursion(const Wave *wave, const void *order, size_t lane)
{
    return recursion_of(wave->own, wave->own_scratch, *(const size_t *)order, lane);
}

LANE_CODE Real sample_predict(const Wave *wave, const void *order, const WavePixel *pixel)
{
    float numbers[LANES];
    for (size_t back = 1; back <= *(const size_t *)order; back++) {
        /* With no inputs, an idle lane's recursion stands still. */
        REAL_AT(numbers) =
            real_pick(pixel->active, WAVE_DIFFERENCE(wave, pixel, (int32_t)back), real_all(0));
        FOR_WIDE_LANES (part) {
            double *inputs = sample_recursion(wave, order, pixel->lane + part).inputs;
            for (size_t i = 0; i < WIDE_LANES; i++)
                inputs[(back - 1) * SAMPLE_STRIDE + i] = numbers[part + i];
        }
    }
    FOR_WIDE_LANES (part) {
        Recursion recursion = sample_recursion(wave, order, pixel->lane + part);
        WIDE_AT(recursion.gains) = recursion_predict(&recursion); /* until they are needed */
        for (size_t i = 0; i < WIDE_LANES; i++)
            numbers[part + i] = (float)recursion.gains[i];
    }
    return REAL_AT(numbers);
}

LANE_CODE void sample_learn(const Wave *wave, const void *order, const WavePixel *pixel)
{
    float differences[LANES];
    REAL_AT(differences) = pixel->sample - pixel->mean;
    FOR_WIDE_LANES (part) {
        Recursion recursion = sample_recursion(wave, order, pixel->lane + part);
        for (size_t i = 0; i < WIDE_LANES; i++)
            recursion.gains[i] = differences[part + i] - recursion.gains[i];
        recursion_update(&recursion, WIDE_AT(recursion.gains));
    }
}

LANE_CODE void sample_walk_line(const LaneWork *work, WaveLearner *learn, RangeCoder *coder,
                                bool decodes)
{
    size_t order = work->settings[RLS_BANDS];
    for (uint32_t first = 0; first < work->shape.bands; first += LANE_GROUP) {
        Wave wave = wave_of(work, sample_extras(work->settings), first);
        FOR_RANGE (lane, wave.line == 0 ? LANE_GROUP : 0, WIDE_LANES) {
            Recursion recursion = recursion_of(wave.own, wave.own_scratch, order, lane);
            recursion_start(&recursion);
        }
        wave_begin_group(work, &wave, decodes);
        wave_run_steps(&wave, 0, wave.step_count, &order, sample_predict, learn, coder, decodes);
        wave_end_group(work, &wave);
    }
}

LANE_CODE void sample_code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
{
    sample_walk_line(work, sample_learn, coder, decodes);
}
