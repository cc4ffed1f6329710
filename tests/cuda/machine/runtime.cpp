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
#include <sstream>
#include <utility>

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include "machine.h"
#include "tally.h"

EmulationTally emulation_tally;

struct Queue {
    int device = 0;
    std::deque<std::function<void()>> work;
    uint64_t done = 0;
};

struct CUstream_st {
    std::shared_ptr<Queue> queue;
};

struct CUevent_st {
    std::shared_ptr<Queue> queue;
    uint64_t position = 0;
};

namespace
{

constexpr int pinned = -1;
constexpr int none = -2;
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

struct State {
    std::recursive_mutex mutex;
    std::map<char *, Allocation> allocations;
    std::set<Queue *> queues;
    std::string failure_setting;
    int running_device = none;
    std::ostringstream launches;
};

State &state()
{
    static auto *const only = new State; /* buffers may be freed while the process exits */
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
    Lock lock(state().mutex);                                                                      \
    if (cudaError_t injected = machine::may_fail(); injected != cudaSuccess)                       \
    return injected

bool is_dry()
{
    return setting("HSC_EMULATED_DRY", 0) > 0;
}

/* Only the memory of the device that is running can be touched. */
void run_on(int device)
{
    int before = std::exchange(state().running_device, device);
    for (auto &[address, allocation] : state().allocations) {
        if (before != device && (allocation.device == device || allocation.device == before))
            mprotect(address, allocation.mapped(),
                     allocation.device == device ? PROT_READ | PROT_WRITE : PROT_NONE);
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

void finish(Queue &queue)
{
    run_until(queue, queue.done + queue.work.size());
    run_on(none);
}

cudaError_t append(cudaStream_t stream, std::function<void()> work)
{
    if (!stream || stream->queue->device != current_device)
        return fail_with(cudaErrorInvalidResourceHandle);
    stream->queue->work.push_back(std::move(work));
    const std::set<Queue *> &queues = state().queues;
    uint64_t busy = std::count_if(queues.begin(), queues.end(),
                                  [](Queue *queue) { return queue->work.size() > 1; });
    emulation_tally.max_busy_streams = std::max(emulation_tally.max_busy_streams, busy);
    return cudaSuccess;
}

/* The allocation that holds all of a range, or null. */
const Allocation *owner_of(const void *start, size_t size)
{
    char *address = static_cast<char *>(const_cast<void *>(start));
    auto after = state().allocations.upper_bound(address);
    if (after == state().allocations.begin())
        return nullptr;
    auto &[base, allocation] = *--after;
    return address + size <= base + allocation.size ? &allocation : nullptr;
}

bool is_on_device(const void *start, size_t size)
{
    const Allocation *allocation = owner_of(start, size);
    return allocation && allocation->device == current_device;
}

size_t used_bytes(int device)
{
    size_t used = 0;
    for (auto &entry : state().allocations)
        used += entry.second.device == device ? entry.second.size : 0;
    return used;
}

size_t total_bytes()
{
    return setting("HSC_EMULATED_MEMORY", size_t{1} << 30);
}

size_t free_bytes()
{
    return total_bytes() - std::min(total_bytes(), used_bytes(current_device));
}

cudaError_t allocate(void **memory, size_t size, int device)
{
    CHECK_CALL();
    if (device != pinned && size > free_bytes())
        return fail_with(cudaErrorMemoryAllocation);
    Allocation allocation = {size, device};
    auto *address = static_cast<char *>(mmap(nullptr, allocation.mapped(), PROT_READ | PROT_WRITE,
                                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    std::memset(address, 0xcd, is_dry() ? 0 : size);
    ASAN_POISON_MEMORY_REGION(address + size, allocation.mapped() - size);
    if (device != pinned)
        mprotect(address, allocation.mapped(), PROT_NONE);
    state().allocations[address] = allocation;
    uint64_t &peak =
        device == pinned ? emulation_tally.max_pinned_bytes : emulation_tally.max_device_bytes;
    peak = std::max<uint64_t>(peak, used_bytes(device));
    emulation_tally.live_objects++;
    *memory = address;
    return cudaSuccess;
}

/* It does not wait, as the real one would, so that work which still needs the memory crashes. */
cudaError_t release(void *memory, bool is_pinned)
{
    Lock lock(state().mutex);
    auto found = state().allocations.find(static_cast<char *>(memory));
    if (found == state().allocations.end() || (found->second.device == pinned) != is_pinned)
        machine::fault("freeing memory that was not allocated so");
    ASAN_UNPOISON_MEMORY_REGION(memory, found->second.mapped());
    munmap(memory, found->second.mapped());
    state().allocations.erase(found);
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
                            << tally.launches[0] << ", " << tally.launches[1]
                            << "], \"max_device_bytes\": " << tally.max_device_bytes
                            << ", \"max_pinned_bytes\": " << tally.max_pinned_bytes
                            << ", \"kernels\": [" << state().launches.str() << "]}\n";
}

void note_launch(const std::string &name, uint64_t threads, machine::Instructions counts)
{
    std::ostringstream &out = state().launches;
    if (std::getenv("HSC_EMULATED_REPORT"))
        out << (out.tellp() > 0 ? ",\n" : "") << "[\"" << name << "\", " << threads << ", "
            << counts.busy_threads << ", " << counts.longest << ", " << counts.total << "]";
}

} // namespace

void machine::fault(const std::string &what)
{
    (void)std::fprintf(stderr, "CUDA fault: %s\n", what.c_str());
    std::abort();
}

std::minstd_rand &machine::chance()
{
    static std::minstd_rand generator(1); // NOLINT(cert-msc32-c,cert-msc51-cpp): runs must repeat
    return generator;
}

std::vector<machine::Range> machine::reachable_memory()
{
    std::vector<Range> ranges;
    for (auto &[address, allocation] : state().allocations) {
        auto start = reinterpret_cast<uint64_t>(address);
        if (allocation.device == pinned || allocation.device == state().running_device)
            ranges.push_back({start, start + allocation.size});
    }
    return ranges;
}

cudaError_t machine::may_fail()
{
    Lock lock(state().mutex);
    if (setting("HSC_EMULATED_GPUS", 2) == 0)
        return fail_with(cudaErrorInsufficientDriver);
    const char *text = std::getenv("HSC_EMULATED_FAIL");
    if (state().failure_setting != (text ? text : "")) {
        state().failure_setting = text ? text : "";
        emulation_tally.calls = 0;
    }
    return ++emulation_tally.calls == setting("HSC_EMULATED_FAIL", 0) ? fail_with(cudaErrorUnknown)
                                                                      : cudaSuccess;
}

cudaError_t machine::enqueue(cudaStream_t stream, const std::function<void()> &work)
{
    CHECK_CALL();
    return append(stream, [work, device = current_device] {
        run_on(device);
        if (!is_dry())
            work();
    });
}

cudaError_t machine::launch(const std::string &name, dim3 blocks, dim3 threads, cudaStream_t stream,
                            const std::function<Instructions()> &run)
{
    Lock lock(state().mutex);
    uint64_t count = volume(threads);
    if (count < 1 || count > 1024 || threads.z > 64 || blocks.x < 1 || blocks.x > INT32_MAX ||
        blocks.y < 1 || blocks.y > 65535 || blocks.z < 1 || blocks.z > 65535)
        return fail_with(cudaErrorInvalidConfiguration);
    emulation_tally.launches[current_device > 0]++;
    if (is_dry())
        note_launch(name, count * volume(blocks), {});
    return enqueue(stream, [=] { note_launch(name, count * volume(blocks), run()); });
}

const char *cudaGetErrorString(cudaError_t error)
{
    switch (error) {
    case cudaErrorMemoryAllocation:
        return "out of memory";
    case cudaErrorInsufficientDriver:
        return "no driver";
    case cudaErrorUnknown:
        return "injected failure";
    default:
        return "invalid call";
    }
}

cudaError_t cudaGetLastError()
{
    return std::exchange(last_error, cudaSuccess);
}

cudaError_t cudaPeekAtLastError()
{
    return last_error;
}

cudaError_t cudaDriverGetVersion(int *version)
{
    CHECK_CALL();
    *version = static_cast<int>(setting("HSC_EMULATED_DRIVER", 13000));
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device)
{
    CHECK_CALL();
    auto capability = static_cast<int>(setting("HSC_EMULATED_CAPABILITY", 75));
    *properties = {};
    (void)std::snprintf(properties->name, sizeof properties->name, "Emulated GPU");
    properties->uuid.bytes[0] = static_cast<char>(device);
    properties->totalGlobalMem = total_bytes();
    properties->major = capability / 10;
    properties->minor = capability % 10;
    properties->multiProcessorCount = 1;
    return cudaSuccess;
}

cudaError_t cudaGetDevice(int *device)
{
    *device = current_device;
    return cudaSuccess;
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

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attribute, int)
{
    CHECK_CALL();
    if (attribute != cudaDevAttrIntegrated && attribute != cudaDevAttrMaxGridDimX)
        machine::fault("the stand-in does not know an attribute");
    *value = attribute == cudaDevAttrIntegrated
                 ? static_cast<int>(setting("HSC_EMULATED_INTEGRATED", 0))
                 : INT32_MAX;
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *available, size_t *total)
{
    CHECK_CALL();
    *total = total_bytes();
    *available = free_bytes();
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
    Lock lock(state().mutex);
    if (width > to_pitch || width > from_pitch ||
        is_on_device(to, (height - 1) * to_pitch + width) != (kind != cudaMemcpyDeviceToHost) ||
        is_on_device(from, (height - 1) * from_pitch + width) != (kind != cudaMemcpyHostToDevice))
        return fail_with(cudaErrorInvalidValue);
    if (kind != cudaMemcpyDeviceToDevice)
        (kind == cudaMemcpyHostToDevice ? emulation_tally.bytes_up : emulation_tally.bytes_down) +=
            width * height;
    cudaError_t outcome = machine::enqueue(stream, [=] {
        for (size_t row = 0; row < height; row++)
            std::memcpy(static_cast<char *>(to) + row * to_pitch,
                        static_cast<const char *>(from) + row * from_pitch, width);
        if (kind == cudaMemcpyDeviceToHost && width > 1000)
            static_cast<uint8_t *>(to)[width / 2] ^= setting("HSC_EMULATED_WRONG", 0);
    });
    /* The real runtime cannot queue a copy to memory that is not pinned. */
    if (outcome == cudaSuccess && !owner_of(to, 1))
        finish(*stream->queue);
    return outcome;
}

cudaError_t cudaMemsetAsync(void *memory, int value, size_t size, cudaStream_t stream)
{
    Lock lock(state().mutex);
    if (!is_on_device(memory, size))
        return fail_with(cudaErrorInvalidValue);
    return machine::enqueue(stream, [=] { std::memset(memory, value, size); });
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t size, cudaMemcpyKind kind,
                            cudaStream_t stream)
{
    return cudaMemcpy2DAsync(to, size, from, size, size, 1, kind, stream);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned)
{
    CHECK_CALL();
    *stream = new CUstream_st{std::make_shared<Queue>()};
    (*stream)->queue->device = current_device;
    state().queues.insert((*stream)->queue.get());
    emulation_tally.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream)
{
    Lock lock(state().mutex);
    state().queues.erase(stream->queue.get());
    delete stream;
    emulation_tally.live_objects--;
    return cudaSuccess;
}

/* A failure here is that of some work in the stream, which is over all the same. */
cudaError_t cudaStreamSynchronize(cudaStream_t stream)
{
    Lock lock(state().mutex);
    finish(*stream->queue);
    return machine::may_fail();
}

cudaError_t cudaStreamQuery(cudaStream_t stream)
{
    Lock lock(state().mutex);
    if (setting("HSC_EMULATED_QUICK", 0) > 0)
        finish(*stream->queue);
    return stream->queue->work.empty() ? cudaSuccess : fail_with(cudaErrorNotReady);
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
    *event = new CUevent_st;
    emulation_tally.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event)
{
    Lock lock(state().mutex);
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
