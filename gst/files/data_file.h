/* An open file, and the lines of a cube inside it. */
#pragma once

#include "files/errors.h"
#include "hsc.h"

typedef struct {
    int descriptor;
    char *name;           /* for messages */
    char *temporary_path; /* of a file that is being written */
} GstHscDataFile;

/* Only regular files. */
GstHscDataFile *gst_hsc_data_file_open(const char *path, guint64 *size, GError **error);
/* A hidden temporary file beside `path`. Freeing it deletes it, unless it was given a name. */
GstHscDataFile *gst_hsc_data_file_create(const char *path, GError **error);
const char *gst_hsc_temporary_folder(void);
GstHscDataFile *gst_hsc_data_file_create_nameless(GError **error);
/* Returns the hidden path of a created file, which then stays on the disk. NULL if it has a name.
 */
char *gst_hsc_data_file_abandon(GstHscDataFile *file);
void gst_hsc_data_file_free(GstHscDataFile *file);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(GstHscDataFile, gst_hsc_data_file_free)

gboolean gst_hsc_data_file_read(const GstHscDataFile *file, guint64 offset, void *data, gsize size,
                                GError **error);
gboolean gst_hsc_data_file_write(const GstHscDataFile *file, guint64 offset, const void *data,
                                 gsize size, GError **error);
gboolean gst_hsc_data_file_resize(const GstHscDataFile *file, guint64 size, GError **error);
gboolean gst_hsc_data_file_sync(const GstHscDataFile *file, GError **error);
guint64 gst_hsc_data_file_size(const GstHscDataFile *file);

/* Of the disk that a file is on. */
typedef struct {
    guint64 free_bytes;
    guint64 block_bytes;
} GstHscRoom;

GstHscRoom gst_hsc_data_file_room(const GstHscDataFile *file);

/* Closes a created file, which is to become `path`. Late write errors show here. */
gboolean gst_hsc_data_file_close(GstHscDataFile *file, const char *path, GError **error);
gboolean gst_hsc_data_file_rename(GstHscDataFile *file, const char *path, GError **error);

/* Where a cube lies in a file. */
typedef struct {
    HscLayout layout;
    guint64 offset;
    guint64 lines; /* which sets the distance between the bands of BSQ */
} GstHscStoredCube;

/* The buffer has the cube's layout, with `count` lines. */
gboolean gst_hsc_cube_read(const GstHscDataFile *file, const GstHscStoredCube *cube,
                           guint64 first_line, guint count, void *buffer, GError **error);
gboolean gst_hsc_cube_write(const GstHscDataFile *file, const GstHscStoredCube *cube,
                            guint64 first_line, guint count, const void *buffer, GError **error);
/* How many lines to read or write at a time. */
guint gst_hsc_cube_buffer_lines(const HscLayout *layout, guint64 lines);
