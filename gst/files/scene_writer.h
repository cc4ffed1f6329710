/* Writes one ENVI pair or one FITS file, under temporary names until it is finished.
 *
 * If the scene still is what its origin describes, and all of the origin's leading bytes arrive,
 * the file is put together from those. Otherwise it gets a new header. */
#pragma once

#include "files/names.h"

typedef struct GstHscSceneWriter GstHscSceneWriter;

/* Takes the target over. */
GstHscSceneWriter *gst_hsc_scene_writer_new(GstHscTarget *target, const HscScene *scene,
                                            GError **error);
/* Deletes what was not finished. */
void gst_hsc_scene_writer_free(GstHscSceneWriter *writer);

gboolean gst_hsc_scene_writer_add_source_bytes(GstHscSceneWriter *writer,
                                               const HscSourceBytes *bytes, GError **error);
/* Lines that the numbers skip are filled with the no-data value. */
gboolean gst_hsc_scene_writer_add_lines(GstHscSceneWriter *writer, const HscLines *lines,
                                        GError **error);

/* Whether the origin has another image, which belongs in this file too. */
gboolean gst_hsc_scene_writer_expects_part(const GstHscSceneWriter *writer);
/* Goes on with `scene` if it is that image. */
gboolean gst_hsc_scene_writer_continue(GstHscSceneWriter *writer, const HscScene *scene);

/* Gives the files their names. One that is not complete replaces nothing. Sets `summary` to a
 * sentence on what was kept, for the case that the user must be told. */
gboolean gst_hsc_scene_writer_finish(GstHscSceneWriter *writer, gboolean complete, char **summary,
                                     GError **error);
