/* What a file's name says about it. Extensions have their dot, and match in any letter case. */
#pragma once

#include "files/errors.h"

/* The empty end of the path if it has none. */
const char *gst_hsc_extension_of(const char *path);
char *gst_hsc_stem_of(const char *path);
char *gst_hsc_without_gz(const char *path);
gboolean gst_hsc_has_extension(const char *path, const char *extension);

gboolean gst_hsc_is_named_as_data(const char *path);
gboolean gst_hsc_is_named_as_fits(const char *path);
/* An archive, or a picture of a format that has a header of its own. */
gboolean gst_hsc_is_named_as_foreign(const char *path);

/* -1 if it is no regular file. */
gint64 gst_hsc_size_of(const char *path);
/* A dangling link exists. `path` may be NULL. */
gboolean gst_hsc_exists(const char *path);
void gst_hsc_sort_names(GPtrArray *paths);

/* The length of the folders at the start of a location that exist. They are text, whatever
 * characters they have. */
gsize gst_hsc_literal_length(const char *location);
/* The last %d or %05d after those folders, or NULL. */
const char *gst_hsc_find_number_field(const char *location);
/* NULL if there is no such field. */
char *gst_hsc_fill_in_number(const char *location, guint64 number);
