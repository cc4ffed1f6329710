/* hsc_compress(), hsc_inspect() and hsc_decompress(), and the options that they take. */
#include <stdarg.h>
#include <string.h>

#include "cubes.h"

/* Names and values by turns, up to a NULL. */
static HscOptions *options_of(const char *name, ...)
{
    HscOptions *options = hsc_options_new();
    va_list rest;
    va_start(rest, name);
    for (; name; name = va_arg(rest, const char *))
        CHECK(hsc_options_set(options, name, va_arg(rest, const char *), NULL) == HSC_OK);
    va_end(rest);
    return options;
}

static size_t size_of(const Cube *cube)
{
    return cube->lines * hsc_line_bytes(&cube->scene.layout);
}

static HscBuffer compress(const Cube *cube, const HscOptions *options)
{
    HscScene scene = cube->scene;
    scene.line_count = cube->lines;
    HscLines all = cube_lines(cube, scene.first_line, cube->lines);
    void *stream = NULL;
    size_t size = 0;
    CHECK(hsc_compress(&scene, all.data, options, &stream, &size, NULL) == HSC_OK);
    free(all.data);
    return (HscBuffer){stream, size, size, false};
}

static void check_cube(const Cube *cube, const uint8_t *samples)
{
    HscLines all = cube_lines(cube, cube->scene.first_line, cube->lines);
    CHECK(memcmp(all.data, samples, size_of(cube)) == 0);
    free(all.data);
}

static void check_stream(const Cube *cube, const HscCodecInfo *codec, HscBuffer stream)
{
    HscStreamInfo *info = hsc_inspect(stream.data, stream.size, NULL, NULL);
    CHECK(info && info->scene_count == 1 && info->cubes_size == size_of(cube));
    const HscSceneInfo *own = info->scenes[0];
    CHECK(own->codec == codec && own->max_error == 0 && own->missing_lines == 0);
    CHECK(own->scene.line_count == cube->lines &&
          own->scene.layout.format == cube->scene.layout.format);
    uint8_t *samples = allocate(info->cubes_size);
    size_t written = 0;
    HscError error;
    CHECK(hsc_decompress(stream.data, stream.size, NULL, samples, info->cubes_size, &written,
                         &error) == HSC_OK);
    CHECK(written == info->cubes_size && error.status == HSC_OK);
    check_cube(cube, samples);
    CHECK(hsc_decompress(stream.data, stream.size, NULL, samples, written - 1, &written, &error) ==
          HSC_ERROR_ARGUMENT);
    CHECK(written == 0 && strstr(error.message, "room"));
    hsc_stream_info_free(info);
    free(samples);
    hsc_buffer_free(&stream);
}

static void every_layout_comes_back_from_either_encoder(void)
{
    for (int round = 0; round < HSC_FORMAT_COUNT * HSC_INTERLEAVE_COUNT * 2;
         round += check_stride()) {
        Cube cube = random_cube(round % HSC_FORMAT_COUNT, round % HSC_INTERLEAVE_COUNT);
        const HscCodecInfo *codec = hsc_codec_at(round % 5);
        CONTEXT("round %d", round);
        HscOptions *options = options_of("codec", codec->name, NULL);
        check_stream(&cube, codec, compress(&cube, options));
        hsc_options_free(options);
        HscEncoderSettings settings = default_settings(codec);
        cube.scene.line_count = round % 2 ? cube.lines : 0;
        check_stream(&cube, codec, encode_cube(&cube, &settings));
    }
}

static void large_cubes_are_cut_into_buffers(void)
{
    for (int interleave = 0; interleave < HSC_INTERLEAVE_COUNT; interleave++) {
        Cube cube = plain_cube(150, 101, 20, SMOOTH);
        cube.scene.layout.interleave = interleave;
        cube.scene.layout.height = cube.lines;
        cube.scene.layout.rate_numerator = 0;
        HscBuffer stream = compress(&cube, NULL);
        HscStreamInfo *info = hsc_inspect(stream.data, stream.size, NULL, NULL);
        CHECK(info->scenes[0]->scene.layout.height < cube.lines / 2);
        check_stream(&cube, info->scenes[0]->codec, stream);
        hsc_stream_info_free(info);
    }
}

