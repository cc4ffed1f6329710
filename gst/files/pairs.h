/* Finds the other file of an ENVI or ESRI pair. */
#pragma once

#include "files/errors.h"
#include "hsc.h"

/* The header of a data file, or NULL. */
char *gst_hsc_find_header(const char *data_path);
/* `scene` is what the header describes. Its size settles the choice between several files. */
char *gst_hsc_find_data(const char *header_path, const HscScene *scene, GPtrArray *notices,
                        GError **error);
/* For a file that the user named: fails if it is a mere namesake of the header's data file. */
gboolean gst_hsc_check_named_data(const char *path, const char *header_path, const HscScene *scene,
                                  GError **error);
