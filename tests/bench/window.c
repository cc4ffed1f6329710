/* window FILE FIRST_LINE LINES BANDS: opens a stream, and reads those lines of its first BANDS
 * bands. Prints the seconds, the bytes that were read, and the number of reads. */
#include <fcntl.h>
#include <glib.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "hsc.h"

static atomic_size_t bytes_read, reads;

static bool read_file(void *descriptor, uint64_t offset, void *data, size_t size)
{
    bytes_read += size;
    reads++;
    return pread(GPOINTER_TO_INT(descriptor), data, size, (off_t)offset) == (ssize_t)size;
}

int main(int argc, char **argv)
{
    if (argc != 5)
        g_error("usage: window FILE FIRST_LINE LINES BANDS");
    guint64 line = g_ascii_strtoull(argv[2], NULL, 10);
    guint64 lines = g_ascii_strtoull(argv[3], NULL, 10);
    gint64 start = g_get_monotonic_time();
    int descriptor = open(argv[1], O_RDONLY);
    HscError error;
    HscReader *reader = hsc_reader_new(read_file, GINT_TO_POINTER(descriptor),
                                       lseek(descriptor, 0, SEEK_END), NULL, &error);
    const HscSceneInfo *info = reader ? hsc_reader_scene(reader, 0, &error) : NULL;
    if (!info)
        g_error("%s", error.message);
    HscLayout layout = info->scene.layout;
    layout.bands = g_ascii_strtoull(argv[4], NULL, 10);
    void *samples = g_malloc(lines * hsc_line_bytes(&layout));
    HscWindow window = {line, lines, 0, layout.width, NULL, layout.bands};
    if (hsc_reader_read(reader, 0, &window, hsc_view(&layout, samples, lines, 0), &error) != HSC_OK)
        g_error("%s", error.message);
    printf("%f %zu %zu\n", (double)(g_get_monotonic_time() - start) / G_USEC_PER_SEC, bytes_read,
           reads);
    g_free(samples);
    hsc_reader_free(reader);
    return 0;
}
