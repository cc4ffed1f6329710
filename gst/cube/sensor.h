/* What a camera's frames do not tell of its bands. */
#pragma once

#include "base/caps.h"

/* Completes a scene that has its layout. `header_path` names an ENVI header, and `wavelengths`
 * overrides that one's. Each may be NULL or empty. */
gboolean gst_hsc_describe_sensor(HscScene *scene, const char *header_path, const char *wavelengths,
                                 GError **error);
