/* ENVI's map info: where a picture lies on the ground. */
#pragma once

#include <glib.h>

#include "hsc.h"

/* Changes the scene's for a picture that starts at this column and line of the old one. One that is
 * not understood is removed, with a notice. */
void gst_hsc_map_info_shift(HscScene *scene, guint64 column, guint64 line, GPtrArray *notices);
