/* ENVI headers: whatever is understood must be understood again after it is written anew. */
#include "files/envi.h"
#include "files/map_info.h"
#include "files/new_header.h"
#include "fuzz.h"

static void rewrite(GstHscEnviHeader *header, const HscScene *scene)
{
    gst_hsc_envi_update(header, scene);
    const GString *text = gst_hsc_envi_header_text(header);
    g_autoptr(GstHscEnviHeader) reread = gst_hsc_envi_header_parse(text->str, text->len);
    HscScene again = {0};
    g_autoptr(GError) error = NULL;
    g_assert(gst_hsc_envi_describe(reread, "new.hdr", &again, &error));
    g_assert(again.layout.width == scene->layout.width && again.line_count == scene->line_count &&
             again.layout.bands == scene->layout.bands &&
             again.layout.format == scene->layout.format);
    hsc_scene_clear(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_parse(data, size, NULL);
    g_strfreev(gst_hsc_envi_header_list_keys(header, TRUE));
    HscScene scene = {0};
    g_autoptr(GError) error = NULL;
    if (gst_hsc_envi_describe(header, "x.hdr", &scene, &error)) {
        g_autoptr(GString) source = g_string_new_len((const char *)data, (gssize)size);
        g_string_free(gst_hsc_new_header(HSC_CONTAINER_FITS, &scene, source, "x.fits", NULL), TRUE);
        gst_hsc_map_info_shift(&scene, 1, 2, NULL);
        rewrite(header, &scene);
    }
    hsc_scene_clear(&scene);

    /* As a stream's texts, the same bytes must add no key to a fresh header. */
    g_autofree char *text = g_utf8_make_valid((const char *)data, (gssize)size);
    HscScene hostile = {.layout = {HSC_U16LE, HSC_BIL, 7, 1, 1, 0, 0, 1},
                        .line_count = 5,
                        .wavelengths = (double[]){500},
                        .texts = {text, text, text}};
    g_autoptr(GstHscEnviHeader) fresh = gst_hsc_envi_header_parse("ENVI\n", 5);
    rewrite(fresh, &hostile);
    g_autofree char *added = gst_hsc_envi_header_get(fresh, "description", 0);
    g_autofree char *repeated = gst_hsc_envi_header_get(fresh, "samples", 1);
    g_assert(!added && !repeated);
    return 0;
}
