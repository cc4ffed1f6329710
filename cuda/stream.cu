#include "stream.cuh"

namespace hsc
{

Stream::~Stream()
{
    /* Nothing can be done about a failure here but to go on, and to clear it. */
    auto check = [](cudaError_t failure) {
        if (failure != cudaSuccess)
            fail(nullptr, "closing", failure);
    };
    check(cudaSetDevice(device));
    if (stream) {
        check(cudaStreamSynchronize(stream));
        check(cudaStreamDestroy(stream));
    }
    if (event)
        check(cudaEventDestroy(event));
    for (void *memory : on_device)
        check(cudaFree(memory));
    for (void *memory : pinned)
        free_pinned(memory);
}

cudaError_t Stream::open()
{
    int is_integrated = 0;
    HSC_TRY(cudaSetDevice(device));
    HSC_TRY(cudaDeviceGetAttribute(&is_integrated, cudaDevAttrIntegrated, device));
    HSC_TRY(find_kernels());
    shares_memory = is_integrated != 0;
    return cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
}

} // namespace hsc
