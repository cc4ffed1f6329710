#include "files/names.h"

#include <glob.h>
#include <string.h>
#include <sys/stat.h>

static const char *const data_extensions[] = {".raw", ".bil", ".bip", ".bsq",  ".img",
                                              ".dat", ".bin", ".sli", ".cube", NULL};
static const char *const fits_extensions[] = {".fits", ".fit", ".fts", NULL};

/* With its dot, or the empty end of the path. */
static const char *extension_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    const char *dot = strrchr(name, '.');
    return dot && dot > name ? dot : name + strlen(name);
}

static char *stem_of(const char *path)
{
    return g_strndup(path, extension_of(path) - path);
}

gboolean gst_hsc_has_extension(const char *path, const char *extension)
{
    return g_ascii_strcasecmp(extension_of(path), extension) == 0;
}

static gboolean has_one_of(const char *path, const char *const *extensions)
{
    while (*extensions && !gst_hsc_has_extension(path, *extensions))
        extensions++;
    return *extensions != NULL;
}

/* -1 if it is no regular file. */
static gint64 size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : -1;
}

static gboolean exists(const char *path)
{
    struct stat status;
    return path && lstat(path, &status) == 0;
}

/* Puts a number in the place of the last %d or %05d. Gives NULL if there is none. */
static char *fill_in_number(const char *pattern, guint number)
{
    const char *percent = strrchr(pattern, '%');
    gsize digits = percent ? strspn(percent + 1, "0123456789") : 0;
    if (!percent || digits > 2 || percent[1 + digits] != 'd')
        return NULL;
    return g_strdup_printf("%.*s%0*u%s", (int)(percent - pattern), pattern,
                           (int)g_ascii_strtoull(percent + 1, NULL, 10), number,
                           percent + digits + 2);
}

static gint by_name_and_number(gconstpointer a, gconstpointer b)
{
    return strverscmp(*(char *const *)a, *(char *const *)b);
}

/* A pattern may match both files of a scene. The header stands for the two. */
static void add_matches(GPtrArray *paths, const char *pattern, const char *numbered)
{
    glob_t found;
    if (glob(pattern, GLOB_NOSORT, NULL, &found) != 0)
        return;
    g_autoptr(GHashTable) matches = g_hash_table_new(g_str_hash, g_str_equal);
    for (gsize i = 0; i < found.gl_pathc; i++)
        g_hash_table_add(matches, found.gl_pathv[i]);
    for (gsize i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        gboolean is_data =
            !gst_hsc_has_extension(path, ".hdr") && !has_one_of(path, fits_extensions);
        g_autofree char *header = is_data ? gst_hsc_find_header(path) : NULL;
        g_autofree char *expected =
            numbered ? fill_in_number(
                           numbered,
                           g_ascii_strtoull(path + (strrchr(numbered, '%') - numbered), NULL, 10))
                     : g_strdup(path);
        if (size_of(path) >= 0 && g_str_equal(path, expected) &&
            !(header && g_hash_table_contains(matches, header)))
            g_ptr_array_add(paths, g_strdup(path));
    }
    globfree(&found);
    g_ptr_array_sort(paths, by_name_and_number);
}

GPtrArray *gst_hsc_expand_location(const char *location, GError **error)
{
    g_autoptr(GPtrArray) paths = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *numbered = fill_in_number(location, 0);
    if (exists(location) || (!numbered && !strpbrk(location, "*?["))) {
        g_ptr_array_add(paths, g_strdup(location));
    } else if (numbered) {
        /* Every number there is, so that a missing file does not end the series in silence. */
        const char *percent = strrchr(location, '%');
        g_autofree char *pattern = g_strdup_printf("%.*s[0-9]*%s", (int)(percent - location),
                                                   location, strchr(percent, 'd') + 1);
        add_matches(paths, pattern, location);
    } else {
        add_matches(paths, location, NULL);
    }
    if (paths->len == 0) {
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND, "No file matches \"%s\".",
                           location);
        return NULL;
    }
    return g_steal_pointer(&paths);
}

/* The files that are called `stem`, with or without an extension, in any letter case. */
static GPtrArray *list_namesakes(const char *stem)
{
    const char *slash = strrchr(stem, '/');
    const char *wanted = slash ? slash + 1 : stem;
    g_autofree char *folder = g_path_get_dirname(stem);
    g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
    GPtrArray *paths = g_ptr_array_new_with_free_func(g_free);
    gsize length = strlen(wanted);
    for (const char *name; listing && (name = g_dir_read_name(listing));) {
        if (g_ascii_strncasecmp(name, wanted, length) != 0 ||
            (name[length] && name + length != extension_of(name)))
            continue;
        g_autofree char *path = g_strdup_printf("%.*s%s", (int)(wanted - stem), stem, name);
        if (size_of(path) >= 0)
            g_ptr_array_add(paths, g_steal_pointer(&path));
    }
    g_ptr_array_sort(paths, by_name_and_number);
    return paths;
}

