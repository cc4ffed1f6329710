#include "dpcm/spectral/weights.h"

#include <stdlib.h>

/* The constant's steps take two rows of codes: their low words, and last their high ones. */
#define UPDATE_ROWS (SPECTRAL_FEATURES + 1)

bool spectral_weights_init(SpectralWeights *weights, const HscShape *shape, HscIsa isa)
{
    size_t bands = shape->bands;
    *weights =
        (SpectralWeights){.shape = *shape,
                          .coefficients = malloc(SPECTRAL_FEATURES * bands * sizeof(int32_t)),
                          .filters = malloc(2 * bands * sizeof(SpectralFilter)),
                          .runs.functions = HSC_PICK(spectral_functions, isa)};
    weights->replaced = weights->filters ? weights->filters + bands : NULL;
    return weights->coefficients && weights->filters;
}

void spectral_weights_clear(SpectralWeights *weights)
{
    free(weights->coefficients);
    free(weights->filters);
    spectral_runs_clear(&weights->runs);
}

static void make_filters(SpectralWeights *weights)
{
    const uint32_t one = 1U << SPECTRAL_WEIGHT_BITS;
    size_t bands = weights->shape.bands;
    for (size_t band = 0; band < bands; band++) {
        const uint32_t *own = (const uint32_t *)weights->coefficients + band;
        uint32_t taps[SPECTRAL_TAPS] = {one + own[bands]};
        HSC_UNROLL
        for (size_t feature = 2; feature < SPECTRAL_FEATURES; feature++) {
            taps[spectral_differences[feature][0]] += own[feature * bands];
            taps[spectral_differences[feature][1]] -= own[feature * bands];
        }
        SpectralFilter *filter = &weights->filters[band];
        for (size_t tap = 0; tap < SPECTRAL_TAPS; tap++)
            filter->weights[tap] = (int16_t)taps[tap];
        filter->offset = (int32_t)((own[0] << (SPECTRAL_WEIGHT_BITS - SPECTRAL_CONSTANT_BITS)) +
                                   own[bands] * spectral_middle(&weights->shape) + one / 2);
    }
}

void spectral_weights_reset(SpectralWeights *weights)
{
    memset(weights->coefficients, 0, sizeof(int32_t) * SPECTRAL_FEATURES * weights->shape.bands);
    make_filters(weights);
}

void spectral_update_write(SpectralWeights *weights, const SpectralUpdate *update, HscBuffer *out)
{
    size_t bands = weights->shape.bands;
    hsc_put_bytes(out, update->shifts, sizeof update->shifts);
    if (!spectral_runs_begin_writing(&weights->runs, UPDATE_ROWS * bands, bands, out)) {
        out->failed = true;
        return;
    }
    for (size_t row = 0; row < UPDATE_ROWS; row++) {
        const int32_t *steps = update->steps + row % SPECTRAL_FEATURES * bands;
        uint16_t *codes = spectral_runs_append(&weights->runs, bands);
        for (size_t band = 0; band < bands; band++)
            codes[band] = spectral_fold(
                (int16_t)(row < SPECTRAL_FEATURES ? steps[band] : (steps[band] + 0x8000) >> 16));
    }
    spectral_runs_end_writing(&weights->runs);
}

HscStatus spectral_update_apply(SpectralWeights *weights, SpectralMoment moment, HscCursor in)
{
    size_t bands = weights->shape.bands;
    const uint8_t *shifts = hsc_get_bytes(&in, SPECTRAL_FEATURES);
    HscStatus status =
        shifts ? spectral_runs_begin_reading(&weights->runs, UPDATE_ROWS * bands, bands, in)
               : HSC_ERROR_DAMAGED;
    if (status != HSC_OK)
        return status;
    for (size_t row = 0; row < UPDATE_ROWS; row++) {
        size_t feature = row % SPECTRAL_FEATURES;
        if (shifts[feature] > 31)
            return HSC_ERROR_DAMAGED;
        uint32_t unit = (row < SPECTRAL_FEATURES ? 1U : 1U << 16) << shifts[feature];
        uint32_t *coefficients = (uint32_t *)weights->coefficients + feature * bands;
        const uint16_t *codes = spectral_runs_take(&weights->runs, bands);
        for (size_t band = 0; band < bands; band++)
            coefficients[band] += spectral_unfold(codes[band]) * unit;
    }
    weights->has_replaced = moment == SPECTRAL_AFTER_FIRST_LINE;
    if (weights->has_replaced)
        memcpy(weights->replaced, weights->filters, bands * sizeof *weights->filters);
    make_filters(weights);
    return spectral_runs_end_reading(&weights->runs) ? HSC_OK : HSC_ERROR_DAMAGED;
}
