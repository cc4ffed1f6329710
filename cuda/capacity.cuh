/* How much a GPU is given at once. */
#pragma once

#include "planner.cuh"

namespace hsc
{

struct Load {
    size_t lines = 0;
    size_t packets = 0;
    size_t bytes = 0;
};

struct Capacity {
    Load batch;
    size_t run_lines; /* of one key unit in a batch, unless a packet has more */
    size_t states;    /* key units that can be under way */
    size_t slots;
    Load window; /* what the host holds before it waits, for each GPU */
};

Capacity choose_capacity(const Planner &planner, const HscEngineSetup &setup, size_t free_bytes);

} // namespace hsc
