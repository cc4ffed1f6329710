/* DPCM's published model in a lossless encoder, as the paper has it: prefix sums down the rows give
 * each pixel its normal equations, and each then has a thread to solve them. Only the table of
 * residuals is serial. */
#pragma once

#include "lanes.cuh"

extern "C" {
#include "dpcm/model.h"
}

namespace hsc::paper
{

inline __device__ int32_t *residuals_of(const Place &place, uint32_t line, uint32_t band)
{
    const HscShape &shape = place.tile.shape;
    return reinterpret_cast<int32_t *>(place.forecasts()) +
           (size_t{line} * shape.bands + band) * shape.width;
}

/* What is left of paper_code_band(). */
inline __device__ void code_residuals(const LaneWork *work, uint32_t band, const int32_t *residuals,
                                      RangeCoder *coder)
{
    auto *state = static_cast<PaperState *>(work->memory);
    for (size_t first = 0; first < work->shape.width; first += PAPER_SPAN) {
        size_t count = HSC_MIN(work->shape.width - first, PAPER_SPAN);
        if (IS_FIRST_THREAD) {
            if (state->total >= state->next_table)
                paper_make_table(state, work->settings[DPCM_THRESHOLD]);
            state->total += count;
        }
        __syncthreads();
        FOR_RANGE (i, count, 1) {
            state->words[i] = static_cast<int32_t>(lane_sample(work, band, first + i));
            state->residuals[i] = residuals[first + i];
            if (uint32_t bin = residuals[first + i] + PAPER_BINS / 2; bin < PAPER_BINS)
                atomicAdd(&state->counts[bin], 1U);
        }
        __syncthreads();
        if (IS_FIRST_WARP)
            paper_code_residuals(state, count, coder, false);
        __syncthreads();
    }
}

/* Gives the items to forecast their residuals. */
cudaError_t forecast(const Batch &batch, cudaStream_t stream);

} // namespace hsc::paper
