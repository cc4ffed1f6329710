/* Errors of file handling, in GStreamer's resource domain so that elements can post them. */
#pragma once

#include <gst/gst.h>

/* Sets `error`, and returns FALSE. */
gboolean gst_hsc_file_error(GError **error, GstResourceError code, const char *format, ...)
    G_GNUC_PRINTF(3, 4);
/* The same for a failed system call: "Cannot <action> "<path>": <the reason in errno>." */
gboolean gst_hsc_system_error(GError **error, GstResourceError code, const char *action,
                              const char *path);

/* Posts an error or a warning, frees it, and returns GST_FLOW_ERROR. */
GstFlowReturn gst_hsc_post_file_error(gpointer element, GstMessageType type, GError *error);