static void scenes_follow_each_other(void)
{
    Cube cubes[] = {plain_cube(9, 7, 3, SMOOTH), plain_cube(20, 5, 1, NOISE)};
    HscBuffer stream = {0};
    for (size_t i = 0; i < 2; i++) {
        HscBuffer one = compress(&cubes[i], NULL);
        hsc_put_bytes(&stream, one.data, one.size);
        hsc_buffer_free(&one);
    }
    HscStreamInfo *info = hsc_inspect(stream.data, stream.size, NULL, NULL);
    CHECK(info->scene_count == 2 && info->cubes_size == size_of(&cubes[0]) + size_of(&cubes[1]));
    uint8_t *samples = allocate(info->cubes_size);
    CHECK(hsc_decompress(stream.data, stream.size, NULL, samples, info->cubes_size, NULL, NULL) ==
          HSC_OK);
    for (size_t i = 0; i < 2; i++)
        check_cube(&cubes[i], samples + info->scenes[i]->cube_offset);
    hsc_stream_info_free(info);
    free(samples);
    hsc_buffer_free(&stream);
}

/* A camera's lines 10 to 19, of which 13 and 14 are dropped, or 13 is flagged. */
static void missing_lines_are_never_silent(void)
{
    HscOptions *conceal = options_of("on-error", "conceal", NULL);
    for (int round = 0; round < 2 * HSC_INTERLEAVE_COUNT; round++) {
        bool drops = round % 2;
        Cube cube = plain_cube(8, 10, 3, SMOOTH);
        cube.scene = (HscScene){.layout = {HSC_U16LE, round / 2, 8, 1, 3, 0, 0, 1},
                                .has_no_data = true,
                                .no_data = 999};
        HscEncoderSettings settings = default_settings(hsc_codec_at(round % 3));
        HscBuffer stream = {0};
        HscEncoder *encoder = open_encoder(&settings, &stream);
        hsc_encoder_begin_scene(encoder, &cube.scene);
        for (uint64_t line = 10; line < 20; line += drops && line == 12 ? 3 : 1) {
            HscLines lines = cube_lines(&cube, line, 1);
            lines.concealed = line == 13;
            hsc_encoder_add_lines(encoder, &lines);
        }
        CHECK(hsc_encoder_finish(encoder) == HSC_OK);
        hsc_encoder_free(encoder);

        HscStreamInfo *info = hsc_inspect(stream.data, stream.size, NULL, NULL);
        CHECK(info->scenes[0]->scene.first_line == 10 &&
              info->scenes[0]->missing_lines == 1U + drops);
        hsc_stream_info_free(info);
        uint16_t samples[10 * 8 * 3];
        HscError error;
        CHECK(hsc_decompress(stream.data, stream.size, NULL, samples, sizeof samples, NULL,
                             &error) == HSC_ERROR_DAMAGED);
        CHECK(hsc_decompress(stream.data, stream.size, conceal, samples, sizeof samples, NULL,
                             &error) == HSC_OK);
        CHECK(error.status == HSC_ERROR_DAMAGED && strstr(error.message, "lines 13 to"));
        const HscLayout *layout = &cube.scene.layout;
        for (uint32_t i = 0; i < HSC_COUNT(samples); i++) {
            uint32_t line = i / 24;
            bool is_filled = drops && (line == 3 || line == 4);
            CHECK(load_sample(layout, hsc_view(layout, samples, 10, 0), line, i / 8 % 3, i % 8) ==
                  (is_filled ? 999 : cube_sample(&cube, 10 + line, i / 8 % 3, i % 8)));
        }
        hsc_buffer_free(&stream);
    }
    hsc_options_free(conceal);
}

