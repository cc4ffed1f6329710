/* What a codec implements to write and read its standard's own stream, without packets. The public
 * encoder and decoder pass their calls on to it. */
#pragma once

#include "interface/codec.h"
#include "interface/delivery.h"

/* An encoder's way to its user. */
typedef struct {
    void *context;
    HscStatus (*output)(void *context, HscBuffer *bytes, HscOutput facts); /* takes them over */
    HscError *error; /* once it is set, only close_encoder() is called */
    HscBackendReport *report;
} HscBareSink;

struct HscBareCodec {
    /* The two open functions return NULL without memory. */
    void *(*open_encoder)(const HscBareSink *sink);
    void (*begin_scene)(void *encoder, const HscEncoderSettings *settings, const HscScene *scene);
    void (*add_lines)(void *encoder, const HscLines *lines);
    void (*end_scene)(void *encoder);
    void (*close_encoder)(void *encoder);

    /* Whether a stream may start like this, and else why not. */
    bool (*may_start)(HscBytes start, HscError *reason);
    void *(*open_decoder)(const HscDecoderSettings *settings, HscDelivery *delivery,
                          HscBackendReport *report);
    void (*feed)(void *decoder, HscBytes bytes, bool at_end);
    void (*close_decoder)(void *decoder);
};

static inline uint64_t hsc_memory_limit(const HscBareSettings *settings)
{
    return settings->memory_limit > 0 ? settings->memory_limit : HSC_PRESET_MEMORY_LIMIT;
}
