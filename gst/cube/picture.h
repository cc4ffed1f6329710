/* Three channels of a scene's last lines, and their rendering as RGB with a robust stretch. */
#pragma once

#include "base/samples.h"

typedef struct GstHscPicture GstHscPicture;

/* `bands` has one or three, or is NULL to choose from the wavelengths. The picture holds `height`
 * rows, and takes every `step`th column and line. */
GstHscPicture *gst_hsc_picture_new(const HscScene *scene, const GArray *bands, guint height,
                                   guint step);
void gst_hsc_picture_free(GstHscPicture *picture);
/* The rows so far become black. */
void gst_hsc_picture_set_bands(GstHscPicture *picture, const HscScene *scene, const GArray *bands);

guint gst_hsc_picture_width(const GstHscPicture *picture);
/* How many rows were ever added, blank ones included. */
guint64 gst_hsc_picture_rows(const GstHscPicture *picture);

/* `number` counts from the scene's first line. Lines that are skipped, and one without a view,
 * stay black. */
void gst_hsc_picture_add_line(GstHscPicture *picture, guint64 number, const HscView *view);

/* Draws the last `height` rows, the newest at the bottom. */
void gst_hsc_picture_render(GstHscPicture *picture, guint height, guint8 *pixels, gsize stride);
