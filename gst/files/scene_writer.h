/* Writes one ENVI pair or one FITS file, under temporary names until it is finished.
 *
 * If the scene still is what its origin describes, and all of the origin's leading bytes arrive,
 * the file is put together from those. Otherwise it gets a new header. */
#pragma once

#include "files/target.h"

typedef struct GstHscSceneWriter GstHscSceneWriter;

/* Takes the target over. `is_recording` says that the lines cannot be had again, so that those
 * which fit on the disk must be kept. `notices` must outlive the writer. */
GstHscSceneWriter *gst_hsc_scene_writer_new(GstHscTarget *target, const HscScene *scene,
                                            gboolean is_recording, GPtrArray *notices,
                                            GError **error);
/* Deletes what was not finished. */
void gst_hsc_scene_writer_free(GstHscSceneWriter *writer);

gboolean gst_hsc_scene_writer_add_source_bytes(GstHscSceneWriter *writer,
                                               const HscSourceBytes *bytes, GError **error);
/* How many lines the numbers skip before these. */
guint64 gst_hsc_scene_writer_gap(const GstHscSceneWriter *writer, const HscLines *lines);
/* A gap is filled with the no-data value. */
gboolean gst_hsc_scene_writer_add_lines(GstHscSceneWriter *writer, const HscLines *lines,
                                        GError **error);

/* Whether the origin has another image, which belongs in this file too. */
gboolean gst_hsc_scene_writer_expects_part(const GstHscSceneWriter *writer);
/* Goes on with `scene` if it is that image. */
gboolean gst_hsc_scene_writer_continue(GstHscSceneWriter *writer, const HscScene *scene);

/* Gives the files their names. One that is not complete replaces nothing, and clears `complete` if
 * only the writer knew that. Sets `summary`, also on failure, to a sentence on what was kept. */
gboolean gst_hsc_scene_writer_finish(GstHscSceneWriter *writer, gboolean *complete, char **summary,
                                     GError **error);
