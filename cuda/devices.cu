#include "devices.cuh"

namespace hsc
{

HscStatus fail(HscError *error, const char *doing, cudaError_t failure)
{
    cudaGetLastError(); /* else CUB would take it for its own later */
    return hsc_fail(error, HSC_ERROR_BACKEND, "CUDA failed while %s: %s", doing,
                    cudaGetErrorString(failure));
}

std::vector<int> find_devices(const HscResources &resources, HscError *error)
{
    int count = 0;
    if (cudaError_t failure = cudaGetDeviceCount(&count); failure != cudaSuccess) {
        fail(error, "looking for a GPU", failure);
        return {};
    }
    uint64_t wanted = resources.cuda_devices ? resources.cuda_devices : 1;
    std::vector<int> devices;
    for (int device = 0; device < 64; device++) {
        if ((wanted >> device & 1) == 0 || (wanted == UINT64_MAX && device >= HSC_MAX(count, 1)))
            continue;
        if (device >= count) {
            hsc_fail(error, HSC_ERROR_BACKEND, "there is no CUDA device %d: this machine has %d",
                     device, count);
            return {};
        }
        devices.push_back(device);
    }
    return devices;
}

bool has_devices(const HscResources *resources)
{
    return !find_devices(*resources, nullptr).empty();
}

void *allocate_pinned(size_t size)
{
    void *memory = nullptr;
    cudaError_t failure = cudaHostAlloc(&memory, size, cudaHostAllocPortable | cudaHostAllocMapped);
    if (failure == cudaSuccess)
        return memory;
    fail(nullptr, "pinning memory", failure);
    return nullptr;
}

void free_pinned(void *memory)
{
    if (cudaError_t failure = memory ? cudaFreeHost(memory) : cudaSuccess; failure != cudaSuccess)
        fail(nullptr, "freeing memory", failure);
}

} // namespace hsc
