/* Gathers packets into batches, spreads those over the slots of its devices, and hands the packets
 * back in order. */
#include <utility>

#include "engine.cuh"
#include "slot.cuh"

namespace hsc
{
namespace
{

/* While one slot's kernels run, another uploads and a third downloads. */
constexpr size_t slots_per_device = 3;
/* A batch should hold whole key units, since those are what runs side by side. A scene of unknown
 * length is most likely live, and leaves a buffer at a time. */
constexpr size_t batch_words = size_t{1} << 26;
constexpr size_t endless_batch_words = size_t{1} << 22;
constexpr size_t max_packets = 2048;
constexpr size_t max_runs = 256;
constexpr size_t max_pieces = size_t{1} << 22;
constexpr size_t max_table_bytes = size_t{1} << 24;

struct Bundle {
    std::vector<HscJob *> jobs;
    Load load;
    Slot *slot = nullptr;
    bool is_finished = false;
    size_t taken = 0;
};

class Batches : public Coordinator
{
  public:
    Batches(const HscEngineSetup &setup, const Codec &codec, TileRange tiles)
        : Coordinator(tiles.end - tiles.first), planner(setup, codec, tiles), is_broken(tile_count)
    {
    }

    cudaError_t open(const HscEngineSetup &setup, const std::vector<int> &devices)
    {
        size_t free_bytes = SIZE_MAX;
        for (int device : devices) {
            size_t available = 0;
            size_t total = 0;
            HSC_TRY(cudaSetDevice(device));
            HSC_TRY(cudaMemGetInfo(&available, &total));
            free_bytes = HSC_MIN(free_bytes, available);
        }
        uint64_t scene_lines = setup.scene->line_count;
        choose_capacity(scene_lines, free_bytes / 2 / slots_per_device);
        size_t needed = scene_lines > 0 && scene_lines <= capacity.lines
                            ? 1
                            : slots_per_device * devices.size();
        for (size_t i = 0; i < needed; i++) {
            slots.push_back(
                std::make_unique<Slot>(planner, devices[i % devices.size()], *setup.report));
            HSC_TRY(slots.back()->open(capacity));
        }
        return add_job() ? cudaSuccess : cudaErrorMemoryAllocation;
    }

    void submit_job() override
    {
        HscJob *job = spare_jobs.back();
        spare_jobs.pop_back();
        for (size_t i = 0; i < planner.tiles.size(); i++)
            job->chunks[i].status = HSC_OK;
        if (job->is_key)
            last_key_unit = std::exchange(key_unit, Load{});
        add(key_unit, *job);
        /* A key unit that would be cut in two starts a batch of its own, which need not wait for
         * the one before and may go to another device. The last unit tells how long they are. */
        Load more = job->is_key ? last_key_unit : Load{};
        add_at_least(more, *job);
        if (bundles.empty() || bundles.back().slot || !fits(bundles.back().load, more))
            bundles.emplace_back();
        bundles.back().jobs.push_back(job);
        add(bundles.back().load, *job);
    }

    HscJob *take_job(bool wait, HscError *outcome) override
    {
        if (!bundles.empty() && bundles.front().taken == bundles.front().jobs.size())
            bundles.pop_front();
        if (spare_jobs.empty() && !add_job())
            wait = true;
        if (bundles.empty())
            return nullptr;
        Bundle &oldest = bundles.front();
        if (!oldest.is_finished && failure.status == HSC_OK) {
            bool must_wait = start_bundles(wait);
            if (!must_wait && failure.status == HSC_OK)
                return nullptr;
            finish(oldest);
        }
        HscJob *job = oldest.jobs[oldest.taken++];
        spare_jobs.push_back(job);
        for (size_t i = 0; i < is_broken.size(); i++) {
            if (is_broken[i] && !job->is_key)
                job->chunks[i].status = HSC_ERROR_DAMAGED;
            is_broken[i] = job->chunks[i].status != HSC_OK;
        }
        hsc_job_outcome(job, planner.tiles.size(), outcome);
        if (!oldest.is_finished)
            *outcome = failure;
        return job;
    }

    void start_all() override
    {
        if (failure.status == HSC_OK)
            start_bundles(true);
    }

    void drop_jobs(HscJobHandler drop, void *context) override
    {
        slots.clear(); /* waits for them */
        for (const Bundle &bundle : bundles) {
            for (size_t i = bundle.taken; drop && i < bundle.jobs.size(); i++)
                drop(context, bundle.jobs[i]);
        }
    }

