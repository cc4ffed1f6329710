#include "files/scene_writer.h"

#include <string.h>

#include "files/envi.h"
#include "files/fits.h"
#include "files/new_header.h"
#include "files/origin.h"
#include "files/reorder.h"

#define COPY_BYTES (1 << 20)
/* For a header that grows by its number of lines, and for the folder's new entries. */
#define SPARE_BYTES 16384

struct GstHscSceneWriter {
    GstHscTarget target;
    gboolean is_recording;
    GPtrArray *notices;
    GstHscDataFile *data;
    GstHscDataFile *reserve; /* holds the room that finishing a recording takes */
    HscScene scene;
    gboolean follows_origin;
    GstHscOriginHeader origin_header;
    guint64 leading_bytes;

    GString *header; /* NULL until the first lines come, which settles `cube` */
    GstHscStoredCube cube;
    gboolean is_staged; /* in BIL, as the scene's own samples, until the bands' length is known */
    guint64 lines;
    guint8 *converted;
    GArray *unsound; /* the first and the end of each run of filled or flagged lines */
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

static void end_part(GstHscSceneWriter *writer)
{
    hsc_scene_clear(&writer->scene);
    gst_hsc_origin_header_clear(&writer->origin_header);
    if (writer->header)
        g_string_free(g_steal_pointer(&writer->header), TRUE);
    g_clear_pointer(&writer->converted, g_free);
}

static void begin_part(GstHscSceneWriter *writer, const HscScene *scene)
{
    end_part(writer);
    if (!hsc_scene_copy(&writer->scene, scene))
        g_error("out of memory");
    writer->leading_bytes = 0;
    writer->lines = 0;
}

GstHscSceneWriter *gst_hsc_scene_writer_new(GstHscTarget *target, const HscScene *scene,
                                            gboolean is_recording, GPtrArray *notices,
                                            GError **error)
{
    GstHscSceneWriter *writer = g_new0(GstHscSceneWriter, 1);
    writer->target = *target;
    *target = (GstHscTarget){0};
    writer->is_recording = is_recording;
    writer->notices = notices;
    writer->unsound = g_array_new(FALSE, FALSE, sizeof(guint64));
    writer->follows_origin = gst_hsc_scene_has_no_image(scene)
                                 ? is_fits(writer)
                                 : scene->origin.part == 0 && scene->line_count > 0 &&
                                       is_as_in_origin(scene, writer->target.container);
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
    end_part(writer);
    gst_hsc_target_clear(&writer->target);
    gst_hsc_data_file_free(writer->data);
    gst_hsc_data_file_free(writer->reserve);
    g_array_unref(writer->unsound);
    g_free(writer);
}

/* A file has no place for the flag. */
static void tell_of_unsound_lines(GstHscSceneWriter *writer)
{
    const guint64 *runs = (const guint64 *)writer->unsound->data;
    g_autoptr(GPtrArray) ranges = gst_hsc_strings_new();
    guint64 count = 0;
    for (guint i = 0; i < writer->unsound->len; i += 2) {
        count += runs[i + 1] - runs[i];
        gst_hsc_notice(ranges, "%" G_GUINT64_FORMAT "-%" G_GUINT64_FORMAT, runs[i],
                       runs[i + 1] - 1);
    }
    g_autofree char *list = gst_hsc_strings_list(ranges);
    if (count > 0)
        gst_hsc_notice(writer->notices,
                       "%" G_GUINT64_FORMAT " lines of \"%s\" were dropped, lost or corrupted, and "
                       "are no measurements. From 0, they are %s.",
                       count, gst_hsc_target_name(&writer->target), list);
    g_array_set_size(writer->unsound, 0);
}

static void note_unsound_lines(GstHscSceneWriter *writer, guint64 count)
{
    GArray *runs = writer->unsound;
    const guint64 run[] = {writer->lines - count, writer->lines};
    if (runs->len > 0 && g_array_index(runs, guint64, runs->len - 1) == run[0])
        g_array_index(runs, guint64, runs->len - 1) = run[1];
    else if (count > 0)
        g_array_append_vals(runs, run, 2);
}

gboolean gst_hsc_scene_writer_expects_part(const GstHscSceneWriter *writer)
{
    return writer->follows_origin && writer->scene.origin.part + 1 < writer->scene.origin.parts;
}

gboolean gst_hsc_scene_writer_continue(GstHscSceneWriter *writer, const HscScene *scene)
{
    const HscScene *last = &writer->scene;
    if (!writer->follows_origin || !is_as_in_origin(scene, HSC_CONTAINER_FITS) ||
        scene->origin.part != last->origin.part + 1 ||
        g_strcmp0(scene->texts[HSC_TEXT_DATA_NAME], last->texts[HSC_TEXT_DATA_NAME]) != 0)
        return FALSE;
    tell_of_unsound_lines(writer);
    begin_part(writer, scene);
    return TRUE;
}

gboolean gst_hsc_scene_writer_add_source_bytes(GstHscSceneWriter *writer,
                                               const HscSourceBytes *bytes, GError **error)
{
    gst_hsc_origin_header_add(&writer->origin_header, &writer->scene, bytes);
    writer->leading_bytes += bytes->size;
    return !writer->follows_origin || bytes->in_header_file ||
           gst_hsc_data_file_write(writer->data, bytes->offset, bytes->data, bytes->size, error);
}

static GString *new_header(const GstHscSceneWriter *writer, const HscScene *scene,
                           GPtrArray *notices)
{
    return gst_hsc_new_header(writer->target.container, scene,
                              gst_hsc_origin_header_text(&writer->origin_header, scene),
                              gst_hsc_target_name(&writer->target), notices);
}

/* As far as the disk allows. Room to reorder the cube is not worth much of a small disk. */
static void reserve_room(GstHscSceneWriter *writer)
{
    static const guint8 zeros[SPARE_BYTES];
    writer->reserve = gst_hsc_data_file_create(writer->target.data_path, NULL);
    guint64 size = 2 * writer->header->len + SPARE_BYTES;
    guint64 slack = gst_hsc_reorder_slack(writer->data, &writer->scene.layout);
    if (writer->is_staged && slack < gst_hsc_data_file_room(writer->data).free_bytes / 4)
        size += slack;
    for (guint64 at = 0; writer->reserve && at < size; at += sizeof zeros)
        gst_hsc_data_file_write(writer->reserve, at, zeros, sizeof zeros, NULL);
}

static gboolean place_cube(GstHscSceneWriter *writer, GError **error)
{
    const HscScene *scene = &writer->scene;
    const GString *own = gst_hsc_origin_header_text(&writer->origin_header, scene);
    if (writer->follows_origin && (!own || writer->leading_bytes != scene->origin.leading_bytes)) {
        if (scene->origin.part > 0)
            return gst_hsc_file_error(error, GST_RESOURCE_ERROR_WRITE,
                                      "The header of image %u of \"%s\" was lost on the way.",
                                      scene->origin.part + 1, writer->target.data_path);
        writer->follows_origin = FALSE;
    }
    writer->header = writer->follows_origin ? g_string_new_len(own->str, (gssize)own->len)
                                            : new_header(writer, scene, writer->notices);
    GstHscStoredCube *cube = &writer->cube;
    *cube = (GstHscStoredCube){scene->layout, scene->origin.cube_offset, scene->line_count};
    if (is_fits(writer) || scene->layout.interleave == HSC_BSQ) {
        writer->is_staged =
            writer->is_recording && !writer->follows_origin && scene->layout.bands > 1;
        cube->layout.interleave = writer->is_staged || scene->layout.bands == 1 ? HSC_BIL : HSC_BSQ;
    }
    if (writer->is_recording && !writer->reserve)
        reserve_room(writer);
    if (writer->follows_origin)
        return TRUE;
    cube->offset = is_fits(writer) && !writer->is_staged ? writer->header->len : 0;
    return gst_hsc_data_file_resize(writer->data, 0, error) &&
           gst_hsc_data_file_write(writer->data, 0, writer->header->str, cube->offset, error);
}

static gboolean append_lines(GstHscSceneWriter *writer, const void *data, guint count,
                             GError **error)
{
    const HscLayout *layout = &writer->scene.layout;
    const GstHscStoredCube *cube = &writer->cube;
    gsize line_bytes = hsc_line_bytes(layout);
    if (writer->scene.line_count > 0 && writer->lines + count > writer->scene.line_count)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_WRITE,
                                  "More lines came for \"%s\" than the %" G_GUINT64_FORMAT
                                  " of the scene's description.",
                                  writer->target.data_path, writer->scene.line_count);
    gboolean makes_fits_samples = is_fits(writer) && !writer->is_staged;
    if (makes_fits_samples || cube->layout.interleave != layout->interleave) {
        if (!writer->converted)
            writer->converted = g_malloc(layout->height * line_bytes);
        hsc_view_copy(layout, hsc_view(&cube->layout, writer->converted, count, 0),
                      hsc_view(layout, data, count, 0), count);
        if (makes_fits_samples)
            gst_hsc_fits_store_samples(&writer->scene, writer->converted, count * line_bytes);
        data = writer->converted;
    }
    if (gst_hsc_cube_write(writer->data, cube, writer->lines, count, data, error)) {
        writer->lines += count;
        return TRUE;
    }
    guint64 end = gst_hsc_data_file_size(writer->data);
    if (cube->layout.interleave != HSC_BSQ && end > cube->offset) /* some of them may have fitted */
        writer->lines =
            CLAMP((end - cube->offset) / line_bytes, writer->lines, writer->lines + count);
    return FALSE;
}

