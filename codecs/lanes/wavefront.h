/* The walk through a line for models that predict from earlier bands. Each band is a lane, one
 * pixel behind the band before, so that a decoder has that band's pixel when it needs it.
 *
 * At step t, lane l is at column t - l. Arrays are indexed by step, and so the same pixel of the
 * band k before is k steps back and k lanes down. Lanes below 0 are the last group's. */
#pragma once

#include "lanes/model.h"
#include "lanes/warp.h"

#define WAVE_MOST_BANDS 31 /* that a lane can look back */
#define WAVE_NEAR_BANDS 2  /* of which it sees more than a difference */
#define WAVE_RING 32
#define WAVE_NEAR_RING 4
#define WAVE_HINTS 8

/* What a lane tells the next bands about a pixel. */
enum {
    WAVE_WEST, /* neighbours, less their mean */
    WAVE_NORTH,
    WAVE_NORTH_EAST,
    WAVE_WEST_2,
    WAVE_ERROR,
    WAVE_QUICK_TREND, /* running means over the bands, of the difference */
    WAVE_SLOW_TREND,
    WAVE_SURPRISE, /* the error's size, for its band */
    WAVE_QUICK_SURPRISE,
    WAVE_SLOW_SURPRISE,
    WAVE_SAMPLE,
    WAVE_TWINS, /* a bit for each neighbour that has been equal, plus 32 times the evidence */
    WAVE_NOTES,
};

/* What a column keeps from line to line. */
typedef struct {
    float sample[LANE_GROUP];
    float error[LANE_GROUP];
    float offset[LANE_GROUP]; /* running means of the error, and of its size */
    float size[LANE_GROUP];
} WaveColumn;

/* What a band keeps. Its columns follow, and then the model's own. */
typedef struct {
    float shares[WAVE_HINTS][LANE_GROUP];
    float size[LANE_GROUP]; /* of errors, over many pixels */
    float flat_size[LANE_GROUP];
    float twin_size[LANE_GROUP];
} WaveBands;

/* The last lanes of a step, on their way to the next group. */
typedef struct {
    float samples[LANE_GROUP]; /* or rather this group's, on their way in or out */
    float differences[LANE_GROUP];
    float notes[WAVE_NOTES][WAVE_NEAR_BANDS];
} WaveStep;

/* Its steps follow, and then the model's own. */
typedef struct {
    float differences[WAVE_RING][2 * LANE_GROUP]; /* of each sample from its neighbours' mean */
    float notes[WAVE_NEAR_RING][WAVE_NOTES][16 + LANE_GROUP];
    float west[LANE_GROUP], west_2[LANE_GROUP], north_west[LANE_GROUP];
    float west_error[LANE_GROUP], north_west_error[LANE_GROUP];
    float row_size[LANE_GROUP];
} WaveScratch;

/* The bytes that a model adds. Both are multiples of a cache line. */
typedef struct {
    size_t scratch;
    size_t group;
} WaveExtras;

/* One group, in one line. */
typedef struct {
    WaveScratch *scratch;
    WaveStep *steps;
    WaveBands *bands;
    WaveColumn *columns;
    void *own_scratch;
    void *own;
    uint32_t first_band;
    uint32_t lanes;
    int32_t width;
    int32_t step_count;
    uint32_t line;
    float even_share; /* of this line in a mean over the lines */
    float scale_rate;
    Quantizer quantizer;
    bool uses_rice;
} Wave;

HSC_FORMULA size_t wave_room(const HscShape *shape)
{
    return ((size_t)shape->width + (size_t)2 * LANE_GROUP) / 8 * 8 + 8;
}

HSC_FORMULA size_t wave_scratch_bytes(const HscShape *shape, WaveExtras extras)
{
    return sizeof(WaveScratch) + wave_room(shape) * sizeof(WaveStep) + extras.scratch;
}

HSC_FORMULA size_t wave_column_count(const HscShape *shape)
{
    return (size_t)shape->width + HSC_MIN(shape->bands, LANE_GROUP);
}

HSC_FORMULA size_t wave_group_bytes(const HscShape *shape, WaveExtras extras)
{
    return sizeof(WaveBands) + wave_column_count(shape) * sizeof(WaveColumn) + extras.group;
}

HSC_FORMULA LaneNeeds wave_needs(const HscShape *shape, WaveExtras extras)
{
    size_t groups = hsc_divide_up(shape->bands, LANE_GROUP);
    LaneNeeds needs = {wave_scratch_bytes(shape, extras) + groups * wave_group_bytes(shape, extras),
                       groups * wave_column_count(shape)};
    return needs;
}

/* Lanes are idle while a wave rolls in and out, and a cut between bands would blind a model. */
static inline HscShape wave_least_tile(uint32_t bands)
{
    (void)bands;
    HscShape least = {128, HSC_MAX_BANDS, false};
    return least;
}

