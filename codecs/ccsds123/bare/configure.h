/* Works out an image's header from an encoder's settings, their model stream, and the scene. */
#pragma once

#include "ccsds123/bare/header.h"

/* The header is checked, and its y-size is that of the scene's first image. `is_open` is set for
 * each parameter that is no more than a default, and so may be chosen from the samples. */
HscStatus ccsds_configure(CcsdsHeader *header, bool is_open[CCSDS_PARAMETER_COUNT],
                          const HscEncoderSettings *settings, const HscScene *scene,
                          HscError *error);
