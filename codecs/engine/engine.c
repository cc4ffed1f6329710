#include "engine/engine.h"

#include <stdlib.h>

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

HscStatus hsc_job_restore(const HscJob *job, const HscLayout *source, HscRestorer *restorer)
{
    HscCube cube = {*source, job->source, job->header.line_count, 0};
    return hsc_restore(restorer, &(HscMappedPacket){job->map, job->header.first_line, job->is_key,
                                                    job->view, cube});
}
