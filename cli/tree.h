/* Walks a folder, and mirrors all in it but its regular files: folders, links and named pipes, with
 * their modes and times. It follows no link, in either tree. */
#pragma once

#include <glib.h>

/* `files` are the paths of a folder's regular files, sorted. `mirror` is NULL if there is none. */
typedef void (*FolderVisitor)(const GPtrArray *files, const char *mirror, gpointer context);

/* With --dry-run, it only tells what it would do. */
void tree_walk(const char *folder, const char *mirror, FolderVisitor visit, gpointer context);
/* Once all files are written: gives the mirrored folders their modes and times. */
void tree_finish(void);

/* For one of the arguments' paths. */
gboolean is_folder(const char *path);
/* Whether both lead to one file. */
gboolean are_same_path(const char *a, const char *b);
/* A folder's path that ends with its name, and not with "/", "." or "..". */
char *folder_path_with_name(const char *path);
/* What -o names, if that is a folder for the results of files. Else NULL. */
const char *output_folder(void);
/* The mirror of a folder among the arguments: `own_path` without -o. */
char *mirror_for(const char *path, const char *own_path);
