/* Devices, their memory, streams and events. */
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <fstream>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <utility>

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <cuda_runtime.h>

#include "tally.h"

EmulationTally emulation_tally;

struct Queue {
    int device = 0;
    std::deque<std::function<void()>> work;
    uint64_t done = 0;
};

struct EmulatedStream {
    std::shared_ptr<Queue> queue;
};

struct EmulatedEvent {
    std::shared_ptr<Queue> queue;
    uint64_t position = 0;
};

namespace
{

constexpr int pinned = -1;
constexpr size_t page = 4096;

struct Allocation {
    size_t size;
    int device;

    /* With a page more, which AddressSanitizer guards. */
    size_t mapped() const
    {
        return (size / page + 2) * page;
    }
};

struct Machine {
    std::recursive_mutex mutex;
    std::map<char *, Allocation> allocations;
    std::set<Queue *> queues;
    std::string failure_setting;
};

Machine &machine()
{
    static auto *const only = new Machine; /* buffers may be freed while the process exits */
    return *only;
}

using Lock = std::lock_guard<std::recursive_mutex>;

thread_local int current_device;
thread_local cudaError_t last_error;

size_t setting(const char *name, size_t default_value)
{
    const char *text = std::getenv(name);
    return text ? std::strtoull(text, nullptr, 10) : default_value;
}

cudaError_t fail_with(cudaError_t error)
{
    return last_error = error;
}

#define CHECK_CALL()                                                                               \
    Lock lock(machine().mutex);                                                                    \
    if (cudaError_t injected = emulation::may_fail(); injected != cudaSuccess)                     \
    return injected

void expose(int device, bool is_exposed)
{
    for (auto &[address, allocation] : machine().allocations) {
        if (allocation.device == device)
            mprotect(address, allocation.mapped(), is_exposed ? PROT_READ | PROT_WRITE : PROT_NONE);
    }
}

void run_until(Queue &queue, uint64_t position)
{
    while (queue.done < position) {
        std::function<void()> work = std::move(queue.work.front());
        queue.work.pop_front();
        work();
        queue.done++;
    }
}

cudaError_t append(cudaStream_t stream, std::function<void()> work)
{
    if (!stream || stream->queue->device != current_device)
        return fail_with(cudaErrorInvalidResourceHandle);
    stream->queue->work.push_back(std::move(work));
    const std::set<Queue *> &queues = machine().queues;
    uint64_t busy = std::count_if(queues.begin(), queues.end(),
                                  [](Queue *queue) { return queue->work.size() > 1; });
    emulation_tally.max_busy_streams = std::max(emulation_tally.max_busy_streams, busy);
    return cudaSuccess;
}

/* The allocation that holds all of a range, or null. */
const Allocation *owner_of(const void *start, size_t size)
{
    char *address = static_cast<char *>(const_cast<void *>(start));
    auto after = machine().allocations.upper_bound(address);
    if (after == machine().allocations.begin())
        return nullptr;
    auto &[base, allocation] = *--after;
    return address + size <= base + allocation.size ? &allocation : nullptr;
}

bool is_on_device(const void *start, size_t size)
{
    const Allocation *allocation = owner_of(start, size);
    return allocation && allocation->device == current_device;
}

size_t free_bytes()
{
    size_t left = setting("HSC_EMULATED_MEMORY", size_t{1} << 30);
    for (auto &entry : machine().allocations)
        left -= entry.second.device == current_device ? std::min(left, entry.second.size) : 0;
    return left;
}

cudaError_t allocate(void **memory, size_t size, int device)
{
    CHECK_CALL();
    if (device != pinned && size > free_bytes())
        return fail_with(cudaErrorMemoryAllocation);
    Allocation allocation = {size, device};
    auto *address = static_cast<char *>(mmap(nullptr, allocation.mapped(), PROT_READ | PROT_WRITE,
                                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    std::memset(address, 0xcd, size);
    ASAN_POISON_MEMORY_REGION(address + size, allocation.mapped() - size);
    if (device != pinned)
        mprotect(address, allocation.mapped(), PROT_NONE);
    machine().allocations[address] = allocation;
    emulation_tally.live_objects++;
    *memory = address;
    return cudaSuccess;
}

/* It does not wait, as the real one would, so that work which still needs the memory crashes. */
cudaError_t release(void *memory, bool is_pinned)
{
    Lock lock(machine().mutex);
    auto found = machine().allocations.find(static_cast<char *>(memory));
    if (found == machine().allocations.end() || (found->second.device == pinned) != is_pinned)
        emulation::fault("freeing memory that was not allocated so");
    ASAN_UNPOISON_MEMORY_REGION(memory, found->second.mapped());
    munmap(memory, found->second.mapped());
    machine().allocations.erase(found);
    emulation_tally.live_objects--;
    return cudaSuccess;
}

[[gnu::destructor]] void write_report()
{
    const char *path = std::getenv("HSC_EMULATED_REPORT");
    const EmulationTally &tally = emulation_tally;
    if (path && tally.calls > 0)
        std::ofstream(path) << "{\"bytes_up\": " << tally.bytes_up
                            << ", \"bytes_down\": " << tally.bytes_down << ", \"launches\": ["
                            << tally.launches[0] << ", " << tally.launches[1] << "]}\n";
}

} // namespace

void emulation::fault(const char *what)
{
    (void)std::fprintf(stderr, "CUDA emulation: %s\n", what);
    std::abort();
}

cudaError_t emulation::may_fail()
{
    Lock lock(machine().mutex);
    if (setting("HSC_EMULATED_GPUS", 2) == 0)
        return fail_with(cudaErrorInsufficientDriver);
    const char *text = std::getenv("HSC_EMULATED_FAIL");
    if (machine().failure_setting != (text ? text : "")) {
        machine().failure_setting = text ? text : "";
        emulation_tally.calls = 0;
    }
    return ++emulation_tally.calls == setting("HSC_EMULATED_FAIL", 0) ? fail_with(cudaErrorUnknown)
                                                                      : cudaSuccess;
}

cudaError_t emulation::enqueue(cudaStream_t stream, const std::function<void()> &work)
{
    CHECK_CALL();
    return append(stream, [work, device = current_device] {
        expose(device, true);
        work();
        expose(device, false);
    });
}

cudaError_t emulation::launch(const std::function<void()> &thread, dim3 blocks, dim3 threads,
                              cudaStream_t stream)
{
    Lock lock(machine().mutex);
    uint64_t count = uint64_t{threads.x} * threads.y * threads.z;
    if (count < 1 || count > 1024 || threads.z > 64 || blocks.x < 1 || blocks.x > INT32_MAX ||
        blocks.y < 1 || blocks.y > 65535 || blocks.z < 1 || blocks.z > 65535)
        return fail_with(cudaErrorInvalidConfiguration);
    emulation_tally.launches[current_device > 0]++;
    return enqueue(stream, [=] { run_grid(thread, blocks, threads); });
}

const char *cudaGetErrorString(cudaError_t error)
{
    static const char *const texts[] = {
        "no error",  "invalid argument", "out of memory",  "invalid configuration",
        "no driver", "invalid device",   "invalid handle", "injected failure"};
    return texts[error];
}

cudaError_t cudaGetLastError()
{
    return std::exchange(last_error, cudaSuccess);
}

cudaError_t cudaGetDeviceCount(int *count)
{
    CHECK_CALL();
    *count = static_cast<int>(setting("HSC_EMULATED_GPUS", 2));
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device)
{
    CHECK_CALL();
    if (static_cast<size_t>(device) >= setting("HSC_EMULATED_GPUS", 2))
        return fail_with(cudaErrorInvalidDevice);
    current_device = device;
    return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr, int)
{
    CHECK_CALL();
    *value = static_cast<int>(setting("HSC_EMULATED_INTEGRATED", 0));
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *available, size_t *total)
{
    CHECK_CALL();
    *total = *available = free_bytes();
    return cudaSuccess;
}

cudaError_t cudaMalloc(void **memory, size_t size)
{
    return allocate(memory, size, current_device);
}

cudaError_t cudaFree(void *memory)
{
    return release(memory, false);
}

cudaError_t cudaHostAlloc(void **memory, size_t size, unsigned)
{
    return allocate(memory, size, pinned);
}

cudaError_t cudaFreeHost(void *memory)
{
    return release(memory, true);
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes *attributes, const void *pointer)
{
    CHECK_CALL();
    const Allocation *allocation = owner_of(pointer, 1);
    attributes->type = !allocation                    ? cudaMemoryTypeUnregistered
                       : allocation->device == pinned ? cudaMemoryTypeHost
                                                      : cudaMemoryTypeDevice;
    return cudaSuccess;
}

cudaError_t cudaMemcpy2DAsync(void *to, size_t to_pitch, const void *from, size_t from_pitch,
                              size_t width, size_t height, cudaMemcpyKind kind, cudaStream_t stream)
{
    Lock lock(machine().mutex);
    if (width > to_pitch || width > from_pitch ||
        is_on_device(to, (height - 1) * to_pitch + width) != (kind != cudaMemcpyDeviceToHost) ||
        is_on_device(from, (height - 1) * from_pitch + width) != (kind != cudaMemcpyHostToDevice))
        return fail_with(cudaErrorInvalidValue);
    if (kind != cudaMemcpyDeviceToDevice)
        (kind == cudaMemcpyHostToDevice ? emulation_tally.bytes_up : emulation_tally.bytes_down) +=
            width * height;
    return emulation::enqueue(stream, [=] {
        for (size_t row = 0; row < height; row++)
            std::memcpy(static_cast<char *>(to) + row * to_pitch,
                        static_cast<const char *>(from) + row * from_pitch, width);
    });
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t size, cudaMemcpyKind kind,
                            cudaStream_t stream)
{
    return cudaMemcpy2DAsync(to, size, from, size, size, 1, kind, stream);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned)
{
    CHECK_CALL();
    *stream = new EmulatedStream{std::make_shared<Queue>()};
    (*stream)->queue->device = current_device;
    machine().queues.insert((*stream)->queue.get());
    emulation_tally.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream)
{
    Lock lock(machine().mutex);
    machine().queues.erase(stream->queue.get());
    delete stream;
    emulation_tally.live_objects--;
    return cudaSuccess;
}

/* A failure here is that of some work in the stream, which is over all the same. */
cudaError_t cudaStreamSynchronize(cudaStream_t stream)
{
    Lock lock(machine().mutex);
    Queue &queue = *stream->queue;
    run_until(queue, queue.done + queue.work.size());
    return emulation::may_fail();
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned)
{
    CHECK_CALL();
    return append(stream, [recorded = *event] {
        if (recorded.queue)
            run_until(*recorded.queue, recorded.position);
    });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned)
{
    CHECK_CALL();
    *event = new EmulatedEvent;
    emulation_tally.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event)
{
    Lock lock(machine().mutex);
    delete event;
    emulation_tally.live_objects--;
    return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream)
{
    CHECK_CALL();
    *event = {stream->queue, stream->queue->done + stream->queue->work.size()};
    return cudaSuccess;
}
