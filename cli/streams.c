#include "streams.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "arguments.h"
#include "files/names.h"
#include "report.h"

#define BLOCK_BYTES (256 << 10)

gboolean read_blocks(const char *path, BlockHandler handler, gpointer context)
{
    int descriptor =
        is_standard_stream(path) ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return report_system_error(path, "open it");
    g_autofree guint8 *block = g_malloc(BLOCK_BYTES);
    gboolean goes_on = TRUE;
    for (gssize size = 1; goes_on && size != 0;) {
        size = read(descriptor, block, BLOCK_BYTES);
        goes_on = size >= 0 ? handler(context, (HscBytes){block, size})
                            : errno == EINTR || report_system_error(path, "read it");
    }
    close(descriptor);
    return goes_on;
}

typedef struct {
    FILE *file;
    const char *name;
    HscPacketReader *packets; /* to take them out of their fragments, or NULL */
} Copy;

static gboolean write_bytes(const Copy *copy, HscBytes bytes)
{
    return fwrite(bytes.data, 1, bytes.size, copy->file) == bytes.size ||
           report_system_error(copy->name, "write it");
}

static gboolean write_block(gpointer context, HscBytes block)
{
    const Copy *copy = context;
    if (!copy->packets)
        return write_bytes(copy, block);
    for (gboolean is_last = block.size == 0;;) {
        HscPacket packet;
        if (hsc_packet_reader_next(copy->packets, &block, is_last, &packet) != HSC_OK)
            g_error("out of memory");
        if (packet.size == 0 || !write_bytes(copy, (HscBytes){packet.data, packet.size}))
            return packet.size == 0;
    }
}

static gboolean copy_through(const char *from, const char *to, HscPacketReader *packets)
{
    Copy copy = is_standard_stream(to)
                    ? (Copy){fdopen(dup(STDOUT_FILENO), "wb"), "standard output", packets}
                    : (Copy){fopen(to, "wbe"), to, packets};
    if (!copy.file)
        return report_system_error(copy.name, "create it");
    gboolean is_copied = read_blocks(from, write_block, &copy);
    return fclose(copy.file) == 0 ? is_copied
                                  : is_copied && report_system_error(copy.name, "write it");
}

gboolean copy_file(const char *from, const char *to)
{
    return copy_through(from, to, NULL);
}

void check_standard_output(void)
{
    if (is_standard_stream(arguments.output) && isatty(STDOUT_FILENO) && !arguments.forces)
        usage_error("standard output is a terminal; redirect it, or name a file with -o");
}

gboolean starts_with(const char *path, const char *magic)
{
    char start[16] = {0};
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    gboolean is_read = descriptor >= 0 && pread(descriptor, start, sizeof start - 1, 0) > 0;
    if (descriptor >= 0)
        close(descriptor);
    return is_read && g_str_has_prefix(start, magic);
}

static gboolean make_plain_copy(StoredStream *stream, const char *path)
{
    if (!(stream->staging = staging_new_temporary()))
        return FALSE;
    g_free(stream->path);
    stream->path = g_strconcat(stream->staging->files, "stream", NULL);
    HscPacketReader *packets = hsc_packet_reader_new();
    gboolean is_copied = copy_through(path, stream->path, packets);
    hsc_packet_reader_free(packets);
    return is_copied;
}

gboolean stored_stream_open(StoredStream *stream, const char *path)
{
    *stream = (StoredStream){.path = g_strdup(path)};
    HscError error = {0};
    gboolean is_pipe = is_standard_stream(path) ||
                       (g_file_test(path, G_FILE_TEST_EXISTS) && gst_hsc_size_of(path) < 0);
    if (!is_pipe)
        stream->reader = hsc_reader_open(path, NULL, &error);
    if (is_pipe || error.status == HSC_ERROR_UNSUPPORTED) {
        if (!make_plain_copy(stream, path))
            return FALSE;
        stream->reader = hsc_reader_open(stream->path, NULL, &error);
    }
    if (!stream->reader)
        report_error(path, "%s", error.message);
    return stream->reader != NULL;
}

void stored_stream_clear(StoredStream *stream)
{
    g_clear_pointer(&stream->reader, hsc_reader_free);
    g_clear_pointer(&stream->staging, staging_free);
    g_clear_pointer(&stream->path, g_free);
}
