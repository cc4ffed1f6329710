/* Between a tile row's samples and its components.
 *
 * Reversibly, each band is predicted from bands around it, coarse to fine, so that an error in a
 * preview does not pile up along the spectrum. Irreversibly, a butterfly of rotations comes close
 * to the Karhunen-Loeve transform, at a fraction of its work and of its coefficients. */
#pragma once

#include "bpcpaco/wavelet.h"

#define SPECTRAL_WEIGHT_UNIT 4096.0F

/* The same columns of every band. */
typedef struct {
    float *first;
    size_t stride;
    size_t width;
    uint32_t bands;
} SpectralRows;

/* A band from which `band` is predicted, or -1. A band's step is the lowest set bit of its number,
 * and a decoder takes the largest steps first. */
LANE_CODE int32_t spectral_source(uint32_t band, int tap, uint32_t bands)
{
    const int32_t offsets[PACO_TAPS] = {-1, 1, -2, -3, 3, -4, -5, 5};
    int32_t source = (int32_t)band + offsets[tap] * (int32_t)(band & (0 - band));
    return band > 0 && source >= 0 && source < (int32_t)bands ? source : -1;
}

LANE_CODE void spectral_predict(const SpectralRows *rows, uint32_t band, const int16_t *numbers,
                                int taps, bool is_inverse)
{
    const float *sources[PACO_TAPS];
    Real weights[PACO_TAPS];
    HSC_UNROLL
    for (int tap = 0; tap < taps; tap++) {
        int32_t source = spectral_source(band, tap, rows->bands);
        sources[tap] = rows->first + HSC_MAX(source, 0) * rows->stride;
        weights[tap] = real_all(source < 0 ? 0 : (float)numbers[tap] / SPECTRAL_WEIGHT_UNIT);
    }
    float *target = rows->first + band * rows->stride;
    size_t width = rows->width;
    FOR_SPAN (x, width) {
        Real sum = real_all(0.5F);
        HSC_UNROLL
        for (int tap = 0; tap < taps; tap++)
            sum = real_fma(weights[tap], REAL_AT(sources[tap] + x), sum);
        sum = real_clip(real_floor(sum), -UINT16_MAX, UINT16_MAX);
        REAL_AT(target + x) = is_inverse ? REAL_AT(target + x) + sum : REAL_AT(target + x) - sum;
    }
}

LANE_CODE void spectral_regress(const SpectralRows *rows, const int16_t *numbers, bool is_inverse)
{
    uint32_t levels = hsc_bit_length(rows->bands - 1);
    for (uint32_t level = 0; level < levels; level++) {
        uint32_t step = 1U << (is_inverse ? levels - 1 - level : level);
        uint32_t count = (rows->bands + step - 1) / (2 * step);
        for (uint32_t i = 0; i < count; i++) {
            uint32_t band = step * (2 * (is_inverse ? i : count - 1 - i) + 1);
            const int16_t *own = numbers + (size_t)(band - 1) * PACO_TAPS;
            if (own[4] == 0 && own[5] == 0 && own[6] == 0 && own[7] == 0)
                spectral_predict(rows, band, own, PACO_TAPS / 2, is_inverse);
            else
                spectral_predict(rows, band, own, PACO_TAPS, is_inverse);
        }
    }
}

/* `number` is the tangent of half the angle, in 32768ths. */
LANE_CODE void spectral_turn(float *first, float *second, size_t width, int32_t number)
{
    float tangent = (float)number / 32768;
    float cosine = (1 - tangent * tangent) / (1 + tangent * tangent);
    float sine = 2 * tangent / (1 + tangent * tangent);
    FOR_SPAN (x, width) {
        Real a = REAL_AT(first + x);
        Real b = REAL_AT(second + x);
        REAL_AT(first + x) = real_fma(a, real_all(cosine), b * sine);
        REAL_AT(second + x) = real_fma(b, real_all(cosine), a * -sine);
    }
}

/* Round r of the butterfly turns the pairs of bands whose numbers differ in bit r alone. */
LANE_CODE uint32_t spectral_pairs(uint32_t bands, uint32_t round)
{
    uint32_t span = 1U << round;
    return bands / (2 * span) * span + HSC_MAX(bands % (2 * span), span) - span;
}

LANE_CODE uint32_t spectral_first_of_pair(uint32_t pair, uint32_t round)
{
    return pair + (pair >> round << round);
}

