/* A grid's threads as fibres, with barriers and warp intrinsics. */
#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>
#include <utility>
#include <vector>

#include <sys/mman.h>
#include <ucontext.h>

#include <cuda_runtime.h>

dim3 threadIdx, blockIdx, blockDim, gridDim;

/* The linker gives a section's ends these names. */
extern "C" char __start_emulated_shared[], __stop_emulated_shared[];

namespace emulation
{
namespace
{

__shared__ char least_shared_memory[1] __attribute__((used));

using machine::chance;
using machine::fault;
using machine::warp_size;

constexpr size_t stack_bytes = size_t{128} << 10;

using Context = std::array<void *, 5>;

struct Fibre {
    Context context;
    bool exists;
    dim3 index;
    /* While it waits in a warp intrinsic: */
    unsigned mask;
    WarpCall call;
    uint64_t value;
    unsigned from_lane;
    uint64_t result;
};

std::array<Fibre, 1024> fibres;
std::array<unsigned, 1024 / warp_size> waiting_lanes;
Context scheduler;
const std::function<void()> *kernel;
std::vector<unsigned> runnable;
unsigned current;
unsigned thread_count;
unsigned at_barrier;
unsigned finished;

/* swapcontext() makes a system call, and threads switch millions of times. */
[[gnu::noinline, gnu::no_sanitize_address]] void jump(Context &to)
{
    __builtin_longjmp(to.data(), 1);
}

[[gnu::noinline, gnu::no_sanitize_address]] void switch_context(Context &from, Context &to)
{
    if (__builtin_setjmp(from.data()) == 0)
        jump(to);
}

void wait()
{
    switch_context(fibres[current].context, scheduler);
}

void fibre_main()
{
    for (;;) {
        (*kernel)();
        finished++;
        wait();
    }
}

[[gnu::noinline, gnu::no_sanitize_address]] void start_fibre()
{
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_size = stack_bytes;
    context.uc_stack.ss_sp =
        mmap(nullptr, stack_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    makecontext(&context, fibre_main, 0);
    if (__builtin_setjmp(scheduler.data()) == 0)
        setcontext(&context);
}

void run_block()
{
    std::memset(__start_emulated_shared, 0xab, __stop_emulated_shared - __start_emulated_shared);
    runnable.resize(thread_count);
    std::iota(runnable.begin(), runnable.end(), 0);
    waiting_lanes.fill(0);
    at_barrier = finished = 0;
    while (!runnable.empty()) {
        std::swap(runnable[chance()() % runnable.size()], runnable.back());
        current = runnable.back();
        runnable.pop_back();
        Fibre &fibre = fibres[current];
        threadIdx = fibre.index;
        if (std::exchange(fibre.exists, true))
            switch_context(scheduler, fibre.context);
        else
            start_fibre();
    }
    if (at_barrier > 0)
        fault("not all threads of a block reached __syncthreads");
    if (finished < thread_count)
        fault("a warp intrinsic's mask names a lane that never called it");
}

void complete(Fibre *warp, unsigned mask)
{
    unsigned votes = 0;
    for (unsigned i = 0; i < warp_size; i++)
        votes |= (mask >> i & 1) && warp[i].value != 0 ? 1U << i : 0;
    for (unsigned i = 0; i < warp_size; i++) {
        if ((mask >> i & 1) == 0)
            continue;
        if (warp[i].mask != mask || warp[i].call != fibres[current].call)
            fault("the lanes of a warp intrinsic disagree on its mask");
        warp[i].result = warp[i].call == WarpCall::ballot ? votes : warp[warp[i].from_lane].value;
        runnable.push_back(&warp[i] - fibres.data());
    }
}

} // namespace

void run_grid(const std::function<void()> &thread, dim3 blocks, dim3 threads)
{
    kernel = &thread;
    gridDim = blocks;
    blockDim = threads;
    thread_count = machine::volume(threads);
    for (unsigned i = 0; i < thread_count; i++)
        fibres[i].index = machine::place_in(threads, i);
    std::vector<unsigned> order(machine::volume(blocks));
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), chance());
    for (unsigned i : order) {
        blockIdx = machine::place_in(blocks, i);
        run_block();
    }
}

unsigned lane()
{
    return current % warp_size;
}

uint64_t warp_call(WarpCall call, unsigned mask, uint64_t value, unsigned from_lane)
{
    if ((mask >> lane() & 1) == 0 || from_lane >= warp_size || (mask >> from_lane & 1) == 0)
        fault("a warp intrinsic uses a lane that is not in its mask");
    Fibre &fibre = fibres[current];
    fibre.mask = mask;
    fibre.call = call;
    fibre.value = value;
    fibre.from_lane = from_lane;
    unsigned &waiting = waiting_lanes[current / warp_size];
    waiting |= 1U << lane();
    if ((waiting & mask) == mask) {
        waiting &= ~mask;
        complete(&fibre - lane(), mask);
    }
    wait();
    return fibre.result;
}

} // namespace emulation

void __syncthreads()
{
    using namespace emulation;
    if (++at_barrier == thread_count) {
        at_barrier = 0;
        runnable.resize(thread_count);
        std::iota(runnable.begin(), runnable.end(), 0);
    }
    emulation::wait();
}
