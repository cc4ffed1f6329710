#include "core/engine.h"

#include <stdlib.h>

#include "core/scheduler.h"

/* Jobs in flight let workers go on while the caller reads and writes. More than this many bytes
 * of samples would only push each other out of the cache. */
#define BYTES_IN_FLIGHT (4 << 20)
#define LEAST_JOBS_IN_FLIGHT 2
#define MAX_JOBS 16

struct HscEngine {
    HscScheduler *scheduler;
    bool is_encoder;
    bool is_threaded;
    size_t line_bytes;
    uint32_t tile_count;
    HscTile *tiles[HSC_MAX_TILES];
    HscJob jobs[MAX_JOBS];
    HscJob *queue[MAX_JOBS];  /* by job number */
    HscJob *vacant[MAX_JOBS]; /* a stack, so that buffers are reused while they are cached */
    uint64_t submitted;
    uint64_t taken;
    size_t bytes_in_flight;
};

static void run_tile(void *context, uint64_t number, uint32_t index)
{
    HscEngine *engine = context;
    const HscJob *job = engine->queue[number % MAX_JOBS];
    HscChunk *chunk = &job->chunks[index];
    HscTileWork work = {job->view, job->header.line_count, job->header.max_error, job->is_key};
    chunk->encoded.size = 0;
    chunk->status = engine->is_encoder
                        ? hsc_tile_encode(engine->tiles[index], &work, &chunk->encoded)
                        : hsc_tile_decode(engine->tiles[index], &work, chunk->to_decode);
}

HscEngine *hsc_engine_new(const HscCodec *codec, const int32_t *parameters, const HscScene *scene,
                          HscTiling tiling, const HscResources *resources)
{
    HscEngine *engine = calloc(1, sizeof *engine);
    if (!engine)
        return NULL;
    uint32_t tiles = hsc_tile_count(tiling);
    unsigned threads = hsc_thread_count(resources);
    engine->is_encoder = parameters != NULL;
    engine->is_threaded = threads > 1;
    engine->line_bytes = hsc_line_bytes(&scene->layout);
    engine->tile_count = tiles;
    bool complete = true;
    for (uint32_t i = 0; i < tiles; i++) {
        engine->tiles[i] = hsc_tile_new(codec, parameters, scene, tiling, i);
        complete &= engine->tiles[i] != NULL;
    }
    for (size_t i = 0; i < MAX_JOBS; i++) {
        engine->vacant[i] = &engine->jobs[i];
        engine->jobs[i].chunks = hsc_alloc_aligned(tiles * sizeof(HscChunk));
        complete &= engine->jobs[i].chunks != NULL;
    }
    engine->scheduler = complete ? hsc_scheduler_new(threads, tiles, run_tile, engine) : NULL;
    if (!engine->scheduler) {
        hsc_engine_free(engine, NULL, NULL);
        return NULL;
    }
    return engine;
}

void hsc_engine_free(HscEngine *engine, void (*drop)(void *context, const HscJob *job),
                     void *context)
{
    if (!engine)
        return;
    hsc_scheduler_free(engine->scheduler);
    for (uint64_t number = engine->taken; drop && number < engine->submitted; number++)
        drop(context, engine->queue[number % MAX_JOBS]);
    for (size_t i = 0; i < MAX_JOBS; i++) {
        HscJob *job = &engine->jobs[i];
        for (uint32_t tile = 0; job->chunks && tile < engine->tile_count; tile++)
            hsc_buffer_free(&job->chunks[tile].encoded);
        free(job->chunks);
        hsc_buffer_free(&job->packet);
    }
    for (uint32_t i = 0; i < engine->tile_count; i++)
        hsc_tile_free(engine->tiles[i]);
    free(engine);
}

HscJob *hsc_engine_vacant(HscEngine *engine)
{
    return engine->vacant[MAX_JOBS - 1 - (engine->submitted - engine->taken)];
}

void hsc_engine_submit(HscEngine *engine)
{
    HscJob *job = hsc_engine_vacant(engine);
    engine->queue[engine->submitted++ % MAX_JOBS] = job;
    engine->bytes_in_flight += job->header.line_count * engine->line_bytes;
    hsc_scheduler_submit(engine->scheduler);
}

static bool is_full(const HscEngine *engine)
{
    uint64_t jobs = engine->submitted - engine->taken;
    return !engine->is_threaded || jobs == MAX_JOBS ||
           (jobs >= LEAST_JOBS_IN_FLIGHT && engine->bytes_in_flight >= BYTES_IN_FLIGHT);
}

HscJob *hsc_engine_take(HscEngine *engine, bool wait, HscStatus *status)
{
    if (engine->taken == engine->submitted)
        return NULL;
    if (wait || is_full(engine))
        hsc_scheduler_wait(engine->scheduler, engine->taken);
    else if (!hsc_scheduler_is_done(engine->scheduler, engine->taken))
        return NULL;

    HscJob *job = engine->queue[engine->taken++ % MAX_JOBS];
    engine->vacant[MAX_JOBS - 1 - (engine->submitted - engine->taken)] = job;
    engine->bytes_in_flight -= job->header.line_count * engine->line_bytes;
    *status = HSC_OK;
    for (uint32_t i = 0; i < engine->tile_count && *status != HSC_ERROR_MEMORY; i++) {
        if (job->chunks[i].status != HSC_OK)
            *status = job->chunks[i].status;
    }
    return job;
}
