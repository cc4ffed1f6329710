/* The walk through a line for models that predict from earlier bands. Each band is a lane, one
 * pixel behind the band before, so that a decoder has that band's pixel when it needs it.
 *
 * At step t, lane l is at column t - l. Arrays are indexed by step, and so the same pixel of the
 * band k before is k steps back and k lanes down. Lanes below 0 are the last group's. */
#pragma once

#include "lanes/model.h"
#include "lanes/warp.h"
#include "lanes/wavefront_tuning.h"

#define WAVEFRONT_MAX_BANDS 31 /* that a lane can look back */
#define WAVEFRONT_NEAR_BANDS 2 /* of which it sees more than a difference */
#define WAVEFRONT_RING 32
#define WAVEFRONT_NEAR_RING 4
#define WAVEFRONT_HINTS 8

/* What a lane tells the next bands about a pixel. */
enum {
    WAVEFRONT_WEST, /* neighbours, less their mean */
    WAVEFRONT_NORTH,
    WAVEFRONT_NORTH_EAST,
    WAVEFRONT_WEST_2,
    WAVEFRONT_ERROR,
    WAVEFRONT_QUICK_TREND, /* moving averages over the bands, of the difference */
    WAVEFRONT_SLOW_TREND,
    WAVEFRONT_RESIDUAL, /* normalised: the error's size over the usual one */
    WAVEFRONT_QUICK_RESIDUAL,
    WAVEFRONT_SLOW_RESIDUAL,
    WAVEFRONT_SAMPLE,
    WAVEFRONT_DUPLICATES, /* the bits below */
    WAVEFRONT_NOTES,
};

/* Which neighbours have equalled the pixel in each of the last bands, and above those bits the
 * evidence that this is no chance. */
enum {
    EQUALS_WEST = 1,
    EQUALS_NORTH = 2,
    EQUALS_NORTH_WEST = 4,
    EQUALS_NORTH_EAST = 8,
    EQUALS_BAND_BEFORE = 16,
    EVIDENCE_SHIFT = 5,
};

/* What a column keeps from line to line. */
typedef struct {
    float sample[LANE_GROUP];
    float error[LANE_GROUP];
    float offset[LANE_GROUP]; /* moving averages of the error, and of its size */
    float size[LANE_GROUP];
} WavefrontColumn;

/* What a band keeps. Its columns follow, and then the model's own. */
typedef struct {
    float shares[WAVEFRONT_HINTS][LANE_GROUP];
    float size[LANE_GROUP]; /* of errors, over many pixels */
    float flat_size[LANE_GROUP];
    float duplicate_size[LANE_GROUP];
} WavefrontBands;

/* The last lanes of a step, on their way to the next group. */
typedef struct {
    float samples[LANE_GROUP]; /* or rather this group's, on their way in or out */
    float differences[LANE_GROUP];
    float notes[WAVEFRONT_NOTES][WAVEFRONT_NEAR_BANDS];
} WavefrontStep;

/* Its steps follow, and then the model's own. */
typedef struct {
    float differences[WAVEFRONT_RING]
                     [2 * LANE_GROUP]; /* of each sample from its neighbours' mean */
    float notes[WAVEFRONT_NEAR_RING][WAVEFRONT_NOTES][16 + LANE_GROUP];
    float west[LANE_GROUP], west_2[LANE_GROUP], north_west[LANE_GROUP];
    float west_error[LANE_GROUP], north_west_error[LANE_GROUP];
    float row_size[LANE_GROUP];
} WavefrontScratch;

/* The bytes that a model adds. Both are multiples of a cache line. */
typedef struct {
    size_t scratch;
    size_t group;
} WavefrontExtras;

/* One group, in one line. */
typedef struct {
    WavefrontScratch *scratch;
    WavefrontStep *steps;
    const WavefrontStep *earlier_steps; /* of the group before */
    WavefrontBands *bands;
    WavefrontColumn *columns;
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
} Wavefront;

HSC_FORMULA size_t wavefront_room(const HscShape *shape)
{
    return ((size_t)shape->width + (size_t)2 * LANE_GROUP) / 8 * 8 + 8;
}

HSC_FORMULA size_t wavefront_scratch_bytes(const HscShape *shape, WavefrontExtras extras)
{
    return sizeof(WavefrontScratch) + wavefront_room(shape) * sizeof(WavefrontStep) +
           extras.scratch;
}

HSC_FORMULA size_t wavefront_column_count(const HscShape *shape)
{
    return (size_t)shape->width + HSC_MIN(shape->bands, LANE_GROUP);
}

HSC_FORMULA size_t wavefront_group_bytes(const HscShape *shape, WavefrontExtras extras)
{
    return sizeof(WavefrontBands) + wavefront_column_count(shape) * sizeof(WavefrontColumn) +
           extras.group;
}

HSC_FORMULA LaneNeeds wavefront_needs(const HscShape *shape, WavefrontExtras extras)
{
    return lane_needs(wavefront_scratch_bytes(shape, extras),
                      hsc_divide_up(shape->bands, LANE_GROUP), wavefront_group_bytes(shape, extras),
                      wavefront_column_count(shape));
}

/* Lanes are idle while a wavefront rolls in and out, and a cut between bands would blind a model.
 */
static inline HscShape wavefront_min_tile(uint32_t bands)
{
    (void)bands;
    HscShape minimum = {128, HSC_MAX_BANDS, false, 0};
    return minimum;
}

