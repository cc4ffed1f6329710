/* What the keys of an ENVI header mean. */
#pragma once

#include "files/envi_header.h"
#include "files/errors.h"
#include "hsc.h"

/* Fills in an empty scene, all but the layout's height and rate. `path` is for messages. */
gboolean gst_hsc_envi_describe(const GstHscEnviHeader *header, const char *path, HscScene *scene,
                               GError **error);

/* Makes a header true of a scene whose samples start a data file. Other keys stay as they are. */
void gst_hsc_envi_update(GstHscEnviHeader *header, const HscScene *scene);
void gst_hsc_envi_set_number(GstHscEnviHeader *header, const char *key, guint64 number);

/* Changes the scene's map info for a picture that starts at this column and line of the old one. */
void gst_hsc_envi_shift_map(HscScene *scene, guint64 column, guint64 line);
