#include "files/scene_file.h"

#include <string.h>

#include "files/envi.h"
#include "files/fits.h"
#include "files/fits_reader.h"
#include "files/gzip.h"
#include "files/names.h"
#include "files/pairs.h"

void gst_hsc_scene_file_free(GstHscSceneFile *file)
{
    if (!file)
        return;
    gst_hsc_data_file_free(file->data);
    g_clear_pointer(&file->header, g_bytes_unref);
    g_free(file->header_path);
    g_array_unref(file->scenes);
    g_free(file);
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

/* Sets `text` to the file's bytes, also if they describe no scene. */
static GstHscEnviHeader *describe_envi(const char *path, GBytes **text, HscScene *scene,
                                       GError **error)
{
    if (!(*text = read_header(path, error)))
        return NULL;
    const char *fault = NULL;
    g_autoptr(GstHscEnviHeader) header =
        gst_hsc_envi_parse(g_bytes_get_data(*text, NULL), g_bytes_get_size(*text), &fault);
    if (fault)
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ, "The header \"%s\" %s.", path, fault);
    return !fault && gst_hsc_envi_describe(header, path, scene, error) ? g_steal_pointer(&header)
                                                                       : NULL;
}

char *gst_hsc_data_of_header(const char *header_path)
{
    g_autoptr(GBytes) text = NULL;
    HscScene scene = {0};
    g_autoptr(GstHscEnviHeader) header = describe_envi(header_path, &text, &scene, NULL);
    char *path = header ? gst_hsc_find_data(header_path, &scene, NULL, NULL) : NULL;
    hsc_scene_clear(&scene);
    return path;
}

static gboolean unpack(GstHscSceneFile *file, GPtrArray *notices, GError **error)
{
    GstHscDataFile *unpacked = gst_hsc_gzip_unpack(file->data->name, &file->size, error);
    if (!unpacked)
        return FALSE;
    gst_hsc_notice(notices, "\"%s\" is compressed with gzip, and will come back unpacked.",
                   unpacked->name);
    gst_hsc_data_file_free(file->data);
    file->data = unpacked;
    file->was_gzipped = TRUE;
    return TRUE;
}

/* The format of a file that has a header of its own, or NULL. */
static const char *foreign_format(const GstHscDataFile *data, guint64 size)
{
    static const struct {
        const char *name;
        const char *magic;
        gsize size;
    } formats[] = {
        {"TIFF", "II*\0", 4},
        {"TIFF", "MM\0*", 4},
        {"TIFF", "II+\0", 4},
        {"TIFF", "MM\0+", 4},
        {"PNG", "\x89PNG", 4},
        {"JPEG", "\xff\xd8\xff\xe0", 4},
        {"JPEG", "\xff\xd8\xff\xe1", 4},
        {"JPEG 2000", "\0\0\0\fjP", 6},
        {"HDF5", "\x89HDF", 4},
        {"HDF4", "\x0e\x03\x13\x01", 4},
        {"netCDF", "CDF\1", 4},
        {"netCDF", "CDF\2", 4},
        {"ERDAS", "EHFA_HEA", 8},
        {"NumPy", "\x93NUMPY", 6},
        {"zip", "PK\3\4", 4},
        {"FITS", "SIMPLE  ", 8},
        {".hsc", "\x89HSC", 4},
    };
    char start[8] = {0};
    gst_hsc_data_file_read(data, 0, start, MIN(size, sizeof start), NULL);
    for (gsize i = 0; i < G_N_ELEMENTS(formats); i++) {
        if (size > formats[i].size && memcmp(start, formats[i].magic, formats[i].size) == 0)
            return formats[i].name;
    }
    return NULL;
}

/* A header may point into such a file with its offset, and samples may start with any bytes. */
static gboolean check_is_raw(const GstHscSceneFile *file, const HscScene *scene, GError **error)
{
    const char *format = foreign_format(file->data, file->size);
    return !format || scene->origin.cube_offset > 0 ||
           file->size == gst_hsc_scene_cube_end(scene) ||
           gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                              "\"%s\" is a %s file, and not raw samples. Convert it to ENVI first, "
                              "with gdal_translate -of ENVI for example.",
                              file->data->name, format);
}

