#include "tree.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "arguments.h"
#include "attributes.h"
#include "files/names.h"
#include "report.h"
#include "staging.h"

typedef struct {
    char *path;
    char *mirror;
    struct stat status;
} Folder;

typedef struct {
    char *path;
    FileFacts facts;
} Mirror;

static GArray *mirrors; /* each after its parent */

static gboolean are_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Only a folder that the user named may be a link, since an archive may have made any other. If the
 * root exists, it keeps its own mode. */
static gboolean make_mirror(const Folder *folder, const struct stat *source_root, gboolean is_root)
{
    const char *path = folder->mirror;
    struct stat status;
    gboolean existed = gst_hsc_exists(path);
    int result = arguments.is_dry_run || existed ? 0
                 : is_root                       ? g_mkdir_with_parents(path, 0777)
                                                 : mkdir(path, 0700);
    if (result != 0 && errno != EEXIST)
        return report_system_error(path, "create it");
    if ((g_strcmp0(path, arguments.output) == 0 ? stat(path, &status) : lstat(path, &status)) != 0)
        return arguments.is_dry_run || report_system_error(path, "create it");
    if (!S_ISDIR(status.st_mode) || are_same_file(&status, source_root)) {
        report_error(path, S_ISDIR(status.st_mode) ? "is the folder that is being read"
                                                   : "is in the way: it is not a folder");
        return FALSE;
    }
    if (arguments.is_dry_run)
        return TRUE;
    Mirror mirror = {g_strdup(path), facts_of(&folder->status)};
    guint mode = status.st_mode & ALLPERMS;
    if (is_root && existed && (mode | S_IRWXU) != (mirror.facts.mode | S_IRWXU))
        mirror.facts.mode = mode;
    else
        chmod(path, mirror.facts.mode | S_IRWXU);
    if (!mirrors)
        mirrors = g_array_new(FALSE, FALSE, sizeof(Mirror));
    g_array_append_val(mirrors, mirror);
    return TRUE;
}

static void mirror_special_file(const char *path, const char *target, const struct stat *status)
{
    gboolean is_link = S_ISLNK(status->st_mode);
    g_autofree char *text = is_link ? g_file_read_link(path, NULL) : NULL;
    if (is_link ? !text : !S_ISFIFO(status->st_mode)) {
        report_error(path, "is left out: it is %s",
                     is_link ? "a link that cannot be read" : "a device or a socket");
        return;
    }
    if (arguments.is_dry_run) {
        report_line("\"%s\": a %s, made again as \"%s\"", path, is_link ? "link" : "named pipe",
                    target);
        return;
    }
    struct stat old;
    g_autofree char *old_text = g_file_read_link(target, NULL);
    if (lstat(target, &old) == 0 &&
        (is_link ? g_strcmp0(text, old_text) == 0 : S_ISFIFO(old.st_mode)))
        return;
    if (!check_name_is_free(target))
        return;
    if (arguments.forces)
        unlink(target);
    if ((is_link ? symlink(text, target) : mkfifo(target, 0600)) != 0) {
        report_system_error(target, "create it");
        return;
    }
    if (!is_link)
        chmod(target, status->st_mode & ACCESSPERMS);
    utimensat(AT_FDCWD, target, (struct timespec[]){{.tv_nsec = UTIME_OMIT}, status->st_mtim},
              AT_SYMLINK_NOFOLLOW);
}

static GPtrArray *list_names(const char *folder)
{
    GPtrArray *names = gst_hsc_strings_new();
    DIR *listing = opendir(folder); /* GLib's loses errno */
    if (listing)
        errno = 0;
    for (const struct dirent *entry; listing && (entry = readdir(listing)); errno = 0) {
        if (!g_str_equal(entry->d_name, ".") && !g_str_equal(entry->d_name, ".."))
            g_ptr_array_add(names, g_strdup(entry->d_name));
    }
    if (errno != 0)
        report_system_error(folder, "read it");
    if (listing)
        closedir(listing);
    gst_hsc_sort_names(names);
    return names;
}

