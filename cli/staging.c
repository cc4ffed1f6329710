#include "staging.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "arguments.h"
#include "files/data_file.h"
#include "files/names.h"
#include "report.h"

#define PREFIX ".hsc-unfinished-"
#define HASH_LENGTH 16
#define BLOCK_BYTES (1 << 20)

/* Held while a folder is made or its files are moved, so that a signal finds neither half done. */
static GMutex lock;
static GHashTable *roots;
static GHashTable *changed_folders;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    (void)remove(path);
    return 0;
}

static void remove_tree(const char *path)
{
    /* A job that still runs may add a file meanwhile. */
    for (int tries = 0; tries < 10 && gst_hsc_exists(path); tries++)
        nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static gpointer wait_for_signal(gpointer signals)
{
    int number = 0;
    sigwait(signals, &number);
    g_mutex_lock(&lock);
    report_silence();
    GHashTableIter next;
    g_hash_table_iter_init(&next, roots);
    for (gpointer root; g_hash_table_iter_next(&next, &root, NULL);)
        remove_tree(root);
    pthread_sigmask(SIG_UNBLOCK, signals, NULL);
    (void)raise(number); /* so that a shell's loop stops too */
    return NULL;
}

void staging_watch_signals(void)
{
    static sigset_t signals;
    roots = g_hash_table_new(g_str_hash, g_str_equal);
    changed_folders = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    sigemptyset(&signals);
    const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGXCPU};
    for (gsize i = 0; i < G_N_ELEMENTS(numbers); i++) {
        struct sigaction action;
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN) /* nohup */
            sigaddset(&signals, numbers[i]);
    }
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    g_thread_unref(g_thread_new("signals", wait_for_signal, &signals));
    /* These become errors of a write. */
    (void)signal(SIGXFSZ, SIG_IGN);
    (void)signal(SIGPIPE, SIG_IGN);
}

char *path_in(const char *folder, const char *name)
{
    return g_str_equal(folder, ".") && !is_standard_stream(name)
               ? g_strdup(name)
               : g_build_filename(folder, name, NULL);
}

gboolean is_staging_name(const char *name)
{
    return g_str_has_prefix(name, PREFIX) && strlen(name) == strlen(PREFIX) + HASH_LENGTH;
}

static gboolean is_own_folder(const char *path)
{
    struct stat status;
    errno = EPERM;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid();
}

/* A file system without locks does without. */
static gboolean occupy(Staging *staging)
{
    g_autofree char *path = g_build_filename(staging->root, "lock", NULL);
    return (mkdir(staging->root, 0700) == 0 || (errno == EEXIST && is_own_folder(staging->root))) &&
           (staging->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600)) >= 0 &&
           (flock(staging->lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK);
}

Staging *staging_new(const char *folder, const char *name)
{
    g_autofree char *hash = g_compute_checksum_for_string(G_CHECKSUM_SHA256, name, -1);
    g_autofree char *own_name = g_strdup_printf(PREFIX "%.*s", HASH_LENGTH, hash);
    g_autoptr(Staging) staging = g_new(Staging, 1);
    char *root = path_in(folder, own_name);
    *staging = (Staging){g_strdup(folder), root, g_strconcat(root, "/files/", NULL), -1};
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&lock);
    if (!occupy(staging)) {
        g_autofree char *path = errno == EWOULDBLOCK ? path_in(folder, name) : NULL;
        if (path)
            report_error(path, "another job is working on it");
        else
            report_system_error(folder, "write there");
        return NULL;
    }
    g_hash_table_add(roots, root);
    remove_tree(staging->files);
    if (mkdir(staging->files, 0700) == 0)
        return g_steal_pointer(&staging);
    report_system_error(folder, "write there");
    return NULL;
}

Staging *staging_new_temporary(void)
{
    g_autofree char *name = g_uuid_string_random();
    return staging_new(gst_hsc_temporary_folder(), name);
}

void staging_free(Staging *staging)
{
    g_mutex_lock(&lock);
    gpointer known = g_hash_table_lookup(roots, staging->root);
    g_mutex_unlock(&lock);
    if (known == staging->root) /* else it is another job's */
        remove_tree(staging->files);
    g_mutex_lock(&lock);
    if (staging->lock >= 0)
        close(staging->lock); /* first, since NFS keeps a file that is open */
    if (known == staging->root) {
        remove_tree(staging->root);
        g_hash_table_remove(roots, staging->root);
    }
    g_mutex_unlock(&lock);
    g_free(staging->folder);
    g_free(staging->root);
    g_free(staging->files);
    g_free(staging);
}

