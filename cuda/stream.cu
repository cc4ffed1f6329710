#include "stream.cuh"

namespace hsc
{

/* Nothing can be done about a failure here but to go on, and to clear it. */
static void check_closing(cudaError_t failure)
{
    if (failure != cudaSuccess)
        fail(nullptr, "closing", failure);
}

void Stream::wait() const
{
    check_closing(cudaSetDevice(device));
    if (stream)
        check_closing(cudaStreamSynchronize(stream));
}

Stream::~Stream()
{
    wait();
    if (stream)
        check_closing(cudaStreamDestroy(stream));
    if (event)
        check_closing(cudaEventDestroy(event));
    for (void *memory : on_device)
        check_closing(cudaFree(memory));
    for (void *memory : pinned)
        free_pinned(memory);
}

cudaError_t Stream::open()
{
    HSC_TRY(cudaSetDevice(device));
    HSC_TRY(find_kernels());
    HSC_TRY(cudaEventCreateWithFlags(&event, cudaEventDisableTiming));
    return cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
}

cudaError_t Stream::follow(const Stream &other) const
{
    HSC_TRY(cudaEventRecord(other.event, other.stream));
    return cudaStreamWaitEvent(stream, other.event, 0);
}

} // namespace hsc
