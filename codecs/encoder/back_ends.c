#include "encoder/back_ends.h"

#include "encoder/self_test.h"

static const HscBackendFunctions *const back_ends[] = {
    [HSC_BACKEND_CPU] = &hsc_cpu_back_end,
    [HSC_BACKEND_CUDA] = &hsc_cuda_back_end,
};

static HscEngine *open_engine(HscBackend id, const HscEngineSetup *setup, HscError *error)
{
    HscEngine *engine = back_ends[id]->open_engine(setup, error);
    if (engine)
        engine->back_end = back_ends[id];
    setup->report->backend = engine ? id : HSC_BACKEND_CPU;
    return engine;
}

HscEngine *hsc_engine_open(const HscEngineSetup *setup, bool suits_a_gpu, HscError *error)
{
    HscBackend wanted =
        hsc_preview_is_set(&setup->preview) ? HSC_BACKEND_CPU : setup->resources->backend;
    if (wanted == HSC_BACKEND_CPU || wanted == HSC_BACKEND_CUDA)
        return open_engine(wanted, setup, error);
    HscEngine *engine = suits_a_gpu && hsc_gpus_pass_self_test(setup->resources, NULL)
                            ? open_engine(HSC_BACKEND_CUDA, setup, NULL)
                            : NULL;
    return engine ? engine : open_engine(HSC_BACKEND_CPU, setup, error);
}

HscBareBackends hsc_bare_back_ends(HscBackendReport *report)
{
    return (HscBareBackends){back_ends[HSC_BACKEND_CUDA], report};
}

bool hsc_cuda_is_usable(const HscResources *resources)
{
    return resources->backend != HSC_BACKEND_CPU &&
           back_ends[HSC_BACKEND_CUDA]->find_devices(resources, NULL) != 0;
}

void *hsc_pinned_alloc(size_t size)
{
    return back_ends[HSC_BACKEND_CUDA]->allocate(size);
}

void hsc_pinned_free(void *memory)
{
    back_ends[HSC_BACKEND_CUDA]->release(memory);
}
