/* What models on a wavefront do at each pixel, before and after their own prediction. */
#pragma once

#include "lanes/rice.h"
#include "lanes/scale.h"
#include "lanes/wavefront.h"

/* A neighbour that is taken as it is: one whose spectrum this pixel has repeated so far; the band
 * before, where a spectrum is saturated; or all four where they are equal, as in no-data borders.
 */
typedef struct {
    Int duplicates;
    Int is_duplicate;
    Int is_flat;
    Real value;
    Real size; /* of the errors that such guesses have made */
} WavefrontCopy;

typedef struct {
    int32_t step;
    size_t lane;
    Int active;
    Int is_first;
    Real west, west_2, north, north_west, north_east;
    Real mean; /* of the nearest four */
    Real west_error, north_error, north_west_error, north_east_error;

    Real offset;
    Real size; /* of the band's errors */
    /* Once it is predicted: */
    Real predicted;
    Real hints[WAVEFRONT_HINTS];
    Real scale;
    WavefrontCopy copy;
    Int copies;
    /* Once it is coded: */
    Real sample;
    Real error;
    Real trust; /* as in scale.h */
} WavefrontPixel;

#define WAVEFRONT_NOTE(front, pixel, back, note)                                                   \
    REAL_AT(wavefront_note(front, (pixel)->step, (pixel)->lane, back, note))
#define WAVEFRONT_DIFFERENCE(front, pixel, back)                                                   \
    REAL_AT(wavefront_difference(front, (pixel)->step, (pixel)->lane, back))

/* The nearest neighbour that there is stands in for one that is missing. */
LANE_CODE void wavefront_look_around(const Wavefront *front, int32_t step, size_t lane,
                                     WavefrontPixel *p)
{
    const WavefrontScratch *row = front->scratch;
    const WavefrontColumn *column = &front->columns[step];
    Int x = step - lane_numbers(lane);
    Int is_last = LANE_TEST(x == front->width - 1);
    Real zero = real_all(0);
    p->step = step;
    p->lane = lane;
    p->active = LANE_TEST(x >= 0) & LANE_TEST(x < front->width) &
                LANE_TEST(lane_numbers(lane) < (int32_t)front->lanes);
    p->is_first = LANE_TEST(x <= 0);
    p->north = REAL_AT(column->sample + lane);
    p->west = real_pick(p->is_first, p->north, REAL_AT(row->west + lane));
    p->west_2 = real_pick(p->is_first, p->north, REAL_AT(row->west_2 + lane));
    p->north_west = real_pick(p->is_first, p->north, REAL_AT(row->north_west + lane));
    p->north_east = real_pick(is_last, p->north, REAL_AT(column[1].sample + lane));
    if (front->line == 0)
        p->north = p->north_west = p->north_east = p->west;
    p->mean = ((p->north + p->north_east) + (p->north_west + p->west)) * 0.25F;
    p->north_error = REAL_AT(column->error + lane);
    p->west_error = real_pick(p->is_first, zero, REAL_AT(row->west_error + lane));
    p->north_west_error = real_pick(p->is_first, zero, REAL_AT(row->north_west_error + lane));
    p->north_east_error = real_pick(is_last, zero, REAL_AT(column[1].error + lane));

    p->offset = REAL_AT(column->offset + lane);
    p->size = REAL_AT(front->bands->size + lane);
}

LANE_CODE void wavefront_hints(const Wavefront *front, const WavefrontPixel *p, Real change,
                               Real *hints)
{
    hints[0] = real_pick(p->is_first, p->size, real_abs(p->west_error));
    hints[1] = real_pick(p->is_first, p->size, REAL_AT(front->scratch->row_size + p->lane));
    hints[2] = real_fma(real_abs(p->north_error), real_all(0.5F),
                        (real_abs(p->north_west_error) + real_abs(p->north_east_error)) * 0.25F);
    hints[3] = REAL_AT(front->columns[p->step].size + p->lane);
    if (front->line == 0)
        hints[2] = hints[3] = hints[1];
    Real usual = (p->size + hints[1] + hints[3]) * (1 / 3.0F);
    hints[4] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_RESIDUAL) * usual;
    hints[5] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_QUICK_RESIDUAL) * usual;
    hints[6] = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_SLOW_RESIDUAL) * usual;
    hints[7] = real_abs(change);
}

