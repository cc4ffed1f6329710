/* The plain line predictor, whose state the vector one takes over after the first line. */
#pragma once

#include "ccsds123/bare/line.h"
#include "ccsds123/predictor.h"

typedef struct {
    CcsdsLinePredictor base;
    const CcsdsImage *image;
    CcsdsPredictor predictor;
    int64_t *samples;
    uint32_t *mapped;
} CcsdsPlainLinePredictor;
