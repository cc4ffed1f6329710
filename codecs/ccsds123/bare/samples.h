/* A buffer's lines as a bare image's predictor takes them. */
#pragma once

#include "ccsds123/bare/line.h"
#include "interface/word_planes.h"

typedef struct {
    HscWordPlanes planes;
    HscScratch words;
    /* The last line, as a CcsdsLine has it: */
    void *samples;
    size_t band_stride;
} CcsdsSamples;

/* Refuses a sample that is outside the image's dynamic range. */
HscStatus ccsds_samples_load(CcsdsSamples *loaded, const CcsdsPredictorParameters *p,
                             const HscLayout *layout, const HscLines *lines, uint32_t index,
                             HscError *error);
void ccsds_samples_clear(CcsdsSamples *loaded);
