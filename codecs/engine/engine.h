/* Codes the packets of one scene, several at a time, and hands them back in order.
 * Each back end is one of these; the encoder and the decoder know nothing of threads or devices. */
#pragma once

#include "engine/tile.h"
#include "format/packet.h"
#include "interface/back_end.h"
#include "maps/plan.h"

typedef struct {
    HscBuffer encoded;
    HscCursor to_decode;
    HscStatus status;
} __attribute__((aligned(HSC_CACHE_LINE))) HscChunk;

/* One lines packet. */
typedef struct {
    HscLinesHeader header;
    bool is_key;
    HscTarget target;
    HscCursor pieces;    /* of a tile row; see format/tile_rows.h */
    HscBuffer map_block; /* empty without a map */
    HscCursor map;       /* the same, when decoding */
    HscMapHead map_head;
    HscBuffer mapped;       /* the codec's samples, if they have a map */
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
    HscTiling tiling;
    const HscResources *resources;
    HscBackendReport *report; /* outlives the engine, which keeps it current */
    HscPreview preview;
    uint32_t max_job_lines;
    bool has_only_key_jobs; /* so that any two can run at once */
};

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
};

bool hsc_job_init(HscJob *job, uint32_t tiles);
void hsc_job_clear(HscJob *job, uint32_t tiles);
/* Sums up the status of the job's chunks. */
void hsc_job_outcome(const HscJob *job, uint32_t tiles, HscError *outcome);
