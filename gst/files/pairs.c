#include "files/pairs.h"

#include <string.h>

#include "files/folder.h"
#include "files/gzip.h"
#include "files/names.h"
#include "files/origin.h"

static gboolean is_namesake(const char *name, const char *stem)
{
    gsize length = strlen(stem);
    return g_ascii_strncasecmp(name, stem, length) == 0 &&
           (!name[length] || name + length == gst_hsc_extension_of(name));
}

/* The files that are called `stem`, with or without an extension and .gz, in any letter case. */
static GPtrArray *list_namesakes(const char *stem)
{
    const char *slash = strrchr(stem, '/');
    const char *wanted = slash ? slash + 1 : stem;
    g_autofree char *folder = g_path_get_dirname(stem);
    g_autoptr(GPtrArray) names = gst_hsc_names_that_start(folder, wanted);
    GPtrArray *paths = gst_hsc_strings_new();
    for (guint i = 0; i < names->len; i++) {
        const char *name = names->pdata[i];
        g_autofree char *unpacked = gst_hsc_without_gz(name);
        g_autofree char *path = g_strdup_printf("%.*s%s", (int)(wanted - stem), stem, name);
        if ((is_namesake(name, wanted) || is_namesake(unpacked, wanted)) &&
            gst_hsc_size_of(path) >= 0)
            g_ptr_array_add(paths, g_steal_pointer(&path));
    }
    gst_hsc_sort_names(paths);
    return paths;
}

static char *find_header_of_stem(const char *stem, gboolean in_any_case)
{
    g_autofree char *usual = g_strconcat(stem, ".hdr", NULL);
    if (gst_hsc_size_of(usual) >= 0)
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
    g_autofree char *unpacked = gst_hsc_without_gz(data_path);
    g_autofree char *stem = gst_hsc_stem_of(unpacked);
    const char *stems[] = {data_path, unpacked, stem};
    char *header = NULL;
    for (int in_any_case = 0; in_any_case <= 1; in_any_case++) {
        for (gsize i = 0; !header && i < G_N_ELEMENTS(stems); i++)
            header = find_header_of_stem(stems[i], in_any_case);
    }
    return header;
}

/* A file's size against what the header calls for, from the worst to the best. */
typedef enum {
    FIT_TINY, /* not even a line */
    FIT_SHORT,
    FIT_LARGE,
    FIT_NEAR, /* less than a line more */
    FIT_EXACT,
} Fit;

typedef struct {
    const char *path;
    gboolean has_same_case;
    gboolean has_usual_name;
    gboolean is_packed;
    Fit fit;
} Candidate;

static Fit fit_of(guint64 size, const HscScene *scene)
{
    guint64 wanted = gst_hsc_scene_cube_end(scene);
    gsize line = hsc_line_bytes(&scene->layout);
    if (size < wanted)
        return size < line ? FIT_TINY : FIT_SHORT;
    return size == wanted ? FIT_EXACT : size - wanted < line ? FIT_NEAR : FIT_LARGE;
}

static Candidate examine(const char *path, const char *stem, const HscScene *scene)
{
    g_autofree char *unpacked = gst_hsc_without_gz(path);
    gboolean is_stem =
        g_ascii_strcasecmp(path, stem) == 0 || g_ascii_strcasecmp(unpacked, stem) == 0;
    Candidate candidate = {path, g_str_has_prefix(path, stem),
                           is_stem || gst_hsc_is_named_as_data(unpacked), FALSE,
                           fit_of(gst_hsc_size_of(path), scene)};
    guint32 low_bits = 0;
    if (candidate.fit != FIT_EXACT && gst_hsc_gzip_peek_size(path, &low_bits)) {
        guint64 wanted = gst_hsc_scene_cube_end(scene);
        candidate.is_packed = TRUE;
        candidate.fit = fit_of(wanted + (guint32)(low_bits - wanted), scene);
    }
    return candidate;
}

static gboolean may_be_data(const Candidate *candidate, const char *header_path)
{
    g_autofree char *unpacked = gst_hsc_without_gz(candidate->path);
    g_autofree char *own_header = find_header_of_stem(unpacked, FALSE);
    if ((own_header && g_ascii_strcasecmp(own_header, header_path) != 0) ||
        gst_hsc_has_extension(unpacked, ".hdr") || gst_hsc_has_extension(unpacked, ".hsc"))
        return FALSE;
    return candidate->has_usual_name || candidate->fit == FIT_EXACT ||
           (candidate->fit == FIT_NEAR && !gst_hsc_is_named_as_foreign(unpacked));
}

static int rank_of(const Candidate *candidate)
{
    return ((candidate->has_same_case * 8 + (int)candidate->fit) * 2 + candidate->has_usual_name) *
               2 +
           !candidate->is_packed;
}

static gint best_first(gconstpointer a, gconstpointer b)
{
    return rank_of(b) - rank_of(a);
}

/* Whether the rival may well be the data: a cube that was cut, or one with a trailer. */
static gboolean is_in_doubt(const Candidate *best, const Candidate *rival)
{
    return rank_of(best) == rank_of(rival) || (best->fit == FIT_LARGE && rival->fit == FIT_SHORT) ||
           (!best->has_usual_name && rival->has_usual_name && rival->fit == FIT_NEAR);
}

char *gst_hsc_find_data(const char *header_path, const HscScene *scene, GPtrArray *notices,
                        GError **error)
{
    g_autofree char *stem = gst_hsc_stem_of(header_path);
    g_autoptr(GPtrArray) paths = list_namesakes(stem);
    g_autoptr(GArray) candidates = g_array_new(FALSE, FALSE, sizeof(Candidate));
    for (guint i = 0; i < paths->len; i++) {
        Candidate candidate = examine(paths->pdata[i], stem, scene);
        if (may_be_data(&candidate, header_path))
            g_array_append_val(candidates, candidate);
    }
    if (candidates->len == 0) {
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND,
                           "The header \"%s\" has no data file beside it: no file \"%s.*\" that "
                           "lacks a header of its own has %" G_GUINT64_FORMAT
                           " bytes, or no extension, or .raw, .bil, .bip, .bsq, .img or .dat.",
                           header_path, stem, gst_hsc_scene_cube_end(scene));
        return NULL;
    }
    g_array_sort(candidates, best_first);
    const Candidate *best = &g_array_index(candidates, Candidate, 0);
    for (const Candidate *rival = best + 1; rival < best + candidates->len; rival++) {
        if (rival->fit == FIT_TINY || rival->has_same_case != best->has_same_case)
            continue;
        if (is_in_doubt(best, rival)) {
            gst_hsc_file_error(
                error, GST_RESOURCE_ERROR_OPEN_READ,
                "Both \"%s\" and \"%s\" could be the data of \"%s\". Name the right one.",
                best->path, rival->path, header_path);
            return NULL;
        }
        gst_hsc_notice(notices,
                       "\"%s\" is taken for the data of \"%s\", and \"%s\" is passed over.",
                       best->path, header_path, rival->path);
    }
    return g_strdup(best->path);
}

gboolean gst_hsc_check_named_data(const char *path, const char *header_path, const HscScene *scene,
                                  GError **error)
{
    g_autofree char *stem = gst_hsc_stem_of(header_path);
    Candidate named = examine(path, stem, scene);
    g_autofree char *other =
        may_be_data(&named, header_path) ? NULL : gst_hsc_find_data(header_path, scene, NULL, NULL);
    return !other || gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND,
                                        "\"%s\" is not FITS, and the header \"%s\" describes "
                                        "\"%s\" and not it.",
                                        path, header_path, other);
}
