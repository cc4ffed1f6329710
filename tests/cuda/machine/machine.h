/* A stand-in for the CUDA runtime, for tests only. It has two ways to run a kernel: ptx/ interprets
 * what nvcc made, and emulation/ runs what the host's compiler made.
 *
 * It is strict, so that it finds what a GPU would, or might on a bad day:
 * - queued work runs only when something waits for it;
 * - new device and pinned memory is poisoned, and the host may not touch a device's;
 * - launch limits are errors.
 *
 * The environment sets the machine:
 *   HSC_EMULATED_GPUS        how many (2). With 0 there is no driver
 *   HSC_EMULATED_MEMORY      bytes of each (1 GiB)
 *   HSC_EMULATED_INTEGRATED  1: they share the host's memory
 *   HSC_EMULATED_CAPABILITY  their compute capability (75)
 *   HSC_EMULATED_DRIVER      the driver's version (13000)
 *   HSC_EMULATED_QUICK       1: work is done as soon as anyone asks whether it is
 *   HSC_EMULATED_WRONG       1: a bit of each larger download is flipped
 *   HSC_EMULATED_FAIL        n: the nth call that could fail does, counted from the last change
 *   HSC_EMULATED_DRY         1: work is counted but not done, and all memory is zero
 *   HSC_EMULATED_REPORT      a file for the counters of tally.h and the launches, written at exit
 */
#pragma once

#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include <cuda_runtime_api.h>

namespace machine
{

constexpr unsigned warp_size = 32;

/* What the threads of a launch did. Only the interpreter can tell. */
struct Instructions {
    uint64_t total = 0;
    uint64_t longest = 0;      /* of one thread */
    uint64_t busy_threads = 0; /* that ran at least a quarter as many */
};

struct Range {
    uint64_t start;
    uint64_t end;
};

[[noreturn]] void fault(const std::string &what);
cudaError_t may_fail();
/* For shuffling. Runs repeat. */
std::minstd_rand &chance();

/* The work sees the memory of the stream's device. */
cudaError_t enqueue(cudaStream_t stream, const std::function<void()> &work);
cudaError_t launch(const std::string &name, dim3 blocks, dim3 threads, cudaStream_t stream,
                   const std::function<Instructions()> &run);
/* For work that is running: its device's memory and all that is pinned, in order. */
std::vector<Range> reachable_memory();

/* The `index`th of a grid's blocks, or of a block's threads. */
inline dim3 place_in(dim3 size, uint64_t index)
{
    return {static_cast<unsigned>(index % size.x), static_cast<unsigned>(index / size.x % size.y),
            static_cast<unsigned>(index / size.x / size.y)};
}

inline uint64_t volume(dim3 size)
{
    return uint64_t{size.x} * size.y * size.z;
}

} // namespace machine
