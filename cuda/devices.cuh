/* Which GPUs there are. */
#pragma once

#include <vector>

#include "batch.cuh"

namespace hsc
{

/* The devices that the resources ask for. Empty, with `error` set, if one is missing. */
std::vector<int> find_devices(const HscResources &resources, HscError *error);

bool has_devices(const HscResources *resources);

/* Memory that every GPU reaches, or nullptr. */
void *allocate_pinned(size_t size);
void free_pinned(void *memory);

/* Returns the status. */
HscStatus fail(HscError *error, const char *doing, cudaError_t failure);

} // namespace hsc
