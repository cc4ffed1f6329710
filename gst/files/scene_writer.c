#include "files/scene_writer.h"

#include <string.h>

#include "common/samples.h"
#include "files/data_file.h"
#include "files/envi.h"
#include "files/fits.h"

#define COPY_BYTES (1 << 20)

struct GstHscSceneWriter {
    GstHscTarget target;
    GstHscDataFile *data;
    HscScene scene;
    gboolean follows_origin;
    GByteArray *origin_header; /* of ENVI */
    guint64 leading_bytes;

    gboolean is_placed; /* `cube` is settled, as the first lines have come */
    GstHscStoredCube cube;
    guint64 lines;
    guint8 *converted;
};

static gboolean is_fits(const GstHscSceneWriter *writer)
{
    return writer->target.container == HSC_CONTAINER_FITS;
}

static gboolean is_as_in_origin(const HscScene *scene, HscContainer container)
{
    const HscOrigin *origin = &scene->origin;
    const HscLayout *layout = &scene->layout;
    const HscFormatInfo *was = hsc_format_info(origin->format);
    const HscFormatInfo *is = hsc_format_info(layout->format);
    /* Samples are put in the one order and byte order of FITS in any case. */
    gboolean is_stored_alike = container == HSC_CONTAINER_FITS
                                   ? was->kind == is->kind && was->bytes == is->bytes
                                   : was == is && origin->interleave == layout->interleave;
    return origin->container == container && is_stored_alike && origin->width == layout->width &&
           origin->bands == layout->bands;
}

static void begin_part(GstHscSceneWriter *writer, const HscScene *scene)
{
    hsc_scene_clear(&writer->scene);
    if (!hsc_scene_copy(&writer->scene, scene))
        g_error("out of memory");
    writer->leading_bytes = 0;
    writer->is_placed = FALSE;
    writer->lines = 0;
    g_clear_pointer(&writer->converted, g_free);
}

GstHscSceneWriter *gst_hsc_scene_writer_new(GstHscTarget *target, const HscScene *scene,
                                            GError **error)
{
    GstHscSceneWriter *writer = g_new0(GstHscSceneWriter, 1);
    writer->target = *target;
    *target = (GstHscTarget){0};
    writer->origin_header = g_byte_array_new();
    writer->follows_origin = scene->origin.part == 0 &&
                             is_as_in_origin(scene, writer->target.container) &&
                             scene->line_count > 0;
    begin_part(writer, scene);
    writer->data = gst_hsc_data_file_create(writer->target.data_path, error);
    if (!writer->data)
        g_clear_pointer(&writer, gst_hsc_scene_writer_free);
    return writer;
}

void gst_hsc_scene_writer_free(GstHscSceneWriter *writer)
{
    if (!writer)
        return;
    gst_hsc_target_clear(&writer->target);
    gst_hsc_data_file_free(writer->data);
    hsc_scene_clear(&writer->scene);
    g_byte_array_unref(writer->origin_header);
    g_free(writer->converted);
    g_free(writer);
}

gboolean gst_hsc_scene_writer_expects_part(const GstHscSceneWriter *writer)
{
    return writer->follows_origin && writer->scene.origin.part + 1 < writer->scene.origin.parts;
}

gboolean gst_hsc_scene_writer_continue(GstHscSceneWriter *writer, const HscScene *scene)
{
    const HscScene *last = &writer->scene;
    if (!is_as_in_origin(scene, HSC_CONTAINER_FITS) ||
        scene->origin.part != last->origin.part + 1 ||
        g_strcmp0(scene->texts[HSC_TEXT_DATA_NAME], last->texts[HSC_TEXT_DATA_NAME]) != 0)
        return FALSE;
    begin_part(writer, scene);
    return TRUE;
}

