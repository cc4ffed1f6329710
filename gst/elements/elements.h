/* The elements that are not made from the codec table. */
#pragma once

#include <gst/gst.h>

GType gst_hsc_file_src_get_type(void);
GType gst_hsc_file_sink_get_type(void);
GType gst_hsc_test_src_get_type(void);
GType gst_hsc_parse_get_type(void);
GType gst_hsc_from_video_get_type(void);
GType gst_hsc_to_video_get_type(void);
GType gst_hsc_convert_get_type(void);
GType gst_hsc_view_get_type(void);
GType gst_hsc_compare_get_type(void);

gboolean gst_hsc_register_typefinder(GstPlugin *plugin);
/* These, and the codecs' own. */
gboolean gst_hsc_register_elements(GstPlugin *plugin);
