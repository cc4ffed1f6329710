#include "files/series.h"

#include <glob.h>
#include <string.h>

#include "files/names.h"
#include "files/pairs.h"

static void append_literally(GString *pattern, const char *text, gsize length)
{
    for (gsize i = 0; i < length; i++) {
        if (strchr("*?[]\\", text[i]))
            g_string_append_c(pattern, '\\');
        g_string_append_c(pattern, text[i]);
    }
}

static GPtrArray *list_matches(const char *location, GPtrArray *notices)
{
    const char *field = gst_hsc_find_number_field(location);
    gsize literal = field ? (gsize)(field - location) : gst_hsc_literal_length(location);
    g_autoptr(GString) pattern = g_string_new(NULL);
    append_literally(pattern, location, literal);
    /* Every number there is, so that a missing file does not end the series in silence. */
    g_string_append(pattern, field ? "[0-9]*" : location + literal);
    if (field)
        append_literally(pattern, strchr(field, 'd') + 1, strlen(strchr(field, 'd') + 1));

    GPtrArray *paths = gst_hsc_strings_new();
    glob_t found;
    if (glob(pattern->str, GLOB_NOSORT, NULL, &found) != 0)
        return paths;
    for (gsize i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        g_autofree char *numbered =
            field ? gst_hsc_fill_in_number(location, g_ascii_strtoull(path + literal, NULL, 10))
                  : NULL;
        if (numbered && !g_str_equal(path, numbered))
            gst_hsc_notice(notices, "\"%s\" is passed over: it is not numbered as \"%s\" says.",
                           path, location);
        else if (gst_hsc_size_of(path) < 0)
            gst_hsc_notice(notices, "\"%s\" is passed over: it is %s.", path,
                           g_file_test(path, G_FILE_TEST_EXISTS) ? "not a regular file"
                                                                 : "a link that leads nowhere");
        else
            g_ptr_array_add(paths, g_strdup(path));
    }
    globfree(&found);
    gst_hsc_sort_names(paths);
    return paths;
}

static gboolean names_a_scene(const char *path)
{
    g_autofree char *unpacked = gst_hsc_without_gz(path);
    return gst_hsc_has_extension(unpacked, ".hdr") || gst_hsc_is_named_as_fits(unpacked) ||
           gst_hsc_has_extension(path, ".fz");
}

static void add_namesake(GstHscSeries *series, const char *header, const char *path)
{
    if (!g_hash_table_contains(series->namesakes, header))
        g_hash_table_insert(series->namesakes, g_strdup(header), gst_hsc_strings_new());
    g_ptr_array_add(g_hash_table_lookup(series->namesakes, header), g_strdup(path));
}

/* A pattern may match both files of a scene. The header stands for the two. */
static void add_matches(GstHscSeries *series, const GPtrArray *matches)
{
    g_autoptr(GHashTable) all = g_hash_table_new(g_str_hash, g_str_equal);
    for (guint i = 0; i < matches->len; i++)
        g_hash_table_add(all, matches->pdata[i]);
    for (guint i = 0; i < matches->len; i++) {
        const char *path = matches->pdata[i];
        g_autofree char *header = names_a_scene(path) ? NULL : gst_hsc_find_header(path);
        if (header && g_hash_table_contains(all, header))
            add_namesake(series, header, path);
        else
            g_ptr_array_add(series->paths, g_strdup(path));
    }
}

GstHscSeries *gst_hsc_series_new(const char *location, gboolean as_bytes, GPtrArray *notices,
                                 GError **error)
{
    GstHscSeries *series = g_new0(GstHscSeries, 1);
    series->paths = gst_hsc_strings_new();
    series->as_bytes = as_bytes;
    series->namesakes =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_ptr_array_unref);
    /* A pipeline's text must be UTF-8, and a URI can spell any name in it. */
    char *named =
        g_str_has_prefix(location, "file:///") ? g_filename_from_uri(location, NULL, NULL) : NULL;
    if (named || gst_hsc_exists(location) ||
        (!gst_hsc_find_number_field(location) &&
         !strpbrk(location + gst_hsc_literal_length(location), "*?["))) {
        g_ptr_array_add(series->paths, named ? named : g_strdup(location));
        return series;
    }
    g_autoptr(GPtrArray) matches = list_matches(location, notices);
    if (as_bytes)
        g_ptr_array_extend_and_steal(series->paths, g_steal_pointer(&matches));
    else
        add_matches(series, matches);
    if (series->paths->len > 0)
        return series;
    gst_hsc_series_free(series);
    gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND, "No file matches \"%s\".", location);
    return NULL;
}

void gst_hsc_series_free(GstHscSeries *series)
{
    g_ptr_array_unref(series->paths);
    g_hash_table_unref(series->namesakes);
    g_clear_error(&series->first_failure);
    g_free(series);
}

gboolean gst_hsc_is_meant_as_scene(const char *path, const GError *reason)
{
    g_autofree char *unpacked = gst_hsc_without_gz(path);
    return !gst_hsc_is_named_as_foreign(unpacked) &&
           (names_a_scene(path) || gst_hsc_is_named_as_data(unpacked) ||
            reason->code != GST_RESOURCE_ERROR_NOT_FOUND);
}

static void pass_over(GstHscSeries *series, const char *path, GError *reason, GPtrArray *notices)
{
    if (series->paths->len > 1)
        gst_hsc_notice(notices, "\"%s\" is passed over. %s", path, reason->message);
    /* A log among the scenes is no failure, unless there is nothing else. */
    gboolean is_failure = gst_hsc_is_meant_as_scene(path, reason);
    if (!series->first_failure || (is_failure && series->failures == 0)) {
        g_clear_error(&series->first_failure);
        series->first_failure = g_error_copy(reason);
    }
    series->failures += is_failure;
}

static void pass_over_namesakes(GstHscSeries *series, const char *header, const char *data,
                                GPtrArray *notices)
{
    const GPtrArray *paths = g_hash_table_lookup(series->namesakes, header);
    for (guint i = 0; paths && i < paths->len; i++) {
        if (g_strcmp0(paths->pdata[i], data) != 0)
            gst_hsc_notice(notices, "\"%s\" is passed over: it is not read as the data of \"%s\".",
                           (char *)paths->pdata[i], header);
    }
}

static void reach_end(GstHscSeries *series, GError **error)
{
    if (!series->first_failure || (series->failures == 0 && series->opened > 0))
        return;
    if (series->opened > 0)
        g_prefix_error(&series->first_failure,
                       "%u of the series' files could not be read, and %u were. The first: ",
                       series->failures, series->opened);
    g_propagate_error(error, g_steal_pointer(&series->first_failure));
}

GstHscSceneFile *gst_hsc_series_next(GstHscSeries *series, GPtrArray *notices, GError **error)
{
    while (series->next < series->paths->len) {
        const char *path = series->paths->pdata[series->next++];
        g_autoptr(GError) reason = NULL;
        GstHscSceneFile *file = series->as_bytes ? gst_hsc_scene_file_open_as_bytes(path, &reason)
                                                 : gst_hsc_scene_file_open(path, notices, &reason);
        pass_over_namesakes(series, path, file ? file->data->name : NULL, notices);
        if (file) {
            series->opened++;
            return file;
        }
        pass_over(series, path, reason, notices);
    }
    reach_end(series, error);
    return NULL;
}
