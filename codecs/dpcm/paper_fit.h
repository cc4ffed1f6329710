/* The published model's least squares: for each pixel, on all earlier rows. Lanes are columns.
 *
 * Every entry of a column's normal equations is a sum of products of two pixels that lie a fixed
 * lag apart. So order + 1 running sums for each column serve all of them, and they are exact. */
#pragma once

#include "dpcm/settings.h"
#include "lanes/numbers.h"

/* Columns that are solved at once. */
#define PAPER_SPAN 256
/* Zeros before a row's first column, and room for a vector after its last. */
#define PAPER_LEAD 40
#define PAPER_TAIL 8
#define PAPER_PITCH (PAPER_LEAD + PAPER_SPAN + PAPER_TAIL)

/* Part of the format: the paper's smallest pivot, and the share of a diagonal entry that is lost in
 * rounding. */
#define PAPER_MIN_PIVOT 1e-6
#define PAPER_PIVOT_ROUNDING 0x1p-44

/* Vectors have a copy of all this for the default N and M, without inner loops. */
#if LANES > 1
#define PAPER_UNROLL HSC_UNROLL_BY(12)
#else
#define PAPER_UNROLL HSC_NO_UNROLL
#endif

typedef struct {
    size_t order;     /* N */
    size_t equations; /* M */
    size_t pitch;
    double *sums;                   /* [lag][pitch], at column 0 */
    double (*windows)[PAPER_PITCH]; /* [lag]: the sums of M columns, for the span */
    double *weights;                /* [pixels back - 1][PAPER_PITCH], for the span */
} PaperFit;

/* `row` has its zeros before it. */
LANE_CODE void paper_add_row(const PaperFit *fit, const double *row, size_t width)
{
    for (size_t lag = 0; lag <= fit->order; lag++) {
        double *sums = fit->sums + lag * fit->pitch;
        FOR_RANGE (x, width, WIDE_LANES)
            WIDE_AT(sums + x) =
                wide_fma(WIDE_AT(row + x), WIDE_AT(row + x - lag), WIDE_AT(sums + x));
    }
}

LANE_CODE void paper_sum_windows(const PaperFit *fit, size_t first, size_t count)
{
    for (size_t lag = 0; lag <= fit->order; lag++) {
        const double *sums = fit->sums + lag * fit->pitch + first - fit->order;
        FOR_RANGE (i, fit->order + count, WIDE_LANES) {
            Wide sum = WIDE_AT(sums + i);
            PAPER_UNROLL
            for (size_t back = 1; back < fit->equations; back++)
                sum += WIDE_AT(sums + i - back);
            WIDE_AT(fit->windows[lag] + i) = sum;
        }
    }
}

/* The first columns have fewer equations, and fewer pixels before them. The weights that they lack
 * get rows of the unit matrix. */
LANE_CODE Wide paper_edge_entry(const PaperFit *fit, size_t column, size_t near, size_t far)
{
    Wide columns = wide_numbers(column);
    const double *sums = fit->sums + (far - near) * fit->pitch + column - near;
    Wide sum = WIDE_AT(sums);
    for (size_t back = 1; back < fit->equations; back++)
        sum += wide_pick(LANE_TEST(columns >= (double)(fit->order + back)), WIDE_AT(sums - back),
                         wide_all(0));
    return wide_pick(LANE_TEST(columns >= (double)far), sum, wide_all(near == far));
}

/* Elimination on the lower triangle, whose last row is the right side. The factors go to the upper.
 * A system is singular at a pivot under the paper's 10^-6, or one lost in rounding; it then
 * predicts the pixel before. The weights go `pitch` apart. */
LANE_CODE void paper_solve(const PaperFit *fit, bool is_edge, size_t first, size_t index,
                           double *weights, size_t pitch)
{
    size_t order = fit->order;
    Wide matrix[DPCM_MAX_ORDER + 1][DPCM_MAX_ORDER + 1];
    Wide minimum[DPCM_MAX_ORDER];
    PAPER_UNROLL
    for (size_t i = 0; i <= order; i++) {
        PAPER_UNROLL
        for (size_t j = 0; j < HSC_MIN(i + 1, order); j++) {
            size_t near = i == order ? 0 : j + 1;
            size_t far = i == order ? j + 1 : i + 1;
            matrix[i][j] = is_edge ? paper_edge_entry(fit, first + index, near, far)
                                   : WIDE_AT(fit->windows[far - near] + order + index - near);
        }
        if (i < order)
            minimum[i] =
                wide_fma(matrix[i][i], wide_all(PAPER_PIVOT_ROUNDING), wide_all(PAPER_MIN_PIVOT));
    }
    WideInt is_singular = LANE_TEST(wide_all(0) > 0);
    PAPER_UNROLL
    for (size_t k = 0; k < order; k++) {
        is_singular |= ~LANE_TEST(matrix[k][k] >= minimum[k]);
        Wide inverse = wide_pick(is_singular, wide_all(0), -1 / matrix[k][k]);
        PAPER_UNROLL
        for (size_t i = k + 1; i <= order; i++) {
            Wide factor = matrix[i][k] * inverse;
            PAPER_UNROLL
            for (size_t j = k + 1; j < HSC_MIN(i + 1, order); j++)
                matrix[i][j] = wide_fma(factor, matrix[j][k], matrix[i][j]);
            matrix[k][i] = factor;
        }
    }
    PAPER_UNROLL
    for (size_t i = order; i-- > 0;) {
        PAPER_UNROLL
        for (size_t k = 0; k < i; k++)
            matrix[k][order] = wide_fma(matrix[k][i], matrix[i][order], matrix[k][order]);
        WIDE_AT(weights + i * pitch) = wide_pick(is_singular, wide_all(i == 0), -matrix[i][order]);
    }
}

/* Sets the weights of `count` columns from `first` on. */
LANE_CODE void paper_solve_span(const PaperFit *fit, size_t first, size_t count)
{
    paper_sum_windows(fit, first, count);
    lanes_meet();
    FOR_RANGE (index, count, WIDE_LANES) {
        bool is_edge = first + index + 1 < fit->order + fit->equations;
        if (LANES > 1 && !is_edge)
            paper_solve(fit, false, first, index, fit->weights + index, PAPER_PITCH);
        else
            paper_solve(fit, is_edge, first, index, fit->weights + index, PAPER_PITCH);
    }
}

/* `row` is at the pixel, which is not in the first row or the first two columns. */
LANE_CODE double paper_predict(size_t order, const double *weights, size_t pitch, const double *row)
{
    double sum = 0;
    PAPER_UNROLL
    for (size_t back = order; back > 0; back--)
        sum = fma(weights[(back - 1) * pitch], *(row - back), sum);
    return sum;
}
