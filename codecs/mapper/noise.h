/* Measures each band's noise. */
#pragma once

#include "mapper/probes.h"

/* Sets each band's standard deviation, rather too low than too high; 0 where too few samples tell.
 * False without memory. */
bool hsc_measure_noise(const HscSamples *samples, double *deviations);
