/* CharLS from file to file, for the benchmark: a 16-bit BIL cube, coded band by band.
 *
 * jpeg_ls_peer encode|decode WIDTH LINES BANDS IN OUT */
#include <charls/charls.h>
#include <glib.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    charls_frame_info frame;
    gsize bands;
    gsize row_bytes;
    guint8 *band; /* one band's picture */
} Cube;

static void require(gboolean condition, const char *step)
{
    if (!condition) {
        g_printerr("jpeg_ls_peer: cannot %s\n", step);
        exit(1);
    }
}

static void encode(const Cube *cube, const guint8 *in, gsize size, FILE *out)
{
    gsize band_bytes = cube->row_bytes * cube->frame.height;
    gsize capacity = 2 * band_bytes + 1024;
    g_autofree guint8 *coded = g_malloc(capacity);
    require(size >= band_bytes * cube->bands, "find the whole cube");
    for (gsize band = 0; band < cube->bands; band++) {
        for (gsize line = 0; line < cube->frame.height; line++)
            memcpy(cube->band + line * cube->row_bytes,
                   in + (line * cube->bands + band) * cube->row_bytes, cube->row_bytes);
        charls_jpegls_encoder *encoder = charls_jpegls_encoder_create();
        size_t count = 0;
        require(!charls_jpegls_encoder_set_frame_info(encoder, &cube->frame) &&
                    !charls_jpegls_encoder_set_destination_buffer(encoder, coded, capacity) &&
                    !charls_jpegls_encoder_encode_from_buffer(encoder, cube->band, band_bytes, 0) &&
                    !charls_jpegls_encoder_get_bytes_written(encoder, &count),
                "encode");
        charls_jpegls_encoder_destroy(encoder);
        require(fwrite(&count, sizeof count, 1, out) == 1 && fwrite(coded, count, 1, out) == 1,
                "write");
    }
}

static void decode(const Cube *cube, const guint8 *in, FILE *out)
{
    gsize band_bytes = cube->row_bytes * cube->frame.height;
    g_autofree guint8 *samples = g_malloc(band_bytes * cube->bands);
    for (gsize band = 0; band < cube->bands; band++) {
        size_t count = 0;
        memcpy(&count, in, sizeof count);
        charls_jpegls_decoder *decoder = charls_jpegls_decoder_create();
        require(!charls_jpegls_decoder_set_source_buffer(decoder, in + sizeof count, count) &&
                    !charls_jpegls_decoder_read_header(decoder) &&
                    !charls_jpegls_decoder_decode_to_buffer(decoder, cube->band, band_bytes, 0),
                "decode");
        charls_jpegls_decoder_destroy(decoder);
        in += sizeof count + count;
        for (gsize line = 0; line < cube->frame.height; line++)
            memcpy(samples + (line * cube->bands + band) * cube->row_bytes,
                   cube->band + line * cube->row_bytes, cube->row_bytes);
    }
    require(fwrite(samples, band_bytes, cube->bands, out) == cube->bands, "write");
}

int main(int argc, char **argv)
{
    require(argc == 7, "run without: encode|decode WIDTH LINES BANDS IN OUT");
    Cube cube = {.frame = {strtoul(argv[2], NULL, 10), strtoul(argv[3], NULL, 10), 16, 1},
                 .bands = strtoul(argv[4], NULL, 10)};
    cube.row_bytes = (gsize)2 * cube.frame.width;
    cube.band = g_malloc(cube.row_bytes * cube.frame.height);
    g_autoptr(GMappedFile) file = g_mapped_file_new(argv[5], FALSE, NULL);
    FILE *out = fopen(argv[6], "wb");
    require(file && out, "open the files");
    const guint8 *in = (const guint8 *)g_mapped_file_get_contents(file);
    if (g_str_equal(argv[1], "encode"))
        encode(&cube, in, g_mapped_file_get_length(file), out);
    else
        decode(&cube, in, out);
    require(fclose(out) == 0, "write");
    g_free(cube.band);
    return 0;
}
