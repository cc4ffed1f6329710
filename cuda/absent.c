/* Stands in for the CUDA back end in a build without it. */
#include <stdlib.h>

#include "interface/back_end.h"

#define REASON "this libhsc was built without CUDA"

static HscEngine *open_engine(const HscEngineSetup *setup, HscError *error)
{
    (void)setup;
    hsc_fail(error, HSC_ERROR_BACKEND, REASON);
    return NULL;
}

static void *allocate(size_t size)
{
    (void)size;
    return NULL;
}

static uint64_t find_devices(const HscResources *resources, HscError *error)
{
    (void)resources;
    hsc_fail(error, HSC_ERROR_BACKEND, REASON);
    return 0;
}

static void *open_bare_predictor(const void *image, const HscResources *resources, HscError *error)
{
    (void)image;
    (void)resources;
    hsc_fail(error, HSC_ERROR_BACKEND, REASON);
    return NULL;
}

const HscBackendFunctions hsc_cuda_back_end = {
    HSC_BACKEND_CUDA, open_engine, allocate, free, find_devices, NULL, open_bare_predictor};
