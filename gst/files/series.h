/* The files that a source's location means, one after the other. Each file that matches and is not
 * read gets a notice. */
#pragma once

#include "files/scene_file.h"

typedef struct {
    GPtrArray *paths;
    guint next;
    gboolean as_bytes;
    GHashTable *namesakes; /* for a header among the paths, the matches that may be its data file */
    guint opened;
    guint failures;
    GError *first_failure;
} GstHscSeries;

/* The location is a file's name or URI, a glob pattern, or has a %d for the files' numbers. */
GstHscSeries *gst_hsc_series_new(const char *location, gboolean as_bytes, GPtrArray *notices,
                                 GError **error);
void gst_hsc_series_free(GstHscSeries *series);

/* NULL at the end. A file that cannot be read does not stop the others, so `error` is set only
 * then. */
GstHscSceneFile *gst_hsc_series_next(GstHscSeries *series, GPtrArray *notices, GError **error);

/* For a file that could not be opened for this reason: whether it is a faulty scene, and not just
 * another kind of file. */
gboolean gst_hsc_is_meant_as_scene(const char *path, const GError *reason);
