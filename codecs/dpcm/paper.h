/* The published model: its edge rules, and its coding of residuals between two thresholds. */
#pragma once

#include "dpcm/paper_fit.h"
#include "lanes/model.h"
#include "lanes/table.h"

/* Residuals outside the histogram are always outliers. */
#define PAPER_BINS 4096
#define PAPER_OUTLIER INT32_MAX
/* Part of the format. The counts are halved beyond a total. The table is made anew when the total
 * has grown by a share of itself, or by a limit. */
#define PAPER_MAX_TOTAL (1 << 21)
#define PAPER_TABLE_GROWTH_DIVISOR 4
#define PAPER_MAX_TABLE_AGE (1 << 14)

typedef struct {
    double windows[DPCM_MAX_ORDER + 1][PAPER_PITCH];
    double weights[DPCM_MAX_ORDER * PAPER_PITCH];
    int32_t residuals[PAPER_SPAN];
    int32_t words[PAPER_SPAN]; /* the samples as a decoder gets them */
    uint32_t counts[PAPER_BINS];
    uint32_t total;      /* with those outside */
    uint32_t next_table; /* the total at which the table is made anew */
    int32_t lowest;      /* the residual of the table's first symbol: T- */
    int32_t symbols;     /* up to T+ */
    float below[PAPER_BINS + 2];
} PaperState;

HSC_FORMULA size_t paper_pitch(const HscShape *shape)
{
    return PAPER_LEAD + (size_t)shape->width + PAPER_TAIL;
}

/* After the state come the row, and for each band its first pixel in the row above, and its sums.
 * That pixel lies in the room after the sums of lag 0. */
HSC_FORMULA LaneNeeds paper_needs(const HscShape *shape, const uint8_t *settings)
{
    size_t row_bytes = paper_pitch(shape) * sizeof(double);
    return lane_needs(sizeof(PaperState) + row_bytes, shape->bands,
                      (settings[DPCM_ORDER] + 1) * row_bytes,
                      hsc_divide_up(shape->width, LANE_GROUP));
}

/* The thresholds are the outermost residuals that have occurred `threshold` times so far. */
LANE_CODE void paper_make_table(PaperState *state, uint32_t threshold)
{
    int32_t low = 0;
    int32_t high = PAPER_BINS;
    while (low < high && state->counts[low] < HSC_MAX(threshold, 1))
        low++;
    while (high > low && state->counts[high - 1] < HSC_MAX(threshold, 1))
        high--;
    state->lowest = low - PAPER_BINS / 2;
    state->symbols = high - low;
    /* In quarters, of which each symbol and the outliers have one to begin with. */
    float per_quarter = 1 / (float)(4 * state->total + state->symbols + 1);
    uint32_t quarters = 0;
    for (int32_t i = 0; i < state->symbols; i++) {
        quarters += 4 * state->counts[low + i] + 1;
        state->below[i + 1] = (float)quarters * per_quarter;
    }
    if (state->total > PAPER_MAX_TOTAL) {
        for (size_t i = 0; i < PAPER_BINS; i++)
            state->counts[i] /= 2;
        state->total /= 2;
    }
    state->next_table =
        state->total + HSC_MIN(state->total / PAPER_TABLE_GROWTH_DIVISOR, PAPER_MAX_TABLE_AGE);
}

LANE_CODE void paper_code_residuals(PaperState *state, size_t count, RangeCoder *coder,
                                    bool decodes)
{
    for (size_t first = 0; first < count; first += LANE_GROUP) {
        range_open_step(coder, decodes);
        FOR_LANES (lane, HSC_MIN(count - first, LANE_GROUP)) {
            Int active = LANE_TEST(lane_numbers(lane) < (int32_t)(count - first));
            Int symbol = decodes
                             ? int_all(0)
                             : (INT_AT(state->residuals + first + lane) & active) - state->lowest;
            symbol = table_code(coder, lane, active, state->below, state->symbols, symbol, decodes);
            Int is_outlier = active & LANE_TEST(symbol == state->symbols);
            Int word = range_raw(coder, is_outlier, INT_AT(state->words + first + lane), decodes);
            if (decodes) {
                INT_AT(state->words + first + lane) = word;
                INT_AT(state->residuals + first + lane) =
                    int_pick(is_outlier, int_all(PAPER_OUTLIER), symbol + state->lowest);
            }
        }
        range_close_step(coder, decodes);
    }
}

