/* Times hsc_compress() and hsc_decompress() on a cube, for the
 * benchmark. Prints the stream's bytes, and the median seconds of each way.
 *
 * in_memory FILE FORMAT bil|bip|bsq WIDTH LINES BANDS ROUNDS [OPTION=VALUE...] */
#include <glib.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hsc.h"

#define MAX_ROUNDS 1000

static void require(gboolean condition, const char *complaint)
{
    if (!condition) {
        g_printerr("in_memory: %s\n", complaint);
        exit(1);
    }
}

static int compare_times(const void *a, const void *b)
{
    return (*(const gint64 *)a > *(const gint64 *)b) - (*(const gint64 *)a < *(const gint64 *)b);
}

static double median_seconds(gint64 *times, gsize count)
{
    gsize middle = count / 2;
    qsort(times, count, sizeof *times, compare_times);
    return (double)times[middle] / G_USEC_PER_SEC;
}

static HscOptions *parse_options(char **words)
{
    HscOptions *options = hsc_options_new();
    for (HscError error; *words; words++) {
        g_auto(GStrv) pair = g_strsplit(*words, "=", 2);
        require(hsc_options_set(options, pair[0], pair[1], &error) == HSC_OK, error.message);
    }
    return options;
}

static HscFormat find_format(const char *name)
{
    HscFormat format = 0;
    while (format < HSC_FORMAT_COUNT && strcmp(hsc_format_info(format)->name, name) != 0)
        format++;
    require(format < HSC_FORMAT_COUNT, "there is no such format");
    return format;
}

int main(int argc, char **argv)
{
    require(argc >= 8, "too few arguments");
    HscScene scene = {.layout = {.format = find_format(argv[2]),
                                 .interleave = strcmp(argv[3], "bil") == 0   ? HSC_BIL
                                               : strcmp(argv[3], "bip") == 0 ? HSC_BIP
                                                                             : HSC_BSQ,
                                 .width = strtoul(argv[4], NULL, 10),
                                 .bands = strtoul(argv[6], NULL, 10)},
                      .line_count = strtoul(argv[5], NULL, 10)};
    gsize rounds = CLAMP(strtoul(argv[7], NULL, 10), 1, MAX_ROUNDS);
    HscOptions *options = parse_options(argv + 8);
    g_autofree char *cube = NULL;
    gsize size = 0;
    require(g_file_get_contents(argv[1], &cube, &size, NULL) &&
                size == scene.line_count * hsc_line_bytes(&scene.layout),
            "the file does not hold such a cube");
    g_autofree char *back = g_malloc(size);

    /* Round 0 does not count: it meets the pages of `back` first. */
    gint64 encoding[MAX_ROUNDS + 1];
    gint64 decoding[MAX_ROUNDS + 1];
    size_t stream_size = 0;
    for (gsize round = 0; round <= rounds; round++) {
        HscError error;
        void *stream = NULL;
        gint64 start = g_get_monotonic_time();
        require(hsc_compress(&scene, cube, options, &stream, &stream_size, &error) == HSC_OK,
                error.message);
        gint64 middle = g_get_monotonic_time();
        require(hsc_decompress(stream, stream_size, options, back, size, NULL, &error) == HSC_OK,
                error.message);
        encoding[round] = middle - start;
        decoding[round] = g_get_monotonic_time() - middle;
        free(stream);
    }
    require(memcmp(cube, back, size) == 0, "the cube did not come back");
    printf("%zu %f %f\n", stream_size, median_seconds(encoding + 1, rounds),
           median_seconds(decoding + 1, rounds));
    hsc_options_free(options);
    return 0;
}