GPtrArray *staging_list(const Staging *staging)
{
    GPtrArray *paths = gst_hsc_strings_new();
    g_autoptr(GDir) listing = g_dir_open(staging->files, 0, NULL);
    for (const char *name; listing && (name = g_dir_read_name(listing));)
        g_ptr_array_add(paths, g_strconcat(staging->files, name, NULL));
    gst_hsc_sort_names(paths);
    return paths;
}

gboolean staging_sync(const char *path, gboolean is_read_again)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    /* Some file systems cannot sync a folder. */
    gboolean is_done = descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL);
    if (!is_done)
        report_system_error(path, "write it to the disk");
    if (is_done && is_read_again)
        posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED);
    if (descriptor >= 0)
        close(descriptor);
    return is_done;
}

static gboolean have_same_bytes(const char *first_path, const char *second_path)
{
    guint64 size = 0;
    guint64 second_size = 0;
    g_autoptr(GstHscDataFile) first = gst_hsc_data_file_open(first_path, &size, NULL);
    g_autoptr(GstHscDataFile) second = gst_hsc_data_file_open(second_path, &second_size, NULL);
    g_autofree guint8 *blocks = g_malloc((gsize)2 * BLOCK_BYTES);
    gboolean are_same = first && second && size == second_size;
    for (guint64 at = 0; are_same && at < size; at += BLOCK_BYTES) {
        gsize count = MIN(size - at, BLOCK_BYTES);
        are_same = gst_hsc_data_file_read(first, at, blocks, count, NULL) &&
                   gst_hsc_data_file_read(second, at, blocks + BLOCK_BYTES, count, NULL) &&
                   memcmp(blocks, blocks + BLOCK_BYTES, count) == 0;
    }
    return are_same;
}

gboolean check_name_is_free(const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return errno == ENOENT || report_system_error(path, "create it");
    if (!S_ISREG(status.st_mode) && !S_ISLNK(status.st_mode))
        report_error(path, "is not a regular file, and will not be replaced");
    else if (!arguments.forces)
        report_error(path, "exists already; --force replaces it");
    else
        return TRUE;
    return FALSE;
}

static gboolean move(const char *from, const char *to)
{
    if (arguments.forces)
        return rename(from, to) == 0;
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return TRUE;
    /* NFS, for one, lacks that flag. */
    return (errno == EINVAL || errno == ENOSYS) && !gst_hsc_exists(to) && rename(from, to) == 0;
}

/* Two streams may hold files of the same name, and --force is not meant for that. */
static gboolean claim(const char *path)
{
    static GHashTable *made;
    if (!made)
        made = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    if (!arguments.forces || g_hash_table_add(made, g_strdup(path)))
        return TRUE;
    report_error(path, "has just been made from another file, and is not replaced");
    return FALSE;
}

JobOutcome staging_publish(const Staging *staging, gboolean resumes)
{
    g_autoptr(GPtrArray) paths = staging_list(staging);
    g_autoptr(GPtrArray) moves = gst_hsc_strings_new(); /* from and to, by turns */
    for (guint i = 0; i < paths->len; i++) {
        const char *path = paths->pdata[i];
        g_autofree char *target = path_in(staging->folder, path + strlen(staging->files));
        if (resumes && !arguments.forces && have_same_bytes(path, target))
            continue;
        if (!check_name_is_free(target))
            return JOB_FAILED;
        g_ptr_array_add(moves, g_strdup(path));
        g_ptr_array_add(moves, g_steal_pointer(&target));
    }
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&lock);
    g_hash_table_add(changed_folders, g_strdup(staging->folder));
    for (guint i = 0; i < moves->len; i += 2) {
        if (!claim(moves->pdata[i + 1]))
            return JOB_FAILED;
    }
    for (guint i = 0; i < moves->len; i += 2) {
        if (!move(moves->pdata[i], moves->pdata[i + 1])) {
            report_system_error(moves->pdata[i + 1], "create it");
            return JOB_FAILED;
        }
    }
    return moves->len > 0 || paths->len == 0 ? JOB_DONE : JOB_WAS_DONE;
}

void staging_sync_names(void)
{
    GHashTableIter next;
    g_hash_table_iter_init(&next, changed_folders);
    for (gpointer folder; g_hash_table_iter_next(&next, &folder, NULL);) {
        if (access(folder, R_OK) == 0) /* a drop box may only be written */
            staging_sync(folder, FALSE);
    }
    g_hash_table_remove_all(changed_folders);
}