LANE_CODE uint32_t spectral_number_count(const Paco *paco)
{
    uint32_t bands = paco->geometry.components;
    if (paco->spectral != PACO_FITTED)
        return 0;
    uint32_t count = paco->is_reversible ? (bands - 1) * PACO_TAPS : 0;
    for (uint32_t round = 0; !paco->is_reversible && 1U << round < bands; round++)
        count += spectral_pairs(bands, round);
    return count;
}

LANE_CODE void spectral_rotate(const SpectralRows *rows, const int16_t *numbers, bool is_inverse)
{
    uint32_t rounds = hsc_bit_length(rows->bands - 1);
    for (uint32_t i = 0; i < rounds; i++) {
        uint32_t round = is_inverse ? rounds - 1 - i : i;
        const int16_t *own = numbers;
        for (uint32_t earlier = 0; earlier < round; earlier++)
            own += spectral_pairs(rows->bands, earlier);
        for (uint32_t pair = 0; pair < spectral_pairs(rows->bands, round); pair++) {
            float *first = rows->first + spectral_first_of_pair(pair, round) * rows->stride;
            spectral_turn(first, first + (rows->stride << round), rows->width,
                          is_inverse ? -own[pair] : own[pair]);
        }
    }
}

/* JPEG 2000's two colour transforms. The irreversible one is scaled by its synthesis norms. */
LANE_CODE void spectral_mix_colours(const SpectralRows *rows, bool is_reversible, bool is_inverse)
{
    FOR_SPAN (x, rows->width) {
        float *at = rows->first + x;
        Real a = REAL_AT(at);
        Real b = REAL_AT(at + rows->stride);
        Real c = REAL_AT(at + 2 * rows->stride);
        Real mixed[3];
        if (is_reversible && !is_inverse) {
            mixed[0] = real_floor((a + b + b + c) * 0.25F);
            mixed[1] = c - b;
            mixed[2] = a - b;
        } else if (is_reversible) {
            mixed[1] = a - real_floor((b + c) * 0.25F);
            mixed[0] = c + mixed[1];
            mixed[2] = b + mixed[1];
        } else if (!is_inverse) {
            Real luma = a * 0.299F + b * 0.587F + c * 0.114F;
            mixed[0] = luma * 1.732F;
            mixed[1] = (c - luma) * (1.805F / 1.772F);
            mixed[2] = (a - luma) * (1.573F / 1.402F);
        } else {
            Real luma = a * (1 / 1.732F);
            mixed[0] = luma + c * (1.402F / 1.573F);
            mixed[2] = luma + b * (1.772F / 1.805F);
            mixed[1] = (luma - mixed[0] * 0.299F - mixed[2] * 0.114F) * (1 / 0.587F);
        }
        HSC_UNROLL
        for (size_t i = 0; i < 3; i++)
            REAL_AT(at + i * rows->stride) = mixed[i];
    }
}

LANE_CODE void spectral_transform(const Paco *paco, const SpectralRows *rows, bool is_inverse)
{
    if (paco->spectral == PACO_COLOUR)
        spectral_mix_colours(rows, paco->is_reversible, is_inverse);
    else if (paco->spectral == PACO_FITTED && paco->is_reversible)
        spectral_regress(rows, paco->numbers, is_inverse);
    else if (paco->spectral == PACO_FITTED)
        spectral_rotate(rows, paco->numbers, is_inverse);
}

/* A task is a chunk of a line. A preview has fewer of both. */
LANE_CODE uint32_t spectral_chunks(const Paco *paco)
{
    return hsc_divide_up(paco_size_at(paco->geometry.width, paco->reduction), PACO_CHUNK);
}

LANE_CODE uint32_t spectral_tasks(const Paco *paco)
{
    return paco_size_at(paco->geometry.height, paco->reduction) * spectral_chunks(paco);
}

LANE_CODE SpectralRows spectral_rows(const Paco *paco, uint32_t task, size_t *line, size_t *column)
{
    const PacoGeometry *geometry = &paco->geometry;
    *line = (size_t)(task / spectral_chunks(paco)) << paco->reduction;
    *column = (size_t)(task % spectral_chunks(paco)) * PACO_CHUNK;
    SpectralRows rows = {
        paco->components + *line * geometry->pitch + *column, geometry->component_stride,
        HSC_MIN(paco_size_at(geometry->width, paco->reduction) - *column, PACO_CHUNK),
        geometry->components};
    return rows;
}

