/* A slot is a stream that takes one batch to a device and back, with the memory for that. */
#pragma once

#include "capacity.cuh"
#include "stream.cuh"

namespace hsc
{

/* The packets of one run. */
struct Slice {
    std::vector<PacketPlan *> plans;
    uint32_t state;
    bool starts_key_unit;
};

class Slot : public Stream
{
  public:
    /* `shared` has the arrays that are the device's, not the slot's. */
    Slot(const Planner &scene, const Batch &shared, int on_device, HscBackendReport &tally)
        : Stream(on_device), batch(shared), planner(scene), report(tally)
    {
    }

    cudaError_t open(const Capacity &capacity);
    /* These two only queue. */
    cudaError_t upload(const std::vector<Slice> &slices);
    cudaError_t download();
    /* Whether finish() would not wait for the kernels. */
    bool is_done() const;
    /* Waits, and completes the jobs. */
    cudaError_t finish();

    bool is_busy() const
    {
        return !plans.empty();
    }

    Batch batch;
    std::vector<PacketPlan *> plans;

  private:
    cudaError_t add_packet(PacketPlan &plan, Load &load);
    cudaError_t transfer_samples(size_t index, cudaMemcpyKind way);

    const Planner &planner;
    HscBackendReport &report;
    bool shares_memory = false;
    std::vector<bool> is_pinned; /* each plan's samples */

    Mirror<uint8_t> tables;
    Mirror<Packet> packets;
    Mirror<Run> runs;
    Mirror<Item> items;
    Mirror<uint32_t> pieces;
    Mirror<uint32_t> chunk_starts;
    Mirror<uint8_t> bytes;
    uint8_t *samples = nullptr;
};

} // namespace hsc
