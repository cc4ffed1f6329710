/* The build compiles this first, to learn whether the toolkit can build the kernels at all. It uses
 * what they depend on: our formulas, a launch, warp intrinsics and CUB. */
#include <cub/device/device_scan.cuh>

#include "batch.cuh"

__global__ void vote(unsigned *votes)
{
    votes[threadIdx.x] = __ballot_sync(~0U, hsc_bit_length(votes[threadIdx.x]) > 1);
}

int main()
{
    unsigned *votes = nullptr;
    size_t size = 0;
    return hsc::launch(vote, 1, 32, votes, nullptr) != cudaSuccess ||
           cub::DeviceScan::ExclusiveSum(nullptr, size, votes, votes, 32) != cudaSuccess;
}