LANE_CODE void spectral_analyse(const Paco *paco, uint32_t task)
{
    const PacoRequest *request = &paco->request;
    size_t line = 0;
    size_t column = 0;
    SpectralRows rows = spectral_rows(paco, task, &line, &column);
    uint16_t flip = hsc_order_flip(&request->shape);
    size_t stride = paco_pixel_stride(&request->given);
    int32_t step = (int32_t)(2 * paco->bound + 1);
    for (uint32_t band = 0; band < rows.bands; band++) {
        const uint16_t *words = paco_words_at(&request->given, line, band, column);
        float *row = rows.first + band * rows.stride;
        int32_t mean = paco->means[band];

        if (step == 1) {
            FOR_EACH (x, rows.width)
                row[x] = (float)((words[x * stride] ^ flip) - mean);
            continue;
        }
        uint16_t *restored = paco_words_at(&request->restored, line, band, column);
        FOR_EACH (x, rows.width) {
            int32_t index =
                (int32_t)(((float)(words[x * stride] ^ flip) + (float)step / 2) / (float)step);
            row[x] = (float)(index - mean);
            restored[x * stride] = (uint16_t)(HSC_MIN(index * step, UINT16_MAX) ^ flip);
        }
    }
    spectral_transform(paco, &rows, false);
}

/* Gives each of a preview's pixels to all that it stands for. */
LANE_CODE void spectral_spread(const Paco *paco, const float *row, size_t line, size_t band,
                               size_t column)
{
    const PacoRequest *request = &paco->request;
    uint32_t shift = paco->reduction;
    size_t width = HSC_MIN(request->shape.width - (column << shift), (size_t)PACO_CHUNK << shift);
    uint16_t *first = paco_words_at(&request->restored, line, band, column << shift);
    for (size_t x = 0; x < width; x++)
        first[x] = (uint16_t)((int32_t)row[x >> shift] ^ hsc_order_flip(&request->shape));
    for (size_t i = 1; i < 1U << shift && line + i < request->lines; i++)
        memcpy(first + i * request->restored.line_stride, first, width * sizeof *first);
}

LANE_CODE void spectral_synthesise(const Paco *paco, uint32_t task)
{
    const PacoRequest *request = &paco->request;
    size_t line = 0;
    size_t column = 0;
    SpectralRows rows = spectral_rows(paco, task, &line, &column);
    spectral_transform(paco, &rows, true);
    uint16_t flip = hsc_order_flip(&request->shape);
    size_t stride = paco_pixel_stride(&request->restored);
    float step = (float)(2 * paco->bound + 1);
    Real gain = real_all(step * wavelet_preview_gain(paco));
    for (uint32_t band = 0; band < rows.bands; band++) {
        float *row = rows.first + band * rows.stride;
        paco_prefetch(row + paco->geometry.pitch, line + 1 < request->lines ? rows.width : 0);
        Real offset = real_all((float)paco->means[band] * step + 0.5F);
        FOR_SPAN (x, rows.width)
            REAL_AT(row + x) = real_clip(real_fma(REAL_AT(row + x), gain, offset), 0, UINT16_MAX);
        if (LANES_OF_THREAD > 1 && paco->reduction > 0) { /* previews are the CPU's */
            spectral_spread(paco, row, line, band, column);
            continue;
        }
        uint16_t *words = paco_words_at(&request->restored, line, band, column);
        FOR_EACH (x, rows.width)
            words[x * stride] = (uint16_t)((int32_t)row[x] ^ flip);
    }
}

/* What an encoder's synthesis has done to the samples. */
LANE_CODE void spectral_compare(const Paco *paco, uint32_t task)
{
    const PacoRequest *request = &paco->request;
    size_t line = 0;
    size_t column = 0;
    SpectralRows rows = spectral_rows(paco, task, &line, &column);
    uint16_t flip = hsc_order_flip(&request->shape);
    size_t stride = paco_pixel_stride(&request->given);
    uint32_t max_error = request->max_error;
    PacoErrors errors = {0, 0};
    for (uint32_t band = 0; band < rows.bands; band++) {
        const uint16_t *given = paco_words_at(&request->given, line, band, column);
        const uint16_t *restored = paco_words_at(&request->restored, line, band, column);
        FOR_EACH (x, rows.width) {
            int32_t error = (given[x * stride] ^ flip) - (restored[x * stride] ^ flip);
            uint32_t size = error < 0 ? -error : error;
            errors.squares += (uint64_t)size * size;
            errors.violations += size > max_error;
        }
    }
    errors.squares = warp_count(errors.squares);
    errors.violations = warp_count(errors.violations);
    if (IS_FIRST_LANE)
        paco->errors[task] = errors;
}
