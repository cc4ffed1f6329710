/* The limits of an encoder's settings. */
#pragma once

#include "base/common.h"
#include "encoder/options.h"

/* The most column ranges that tiles = 0 chooses. */
#define HSC_AUTO_MAX_TILES 16

HscStatus hsc_settings_check(const HscEncoderSettings *settings, HscLaterSettings later,
                             HscError *error);
