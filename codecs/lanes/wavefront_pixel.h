/* What models on a wave do at each pixel, before and after their own prediction. */
#pragma once

#include "lanes/rice.h"
#include "lanes/scale.h"
#include "lanes/wavefront.h"

/* Equal neighbours count as a repeated spectrum after about this many bits of coincidence. */
#define WAVE_TWIN_EVIDENCE 8

/* A neighbour that is taken as it is: one whose spectrum this pixel has repeated so far; the band
 * before, where a spectrum is saturated; or all four where they are equal, as in no-data borders.
 */
typedef struct {
    Int twins;
    Int is_twin;
    Int is_flat;
    Real value;
    Real size; /* of the errors that such guesses have made */
} WaveCopy;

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
    Real hints[WAVE_HINTS];
    Real scale;
    WaveCopy copy;
    Int copies;
    /* Once it is coded: */
    Real sample;
    Real error;
    Real trust; /* as in scale.h */
} WavePixel;

#define WAVE_NOTE(wave, pixel, back, note)                                                         \
    REAL_AT(wave_note(wave, (pixel)->step, (pixel)->lane, back, note))
#define WAVE_DIFFERENCE(wave, pixel, back)                                                         \
    REAL_AT(wave_difference(wave, (pixel)->step, (pixel)->lane, back))

/* The nearest neighbour that there is stands in for one that is missing. */
LANE_CODE void wave_look_around(const Wave *wave, int32_t step, size_t lane, WavePixel *p)
{
    const WaveScratch *row = wave->scratch;
    const WaveColumn *column = &wave->columns[step];
    Int x = step - lane_numbers(lane);
    Int is_last = LANE_TEST(x == wave->width - 1);
    Real zero = real_all(0);
    p->step = step;
    p->lane = lane;
    p->active = LANE_TEST(x >= 0) & LANE_TEST(x < wave->width) &
                LANE_TEST(lane_numbers(lane) < (int32_t)wave->lanes);
    p->is_first = LANE_TEST(x <= 0);
    p->north = REAL_AT(column->sample + lane);
    p->west = real_pick(p->is_first, p->north, REAL_AT(row->west + lane));
    p->west_2 = real_pick(p->is_first, p->north, REAL_AT(row->west_2 + lane));
    p->north_west = real_pick(p->is_first, p->north, REAL_AT(row->north_west + lane));
    p->north_east = real_pick(is_last, p->north, REAL_AT(column[1].sample + lane));
    if (wave->line == 0)
        p->north = p->north_west = p->north_east = p->west;
    p->mean = ((p->north + p->north_east) + (p->north_west + p->west)) * 0.25F;
    p->north_error = REAL_AT(column->error + lane);
    p->west_error = real_pick(p->is_first, zero, REAL_AT(row->west_error + lane));
    p->north_west_error = real_pick(p->is_first, zero, REAL_AT(row->north_west_error + lane));
    p->north_east_error = real_pick(is_last, zero, REAL_AT(column[1].error + lane));

    p->offset = REAL_AT(column->offset + lane);
    p->size = REAL_AT(wave->bands->size + lane);
}

LANE_CODE void wave_hints(const Wave *wave, const WavePixel *p, Real change, Real *hints)
{
    hints[0] = real_pick(p->is_first, p->size, real_abs(p->west_error));
    hints[1] = real_pick(p->is_first, p->size, REAL_AT(wave->scratch->row_size + p->lane));
    hints[2] = real_fma(real_abs(p->north_error), real_all(0.5F),
                        (real_abs(p->north_west_error) + real_abs(p->north_east_error)) * 0.25F);
    hints[3] = REAL_AT(wave->columns[p->step].size + p->lane);
    if (wave->line == 0)
        hints[2] = hints[3] = hints[1];
    Real usual = (p->size + hints[1] + hints[3]) * (1 / 3.0F);
    hints[4] = WAVE_NOTE(wave, p, 1, WAVE_SURPRISE) * usual;
    hints[5] = WAVE_NOTE(wave, p, 1, WAVE_QUICK_SURPRISE) * usual;
    hints[6] = WAVE_NOTE(wave, p, 1, WAVE_SLOW_SURPRISE) * usual;
    hints[7] = real_abs(change);
}

