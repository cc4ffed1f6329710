/* Prints the mean of one band over 64 lines of a .hsc file of unsigned 16-bit samples.
 *   cc window.c $(pkg-config --cflags --libs hsc) && ./a.out scene.hsc FIRST_LINE BAND */
#include <hsc.h>
#include <stdio.h>
#include <stdlib.h>

static HscStatus print_mean(HscReader *reader, uint64_t first_line, uint32_t band, HscError *error)
{
    const HscSceneInfo *info = hsc_reader_scene(reader, 0, error);
    if (!info)
        return error->status;
    if (info->scene.layout.format != HSC_U16LE)
        return (*error = (HscError){HSC_ERROR_ARGUMENT, "the samples are not U16LE"}).status;

    HscLayout layout = info->scene.layout;
    layout.bands = 1;
    HscWindow window = {first_line, 64, 0, layout.width, &band, 1};
    size_t count = window.line_count * layout.width;
    uint16_t *samples = calloc(count, sizeof *samples);
    HscView view = hsc_view(&layout, samples, window.line_count, 0);
    HscStatus status = hsc_reader_read(reader, 0, &window, view, error);
    double sum = 0;
    for (size_t i = 0; samples && i < count; i++)
        sum += samples[i];
    if (status == HSC_OK)
        printf("%.3f\n", sum / (double)count);
    free(samples);
    return status;
}

int main(int argc, char **argv)
{
    HscError error = {HSC_ERROR_ARGUMENT, "give a file, a line and a band"};
    HscReader *reader = argc == 4 ? hsc_reader_open(argv[1], NULL, &error) : NULL;
    bool is_done = reader && print_mean(reader, strtoull(argv[2], NULL, 10),
                                        strtoul(argv[3], NULL, 10), &error) == HSC_OK;
    if (!is_done)
        puts(error.message);
    hsc_reader_free(reader);
    return !is_done;
}
