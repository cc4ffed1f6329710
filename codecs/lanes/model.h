/* A lane model is a codec that codes a line at a time with the lanes' range coders. lanes/codec.c
 * and cuda/lanes.cuh make an HscCodec and kernels of it. */
#pragma once

#include "interface/codec.h"
#include "lanes/student.h"

/* The most parameters of a codec. They start each coded plane, a byte each. */
#define LANE_SETTINGS 8
/* Of max_error. It is part of format version 2. */
#define LANE_HIDDEN_ERROR_SHARE 0.3F

typedef struct {
    uint16_t *words;
    size_t line_stride, band_stride, pixel_stride;
} LaneSamples;

/* `plane` may be NULL. */
static inline LaneSamples lane_samples_of(const HscWordPlane *plane)
{
    LaneSamples samples = {NULL, 0, 0, 1};
    if (plane) {
        samples.words = plane->words;
        samples.line_stride = plane->line_stride;
        samples.band_stride = plane->band_stride;
    }
    return samples;
}

/* One plane of one packet. */
typedef struct {
    HscShape shape;
    const uint8_t *settings;
    void *memory;  /* the model's. Zeros when an image starts */
    uint32_t line; /* in the image; see lane_line_after() */
    uint32_t lines;
    uint32_t max_error;
    LaneSamples given;    /* when encoding */
    LaneSamples restored; /* when decoding, or with a max_error */
    /* Offsets in the memory. They are 0, except where a GPU models several groups at once. */
    size_t own_scratch;
    size_t earlier_scratch; /* of the group before */
} LaneWork;

/* A line is coded a group of bands or strips at a time. The memory has a scratch that the groups
 * share, and then each one's own. */
typedef struct {
    size_t scratch;
    size_t groups;
    size_t group_bytes;
    size_t group_steps; /* of the range coders, at most */
    size_t memory;
    size_t steps; /* of a line */
} LaneNeeds;

HSC_FORMULA LaneNeeds lane_needs(size_t scratch, size_t groups, size_t group_bytes,
                                 size_t group_steps)
{
    LaneNeeds needs = {scratch,
                       groups,
                       group_bytes,
                       group_steps,
                       scratch + groups * group_bytes,
                       groups * group_steps};
    return needs;
}

/* Models take the line modulo small numbers, and otherwise only ask whether it is early. `count` is
 * a packet's at most. */
HSC_FORMULA uint32_t lane_line_after(uint32_t line, uint32_t count)
{
    const uint32_t period = 720720;
    return line + count < 2 * period ? line + count : line + count - period;
}

/* An encoder's raw words grow up from the start of this many bytes, and its others down from the
 * end. A sample takes at most one of each. */
HSC_FORMULA size_t lane_max_bytes(const HscShape *shape, uint32_t lines)
{
    return (size_t)4 * shape->width * shape->bands * lines;
}

/* Models see a word as its distance from the lowest value. */
LANE_CODE float lane_sample(const LaneWork *work, size_t band, size_t x)
{
    const LaneSamples *from = &work->given;
    return (float)(from->words[band * from->band_stride + x * from->pixel_stride] ^
                   hsc_order_flip(&work->shape));
}

LANE_CODE void lane_restore(const LaneWork *work, size_t band, size_t x, float value)
{
    const LaneSamples *to = &work->restored;
    to->words[band * to->band_stride + x * to->pixel_stride] =
        (uint16_t)((int32_t)value ^ hsc_order_flip(&work->shape));
}

LANE_CODE Quantizer lane_quantizer(const LaneWork *work)
{
    float step = (float)(2 * work->max_error + 1);
    float share = work->shape.format_version >= 2 ? LANE_HIDDEN_ERROR_SHARE : 0;
    Quantizer quantizer = {0, UINT16_MAX, step, 1 / step, share * (float)work->max_error};
    return quantizer;
}

LANE_CODE void lane_advance(LaneWork *work)
{
    work->line = lane_line_after(work->line, 1);
    if (work->given.words)
        work->given.words += work->given.line_stride;
    if (work->restored.words)
        work->restored.words += work->restored.line_stride;
}
