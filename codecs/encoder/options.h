/* From options to the settings that they name. */
#pragma once

#include "base/common.h"

/* HscEncoderSettings keeps its released layout, so later settings are here. */
typedef struct {
    uint32_t format_version;
    double tolerance;
    double noise_tolerance;
    char attributes[HSC_MAX_ATTRIBUTE_BYTES + 1];
} HscLaterSettings;

#define HSC_DEFAULT_LATER_SETTINGS ((HscLaterSettings){.format_version = HSC_FORMAT_VERSION})

/* Changes those of the settings that the options name. Without a codec in either, it takes the
 * default one. */
HscStatus hsc_options_for_encoder(const HscOptions *options, HscEncoderSettings *settings,
                                  HscLaterSettings *later, HscError *error);
HscDecoderSettings hsc_options_for_decoder(const HscOptions *options);
