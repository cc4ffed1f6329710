/* An HscEngine as a class, which owns its jobs. */
#pragma once

#include <deque>
#include <memory>

#include "planner.cuh"

namespace hsc
{

class Coordinator : public HscEngine
{
  public:
    Coordinator(const HscEngineSetup &setup, uint32_t tiles);
    virtual ~Coordinator();
    Coordinator(const Coordinator &) = delete;
    Coordinator &operator=(const Coordinator &) = delete;

    HscJob *vacant_job() const
    {
        return spare_jobs.back();
    }

    virtual void submit_job() = 0;
    virtual HscJob *take_job(bool wait, HscError *outcome) = 0;
    /* Starts all that was submitted, as far as it can without waiting. */
    virtual void start_all() = 0;
    virtual void drop_jobs(HscJobHandler drop, void *context) = 0;

  protected:
    bool add_job();

    const uint32_t tile_count;
    std::vector<HscJob *> spare_jobs;

  private:
    std::deque<HscJob> all_jobs;
};

cudaError_t open_batches(const HscEngineSetup &setup, const Codec &codec, TileRange tiles,
                         const std::vector<int> &devices, std::unique_ptr<Coordinator> &opened);
cudaError_t open_column_split(const HscEngineSetup &setup, const Codec &codec,
                              const std::vector<int> &devices,
                              std::unique_ptr<Coordinator> &opened);

} // namespace hsc