/* The whole number of steps nearest to `difference`. */
LANE_CODE int32_t paper_quantize(int32_t difference, int32_t max_error)
{
    return max_error == 0
               ? difference
               : (difference + (difference < 0 ? -max_error : max_error)) / (2 * max_error + 1);
}

LANE_CODE int32_t paper_round(double predicted)
{
    return (int32_t)floor((predicted > 0 ? HSC_MIN(predicted, UINT16_MAX) : 0) + 0.5);
}

/* A pixel needs the one before it, so this is one thread's work. */
LANE_CODE void paper_walk(const LaneWork *work, const PaperFit *fit, double *row, size_t band,
                          size_t first, size_t count, bool decodes)
{
    PaperState *state = (PaperState *)work->memory;
    int32_t max_error = (int32_t)work->max_error;
    double *first_above = fit->sums + fit->pitch - PAPER_LEAD - 1;
    for (size_t i = 0, x = first; i < count; i++, x++) {
        double predicted = x == 0 ? *first_above
                           : x == 1 || work->line == 0
                               ? row[x - 1]
                               : paper_predict(fit->order, fit->weights + i, PAPER_PITCH, row + x);
        int32_t base = paper_round(predicted);
        if (!decodes) {
            state->words[i] = (int32_t)lane_sample(work, band, x);
            state->residuals[i] = paper_quantize(state->words[i] - base, max_error);
        }
        if (decodes ? state->residuals[i] != PAPER_OUTLIER : max_error > 0)
            state->words[i] =
                (int32_t)hsc_clip(base + state->residuals[i] * (2 * max_error + 1), 0, UINT16_MAX);
        row[x] = state->words[i];
        if (work->restored.words)
            lane_restore(work, band, x, (float)state->words[i]);
        uint32_t bin = paper_quantize(state->words[i] - base, max_error) + PAPER_BINS / 2;
        if (bin < PAPER_BINS)
            state->counts[bin]++;
    }
    state->total += count;
    *first_above = row[0];
}

LANE_CODE void paper_code_span(const LaneWork *work, const PaperFit *fit, double *row, size_t band,
                               size_t first, RangeCoder *coder, bool decodes)
{
    PaperState *state = (PaperState *)work->memory;
    size_t count = HSC_MIN(work->shape.width - first, PAPER_SPAN);
    if (IS_FIRST_THREAD && state->total >= state->next_table)
        paper_make_table(state, work->settings[DPCM_THRESHOLD]);
    if (work->line > 0)
        paper_solve_span(fit, first, count);
    lanes_meet();
    for (int turn = 0; turn < 2; turn++) {
        if (turn == decodes && IS_FIRST_THREAD)
            paper_walk(work, fit, row, band, first, count, decodes);
        else if (turn != decodes && IS_FIRST_WARP)
            paper_code_residuals(state, count, coder, decodes);
        lanes_meet();
    }
}

LANE_CODE PaperFit paper_fit_of(const LaneWork *work, size_t band)
{
    PaperState *state = (PaperState *)work->memory;
    size_t order = work->settings[DPCM_ORDER];
    size_t pitch = paper_pitch(&work->shape);
    double *sums = (double *)(state + 1) + (1 + band * (order + 1)) * pitch + PAPER_LEAD;
    PaperFit fit = {order,         work->settings[DPCM_EQUATIONS], pitch, sums, state->windows,
                    state->weights};
    return fit;
}

LANE_CODE void paper_code_band(const LaneWork *work, size_t band, RangeCoder *coder, bool decodes)
{
    double *row = (double *)((PaperState *)work->memory + 1) + PAPER_LEAD;
    PaperFit fit = paper_fit_of(work, band);
    PaperFit unrolled = {
        DPCM_DEFAULT_ORDER, DPCM_DEFAULT_EQUATIONS, fit.pitch, fit.sums, fit.windows, fit.weights};
    bool is_default =
        LANES > 1 && fit.order == unrolled.order && fit.equations == unrolled.equations;
    for (size_t first = 0; first < work->shape.width; first += PAPER_SPAN) {
        if (is_default)
            paper_code_span(work, &unrolled, row, band, first, coder, decodes);
        else
            paper_code_span(work, &fit, row, band, first, coder, decodes);
    }
    paper_add_row(&fit, row, work->shape.width);
    lanes_meet();
}

LANE_CODE void paper_code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
{
    for (size_t band = 0; band < work->shape.bands; band++)
        paper_code_band(work, band, coder, decodes);
}
