/* The CPU back end: tiles on a pool of threads. */
#include "engine/engine.h"

#include <stdlib.h>

#include "base/scheduler.h"

/* Jobs in flight let workers go on while the caller reads and writes. More than this many bytes
 * of samples would only push each other out of the cache. */
#define BYTES_IN_FLIGHT (4 << 20)

#define MAX_JOBS 16

typedef struct {
    HscEngine base;
    HscScheduler *scheduler;
    bool is_encoder;
    bool is_threaded;
    size_t line_bytes;
    uint32_t tile_count;
    /* Where jobs share no state, a tile has this many copies, which take them in turn. */
    uint32_t ways;
    HscPreview preview;
    HscTile *tiles[HSC_MAX_TILES];
    HscWorkspace workspaces[HSC_MAX_TILES + 1];
    HscJob jobs[MAX_JOBS];
    HscJob *queue[MAX_JOBS];  /* by job number */
    HscJob *vacant[MAX_JOBS]; /* a stack, so that buffers are reused while they are cached */
    uint64_t submitted;
    uint64_t taken;
    size_t bytes_in_flight;
} Engine;

static void run_tile(void *context, uint64_t number, uint32_t index, unsigned thread)
{
    Engine *engine = context;
    if (number % engine->ways != index / engine->tile_count)
        return;
    const HscJob *job = engine->queue[number % MAX_JOBS];
    HscChunk *chunk = &job->chunks[index % engine->tile_count];
    chunk->status = HSC_OK;
    if (job->skipped_tiles >> index % engine->tile_count & 1)
        return;
    HscTileWork work = {job->view,   job->lines,      job->header.max_error,      job->is_key,
                        job->target, engine->preview, &engine->workspaces[thread]};
    chunk->encoded.size = 0;
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    chunk->status = engine->is_encoder
                        ? hsc_tile_encode(engine->tiles[index], &work, &chunk->encoded)
                        : hsc_tile_decode(engine->tiles[index], &work, chunk->to_decode);
    hsc_floats_leave(&mode);
}

static void close_engine(HscEngine *base, HscJobHandler drop, void *context)
{
    Engine *engine = (Engine *)base;
    hsc_scheduler_free(engine->scheduler);
    for (uint64_t number = engine->taken; drop && number < engine->submitted; number++)
        drop(context, engine->queue[number % MAX_JOBS]);
    for (size_t i = 0; i < MAX_JOBS; i++)
        hsc_job_clear(&engine->jobs[i], engine->tile_count);
    for (uint32_t i = 0; i < engine->tile_count * engine->ways; i++)
        hsc_tile_free(engine->tiles[i]);
    for (size_t i = 0; i < HSC_COUNT(engine->workspaces); i++)
        hsc_workspace_clear(&engine->workspaces[i]);
    free(engine);
}

static HscJob *vacant(HscEngine *base)
{
    Engine *engine = (Engine *)base;
    return engine->vacant[MAX_JOBS - 1 - (engine->submitted - engine->taken)];
}

static void submit(HscEngine *base)
{
    Engine *engine = (Engine *)base;
    HscJob *job = vacant(base);
    engine->queue[engine->submitted++ % MAX_JOBS] = job;
    engine->bytes_in_flight += job->lines * engine->line_bytes;
    hsc_scheduler_submit(engine->scheduler);
}

static bool is_full(const Engine *engine)
{
    uint64_t jobs = engine->submitted - engine->taken;
    return !engine->is_threaded || jobs == MAX_JOBS ||
           (jobs > engine->ways && engine->bytes_in_flight >= BYTES_IN_FLIGHT);
}

static HscJob *take(HscEngine *base, bool wait, HscError *outcome)
{
    Engine *engine = (Engine *)base;
    if (engine->taken == engine->submitted)
        return NULL;
    if (wait || is_full(engine))
        hsc_scheduler_wait(engine->scheduler, engine->taken);
    else if (!hsc_scheduler_is_done(engine->scheduler, engine->taken))
        return NULL;

    HscJob *job = engine->queue[engine->taken++ % MAX_JOBS];
    engine->vacant[MAX_JOBS - 1 - (engine->submitted - engine->taken)] = job;
    engine->bytes_in_flight -= job->lines * engine->line_bytes;
    hsc_job_outcome(job, engine->tile_count, outcome);
    return job;
}

static HscEngine *open_engine(const HscEngineSetup *setup, HscError *error)
{
    Engine *engine = calloc(1, sizeof *engine);
    if (!engine) {
        hsc_fail_memory(error);
        return NULL;
    }
    uint32_t tiles = hsc_tile_count(setup->tiling);
    unsigned threads = hsc_thread_count(setup->resources);
    engine->base = (HscEngine){vacant, submit, take, close_engine, NULL, NULL};
    engine->is_encoder = setup->parameters != NULL;
    engine->is_threaded = threads > 1;
    engine->line_bytes = hsc_line_bytes(&setup->scene->layout);
    engine->tile_count = tiles;
    engine->ways =
        setup->has_only_key_jobs
            ? HSC_MIN(HSC_MIN(hsc_divide_up(threads, tiles), HSC_MAX_TILES / tiles), MAX_JOBS - 1)
            : 1;
    engine->preview = setup->preview;
    uint32_t chains = tiles * engine->ways;
    bool complete = true;
    for (uint32_t i = 0; i < chains; i++) {
        engine->tiles[i] = hsc_tile_new(setup, i % tiles);
        complete &= engine->tiles[i] != NULL;
    }
    for (size_t i = 0; i < MAX_JOBS; i++) {
        engine->vacant[i] = &engine->jobs[i];
        complete &= hsc_job_init(&engine->jobs[i], tiles);
    }
    engine->scheduler = complete ? hsc_scheduler_new(threads, chains, run_tile, engine) : NULL;
    if (engine->scheduler)
        return &engine->base;
    close_engine(&engine->base, NULL, NULL);
    hsc_fail_memory(error);
    return NULL;
}

const HscBackendFunctions hsc_cpu_back_end = {.id = HSC_BACKEND_CPU,
                                              .open_engine = open_engine,
                                              .allocate = hsc_alloc_large,
                                              .release = free};