static char *find_header_of_stem(const char *stem, gboolean in_any_case)
{
    g_autofree char *usual = g_strconcat(stem, ".hdr", NULL);
    if (size_of(usual) >= 0)
        return g_steal_pointer(&usual);
    g_autoptr(GPtrArray) paths = in_any_case ? list_namesakes(stem) : NULL;
    for (guint i = 0; paths && i < paths->len; i++) {
        if (gst_hsc_has_extension(paths->pdata[i], ".hdr") && !gst_hsc_has_extension(stem, ".hdr"))
            return g_strdup(paths->pdata[i]);
    }
    return NULL;
}

char *gst_hsc_find_header(const char *data_path)
{
    g_autofree char *stem = stem_of(data_path);
    char *header = NULL;
    for (int in_any_case = 0; !header && in_any_case <= 1; in_any_case++) {
        header = find_header_of_stem(data_path, in_any_case);
        header = header ? header : find_header_of_stem(stem, in_any_case);
    }
    return header;
}

/* How well a file suits as the data of the header `stem`.hdr; 0 for not at all. */
static guint rate_as_data(const char *path, const char *stem, guint64 size)
{
    guint64 actual = size_of(path);
    gboolean is_stem = g_ascii_strcasecmp(path, stem) == 0;
    gboolean has_usual_name = is_stem || has_one_of(path, data_extensions);
    g_autofree char *own_header = is_stem ? NULL : find_header_of_stem(path, FALSE);
    if (own_header || gst_hsc_has_extension(path, ".hdr") || gst_hsc_has_extension(path, ".hsc") ||
        (!has_usual_name && actual != size))
        return 0;
    return 1 + (g_str_has_prefix(path, stem) ? 8 : 0) + (has_usual_name ? 4 : 0) +
           (actual >= size) + (actual == size);
}

char *gst_hsc_find_data(const char *header_path, guint64 size, GError **error)
{
    g_autofree char *stem = stem_of(header_path);
    g_autoptr(GPtrArray) paths = list_namesakes(stem);
    const char *best = NULL;
    const char *rival = NULL;
    guint best_rating = 1;
    for (guint i = 0; i < paths->len; i++) {
        guint rating = rate_as_data(paths->pdata[i], stem, size);
        if (rating < best_rating)
            continue;
        rival = rating == best_rating ? best : NULL;
        best = paths->pdata[i];
        best_rating = rating;
    }
    if (!best)
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND,
                           "The header \"%s\" has no data file beside it: there is no \"%s\", with "
                           "or without .raw, .bil, .bip, .bsq, .img or .dat.",
                           header_path, stem);
    else if (rival)
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_OPEN_READ,
                           "Both \"%s\" and \"%s\" could be the data of \"%s\". Give the right one "
                           "as the location.",
                           rival, best, header_path);
    return rival ? NULL : g_strdup(best);
}

/* A name from a stream is not to be trusted. */
static const char *if_harmless(const char *name)
{
    if (!name || name[0] == '\0' || name[0] == '.' || strlen(name) > 230)
        return NULL;
    for (const char *c = name; *c; c++) {
        if (*c == '/' || *c == '\\' || g_ascii_iscntrl(*c))
            return NULL;
    }
    return name;
}

/* NULL if the scene came from no ENVI file, and empty if its data file had no extension. */
static const char *source_extension(const HscScene *scene)
{
    const char *data = if_harmless(scene->texts[HSC_TEXT_DATA_NAME]);
    const char *header = if_harmless(scene->texts[HSC_TEXT_HEADER_NAME]);
    if (!data || !header || gst_hsc_has_extension(data, ".hdr"))
        return NULL;
    g_autofree char *stem = stem_of(header);
    return g_ascii_strcasecmp(stem, data) == 0 && !has_one_of(data, data_extensions)
               ? ""
               : extension_of(data);
}

static char *data_path_for(const char *header_path, const HscScene *scene)
{
    g_autofree char *stem = stem_of(header_path);
    const char *extension = source_extension(scene);
    gboolean replaces_bare_pair =
        extension && !*extension && exists(header_path) && size_of(stem) >= 0;
    if (has_one_of(stem, data_extensions) || replaces_bare_pair)
        return g_steal_pointer(&stem);
    return g_strconcat(stem, extension && *extension ? extension : ".raw", NULL);
}

