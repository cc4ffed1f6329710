#include "devices.cuh"

#include <cstdio>
#include <fstream>
#include <string>

namespace hsc
{

HscStatus fail(HscError *error, const char *doing, cudaError_t failure)
{
    cudaGetLastError(); /* else CUB would take it for its own later */
    return hsc_fail(error, HSC_ERROR_BACKEND, "CUDA failed while %s: %s", doing,
                    cudaGetErrorString(failure));
}

static bool is_new_enough(int device, HscError *error)
{
    const int oldest = 75;
    cudaDeviceProp about = {};
    if (cudaError_t failure = cudaGetDeviceProperties(&about, device); failure != cudaSuccess) {
        fail(error, "looking for a GPU", failure);
        return false;
    }
    if (10 * about.major + about.minor >= oldest)
        return true;
    hsc_fail(
        error, HSC_ERROR_BACKEND,
        "CUDA device %d, %s, is too old: its compute capability is %d.%d, and the kernels need 7.5",
        device, about.name, about.major, about.minor);
    return false;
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
        if (!is_new_enough(device, error))
            return {};
        devices.push_back(device);
    }
    return devices;
}

uint64_t find_device_bits(const HscResources *resources, HscError *error)
{
    uint64_t bits = 0;
    for (int device : find_devices(*resources, error))
        bits |= uint64_t{1} << device;
    return bits;
}

/* The runtime tells only which release of CUDA the driver serves. */
static std::string driver_release()
{
    std::string release = "unknown";
    std::ifstream("/sys/module/nvidia/version") >> release;
    return release;
}

bool describe_device(unsigned device, char *text, size_t capacity)
{
    cudaDeviceProp about = {};
    int version = 0;
    if (cudaGetDeviceProperties(&about, static_cast<int>(device)) != cudaSuccess ||
        cudaDriverGetVersion(&version) != cudaSuccess) {
        cudaGetLastError();
        return false;
    }
    auto serial = static_cast<uint32_t>(hsc_checksums_scalar.bytes(&about.uuid, sizeof about.uuid));
    return std::snprintf(
               text, capacity,
               "%s (sm_%d%d, %d multiprocessors, %zu MiB, id %08x), driver %s for CUDA %d.%d",
               about.name, about.major, about.minor, about.multiProcessorCount,
               about.totalGlobalMem >> 20, serial, driver_release().c_str(), version / 1000,
               version % 1000 / 10) > 0;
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
