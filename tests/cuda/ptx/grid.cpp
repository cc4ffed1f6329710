/* Runs a launch. Blocks go in a shuffled order, and so do the warps of a block between barriers.
 * Of a warp's lanes, those at the earliest instruction go first, which brings them together again
 * after a branch. */
#include <algorithm>
#include <numeric>

#include "kernel.h"

namespace ptx
{
namespace
{

/* Lanes that are at the same instruction. */
struct Path {
    uint32_t at;
    Mask lanes;
    bool waits;
};

class WarpRunner
{
  public:
    WarpRunner(const Kernel &of, Warp &own, Mask existing, uint64_t *thread_counts)
        : kernel(of), warp(own), all(existing), counts(thread_counts), paths{{0, existing, false}}
    {
    }

    /* Returns the barrier that it has reached, or none at the kernel's end. */
    std::optional<uint32_t> run()
    {
        barrier.reset();
        while (!paths.empty() && !barrier) {
            auto ready = std::find_if(paths.begin(), paths.end(), [](Path p) { return !p.waits; });
            if (ready == paths.end())
                fail(paths[0].at, "lanes wait for others that never come");
            Path path = *ready;
            ready = paths.erase(ready);
            try {
                follow(path, ready == paths.end() ? UINT32_MAX : ready->at);
            } catch (const Fault &fault) {
                fail(path.at, fault.what);
            }
        }
        return barrier;
    }

    [[noreturn]] void fail(uint32_t at, const char *what) const
    {
        machine::fault(kernel.name + ": " + what + ", at " + kernel.text.statements[at].text);
    }

  private:
    void add(Path path)
    {
        if (path.lanes == 0)
            return;
        auto place =
            std::find_if(paths.begin(), paths.end(), [=](Path p) { return p.at >= path.at; });
        if (place != paths.end() && place->at == path.at)
            *place = {path.at, place->lanes | path.lanes, false};
        else
            paths.insert(place, path);
    }

    /* The lanes whose members are all there. */
    Mask find_complete(const Register &members, Mask active) const
    {
        Mask complete = 0;
        for_lanes(active, [&](unsigned lane) {
            Mask own = members.low[lane];
            if ((own >> lane & 1) == 0)
                throw Fault{"a lane is not in its own mask"};
            if ((own & ~active) == 0 && members.low[__builtin_ctz(own)] != own)
                throw Fault{"lanes disagree on their mask"};
            complete |= Mask{(own & ~active) == 0} << lane;
        });
        return complete;
    }

    /* Until the lanes part, wait or end, or come as far as others. */
    void follow(Path &path, uint32_t limit)
    {
        uint64_t count = 0;
        Mask left = 0; /* behind, or gone another way */
        for (bool goes_on = true; goes_on;
             goes_on &= left == 0 && path.at < limit && !is_met(path)) {
            const Instruction &instruction = kernel.instructions[path.at];
            Mask active = path.lanes;
            if (instruction.guard)
                active &= warp.registers[*instruction.guard].true_lanes() ^ instruction.guard_flip;
            if (instruction.flow == Flow::next_with_members) {
                left = active & ~find_complete(warp.registers[instruction.members], active);
                add({path.at, left, true});
                active &= ~left;
            } else if (instruction.flow == Flow::barrier && active != all) {
                add({path.at, left = active, true});
            }
            if (instruction.action)
                instruction.action(warp, active);
            count++;
            if (instruction.flow == Flow::branch && active == path.lanes) {
                path.at = instruction.target;
                continue;
            }
            if (instruction.flow == Flow::branch)
                add({instruction.target, left = active, false});
            if (instruction.flow == Flow::exit)
                left = active;
            if (instruction.flow == Flow::barrier && active == all) {
                barrier = path.at;
                goes_on = false;
            }
            path.at++;
        }
        for (unsigned lane = 0; lane < warp_size; lane++)
            counts[lane] += path.lanes >> lane & 1 ? count : 0;
        add({path.at, path.lanes & ~left, false});
    }

    /* After a jump back, lanes may reach others that wait for them. */
    bool is_met(const Path &path) const
    {
        return !paths.empty() && paths[0].at <= path.at &&
               std::any_of(paths.begin(), paths.end(), [&](Path p) { return p.at == path.at; });
    }