guint64 gst_hsc_scene_writer_gap(const GstHscSceneWriter *writer, const HscLines *lines)
{
    return lines->first_line - writer->scene.first_line - writer->lines;
}

gboolean gst_hsc_scene_writer_add_lines(GstHscSceneWriter *writer, const HscLines *lines,
                                        GError **error)
{
    const HscScene *scene = &writer->scene;
    if (!writer->header && !place_cube(writer, error))
        return FALSE;
    guint64 missing = gst_hsc_scene_writer_gap(writer, lines);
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
        note_unsound_lines(writer, 1);
    }
    if (!append_lines(writer, lines->data, lines->count, error))
        return FALSE;
    note_unsound_lines(writer, lines->concealed ? lines->count : 0);
    return TRUE;
}

static gboolean copy_start(const GstHscDataFile *from, const GstHscDataFile *to, guint64 size,
                           GError **error)
{
    g_autofree guint8 *block = g_malloc(MIN(size, COPY_BYTES));
    for (guint64 at = 0; at < size; at += COPY_BYTES) {
        gsize count = MIN(COPY_BYTES, size - at);
        if (!gst_hsc_data_file_read(from, at, block, count, error) ||
            !gst_hsc_data_file_write(to, at, block, count, error))
            return FALSE;
    }
    return TRUE;
}

