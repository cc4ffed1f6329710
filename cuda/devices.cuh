/* Which GPUs there are. */
#pragma once

#include <vector>

#include "batch.cuh"

namespace hsc
{

/* The devices that the resources ask for. Empty, with `error` set, if one is missing. */
std::vector<int> find_devices(const HscResources &resources, HscError *error);

/* Returns the status. */
HscStatus fail(HscError *error, const char *doing, cudaError_t failure);

} // namespace hsc
