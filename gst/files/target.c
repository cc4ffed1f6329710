#include "files/target.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "files/names.h"
#include "files/pairs.h"
#include "files/scene_file.h"

static gsize name_length(const char *path)
{
    const char *slash = path ? strrchr(path, '/') : NULL;
    return path ? strlen(slash ? slash + 1 : path) : 0;
}

/* A name from a stream is not to be trusted. Only a scene that was read from a file has a reason
 * for a hidden or an unprintable one. */
static const char *source_name(const HscScene *scene, HscText which)
{
    const char *name = scene->texts[which];
    if (!name || !*name || strchr(name, '/') || strlen(name) > NAME_MAX || g_str_equal(name, ".") ||
        g_str_equal(name, ".."))
        return NULL;
    gboolean is_odd = name[0] == '.';
    for (const char *c = name; *c; c++)
        is_odd |= g_ascii_iscntrl(*c);
    return is_odd && scene->origin.container == HSC_CONTAINER_NONE ? NULL : name;
}

/* NULL if the scene came from no ENVI file, and empty if its data file had no extension. */
static const char *source_extension(const HscScene *scene)
{
    const char *data = source_name(scene, HSC_TEXT_DATA_NAME);
    const char *header = source_name(scene, HSC_TEXT_HEADER_NAME);
    if (!data || !header || gst_hsc_has_extension(data, ".hdr"))
        return NULL;
    g_autofree char *stem = gst_hsc_stem_of(header);
    return g_ascii_strcasecmp(stem, data) == 0 && !gst_hsc_is_named_as_data(data)
               ? ""
               : gst_hsc_extension_of(data);
}

static char *data_path_for(const char *header_path, const HscScene *scene)
{
    g_autofree char *stem = gst_hsc_stem_of(header_path);
    const char *extension = source_extension(scene);
    if (gst_hsc_is_named_as_data(stem))
        return g_steal_pointer(&stem);
    return g_strconcat(stem, extension && *extension ? extension : ".raw", NULL);
}

static gboolean are_a_pair(const char *header_path, const char *data_path)
{
    g_autofree char *stem = gst_hsc_stem_of(header_path);
    g_autofree char *data = gst_hsc_data_of_header(header_path);
    if (data)
        return g_str_equal(data, data_path);
    return g_str_equal(stem, data_path) && gst_hsc_size_of(header_path) >= 0 &&
           gst_hsc_size_of(data_path) >= 0;
}

static char *header_path_for(const char *data_path)
{
    g_autofree char *found = gst_hsc_find_header(data_path);
    if (found && are_a_pair(found, data_path))
        return g_steal_pointer(&found);
    /* x.hdr is another file's, and readers look for x.bsq.hdr first. */
    g_autofree char *stem = !found && gst_hsc_is_named_as_data(data_path)
                                ? gst_hsc_stem_of(data_path)
                                : g_strdup(data_path);
    return g_strconcat(stem, ".hdr", NULL);
}

static gboolean came_from_fits(const HscScene *scene)
{
    return scene->origin.container == HSC_CONTAINER_FITS ||
           (scene->texts[HSC_TEXT_DATA_NAME] && !scene->texts[HSC_TEXT_HEADER_NAME]);
}

static void name_after(GstHscTarget *target, const char *path, const HscScene *scene)
{
    gboolean is_header = gst_hsc_has_extension(path, ".hdr");
    gboolean is_fits = !is_header && (gst_hsc_is_named_as_fits(path) ||
                                      (came_from_fits(scene) && !gst_hsc_is_named_as_data(path)));
    target->container = is_fits ? HSC_CONTAINER_FITS : HSC_CONTAINER_ENVI;
    target->data_path = is_header ? data_path_for(path, scene) : g_strdup(path);
    if (!is_fits)
        target->header_path = is_header ? g_strdup(path) : header_path_for(path);
}

static void name_as_source(GstHscTarget *target, const char *folder, guint number,
                           const HscScene *scene, GPtrArray *notices)
{
    const char *data = source_name(scene, HSC_TEXT_DATA_NAME);
    const char *header = source_name(scene, HSC_TEXT_HEADER_NAME);
    gboolean is_fits = came_from_fits(scene);
    if (data && (is_fits || (source_extension(scene) && gst_hsc_has_extension(header, ".hdr")))) {
        target->container = is_fits ? HSC_CONTAINER_FITS : HSC_CONTAINER_ENVI;
        target->data_path = g_build_filename(folder, data, NULL);
        target->header_path = is_fits ? NULL : g_build_filename(folder, header, NULL);
        target->is_name_expected = TRUE;
        return;
    }
    g_autofree char *name = g_strdup_printf("scene-%05u.%s", number, is_fits ? "fits" : "hdr");
    g_autofree char *path = g_build_filename(folder, name, NULL);
    name_after(target, path, scene);
    const char *given = scene->texts[HSC_TEXT_DATA_NAME];
    g_autofree char *refused = given ? g_strescape(given, NULL) : NULL;
    if (refused)
        gst_hsc_notice(notices,
                       "The name \"%s\" is not safe to use, so the scene is called \"%s\".",
                       refused, name);
}

static gboolean check_writable(const char *path, GError **error)
{
    errno = ENAMETOOLONG;
    if (name_length(path) > NAME_MAX)
        return gst_hsc_system_error(error, GST_RESOURCE_ERROR_OPEN_WRITE, "create", path);
    return !gst_hsc_exists(path) || gst_hsc_size_of(path) >= 0 ||
           gst_hsc_file_error(error, GST_RESOURCE_ERROR_OPEN_WRITE,
                              "\"%s\" is not a regular file, and will not be replaced.", path);
}

