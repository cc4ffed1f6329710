/* Shares a frame's columns among devices: each has an engine of its own, for a range of tiles.
 * Tiles share no pixels, so no device needs a halo of its neighbour's. */
#include <deque>
#include <utility>

#include "engine.cuh"

namespace hsc
{
namespace
{

class ColumnSplit : public Coordinator
{
  public:
    explicit ColumnSplit(const HscEngineSetup &setup) : Coordinator(setup, setup.tiling.columns)
    {
    }

    cudaError_t open(const HscEngineSetup &setup, const Codec &codec,
                     const std::vector<int> &devices)
    {
        size_t count = HSC_MIN(devices.size(), tile_count);
        for (size_t i = 0; i < count; i++) {
            TileRange tiles = {static_cast<uint32_t>(tile_count * i / count),
                               static_cast<uint32_t>(tile_count * (i + 1) / count)};
            HscTileArea first = hsc_tile_area(&setup.scene->layout, setup.tiling, tiles.first);
            parts.push_back({nullptr, tiles, first, 0});
            HSC_TRY(open_batches(setup, codec, tiles, {devices[i]}, parts.back().engine));
        }
        return add_job() ? cudaSuccess : cudaErrorMemoryAllocation;
    }

    void submit_job() override
    {
        HscJob *job = spare_jobs.back();
        spare_jobs.pop_back();
        queue.push_back({job, {}});
        for (Part &part : parts) {
            HscJob *own = part.engine->vacant_job();
            own->header = job->header;
            own->lines = job->lines;
            own->is_key = job->is_key;
            own->target = job->target;
            own->view = hsc_tile_view(&part.first, job->view);
            for (uint32_t i = part.tiles.first; i < part.tiles.end; i++)
                own->chunks[i - part.tiles.first].to_decode = job->chunks[i].to_decode;
            part.engine->submit_job();
        }
    }

    HscJob *take_job(bool wait, HscError *outcome) override
    {
        wait |= spare_jobs.empty() && !add_job();
        if (wait)
            start_all();
        bool is_done = !queue.empty();
        for (Part &part : parts) {
            while (collect(part, wait && part.done == 0))
                continue;
            is_done &= part.done > 0;
        }
        if (!is_done)
            return nullptr;
        auto [job, failure] = queue.front();
        queue.pop_front();
        for (Part &part : parts)
            part.done--;
        spare_jobs.push_back(job);
        hsc_job_outcome(job, tile_count, outcome);
        if (failure.status != HSC_OK)
            *outcome = failure;
        return job;
    }

    void start_all() override
    {
        for (Part &part : parts)
            part.engine->start_all();
    }

    void drop_jobs(HscJobHandler drop, void *context) override
    {
        for (Part &part : parts)
            part.engine->drop_jobs(nullptr, nullptr);
        for (size_t i = 0; drop && i < queue.size(); i++)
            drop(context, queue[i].first);
    }

  private:
    struct Part {
        std::unique_ptr<Coordinator> engine;
        TileRange tiles;
        HscTileArea first;
        size_t done; /* jobs at the queue's front */
    };

    bool collect(Part &part, bool wait)
    {
        HscError outcome;
        HscJob *own = part.engine->take_job(wait, &outcome);
        if (!own)
            return false;
        auto &[job, failure] = queue[part.done++];
        for (uint32_t i = part.tiles.first; i < part.tiles.end; i++)
            std::swap(job->chunks[i], own->chunks[i - part.tiles.first]);
        if (outcome.status == HSC_ERROR_BACKEND)
            failure = outcome;
        return true;
    }

    std::vector<Part> parts;
    std::deque<std::pair<HscJob *, HscError>> queue;
};

} // namespace

cudaError_t open_column_split(const HscEngineSetup &setup, const Codec &codec,
                              const std::vector<int> &devices, std::unique_ptr<Coordinator> &opened)
{
    auto *split = new ColumnSplit(setup);
    opened.reset(split);
    return split->open(setup, codec, devices);
}

} // namespace hsc