static gboolean came_from_fits(const HscScene *scene)
{
    return scene->origin.container == HSC_CONTAINER_FITS ||
           (scene->texts[HSC_TEXT_DATA_NAME] && !scene->texts[HSC_TEXT_HEADER_NAME]);
}

static void name_after(GstHscTarget *target, const char *path, const HscScene *scene)
{
    target->container = HSC_CONTAINER_ENVI;
    if (gst_hsc_has_extension(path, ".hdr")) {
        target->header_path = g_strdup(path);
        target->data_path = data_path_for(path, scene);
        return;
    }
    target->data_path = g_strdup(path);
    if (has_one_of(path, fits_extensions) ||
        (came_from_fits(scene) && !has_one_of(path, data_extensions))) {
        target->container = HSC_CONTAINER_FITS;
        return;
    }
    g_autofree char *stem = has_one_of(path, data_extensions) ? stem_of(path) : g_strdup(path);
    target->header_path = exists(path) ? gst_hsc_find_header(path) : NULL;
    if (!target->header_path)
        target->header_path = g_strconcat(stem, ".hdr", NULL);
}

static void name_as_source(GstHscTarget *target, const char *folder, guint number,
                           const HscScene *scene)
{
    const char *data = if_harmless(scene->texts[HSC_TEXT_DATA_NAME]);
    const char *header = if_harmless(scene->texts[HSC_TEXT_HEADER_NAME]);
    gboolean is_fits = came_from_fits(scene);
    if (data && (is_fits || (source_extension(scene) && gst_hsc_has_extension(header, ".hdr")))) {
        target->container = is_fits ? HSC_CONTAINER_FITS : HSC_CONTAINER_ENVI;
        target->data_path = g_build_filename(folder, data, NULL);
        target->header_path = is_fits ? NULL : g_build_filename(folder, header, NULL);
        return;
    }
    g_autofree char *name = g_strdup_printf("scene-%05u.%s", number, is_fits ? "fits" : "hdr");
    g_autofree char *path = g_build_filename(folder, name, NULL);
    name_after(target, path, scene);
}

static gboolean check_replaceable(const char *path, GError **error)
{
    return !exists(path) || size_of(path) >= 0 ||
           gst_hsc_file_error(error, GST_RESOURCE_ERROR_OPEN_WRITE,
                              "\"%s\" is not a regular file, and will not be replaced.", path);
}

gboolean gst_hsc_target_choose(GstHscTarget *target, const char *location, guint number,
                               const HscScene *scene, GError **error)
{
    g_autofree char *numbered = fill_in_number(location, number);
    *target = (GstHscTarget){0};
    if (g_str_has_suffix(location, "/") || g_file_test(location, G_FILE_TEST_IS_DIR)) {
        if (g_mkdir_with_parents(location, 0777) != 0)
            return gst_hsc_system_error(error, GST_RESOURCE_ERROR_OPEN_WRITE, "create", location);
        name_as_source(target, location, number, scene);
        return TRUE;
    }
    name_after(target, numbered ? numbered : location, scene);
    target->may_replace = numbered || number == 0;
    return check_replaceable(target->data_path, error) &&
           check_replaceable(target->header_path, error);
}

static char *with_suffix(const char *path, gsize stem_length, const char *suffix)
{
    return path ? g_strdup_printf("%.*s%s%s", (int)stem_length, path, suffix, path + stem_length)
                : NULL;
}

void gst_hsc_target_avoid_existing(GstHscTarget *target, const char *label)
{
    g_autofree char *data = g_strdup(target->data_path);
    g_autofree char *header = g_strdup(target->header_path);
    gsize stem_length = extension_of(data) - data;
    if (header && !has_one_of(data, data_extensions))
        stem_length = MIN(strlen(data), (gsize)(extension_of(header) - header));
    else if (header)
        stem_length = MIN(stem_length, (gsize)(extension_of(header) - header));
    for (guint number = *label ? 1 : 2; exists(target->data_path) || exists(target->header_path);
         number++) {
        g_autofree char *suffix =
            number > 1 ? g_strdup_printf("%s-%u", label, number) : g_strdup(label);
        g_free(target->data_path);
        g_free(target->header_path);
        target->data_path = with_suffix(data, stem_length, suffix);
        target->header_path = with_suffix(header, stem_length, suffix);
    }
}

void gst_hsc_target_clear(GstHscTarget *target)
{
    g_free(target->data_path);
    g_free(target->header_path);
    *target = (GstHscTarget){0};
}
