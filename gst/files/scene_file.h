/* An ENVI or FITS file that is open for reading: its scenes, and the bytes around them. */
#pragma once

#include "files/data_file.h"
#include "files/origin.h"

typedef struct {
    GstHscDataFile *data;
    guint64 size;
    gboolean was_gzipped;
    GBytes *header; /* the ENVI header's file; NULL for FITS */
    char *header_path;
    GArray *scenes; /* of HscScene, whose layouts have no height and no rate yet */
} GstHscSceneFile;

/* `path` is a FITS file, or either file of an ENVI pair. */
GstHscSceneFile *gst_hsc_scene_file_open(const char *path, GPtrArray *notices, GError **error);
/* Any file, as a scene without an image. */
GstHscSceneFile *gst_hsc_scene_file_open_as_bytes(const char *path, GError **error);
void gst_hsc_scene_file_free(GstHscSceneFile *file);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(GstHscSceneFile, gst_hsc_scene_file_free)

static inline const HscScene *gst_hsc_scene_file_part(const GstHscSceneFile *file, guint part)
{
    return &g_array_index(file->scenes, HscScene, part);
}

/* Each byte of the data file belongs to one part. A part past the last starts at the file's end. */
guint64 gst_hsc_scene_file_part_start(const GstHscSceneFile *file, guint part);

/* The data file that opening this header would read, or NULL. */
char *gst_hsc_data_of_header(const char *header_path);

gboolean gst_hsc_scene_file_read(const GstHscSceneFile *file, guint part, guint64 first_line,
                                 guint count, void *buffer, GError **error);