static void damage_fails_or_is_reported(void)
{
    Cube cube = plain_cube(40, 30, 4, SMOOTH);
    uint8_t *samples = allocate(size_of(&cube));
    for (int round = 0; round < 200; round += check_stride()) {
        HscOptions *options = options_of("codec", hsc_codec_at(round % 5)->name, "key-interval",
                                         "8", "on-error", round % 2 ? "conceal" : "stop", NULL);
        HscBuffer sound = compress(&cube, options);
        HscBuffer stream = forge_lines_packet(&sound);
        if (round % 4 < 2)
            stream.size = random_between(0, stream.size - 1);
        HscError error;
        HscStatus status = hsc_decompress(stream.data, stream.size, options, samples,
                                          size_of(&cube), NULL, &error);
        CONTEXT("round %d: %.200s", round, error.message);
        if (error.status == HSC_OK) /* not every forged byte counts */
            check_cube(&cube, samples);
        CHECK(status == error.status || (round % 2 && status == HSC_OK));
        CHECK(round % 4 >= 2 || error.status != HSC_OK);
        hsc_buffer_free(&sound);
        hsc_buffer_free(&stream);
        hsc_options_free(options);
    }
    free(samples);
}

static void inspection_tells_of_loss_and_previews(void)
{
    Cube cube = plain_cube(41, 30, 4, SMOOTH);
    for (size_t i = 0; hsc_codec_at(i); i++) {
        HscOptions *options =
            options_of("max-error", "3", "codec", hsc_codec_at(i)->name, "reduce", "1", NULL);
        HscBuffer stream = compress(&cube, options);
        HscStreamInfo *whole = hsc_inspect(stream.data, stream.size, NULL, NULL);
        HscStreamInfo *small = hsc_inspect(stream.data, stream.size, options, NULL);
        uint16_t samples[21 * 15 * 4];
        size_t written = 0;
        CHECK(whole->scenes[0]->max_error == 3 && small->cubes_size == sizeof samples);
        CHECK(hsc_decompress(stream.data, stream.size, options, samples, sizeof samples, &written,
                             NULL) == HSC_OK &&
              written == sizeof samples);
        hsc_stream_info_free(whole);
        hsc_stream_info_free(small);
        hsc_buffer_free(&stream);
        hsc_options_free(options);
    }
}

static void bad_options_name_their_cause(void)
{
    static const char *const cases[][3] = {
        {"max_error", "1", "no option"},   {"max-error", "1.5", "whole number"},
        {"max-error", "", "whole number"}, {"psnr", "nan", "from 0 to 400"},
        {"codec", "zip", "rls, csnn"},     {"update", "often", "row, sample"},
        {"effort", "10", "from 1 to 9"},   {"prediction-bands", "99", "from 1 to 31"},
        {"cuda-devices", "0,", "commas"},  {"damping-values", "1", "bare streams"},
    };
    HscOptions *options = options_of("effort", "3", "codec", "rls", NULL);
    HscError error;
    for (size_t i = 0; i < HSC_COUNT(cases); i++) {
        CHECK(hsc_options_set(options, cases[i][0], cases[i][1], &error) == HSC_ERROR_ARGUMENT);
        CONTEXT("%s", error.message);
        CHECK(strstr(error.message, cases[i][0]) && strstr(error.message, cases[i][2]));
    }
    HscBuffer stream = compress(&(Cube){plain_cube(4, 4, 4, SMOOTH).scene, 4, SMOOTH, 1}, options);
    hsc_buffer_free(&stream);
    CHECK(hsc_options_set(options, "codec", "dpcm", NULL) == HSC_OK);
    CHECK(!hsc_encoder_open(options, NULL, &error));
    CHECK(strstr(error.message, "dpcm has no option effort"));
    hsc_options_free(options);
}

