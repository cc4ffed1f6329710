#include "files/names.h"

#include <string.h>
#include <sys/stat.h>

const char *gst_hsc_extension_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    const char *dot = strrchr(name, '.');
    return dot && dot > name ? dot : name + strlen(name);
}

char *gst_hsc_stem_of(const char *path)
{
    return g_strndup(path, gst_hsc_extension_of(path) - path);
}

char *gst_hsc_without_gz(const char *path)
{
    return gst_hsc_has_extension(path, ".gz") ? gst_hsc_stem_of(path) : g_strdup(path);
}

gboolean gst_hsc_has_extension(const char *path, const char *extension)
{
    return g_ascii_strcasecmp(gst_hsc_extension_of(path), extension) == 0;
}

static gboolean has_one_of(const char *path, const char *const *extensions)
{
    while (*extensions && !gst_hsc_has_extension(path, *extensions))
        extensions++;
    return *extensions != NULL;
}

gboolean gst_hsc_is_named_as_data(const char *path)
{
    return has_one_of(path, (const char *[]){".raw", ".bil", ".bip", ".bsq", ".img", ".dat", ".bin",
                                             ".sli", ".cube", NULL});
}

gboolean gst_hsc_is_named_as_fits(const char *path)
{
    return has_one_of(path, (const char *[]){".fits", ".fit", ".fts", NULL});
}

gboolean gst_hsc_is_named_as_foreign(const char *path)
{
    return has_one_of(path, (const char *[]){".gz", ".bz2", ".xz", ".zst", ".zip", ".hsc", ".tif",
                                             ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".h5",
                                             ".he5", ".hdf", ".hdf5", ".nc", ".npy", NULL});
}

gint64 gst_hsc_size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : -1;
}

gboolean gst_hsc_exists(const char *path)
{
    struct stat status;
    return path && lstat(path, &status) == 0;
}

static gint by_name_and_number(gconstpointer a, gconstpointer b)
{
    return strverscmp(*(char *const *)a, *(char *const *)b);
}

void gst_hsc_sort_names(GPtrArray *paths)
{
    g_ptr_array_sort(paths, by_name_and_number);
}

gsize gst_hsc_literal_length(const char *location)
{
    gsize length = 0;
    for (const char *slash = location; (slash = strchr(slash, '/')); slash++) {
        g_autofree char *folder = g_strndup(location, slash + 1 - location);
        if (g_file_test(folder, G_FILE_TEST_IS_DIR))
            length = strlen(folder);
    }
    return length;
}

const char *gst_hsc_find_number_field(const char *location)
{
    /* No number is this wide: %20 and up are a URL's escapes, as in leaf%20dry. */
    const guint64 max_width = 19;
    const char *field = NULL;
    for (const char *at = location + gst_hsc_literal_length(location); (at = strchr(at, '%'));
         at++) {
        gsize digits = strspn(at + 1, "0123456789");
        if (digits <= 2 && at[1 + digits] == 'd' && g_ascii_strtoull(at + 1, NULL, 10) <= max_width)
            field = at;
    }
    return field;
}

char *gst_hsc_fill_in_number(const char *location, guint64 number)
{
    const char *field = gst_hsc_find_number_field(location);
    if (!field)
        return NULL;
    return g_strdup_printf("%.*s%0*" G_GUINT64_FORMAT "%s", (int)(field - location), location,
                           (int)g_ascii_strtoull(field + 1, NULL, 10), number,
                           strchr(field, 'd') + 1);
}