LANE_CODE Wave wave_of(const LaneWork *work, WaveExtras extras, uint32_t first_band)
{
    const HscShape *shape = &work->shape;
    Wave wave;
    wave.scratch = (WaveScratch *)work->memory;
    wave.steps = (WaveStep *)(wave.scratch + 1);
    wave.own_scratch = wave.steps + wave_room(shape);
    wave.bands = (WaveBands *)((uint8_t *)work->memory + wave_scratch_bytes(shape, extras) +
                               first_band / LANE_GROUP * wave_group_bytes(shape, extras));
    wave.columns = (WaveColumn *)(wave.bands + 1);
    wave.own = wave.columns + wave_column_count(shape);
    wave.first_band = first_band;
    wave.lanes = HSC_MIN(shape->bands - first_band, LANE_GROUP);
    wave.width = (int32_t)shape->width;
    wave.step_count = (int32_t)(shape->width + wave.lanes - 1);
    wave.line = work->line;
    wave.even_share =
        1 / (float)HSC_MAX(wave.line, 1); /* the first line's errors are of another kind */
    wave.scale_rate = 0.00023F + 0.52F / (200 + (float)wave.line * (float)wave.width * 0.5F);
    wave.uses_rice = false;
    wave.quantizer = lane_quantizer(work);
    return wave;
}

/* Of the same pixel, `back` bands before. */
LANE_CODE float *wave_difference(const Wave *wave, int32_t step, size_t lane, int32_t back)
{
    return wave->scratch->differences[(step - back) & (WAVE_RING - 1)] + LANE_GROUP + lane - back;
}

LANE_CODE float *wave_note(const Wave *wave, int32_t step, size_t lane, int32_t back, size_t note)
{
    return wave->scratch->notes[(step - back) & (WAVE_NEAR_RING - 1)][note] + 16 + lane - back;
}

/* Fills in a step's lanes below 0. */
LANE_CODE void wave_receive(const Wave *wave, int32_t step)
{
    const WaveStep *from = &wave->steps[step + LANE_GROUP];
    bool is_there = wave->first_band > 0 && step < wave->width - 1;
    FOR_LANES (lane, LANE_GROUP)
        REAL_AT(wave_difference(wave, step, lane, 0) - LANE_GROUP) =
            is_there ? REAL_AT(from->differences + lane) : real_all(0);
    FOR_EACH (note, WAVE_NOTES) {
        float *to = wave_note(wave, step, 0, 0, note) - WAVE_NEAR_BANDS;
        for (size_t i = 0; i < WAVE_NEAR_BANDS; i++)
            to[i] = is_there ? from->notes[note][i] : 0;
    }
}

/* For the first warp, after each step. */
LANE_CODE void wave_end_step(const Wave *wave, int32_t step)
{
    WaveStep *to = &wave->steps[step];
    warp_meet();
    FOR_LANES (lane, LANE_GROUP)
        REAL_AT(to->differences + lane) = REAL_AT(wave_difference(wave, step, lane, 0));
    FOR_EACH (note, WAVE_NOTES)
        memcpy(to->notes[note], wave_note(wave, step, LANE_GROUP - WAVE_NEAR_BANDS, 0, note),
               sizeof to->notes[note]);
    wave_receive(wave, step);
    warp_meet();
}

/* Between the line and the steps. */
LANE_CODE void wave_move_samples(const LaneWork *work, const Wave *wave, bool loads)
{
    FOR_TASKS (lane, wave->lanes) {
        FOR_EACH (x, work->shape.width) {
            float *sample = &wave->steps[x + lane].samples[lane];
            if (loads)
                *sample = lane_sample(work, wave->first_band + lane, x);
            else
                lane_restore(work, wave->first_band + lane, x, *sample);
        }
    }
}

LANE_CODE void wave_begin_group(const LaneWork *work, const Wave *wave, bool decodes)
{
    const float shares[WAVE_HINTS] = {0.08F, 0.2F, 0.15F, 0.2F, 0.04F, 0.12F, 0.2F, 0.005F};
    if (!decodes)
        wave_move_samples(work, wave, true);
    FOR_RANGE (lane, wave->line == 0 ? LANE_GROUP : 0, 1) {
        for (size_t i = 0; i < WAVE_HINTS; i++)
            wave->bands->shares[i][lane] = shares[i];
        wave->bands->size[lane] = 32;
        wave->bands->flat_size[lane] = 0.5F;
        wave->bands->twin_size[lane] = 0.1F;
    }
    for (int32_t step = -WAVE_MOST_BANDS; IS_FIRST_WARP && step < 0; step++)
        wave_receive(wave, step);
    lanes_meet();
}

LANE_CODE void wave_end_group(const LaneWork *work, const Wave *wave)
{
    lanes_meet();
    if (work->restored.words)
        wave_move_samples(work, wave, false);
    lanes_meet();
}

/* Visits at least the lanes that have a pixel. Nothing may depend on what the others do. */
#ifdef HSC_KERNELS
#define FOR_BUSY_LANES(lane, wave, step) FOR_LANES (lane, LANE_GROUP)
#else
#define FOR_BUSY_LANES(lane, wave, step)                                                           \
    for (size_t lane = (size_t)HSC_MAX((step) + 1 - (wave)->width, 0) / LANES * LANES,             \
                end_of_lanes = HSC_MIN((wave)->lanes, (size_t)(step) + 1);                         \
         (lane) < end_of_lanes; (lane) += LANES)
#endif
