/* From options to the settings that they name. */
#pragma once

#include "base/common.h"

/* Changes those of the settings that the options name. Without a codec in either, it takes the
 * default one. */
HscStatus hsc_options_for_encoder(const HscOptions *options, HscEncoderSettings *settings,
                                  HscError *error);
HscDecoderSettings hsc_options_for_decoder(const HscOptions *options);
