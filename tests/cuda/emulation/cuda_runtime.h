/* What lets the host's compiler build the kernels, for tests only. It finds what the interpreter of
 * their PTX cannot: the lanes of a warp run in a shuffled order, and AddressSanitizer watches each
 * array of a kernel, and the host's code too. It needs no nvcc. */
#pragma once

#include <algorithm>
#include <cstring>
#include <tuple>

#include "machine.h"

#define __host__
#define __device__
#define __global__
#define __launch_bounds__(...)
/* Blocks run one after the other, so one copy serves them all. */
#define __shared__ static __attribute__((section("emulated_shared")))

extern dim3 threadIdx, blockIdx, blockDim, gridDim;

namespace emulation
{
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
    return machine::may_fail();
}

template <typename... Arguments>
cudaError_t cudaLaunchKernel(void (*kernel)(Arguments...), dim3 blocks, dim3 threads,
                             void **arguments, size_t, cudaStream_t stream)
{
    std::tuple<Arguments...> copies{*static_cast<Arguments *>(*arguments++)...};
    return machine::launch("", blocks, threads, stream, [=] {
        emulation::run_grid([&] { std::apply(kernel, copies); }, blocks, threads);
        return machine::Instructions{};
    });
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

template <typename Number> Number atomicAdd(Number *sum, Number value)
{
    return (*sum += value) - value;
}

template <typename Number> void atomicMin(Number *minimum, Number value)
{
    *minimum = std::min(*minimum, value);
}

template <typename Number> void atomicMax(Number *maximum, Number value)
{
    *maximum = std::max(*maximum, value);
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

inline float __int_as_float(int bits)
{
    float value = 0;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

inline int __clz(int bits)
{
    return bits == 0 ? 32 : __builtin_clz(bits);
}

inline int __ffs(int bits)
{
    return __builtin_ffs(bits);
}
