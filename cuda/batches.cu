/* Gathers packets into batches, and hands them back in order.
 *
 * Key units take turns among the GPUs. A batch has the next few lines of each unit that waits for
 * its GPU, so it is short, and the wider the further the GPU lags behind the host. */
#include <algorithm>
#include <list>
#include <utility>

#include "engine.cuh"
#include "gpu.cuh"

namespace hsc
{
namespace
{

struct KeyUnit {
    Gpu *gpu;
    std::deque<PacketPlan *> waiting;
    bool has_state = false;
    uint32_t state = 0;
    /* Its part of the batch that is being chosen: */
    Load chosen = {};
    uint64_t effort = 0;
};

class Batches : public Coordinator
{
  public:
    Batches(const HscEngineSetup &setup, const Codec &codec, TileRange tiles)
        : Coordinator(setup, tiles.end - tiles.first), planner(setup, codec, tiles),
          source_scene(setup.version >= 2 ? setup.source_scene : nullptr), is_broken(tile_count)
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
        capacity = choose_capacity(planner, setup, free_bytes);
        for (int device : devices) {
            gpus.push_back(std::make_unique<Gpu>(planner, device));
            HSC_TRY(gpus.back()->open(capacity, *setup.report));
        }
        return add_job() ? cudaSuccess : cudaErrorMemoryAllocation;
    }

    void submit_job() override
    {
        HscJob *job = spare_jobs.back();
        spare_jobs.pop_back();
        plans.push_back(planner.plan(*job));
        job->is_restored = false;
        held_lines += job->lines;
        if (failure.status != HSC_OK)
            return;
        if (job->is_key || units.empty()) {
            units.push_back({gpus[unit_count++ % gpus.size()].get(), {}});
            release_states();
        }
        if (job->is_key)
            restorer.reset(source_scene && job->map.size > 0 ? hsc_restorer_new(source_scene, false)
                                                             : nullptr,
                           hsc_restorer_free);
        plans.back().restorer = restorer;
        units.back().waiting.push_back(&plans.back());
    }

    HscJob *take_job(bool wait, HscError *outcome) override
    {
        wait |= spare_jobs.empty() && !add_job();
        if (plans.empty())
            return nullptr;
        wait |= held_lines > capacity.window.lines * gpus.size() ||
                plans.size() > capacity.window.packets;
        if (failure.status == HSC_OK)
            check(advance(wait && !plans.front().is_finished));
        bool is_finished = plans.front().is_finished;
        if (!is_finished && failure.status == HSC_OK)
            return nullptr;
        HscJob *job = plans.front().job;
        plans.pop_front();
        held_lines -= job->lines;
        spare_jobs.push_back(job);
        for (size_t i = 0; i < is_broken.size(); i++) {
            if (is_broken[i] && !job->is_key)
                job->chunks[i].status = HSC_ERROR_DAMAGED;
            is_broken[i] = job->chunks[i].status != HSC_OK;
        }
        hsc_job_outcome(job, planner.tiles.size(), outcome);
        if (!is_finished)
            *outcome = failure;
        return job;
    }

    void start_all() override
    {
        if (failure.status == HSC_OK)
            check(start_batches(true));
    }

    void drop_jobs(HscJobHandler drop, void *context) override
    {
        gpus.clear(); /* waits for them */
        for (size_t i = 0; drop && i < plans.size(); i++)
            drop(context, plans[i].job);
    }

  private:
    /* With `wait`, until the oldest job is finished. */
    cudaError_t advance(bool wait)
    {
        while (!under_way.empty() && under_way.front()->is_done())
            HSC_TRY(finish_batch());
        HSC_TRY(start_batches(wait));
        while (wait && !plans.front().is_finished) {
            HSC_TRY(finish_batch());
            HSC_TRY(start_batches(true));
        }
        return cudaSuccess;
    }

    cudaError_t finish_batch()
    {
        Slot *slot = under_way.front();
        under_way.pop_front();
        std::vector<PacketPlan *> finished = slot->plans;
        HSC_TRY(slot->finish());
        undo_maps(finished);
        return cudaSuccess;
    }

    /* A batch's key units are side by side on the host too. */
    void undo_maps(const std::vector<PacketPlan *> &finished)
    {
        struct Work {
            const std::vector<PacketPlan *> &plans;
            const HscScene *scene;
            uint32_t tiles;
        } work = {finished, source_scene, tile_count};
        bool is_wide = finished.front()->restorer != finished.back()->restorer;
        auto share = [](void *context, unsigned part, unsigned parts) {
            const auto &[plans, scene, tiles] = *static_cast<Work *>(context);
            for (size_t i = 0, unit = 0; i < plans.size(); i++) {
                HscJob &job = *plans[i]->job;
                unit += i > 0 && plans[i]->restorer != plans[i - 1]->restorer ? 1 : 0;
                if (unit % parts != part || !plans[i]->restorer || job.map.size == 0)
                    continue;
                HscError outcome;
                hsc_job_outcome(&job, tiles, &outcome);
                if (outcome.status != HSC_OK) /* its map may not even fit its memory */
                    continue;
                job.restoration = hsc_job_restore(&job, &scene->layout, plans[i]->restorer.get());
                job.is_restored = true;
            }
        };
        hsc_team_run(idle_threads, is_wide ? hsc_team_parts(idle_threads, SIZE_MAX) : 1, share,
                     &work);
    }

