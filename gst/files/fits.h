/* FITS samples and header cards, for writing. cfitsio edits whole files only, and a file here is
 * put together from the source's own bytes. */
#pragma once

#include <glib.h>

#include "hsc.h"

#define GST_HSC_FITS_BLOCK 2880

static inline gsize gst_hsc_fits_padding(guint64 size)
{
    return (GST_HSC_FITS_BLOCK - size % GST_HSC_FITS_BLOCK) % GST_HSC_FITS_BLOCK;
}

/* Goes either way between a file's samples and those of the big-endian `format`. */
void gst_hsc_fits_flip_signs(HscFormat format, guint8 *samples, gsize size);

/* Makes a header, which may be empty, the primary one and true of the scene. Other cards stay. */
void gst_hsc_fits_update(GString *header, const HscScene *scene);
/* Changes the number of lines, and not the header's size. */
void gst_hsc_fits_set_lines(GString *header, guint64 lines);
/* Moves the reference pixel of an axis, from 1, for a picture that lost its first `cut` pixels. */
void gst_hsc_fits_shift_axis(GString *header, guint axis, guint64 cut);
/* Blanks the cards that give an axis its coordinates. */
void gst_hsc_fits_forget_axis(GString *header, guint axis);
