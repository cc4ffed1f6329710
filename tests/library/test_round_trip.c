/* Every codec through the public API: all formats, interleaves, sizes, threads and CPUs. */
#include <fenv.h>
#include <string.h>

#include "cubes.h"

static const HscCodecInfo *codec;

static void every_layout_comes_back_with_the_same_bytes_everywhere(void)
{
    unsigned rounds = HSC_FORMAT_COUNT * HSC_INTERLEAVE_COUNT * (codec == hsc_codec_at(0) ? 8 : 3);
    for (unsigned round = 0; round < rounds; round += check_stride()) {
        HscFormat format = round / HSC_INTERLEAVE_COUNT % HSC_FORMAT_COUNT;
        HscInterleave interleave = round % HSC_INTERLEAVE_COUNT;
        CONTEXT("%s, round %u, %s %s", codec->name, round, hsc_format_info(format)->name,
                hsc_interleave_name(interleave));
        Cube cube = random_cube(format, interleave);
        check_everywhere(&cube, random_settings(codec, format));
    }
}

static void the_tilings_that_large_scenes_get(void)
{
    Cube narrow = plain_cube(40, 30, 103, SMOOTH); /* by bands, as its length is unknown */
    Cube wide = plain_cube(1100, hsc_divide_up(70, check_stride()), 9, SMOOTH);
    narrow.scene.line_count = 0;
    narrow.scene.layout.interleave = HSC_BIP;
    check_everywhere(&narrow, default_settings(codec));
    check_everywhere(&wide, default_settings(codec));
}

static void sizes_are_what_the_content_allows(void)
{
    Cube cube = plain_cube(200, 40, 32, NOISE);
    CHECK(bits_per_sample(&cube, default_settings(codec)) < 16.05);
    cube.content = CONSTANT;
    CHECK(bits_per_sample(&cube, default_settings(codec)) < 0.02);
    cube.content = STREAKED; /* 2.3 bits of noise, under 9.8 bits of streaks */
    double maximum = codec->codes_tile_rows ? 6 : codec == hsc_codec_by_name("csnn") ? 4.5 : 3.8;
    CHECK(bits_per_sample(&cube, default_settings(codec)) < maximum);
    cube.content = SMOOTH;
    double lossless = bits_per_sample(&cube, default_settings(codec));
    CHECK(lossless < 4.5);

    HscEncoderSettings lossy = default_settings(codec);
    lossy.max_error = 2;
    CHECK(bits_per_sample(&cube, lossy) < lossless - 1.2);
    cube.scene.layout.format = HSC_S64BE; /* small numbers in wide words */
    CHECK(bits_per_sample(&cube, default_settings(codec)) < lossless + 0.1);
}

static void samples_outside_the_depth_are_kept(void)
{
    Cube cube = plain_cube(50, 6, 4, SPIKES);
    cube.scene.layout.depth = 12;
    check_everywhere(&cube, default_settings(codec));
}

static void the_hosts_floating_point_modes_change_nothing(void)
{
    Cube cube = plain_cube(70, 20, 9, CLIPPED);
    HscEncoderSettings settings = default_settings(codec);
    HscBuffer expected = encode_cube(&cube, &settings);
    fesetround(FE_UPWARD);
    HscBuffer stream = encode_cube(&cube, &settings);
    Decoded decoded =
        decode_cube(&cube, 0, &(HscDecoderSettings){0}, expected.data, expected.size, 999);
    CHECK(fegetround() == FE_UPWARD && decoded.exact_lines == cube.lines);
    fesetround(FE_TONEAREST);
    CHECK(stream.size == expected.size && memcmp(stream.data, expected.data, stream.size) == 0);
    hsc_buffer_free(&stream);
    hsc_buffer_free(&expected);
}

static void wavelengths_keep_every_digit(void)
{
    static double lists[][3] = {{400, 410.5, 397.25}, {0.38975, 1e-9, 2.5}, {1.0 / 3, -1, 1e300}};
    for (size_t i = 0; i < HSC_COUNT(lists); i++) {
        Cube cube = plain_cube(2, 1, 3, SMOOTH);
        cube.scene.wavelengths = lists[i];
        check_everywhere(&cube, default_settings(codec));
    }
}

