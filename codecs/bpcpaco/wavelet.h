/* The 5/3 and 9/7 wavelets of JPEG 2000, by lifting in registers, with mirrored edges.
 *
 * The 5/3 works on whole numbers below 2^23, which floats hold exactly. The 9/7 leaves out its
 * scaling, which the quantiser makes up for. */
#pragma once

#include "bpcpaco/state.h"

#define WAVELET_MAX_STEPS 4

typedef struct {
    int steps; /* 2 for the 5/3, 4 for the 9/7 */
    bool is_inverse;
} Wavelet;

/* The `phase`th step that is taken. */
LANE_CODE Real wavelet_lift(Wavelet wavelet, int phase, Real target, Real before, Real after)
{
    int step = wavelet.is_inverse ? wavelet.steps - 1 - phase : phase;
    Real sum = before + after;
    if (wavelet.steps == 2) {
        Real change =
            real_floor(step == 0 ? sum * 0.5F : real_fma(sum, real_all(0.25F), real_all(0.5F)));
        return (step == 0) == wavelet.is_inverse ? target + change : target - change;
    }
    float factor = step == 0   ? -1.586134342F
                   : step == 1 ? -0.052980118F
                   : step == 2 ? 0.882911076F
                               : 0.443506852F;
    return real_fma(sum, real_all(wavelet.is_inverse ? -factor : factor), target);
}

/* Takes in the lines `y - 1` and `y`, and gives out the two that are then final. */
LANE_CODE void wavelet_slide(Wavelet wavelet, Real *window, float *column, ptrdiff_t stride, int y,
                             int count, bool is_inside)
{
    int steps = wavelet.steps;
    HSC_UNROLL
    for (int i = 0; i < steps + 2; i++) {
        int line = y - steps - 1 + i;
        if (i < steps)
            window[i] = window[i + 2];
        else if (is_inside || (line >= 0 && line < count))
            window[i] = REAL_AT(column + line * stride);
    }
    HSC_UNROLL
    for (int phase = 0; phase < steps; phase++) {
        int line = y - 1 - phase;
        Real *target = window + steps - phase;
        *target =
            wavelet_lift(wavelet, phase, *target, is_inside || line != 0 ? target[-1] : target[1],
                         is_inside || line != count - 1 ? target[1] : target[-1]);
    }
    HSC_UNROLL
    for (int i = 0; i < 2; i++) {
        int line = y - steps + i;
        if (is_inside || (line >= 0 && line < count))
            REAL_AT(column + line * stride) = window[1 + i];
    }
}

LANE_CODE void wavelet_columns(Wavelet wavelet, float *first, size_t width, ptrdiff_t stride,
                               int count)
{
    FOR_SPAN (x, width) {
        Real window[WAVELET_MAX_STEPS + 2];
        HSC_UNROLL
        for (int i = 0; i < wavelet.steps + 2; i++)
            window[i] = real_all(0);
        int y = wavelet.is_inverse;
        for (; y <= wavelet.steps; y += 2)
            wavelet_slide(wavelet, window, first + x, stride, y, count, false);
        for (; y < count; y += 2)
            wavelet_slide(wavelet, window, first + x, stride, y, count, true);
        for (; y < count + wavelet.steps; y += 2)
            wavelet_slide(wavelet, window, first + x, stride, y, count, false);
    }
}

/* Copies a row's even and odd samples apart, with margins. */
LANE_CODE void wavelet_split_row(Wavelet wavelet, const float *row, const float *high, int count,
                                 float *evens, float *odds)
{
    FOR_SPAN (i, (size_t)(count + 1) / 2) {
        Real even;
        Real odd;
        if (wavelet.is_inverse) {
            even = REAL_AT(row + i);
            odd = REAL_AT(high + i);
        } else {
            real_load_pairs(row + 2 * i, &even, &odd);
        }
        REAL_AT(evens + i) = even;
        REAL_AT(odds + i) = odd;
    }
    warp_meet();
    FOR_EACH (i, (size_t)2 * wavelet.steps + 1) {
        int outside = (int)i < wavelet.steps ? -1 - (int)i : count + (int)i - wavelet.steps;
        int inside = outside;
        while (inside < 0 || inside >= count)
            inside = inside < 0 ? -inside : 2 * (count - 1) - inside;
        (outside & 1 ? odds : evens)[outside >> 1] =
            wavelet.is_inverse ? (inside & 1 ? high : row)[inside / 2] : row[inside];
    }
    warp_meet();
}