    const Kernel &kernel;
    Warp &warp;
    Mask all;
    uint64_t *counts;
    std::vector<Path> paths; /* by their place */
    std::optional<uint32_t> barrier;
};

void poison(Variables &variables)
{
    for (std::vector<uint8_t> &bytes : variables)
        std::fill(bytes.begin(), bytes.end(), 0xab);
}

void set_place(const Kernel &kernel, Warp &warp, const std::string &name,
               const std::function<dim3(unsigned)> &place)
{
    Register *axes = &warp.registers[kernel.registers.at(name + ".x")];
    for (unsigned lane = 0; lane < warp_size; lane++) {
        dim3 own = place(lane);
        axes[0].low[lane] = own.x;
        axes[1].low[lane] = own.y;
        axes[2].low[lane] = own.z;
    }
}

Warp make_warp(Kernel &kernel)
{
    Warp warp = {};
    warp.registers.resize(kernel.registers.size());
    for (Register &each : warp.registers)
        each.fill(0xabababababababab);
    for (auto [index, bits] : kernel.constants)
        warp.registers[index].fill(bits);
    warp.registers[kernel.registers.at("%laneid")].set<false>(whole_warp,
                                                              [](unsigned lane) { return lane; });
    warp.registers[kernel.registers.at("%lanemask_ge")].set<false>(
        whole_warp, [](unsigned lane) { return whole_warp << lane; });
    warp.local.fill(kernel.spaces["local"]);
    warp.shared = &kernel.spaces["shared"];
    return warp;
}

/* Adds to each thread's count of instructions. */
void run_block(Kernel &kernel, dim3 block, size_t threads, uint64_t *counts)
{
    poison(kernel.spaces["shared"]);
    std::vector<WarpRunner> runners;
    for (size_t first = 0; first < threads; first += warp_size) {
        Warp &warp = kernel.warps[first / warp_size];
        set_place(kernel, warp, "%ctaid", [=](unsigned) { return block; });
        std::for_each(warp.local.begin(), warp.local.end(), poison);
        Mask existing = whole_warp >> (warp_size - std::min<size_t>(threads - first, warp_size));
        runners.emplace_back(kernel, warp, existing, counts + first);
    }
    std::vector<size_t> order(runners.size());
    std::iota(order.begin(), order.end(), 0);
    for (std::optional<uint32_t> barrier = 0; barrier;) {
        std::shuffle(order.begin(), order.end(), machine::chance());
        barrier = runners[order[0]].run();
        for (size_t i = 1; i < order.size(); i++) {
            if (std::optional<uint32_t> other = runners[order[i]].run(); other != barrier)
                runners[0].fail(other ? *other : *barrier, "not all warps reach the same barrier");
        }
    }
}

} // namespace

machine::Instructions run_grid(Kernel &kernel, dim3 blocks, dim3 threads, Variables parameters)
{
    std::vector<machine::Range> global = machine::reachable_memory();
    size_t block_threads = machine::volume(threads);
    for (size_t first = 0; first < block_threads; first += warp_size) {
        if (kernel.warps.size() <= first / warp_size)
            kernel.warps.push_back(make_warp(kernel));
        Warp &warp = kernel.warps[first / warp_size];
        warp.parameters = &parameters;
        warp.global = &global;
        set_place(kernel, warp, "%tid",
                  [=](unsigned lane) { return machine::place_in(threads, first + lane); });
        set_place(kernel, warp, "%ntid", [=](unsigned) { return threads; });
        set_place(kernel, warp, "%nctaid", [=](unsigned) { return blocks; });
    }
    std::vector<size_t> order(machine::volume(blocks));
    std::iota(order.begin(), order.end(), 0);
    if (!kernel.waits_for_earlier_blocks)
        std::shuffle(order.begin(), order.end(), machine::chance());
    std::vector<uint64_t> counts(order.size() * block_threads + warp_size);
    for (size_t block : order)
        run_block(kernel, machine::place_in(blocks, block), block_threads,
                  &counts[block * block_threads]);

    uint64_t longest = *std::max_element(counts.begin(), counts.end());
    auto busy = std::count_if(counts.begin(), counts.end(),
                              [=](uint64_t count) { return 4 * count >= longest; });
    return {std::accumulate(counts.begin(), counts.end(), uint64_t{0}), longest,
            static_cast<uint64_t>(busy)};
}

} // namespace ptx
