/* Stands in for the CUDA back end in a build without it. */
#include "ccsds123/bare/line.h"
#include "engine/engine.h"

#define REASON "this libhsc was built without CUDA"

HscEngine *hsc_cuda_engine_open(const HscEngineSetup *setup, HscError *error)
{
    (void)setup;
    hsc_fail(error, HSC_ERROR_BACKEND, REASON);
    return NULL;
}

CcsdsLinePredictor *ccsds_cuda_line_predictor(const CcsdsImage *image,
                                              const HscResources *resources, HscError *error)
{
    (void)image;
    (void)resources;
    hsc_fail(error, HSC_ERROR_BACKEND, REASON);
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
