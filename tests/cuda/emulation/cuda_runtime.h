/* As much of the CUDA runtime as cuda/ uses, emulated on the CPU, for tests only.
 *
 * It is strict, so that it finds what a GPU would, or might on a bad day:
 * - blocks run in a shuffled order, and so do threads between barriers;
 * - queued work runs only when something waits for it;
 * - new device, pinned and shared memory is poisoned, and the host may not touch a device's;
 * - launch limits, barriers that not all threads reach and wrong masks are errors.
 *
 * The environment sets the machine:
 *   HSC_EMULATED_GPUS        how many (2). With 0 there is no driver
 *   HSC_EMULATED_MEMORY      bytes of each (1 GiB)
 *   HSC_EMULATED_INTEGRATED  1: they share the host's memory
 *   HSC_EMULATED_FAIL        n: the nth call that could fail does, counted from the last change
 *   HSC_EMULATED_REPORT      a file for the counters of tally.h, written at exit */
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>

#define __host__
#define __device__
#define __global__
#define __launch_bounds__(...)
/* Blocks run one after the other, so one copy serves them all. */
#define __shared__ static __attribute__((section("emulated_shared")))

struct dim3 {
    unsigned x, y, z;
    dim3(unsigned across = 1, unsigned down = 1, unsigned deep = 1) noexcept
        : x(across), y(down), z(deep)
    {
    }
};

extern dim3 threadIdx, blockIdx, blockDim, gridDim;

enum cudaError_t {
    cudaSuccess,
    cudaErrorInvalidValue,
    cudaErrorMemoryAllocation,
    cudaErrorInvalidConfiguration,
    cudaErrorInsufficientDriver,
    cudaErrorInvalidDevice,
    cudaErrorInvalidResourceHandle,
    cudaErrorUnknown,
};
enum cudaMemcpyKind {
    cudaMemcpyHostToDevice,
    cudaMemcpyDeviceToHost,
    cudaMemcpyDeviceToDevice
};
enum cudaMemoryType {
    cudaMemoryTypeUnregistered,
    cudaMemoryTypeHost,
    cudaMemoryTypeDevice
};
enum cudaDeviceAttr {
    cudaDevAttrIntegrated
};
constexpr unsigned cudaHostAllocPortable = 1, cudaHostAllocMapped = 2;
constexpr unsigned cudaStreamNonBlocking = 1, cudaEventDisableTiming = 2;

struct cudaPointerAttributes {
    cudaMemoryType type;
};
struct cudaFuncAttributes {
};
using cudaStream_t = struct EmulatedStream *;
using cudaEvent_t = struct EmulatedEvent *;

const char *cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetLastError();
cudaError_t cudaGetDeviceCount(int *count);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attribute, int device);
cudaError_t cudaMemGetInfo(size_t *available, size_t *total);
cudaError_t cudaMalloc(void **memory, size_t size);
cudaError_t cudaFree(void *memory);
cudaError_t cudaHostAlloc(void **memory, size_t size, unsigned flags);
cudaError_t cudaFreeHost(void *memory);
cudaError_t cudaPointerGetAttributes(cudaPointerAttributes *attributes, const void *pointer);
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t size, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaMemcpy2DAsync(void *to, size_t to_pitch, const void *from, size_t from_pitch,
                              size_t width, size_t height, cudaMemcpyKind kind,
                              cudaStream_t stream);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);

namespace emulation
{
[[noreturn]] void fault(const char *what);
cudaError_t may_fail();
/* The work sees the memory of the stream's device. */
cudaError_t enqueue(cudaStream_t stream, const std::function<void()> &work);
cudaError_t launch(const std::function<void()> &thread, dim3 blocks, dim3 threads,
                   cudaStream_t stream);
void run_grid(const std::function<void()> &thread, dim3 blocks, dim3 threads);

enum class WarpCall {
    ballot,
    shuffle,
    sync
};
uint64_t warp_call(WarpCall call, unsigned mask, uint64_t value, unsigned from_lane);
unsigned lane();
} // namespace emulation

template <typename Kernel> cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *, Kernel *)
{
    return emulation::may_fail();
}

template <typename Argument>
cudaError_t cudaLaunchKernel(void (*kernel)(Argument), dim3 blocks, dim3 threads, void **arguments,
                             size_t, cudaStream_t stream)
{
    return emulation::launch(
        [kernel, copy = *static_cast<Argument *>(arguments[0])] { kernel(copy); }, blocks, threads,
        stream);
}

void __syncthreads();

inline void __syncwarp(unsigned mask = 0xffffffff)
{
    emulation::warp_call(emulation::WarpCall::sync, mask, 0, emulation::lane());
}

inline unsigned __ballot_sync(unsigned mask, bool vote)
{
    return emulation::warp_call(emulation::WarpCall::ballot, mask, vote, emulation::lane());
}

template <typename Number> Number __shfl_sync(unsigned mask, Number value, int from_lane)
{
    uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof value);
    bits = emulation::warp_call(emulation::WarpCall::shuffle, mask, bits, from_lane);
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

template <typename Number> Number __shfl_xor_sync(unsigned mask, Number value, int distance)
{
    return __shfl_sync(mask, value, static_cast<int>(emulation::lane()) ^ distance);
}

inline unsigned atomicAdd(unsigned *sum, unsigned value)
{
    return (*sum += value) - value;
}

inline unsigned atomicOr(unsigned *word, unsigned bits)
{
    unsigned old = *word;
    *word |= bits;
    return old;
}

inline uint64_t __umul64hi(uint64_t a, uint64_t b)
{
    return (__extension__ static_cast<unsigned __int128>(a)) * b >> 64;
}

inline int __popc(unsigned bits)
{
    return __builtin_popcount(bits);
}

inline int __ffs(int bits)
{
    return __builtin_ffs(bits);
}
