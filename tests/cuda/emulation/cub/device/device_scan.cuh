/* A plain stand-in for the one call of CUB that is used. */
#pragma once

#include <cstring>
#include <numeric>

#include <cuda_runtime.h>

namespace cub
{

struct DeviceScan {
    static cudaError_t ExclusiveSum(void *workspace, size_t &workspace_bytes, const uint32_t *in,
                                    uint32_t *out, int count, cudaStream_t stream = nullptr)
    {
        size_t needed = 256 + count / 16;
        if (!workspace) {
            workspace_bytes = needed;
            return machine::may_fail();
        }
        if (workspace_bytes < needed)
            return cudaErrorInvalidValue;
        return machine::enqueue(stream, [=] {
            std::memset(workspace, 0xa5, needed);
            std::exclusive_scan(in, in + count, out, 0U);
        });
    }
};

} // namespace cub
