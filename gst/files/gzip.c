#include "files/gzip.h"

#include <string.h>
#include <zlib.h>

#define BLOCK_BYTES (1 << 20)

gboolean gst_hsc_gzip_peek_size(const char *path, guint32 *size)
{
    static const guint8 magic[] = {0x1f, 0x8b, Z_DEFLATED};
    guint8 start[sizeof magic];
    guint64 packed = 0;
    g_autoptr(GstHscDataFile) file = gst_hsc_data_file_open(path, &packed, NULL);
    return file && packed > sizeof magic + sizeof *size &&
           gst_hsc_data_file_read(file, 0, start, sizeof start, NULL) &&
           memcmp(start, magic, sizeof magic) == 0 &&
           gst_hsc_data_file_read(file, packed - sizeof *size, size, sizeof *size, NULL);
}

void gst_hsc_gzip_peek_start(const char *path, void *start, guint size)
{
    gzFile file = gzopen(path, "rbe");
    if (file) {
        gzread(file, start, size);
        gzclose(file);
    }
}

GstHscDataFile *gst_hsc_gzip_unpack(const char *path, guint64 *size, GError **error)
{
    g_autoptr(GstHscDataFile) unpacked = gst_hsc_data_file_create_nameless(error);
    if (!unpacked)
        return NULL;
    gzFile file = gzopen(path, "rbe");
    if (!file) {
        gst_hsc_system_error(error, GST_RESOURCE_ERROR_OPEN_READ, "open", path);
        return NULL;
    }
    gzbuffer(file, BLOCK_BYTES / 8);
    g_autofree guint8 *block = g_malloc(BLOCK_BYTES);
    gboolean is_fine = TRUE;
    *size = 0;
    for (int count; is_fine && (count = gzread(file, block, BLOCK_BYTES)) > 0; *size += count)
        is_fine = gst_hsc_data_file_write(unpacked, *size, block, count, error);
    int status = Z_OK;
    const char *reason = gzerror(file, &status);
    if (!is_fine)
        g_prefix_error(error, "Gzipped input needs room in TMPDIR. ");
    else if (status != Z_OK)
        is_fine = gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                     "The gzip data is cut or damaged: %s.", reason);
    gzclose(file);
    g_free(unpacked->name);
    unpacked->name = g_strdup(path);
    return is_fine ? g_steal_pointer(&unpacked) : NULL;
}
