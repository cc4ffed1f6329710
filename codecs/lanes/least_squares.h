/* A weighted least-squares fit for each lane of a group, from running sums.
 *
 * An equation is some features and the error that the current weights made with them. A solve
 * moves the weights by what those errors call for: recursive least squares, a block at a time. So
 * rounding in the sums can slow the learning, but does not bias it, and floats are enough. */
#pragma once

#include "lanes/numbers.h"

/* Sums are taken in squares of this side, which fill the registers. */
#define FIT_BLOCK 3

/* Part of the format. */
#define FIT_SUM_FLOOR 1e-15F   /* or forgetting would lead to subnormal numbers, which are slow */
#define FIT_PIVOT_MARGIN 4e-6F /* of a diagonal entry: what rounding may have taken from it */
#define FIT_MAX_WEIGHT 64

typedef struct {
    uint32_t size;    /* features, and the error after them: a multiple of FIT_BLOCK */
    uint32_t lanes;   /* in use */
    float *weights;   /* [size][lane] */
    float *sums;      /* [size][size][lane], the lower triangle */
    float *equations; /* [equation][size][lane], each times the root of its weight */
    float *factors;   /* scratch, as large as the sums */
} Fit;

LANE_CODE size_t fit_at(const Fit *fit, size_t row, size_t column)
{
    return (row * fit->size + column) * LANE_GROUP;
}

/* `weights` is at a lane. The first two features, which a decoder has last, are added last. */
LANE_CODE Real fit_predict(const float *weights, const Real *features, size_t count)
{
    Real sums[2] = {real_all(0), real_all(0)};
    HSC_UNROLL
    for (size_t i = count; i-- > 0;)
        sums[i % 2] = real_fma(REAL_AT(weights + i * LANE_GROUP), features[i], sums[i % 2]);
    return sums[0] + sums[1];
}

/* `equation` is at a lane. */
LANE_CODE void fit_note(float *equation, const Real *features, size_t count, Real error, Real trust)
{
    HSC_UNROLL
    for (size_t i = 0; i < count; i++)
        REAL_AT(equation + i * LANE_GROUP) = features[i] * trust;
    REAL_AT(equation + count * LANE_GROUP) = error * trust;
}

LANE_CODE void fit_add_block(const Fit *fit, size_t row, size_t column, size_t lane,
                             const float *equations, size_t stride, size_t count, float keep)
{
    Real sums[FIT_BLOCK * FIT_BLOCK];
    float *kept = fit->sums + fit_at(fit, row, column) + lane;
    HSC_UNROLL
    for (size_t i = 0; i < HSC_COUNT(sums); i++)
        sums[i] = REAL_AT(kept + fit_at(fit, i / FIT_BLOCK, i % FIT_BLOCK)) * keep;
    const float *left = equations + row * stride;
    const float *right = equations + column * stride;
    for (size_t at = 0; at < count * fit->size * stride; at += fit->size * stride) {
        HSC_UNROLL
        for (size_t i = 0; i < HSC_COUNT(sums); i++)
            sums[i] = real_fma(REAL_AT(left + at + i / FIT_BLOCK * stride),
                               REAL_AT(right + at + i % FIT_BLOCK * stride), sums[i]);
    }
    HSC_UNROLL
    for (size_t i = 0; i < HSC_COUNT(sums); i++)
        REAL_AT(kept + fit_at(fit, i / FIT_BLOCK, i % FIT_BLOCK)) = sums[i] + FIT_SUM_FLOOR;
}

/* For the lanes at `lane`, whose equations' terms are `stride` apart. */
LANE_CODE void fit_add_lanes(const Fit *fit, size_t lane, const float *equations, size_t stride,
                             size_t count, float keep)
{
    FOR_TASKS (block, fit->size / FIT_BLOCK) {
        for (size_t other = 0; other <= block; other++)
            fit_add_block(fit, block * FIT_BLOCK, other * FIT_BLOCK, lane, equations, stride, count,
                          keep);
    }
}

/* Keeps a share of the sums, and adds `count` equations. */
LANE_CODE void fit_add(const Fit *fit, size_t count, float keep)
{
    FOR_LANES (lane, fit->lanes)
        fit_add_lanes(fit, lane, fit->equations + lane, LANE_GROUP, count, keep);
}

/* Cholesky's factors of FIT_BLOCK rows at once, with inverted diagonal. */
LANE_CODE void fit_factor_rows(const Fit *fit, size_t first, size_t lane, float damping)
{
    const float *sums = fit->sums + lane;
    float *factors = fit->factors + lane;
    for (size_t column = 0; column < first + FIT_BLOCK; column++) {
        Real rest[FIT_BLOCK];
        HSC_UNROLL
        for (size_t i = 0; i < FIT_BLOCK; i++)
            rest[i] = REAL_AT(sums + fit_at(fit, first + i, column));
        for (size_t k = 0; k < column; k++) {
            Real other = -REAL_AT(factors + fit_at(fit, column, k));
            HSC_UNROLL
            for (size_t i = 0; i < FIT_BLOCK; i++)
                rest[i] = real_fma(REAL_AT(factors + fit_at(fit, first + i, k)), other, rest[i]);
        }
        Real inverse = REAL_AT(factors + fit_at(fit, column, column));
        HSC_UNROLL
        for (size_t i = 0; i < FIT_BLOCK; i++) {
            if (first + i == column) {
                /* Damping, and a margin for rounding, keep the pivot positive. */
                Real minimum = real_fma(REAL_AT(sums + fit_at(fit, column, column)),
                                        real_all(FIT_PIVOT_MARGIN), real_all(damping));
                inverse = 1 / real_sqrt(real_max(rest[i], real_all(0)) + minimum);
                REAL_AT(factors + fit_at(fit, column, column)) = inverse;
            } else if (first + i > column) {
                REAL_AT(factors + fit_at(fit, first + i, column)) = rest[i] * inverse;
            }
        }
    }
}

/* Moves the weights, and clears the errors' sums. `damping` is added to each pivot. */
LANE_CODE void fit_solve(const Fit *fit, float damping)
{
    size_t last = fit->size - 1;
    /* The errors' row of the factors is the forward substitution. */
    for (size_t first = 0; first < fit->size; first += FIT_BLOCK) {
        FOR_LANES (lane, fit->lanes)
            fit_factor_rows(fit, first, lane, damping);
    }
    FOR_LANES (lane, fit->lanes) {
        float *factors = fit->factors + lane;
        for (size_t i = last; i-- > 0;) {
            Real change =
                REAL_AT(factors + fit_at(fit, last, i)) * REAL_AT(factors + fit_at(fit, i, i));
            for (size_t k = 0; k < i; k++)
                REAL_AT(factors + fit_at(fit, last, k)) =
                    real_fma(REAL_AT(factors + fit_at(fit, i, k)), -change,
                             REAL_AT(factors + fit_at(fit, last, k)));
            float *weight = fit->weights + i * LANE_GROUP + lane;
            REAL_AT(weight) = real_clip(REAL_AT(weight) + change, -FIT_MAX_WEIGHT, FIT_MAX_WEIGHT);
            REAL_AT(fit->sums + fit_at(fit, last, i) + lane) = real_all(0);
        }
    }
}