LANE_CODE WaveCopy wave_find_copy(const Wave *wave, const WavePixel *p)
{
    WaveCopy copy;
    copy.twins = int_of(WAVE_NOTE(wave, p, 1, WAVE_TWINS));
    copy.is_twin = LANE_TEST(copy.twins >= 32 * WAVE_TWIN_EVIDENCE);
    copy.is_flat = ~copy.is_twin & LANE_TEST(p->west == p->north) &
                   LANE_TEST(p->west == p->west_2) & LANE_TEST(p->west == p->north_west) &
                   LANE_TEST(p->west == p->north_east);
    copy.value = real_pick(
        LANE_TEST((copy.twins & 1) != 0), p->west,
        real_pick(LANE_TEST((copy.twins & 2) != 0), p->north,
                  real_pick(LANE_TEST((copy.twins & 4) != 0), p->north_west, p->north_east)));
    copy.value = real_pick(LANE_TEST((copy.twins & 16) != 0) & copy.is_twin,
                           WAVE_NOTE(wave, p, 1, WAVE_SAMPLE), copy.value);
    copy.size = real_pick(copy.is_twin, REAL_AT(wave->bands->twin_size + p->lane),
                          REAL_AT(wave->bands->flat_size + p->lane));
    return copy;
}

LANE_CODE void wave_learn_copy(const Wave *wave, const WavePixel *p, const WaveCopy *copy,
                               Real scale)
{
    Real miss = real_min(real_abs(p->sample - copy->value), scale * 2 + 1) + 1e-4F;
    Real size = real_follow(copy->size, miss, 0.49F);
    float *twin_size = wave->bands->twin_size + p->lane;
    float *flat_size = wave->bands->flat_size + p->lane;
    REAL_AT(twin_size) = real_pick(copy->is_twin & p->active, size, REAL_AT(twin_size));
    REAL_AT(flat_size) = real_pick(copy->is_flat & p->active, size, REAL_AT(flat_size));
    Int equal = (LANE_TEST(p->sample == p->west) & 1) | (LANE_TEST(p->sample == p->north) & 2) |
                (LANE_TEST(p->sample == p->north_west) & 4) |
                (LANE_TEST(p->sample == p->north_east) & 8) |
                (LANE_TEST(p->sample == WAVE_NOTE(wave, p, 1, WAVE_SAMPLE)) & 16);
    WAVE_NOTE(wave, p, 0, WAVE_SAMPLE) = p->sample;
    Int still = equal & copy->twins;
    Int evidence = (copy->twins & ~31) + (int_of(real_min(scale + 0.4F, real_all(4))) << 5);
    WAVE_NOTE(wave, p, 0, WAVE_TWINS) =
        real_of(int_pick(LANE_TEST(still == 0), equal, still | evidence));
}

LANE_CODE void wave_remember(const Wave *wave, const WavePixel *p, const Real *hints, Real scale)
{
    WaveScratch *row = wave->scratch;
    WaveColumn *column = &wave->columns[p->step];
    size_t lane = p->lane;
    Real difference = p->sample - p->mean;
    WAVE_DIFFERENCE(wave, p, 0) = difference;
    WAVE_NOTE(wave, p, 0, WAVE_WEST) = p->west - p->mean;
    WAVE_NOTE(wave, p, 0, WAVE_NORTH) = p->north - p->mean;
    WAVE_NOTE(wave, p, 0, WAVE_NORTH_EAST) = p->north_east - p->mean;
    WAVE_NOTE(wave, p, 0, WAVE_WEST_2) = p->west_2 - p->mean;
    /* A scene's very first pixel has no neighbours, and its error tells nothing. */
    Real error = wave->line == 0 ? real_pick(p->is_first, real_all(0), p->error) : p->error;
    Real size = real_abs(error) + 1e-4F; /* so that no running mean becomes subnormal */
    WAVE_NOTE(wave, p, 0, WAVE_ERROR) = error;
    difference += 1e-6F;
    WAVE_NOTE(wave, p, 0, WAVE_QUICK_TREND) =
        real_follow(WAVE_NOTE(wave, p, 1, WAVE_QUICK_TREND), difference, 0.08F);
    WAVE_NOTE(wave, p, 0, WAVE_SLOW_TREND) =
        real_follow(WAVE_NOTE(wave, p, 1, WAVE_SLOW_TREND), difference, 0.031F);
    Real surprise =
        real_min(size / ((p->size + hints[1] + hints[3]) * (1 / 3.0F) + 0.05F), real_all(16));
    WAVE_NOTE(wave, p, 0, WAVE_SURPRISE) = surprise;
    WAVE_NOTE(wave, p, 0, WAVE_QUICK_SURPRISE) =
        real_follow(WAVE_NOTE(wave, p, 1, WAVE_QUICK_SURPRISE), surprise, 0.098F);
    WAVE_NOTE(wave, p, 0, WAVE_SLOW_SURPRISE) =
        real_follow(WAVE_NOTE(wave, p, 1, WAVE_SLOW_SURPRISE), surprise, 0.05F);
    REAL_AT(row->west + lane) = p->sample;
    REAL_AT(row->west_2 + lane) = p->west;
    REAL_AT(row->north_west + lane) = p->north;
    REAL_AT(row->west_error + lane) = error;
    REAL_AT(row->north_west_error + lane) = p->north_error;
    REAL_AT(row->row_size + lane) = real_follow(hints[1], size, 0.031F);
    Real tamed = real_min(size, real_fma(scale, real_all(0.96F), real_all(1)));
    Real share = real_all(0.0059F);
    if (wave->line == 0)
        share += 1 / (real_abs(real_of(p->step - lane_numbers(lane))) * 0.3F + 2);
    REAL_AT(wave->bands->size + lane) =
        real_pick(p->active, real_fma(tamed - p->size, share, p->size), p->size);
    REAL_AT(column->sample + lane) = p->sample;
    REAL_AT(column->error + lane) = error;
    REAL_AT(column->size + lane) =
        real_follow(hints[3], tamed, HSC_MAX(0.037F, wave->even_share * 0.5F));
    Real offset = real_fma(real_min(real_max(error, -tamed), tamed),
                           real_all(HSC_MAX(0.085F, wave->even_share * 0.3F)),
                           p->offset * (1 - 0.02F) + 1e-6F);
    REAL_AT(column->offset + lane) = wave->line == 0 ? real_all(0) : offset;
}

