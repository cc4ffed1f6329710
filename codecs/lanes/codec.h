/* The functions of an HscCodec, for any lane model. */
#pragma once

#include "interface/codec.h"
#include "lanes/model.h"

/* A model's code for one instruction set. lanes/functions.h makes one. */
typedef struct {
    /* Returns the start of the words that it wrote before `end`. */
    uint8_t *(*encode)(const LaneWork *work, RangeCoder *coder, uint8_t *end);
    bool (*decode)(const LaneWork *work, RangeCoder *coder);
} LaneFunctions;

typedef struct {
    HscCodec codec; /* first, so that a pointer to it is a pointer to this */
    LaneNeeds (*needs)(const HscShape *shape, const uint8_t *settings);
    const LaneFunctions *(*functions)(const uint8_t *settings, HscIsa isa);
} LaneCodec;

#define LANE_CODEC_FUNCTIONS                                                                       \
    .reset = lane_codec_reset, .encode = lane_codec_encode, .decode = lane_codec_decode,           \
    .close = lane_codec_close

void *lane_codec_open(const LaneCodec *codec, const HscShape *shape, const int32_t *parameters,
                      HscIsa isa);
void lane_codec_reset(void *opened);
HscStatus lane_codec_encode(void *opened, const HscWordPlane *plane, uint32_t max_error,
                            const HscWordPlane *restored, HscBuffer *out);
HscStatus lane_codec_decode(void *opened, HscCursor in, uint32_t max_error,
                            const HscWordPlane *plane);
void lane_codec_close(void *opened);

const uint8_t *lane_codec_settings(const void *opened);
/* Takes a coded plane apart. False if it is malformed. */
bool lane_codec_parse(const HscCodec *codec, HscCursor in, uint8_t *settings, HscCursor *raw,
                      HscCursor *words);
