#include "elements/elements.h"

#include "base/metas.h"
#include "coders/decoder.h"
#include "coders/encoder.h"

static gboolean register_codec(GstPlugin *plugin, const HscCodecInfo *codec)
{
    g_autofree char *encoder = g_strdup_printf("hsc%senc", codec->name);
    g_autofree char *decoder = g_strdup_printf("hsc%sdec", codec->name);
    return gst_element_register(plugin, encoder, GST_RANK_NONE, gst_hsc_encoder_type_for(codec)) &&
           gst_element_register(plugin, decoder, GST_RANK_NONE, gst_hsc_decoder_type_for(codec));
}

gboolean gst_hsc_register_elements(GstPlugin *plugin)
{
    /* Only hscdec autoplugs, because a stream may change its codec part way. */
    const struct {
        const char *name;
        guint rank;
        GType type;
    } elements[] = {
        {"hscdec", GST_RANK_PRIMARY, gst_hsc_decoder_type_for(NULL)},
        {"hscparse", GST_RANK_PRIMARY + 1, gst_hsc_parse_get_type()},
        {"hscfilesrc", GST_RANK_NONE, gst_hsc_file_src_get_type()},
        {"hscfilesink", GST_RANK_NONE, gst_hsc_file_sink_get_type()},
        {"hsctestsrc", GST_RANK_NONE, gst_hsc_test_src_get_type()},
        {"hscfromvideo", GST_RANK_NONE, gst_hsc_from_video_get_type()},
        {"hsctovideo", GST_RANK_NONE, gst_hsc_to_video_get_type()},
        {"hscconvert", GST_RANK_NONE, gst_hsc_convert_get_type()},
        {"hscview", GST_RANK_NONE, gst_hsc_view_get_type()},
        {"hsccompare", GST_RANK_NONE, gst_hsc_compare_get_type()},
    };
    gst_hsc_register_side_data();
    gboolean is_fine = gst_hsc_register_typefinder(plugin);
    for (gsize i = 0; i < G_N_ELEMENTS(elements); i++)
        is_fine &=
            gst_element_register(plugin, elements[i].name, elements[i].rank, elements[i].type);
    for (gsize i = 0; hsc_codec_at(i); i++)
        is_fine &= register_codec(plugin, hsc_codec_at(i));
    return is_fine;
}
