/* Codes the packets of one scene, several at a time, and hands them back in order.
 * This is the CPU back end; the encoder and the decoder know nothing of tiles' insides or of
 * threads. */
#pragma once

#include "core/packet.h"
#include "core/tile.h"

typedef struct {
    HscBuffer encoded;
    HscCursor to_decode;
    HscStatus status;
} __attribute__((aligned(HSC_CACHE_LINE))) HscChunk;

/* One lines packet. */
typedef struct {
    HscLinesHeader header;
    bool is_key;
    HscView view;
    HscChunk *chunks; /* one a tile */
    HscBuffer packet; /* keeps the bytes that to_decode points into */
    HscLines buffer;  /* the whole buffer that `view` is part of */
} HscJob;

typedef struct HscEngine HscEngine;

/* `parameters` is NULL for decoding. Returns NULL without memory. */
HscEngine *hsc_engine_new(const HscCodec *codec, const int32_t *parameters, const HscScene *scene,
                          HscTiling tiling, const HscResources *resources);
/* Calls `drop` for each job that was not taken back, once no thread uses it. */
void hsc_engine_free(HscEngine *engine, void (*drop)(void *context, const HscJob *job),
                     void *context);

/* The job to fill in and submit next. There is one after hsc_engine_take() has given NULL. */
HscJob *hsc_engine_vacant(HscEngine *engine);
void hsc_engine_submit(HscEngine *engine);
/* The oldest job, if it is done. It waits for that when `wait` is set or no job is vacant.
 * The job stays valid until it is filled in again. */
HscJob *hsc_engine_take(HscEngine *engine, bool wait, HscStatus *status);