LANE_CODE Wavefront wavefront_of(const LaneWork *work, WavefrontExtras extras, uint32_t first_band)
{
    const HscShape *shape = &work->shape;
    Wavefront front;
    front.scratch = (WavefrontScratch *)((uint8_t *)work->memory + work->own_scratch);
    front.earlier_steps = (WavefrontStep *)((uint8_t *)work->memory + work->earlier_scratch +
                                            sizeof(WavefrontScratch));
    front.steps = (WavefrontStep *)(front.scratch + 1);
    front.own_scratch = front.steps + wavefront_room(shape);
    front.bands =
        (WavefrontBands *)((uint8_t *)work->memory + wavefront_scratch_bytes(shape, extras) +
                           first_band / LANE_GROUP * wavefront_group_bytes(shape, extras));
    front.columns = (WavefrontColumn *)(front.bands + 1);
    front.own = front.columns + wavefront_column_count(shape);
    front.first_band = first_band;
    front.lanes = HSC_MIN(shape->bands - first_band, LANE_GROUP);
    front.width = (int32_t)shape->width;
    front.step_count = (int32_t)(shape->width + front.lanes - 1);
    front.line = work->line;
    front.even_share =
        1 / (float)HSC_MAX(front.line, 1); /* the first line's errors are of another kind */
    front.scale_rate = WAVEFRONT_SHARE_FINAL_RATE +
                       WAVEFRONT_SHARE_EARLY_RATE /
                           (WAVEFRONT_SHARE_RATE_DELAY +
                            (float)front.line * (float)front.width * WAVEFRONT_SHARE_RATE_DECAY);
    front.uses_rice = false;
    front.quantizer = lane_quantizer(work);
    return front;
}

/* Of the same pixel, `back` bands before. */
LANE_CODE float *wavefront_difference(const Wavefront *front, int32_t step, size_t lane,
                                      int32_t back)
{
    return front->scratch->differences[(step - back) & (WAVEFRONT_RING - 1)] + LANE_GROUP + lane -
           back;
}

LANE_CODE float *wavefront_note(const Wavefront *front, int32_t step, size_t lane, int32_t back,
                                size_t note)
{
    return front->scratch->notes[(step - back) & (WAVEFRONT_NEAR_RING - 1)][note] + 16 + lane -
           back;
}

/* Fills in a step's lanes below 0. */
LANE_CODE void wavefront_receive(const Wavefront *front, int32_t step)
{
    const WavefrontStep *from = &front->earlier_steps[step + LANE_GROUP];
    bool is_there = front->first_band > 0 && step < front->width - 1;
    FOR_LANES (lane, LANE_GROUP)
        REAL_AT(wavefront_difference(front, step, lane, 0) - LANE_GROUP) =
            is_there ? REAL_AT(from->differences + lane) : real_all(0);
    FOR_EACH (note, WAVEFRONT_NOTES) {
        float *to = wavefront_note(front, step, 0, 0, note) - WAVEFRONT_NEAR_BANDS;
        for (size_t i = 0; i < WAVEFRONT_NEAR_BANDS; i++)
            to[i] = is_there ? from->notes[note][i] : 0;
    }
}

/* For the first warp, after each step. */
LANE_CODE void wavefront_end_step(const Wavefront *front, int32_t step)
{
    WavefrontStep *to = &front->steps[step];
    warp_meet();
    FOR_LANES (lane, LANE_GROUP)
        REAL_AT(to->differences + lane) = REAL_AT(wavefront_difference(front, step, lane, 0));
    FOR_EACH (note, WAVEFRONT_NOTES)
        memcpy(to->notes[note],
               wavefront_note(front, step, LANE_GROUP - WAVEFRONT_NEAR_BANDS, 0, note),
               sizeof to->notes[note]);
    wavefront_receive(front, step);
    warp_meet();
}

/* Between the line and the steps. */
LANE_CODE void wavefront_move_samples(const LaneWork *work, const Wavefront *front, bool loads)
{
    FOR_TASKS (lane, front->lanes) {
        FOR_EACH (x, work->shape.width) {
            float *sample = &front->steps[x + lane].samples[lane];
            if (loads)
                *sample = lane_sample(work, front->first_band + lane, x);
            else
                lane_restore(work, front->first_band + lane, x, *sample);
        }
    }
}

LANE_CODE void wavefront_begin_group(const LaneWork *work, const Wavefront *front, bool decodes)
{
    const float shares[WAVEFRONT_HINTS] = {WAVEFRONT_FIRST_SHARES};
    if (!decodes)
        wavefront_move_samples(work, front, true);
    FOR_RANGE (lane, front->line == 0 ? LANE_GROUP : 0, 1) {
        for (size_t i = 0; i < WAVEFRONT_HINTS; i++)
            front->bands->shares[i][lane] = shares[i];
        front->bands->size[lane] = WAVEFRONT_FIRST_BAND_SIZE;
        front->bands->flat_size[lane] = WAVEFRONT_FIRST_FLAT_SIZE;
        front->bands->duplicate_size[lane] = WAVEFRONT_FIRST_DUPLICATE_SIZE;
    }
    for (int32_t step = -WAVEFRONT_MAX_BANDS; IS_FIRST_WARP && step < 0; step++)
        wavefront_receive(front, step);
    lanes_meet();
}

LANE_CODE void wavefront_end_group(const LaneWork *work, const Wavefront *front)
{
    lanes_meet();
    if (work->restored.words)
        wavefront_move_samples(work, front, false);
    lanes_meet();
}

/* Visits at least the lanes that have a pixel. Nothing may depend on what the others do. */
#ifdef HSC_KERNELS
#define FOR_BUSY_LANES(lane, front, step) FOR_LANES (lane, LANE_GROUP)
#else
#define FOR_BUSY_LANES(lane, front, step)                                                          \
    for (size_t lane = (size_t)HSC_MAX((step) + 1 - (front)->width, 0) / LANES * LANES,            \
                end_of_lanes = HSC_MIN((front)->lanes, (size_t)(step) + 1);                        \
         (lane) < end_of_lanes; (lane) += LANES)
#endif
