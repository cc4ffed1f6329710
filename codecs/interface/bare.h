/* What a codec implements to write and read its standard's own stream, without packets. The public
 * encoder and decoder pass their calls on to it. */
#pragma once

#include "interface/back_end.h"
#include "interface/codec.h"
#include "interface/stream_decoder.h"

typedef struct {
    const HscBackendFunctions *gpu; /* if the resources ask for it */
    HscBackendReport *report;       /* tells the user which one took the work */
} HscBareBackends;

/* An encoder's way to its user. */
typedef struct {
    void *context;
    HscStatus (*output)(void *context, HscBuffer *bytes, HscOutput facts); /* takes them over */
    HscError *error; /* once it is set, only close_encoder() is called */
    HscBareBackends back_ends;
} HscBareSink;

/* The two open functions return NULL without memory. */
typedef struct {
    void *(*open_encoder)(const HscBareSink *sink);
    void (*begin_scene)(void *encoder, const HscEncoderSettings *settings, const HscScene *scene);
    void (*add_lines)(void *encoder, const HscLines *lines);
    void (*end_scene)(void *encoder);
    void (*close_encoder)(void *encoder);

    /* Whether a stream may start like this, and else why not. */
    bool (*may_start)(HscBytes start, HscError *reason);
    HscStreamDecoder *(*open_decoder)(const HscDecoderSettings *settings, HscDelivery *delivery,
                                      HscBareBackends back_ends);
} HscBareCodec;

static inline uint64_t hsc_memory_limit(const HscBareSettings *settings)
{
    return settings->memory_limit > 0 ? settings->memory_limit : HSC_PRESET_MEMORY_LIMIT;
}