static void a_live_line_leaves_at_once_and_dropped_lines_keep_their_numbers(void)
{
    Cube cube = plain_cube(64, 1, 20, SMOOTH);
    cube.scene.line_count = 0;
    HscEncoderSettings settings = default_settings(codec);
    settings.tiles = settings.resources.threads = 2;
    settings.key_interval = codec->codes_tile_rows ? 1 : HSC_KEY_INTERVAL_AUTO;
    HscBuffer stream = {0};
    Decoded decoded = {.cube = &cube};
    HscEncoder *encoder = open_encoder(&settings, &stream);
    HscDecoder *decoder = open_decoder(&(HscDecoderSettings){.resources.threads = 2}, &decoded);
    CHECK(hsc_encoder_begin_scene(encoder, &cube.scene) == HSC_OK);
    for (uint64_t line = 0, count = 1; line < 40; line += line % 7 == 3 ? 4 : 1, count++) {
        HscLines lines = cube_lines(&cube, line, 1);
        CHECK(hsc_encoder_add_lines(encoder, &lines) == HSC_OK &&
              hsc_encoder_drain(encoder) == HSC_OK);
        CHECK(hsc_decoder_feed(decoder, stream.data, stream.size) == HSC_OK);
        CHECK(hsc_decoder_drain(decoder) == HSC_OK);
        CHECK(decoded.exact_lines == count && decoded.next_line == line + 1);
        stream.size = 0;
    }
    hsc_encoder_free(encoder);
    hsc_decoder_free(decoder);
    hsc_buffer_free(&stream);
}

static void check_refusal(const Cube *cube, HscEncoderSettings settings, uint32_t count,
                          const char *words)
{
    HscBuffer stream = {0};
    HscEncoder *encoder = open_encoder(&settings, &stream);
    if (hsc_encoder_begin_scene(encoder, &cube->scene) == HSC_OK) {
        HscLines lines = cube_lines(cube, 0, count);
        hsc_encoder_add_lines(encoder, &lines);
    }
    CHECK(hsc_encoder_finish(encoder) == HSC_ERROR_ARGUMENT);
    CHECK(strstr(hsc_encoder_error(encoder)->message, words));
    hsc_encoder_free(encoder);
    hsc_buffer_free(&stream);
}

static void bad_requests_name_their_cause(void)
{
    Cube cube = plain_cube(4, 4, 4, SMOOTH);
    check_refusal(&cube, default_settings(codec), 5, "from 1 to 4");
    cube.scene.line_count = 3;
    check_refusal(&cube, default_settings(codec), 4, "more lines");
    HscEncoderSettings lossy = default_settings(codec);
    lossy.max_error = 1;
    cube.scene.layout.format = HSC_F32LE;
    check_refusal(&cube, lossy, 1, "floating point");
    cube.scene.layout.bands = HSC_MAX_BANDS + 1;
    check_refusal(&cube, default_settings(codec), 1, "number of bands");

    HscError error;
    setenv("HSC_CPU", "sse9", 1);
    CHECK(!hsc_encoder_new(&lossy, &(HscEncoderCallbacks){0}, &error) &&
          strstr(error.message, "HSC_CPU"));
    unsetenv("HSC_CPU");
}

int main(void)
{
    for (size_t i = 0; (codec = hsc_codec_at(i)); i++) {
        RUN(every_layout_comes_back_with_the_same_bytes_everywhere);
        RUN(the_tilings_that_large_scenes_get);
        RUN(sizes_are_what_the_content_allows);
        RUN(samples_outside_the_depth_are_kept);
        RUN(the_hosts_floating_point_modes_change_nothing);
        RUN(wavelengths_keep_every_digit);
        RUN(a_live_line_leaves_at_once_and_dropped_lines_keep_their_numbers);
        RUN(bad_requests_name_their_cause);
    }
    return 0;
}
