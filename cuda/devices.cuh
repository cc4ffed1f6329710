/* Which GPUs there are. */
#pragma once

#include <vector>

#include "batch.cuh"

namespace hsc
{

/* The devices that the resources ask for. Empty, with `error` set, if one is missing or too old. */
std::vector<int> find_devices(const HscResources &resources, HscError *error);

/* As in HscBackendFunctions. */
uint64_t find_device_bits(const HscResources *resources, HscError *error);
bool describe_device(unsigned device, char *text, size_t capacity);

/* Memory that every GPU reaches, or nullptr. */
void *allocate_pinned(size_t size);
void free_pinned(void *memory);

/* Returns the status. */
HscStatus fail(HscError *error, const char *doing, cudaError_t failure);

} // namespace hsc
