#include "files/folder.h"

#include <string.h>
#include <sys/stat.h>

#include "files/errors.h"

/* A change shows in a folder's time only if the one before is longer ago than a tick of the file
 * system's clock. FAT has the longest. */
#define TICK_SECONDS 2

static GMutex lock;
static struct {
    struct stat status;
    GPtrArray *names; /* sorted without regard to letter case */
    gboolean can_be_kept;
} last;

static gint in_any_case(gconstpointer a, gconstpointer b)
{
    return g_ascii_strcasecmp(*(char *const *)a, *(char *const *)b);
}

static gboolean is_listed(const struct stat *status)
{
    return last.can_be_kept && status->st_dev == last.status.st_dev &&
           status->st_ino == last.status.st_ino &&
           status->st_ctim.tv_sec == last.status.st_ctim.tv_sec &&
           status->st_ctim.tv_nsec == last.status.st_ctim.tv_nsec;
}

/* A list that cannot be kept has only the names that are asked for. */
static void list(const char *folder, const char *prefix, const struct stat *status)
{
    g_clear_pointer(&last.names, g_ptr_array_unref);
    last.status = *status;
    last.can_be_kept = status->st_ctim.tv_sec + TICK_SECONDS < g_get_real_time() / G_USEC_PER_SEC;
    last.names = gst_hsc_strings_new();
    g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
    last.can_be_kept &= listing != NULL;
    for (const char *name; listing && (name = g_dir_read_name(listing));) {
        if (last.can_be_kept || g_ascii_strncasecmp(name, prefix, strlen(prefix)) == 0)
            g_ptr_array_add(last.names, g_strdup(name));
    }
    g_ptr_array_sort(last.names, in_any_case);
}

GPtrArray *gst_hsc_names_that_start(const char *folder, const char *prefix)
{
    GPtrArray *found = gst_hsc_strings_new();
    struct stat status;
    if (stat(folder, &status) != 0)
        return found;
    g_mutex_lock(&lock);
    if (!is_listed(&status))
        list(folder, prefix, &status);
    char **names = (char **)last.names->pdata;
    guint at = 0;
    for (guint high = last.names->len; at < high;) {
        guint middle = (at + high) / 2;
        if (g_ascii_strcasecmp(names[middle], prefix) < 0)
            at = middle + 1;
        else
            high = middle;
    }
    for (; at < last.names->len && g_ascii_strncasecmp(names[at], prefix, strlen(prefix)) == 0;
         at++)
        g_ptr_array_add(found, g_strdup(names[at]));
    g_mutex_unlock(&lock);
    return found;
}