/* Lines in the wrong order are better than none. */
static void stay_in_bil(GstHscSceneWriter *writer, const GError *cause)
{
    if (is_fits(writer))
        gst_hsc_target_change_to_envi(&writer->target);
    writer->scene.layout.interleave = HSC_BIL;
    g_string_free(writer->header, TRUE);
    writer->header = new_header(writer, &writer->scene, NULL);
    gst_hsc_notice(writer->notices, "%s So the lines stay in BIL order, with an ENVI header.",
                   cause->message);
}

/* Where the bands of BSQ start depends on the number of lines. */
static gboolean reorder(GstHscSceneWriter *writer, GError **error)
{
    GstHscReordering job = {&writer->scene, writer->cube, writer->cube,
                            writer->is_staged && is_fits(writer)};
    job.to.layout.interleave = HSC_BSQ;
    job.to.lines = writer->lines;
    job.to.offset += job.makes_fits_samples ? writer->header->len : 0;
    if (writer->is_staged)
        job.from.lines = writer->lines;
    g_autoptr(GError) failure = NULL;
    g_autoptr(GstHscDataFile) copy = gst_hsc_data_file_create(writer->target.data_path, &failure);
    if (copy && copy_start(writer->data, copy, job.from.offset, &failure) &&
        gst_hsc_reorder(&job, writer->data, copy, &failure)) {
        gst_hsc_data_file_free(writer->data);
        writer->data = g_steal_pointer(&copy);
        writer->cube = job.to;
        return TRUE;
    }
    if (!writer->is_staged) {
        g_propagate_error(error, g_steal_pointer(&failure));
        return FALSE;
    }
    stay_in_bil(writer, failure);
    g_autofree char *rest = job.from.lines < writer->lines ? gst_hsc_data_file_abandon(copy) : NULL;
    if (rest)
        gst_hsc_notice(writer->notices,
                       "Lines %" G_GUINT64_FORMAT " and later had been moved already. They are in "
                       "\"%s\", a BSQ cube of %" G_GUINT64_FORMAT " lines after %" G_GUINT64_FORMAT
                       " bytes.",
                       job.from.lines, rest, writer->lines, job.to.offset);
    writer->lines = job.from.lines;
    return TRUE;
}

/* Makes the data file end with a cube of the lines that came. */
static gboolean fit_cube_to_lines(GstHscSceneWriter *writer, GError **error)
{
    const GstHscStoredCube *cube = &writer->cube;
    gsize line_bytes = hsc_line_bytes(&cube->layout);
    gboolean moves =
        writer->is_staged || (cube->layout.interleave == HSC_BSQ && cube->lines != writer->lines);
    if (writer->is_staged) /* frees what there is of one more line */
        gst_hsc_data_file_resize(writer->data, writer->lines * line_bytes, NULL);
    if (moves && !reorder(writer, error))
        return FALSE;
    guint64 end = cube->offset + writer->lines * line_bytes;
    if (!gst_hsc_data_file_resize(writer->data, end, error))
        return FALSE;
    /* Readers take a file without its padding, so a recording does not fail for that. */
    return !is_fits(writer) ||
           gst_hsc_data_file_resize(writer->data, end + gst_hsc_fits_padding(end),
                                    writer->is_recording ? NULL : error) ||
           writer->is_recording;
}

