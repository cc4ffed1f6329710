/* libhsc without GStreamer: cc round_trip.c $(pkg-config --cflags --libs hsc) */
#include <hsc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void)
{
    static uint16_t cube[100][60][320] = {{{1, 2, 3}}}, back[100][60][320]; /* line, band, column */
    HscScene scene = {.layout = {HSC_U16LE, HSC_BIL, .width = 320, .height = 100, .bands = 60}};
    void *stream = NULL;
    size_t size = 0;
    HscError error;
    if (hsc_compress(&scene, cube, NULL, &stream, &size, &error) != HSC_OK ||
        hsc_decompress(stream, size, NULL, back, sizeof back, NULL, &error) != HSC_OK)
        (void)fprintf(stderr, "%s\n", error.message);
    printf("%zu bytes became %zu\n", sizeof cube, size);
    free(stream);
    return memcmp(cube, back, sizeof cube) != 0;
}