gboolean gst_hsc_scene_writer_add_source_bytes(GstHscSceneWriter *writer,
                                               const HscSourceBytes *bytes, GError **error)
{
    if (!writer->follows_origin)
        return TRUE;
    if (!bytes->in_header_file) {
        writer->leading_bytes += bytes->size;
        return gst_hsc_data_file_write(writer->data, bytes->offset, bytes->data, bytes->size,
                                       error);
    }
    GByteArray *header = writer->origin_header;
    if (bytes->offset == header->len && bytes->size <= GST_HSC_MAX_HEADER_BYTES - header->len) {
        writer->leading_bytes += bytes->size;
        g_byte_array_append(header, bytes->data, bytes->size);
    }
    return TRUE;
}

static GString *new_fits_header(const HscScene *scene)
{
    GString *header = g_string_new(NULL);
    gst_hsc_fits_update(header, scene);
    return header;
}

static HscInterleave final_interleave(const GstHscSceneWriter *writer)
{
    return is_fits(writer) ? HSC_BSQ : writer->scene.layout.interleave;
}

static gboolean place_cube(GstHscSceneWriter *writer, GError **error)
{
    const HscScene *scene = &writer->scene;
    if (writer->follows_origin && writer->leading_bytes != scene->origin.leading_bytes) {
        if (scene->origin.part > 0)
            return gst_hsc_file_error(error, GST_RESOURCE_ERROR_WRITE,
                                      "The header of image %u of \"%s\" was lost on the way.",
                                      scene->origin.part + 1, writer->target.data_path);
        writer->follows_origin = FALSE;
    }
    GstHscStoredCube *cube = &writer->cube;
    *cube = (GstHscStoredCube){scene->layout, scene->origin.cube_offset, scene->line_count};
    cube->layout.interleave = final_interleave(writer);
    /* Where the bands of BSQ start depends on the number of lines, so that may have to wait. */
    if (cube->layout.interleave == HSC_BSQ && scene->line_count == 0)
        cube->layout.interleave = HSC_BIL;
    writer->is_placed = TRUE;
    if (writer->follows_origin)
        return TRUE;
    cube->offset = is_fits(writer) ? GST_HSC_FITS_BLOCK : 0;
    return gst_hsc_data_file_resize(writer->data, 0, error);
}

static void to_fits_samples(HscFormat format, guint8 *samples, gsize size)
{
    const HscFormatInfo *from = hsc_format_info(format);
    HscFormat stored = hsc_format_find(from->kind, from->bytes, TRUE);
    for (gsize at = 0; stored != format && at < size; at += from->bytes)
        gst_hsc_store_bits(hsc_format_info(stored), samples + at,
                           gst_hsc_load_bits(from, samples + at));
    gst_hsc_fits_flip_signs(stored, samples, size);
}

static gboolean append_lines(GstHscSceneWriter *writer, const void *data, guint count,
                             GError **error)
{
    const HscLayout *layout = &writer->scene.layout;
    const HscLayout *stored = &writer->cube.layout;
    if (writer->scene.line_count > 0 && writer->lines + count > writer->scene.line_count)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_WRITE,
                                  "More lines came for \"%s\" than the %" G_GUINT64_FORMAT
                                  " of the scene's description.",
                                  writer->target.data_path, writer->scene.line_count);
    if (is_fits(writer) || stored->interleave != layout->interleave) {
        if (!writer->converted)
            writer->converted = g_malloc(layout->height * hsc_line_bytes(layout));
        hsc_view_copy(layout, hsc_view(stored, writer->converted, count, 0),
                      hsc_view(layout, data, count, 0), count);
        if (is_fits(writer))
            to_fits_samples(layout->format, writer->converted, count * hsc_line_bytes(layout));
        data = writer->converted;
    }
    if (!gst_hsc_cube_write(writer->data, &writer->cube, writer->lines, count, data, error))
        return FALSE;
    writer->lines += count;
    return TRUE;
}

