#include "cube/frames.h"

GParamSpec *gst_hsc_frame_mode_spec(const char *description)
{
    static const char *const modes[] = {"auto", "bands-down", "bands-across", "scenes"};
    return g_param_spec_enum("mode", "Mode", description,
                             gst_hsc_enum_type("GstHscFrameMode", modes, G_N_ELEMENTS(modes)),
                             GST_HSC_FRAMES_AUTO, GST_HSC_PARAM_READY);
}

/* Grey is a structure of its own, so that a source that has both gives grey. */
GstCaps *gst_hsc_frame_caps(gboolean with_colour)
{
    GstCaps *caps = gst_caps_from_string(GST_VIDEO_CAPS_MAKE("{ GRAY16_LE, GRAY16_BE, GRAY8 }"));
    if (with_colour)
        gst_caps_append(caps, gst_caps_from_string(GST_VIDEO_CAPS_MAKE("RGB")));
    return caps;
}

HscFormat gst_hsc_format_of_video(GstVideoFormat format)
{
    return hsc_format_find(
        HSC_UNSIGNED, format == GST_VIDEO_FORMAT_GRAY8 || format == GST_VIDEO_FORMAT_RGB ? 1 : 2,
        format == GST_VIDEO_FORMAT_GRAY16_BE);
}

GstVideoFormat gst_hsc_video_of_format(HscFormat format)
{
    if (format == HSC_U8)
        return GST_VIDEO_FORMAT_GRAY8;
    return format == HSC_U16BE ? GST_VIDEO_FORMAT_GRAY16_BE : GST_VIDEO_FORMAT_GRAY16_LE;
}

HscView gst_hsc_frame_view(GstHscFrameMode mode, const HscLayout *layout, void *data,
                           gsize row_stride)
{
    gsize sample = hsc_format_info(layout->format)->bytes;
    if (mode == GST_HSC_FRAMES_SCENES && layout->bands > 1)
        return (HscView){.data = data, .pixel_stride = layout->bands, .band_stride = 1};
    if (mode == GST_HSC_FRAMES_BANDS_ACROSS)
        return (HscView){.data = data, .pixel_stride = row_stride, .band_stride = sample};
    return (HscView){
        .data = data, .pixel_stride = sample, .band_stride = row_stride, .line_stride = row_stride};
}
