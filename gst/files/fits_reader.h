/* Finds the images in a FITS file, with cfitsio. */
#pragma once

#include "files/errors.h"
#include "hsc.h"

/* Appends a scene to `scenes` for each image. The third axis and any later ones are the bands. */
gboolean gst_hsc_fits_describe(const char *path, GArray *scenes, GError **error);