static void options_change_a_running_encoder(void)
{
    Cube cube = plain_cube(30, 20, 4, SMOOTH);
    HscEncoderSettings settings = default_settings(hsc_codec_by_name("rls"));
    set_parameter(&settings, "effort", 7);
    HscBuffer stream = {0};
    HscEncoder *encoder = open_encoder(&settings, &stream);
    HscOptions *options = options_of("max-error", "2", NULL);
    CHECK(hsc_encoder_set_options(encoder, options, NULL) == HSC_OK);
    static const char *const refused[][2] = {
        {"codec", "csnn"}, {"packet-size", "500"}, {"order", "3"}};
    for (size_t i = 0; i < HSC_COUNT(refused); i++) {
        HscOptions *other = options_of(refused[i][0], refused[i][1], NULL);
        CHECK(hsc_encoder_set_options(encoder, other, NULL) == HSC_ERROR_ARGUMENT);
        hsc_options_free(other);
    }
    encode_scene(encoder, &cube);
    CHECK(hsc_encoder_finish(encoder) == HSC_OK);
    settings.max_error = 2;
    HscBuffer expected = encode_cube(&cube, &settings);
    CHECK(stream.size == expected.size && memcmp(stream.data, expected.data, stream.size) == 0);

    hsc_encoder_free(encoder);
    hsc_options_free(options);
    hsc_buffer_free(&stream);
    hsc_buffer_free(&expected);
}

static void loss_spares_the_lines_before_it(void)
{
    Cube cube = plain_cube(40, 30, 8, SMOOTH);
    HscOptions *lossy = options_of("max-error", "4", NULL);
    uint8_t *samples = allocate(size_of(&cube));
    for (size_t i = 0; hsc_codec_at(i); i++) {
        HscEncoderSettings settings = default_settings(hsc_codec_at(i));
        HscBuffer stream = {0};
        HscEncoder *encoder = open_encoder(&settings, &stream);
        hsc_encoder_begin_scene(encoder, &cube.scene);
        for (uint32_t line = 0; line < cube.lines; line++) {
            CHECK(line != 20 || hsc_encoder_set_options(encoder, lossy, NULL) == HSC_OK);
            HscLines lines = cube_lines(&cube, line, 1);
            hsc_encoder_add_lines(encoder, &lines);
        }
        CHECK(hsc_encoder_finish(encoder) == HSC_OK);
        CHECK(hsc_decompress(stream.data, stream.size, NULL, samples, size_of(&cube), NULL, NULL) ==
              HSC_OK);
        check_cube(&(Cube){cube.scene, 20, cube.content, cube.seed}, samples);
        hsc_encoder_free(encoder);
        hsc_buffer_free(&stream);
    }
    free(samples);
    hsc_options_free(lossy);
}

static void a_bitrate_is_held_or_refused(void)
{
    Cube cube = plain_cube(40, 600, 8, SMOOTH);
    cube.scene.layout = (HscLayout){HSC_U16LE, HSC_BIL, 40, 600, 8, 0, 1, 1};
    HscOptions *options = options_of("bitrate", "600000", NULL);
    HscBuffer stream = compress(&cube, options);
    CHECK(stream.size < 660000 / 8);
    HscLines all = cube_lines(&cube, 0, cube.lines);
    void *refused = NULL;
    CHECK(hsc_options_set(options, "bitrate", "1000", NULL) == HSC_OK);
    CHECK(hsc_compress(&cube.scene, all.data, options, &refused, &(size_t){0}, NULL) ==
          HSC_ERROR_ARGUMENT);
    free(all.data);
    hsc_buffer_free(&stream);
    hsc_options_free(options);
}

int main(void)
{
    RUN(every_layout_comes_back_from_either_encoder);
    RUN(large_cubes_are_cut_into_buffers);
    RUN(scenes_follow_each_other);
    RUN(missing_lines_are_never_silent);
    RUN(damage_fails_or_is_reported);
    RUN(inspection_tells_of_loss_and_previews);
    RUN(bad_options_name_their_cause);
    RUN(options_change_a_running_encoder);
    RUN(loss_spares_the_lines_before_it);
    RUN(a_bitrate_is_held_or_refused);
    return 0;
}