/* Each lane lifts all that its two results depend on, and so waits for no other. */
LANE_CODE void wavelet_row(Wavelet wavelet, float *row, float *high, int count, float *scratch)
{
    float *evens = scratch + 16;
    float *odds = evens + paco_padded((count + 1) / 2) + 32;
    wavelet_split_row(wavelet, row, high, count, evens, odds);
    int steps = wavelet.steps;
    FOR_SPAN (i, (size_t)(count + 1) / 2) {
        Real window[2 * WAVELET_MAX_STEPS + 1];
        HSC_UNROLL
        for (int k = 0; k <= 2 * WAVELET_MAX_STEPS; k++) {
            int offset = HSC_MIN(k, 2 * steps) - steps + wavelet.is_inverse;
            window[k] = REAL_AT((offset & 1 ? odds : evens) + i + (offset >> 1));
        }
        HSC_UNROLL
        for (int phase = 0; phase < steps; phase++) {
            HSC_UNROLL
            for (int k = phase + 1; k < 2 * steps - phase; k += 2)
                window[k] = wavelet_lift(wavelet, phase, window[k], window[k - 1], window[k + 1]);
        }
        if (wavelet.is_inverse) {
            real_store_pairs(row + 2 * i, window[steps - 1], window[steps]);
        } else {
            REAL_AT(row + i) = window[steps];
            REAL_AT(high + i) = window[steps + 1];
        }
    }
    warp_meet();
}

/* One level has two halves: down the columns, and along the rows. */
typedef struct {
    uint32_t level;
    bool is_along_rows;
} WaveletHalf;

/* They go in this order from `index` 0 to 2 * PACO_MAX_LEVELS. */
HSC_FORMULA WaveletHalf wavelet_half(uint32_t index, bool is_inverse)
{
    index = is_inverse ? 2 * PACO_MAX_LEVELS - 1 - index : index;
    WaveletHalf half = {index / 2, index % 2 == 1};
    return half;
}

/* Tasks for each component. */
LANE_CODE uint32_t wavelet_parts(const Paco *paco, WaveletHalf half)
{
    uint32_t width = paco_size_at(paco->geometry.width, half.level);
    uint32_t height = paco_size_at(paco->geometry.height, half.level);
    if (half.level >= paco->geometry.levels || half.level < paco->reduction ||
        (half.is_along_rows ? width : height) < 2)
        return 0;
    return half.is_along_rows ? height : hsc_divide_up(width, LANE_GROUP);
}

LANE_CODE void wavelet_run_part(const Paco *paco, Wavelet wavelet, WaveletHalf half,
                                size_t component, size_t part, uint8_t *scratch)
{
    const PacoGeometry *geometry = &paco->geometry;
    float *plane = paco->components + component * geometry->component_stride;
    uint32_t width = paco_size_at(geometry->width, half.level);
    size_t stride = geometry->pitch << half.level;
    if (half.is_along_rows)
        wavelet_row(wavelet, plane + part * stride,
                    plane + part * stride + geometry->high_column[half.level], (int)width,
                    (float *)scratch);
    else
        wavelet_columns(wavelet, plane + part * LANE_GROUP,
                        HSC_MIN(width - part * LANE_GROUP, LANE_GROUP), (ptrdiff_t)stride,
                        (int)paco_size_at(geometry->height, half.level));
}

LANE_CODE void wavelet_run(const Paco *paco, bool is_inverse, WaveletHalf half, size_t component,
                           size_t part, uint8_t *scratch)
{
    const Wavelet reversible = {2, is_inverse};
    const Wavelet irreversible = {4, is_inverse};
    if (paco->is_reversible)
        wavelet_run_part(paco, reversible, half, component, part, scratch);
    else
        wavelet_run_part(paco, irreversible, half, component, part, scratch);
}

/* How often a side is halved in `levels` levels. */
LANE_CODE uint32_t wavelet_splits(uint32_t size, uint32_t levels)
{
    return HSC_MIN(levels, hsc_bit_length(size - 1));
}

/* The norm of the 9/7's synthesis filters along one side. */
LANE_CODE float wavelet_norm(uint32_t size, const PacoSubband *band, uint32_t side)
{
    const float low[] = {1, 1.1398F, 1.3417F, 1.5584F, 1.7969F, 2.0674F};
    const float high[] = {0.8873F, 0.9835F, 1.1722F, 1.3704F, 1.5831F};
    return band->orientation & side
               ? high[band->level]
               : low[wavelet_splits(size, band->level + (band->orientation != 0))];
}

/* What a subband's coefficients are multiplied by to be coded. */
LANE_CODE float wavelet_gain(const Paco *paco, const PacoSubband *band)
{
    if (paco->is_reversible)
        return 1;
    return wavelet_norm(paco->geometry.width, band, PACO_HIGH_ACROSS) *
           wavelet_norm(paco->geometry.height, band, PACO_HIGH_DOWN) * (1 << PACO_FRACTION_BITS);
}

/* What brings a preview's low-pass band to the scale of samples. */
LANE_CODE float wavelet_preview_gain(const Paco *paco)
{
    uint32_t splits = wavelet_splits(paco->geometry.width, paco->reduction) +
                      wavelet_splits(paco->geometry.height, paco->reduction);
    float gain = 1;
    for (uint32_t i = 0; !paco->is_reversible && i < splits; i++)
        gain /= 1.230174105F;
    return gain;
}
