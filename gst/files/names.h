/* Which files a location means, for reading and for writing. */
#pragma once

#include "files/errors.h"
#include "hsc.h"

/* In any letter case. `extension` has its dot. */
gboolean gst_hsc_has_extension(const char *path, const char *extension);

/* The files of a series: a glob pattern, or one with a %d for their numbers. A location that is
 * the name of a file gives that file alone. */
GPtrArray *gst_hsc_expand_location(const char *location, GError **error);

/* The ENVI header of a data file, or NULL. */
char *gst_hsc_find_header(const char *data_path);
/* `size` is what the header calls for. It settles the choice between several files. */
char *gst_hsc_find_data(const char *header_path, guint64 size, GError **error);

/* Where a scene is to be written. */
typedef struct {
    HscContainer container;
    char *data_path;
    char *header_path;    /* NULL for FITS */
    gboolean may_replace; /* the user gave this very name */
} GstHscTarget;

/* `number` counts the files written so far. A name from the stream never leaves the folder. */
gboolean gst_hsc_target_choose(GstHscTarget *target, const char *location, guint number,
                               const HscScene *scene, GError **error);
/* If one of its files exists, changes to free names, with `label` and a number in them. */
void gst_hsc_target_avoid_existing(GstHscTarget *target, const char *label);
void gst_hsc_target_clear(GstHscTarget *target);
