/* The encoder's part of the weights: it samples each packet, fits, and sends an update when that
 * saves more than it costs. None of this is part of the format. */
#pragma once

#include "dpcm/spectral/weights.h"

typedef struct SpectralLearner SpectralLearner;

/* Returns NULL without memory. */
SpectralLearner *spectral_learner_new(const HscShape *shape, HscIsa isa);
void spectral_learner_free(SpectralLearner *learner);

/* Writes the packet's side block, and applies it to `weights`. */
HscStatus spectral_learn(SpectralLearner *learner, const HscWordPlane *plane, bool starts_key_unit,
                         uint32_t max_error, SpectralWeights *weights, HscBuffer *out);
