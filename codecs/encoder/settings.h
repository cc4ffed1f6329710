/* An encoder's settings: their limits, and what "auto" means for a scene. */
#pragma once

#include "engine/tile.h"

HscStatus hsc_settings_check(const HscEncoderSettings *settings, HscError *error);
uint64_t hsc_choose_key_interval(const HscEncoderSettings *settings, const HscScene *scene);
HscTiling hsc_choose_tiling(const HscEncoderSettings *settings, const HscScene *scene);