  private:
    void choose_capacity(uint64_t scene_lines, size_t slot_bytes)
    {
        const Batch &g = planner.geometry;
        size_t words = scene_lines > 0 ? batch_words : endless_batch_words;
        size_t lines = HSC_MIN(words / g.plane_count / g.line_words,
                               slot_bytes / 2 / Slot::bytes_per_line(planner));
        if (scene_lines > 0)
            lines = HSC_MIN(lines, scene_lines);
        capacity.lines = HSC_MAX(lines, planner.max_packet_lines);
        capacity.packets =
            HSC_MIN(HSC_MIN(capacity.lines, max_packets), max_pieces / g.pieces_per_packet + 1);
        if (g.packet_table_bytes > 0)
            capacity.packets =
                HSC_MIN(capacity.packets, max_table_bytes / g.packet_table_bytes + 1);
        capacity.runs =
            HSC_MIN(HSC_MIN(capacity.packets, max_runs), slot_bytes / 4 / g.run_state_bytes + 1);
        if (g.max_warps > 0) /* each run is a tile row */
            capacity.runs =
                HSC_MIN(capacity.runs, hsc_divide_up(capacity.lines, planner.max_packet_lines));
        capacity.bytes = capacity.lines * g.line_words * g.plane_count * 5 / 2 +
                         planner.bound(planner.max_packet_lines, true);
    }

    void add(Load &load, const HscJob &job) const
    {
        load.runs += job.is_key || load.packets == 0 ? 1 : 0;
        load.packets++;
        load.lines += job.lines;
        load.bytes += planner.bytes_of(job);
    }

    void add_at_least(Load &load, const HscJob &job) const
    {
        load = {HSC_MAX(load.lines, job.lines), HSC_MAX(load.packets, 1), job.is_key ? 1U : 0U,
                HSC_MAX(load.bytes, planner.bytes_of(job))};
    }

    bool fits(const Load &load, const Load &more) const
    {
        return load.lines + more.lines <= capacity.lines &&
               load.packets + more.packets <= capacity.packets &&
               load.runs + more.runs <= capacity.runs && load.bytes + more.bytes <= capacity.bytes;
    }

    /* The next in turn that is free. A batch that goes on with a key unit stays on its device. */
    Slot *find_slot(const Bundle &bundle)
    {
        for (size_t i = 1; i <= slots.size(); i++) {
            Slot &slot = *slots[(last_slot + i) % slots.size()];
            if (!slot.is_busy &&
                (bundle.jobs[0]->is_key || slot.device == slots[last_slot]->device)) {
                last_slot = (last_slot + i) % slots.size();
                return &slot;
            }
        }
        return nullptr;
    }

    /* Starts what is full, or with `all` everything. Tells whether the oldest must be waited for.
     */
    bool start_bundles(bool all)
    {
        for (Bundle &bundle : bundles) {
            if (bundle.slot || (!all && &bundle == &bundles.back()))
                continue;
            Slot *previous = slots[last_slot].get();
            bundle.slot = find_slot(bundle);
            if (!bundle.slot)
                return true;
            bundle.slot->is_busy = true;
            if (cudaError_t error = bundle.slot->start(bundle.jobs, previous); error != cudaSuccess)
                return give_up(error);
        }
        return all;
    }

    void finish(Bundle &bundle)
    {
        if (failure.status != HSC_OK)
            return;
        cudaError_t error = bundle.slot->finish(bundle.jobs);
        bundle.slot->is_busy = false;
        bundle.is_finished = error == cudaSuccess || !give_up(error);
    }

    /* The slots go at once, because the jobs' buffers are about to be released. */
    bool give_up(cudaError_t error)
    {
        fail(&failure, "coding", error);
        slots.clear();
        return true;
    }

    Planner planner;
    Load capacity;
    std::vector<std::unique_ptr<Slot>> slots;
    size_t last_slot = 0;
    std::deque<Bundle> bundles;
    Load key_unit;
    Load last_key_unit;
    std::vector<bool> is_broken; /* by tile, until the next key unit */
    HscError failure = {};
};

} // namespace

cudaError_t open_batches(const HscEngineSetup &setup, const Codec &codec, TileRange tiles,
                         const std::vector<int> &devices, std::unique_ptr<Coordinator> &opened)
{
    auto *batches = new Batches(setup, codec, tiles);
    opened.reset(batches);
    return batches->open(setup, devices);
}

} // namespace hsc