gboolean gst_hsc_target_choose(GstHscTarget *target, const char *location, guint number,
                               const HscScene *scene, GPtrArray *notices, GError **error)
{
    *target = (GstHscTarget){0};
    if (g_str_has_suffix(location, "/") || g_file_test(location, G_FILE_TEST_IS_DIR)) {
        if (g_mkdir_with_parents(location, 0777) != 0)
            return gst_hsc_system_error(error, GST_RESOURCE_ERROR_OPEN_WRITE, "create", location);
        name_as_source(target, location, number, scene, notices);
        return TRUE;
    }
    g_autofree char *numbered = gst_hsc_fill_in_number(location, number);
    const char *named = numbered ? numbered : location;
    const char *extension = source_extension(scene);
    if (gst_hsc_is_named_as_foreign(named) &&
        !(extension && gst_hsc_has_extension(named, extension)))
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_SETTINGS,
                                  "\"%s\" would not be what its name says: the sink writes only "
                                  "plain ENVI (.hdr, .raw) and FITS (.fits).",
                                  named);
    name_after(target, named, scene);
    if (!check_writable(target->data_path, error) || !check_writable(target->header_path, error))
        return FALSE;
    g_autofree char *former =
        gst_hsc_has_extension(named, ".hdr") ? gst_hsc_data_of_header(named) : NULL;
    g_autofree char *stem = gst_hsc_stem_of(named);
    if (former && (numbered || number == 0) &&
        g_ascii_strcasecmp(former, stem) == 0) { /* its header can have no other name */
        g_free(target->data_path);
        target->data_path = g_steal_pointer(&former);
    } else if (g_strcmp0(former, target->data_path) != 0) {
        target->former_data_path = g_steal_pointer(&former);
    }
    const char *partner =
        g_str_equal(named, target->data_path) ? target->header_path : target->data_path;
    gboolean is_anothers =
        gst_hsc_exists(partner) && !are_a_pair(target->header_path, target->data_path);
    target->may_replace = (numbered || number == 0) && !is_anothers;
    target->is_name_expected = numbered && is_anothers;
    /* Later scenes get other names, because an error would lose them. */
    return !is_anothers || number > 0 ||
           gst_hsc_file_error(error, GST_RESOURCE_ERROR_OPEN_WRITE,
                              "\"%s\" would be replaced, but it does not belong to \"%s\". Choose "
                              "another name, or remove it.",
                              partner, named);
}

gboolean gst_hsc_target_keep_former_pair(const GstHscTarget *target, GPtrArray *notices,
                                         GError **error)
{
    if (!target->former_data_path || !gst_hsc_exists(target->header_path))
        return TRUE;
    g_autofree char *path = g_strconcat(target->former_data_path, ".hdr", NULL);
    if (gst_hsc_exists(path))
        return TRUE;
    if (rename(target->header_path, path) != 0)
        return gst_hsc_system_error(error, GST_RESOURCE_ERROR_WRITE, "write", path);
    gst_hsc_notice(notices, "\"%s\" described \"%s\", which stays. That header is now \"%s\".",
                   target->header_path, target->former_data_path, path);
    return TRUE;
}

void gst_hsc_target_change_to_envi(GstHscTarget *target)
{
    g_autofree char *stem = gst_hsc_stem_of(target->data_path);
    gst_hsc_target_clear(target);
    target->container = HSC_CONTAINER_ENVI;
    target->data_path = g_strconcat(stem, ".raw", NULL);
    target->header_path = g_strconcat(stem, ".hdr", NULL);
}

/* Puts the suffix in the place of the stem's last `cut` bytes. */
static char *with_suffix(const char *path, gsize stem_length, gsize cut, const char *suffix)
{
    return path ? g_strdup_printf("%.*s%s%s", (int)(stem_length - cut), path, suffix,
                                  path + stem_length)
                : NULL;
}

void gst_hsc_target_avoid_existing(GstHscTarget *target, const char *label, GPtrArray *notices)
{
    g_autofree char *data = g_strdup(target->data_path);
    g_autofree char *header = g_strdup(target->header_path);
    gsize stem_length = header && !gst_hsc_is_named_as_data(data)
                            ? strlen(data)
                            : (gsize)(gst_hsc_extension_of(data) - data);
    if (header)
        stem_length = MIN(stem_length, (gsize)(gst_hsc_extension_of(header) - header));
    gsize longest = MAX(name_length(data), name_length(header));
    gsize max_cut = stem_length - (strlen(data) - name_length(data));
    for (guint number = *label ? 1 : 2;
         gst_hsc_exists(target->data_path) || gst_hsc_exists(target->header_path); number++) {
        g_autofree char *suffix =
            number > 1 ? g_strdup_printf("%s-%u", label, number) : g_strdup(label);
        gsize cut = MIN(MAX(longest + strlen(suffix), NAME_MAX) - NAME_MAX, max_cut);
        g_free(target->data_path);
        g_free(target->header_path);
        target->data_path = with_suffix(data, stem_length, cut, suffix);
        target->header_path = with_suffix(header, stem_length, cut, suffix);
    }
    if (target->is_name_expected && !g_str_equal(data, target->data_path))
        gst_hsc_notice(notices, "The name of \"%s\" is taken, so the scene is called \"%s\".",
                       header ? header : data, gst_hsc_target_name(target));
}

void gst_hsc_target_clear(GstHscTarget *target)
{
    g_free(target->data_path);
    g_free(target->header_path);
    g_free(target->former_data_path);
    *target = (GstHscTarget){0};
}