static gboolean set_header_lines(GstHscSceneWriter *writer, GError **error)
{
    GString *text = writer->header;
    if (is_fits(writer)) {
        gst_hsc_fits_set_lines(text, writer->lines);
        return gst_hsc_data_file_write(writer->data, writer->cube.offset - text->len, text->str,
                                       text->len, error);
    }
    g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_parse(text->str, text->len, NULL);
    gst_hsc_envi_set_number(header, "lines", writer->lines);
    const GString *edited = gst_hsc_envi_header_text(header);
    g_string_append_len(g_string_truncate(text, 0), edited->str, (gssize)edited->len);
    return TRUE;
}

/* Makes the data and the header agree with the lines that came. */
static gboolean settle(GstHscSceneWriter *writer, gboolean complete, GError **error)
{
    const HscScene *scene = &writer->scene;
    g_clear_pointer(&writer->reserve, gst_hsc_data_file_free);
    if (writer->lines == 0) /* the units before this image remain */
        return gst_hsc_data_file_resize(writer->data, scene->origin.header_offset, error);
    gboolean is_unchanged = writer->follows_origin && writer->lines == scene->line_count;
    return (is_unchanged && complete) ||
           (fit_cube_to_lines(writer, error) && (is_unchanged || set_header_lines(writer, error)));
}

static gboolean publish(GstHscSceneWriter *writer, gboolean complete, GError **error)
{
    GstHscTarget *target = &writer->target;
    if (!complete || !target->may_replace)
        gst_hsc_target_avoid_existing(target, complete ? "" : "-partial", writer->notices);
    g_autoptr(GstHscDataFile) header = NULL;
    if (target->header_path) {
        const GString *text = writer->header;
        header = gst_hsc_data_file_create(target->header_path, error);
        if (!header || !gst_hsc_data_file_write(header, 0, text->str, text->len, error) ||
            !gst_hsc_data_file_close(header, target->header_path, error))
            return FALSE;
    }
    return gst_hsc_data_file_close(writer->data, target->data_path, error) &&
           gst_hsc_target_keep_former_pair(target, writer->notices, error) &&
           gst_hsc_data_file_rename(writer->data, target->data_path, error) &&
           (!header || gst_hsc_data_file_rename(header, target->header_path, error));
}

static char *describe_lines(const GstHscSceneWriter *writer)
{
    const HscScene *scene = &writer->scene;
    GString *text = g_string_new(NULL);
    g_string_printf(text, "%" G_GUINT64_FORMAT " lines", writer->lines);
    if (scene->line_count > 0)
        g_string_append_printf(text, " of %" G_GUINT64_FORMAT, scene->line_count);
    if (scene->origin.parts > 1)
        g_string_append_printf(text, " in image %u of %u", scene->origin.part + 1,
                               scene->origin.parts);
    return g_string_free(text, FALSE);
}

/* Why there is nothing to write, or NULL. */
static char *reason_not_to_write(const GstHscSceneWriter *writer, gboolean *complete)
{
    const HscScene *scene = &writer->scene;
    if (gst_hsc_scene_has_no_image(scene)) {
        *complete &= is_fits(writer) && writer->leading_bytes == scene->origin.leading_bytes;
        return *complete
                   ? NULL
                   : g_strdup(is_fits(writer)
                                  ? "not all bytes of a file without an image arrived"
                                  : "the FITS file has no plain image to make ENVI of, but only "
                                    "tables, random groups or tiles (funpack unpacks those)");
    }
    g_autofree char *lines = describe_lines(writer);
    return writer->lines > 0 || (writer->follows_origin && scene->origin.part > 0)
               ? NULL
               : g_strconcat(lines, " arrived", NULL);
}

gboolean gst_hsc_scene_writer_finish(GstHscSceneWriter *writer, gboolean *complete, char **summary,
                                     GError **error)
{
    const GstHscTarget *target = &writer->target;
    g_autofree char *reason = reason_not_to_write(writer, complete);
    if (reason) {
        *summary =
            g_strdup_printf("%s, so \"%s\" was not written.", reason, gst_hsc_target_name(target));
        return TRUE;
    }
    gboolean is_done = settle(writer, *complete, error) && publish(writer, *complete, error);
    g_autofree char *lines = describe_lines(writer);
    if (is_done) {
        tell_of_unsound_lines(writer);
        if (!writer->follows_origin)
            gst_hsc_origin_header_tell_of_rest(&writer->origin_header, &writer->scene,
                                               writer->notices);
        *summary = g_strdup_printf("%s are kept in \"%s\".", lines, gst_hsc_target_name(target));
    } else if (writer->is_recording) {
        g_autofree char *hidden = gst_hsc_data_file_abandon(writer->data);
        *summary = g_strdup_printf("%s are left in \"%s\", without a header that fits.", lines,
                                   hidden ? hidden : target->data_path);
    }
    return is_done;
}