LANE_CODE WavefrontCopy wavefront_find_copy(const Wavefront *front, const WavefrontPixel *p)
{
    WavefrontCopy copy;
    copy.duplicates = int_of(WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_DUPLICATES));
    copy.is_duplicate =
        LANE_TEST(copy.duplicates >= WAVEFRONT_DUPLICATE_EVIDENCE << EVIDENCE_SHIFT);
    copy.is_flat = ~copy.is_duplicate & LANE_TEST(p->west == p->north) &
                   LANE_TEST(p->west == p->west_2) & LANE_TEST(p->west == p->north_west) &
                   LANE_TEST(p->west == p->north_east);
    copy.value =
        real_pick(LANE_TEST((copy.duplicates & EQUALS_WEST) != 0), p->west,
                  real_pick(LANE_TEST((copy.duplicates & EQUALS_NORTH) != 0), p->north,
                            real_pick(LANE_TEST((copy.duplicates & EQUALS_NORTH_WEST) != 0),
                                      p->north_west, p->north_east)));
    copy.value =
        real_pick(LANE_TEST((copy.duplicates & EQUALS_BAND_BEFORE) != 0) & copy.is_duplicate,
                  WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_SAMPLE), copy.value);
    copy.size = real_pick(copy.is_duplicate, REAL_AT(front->bands->duplicate_size + p->lane),
                          REAL_AT(front->bands->flat_size + p->lane));
    return copy;
}

LANE_CODE void wavefront_learn_copy(const Wavefront *front, const WavefrontPixel *p,
                                    const WavefrontCopy *copy, Real scale)
{
    Real miss = real_min(real_abs(p->sample - copy->value),
                         scale * WAVEFRONT_COPY_MISS_LIMIT_IN_SCALES + 1) +
                SIZE_FLOOR;
    Real size = real_moving_average(copy->size, miss, WAVEFRONT_COPY_SIZE_RATE);
    float *duplicate_size = front->bands->duplicate_size + p->lane;
    float *flat_size = front->bands->flat_size + p->lane;
    REAL_AT(duplicate_size) =
        real_pick(copy->is_duplicate & p->active, size, REAL_AT(duplicate_size));
    REAL_AT(flat_size) = real_pick(copy->is_flat & p->active, size, REAL_AT(flat_size));
    Int equal = (LANE_TEST(p->sample == p->west) & EQUALS_WEST) |
                (LANE_TEST(p->sample == p->north) & EQUALS_NORTH) |
                (LANE_TEST(p->sample == p->north_west) & EQUALS_NORTH_WEST) |
                (LANE_TEST(p->sample == p->north_east) & EQUALS_NORTH_EAST) |
                (LANE_TEST(p->sample == WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_SAMPLE)) &
                 EQUALS_BAND_BEFORE);
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_SAMPLE) = p->sample;
    Int still = equal & copy->duplicates;
    Real worth =
        real_min(scale + WAVEFRONT_EVIDENCE_MARGIN, real_all(WAVEFRONT_MAX_SAMPLE_EVIDENCE));
    Int evidence = (copy->duplicates & -(1 << EVIDENCE_SHIFT)) + (int_of(worth) << EVIDENCE_SHIFT);
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_DUPLICATES) =
        real_of(int_pick(LANE_TEST(still == 0), equal, still | evidence));
}

