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

  protected:
    /* An array on both sides of the bus. Where the device shares the host's memory, it is one. */
    template <typename Type> struct Mirror {
        Type *host = nullptr;
        Type *device = nullptr;
    };

    cudaError_t open();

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
        mirror.device = mirror.host; /* addresses are unified on every supported device */
        return shares_memory ? cudaSuccess : allocate(mirror.device, count, false);
    }

    template <typename Type>
    cudaError_t transfer(const Mirror<Type> &mirror, size_t count, cudaMemcpyKind way)
    {
        bool is_upload = way == cudaMemcpyHostToDevice;
        return shares_memory ? cudaSuccess
                             : cudaMemcpyAsync(is_upload ? mirror.device : mirror.host,
                                               is_upload ? mirror.host : mirror.device,
                                               count * sizeof(Type), way, stream);
    }

    bool shares_memory = false;
    cudaStream_t stream = nullptr;
    cudaEvent_t event = nullptr; /* if other streams must wait for this one */

  private:
    std::vector<void *> on_device;
    std::vector<void *> pinned;
};

} // namespace hsc
