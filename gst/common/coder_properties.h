/* What the base encoder and the base decoder share: their resources, statistics and errors. */
#pragma once

#include "common/caps.h"

enum {
    GST_HSC_PROP_BACKEND = 1,
    GST_HSC_PROP_THREADS,
    GST_HSC_PROP_CUDA_DEVICES,
    GST_HSC_PROP_STATS,
    GST_HSC_FIRST_OWN_PROP,
};

typedef struct {
    guint64 samples;
    guint64 lines;
    guint64 bytes; /* compressed */
    guint64 lost_lines;
    guint max_error; /* of the last lines */
    gint64 first_time;
    gint64 last_time;
} GstHscStats;

/* Under the element's object lock. */
typedef struct {
    HscResources resources;
    char *cuda_devices;
    GstHscStats stats;
} GstHscCoderProperties;

void gst_hsc_coder_install_properties(GObjectClass *klass);
/* Each returns FALSE for a property that is not one of these. */
gboolean gst_hsc_coder_set_property(GstHscCoderProperties *coder, guint id, const GValue *value);
gboolean gst_hsc_coder_get_property(const GstHscCoderProperties *coder, guint id, GValue *value);

/* Takes the lock, adds `more` up, and posts a message when the error bound has changed. */
void gst_hsc_coder_count(gpointer element, GstHscCoderProperties *coder, GstHscStats more,
                         guint64 first_line);

void gst_hsc_post_error(gpointer element, const HscError *error, GstStreamError otherwise);
