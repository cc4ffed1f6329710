/* Compiled as plain C, and for each instruction set. */
#include "dpcm/spectral/fit.h"

#include "lanes/least_squares.h"

_Static_assert(SPECTRAL_FIT_GROUP == LANE_GROUP && SPECTRAL_FIT_SIZE % FIT_BLOCK == 0,
               "a Fit's layout");

/* Errors below this, and a share of the bound, save no more bits. */
#define ERROR_FLOOR 1.5F
#define BOUND_SHARE 0.5F
#define DAMPING 4

typedef float Noise[SPECTRAL_BATCH][SPECTRAL_TAPS];
/* Of one vector of bands, so that a batch fits the first-level cache. */
typedef Real Equation[SPECTRAL_FIT_SIZE];

static Fit fit_of(SpectralFitGroup *group, size_t bands_left)
{
    return (Fit){.size = SPECTRAL_FIT_SIZE,
                 .lanes = HSC_MIN(bands_left, LANE_GROUP),
                 .weights = group->weights[0],
                 .sums = group->sums[0][0]};
}

/* The fit sees the originals, and the filter their restored values. Noise of the same size keeps
 * it from weights that would magnify the difference. */
static void draw_noise(const SpectralPixels *pixels, uint32_t *random, Noise noise)
{
    float unit = (float)(2 * pixels->max_error + 1) / 65536;
    for (size_t pixel = 0; pixel < SPECTRAL_BATCH; pixel++) {
        for (size_t tap = 0; tap < SPECTRAL_TAPS; tap++)
            noise[pixel][tap] = ((float)spectral_random(random) - 32768) * unit;
    }
}

/* Fills `equation`, and returns the present weights' error. `at` is that of the band. */
HSC_INLINE Real make_equation(const SpectralFitGroup *group, size_t lane,
                              const SpectralPixels *pixels, size_t at, const float *noise,
                              Equation equation)
{
    Real taps[SPECTRAL_TAPS];
    HSC_UNROLL
    for (size_t tap = 0; tap < SPECTRAL_TAPS; tap++) {
        const int16_t *spectrum = tap < SPECTRAL_LINE_TAPS ? pixels->own : pixels->above;
        taps[tap] = real_of(int_load_s16(spectrum + at - spectral_tap_distance(tap)));
        if (noise)
            taps[tap] += noise[tap];
        if (tap >= SPECTRAL_LINE_TAPS && pixels->is_first_line)
            taps[tap] = taps[0];
    }
    equation[0] = real_all(SPECTRAL_FIT_CONSTANT);
    equation[1] = taps[0] - REAL_AT(group->origins + lane);
    HSC_UNROLL
    for (size_t i = 2; i < SPECTRAL_FEATURES; i++)
        equation[i] = taps[spectral_differences[i][0]] - taps[spectral_differences[i][1]];
    return equation[SPECTRAL_FEATURES] =
               real_of(int_load_s16(pixels->own + at)) - taps[0] -
               fit_predict(group->weights[0] + lane, equation, SPECTRAL_FEATURES);
}

/* A run's bits grow with the logarithm of its errors. So a probe counts inversely to its own, which
 * also keeps edges and outliers from ruling the fit. */
HSC_INLINE void make_equations(SpectralFitGroup *group, size_t first_band, size_t lane,
                               const SpectralPixels *pixels, Noise noise, Equation *equations)
{
    float least_error = ERROR_FLOOR + BOUND_SHARE * (float)pixels->max_error;
    Real total = real_all(0);
    for (size_t first = 0; first < pixels->count; first += SPECTRAL_PROBE) {
        size_t end = HSC_MIN(first + SPECTRAL_PROBE, pixels->count);
        Real sum = real_all(0);
        for (size_t i = first; i < end; i++)
            sum +=
                real_abs(make_equation(group, lane, pixels, i * pixels->stride + first_band + lane,
                                       noise ? noise[i] : NULL, equations[i]));
        total += sum;
        Real trust = 1 / real_fma(sum, real_all(1 / (float)(end - first)), real_all(least_error));
        for (size_t i = first; i < end; i++) {
            HSC_UNROLL
            for (size_t term = 0; term < SPECTRAL_FIT_SIZE; term++)
                equations[i][term] *= trust;
        }
    }
    REAL_AT(group->errors + lane) = total / (float)pixels->count + least_error;
}

static void add(SpectralFitGroup *groups, SpectralPixels *pixels, float keep)
{
    Noise noise;
    const SpectralPixels own = *pixels;
    const bool is_lossy = own.max_error > 0;
    if (is_lossy)
        draw_noise(&own, &pixels->random, noise);
    Equation equations[SPECTRAL_BATCH];
    for (size_t band = 0; band < own.bands; band += LANE_GROUP, groups++) {
        Fit fit = fit_of(groups, own.bands - band);
        FOR_LANES (lane, fit.lanes) {
            if (is_lossy)
                make_equations(groups, band, lane, &own, noise, equations);
            else
                make_equations(groups, band, lane, &own, NULL, equations);
            fit_add_lanes(&fit, lane, (const float *)equations, LANES, own.count, keep);
        }
    }
}

static void solve(SpectralFitGroup *groups, uint32_t bands, SpectralFactors *factors)
{
    for (size_t band = 0; band < bands; band += LANE_GROUP, groups++, factors++) {
        Fit fit = fit_of(groups, bands - band);
        fit.factors = (*factors)[0][0];
        fit_solve(&fit, DAMPING);
    }
}

const SpectralFitFunctions HSC_FOR_ISA(spectral_fit_functions) = {add, solve};