/* `change` is the prediction, from the neighbours' mean. */
LANE_CODE void wave_prepare(const Wave *wave, WavePixel *p, Real change)
{
    p->predicted = real_clip(p->mean + change, 0, UINT16_MAX);
    wave_hints(wave, p, p->predicted - p->mean, p->hints);
    p->scale = scale_mix(wave->bands->shares[0] + p->lane, p->hints, WAVE_HINTS);
    p->copy = wave_find_copy(wave, p);
    p->copies = (p->copy.is_twin | p->copy.is_flat) & LANE_TEST(p->copy.size < p->scale * 0.072F);
    if (wave->line == 0)
        p->copies &= ~p->is_first;
}

LANE_CODE void wave_code(const Wave *wave, RangeCoder *coder, WavePixel *p, bool decodes)
{
    float *kept = wave->steps[p->step].samples + p->lane;
    Real scale =
        real_pick(p->copies, real_min(p->copy.size + STUDENT_LEAST_SCALE, p->scale), p->scale);
    Real centre = real_pick(p->copies, p->copy.value, p->predicted);
    Real sample = wave->uses_rice ? rice_code(coder, p->lane, p->active, &wave->quantizer, centre,
                                              scale, REAL_AT(kept), decodes)
                                  : student_code(coder, p->lane, p->active, &wave->quantizer, 3,
                                                 centre, scale, REAL_AT(kept), decodes);
    REAL_AT(kept) = p->sample = real_pick(p->active, sample, real_all(0));
}

/* A copy that was right teaches nothing. */
LANE_CODE void wave_learn(const Wave *wave, WavePixel *p)
{
    p->error = real_pick(p->active, p->sample - p->predicted, real_all(0));
    Real size = real_abs(p->error);
    Int teaches = p->active & ~(p->copies & LANE_TEST(p->sample == p->copy.value));
    p->trust = scale_trust(wave->line == 0 ? teaches & ~p->is_first : teaches, p->scale, size);
    if (wave->line < 4 || (wave->line + p->step) % 4 == 0)
        scale_learn(wave->bands->shares[0] + p->lane, p->hints, WAVE_HINTS, size, p->trust,
                    wave->scale_rate);
    wave_learn_copy(wave, p, &p->copy, p->scale);
    wave_remember(wave, p, p->hints, p->scale);
}

/* A model's two parts. The first returns its prediction, from the neighbours' mean. */
typedef Real WavePredictor(const Wave *wave, const void *model, const WavePixel *pixel);
typedef void WaveLearner(const Wave *wave, const void *model, const WavePixel *pixel);

/* Each phase is a loop of its own, short enough for a CPU to overlap its turns. */
LANE_CODE void wave_run_steps(const Wave *wave, int32_t first, int32_t end, const void *model,
                              WavePredictor *predict, WaveLearner *learn, RangeCoder *coder,
                              bool decodes)
{
    WavePixel pixels[LANES_OF_THREAD / LANES];
    for (int32_t step = first; IS_FIRST_WARP && step < end; step++) {
        FOR_BUSY_LANES (lane, wave, step) {
            WavePixel *pixel = &pixels[lane % LANES_OF_THREAD / LANES];
            wave_look_around(wave, step, lane, pixel);
            wave_prepare(wave, pixel, predict(wave, model, pixel));
        }
        range_open_step(coder, decodes);
        FOR_BUSY_LANES (lane, wave, step)
            wave_code(wave, coder, &pixels[lane % LANES_OF_THREAD / LANES], decodes);
        range_close_step(coder, decodes);
        FOR_BUSY_LANES (lane, wave, step) {
            WavePixel *pixel = &pixels[lane % LANES_OF_THREAD / LANES];
            wave_learn(wave, pixel);
            learn(wave, model, pixel);
        }
        wave_end_step(wave, step);
    }
}
