/* libhsc without GStreamer: compresses lines as they come, and restores them as packets arrive.
 *
 *   cc round_trip.c $(pkg-config --cflags --libs hsc)
 */
#include <hsc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    WIDTH = 320,
    BANDS = 60,
    LINES = 100
};

typedef uint16_t Line[BANDS][WIDTH];

typedef struct {
    HscDecoder *decoder;
    size_t bytes;
    unsigned exact_lines;
} Link;

static void sense(uint64_t number, Line line)
{
    for (unsigned band = 0; band < BANDS; band++) {
        for (unsigned x = 0; x < WIDTH; x++)
            line[band][x] = (uint16_t)(((uint64_t)x * x + number * 31) % 97 * (band + 20));
    }
}

static bool send_packets(void *user, const HscOutput *output)
{
    Link *link = user;
    link->bytes += output->size;
    HscStatus status = hsc_decoder_feed(link->decoder, output->data, output->size);
    free(output->data);
    return status == HSC_OK;
}

static bool check_line(void *user, const HscLines *lines)
{
    Line expected;
    sense(lines->first_line, expected);
    ((Link *)user)->exact_lines += memcmp(lines->data, expected, sizeof expected) == 0;
    free(lines->handle);
    return true;
}

int main(void)
{
    Link link = {0};
    HscError error = {0};
    HscEncoderSettings settings;
    hsc_encoder_settings_init(&settings, hsc_codec_by_name("rls"));
    link.decoder =
        hsc_decoder_new(&(HscDecoderSettings){0},
                        &(HscDecoderCallbacks){.user = &link, .lines = check_line}, &error);
    HscEncoder *encoder = hsc_encoder_new(
        &settings, &(HscEncoderCallbacks){.user = &link, .output = send_packets}, &error);
    if (link.decoder && encoder) {
        /* After a failure every call fails, so one check at the end is enough. */
        hsc_encoder_begin_scene(
            encoder, &(HscScene){.layout = {HSC_U16LE, HSC_BIL, WIDTH, 1, BANDS, 0, 0, 1}});
        for (uint64_t number = 0; number < LINES; number++) {
            Line line;
            sense(number, line);
            hsc_encoder_add_lines(encoder, &(HscLines){.data = line,
                                                       .first_line = number,
                                                       .count = 1,
                                                       .time = HSC_NO_TIME,
                                                       .duration = HSC_NO_TIME});
            hsc_encoder_drain(encoder); /* now the line's memory is ours again */
        }
        if (hsc_encoder_finish(encoder) != HSC_OK)
            error = *hsc_encoder_error(encoder);
        else if (hsc_decoder_finish(link.decoder) != HSC_OK)
            error = *hsc_decoder_error(link.decoder);
    }
    hsc_encoder_free(encoder);
    hsc_decoder_free(link.decoder);
    if (error.status != HSC_OK)
        (void)fprintf(stderr, "%s\n", error.message);
    printf("%u of %d lines came back exact, from %zu bytes\n", link.exact_lines, LINES, link.bytes);
    return link.exact_lines == LINES ? EXIT_SUCCESS : EXIT_FAILURE;
}