gboolean gst_hsc_scene_writer_add_lines(GstHscSceneWriter *writer, const HscLines *lines,
                                        GError **error)
{
    const HscScene *scene = &writer->scene;
    if (!writer->is_placed && !place_cube(writer, error))
        return FALSE;
    guint64 missing = lines->first_line - scene->first_line - writer->lines;
    if (missing > HSC_MAX_FILLED_LINES)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_WRITE,
                                  "%" G_GUINT64_FORMAT " lines are missing from \"%s\" in one "
                                  "run: too many to fill in.",
                                  missing, writer->target.data_path);
    g_autofree void *filler = missing > 0 ? g_malloc(hsc_line_bytes(&scene->layout)) : NULL;
    if (filler)
        hsc_scene_fill(scene, filler, 1);
    for (; missing > 0; missing--) {
        if (!append_lines(writer, filler, 1, error))
            return FALSE;
    }
    return append_lines(writer, lines->data, lines->count, error);
}

/* Copies the data file to a new one, with the cube as `to` says. */
static gboolean rearrange(GstHscSceneWriter *writer, const GstHscStoredCube *to, GError **error)
{
    g_autoptr(GstHscDataFile) file = gst_hsc_data_file_create(writer->target.data_path, error);
    const GstHscStoredCube *from = &writer->cube;
    guint slab = gst_hsc_cube_slab_lines(&to->layout, to->lines);
    gsize size = MAX(slab * hsc_line_bytes(&to->layout), COPY_BYTES);
    g_autofree guint8 *in = g_malloc(size);
    g_autofree guint8 *out = g_malloc(size);
    gboolean is_fine = file != NULL;
    for (guint64 at = 0; is_fine && at < to->offset; at += size) {
        gsize count = MIN(size, to->offset - at);
        is_fine = gst_hsc_data_file_read(writer->data, at, in, count, error) &&
                  gst_hsc_data_file_write(file, at, in, count, error);
    }
    for (guint64 line = 0; is_fine && line < to->lines; line += slab) {
        guint count = MIN(slab, to->lines - line);
        is_fine = gst_hsc_cube_read(writer->data, from, line, count, in, error);
        hsc_view_copy(&to->layout, hsc_view(&to->layout, out, count, 0),
                      hsc_view(&from->layout, in, count, 0), count);
        is_fine = is_fine && gst_hsc_cube_write(file, to, line, count, out, error);
    }
    if (is_fine) {
        gst_hsc_data_file_free(writer->data);
        writer->data = g_steal_pointer(&file);
        writer->cube = *to;
    }
    return is_fine;
}

/* Makes the data file end with a cube of the lines that came. */
static gboolean fit_cube_to_lines(GstHscSceneWriter *writer, GError **error)
{
    GstHscStoredCube cube = writer->cube;
    cube.layout.interleave = final_interleave(writer);
    cube.lines = writer->lines;
    gboolean moves = cube.layout.interleave == HSC_BSQ && cube.layout.bands > 1 &&
                     cube.lines != writer->cube.lines;
    guint64 end = cube.offset + cube.lines * hsc_line_bytes(&cube.layout);
    guint64 padding = is_fits(writer) ? gst_hsc_fits_padding(end) : 0;
    return (!moves || rearrange(writer, &cube, error)) &&
           gst_hsc_data_file_resize(writer->data, end, error) &&
           gst_hsc_data_file_resize(writer->data, end + padding, error);
}

static gboolean write_fits_header(GstHscSceneWriter *writer, const HscScene *written,
                                  GError **error)
{
    const HscOrigin *origin = &writer->scene.origin;
    guint64 offset = writer->follows_origin ? origin->header_offset : 0;
    g_autoptr(GString) header = new_fits_header(written);
    if (writer->follows_origin) {
        g_string_set_size(header, MIN(origin->cube_offset - offset, GST_HSC_MAX_HEADER_BYTES));
        if (!gst_hsc_data_file_read(writer->data, offset, header->str, header->len, error))
            return FALSE;
        gst_hsc_fits_set_lines(header, written->line_count);
    }
    return gst_hsc_data_file_write(writer->data, offset, header->str, header->len, error);
}

