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

/* Notices are what the user must be told although the work goes on: an array of strings that it
 * owns. It may be NULL. */
void gst_hsc_notice(GPtrArray *notices, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* Posts each as a warning, and empties the array. */
void gst_hsc_post_notices(gpointer element, GPtrArray *notices);

static inline GPtrArray *gst_hsc_strings_new(void)
{
    return g_ptr_array_new_with_free_func(g_free);
}

/* The first few strings with commas between, and how many more there are. */
char *gst_hsc_strings_list(const GPtrArray *strings);
