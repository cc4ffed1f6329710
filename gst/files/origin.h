/* The file that a scene came from, as the scene's origin and source bytes tell of it. */
#pragma once

#include <glib.h>

#include "hsc.h"

guint64 gst_hsc_scene_cube_end(const HscScene *scene);
/* Records that the origin's header describes the scene's present layout. */
void gst_hsc_origin_take_layout(HscScene *scene);

/* A FITS file without a plain image is a scene of source bytes and no lines, and so is any file
 * that was read as bytes. */
static inline gboolean gst_hsc_scene_has_no_image(const HscScene *scene)
{
    return scene->origin.container == HSC_CONTAINER_FITS && scene->origin.width == 0;
}

/* One image of a FITS file, which comes without the others. */
static inline gboolean gst_hsc_scene_is_taken_out(const HscScene *scene)
{
    return scene->origin.container == HSC_CONTAINER_FITS && scene->origin.parts == 0;
}

/* Picks the ENVI header, or the image's FITS header, out of a scene's source bytes. */
typedef struct {
    GString *text; /* NULL before its first byte */
    guint64 other_bytes;
} GstHscOriginHeader;

void gst_hsc_origin_header_add(GstHscOriginHeader *header, const HscScene *scene,
                               const HscSourceBytes *bytes);
/* NULL unless all of it has come. */
GString *gst_hsc_origin_header_text(const GstHscOriginHeader *header, const HscScene *scene);
/* For a scene that has ended, and of whose source bytes only the header was used. */
void gst_hsc_origin_header_tell_of_rest(const GstHscOriginHeader *header, const HscScene *scene,
                                        GPtrArray *notices);
void gst_hsc_origin_header_clear(GstHscOriginHeader *header);
