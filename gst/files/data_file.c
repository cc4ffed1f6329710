#include "files/data_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* A buffer should still be in the cache when it is coded, but BSQ takes a system call a band. */
#define BUFFER_BYTES (256 << 10)
#define BSQ_RUN_BYTES (32 << 10)
#define BSQ_BUFFER_BYTES (8 << 20)

static GstHscDataFile *wrap(int descriptor, const char *name)
{
    GstHscDataFile *file = g_new0(GstHscDataFile, 1);
    file->descriptor = descriptor;
    file->name = g_strdup(name);
    return file;
}

GstHscDataFile *gst_hsc_data_file_open(const char *path, guint64 *size, GError **error)
{
    /* Without O_NONBLOCK, opening a named pipe would wait for ever. */
    g_autoptr(GstHscDataFile) file = wrap(open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), path);
    struct stat status;
    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0) {
        gst_hsc_system_error(error, GST_RESOURCE_ERROR_OPEN_READ, "open", path);
        return NULL;
    }
    if (!S_ISREG(status.st_mode)) {
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_OPEN_READ, "\"%s\" is not a regular file.",
                           path);
        return NULL;
    }
    *size = status.st_size;
    return g_steal_pointer(&file);
}

GstHscDataFile *gst_hsc_data_file_create(const char *path, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *temporary = g_build_filename(folder, ".hsc-unfinished-XXXXXX", NULL);
    int descriptor = g_mkstemp_full(temporary, O_RDWR | O_CLOEXEC, 0666);
    if (descriptor < 0) {
        gst_hsc_system_error(error, GST_RESOURCE_ERROR_OPEN_WRITE, "create", path);
        return NULL;
    }
    GstHscDataFile *file = wrap(descriptor, path);
    file->temporary_path = g_steal_pointer(&temporary);
    return file;
}

const char *gst_hsc_temporary_folder(void)
{
    const char *folder = g_getenv("TMPDIR");
    return folder && *folder ? folder : "/var/tmp"; /* /tmp is often memory */
}

GstHscDataFile *gst_hsc_data_file_create_nameless(GError **error)
{
    g_autofree char *path = g_build_filename(gst_hsc_temporary_folder(), "hsc", NULL);
    GstHscDataFile *file = gst_hsc_data_file_create(path, error);
    if (file) {
        unlink(file->temporary_path);
        g_clear_pointer(&file->temporary_path, g_free);
    }
    return file;
}

char *gst_hsc_data_file_abandon(GstHscDataFile *file)
{
    return g_steal_pointer(&file->temporary_path);
}

void gst_hsc_data_file_free(GstHscDataFile *file)
{
    if (!file)
        return;
    if (file->descriptor >= 0)
        close(file->descriptor);
    if (file->temporary_path)
        unlink(file->temporary_path);
    g_free(file->temporary_path);
    g_free(file->name);
    g_free(file);
}

static gboolean write_error(const GstHscDataFile *file, GError **error)
{
    return gst_hsc_system_error(error, GST_RESOURCE_ERROR_WRITE, "write", file->name);
}

gboolean gst_hsc_data_file_read(const GstHscDataFile *file, guint64 offset, void *data, gsize size,
                                GError **error)
{
    for (gsize done = 0; done < size;) {
        ssize_t count =
            pread(file->descriptor, (char *)data + done, size - done, (off_t)(offset + done));
        if (count == 0)
            return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                      "\"%s\" became shorter while it was read.", file->name);
        if (count < 0 && errno != EINTR)
            return gst_hsc_system_error(error, GST_RESOURCE_ERROR_READ, "read", file->name);
        done += MAX(count, 0);
    }
    return TRUE;
}

gboolean gst_hsc_data_file_write(const GstHscDataFile *file, guint64 offset, const void *data,
                                 gsize size, GError **error)
{
    for (gsize done = 0; done < size;) {
        ssize_t count = pwrite(file->descriptor, (const char *)data + done, size - done,
                               (off_t)(offset + done));
        if (count < 0 && errno != EINTR)
            return write_error(file, error);
        done += MAX(count, 0);
    }
    return TRUE;
}

gboolean gst_hsc_data_file_resize(const GstHscDataFile *file, guint64 size, GError **error)
{
    return ftruncate(file->descriptor, (off_t)size) == 0 || write_error(file, error);
}

gboolean gst_hsc_data_file_sync(const GstHscDataFile *file, GError **error)
{
    return fdatasync(file->descriptor) == 0 || write_error(file, error);
}

guint64 gst_hsc_data_file_size(const GstHscDataFile *file)
{
    struct stat status;
    return fstat(file->descriptor, &status) == 0 ? status.st_size : 0;
}

GstHscRoom gst_hsc_data_file_room(const GstHscDataFile *file)
{
    struct statvfs disk;
    if (fstatvfs(file->descriptor, &disk) != 0 || disk.f_blocks == 0)
        return (GstHscRoom){G_MAXUINT64, 1};
    return (GstHscRoom){(guint64)disk.f_bavail * disk.f_frsize, disk.f_frsize};
}

gboolean gst_hsc_data_file_close(GstHscDataFile *file, const char *path, GError **error)
{
    struct stat old;
    if (stat(path, &old) == 0) {
        /* The new bytes must be on the disk before they take the place of the old. */
        if (!gst_hsc_data_file_sync(file, error))
            return FALSE;
        fchmod(file->descriptor, old.st_mode & 0777); /* not every file system has modes */
    }
    int result = close(file->descriptor);
    file->descriptor = -1;
    return result == 0 || write_error(file, error);
}

gboolean gst_hsc_data_file_rename(GstHscDataFile *file, const char *path, GError **error)
{
    if (rename(file->temporary_path, path) != 0)
        return gst_hsc_system_error(error, GST_RESOURCE_ERROR_WRITE, "write", path);
    g_clear_pointer(&file->temporary_path, g_free);
    return TRUE;
}

static gboolean transfer(const GstHscDataFile *file, const GstHscStoredCube *cube,
                         guint64 first_line, guint count, void *buffer, gboolean writes,
                         GError **error)
{
    gboolean is_scattered = cube->layout.interleave == HSC_BSQ && count != cube->lines;
    guint runs = is_scattered ? cube->layout.bands : 1;
    gsize step = hsc_line_bytes(&cube->layout) / runs;
    for (guint run = 0; run < runs; run++) {
        guint64 offset = cube->offset + (run * cube->lines + first_line) * step;
        char *data = (char *)buffer + step * count * run;
        if (!(writes ? gst_hsc_data_file_write(file, offset, data, step * count, error)
                     : gst_hsc_data_file_read(file, offset, data, step * count, error)))
            return FALSE;
    }
    return TRUE;
}

gboolean gst_hsc_cube_read(const GstHscDataFile *file, const GstHscStoredCube *cube,
                           guint64 first_line, guint count, void *buffer, GError **error)
{
    return transfer(file, cube, first_line, count, buffer, FALSE, error);
}

gboolean gst_hsc_cube_write(const GstHscDataFile *file, const GstHscStoredCube *cube,
                            guint64 first_line, guint count, const void *buffer, GError **error)
{
    return transfer(file, cube, first_line, count, (void *)buffer, TRUE, error);
}

guint gst_hsc_cube_buffer_lines(const HscLayout *layout, guint64 lines)
{
    guint64 bytes = BUFFER_BYTES;
    if (layout->interleave == HSC_BSQ)
        bytes = CLAMP((guint64)BSQ_RUN_BYTES * layout->bands, BUFFER_BYTES, BSQ_BUFFER_BYTES);
    return CLAMP(bytes / hsc_line_bytes(layout), 1, lines);
}
