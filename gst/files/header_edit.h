/* Makes a source's header follow a cube that was cropped or converted. */
#pragma once

#include "base/selection.h"
#include "hsc.h"

/* `header` is the ENVI header, or the FITS header, of the scene `from`. `to` is the selected part
 * of it; its origin is set to a file that has this header and nothing else. */
void gst_hsc_header_follow(GString *header, const HscScene *from, const GstHscSelection *selection,
                           HscScene *to, GPtrArray *notices);
