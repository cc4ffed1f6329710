/* Codes the packets of one scene, several at a time, and hands them back in order.
 * Each back end is one of these; the encoder and the decoder know nothing of threads or devices. */
#pragma once

#include "base/team.h"
#include "engine/tile.h"
#include "format/packet.h"
#include "interface/back_end.h"
#include "maps/restorer.h"

typedef struct {
    HscBuffer encoded;
    HscCursor to_decode;
    HscStatus status;
} __attribute__((aligned(HSC_CACHE_LINE))) HscChunk;

/* One lines packet. */
typedef struct {
    HscLinesHeader header;
    bool is_key;
    bool ends_key_unit; /* as far as an encoder can foresee */
    HscTarget target;
    HscCursor pieces;    /* of a tile row; see format/tile_rows.h */
    HscBuffer map_block; /* empty without a map */
    HscCursor map;       /* the same, when decoding */
    HscMapHead map_head;
    HscBuffer mapped; /* the codec's samples, if they have a map */
    bool is_restored; /* the engine has undone the map already, with this result: */
    HscStatus restoration;
    HscView source;         /* a decoder's, for what the map makes of those */
    HscView view;           /* the codec's samples */
    uint32_t lines;         /* of those */
    HscChunk *chunks;       /* one a tile */
    uint64_t skipped_tiles; /* a bit for each that a decoder may leave out */
    HscBuffer packet;       /* keeps the bytes that to_decode points into */
    HscLines buffer;        /* the whole buffer that the packet's lines are part of */
} HscJob;

struct HscEngineSetup {
    unsigned version; /* of the format */
    const HscCodec *codec;
    const int32_t *parameters; /* NULL for decoding */
    const HscScene *scene;
    const HscScene *source_scene; /* before any map */
    HscTiling tiling;
    const HscResources *resources;
    HscBackendReport *report; /* outlives the engine, which keeps it current */
    HscPreview preview;
    uint32_t max_job_lines;
    /* These two tell backend=auto how wide the work is. */
    uint64_t
        key_unit_lines; /* of the source; 0 if that is unknown, or each packet waits for the last */
    bool is_lossless_encoder;
    bool has_only_key_jobs; /* so that any two can run at once */
};

/* Key units are what a GPU codes side by side, so the host holds this many words of them. */
#define HSC_GPU_WINDOW_WORDS ((size_t)1 << 28)

typedef void (*HscJobHandler)(void *context, const HscJob *job);

struct HscEngine {
    /* The job to fill in and submit next. There is one after take() has given NULL. */
    HscJob *(*vacant)(HscEngine *engine);
    void (*submit)(HscEngine *engine);
    /* The oldest job, if it is done. It waits for that when `wait` is set or no job is vacant.
     * The job stays valid until the next call. `outcome` is DAMAGED if only this job failed. */
    HscJob *(*take)(HscEngine *engine, bool wait, HscError *outcome);
    /* Calls `drop` for each job that was not taken back, once nothing uses it. */
    void (*close)(HscEngine *engine, HscJobHandler drop, void *context);
    const HscBackendFunctions *back_end; /* that opened it */
    HscTeam *idle_threads;               /* the host's, which a GPU leaves to the maps; or NULL */
};

bool hsc_job_init(HscJob *job, uint32_t tiles);
void hsc_job_clear(HscJob *job, uint32_t tiles);
/* Undoes a version 2 map. Jobs of a key unit must come in order. */
HscStatus hsc_job_restore(const HscJob *job, const HscLayout *source, HscRestorer *restorer);
/* Sums up the status of the job's chunks. */
void hsc_job_outcome(const HscJob *job, uint32_t tiles, HscError *outcome);
