/* Where a scene is to be written. */
#pragma once

#include "files/errors.h"
#include "hsc.h"

typedef struct {
    HscContainer container;
    char *data_path;
    char *header_path;         /* NULL for FITS */
    char *former_data_path;    /* of the header that is replaced, if that is not data_path */
    gboolean may_replace;      /* the user named one file, and any other belongs to that */
    gboolean is_name_expected; /* so another one needs a notice */
} GstHscTarget;

/* `number` counts the files written so far. A name from the stream never leaves the folder. */
gboolean gst_hsc_target_choose(GstHscTarget *target, const char *location, guint number,
                               const HscScene *scene, GPtrArray *notices, GError **error);
/* Before a header is replaced: a data file that it leaves behind gets it under another name. */
gboolean gst_hsc_target_keep_former_pair(const GstHscTarget *target, GPtrArray *notices,
                                         GError **error);
/* Makes a FITS target an ENVI pair of the same stem, which replaces nothing. */
void gst_hsc_target_change_to_envi(GstHscTarget *target);
/* If one of its files exists, changes to free names, with `label` and a number in them. */
void gst_hsc_target_avoid_existing(GstHscTarget *target, const char *label, GPtrArray *notices);
void gst_hsc_target_clear(GstHscTarget *target);

static inline const char *gst_hsc_target_name(const GstHscTarget *target)
{
    return target->header_path ? target->header_path : target->data_path;
}
