#include "base/caps.h"

static void append_string(GValue *list, const char *text)
{
    GValue item = G_VALUE_INIT;
    g_value_set_string(g_value_init(&item, G_TYPE_STRING), text);
    gst_value_list_append_and_take_value(list, &item);
}

GstCaps *gst_hsc_cube_caps_any(void)
{
    GValue formats = G_VALUE_INIT;
    GValue interleaves = G_VALUE_INIT;
    g_value_init(&formats, GST_TYPE_LIST);
    g_value_init(&interleaves, GST_TYPE_LIST);
    for (HscFormat format = 0; format < HSC_FORMAT_COUNT; format++)
        append_string(&formats, hsc_format_info(format)->name);
    for (HscInterleave interleave = 0; interleave < HSC_INTERLEAVE_COUNT; interleave++)
        append_string(&interleaves, hsc_interleave_name(interleave));

    GstStructure *cube = gst_structure_new_empty(GST_HSC_CUBE_TYPE);
    gst_structure_take_value(cube, "format", &formats);
    gst_structure_take_value(cube, "interleave", &interleaves);
    /* The frame rate is left out, so that caps without one are taken as those of a file. */
    gst_structure_set(cube, "width", GST_TYPE_INT_RANGE, 1, HSC_MAX_WIDTH, "height",
                      GST_TYPE_INT_RANGE, 1, HSC_MAX_HEIGHT, "bands", GST_TYPE_INT_RANGE, 1,
                      HSC_MAX_BANDS, NULL);
    return gst_caps_new_full(cube, NULL);
}

GstCaps *gst_hsc_cube_caps(const HscLayout *layout)
{
    GstCaps *caps = gst_caps_new_simple(
        GST_HSC_CUBE_TYPE, "format", G_TYPE_STRING, hsc_format_info(layout->format)->name,
        "interleave", G_TYPE_STRING, hsc_interleave_name(layout->interleave), "width", G_TYPE_INT,
        (gint)layout->width, "height", G_TYPE_INT, (gint)layout->height, "bands", G_TYPE_INT,
        (gint)layout->bands, NULL);
    if (layout->depth > 0)
        gst_caps_set_simple(caps, "depth", G_TYPE_INT, (gint)layout->depth, NULL);
    if (layout->rate_denominator > 0)
        gst_caps_set_simple(caps, "framerate", GST_TYPE_FRACTION, (gint)layout->rate_numerator,
                            (gint)layout->rate_denominator, NULL);
    return caps;
}

HscFormat gst_hsc_format_by_name(const char *name)
{
    HscFormat format = 0;
    while (format < HSC_FORMAT_COUNT && g_strcmp0(name, hsc_format_info(format)->name) != 0)
        format++;
    return format;
}

HscInterleave gst_hsc_interleave_by_name(const char *name)
{
    HscInterleave interleave = 0;
    while (interleave < HSC_INTERLEAVE_COUNT &&
           g_strcmp0(name, hsc_interleave_name(interleave)) != 0)
        interleave++;
    return interleave;
}

static guint32 get_count(const GstStructure *structure, const char *field)
{
    gint value = 0;
    gst_structure_get_int(structure, field, &value);
    return value;
}

gboolean gst_hsc_cube_caps_parse(const GstCaps *caps, HscLayout *layout, HscError *error)
{
    const GstStructure *cube = gst_caps_get_structure(caps, 0);
    gint numerator = 0;
    gint denominator = 0;
    gst_structure_get_fraction(cube, "framerate", &numerator, &denominator);
    HscLayout parsed = {
        .format = gst_hsc_format_by_name(gst_structure_get_string(cube, "format")),
        .interleave = gst_hsc_interleave_by_name(gst_structure_get_string(cube, "interleave")),
        .width = get_count(cube, "width"),
        .height = get_count(cube, "height"),
        .bands = get_count(cube, "bands"),
        .depth = get_count(cube, "depth"),
        .rate_numerator = numerator,
        .rate_denominator = denominator,
    };
    if (hsc_layout_check(&parsed, error) != HSC_OK)
        return FALSE;
    *layout = parsed;
    return TRUE;
}

GstCaps *gst_hsc_stream_caps(const HscCodecInfo *codec)
{
    GstCaps *caps = gst_caps_new_empty_simple(GST_HSC_STREAM_TYPE);
    if (codec)
        gst_caps_set_simple(caps, "codec", G_TYPE_STRING, codec->name, NULL);
    return caps;
}

GstCaps *gst_hsc_coder_caps(const HscCodecInfo *codec)
{
    GstCaps *caps = gst_hsc_stream_caps(codec);
    if (codec && codec->bare_type)
        gst_caps_append_structure(caps, gst_structure_new_empty(codec->bare_type));
    return caps;
}

gboolean gst_hsc_peer_is_bare(GstPad *pad, const HscCodecInfo *codec)
{
    if (!codec || !codec->bare_type)
        return FALSE;
    g_autoptr(GstCaps) peer = gst_pad_get_current_caps(pad);
    if (!peer)
        peer = gst_pad_peer_query_caps(pad, NULL);
    g_autoptr(GstCaps) framed = gst_hsc_stream_caps(codec);
    g_autoptr(GstCaps) bare = gst_caps_new_empty_simple(codec->bare_type);
    return !gst_caps_can_intersect(peer, framed) && gst_caps_can_intersect(peer, bare);
}
