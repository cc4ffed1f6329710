#include "files/scene_file.h"

#include <string.h>

#include "files/envi.h"
#include "files/fits.h"
#include "files/fits_reader.h"
#include "files/names.h"

void gst_hsc_scene_file_free(GstHscSceneFile *file)
{
    if (!file)
        return;
    gst_hsc_data_file_free(file->data);
    g_clear_pointer(&file->header, g_bytes_unref);
    g_array_unref(file->scenes);
    g_free(file);
}

void gst_hsc_origin_take_layout(HscScene *scene)
{
    scene->origin.format = scene->layout.format;
    scene->origin.interleave = scene->layout.interleave;
    scene->origin.width = scene->layout.width;
    scene->origin.bands = scene->layout.bands;
}

guint64 gst_hsc_scene_cube_end(const HscScene *scene)
{
    return scene->origin.cube_offset + scene->line_count * hsc_line_bytes(&scene->layout);
}

guint64 gst_hsc_scene_file_part_start(const GstHscSceneFile *file, guint part)
{
    if (part >= file->scenes->len)
        return file->size;
    return part == 0 ? 0 : gst_hsc_scene_file_part(file, part)->origin.header_offset;
}

static GBytes *read_header(const char *path, GError **error)
{
    guint64 size = 0;
    g_autoptr(GstHscDataFile) file = gst_hsc_data_file_open(path, &size, error);
    if (!file)
        return NULL;
    if (size > GST_HSC_MAX_HEADER_BYTES) {
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                           "The header \"%s\" has %" G_GUINT64_FORMAT " bytes; the limit is %d.",
                           path, size, GST_HSC_MAX_HEADER_BYTES);
        return NULL;
    }
    g_autofree char *text = g_malloc(size + 1);
    if (!gst_hsc_data_file_read(file, 0, text, size, error))
        return NULL;
    return g_bytes_new_take(g_steal_pointer(&text), size);
}

static void set_name(HscScene *scene, HscText which, const char *path)
{
    g_autofree char *name = g_path_get_basename(path);
    scene->texts[which] = strdup(name);
}

/* The data file is open already if the location named it. */
static gboolean open_envi(GstHscSceneFile *file, const char *header_path, GError **error)
{
    file->header = read_header(header_path, error);
    if (!file->header)
        return FALSE;
    g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_header_parse(
        g_bytes_get_data(file->header, NULL), g_bytes_get_size(file->header));
    g_array_set_size(file->scenes, 1);
    HscScene *scene = &g_array_index(file->scenes, HscScene, 0);
    if (!gst_hsc_envi_describe(header, header_path, scene, error))
        return FALSE;
    set_name(scene, HSC_TEXT_HEADER_NAME, header_path);
    if (!file->data) {
        g_autofree char *path =
            gst_hsc_find_data(header_path, gst_hsc_scene_cube_end(scene), error);
        file->data = path ? gst_hsc_data_file_open(path, &file->size, error) : NULL;
    }
    return file->data != NULL;
}

static gboolean open_by_content(GstHscSceneFile *file, const char *path, GError **error)
{
    char start[10] = {0};
    file->data = gst_hsc_data_file_open(path, &file->size, error);
    if (!file->data ||
        !gst_hsc_data_file_read(file->data, 0, start, MIN(file->size, sizeof start - 1), error))
        return FALSE;
    if (g_str_equal(start, "SIMPLE  ="))
        return gst_hsc_fits_describe(path, file->scenes, error);
    if (g_str_has_prefix(start, "\x1f\x8b") && gst_hsc_has_extension(path, ".gz"))
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "\"%s\" is compressed with gzip. Unpack it first.", path);
    g_autofree char *header_path =
        gst_hsc_has_extension(path, ".hsc") ? NULL : gst_hsc_find_header(path);
    if (!header_path)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND,
                                  "\"%s\" is not FITS, and no ENVI header (.hdr) describes it.",
                                  path);
    return open_envi(file, header_path, error);
}

static gboolean complete_part(GstHscSceneFile *file, guint part, GError **error)
{
    HscScene *scene = &g_array_index(file->scenes, HscScene, part);
    if (gst_hsc_scene_cube_end(scene) > file->size)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "\"%s\" is too short: it has %" G_GUINT64_FORMAT
                                  " bytes, but its header calls for %" G_GUINT64_FORMAT ".",
                                  file->data->name, file->size, gst_hsc_scene_cube_end(scene));
    set_name(scene, HSC_TEXT_DATA_NAME, file->data->name);
    scene->layout.rate_denominator = 1;
    gst_hsc_origin_take_layout(scene);
    HscOrigin *origin = &scene->origin;
    origin->part = part;
    origin->parts = file->scenes->len;
    origin->leading_bytes = origin->cube_offset - gst_hsc_scene_file_part_start(file, part) +
                            (file->header ? g_bytes_get_size(file->header) : 0);
    return TRUE;
}

GstHscSceneFile *gst_hsc_scene_file_open(const char *path, GError **error)
{
    g_autoptr(GstHscSceneFile) file = g_new0(GstHscSceneFile, 1);
    file->scenes = g_array_new(FALSE, TRUE, sizeof(HscScene));
    g_array_set_clear_func(file->scenes, (GDestroyNotify)hsc_scene_clear);
    gboolean is_open = gst_hsc_has_extension(path, ".hdr") ? open_envi(file, path, error)
                                                           : open_by_content(file, path, error);
    for (guint part = 0; is_open && part < file->scenes->len; part++)
        is_open = complete_part(file, part, error);
    return is_open ? g_steal_pointer(&file) : NULL;
}

gboolean gst_hsc_scene_file_read(const GstHscSceneFile *file, guint part, guint64 first_line,
                                 guint count, void *buffer, GError **error)
{
    const HscScene *scene = gst_hsc_scene_file_part(file, part);
    GstHscStoredCube cube = {scene->layout, scene->origin.cube_offset, scene->line_count};
    if (!gst_hsc_cube_read(file->data, &cube, first_line, count, buffer, error))
        return FALSE;
    if (scene->origin.container == HSC_CONTAINER_FITS)
        gst_hsc_fits_flip_signs(scene->layout.format, buffer,
                                count * hsc_line_bytes(&scene->layout));
    return TRUE;
}