LANE_CODE void wavefront_remember(const Wavefront *front, const WavefrontPixel *p,
                                  const Real *hints, Real scale)
{
    WavefrontScratch *row = front->scratch;
    WavefrontColumn *column = &front->columns[p->step];
    size_t lane = p->lane;
    Real difference = p->sample - p->mean;
    WAVEFRONT_DIFFERENCE(front, p, 0) = difference;
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_WEST) = p->west - p->mean;
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_NORTH) = p->north - p->mean;
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_NORTH_EAST) = p->north_east - p->mean;
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_WEST_2) = p->west_2 - p->mean;
    /* A scene's very first pixel has no neighbours, and its error tells nothing. */
    Real error = front->line == 0 ? real_pick(p->is_first, real_all(0), p->error) : p->error;
    Real size = quantizer_error_size(&front->quantizer, error) + SIZE_FLOOR;
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_ERROR) = error;
    difference += VALUE_FLOOR;
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_QUICK_TREND) = real_moving_average(
        WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_QUICK_TREND), difference, WAVEFRONT_QUICK_TREND_RATE);
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_SLOW_TREND) = real_moving_average(
        WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_SLOW_TREND), difference, WAVEFRONT_SLOW_TREND_RATE);
    Real normalised =
        real_min(size / ((p->size + hints[1] + hints[3]) * (1 / 3.0F) + WAVEFRONT_RESIDUAL_MARGIN),
                 real_all(WAVEFRONT_MAX_RESIDUAL));
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_RESIDUAL) = normalised;
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_QUICK_RESIDUAL) =
        real_moving_average(WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_QUICK_RESIDUAL), normalised,
                            WAVEFRONT_QUICK_RESIDUAL_RATE);
    WAVEFRONT_NOTE(front, p, 0, WAVEFRONT_SLOW_RESIDUAL) =
        real_moving_average(WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_SLOW_RESIDUAL), normalised,
                            WAVEFRONT_SLOW_RESIDUAL_RATE);
    REAL_AT(row->west + lane) = p->sample;
    REAL_AT(row->west_2 + lane) = p->west;
    REAL_AT(row->north_west + lane) = p->north;
    REAL_AT(row->west_error + lane) = error;
    REAL_AT(row->north_west_error + lane) = p->north_error;
    REAL_AT(row->row_size + lane) = real_moving_average(hints[1], size, WAVEFRONT_ROW_SIZE_RATE);
    Real tamed =
        real_min(size, real_fma(scale, real_all(WAVEFRONT_ERROR_LIMIT_IN_SCALES), real_all(1)));
    Real share = real_all(WAVEFRONT_BAND_SIZE_RATE);
    if (front->line == 0)
        share += 1 / (real_abs(real_of(p->step - lane_numbers(lane))) * WAVEFRONT_WARM_UP_DECAY +
                      WAVEFRONT_WARM_UP_DELAY);
    REAL_AT(front->bands->size + lane) =
        real_pick(p->active, real_fma(tamed - p->size, share, p->size), p->size);
    REAL_AT(column->sample + lane) = p->sample;
    REAL_AT(column->error + lane) = error;
    REAL_AT(column->size + lane) = real_moving_average(
        hints[3], tamed,
        HSC_MAX(WAVEFRONT_COLUMN_SIZE_RATE, front->even_share * WAVEFRONT_EARLY_COLUMN_SIZE_RATE));
    Real offset = real_fma(
        real_min(real_max(error, -tamed), tamed),
        real_all(HSC_MAX(WAVEFRONT_OFFSET_GAIN, front->even_share * WAVEFRONT_EARLY_OFFSET_GAIN)),
        p->offset * (1 - WAVEFRONT_OFFSET_LEAK) + VALUE_FLOOR);
    REAL_AT(column->offset + lane) = front->line == 0 ? real_all(0) : offset;
}

