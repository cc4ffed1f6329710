/* How a camera's frames and cubes correspond. */
#pragma once

#include <gst/video/video.h>

#include "base/caps.h"

typedef enum {
    GST_HSC_FRAMES_AUTO,
    GST_HSC_FRAMES_BANDS_DOWN,   /* a frame is a line, and its rows are the bands */
    GST_HSC_FRAMES_BANDS_ACROSS, /* a frame is a line, and its columns are the bands */
    GST_HSC_FRAMES_SCENES,       /* a frame is a scene of one band, or of red, green and blue */
} GstHscFrameMode;

GParamSpec *gst_hsc_frame_mode_spec(const char *description);
GstCaps *gst_hsc_frame_caps(gboolean with_colour);

HscFormat gst_hsc_format_of_video(GstVideoFormat format);
GstVideoFormat gst_hsc_video_of_format(HscFormat format);

/* The samples of a frame whose rows are `row_stride` bytes apart. */
HscView gst_hsc_frame_view(GstHscFrameMode mode, const HscLayout *layout, void *data,
                           gsize row_stride);