static void update_envi_header(GstHscSceneWriter *writer, HscScene *written)
{
    static const char empty[] = "ENVI\nfile type = ENVI Standard\n";
    GByteArray *bytes = writer->origin_header;
    g_autoptr(GstHscEnviHeader) header = writer->follows_origin
                                             ? gst_hsc_envi_header_parse(bytes->data, bytes->len)
                                             : gst_hsc_envi_header_parse(empty, strlen(empty));
    if (writer->follows_origin) {
        gst_hsc_envi_set_number(header, "lines", written->line_count);
    } else {
        gst_hsc_envi_shift_map(written, 0, written->first_line);
        gst_hsc_envi_update(header, written);
        if (written->first_line > 0)
            gst_hsc_envi_set_number(header, "y start", written->first_line + 1);
    }
    const GString *text = gst_hsc_envi_header_text(header);
    g_byte_array_append(g_byte_array_set_size(bytes, 0), (const guint8 *)text->str, text->len);
}

/* Makes the data and the header agree with the lines that came. */
static gboolean settle(GstHscSceneWriter *writer, gboolean complete, GError **error)
{
    HscScene *scene = &writer->scene;
    if (writer->lines == 0) /* the images before this one remain */
        return gst_hsc_data_file_resize(writer->data, scene->origin.header_offset, error);
    gboolean is_unchanged = writer->follows_origin && writer->lines == scene->line_count;
    if (is_unchanged && complete)
        return TRUE;
    if (!fit_cube_to_lines(writer, error))
        return FALSE;
    if (is_unchanged)
        return TRUE;
    scene->line_count = writer->lines;
    if (is_fits(writer))
        return write_fits_header(writer, scene, error);
    update_envi_header(writer, scene);
    return TRUE;
}

static gboolean publish(GstHscSceneWriter *writer, GError **error)
{
    const GstHscTarget *target = &writer->target;
    const GByteArray *text = writer->origin_header;
    g_autoptr(GstHscDataFile) header = NULL;
    if (target->header_path) {
        header = gst_hsc_data_file_create(target->header_path, error);
        if (!header || !gst_hsc_data_file_write(header, 0, text->data, text->len, error) ||
            !gst_hsc_data_file_close(header, target->header_path, error))
            return FALSE;
    }
    return gst_hsc_data_file_close(writer->data, target->data_path, error) &&
           gst_hsc_data_file_rename(writer->data, target->data_path, error) &&
           (!header || gst_hsc_data_file_rename(header, target->header_path, error));
}

gboolean gst_hsc_scene_writer_finish(GstHscSceneWriter *writer, gboolean complete, char **summary,
                                     GError **error)
{
    GstHscTarget *target = &writer->target;
    const HscScene *scene = &writer->scene;
    g_autofree char *of_total = scene->line_count > 0
                                    ? g_strdup_printf(" of %" G_GUINT64_FORMAT, scene->line_count)
                                    : g_strdup("");
    if (writer->lines == 0 && !(writer->follows_origin && scene->origin.part > 0)) {
        *summary = g_strdup_printf("0 lines%s arrived, so \"%s\" was not written.", of_total,
                                   target->header_path ? target->header_path : target->data_path);
        return TRUE;
    }
    if (!complete || !target->may_replace)
        gst_hsc_target_avoid_existing(target, complete ? "" : "-partial");
    g_autofree char *image =
        scene->origin.parts > 1
            ? g_strdup_printf(" in image %u of %u", scene->origin.part + 1, scene->origin.parts)
            : g_strdup("");
    *summary = g_strdup_printf("%" G_GUINT64_FORMAT " lines%s%s are kept in \"%s\".", writer->lines,
                               of_total, image,
                               target->header_path ? target->header_path : target->data_path);
    return settle(writer, complete, error) && publish(writer, error);
}