/* `change` is the prediction, from the neighbours' mean. */
LANE_CODE void wavefront_prepare(const Wavefront *front, WavefrontPixel *p, Real change)
{
    p->predicted = real_clip(p->mean + change, 0, UINT16_MAX);
    wavefront_hints(front, p, p->predicted - p->mean, p->hints);
    p->scale = scale_mix(front->bands->shares[0] + p->lane, p->hints, WAVEFRONT_HINTS);
    p->copy = wavefront_find_copy(front, p);
    p->copies = (p->copy.is_duplicate | p->copy.is_flat) &
                LANE_TEST(p->copy.size < p->scale * WAVEFRONT_COPY_THRESHOLD);
    if (front->line == 0)
        p->copies &= ~p->is_first;
}

LANE_CODE void wavefront_code(const Wavefront *front, RangeCoder *coder, WavefrontPixel *p,
                              bool decodes)
{
    float *kept = front->steps[p->step].samples + p->lane;
    Real scale =
        real_pick(p->copies, real_min(p->copy.size + STUDENT_MIN_SCALE, p->scale), p->scale);
    Real centre = real_pick(p->copies, p->copy.value, p->predicted);
    Real sample = front->uses_rice
                      ? rice_code(coder, p->lane, p->active, &front->quantizer, centre, scale,
                                  REAL_AT(kept), decodes)
                      : student_code(coder, p->lane, p->active, &front->quantizer,
                                     WAVEFRONT_SQUARINGS, centre, scale, REAL_AT(kept), decodes);
    REAL_AT(kept) = p->sample = real_pick(p->active, sample, real_all(0));
}

/* A copy that was right teaches nothing. */
LANE_CODE void wavefront_learn(const Wavefront *front, WavefrontPixel *p)
{
    p->error = real_pick(p->active, p->sample - p->predicted, real_all(0));
    Real size = quantizer_error_size(&front->quantizer, p->error);
    Int teaches = p->active & ~(p->copies & LANE_TEST(p->sample == p->copy.value));
    p->trust = scale_trust(front->line == 0 ? teaches & ~p->is_first : teaches, p->scale, size);
    if (front->line < WAVEFRONT_SHARE_DENSE_LINES ||
        (front->line + p->step) % WAVEFRONT_SHARE_PERIOD == 0)
        scale_learn(front->bands->shares[0] + p->lane, p->hints, WAVEFRONT_HINTS, size, p->trust,
                    front->scale_rate);
    wavefront_learn_copy(front, p, &p->copy, p->scale);
    wavefront_remember(front, p, p->hints, p->scale);
}

/* A model's two parts. The first returns its prediction, from the neighbours' mean. */
typedef Real WavefrontPredictor(const Wavefront *front, const void *model,
                                const WavefrontPixel *pixel);
typedef void WavefrontLearner(const Wavefront *front, const void *model,
                              const WavefrontPixel *pixel);

/* Each phase is a loop of its own, short enough for a CPU to overlap its turns. */
LANE_CODE void wavefront_run_steps(const Wavefront *front, int32_t first, int32_t end,
                                   const void *model, WavefrontPredictor *predict,
                                   WavefrontLearner *learn, RangeCoder *coder, bool decodes)
{
    WavefrontPixel pixels[LANES_OF_THREAD / LANES];
    for (int32_t step = first; IS_FIRST_WARP && step < end; step++) {
        FOR_BUSY_LANES (lane, front, step) {
            WavefrontPixel *pixel = &pixels[lane % LANES_OF_THREAD / LANES];
            wavefront_look_around(front, step, lane, pixel);
            wavefront_prepare(front, pixel, predict(front, model, pixel));
        }
        range_open_step(coder, decodes);
        FOR_BUSY_LANES (lane, front, step)
            wavefront_code(front, coder, &pixels[lane % LANES_OF_THREAD / LANES], decodes);
        range_close_step(coder, decodes);
        FOR_BUSY_LANES (lane, front, step) {
            WavefrontPixel *pixel = &pixels[lane % LANES_OF_THREAD / LANES];
            wavefront_learn(front, pixel);
            learn(front, model, pixel);
        }
        wavefront_end_step(front, step);
    }
}
