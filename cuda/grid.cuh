/* For kernels in which threads share out the samples, rows or runs of each of many things. */
#pragma once

#include "batch.cuh"

namespace hsc
{

constexpr unsigned block_threads = 128;

/* Blocks of so many threads in all, for each of `count` things. Kernels loop if that is too few. */
inline dim3 grid_of(uint32_t count, size_t threads)
{
    const size_t max_blocks = 65535;
    return {count,
            static_cast<unsigned>(HSC_MIN(hsc_divide_up(threads, block_threads), max_blocks))};
}

#define FOR_GRID(index, count)                                                                     \
    for (uint32_t index = blockIdx.y * block_threads + threadIdx.x; (index) < (count);             \
         (index) += gridDim.y * block_threads)

inline size_t max_item_words(const Batch &batch)
{
    return size_t{batch.max_lines} * batch.max_rows * batch.max_lanes;
}

/* Each thread takes a few words, so that finding its place does not outweigh that. */
constexpr size_t words_of_thread = 16;

inline dim3 grid_of_line(uint32_t count, const Batch &batch)
{
    return grid_of(count, hsc_divide_up(size_t{batch.max_rows} * batch.max_lanes, words_of_thread));
}

inline dim3 grid_of_words(uint32_t count, const Batch &batch)
{
    return grid_of(count, hsc_divide_up(max_item_words(batch), words_of_thread));
}

/* For a kernel with a thread for each thing, in blocks of one warp. */
inline __device__ uint32_t own_index()
{
    return blockIdx.x * warp_size + threadIdx.x;
}

template <typename Work>
cudaError_t launch_each(void (*kernel)(Work), uint32_t count, Work work, cudaStream_t stream)
{
    return launch(kernel, (count + warp_size - 1) / warp_size, warp_size, work, stream);
}

/* Long serial work is cut into launches. */
struct Turn {
    Batch batch;
    uint32_t number;
};

inline cudaError_t launch_turns(void (*kernel)(Turn), uint32_t turns, dim3 blocks, dim3 threads,
                                const Batch &batch, cudaStream_t stream)
{
    for (uint32_t number = 0; number < turns; number++)
        HSC_TRY(launch(kernel, blocks, threads, Turn{batch, number}, stream));
    return cudaSuccess;
}

} // namespace hsc
