/* Chooses the prediction mode, the local sum and the rate of learning from samples of the lines.
 * Its choice depends on the input alone. */
#pragma once

#include "ccsds123/framed/coder.h"

typedef struct CcsdsTuner CcsdsTuner;

CcsdsTuner *ccsds_tuner_new(const HscShape *shape, const CcsdsFramedCoder *functions,
                            bool picks_mode, bool picks_sum);
void ccsds_tuner_free(CcsdsTuner *tuner);

/* Whether it will read any of the next lines. */
bool ccsds_tuner_needs_analysis(const CcsdsTuner *tuner, uint32_t lines);
/* Looks at the lines that are about to be coded, and may change `settings`. */
HscStatus ccsds_tuner_analyse(CcsdsTuner *tuner, const HscWordPlane *plane,
                              CcsdsSettings *settings);