static gboolean unpack_envi(GstHscSceneFile *file, GstHscEnviHeader *header, const HscScene *scene,
                            GPtrArray *notices, GError **error)
{
    const char *path = file->data->name;
    gboolean says_gzip = gst_hsc_envi_says_gzip(header);
    gboolean may_be_gzip = says_gzip || gst_hsc_has_extension(path, ".gz") ||
                           file->size < gst_hsc_scene_cube_end(scene);
    if (!may_be_gzip || !gst_hsc_gzip_peek_size(path, &(guint32){0}))
        return !says_gzip ||
               gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "The header says that \"%s\" is compressed, but it is not gzip. "
                                  "If it was unpacked, remove the line \"file compression\".",
                                  path);
    if (says_gzip) {
        gst_hsc_envi_header_set(header, "file compression", NULL, FALSE);
        const GString *text = gst_hsc_envi_header_text(header);
        g_bytes_unref(file->header);
        file->header = g_bytes_new(text->str, text->len);
    }
    return unpack(file, notices, error);
}

static void tell_of_sidecars(const char *stem, GPtrArray *notices)
{
    static const char *const extensions[] = {".prj", ".blw", ".bpw", ".bqw", ".wld"};
    for (gsize i = 0; i < G_N_ELEMENTS(extensions); i++) {
        g_autofree char *path = g_strconcat(stem, extensions[i], NULL);
        if (gst_hsc_exists(path))
            gst_hsc_notice(notices,
                           "The georeferencing in \"%s\" is not read, and does not travel.", path);
    }
}

/* The data file is open already if the location named it. */
static gboolean open_envi(GstHscSceneFile *file, const char *header_path, GPtrArray *notices,
                          GError **error)
{
    g_array_set_size(file->scenes, 1);
    HscScene *scene = &g_array_index(file->scenes, HscScene, 0);
    g_autoptr(GstHscEnviHeader) header = describe_envi(header_path, &file->header, scene, error);
    if (!header)
        return FALSE;
    gboolean is_named = file->data != NULL;
    if (!is_named) {
        g_autofree char *path = gst_hsc_find_data(header_path, scene, notices, error);
        file->data = path ? gst_hsc_data_file_open(path, &file->size, error) : NULL;
    }
    if (!file->data || !check_is_raw(file, scene, error) ||
        (is_named && !gst_hsc_check_named_data(file->data->name, header_path, scene, error)) ||
        !unpack_envi(file, header, scene, notices, error))
        return FALSE;

    file->header_path = g_strdup(header_path);
    g_autofree char *stem = gst_hsc_stem_of(header_path);
    g_autofree char *unpacked_stem = file->was_gzipped ? gst_hsc_without_gz(stem) : g_strdup(stem);
    g_autofree char *name = g_strconcat(unpacked_stem, gst_hsc_extension_of(header_path), NULL);
    set_name(scene, HSC_TEXT_HEADER_NAME, name);
    tell_of_sidecars(stem, notices);
    guint64 end = gst_hsc_scene_cube_end(scene);
    if (file->size >= end + hsc_line_bytes(&scene->layout))
        gst_hsc_notice(notices,
                       "\"%s\" has %" G_GUINT64_FORMAT " bytes more than \"%s\" describes. They "
                       "travel as bytes, and not as lines.",
                       file->data->name, file->size - end, header_path);
    return TRUE;
}

