/* What the keys of an ENVI header mean. */
#pragma once

#include "files/envi_header.h"
#include "files/errors.h"
#include "hsc.h"

/* An ESRI header becomes the ENVI header that means the same. `fault` is as in esri.h, or NULL. */
GstHscEnviHeader *gst_hsc_envi_parse(const void *text, gsize size, const char **fault);

/* Fills in an empty scene, all but the layout's height and rate. `path` is for messages. */
gboolean gst_hsc_envi_describe(const GstHscEnviHeader *header, const char *path, HscScene *scene,
                               GError **error);

/* Makes a header true of a scene whose samples start a data file. Other keys stay as they are. */
void gst_hsc_envi_update(GstHscEnviHeader *header, const HscScene *scene);
void gst_hsc_envi_set_number(GstHscEnviHeader *header, const char *key, guint64 number);
/* NULL, or memory from malloc. */
double *gst_hsc_envi_get_list(const GstHscEnviHeader *header, const char *key, guint count);
/* Does nothing without values. */
void gst_hsc_envi_set_list(GstHscEnviHeader *header, const char *key, const double *values,
                           guint count);

gboolean gst_hsc_envi_says_gzip(const GstHscEnviHeader *header);
gboolean gst_hsc_envi_says_complex(const GstHscEnviHeader *header);
/* The samples are the numbers of classes. */
gboolean gst_hsc_envi_says_classes(const GstHscEnviHeader *header);
