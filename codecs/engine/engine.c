#include "engine/engine.h"

#include <stdlib.h>

HscEngine *hsc_engine_open(const HscEngineSetup *setup, HscError *error)
{
    bool is_preview = setup->codec->set_target && hsc_preview_is_set(&setup->preview);
    HscBackend wanted = is_preview ? HSC_BACKEND_CPU : setup->resources->backend;
    HscEngine *engine = NULL;
    if (wanted != HSC_BACKEND_CPU)
        engine = hsc_cuda_engine_open(setup, wanted == HSC_BACKEND_CUDA ? error : NULL);
    setup->report->backend = engine ? HSC_BACKEND_CUDA : HSC_BACKEND_CPU;
    return engine || wanted == HSC_BACKEND_CUDA ? engine : hsc_cpu_engine_open(setup, error);
}

bool hsc_job_init(HscJob *job, uint32_t tiles)
{
    *job = (HscJob){.chunks = hsc_alloc_aligned(tiles * sizeof(HscChunk))};
    return job->chunks != NULL;
}

void hsc_job_clear(HscJob *job, uint32_t tiles)
{
    for (uint32_t tile = 0; job->chunks && tile < tiles; tile++)
        hsc_buffer_free(&job->chunks[tile].encoded);
    free(job->chunks);
    hsc_buffer_free(&job->packet);
    hsc_buffer_free(&job->map_block);
    hsc_buffer_free(&job->mapped);
}

void hsc_job_outcome(const HscJob *job, uint32_t tiles, HscError *outcome)
{
    outcome->status = HSC_OK;
    for (uint32_t tile = 0; tile < tiles && outcome->status != HSC_ERROR_MEMORY; tile++) {
        if (job->chunks[tile].status == HSC_ERROR_MEMORY)
            hsc_fail_memory(outcome);
        else if (job->chunks[tile].status != HSC_OK)
            hsc_fail(outcome, HSC_ERROR_DAMAGED, "the decoded samples do not match their checksum");
    }
}
