#include "files/origin.h"

#include "files/envi_header.h"
#include "files/errors.h"
#include "files/fits.h"

guint64 gst_hsc_scene_cube_end(const HscScene *scene)
{
    return scene->origin.cube_offset + scene->line_count * hsc_line_bytes(&scene->layout);
}

void gst_hsc_origin_take_layout(HscScene *scene)
{
    scene->origin.format = scene->layout.format;
    scene->origin.interleave = scene->layout.interleave;
    scene->origin.width = scene->layout.width;
    scene->origin.bands = scene->layout.bands;
}

static guint64 header_size(const HscOrigin *origin)
{
    return origin->container == HSC_CONTAINER_FITS ? origin->cube_offset - origin->header_offset
                                                   : origin->leading_bytes - origin->cube_offset;
}

void gst_hsc_origin_header_add(GstHscOriginHeader *header, const HscScene *scene,
                               const HscSourceBytes *bytes)
{
    const HscOrigin *origin = &scene->origin;
    if (!header->text)
        header->text = g_string_new(NULL);
    guint64 next = origin->header_offset + header->text->len;
    guint64 size = MIN(header_size(origin), GST_HSC_MAX_HEADER_BYTES);
    guint64 end = MIN(bytes->offset + bytes->size, origin->header_offset + size);
    gboolean follows = bytes->in_header_file == (origin->container == HSC_CONTAINER_ENVI) &&
                       bytes->offset <= next && next < end;
    if (follows)
        g_string_append_len(header->text, (const char *)bytes->data + (next - bytes->offset),
                            (gssize)(end - next));
    header->other_bytes += bytes->size - (follows ? end - next : 0);
}

GString *gst_hsc_origin_header_text(const GstHscOriginHeader *header, const HscScene *scene)
{
    GString *text = header->text;
    return text && text->len > 0 && text->len == header_size(&scene->origin) ? text : NULL;
}

void gst_hsc_origin_header_tell_of_rest(const GstHscOriginHeader *header, const HscScene *scene,
                                        GPtrArray *notices)
{
    gboolean is_fits = scene->origin.container == HSC_CONTAINER_FITS;
    guint64 padding = is_fits ? gst_hsc_fits_padding(gst_hsc_scene_cube_end(scene)) : 0;
    const char *name = scene->texts[HSC_TEXT_DATA_NAME];
    if (header->other_bytes > padding)
        gst_hsc_notice(notices, "%" G_GUINT64_FORMAT " bytes of \"%s\" are dropped: %s.",
                       header->other_bytes - padding, name ? name : "the source",
                       is_fits ? "its tables and other headers" : "those around the cube");
}

void gst_hsc_origin_header_clear(GstHscOriginHeader *header)
{
    if (header->text)
        g_string_free(header->text, TRUE);
    *header = (GstHscOriginHeader){0};
}
