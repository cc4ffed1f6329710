#pragma once

#include "ccsds123/framed/segment.h"

/* Codes one tile. There is one of these in plain C, and one for each instruction set. */
typedef struct {
    void *(*open)(const HscShape *shape);
    void (*reset)(void *state);
    HscStatus (*encode)(void *state, const CcsdsSettings *settings, const HscWordPlane *plane,
                        const HscWordPlane *restored, HscBuffer *out);
    HscStatus (*decode)(void *state, const CcsdsSettings *settings, HscCursor *in,
                        const HscWordPlane *plane);
    void (*close)(void *state);
} CcsdsFramedCoder;

HSC_DECLARE_FOR_EACH_ISA(CcsdsFramedCoder, ccsds_framed_coder);
