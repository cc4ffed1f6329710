/* A slot is a stream on one device, with all the memory for one batch. Nothing is allocated after
 * it is open, so a shortage shows before the first line, while the CPU can still take over. */
#pragma once

#include "planner.cuh"
#include "stream.cuh"

namespace hsc
{

struct Load {
    size_t lines = 0;
    size_t packets = 0;
    size_t runs = 0;
    size_t bytes = 0;
};

class Slot : public Stream
{
  public:
    Slot(Planner &scene, int on_device, HscBackendReport &tally)
        : Stream(on_device), planner(scene), report(tally)
    {
    }

    /* Device memory for each line of a batch, roughly. */
    static size_t bytes_per_line(const Planner &planner);

    cudaError_t open(const Load &capacity);
    /* Queues the upload, the kernels and what can be downloaded at once. If the first job is no
     * key, `previous` is the slot of the batch before, on the same device. */
    cudaError_t start(const std::vector<HscJob *> &jobs, Slot *previous);
    /* Waits, and completes the jobs' chunks. */
    cudaError_t finish(const std::vector<HscJob *> &jobs);

    bool is_busy = false;

  private:
    cudaError_t place_samples(const HscJob &job, Packet &packet);
    cudaError_t transfer_samples(const HscJob &job, const Packet &packet, cudaMemcpyKind way);
    cudaError_t take_state_from(Slot &previous);

    Planner &planner;
    HscBackendReport &report;

    Batch batch = {};
    Mirror<uint8_t> secret;
    Mirror<uint8_t> constants;
    Mirror<uint8_t> tables;
    Mirror<Tile> tiles;
    Mirror<Packet> packets;
    Mirror<Run> runs;
    Mirror<Item> items;
    Mirror<uint32_t> pieces;
    Mirror<uint32_t> chunk_starts;
    Mirror<uint8_t> bytes;
    uint8_t *samples = nullptr;
    uint8_t *workspace = nullptr;
    size_t workspace_bytes = 0;
};

} // namespace hsc
