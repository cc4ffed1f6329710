/* How FITS stores an image: its samples, and the cards that describe them. */
#pragma once

#include "files/fits_cards.h"
#include "hsc.h"

#define GST_HSC_FITS_MAX_AXES 99

/* The keys of the cards that gst_hsc_fits_update() writes or removes. */
#define GST_HSC_FITS_STRUCTURE_KEYS                                                                \
    "SIMPLE|XTENSION|BITPIX|NAXIS\\d*|PCOUNT|GCOUNT|BSCALE|BZERO|BLANK|INHERIT|CHECKSUM|DATASUM"

static inline gsize gst_hsc_fits_padding(guint64 size)
{
    return (GST_HSC_FITS_BLOCK - size % GST_HSC_FITS_BLOCK) % GST_HSC_FITS_BLOCK;
}

/* Goes either way between a file's samples and those of the big-endian `format`. */
void gst_hsc_fits_flip_signs(HscFormat format, guint8 *samples, gsize size);
/* Makes a scene's samples a file's. A float that is no data becomes NaN. */
void gst_hsc_fits_store_samples(const HscScene *scene, guint8 *samples, gsize size);

/* The physical value of a scene's sample is the sample times the gain, plus the offset. */
typedef struct {
    double gain;
    double offset;
} GstHscScaling;

GstHscScaling gst_hsc_fits_scaling(const GString *cards);

/* The axes from the third on, which together are the bands. */
typedef struct {
    guint count;
    guint lengths[GST_HSC_FITS_MAX_AXES];
} GstHscBandAxes;

/* Makes cards, of which there may be none, a primary header's and true of the scene. Others stay.
 * `axes` is NULL for one axis of bands, or none if there is one band. */
void gst_hsc_fits_update(GString *cards, const HscScene *scene, GstHscScaling scaling,
                         const GstHscBandAxes *axes);
/* Changes the number of lines in a padded header, and not its size. */
void gst_hsc_fits_set_lines(GString *header, guint64 lines);
