/* Finds the images in a FITS file, with cfitsio. */
#pragma once

#include "files/data_file.h"

/* Appends a scene to `scenes` for each plain image, of which there may be none. The third axis and
 * any later ones are the bands. */
gboolean gst_hsc_fits_describe(const GstHscDataFile *data, GArray *scenes, GPtrArray *notices,
                               GError **error);
