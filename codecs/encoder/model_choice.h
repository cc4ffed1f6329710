/* Chooses between a codec's own model and its spectral one. */
#pragma once

#include "interface/codec.h"

/* Whether it suits lines like this one, of two bands or more. `is_spectral` is the choice so far,
 * which stays in doubt and without memory. */
bool hsc_spectral_model_suits(const HscLayout *layout, HscView line, bool is_spectral);
