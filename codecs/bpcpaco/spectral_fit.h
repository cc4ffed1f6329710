/* The encoder's choice of the spectral transform's numbers, from probes of each band. A probe is a
 * pixel's difference from its neighbours, since that is what the wavelet will leave. */
#pragma once

#include "bpcpaco/spectral.h"

#define PROBE_RUN 8

/* Also finds the band's mean, near enough. */
LANE_CODE void spectral_probe(const Paco *paco, uint32_t band)
{
    const PacoGeometry *geometry = &paco->geometry;
    const LaneSamples *given = &paco->request.given;
    uint16_t flip = hsc_order_flip(&paco->request.shape);
    uint32_t count = paco_probe_count(geometry);
    float *probes = paco->probes + (size_t)band * count;
    uint64_t sum = 0;
    FOR_EACH (run, count / PROBE_RUN) {
        /* Evenly down the lines, and by the golden ratio across them. */
        size_t line = run * geometry->height / (count / PROBE_RUN);
        size_t start = (uint64_t)(uint32_t)(run * 2654435769U) *
                           (geometry->width - HSC_MIN(geometry->width, PROBE_RUN)) >>
                       32;
        const uint16_t *row = paco_words_at(given, line, band, 0);
        const uint16_t *below =
            paco_words_at(given, HSC_MIN(line + 1, geometry->height - 1), band, 0);
        for (size_t i = 0; i < PROBE_RUN; i++) {
            size_t x = HSC_MIN(start + i, geometry->width - 1) * paco_pixel_stride(given);
            size_t east = HSC_MIN(start + i + 1, geometry->width - 1) * paco_pixel_stride(given);
            int32_t sample = row[x] ^ flip;
            probes[run * PROBE_RUN + i] =
                (float)(2 * sample - (row[east] ^ flip) - (below[x] ^ flip));
            sum += sample;
        }
    }
    sum = warp_count(sum);
    if (IS_FIRST_LANE)
        paco->means[band] = (uint16_t)((sum / count + paco->bound) / (2 * paco->bound + 1));
}

/* Least squares by elimination. Each weight is rounded before the nearer bands' are solved for. */
LANE_CODE void spectral_fit_weights(const Paco *paco, uint32_t band)
{
    size_t count = paco_probe_count(&paco->geometry);
    int taps = paco->request.parameters[PACO_COMPLEXITY] >= PACO_BYPASS_COMPLEXITY ? PACO_TAPS / 2
                                                                                   : PACO_TAPS;
    double system[PACO_TAPS][PACO_TAPS + 1];
    for (int i = 0; i < PACO_TAPS; i++) {
        int32_t source = spectral_source(band, i, paco->geometry.components);
        for (int j = i; j <= PACO_TAPS; j++) {
            int32_t other =
                j < PACO_TAPS ? spectral_source(band, j, paco->geometry.components) : (int32_t)band;
            system[i][j] =
                source < 0 || other < 0 || i >= taps || (j >= taps && j < PACO_TAPS)
                    ? 0
                    : warp_dot(paco->probes + source * count, paco->probes + other * count, count);
        }
        system[i][i] += system[i][i] * 2e-6 + 16; /* for rounding, and for flat bands */
    }
    for (int k = 0; k < PACO_TAPS; k++) {
        system[k][k] = HSC_MAX(system[k][k], 16);
        for (int i = k + 1; i < PACO_TAPS; i++) {
            double factor = system[k][i] / system[k][k];
            for (int j = i; j <= PACO_TAPS; j++)
                system[i][j] -= factor * system[k][j];
        }
    }
    for (int k = PACO_TAPS; k-- > 0;) {
        double weight = system[k][PACO_TAPS] / system[k][k] * SPECTRAL_WEIGHT_UNIT;
        weight = weight > -INT16_MAX ? HSC_MIN(floor(weight + 0.5), INT16_MAX) : -INT16_MAX;
        if (IS_FIRST_LANE)
            paco->numbers[(size_t)(band - 1) * PACO_TAPS + k] = (int16_t)weight;
        for (int i = 0; i < k; i++)
            system[i][PACO_TAPS] -= system[i][k] * (weight / SPECTRAL_WEIGHT_UNIT);
    }
}

/* Each rotation leaves its pair uncorrelated, with the greater variance first. */
LANE_CODE void spectral_fit_rotations(const Paco *paco)
{
    size_t count = paco_probe_count(&paco->geometry);
    uint32_t bands = paco->geometry.components;
    int16_t *numbers = paco->numbers;
    for (uint32_t round = 0; 1U << round < bands; round++) {
        for (uint32_t pair = 0; pair < spectral_pairs(bands, round); pair++, numbers++) {
            float *first = paco->probes + spectral_first_of_pair(pair, round) * count;
            float *second = first + (count << round);
            double excess =
                (double)warp_dot(first, first, count) - warp_dot(second, second, count) + 1e-3;
            double shared = 2.0 * warp_dot(first, second, count);
            double twice = excess / (sqrt(excess * excess + shared * shared) + 1e-9); /* cos 2a */
            double tangent =
                sqrt(HSC_MAX(1 - twice, 0) / 2) / (1 + sqrt(HSC_MAX(1 + twice, 0) / 2));
            int32_t number = (int32_t)(tangent * INT16_MAX) * (shared < 0 ? -1 : 1);
            if (IS_FIRST_LANE)
                *numbers = (int16_t)number;
            spectral_turn(first, second, count, number);
        }
    }
}
