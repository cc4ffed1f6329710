/* A stream on one device, with the memory that its work uses. */
#pragma once

#include "devices.cuh"

namespace hsc
{

class Stream
{
  public:
    explicit Stream(int on_device) : device(on_device)
    {
    }
    ~Stream(); /* waits for the work */
    Stream(const Stream &) = delete;
    Stream &operator=(const Stream &) = delete;

    const int device;

    /* What is queued here from now on waits for what is queued there. */
    cudaError_t follow(const Stream &other) const;

  protected:
    /* An array on both sides of the bus. A device that shares the host's memory has its own copy
     * too, since it does not cache what is pinned. */
    template <typename Type> struct Mirror {
        Type *host = nullptr;
        Type *device = nullptr;
    };

    cudaError_t open();
    void wait() const; /* when a failure no longer matters */

    template <typename Type> cudaError_t allocate(Type *&memory, size_t count, bool is_pinned)
    {
        void *address = nullptr;
        size_t size = HSC_MAX(count * sizeof(Type), 1);
        HSC_TRY(is_pinned
                    ? cudaHostAlloc(&address, size, cudaHostAllocPortable | cudaHostAllocMapped)
                    : cudaMalloc(&address, size));
        (is_pinned ? pinned : on_device).push_back(address);
        memory = static_cast<Type *>(address);
        return cudaSuccess;
    }

    template <typename Type> cudaError_t allocate(Mirror<Type> &mirror, size_t count)
    {
        HSC_TRY(allocate(mirror.host, count, true));
        return allocate(mirror.device, count, false);
    }

    template <typename Type>
    cudaError_t transfer(const Mirror<Type> &mirror, size_t count, cudaMemcpyKind way)
    {
        bool is_upload = way == cudaMemcpyHostToDevice;
        return cudaMemcpyAsync(is_upload ? mirror.device : mirror.host,
                               is_upload ? mirror.host : mirror.device, count * sizeof(Type), way,
                               stream);
    }

    cudaStream_t stream = nullptr;

  private:
    cudaEvent_t event = nullptr;
    std::vector<void *> on_device;
    std::vector<void *> pinned;
};

} // namespace hsc
