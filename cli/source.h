/* What a file that is to be compressed is taken for. */
#pragma once

#include "files/scene_file.h"

typedef struct {
    char *location; /* for hscfilesrc */
    gboolean as_bytes;
    char *data_path;
    char *header_path; /* NULL unless it is ENVI */
    guint64 size;      /* of both */
    guint images;
    HscLayout layout; /* of the largest */
    guint64 lines;
} Source;

/* For a file that the user named. Reports why not. */
Source *source_of_named_file(const char *path, const char *shown_path);
/* Each of a folder's regular files is in one of the sources, and comes back byte for byte. */
GPtrArray *sources_of_folder(const GPtrArray *files);
void source_free(Source *source);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Source, source_free)

/* The file that it is called after. */
static inline const char *source_path(const Source *source)
{
    return source->header_path ? source->header_path : source->data_path;
}

GstHscSceneFile *source_open(const Source *source, GError **error);
char *source_describe(const Source *source);
