#include "source.h"

#include "files/fits_cards.h"
#include "files/names.h"
#include "files/series.h"
#include "report.h"
#include "streams.h"

void source_free(Source *source)
{
    if (!source)
        return;
    g_free(source->location);
    g_free(source->data_path);
    g_free(source->header_path);
    g_free(source);
}

static Source *source_of_bytes(const char *path)
{
    Source source = {.location = g_strdup(path),
                     .as_bytes = TRUE,
                     .data_path = g_strdup(path),
                     .size = MAX(gst_hsc_size_of(path), 0)};
    return g_memdup2(&source, sizeof source);
}

static Source *source_of_scenes(const char *location, const GstHscSceneFile *file)
{
    Source source = {.location = g_strdup(location),
                     .data_path = g_strdup(file->data->name),
                     .header_path = g_strdup(file->header_path),
                     .size = file->size + (file->header ? g_bytes_get_size(file->header) : 0)};
    guint64 largest = 0;
    for (guint part = 0; part < file->scenes->len; part++) {
        const HscScene *scene = gst_hsc_scene_file_part(file, part);
        guint64 size = scene->line_count * hsc_line_bytes(&scene->layout);
        source.images += size > 0;
        if (size > largest) {
            largest = size;
            source.layout = scene->layout;
            source.lines = scene->line_count;
        }
    }
    return g_memdup2(&source, sizeof source);
}

Source *source_of_named_file(const char *path, const char *shown_path)
{
    GError *error = NULL;
    g_autoptr(GstHscSceneFile) file = gst_hsc_scene_file_open(path, NULL, &error);
    if (file)
        return source_of_scenes(path, file);
    if (gst_hsc_size_of(path) < 0 || gst_hsc_is_meant_as_scene(path, error)) {
        report_failure(shown_path, error);
        return NULL;
    }
    g_error_free(error);
    report_warning(shown_path, "is neither ENVI nor FITS, so it is stored as plain bytes");
    return source_of_bytes(path);
}

/* Takes the scene's files from `unclaimed`. A gzipped scene would come back unpacked, and a link
 * must stay one. */
static Source *claim_scene(const char *path, GHashTable *unclaimed)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GstHscSceneFile) file = gst_hsc_scene_file_open(path, NULL, &error);
    if (!file)
        report_warning(path, "is stored as plain bytes. %s", error->message);
    if (!file || file->was_gzipped || !g_hash_table_remove(unclaimed, file->data->name))
        return NULL;
    g_hash_table_remove(unclaimed, path);
    return source_of_scenes(path, file);
}

GPtrArray *sources_of_folder(const GPtrArray *files)
{
    GPtrArray *sources = g_ptr_array_new();
    g_autoptr(GHashTable) unclaimed = g_hash_table_new(g_str_hash, g_str_equal);
    for (guint i = 0; i < files->len; i++)
        g_hash_table_add(unclaimed, files->pdata[i]);
    for (guint i = 0; i < files->len; i++) {
        const char *path = files->pdata[i];
        Source *source = gst_hsc_has_extension(path, ".hdr") ? claim_scene(path, unclaimed) : NULL;
        if (source)
            g_ptr_array_add(sources, source);
    }
    for (guint i = 0; i < files->len; i++) {
        const char *path = files->pdata[i];
        if (!g_hash_table_contains(unclaimed, path))
            continue;
        Source *source =
            !gst_hsc_has_extension(path, ".hdr") && starts_with(path, GST_HSC_FITS_START)
                ? claim_scene(path, unclaimed)
                : NULL;
        g_ptr_array_add(sources, source ? source : source_of_bytes(path));
    }
    return sources;
}

GstHscSceneFile *source_open(const Source *source, GError **error)
{
    return source->as_bytes ? gst_hsc_scene_file_open_as_bytes(source->location, error)
                            : gst_hsc_scene_file_open(source->location, NULL, error);
}

char *source_describe(const Source *source)
{
    GString *text = g_string_new(NULL);
    if (source->header_path)
        g_string_printf(text, "\"%s\" and ", source->header_path);
    g_string_append_printf(text, "\"%s\": %s", source->data_path,
                           source->as_bytes      ? "plain bytes"
                           : source->header_path ? "ENVI"
                           : source->images > 0  ? "FITS"
                                                 : "FITS without an image");
    if (source->images > 1)
        g_string_append_printf(text, " with %u images, the largest", source->images);
    const HscLayout *layout = &source->layout;
    if (source->images > 0)
        g_string_append_printf(
            text, " of %" G_GUINT64_FORMAT " line%s by %u column%s by %u band%s, %s", source->lines,
            plural(source->lines), layout->width, plural(layout->width), layout->bands,
            plural(layout->bands), hsc_format_info(layout->format)->name);
    return g_string_free(text, FALSE);
}
