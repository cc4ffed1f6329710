/* Makes a FITS header follow a part of its image, so that each pixel keeps its world coordinates
 * on every axis and in every alternate description. */
#pragma once

#include "base/selection.h"
#include "files/fits.h"

/* `from` is the cards' image, and `to` the selected part of it. Adds what cannot follow, and is
 * removed, to `dropped`. */
void gst_hsc_fits_crop(GString *cards, const HscScene *from, const GstHscSelection *selection,
                       const HscScene *to, GPtrArray *dropped);
