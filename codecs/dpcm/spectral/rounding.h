/* Rounds a fit's weights to an update, as coarsely as pays. */
#pragma once

#include "dpcm/spectral/fit.h"

/* `factors` are those of the fit's last solve. `reach` is the pixels that the update will serve,
 * for each pixel in the fit's sums. Returns the bits that it should save them. */
double spectral_round_weights(const SpectralFitGroup *groups, SpectralFactors *factors,
                              const SpectralWeights *sent, double reach, SpectralUpdate *update);