/* Returns the regular files, and adds the folders to `waiting`. */
static GPtrArray *sort_out(const Folder *folder, const struct stat *mirror_root, GQueue *waiting)
{
    g_autoptr(GPtrArray) names = list_names(folder->path);
    GPtrArray *files = gst_hsc_strings_new();
    for (guint i = 0; i < names->len; i++) {
        g_autofree char *path = path_in(folder->path, names->pdata[i]);
        g_autofree char *target = folder->mirror ? path_in(folder->mirror, names->pdata[i]) : NULL;
        struct stat status;
        if (lstat(path, &status) != 0)
            report_system_error(path, "read it");
        else if (S_ISREG(status.st_mode))
            g_ptr_array_add(files, g_steal_pointer(&path));
        else if (S_ISDIR(status.st_mode) && is_staging_name(names->pdata[i]))
            report_warning(path, "is passed over: it is the work of a run that did not finish");
        else if (S_ISDIR(status.st_mode) && !are_same_file(&status, mirror_root))
            g_queue_push_tail(waiting, g_memdup2(&(Folder){g_steal_pointer(&path),
                                                           g_steal_pointer(&target), status},
                                                 sizeof(Folder)));
        else if (!S_ISDIR(status.st_mode) && target)
            mirror_special_file(path, target, &status);
    }
    return files;
}

void tree_walk(const char *folder, const char *mirror, FolderVisitor visit, gpointer context)
{
    struct stat root = {0};
    struct stat mirror_root = {0};
    stat(folder, &root);
    GQueue waiting = G_QUEUE_INIT;
    g_queue_push_tail(
        &waiting, g_memdup2(&(Folder){g_strdup(folder), g_strdup(mirror), root}, sizeof(Folder)));
    gboolean is_root = TRUE;
    for (Folder *next; (next = g_queue_pop_head(&waiting)); is_root = FALSE) {
        if (!mirror || make_mirror(next, &root, is_root)) {
            if (mirror && is_root)
                stat(mirror, &mirror_root);
            g_autoptr(GPtrArray) files = sort_out(next, &mirror_root, &waiting);
            visit(files, next->mirror, context);
        }
        g_free(next->path);
        g_free(next->mirror);
        g_free(next);
    }
}

void tree_finish(void)
{
    for (guint i = mirrors ? mirrors->len : 0; i-- > 0;) {
        const Mirror *mirror = &g_array_index(mirrors, Mirror, i);
        facts_apply(&mirror->facts, mirror->path);
        g_free(mirror->path);
    }
    g_clear_pointer(&mirrors, g_array_unref);
}

gboolean is_folder(const char *path)
{
    return !is_standard_stream(path) && g_file_test(path, G_FILE_TEST_IS_DIR);
}

gboolean are_same_path(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && are_same_file(&first, &second);
}

char *folder_path_with_name(const char *path)
{
    g_autofree char *name = g_path_get_basename(path);
    char absolute[PATH_MAX];
    if ((g_str_equal(name, ".") || g_str_equal(name, "..")) && realpath(path, absolute))
        return g_strdup(absolute);
    gsize length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;
    return g_strndup(path, length);
}

const char *output_folder(void)
{
    const char *output = arguments.output;
    return output && !is_standard_stream(output) &&
                   (arguments.paths[1] || g_str_has_suffix(output, "/") ||
                    g_file_test(output, G_FILE_TEST_IS_DIR))
               ? output
               : NULL;
}

char *mirror_for(const char *path, const char *own_path)
{
    if (!arguments.output)
        return g_strdup(own_path);
    g_autofree char *named = folder_path_with_name(path);
    g_autofree char *name = g_path_get_basename(named);
    return arguments.paths[1] ? path_in(arguments.output, name) : g_strdup(arguments.output);
}
