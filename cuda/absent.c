/* Stands in for the CUDA back end in a build without it. */
#include "core/engine.h"

HscEngine *hsc_cuda_engine_open(const HscEngineSetup *setup, HscError *error)
{
    (void)setup;
    hsc_fail(error, HSC_ERROR_BACKEND, "this libhsc was built without CUDA");
    return NULL;
}

bool hsc_cuda_is_usable(const HscResources *resources)
{
    (void)resources;
    return false;
}

void *hsc_pinned_alloc(size_t size)
{
    (void)size;
    return NULL;
}

void hsc_pinned_free(void *memory)
{
    (void)memory;
}