static gboolean open_by_content(GstHscSceneFile *file, const char *path, GPtrArray *notices,
                                GError **error)
{
    file->data = gst_hsc_data_file_open(path, &file->size, error);
    if (!file->data)
        return FALSE;
    char start[sizeof GST_HSC_FITS_START] = "";
    gst_hsc_gzip_peek_start(path, start, sizeof start - 1);
    gboolean is_gzip = gst_hsc_gzip_peek_size(path, &(guint32){0});
    g_autofree char *unpacked = gst_hsc_without_gz(path);
    /* Damage in a small file hides even its start. */
    if (g_str_equal(start, GST_HSC_FITS_START) || (is_gzip && gst_hsc_is_named_as_fits(unpacked)))
        return (!is_gzip || unpack(file, notices, error)) &&
               gst_hsc_fits_describe(file->data, file->scenes, notices, error);
    g_autofree char *header_path =
        gst_hsc_has_extension(path, ".hsc") ? NULL : gst_hsc_find_header(path);
    if (header_path)
        return open_envi(file, header_path, notices, error);
    const char *format = foreign_format(file->data, file->size);
    g_autofree char *what = format ? g_strdup_printf("a %s file, ", format) : g_strdup("");
    return gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND,
                              "\"%s\" is %snot FITS, and no ENVI header (.hdr) describes it.", path,
                              what);
}

static gboolean complete_part(GstHscSceneFile *file, guint part, GError **error)
{
    HscScene *scene = &g_array_index(file->scenes, HscScene, part);
    if (gst_hsc_scene_cube_end(scene) > file->size)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "\"%s\" is too short: it has %" G_GUINT64_FORMAT
                                  " bytes, but its header calls for %" G_GUINT64_FORMAT ".",
                                  file->data->name, file->size, gst_hsc_scene_cube_end(scene));
    g_autofree char *unpacked = gst_hsc_without_gz(file->data->name);
    set_name(scene, HSC_TEXT_DATA_NAME, file->was_gzipped ? unpacked : file->data->name);
    scene->layout.rate_denominator = 1;
    if (scene->line_count > 0)
        gst_hsc_origin_take_layout(scene);
    HscOrigin *origin = &scene->origin;
    origin->part = part;
    origin->parts = file->scenes->len;
    origin->leading_bytes = origin->cube_offset - gst_hsc_scene_file_part_start(file, part) +
                            (file->header ? g_bytes_get_size(file->header) : 0);
    return TRUE;
}

static GstHscSceneFile *new_file(void)
{
    GstHscSceneFile *file = g_new0(GstHscSceneFile, 1);
    file->scenes = g_array_new(FALSE, TRUE, sizeof(HscScene));
    g_array_set_clear_func(file->scenes, (GDestroyNotify)hsc_scene_clear);
    return file;
}

static gboolean complete_parts(GstHscSceneFile *file, GError **error)
{
    if (file->scenes->len == 0) {
        HscScene no_image = {.layout = {.format = HSC_U8,
                                        .interleave = HSC_BSQ,
                                        .width = 1,
                                        .height = 1,
                                        .bands = 1},
                             .origin = {.container = HSC_CONTAINER_FITS,
                                        .header_offset = file->size,
                                        .cube_offset = file->size}};
        g_array_append_val(file->scenes, no_image);
    }
    for (guint part = 0; part < file->scenes->len; part++) {
        if (!complete_part(file, part, error))
            return FALSE;
    }
    return TRUE;
}

GstHscSceneFile *gst_hsc_scene_file_open(const char *path, GPtrArray *notices, GError **error)
{
    g_autoptr(GstHscSceneFile) file = new_file();
    gboolean is_open = gst_hsc_has_extension(path, ".hdr")
                           ? open_envi(file, path, notices, error)
                           : open_by_content(file, path, notices, error);
    return is_open && complete_parts(file, error) ? g_steal_pointer(&file) : NULL;
}

GstHscSceneFile *gst_hsc_scene_file_open_as_bytes(const char *path, GError **error)
{
    g_autoptr(GstHscSceneFile) file = new_file();
    file->data = gst_hsc_data_file_open(path, &file->size, error);
    return file->data && complete_parts(file, error) ? g_steal_pointer(&file) : NULL;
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