    /* A narrow batch takes as long as a wide one. So unless all must start, it goes only to a GPU
     * that would be idle. */
    cudaError_t start_batches(bool all)
    {
        for (const auto &gpu : gpus) {
            bool is_idle = std::none_of(gpu->slots.begin(), gpu->slots.end(),
                                        [](const auto &slot) { return slot->is_busy(); });
            for (const auto &slot : gpu->slots) {
                if (slot->is_busy())
                    continue;
                Choice choice = choose_packets(*gpu);
                if (choice.load.packets == 0 ||
                    !(all || choice.is_full || (is_idle && choice.has_full_run)))
                    break;
                under_way.push_back(slot.get());
                HSC_TRY(gpu->start(*slot, take_chosen(*gpu)));
                is_idle = false;
            }
        }
        return cudaSuccess;
    }

    struct Choice {
        Load load;
        bool is_full = false;
        bool has_full_run = false;
    };

    /* The units give a packet each in turn, the oldest first. */
    Choice choose_packets(const Gpu &gpu)
    {
        Choice choice;
        std::vector<KeyUnit *> givers;
        size_t free_states = gpu.free_states.size();
        for (KeyUnit &unit : units) {
            unit.chosen = {};
            unit.effort = 0;
            if (choice.is_full || unit.gpu != &gpu || unit.waiting.empty())
                continue;
            if (!unit.has_state && free_states == 0) {
                choice.is_full = true;
                continue;
            }
            free_states -= unit.has_state ? 0 : 1;
            givers.push_back(&unit);
        }
        while (!givers.empty()) {
            auto stops = [&](KeyUnit *unit) { return !give_packet(*unit, choice); };
            givers.erase(std::remove_if(givers.begin(), givers.end(), stops), givers.end());
        }
        return choice;
    }

    bool give_packet(KeyUnit &unit, Choice &choice) const
    {
        if (unit.chosen.packets == unit.waiting.size())
            return false;
        const PacketPlan &plan = *unit.waiting[unit.chosen.packets];
        Load load = {choice.load.lines + plan.job->lines, choice.load.packets + 1,
                     choice.load.bytes + plan.bytes};
        if (unit.chosen.packets > 0 &&
            (unit.chosen.lines + plan.job->lines > capacity.run_lines ||
             unit.effort + plan.likely_effort > planner.codec.max_run_effort)) {
            choice.has_full_run = true;
            return false;
        }
        if (load.lines > capacity.batch.lines || load.packets > capacity.batch.packets ||
            load.bytes > capacity.batch.bytes) {
            choice.is_full = true;
            return false;
        }
        choice.load = load;
        unit.chosen.packets++;
        unit.chosen.lines += plan.job->lines;
        unit.effort += plan.likely_effort;
        return true;
    }

    std::vector<Slice> take_chosen(Gpu &gpu)
    {
        std::vector<Slice> slices;
        for (KeyUnit &unit : units) {
            auto end = unit.waiting.begin() + static_cast<ptrdiff_t>(unit.chosen.packets);
            if (std::exchange(unit.chosen, {}).packets == 0)
                continue;
            bool starts = !std::exchange(unit.has_state, true);
            if (starts) {
                unit.state = gpu.free_states.back();
                gpu.free_states.pop_back();
            }
            slices.push_back({{unit.waiting.begin(), end}, unit.state, starts});
            unit.waiting.erase(unit.waiting.begin(), end);
        }
        release_states();
        return slices;
    }

    /* A GPU codes its batches in order, so a state is free once its unit's last is queued. */
    void release_states()
    {
        units.remove_if([&](const KeyUnit &unit) {
            bool is_over = unit.waiting.empty() && &unit != &units.back();
            if (is_over)
                unit.gpu->free_states.push_back(unit.state);
            return is_over;
        });
    }

    /* After a failure the GPUs go at once, because the jobs' buffers are about to be released. */
    void check(cudaError_t outcome)
    {
        if (outcome == cudaSuccess)
            return;
        fail(&failure, "coding", outcome);
        gpus.clear();
    }

    Planner planner;
    const HscScene *source_scene;
    std::shared_ptr<HscRestorer> restorer;
    Capacity capacity = {};
    std::vector<std::unique_ptr<Gpu>> gpus;
    std::deque<PacketPlan> plans; /* of the jobs that were not taken back */
    size_t held_lines = 0;
    std::list<KeyUnit> units;
    size_t unit_count = 0;
    std::deque<Slot *> under_way;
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
