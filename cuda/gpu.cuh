/* One device's part in a scene. Its own stream runs the kernels of one batch after another, in
 * memory that they share. Nothing is allocated after it is open, so a shortage shows before the
 * first line, while the CPU can still take over. */
#pragma once

#include <memory>

#include "slot.cuh"

namespace hsc
{

class Gpu : public Stream
{
  public:
    Gpu(const Planner &scene, int number) : Stream(number), planner(scene)
    {
    }
    ~Gpu()
    {
        wait(); /* before the slots' memory goes */
    }

    cudaError_t open(const Capacity &capacity, HscBackendReport &report);
    /* Queues a slot's upload, its kernels and its download. */
    cudaError_t start(Slot &slot, const std::vector<Slice> &slices);

    std::vector<std::unique_ptr<Slot>> slots;
    std::vector<uint32_t> free_states;

  private:
    template <typename Type>
    cudaError_t upload(const Type *values, size_t count, const Type *&copy);

    const Planner &planner;
    uint8_t *workspace = nullptr;
    size_t workspace_bytes = 0;
};

} // namespace hsc
