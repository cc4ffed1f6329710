/* What the base encoder and the base decoder share: their resources, statistics and errors. */
#pragma once

#include "base/caps.h"
#include "base/fields.h"

typedef struct {
    guint64 samples;
    guint64 lines;
    guint64 bytes; /* compressed */
    guint64 lost_lines;
    guint max_error;  /* of the last lines */
    double tolerance; /* the same before it was rounded up, or 0 for a bare stream */
    HscBackendReport report;
    gint64 first_time;
    gint64 last_time;
} GstHscStats;

/* Under the element's object lock. */
typedef struct {
    HscResources resources;
    char *cuda_devices;
    GstHscStats stats;
} GstHscCoderProperties;

/* `offset` is that of the element's GstHscCoderProperties. Call it after the class's own fields. */
void gst_hsc_coder_install_properties(gpointer klass, guint offset);

/* Takes the lock. Returns FALSE, and says why, if cuda-devices is no list of devices. */
gboolean gst_hsc_coder_resources(gpointer element, const GstHscCoderProperties *coder,
                                 HscResources *resources, HscError *error);

/* Takes the lock, adds `more` up, and posts a message when the error bound has changed. */
void gst_hsc_coder_count(gpointer element, GstHscCoderProperties *coder, GstHscStats more,
                         guint64 first_line);

void gst_hsc_post_error(gpointer element, const HscError *error, GstStreamError otherwise);
