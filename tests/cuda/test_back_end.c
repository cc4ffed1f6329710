/* The CUDA back end beside the CPU's, byte for byte in both directions. Built twice: for the
 * stand-ins of a GPU, and against the real runtime for `./run gpu`. */
#include <string.h>

#include "bare_cases.h"
#include "dpcm/settings.h"
#include "encoder/self_test.h"
#include "interface/back_end.h"

/* DPCM's two models have kernels of their own. */
static const struct {
    const char *name;
    const char *codec;
    int32_t model;
} variants[] = {{"ccsds123", "ccsds123", 0},
                {"dpcm", "dpcm", DPCM_SPATIAL},
                {"spectral", "dpcm", DPCM_SPECTRAL},
                {"bpcpaco", "bpcpaco", 0},
                {"rls", "rls", 0},
                {"csnn", "csnn", 0}};

static const HscCodecInfo *codec;
static const char *variant;
static int32_t model;

static HscEncoderSettings usual_settings(void)
{
    HscEncoderSettings settings = default_settings(codec);
    if (model > 0)
        set_parameter(&settings, "model", model);
    return settings;
}

static void compare_as(unsigned version, const Cube *cube, HscEncoderSettings settings,
                       uint64_t devices)
{
    settings.resources = (HscResources){.backend = HSC_BACKEND_CPU};
    HscBuffer expected = encode_cube_as(version, cube, &settings);
    HscDecoderSettings decoding = {.resources = settings.resources};
    uint32_t bound =
        settings.bitrate > 0 || settings.psnr > 0 ? HSC_UNBOUNDED_ERROR : settings.max_error;
    Decoded on_cpu = decode_cube(cube, bound, &decoding, expected.data, expected.size, 1 << 16);

    settings.resources = decoding.resources = (HscResources){HSC_BACKEND_CUDA, 3, devices};
    HscBuffer stream = encode_cube_as(version, cube, &settings);
    CHECK(stream.size == expected.size && memcmp(stream.data, expected.data, stream.size) == 0);
    Decoded on_gpu = decode_cube(cube, bound, &decoding, expected.data, expected.size, 1 << 16);
    CHECK(on_gpu.error.status == HSC_OK && on_gpu.exact_lines == cube->lines);
    CHECK(on_gpu.digest == on_cpu.digest);
    hsc_buffer_free(&stream);
    hsc_buffer_free(&expected);
}

static void compare(const Cube *cube, HscEncoderSettings settings, uint64_t devices)
{
    compare_as(HSC_FORMAT_VERSION, cube, settings, devices);
}

static void checksums_of_rows_around_each_step_of_the_hashes(void)
{
    static const uint32_t widths[] = {8,   9,   16,  17,  33,  49,  64,  65,  72,  119,
                                      120, 121, 128, 129, 160, 161, 512, 513, 545, 1025};
    for (size_t i = 0; i < HSC_FORMAT_VERSION * HSC_COUNT(widths); i++) {
        Cube cube = plain_cube(widths[i / HSC_FORMAT_VERSION], 1, 2, SMOOTH);
        CONTEXT("width %u", cube.scene.layout.width);
        HscEncoderSettings settings = usual_settings();
        settings.tiles = 1;
        compare_as(1 + i % HSC_FORMAT_VERSION, &cube, settings, 0);
    }
}

static void every_format_in_odd_shapes(void)
{
    /* Layouts are converted before a codec sees them, so only the first of each device layout takes
     * them all. */
    int interleaves = codec == hsc_codec_at(0) || model == DPCM_SPECTRAL ? HSC_INTERLEAVE_COUNT : 1;
    for (int round = 0; round < (interleaves + 1) * HSC_FORMAT_COUNT; round += check_stride()) {
        HscFormat format = round < HSC_FORMAT_COUNT * interleaves ? round / interleaves : round % 5;
        Cube cube = random_cube(format, round % HSC_INTERLEAVE_COUNT);
        HscEncoderSettings settings = random_settings(codec, format);
        if (model == DPCM_SPECTRAL)
            set_parameter(&settings, "model", model);
        CONTEXT("%s, round %d, %s, %u by %u", codec->name, round, hsc_format_info(format)->name,
                cube.scene.layout.width, cube.scene.layout.bands);
        compare(&cube, settings, 0);
    }
}

static void shapes_that_take_paths_of_their_own(void)
{
    static const struct {
        const char *name;
        HscLayout layout;
        uint32_t lines;
        Content content;
        uint32_t max_error;
    } cases[] = {
        {"more bands than a block has threads",
         {HSC_S16LE, HSC_BIP, 5, 2, 1030, 0, 0, 1},
         3,
         SMOOTH,
         0},
        {"uneven strips", {HSC_U16BE, HSC_BSQ, 811, 4, 1, 0, 0, 1}, 6, SMOOTH, 2},
        {"strips of several bands", {HSC_U16LE, HSC_BIL, 251, 3, 3, 0, 0, 1}, 3, STREAKED, 0},
        {"stored planes, and their pause", {HSC_U32LE, HSC_BIL, 70, 1, 60, 0, 0, 1}, 10, NOISE, 0},
        {"packed lines", {HSC_F32LE, HSC_BIP, 40, 3, 9, 0, 0, 1}, 7, BORDERED, 0},
        {"packed lines with loss", {HSC_U16LE, HSC_BIL, 40, 3, 9, 0, 0, 1}, 7, BORDERED, 2},
        {"a mosaic", {HSC_U16LE, HSC_BSQ, 41, 20, 1, 0, 0, 1}, 30, MOSAIC, 0},
        {"stored bytes", {HSC_U8, HSC_BIL, 70, 2, 33, 0, 0, 1}, 4, NOISE, 0},
        {"bands cut into tiles", {HSC_U16LE, HSC_BSQ, 9, 3, 100, 0, 0, 1}, 6, SMOOTH, 1},
        {"several packets in a BSQ buffer",
         {HSC_U16LE, HSC_BSQ, 900, 4, 50, 0, 0, 1},
         3,
         SMOOTH,
         0},
    };
    for (size_t i = 0; i < HSC_COUNT(cases); i++) {
        CONTEXT("%s: %s", codec->name, cases[i].name);
        Cube cube = {
            .scene.layout = cases[i].layout, .lines = cases[i].lines, .content = cases[i].content};
        cube.scene.line_count = cube.scene.layout.bands == 100 ? 0 : cube.lines;
        HscEncoderSettings settings = usual_settings();
        settings.max_error = cases[i].max_error;
        settings.tiles = cube.scene.layout.bands > 512 || cube.scene.layout.bands == 1;
        compare(&cube, settings, 0);
    }
}

/* The choices of a codec that give it other kernels, or other paths in them. */
static const struct {
    const char *variant;
    const char *parameter;
    int32_t value;
} choices[] = {{"ccsds123", "prediction-bands", 3},
               {"ccsds123", "prediction-bands", 15},
               {"ccsds123", "entropy-coder-type", 2},
               {"dpcm", "model", DPCM_SPATIAL},
               {"dpcm", "model", DPCM_PAPER},
               {"rls", "update", 0},
               {"rls", "update", 1},
               {"csnn", "weights", 0},
               {"csnn", "weights", 1}};

/* One packet after another is smooth, constant, noise that must be stored, or coded with loss. */
static HscBuffer encode_turns(const char *turns, HscEncoderSettings settings, HscFormat format,
                              HscBackend backend)
{
    Cube cube = {
        .scene = {.layout = {format, HSC_BIL, 32, 2, 65, 0, 0, 1}, .line_count = 2 * strlen(turns)},
        .lines = 2 * strlen(turns)};
    HscBuffer stream = {0};
    settings.resources.backend = backend;
    HscEncoder *encoder = open_encoder_as(1, &settings, &stream); /* which has no masks */
    hsc_encoder_begin_scene(encoder, &cube.scene);
    for (size_t i = 0; turns[i]; i++) {
        cube.content = turns[i] == 'c' ? CONSTANT : turns[i] == 'n' ? NOISE : SMOOTH;
        HscLines lines = cube_lines(&cube, 2 * i, 2);
        settings.max_error = turns[i] == 'l' ? 2 : 0;
        hsc_encoder_update(encoder, &settings);
        hsc_encoder_add_lines(encoder, &lines);
    }
    CHECK(hsc_encoder_finish(encoder) == HSC_OK);
    hsc_encoder_free(encoder);
    return stream;
}

static void forecasts_hold_or_are_given_up(void)
{
    static const char *const turns[] = {"sscsls", "snsscs", "cslsns", "nsssssssss"};
    for (size_t i = 0; i < HSC_COUNT(choices) * HSC_COUNT(turns); i += check_stride()) {
        size_t choice = i / HSC_COUNT(turns);
        const char *own = turns[i % HSC_COUNT(turns)];
        if (strcmp(choices[choice].variant, variant) != 0)
            continue;
        CONTEXT("%s=%d, %s", choices[choice].parameter, choices[choice].value, own);
        HscEncoderSettings settings = usual_settings();
        set_parameter(&settings, choices[choice].parameter, choices[choice].value);
        HscFormat format =
            own[0] == 'n' ? HSC_U32LE : HSC_U16LE; /* a low plane pauses once stored */
        HscBuffer expected = encode_turns(own, settings, format, HSC_BACKEND_CPU);
        HscBuffer stream = encode_turns(own, settings, format, HSC_BACKEND_CUDA);
        CHECK(stream.size == expected.size && memcmp(stream.data, expected.data, stream.size) == 0);
        hsc_buffer_free(&stream);
        hsc_buffer_free(&expected);
    }
}

static void the_hosts_threads_share_the_maps(void)
{
    static const Content contents[] = {WIDENED, RADIANCE, BORDERED, MOSAIC, SPIKES};
    for (size_t i = 0; i < 2 * HSC_COUNT(contents); i++) {
        CONTEXT("case %zu", i);
        Content content = contents[i / 2];
        Cube cube = plain_cube(content == MOSAIC ? 700 : 70, content == MOSAIC ? 96 : 20,
                               content == MOSAIC ? 1 : 41, content);
        cube.scene.layout.format = content == MOSAIC ? HSC_U16LE : HSC_F32LE;
        cube.scene.layout.interleave = i % 2 ? HSC_BIP : HSC_BIL;
        cube.scene.layout.height = cube.lines / 4;
        HscEncoderSettings settings = usual_settings();
        settings.key_interval = (int32_t)cube.lines / (i % 2 ? 2 : 4);
        compare(&cube, settings, 0);
    }
}

static void a_packet_that_takes_several_launches(void)
{
    Cube cube = plain_cube(700, 12, 1, SMOOTH);
    cube.scene.layout.height = cube.lines;
    HscEncoderSettings settings = usual_settings();
    settings.tiles = 1;
    compare(&cube, settings, 0);
}

static void corrections_of_no_data_that_take_several_launches(void)
{
    Cube cube = plain_cube(33, 64, 70, CLIPPED);
    cube.scene.layout.height = cube.lines;
    cube.scene.has_no_data = true;
    HscEncoderSettings settings = usual_settings();
    settings.max_error = 3;
    compare_as(1, &cube, settings, 0);
}

static void the_model_changes_between_key_units(void)
{
    Cube cube = plain_cube(64, 3 * FICKLE_LINES, 6, FICKLE);
    HscEncoderSettings settings = default_settings(codec);
    settings.key_interval = FICKLE_LINES;
    compare(&cube, settings, 0);
}

static const Cube long_cube = {
    .scene = {.layout = {HSC_U16LE, HSC_BIL, 24, 2, 18, 0, 50, 1}, .line_count = 90}, .lines = 90};

static void a_bit_rate_gives_the_same_bounds(void)
{
    HscEncoderSettings settings = usual_settings();
    settings.bitrate = 150000;
    compare(&long_cube, settings, 0);
}

static void targets_give_the_same_cuts(void)
{
    for (uint32_t round = 0; round < 6; round++) {
        CONTEXT("round %u", round);
        Cube cube = plain_cube(round < 2 ? 150 : 37, 70, round < 2 ? 3 - round : 5, CLIPPED);
        HscEncoderSettings settings = usual_settings();
        settings.psnr = round % 2 ? 55 : 0;
        settings.bitrate = round == 1 ? 0 : round == 2 ? 100000000 : 300000;
        settings.max_error = round == 4 ? 2 : 0;
        compare(&cube, settings, 0);
    }
}

static void forged_packets_are_found_and_cost_one_key_unit(void)
{
    Cube cube = long_cube;
    cube.scene.line_count = cube.lines = 12;
    cube.scene.has_no_data = true;
    HscEncoderSettings settings = usual_settings();
    settings.key_interval = 4;
    settings.max_error = 1;
    settings.resources.backend = HSC_BACKEND_CPU;
    HscBuffer stream = encode_cube(&cube, &settings);
    for (int round = 0; round < 40; round += check_stride()) {
        CONTEXT("%s, round %d", codec->name, round);
        HscBuffer forged = forge_lines_packet(&stream);
        HscDecoderSettings decoding = {.conceal = true, .resources.backend = HSC_BACKEND_CUDA};
        Decoded decoded = decode_cube(&cube, 1, &decoding, forged.data, forged.size, 999);
        CHECK(decoded.exact_lines >= 8 && decoded.exact_lines + decoded.concealed_lines == 12);
        hsc_buffer_free(&forged);
    }
    hsc_buffer_free(&stream);
}

static void bare_streams_with_random_parameters(void)
{
    for (int number = 0; number < 100; number += check_stride()) {
        CONTEXT("case %d", number);
        BareCase test;
        bare_case_draw(&test);
        HscBuffer expected = bare_case_encode(&test, HSC_BACKEND_CPU);
        HscBuffer stream = bare_case_encode(&test, HSC_BACKEND_CUDA);
        CHECK(stream.size == expected.size && memcmp(stream.data, expected.data, stream.size) == 0);
        HscBytes bytes = {stream.data, stream.size};
        BareResult on_gpu = bare_case_decode(&test, HSC_BACKEND_CUDA, bytes, 999);
        CHECK(on_gpu.error.status == HSC_OK && on_gpu.samples_in_bounds == bare_case_size(&test));
        CHECK(on_gpu.digest == bare_case_decode(&test, HSC_BACKEND_CPU, bytes, 999).digest);
        hsc_buffer_free(&stream);
        hsc_buffer_free(&expected);
        bare_case_clear(&test);
    }
}

#ifdef HSC_EMULATED
#include "tally.h"

/* All that is allocated is poisoned, which takes time. */
#define USUAL_MEMORY "100000000"

static void batches_overlap_and_spread_over_devices(void)
{
    /* So little memory that a batch holds a few lines. */
    setenv("HSC_EMULATED_MEMORY",
           codec == hsc_codec_at(0) || model == DPCM_SPECTRAL ? "300000" : "3000000", 1);
    static const int32_t intervals[] = {4, 0, 26, 1};
    for (size_t i = 0; i < HSC_COUNT(intervals); i++) {
        CONTEXT("%s, key interval %d", codec->name, intervals[i]);
        HscEncoderSettings settings = usual_settings();
        settings.key_interval = intervals[i];
        settings.max_error = i % 2;
        setenv("HSC_EMULATED_QUICK", "1", 1);
        compare(&long_cube, settings, UINT64_MAX);
        unsetenv("HSC_EMULATED_QUICK");
        emulation_tally = (EmulationTally){0};
        compare(&long_cube, settings, UINT64_MAX);
        CHECK(emulation_tally.max_busy_streams >= (intervals[i] == 4 ? 6 : 3));
        CHECK(intervals[i] == 0 ||
              (emulation_tally.launches[0] > 0 && emulation_tally.launches[1] > 0));
        CHECK(emulation_tally.live_objects == 0);
    }
    setenv("HSC_EMULATED_MEMORY", USUAL_MEMORY, 1);
}

static void a_frames_columns_spread_over_devices(void)
{
    Cube cube = plain_cube(101, 9, 1, SMOOTH);
    cube.scene.layout.height = 4;
    HscEncoderSettings settings = usual_settings();
    settings.tiles = 3;
    settings.key_interval = 0;
    for (int integrated = 0; integrated < 2; integrated++) {
        setenv("HSC_EMULATED_INTEGRATED", integrated ? "1" : "0", 1);
        emulation_tally = (EmulationTally){0};
        compare(&cube, settings, UINT64_MAX);
        CHECK(emulation_tally.launches[0] > 0 && emulation_tally.launches[1] > 0);
        CHECK(emulation_tally.max_busy_streams >= 2 && emulation_tally.live_objects == 0);
    }
    unsetenv("HSC_EMULATED_INTEGRATED");
}

static HscError encode_with_failure(const Cube *cube, unsigned call, HscBuffer *stream)
{
    char text[16];
    (void)snprintf(text, sizeof text, "%u", call);
    setenv("HSC_EMULATED_FAIL", text, 1);
    HscEncoderSettings settings = usual_settings();
    settings.resources.backend = HSC_BACKEND_CUDA;
    HscEncoder *encoder = open_encoder(&settings, stream);
    hsc_encoder_begin_scene(encoder, &cube->scene);
    for (uint32_t line = 0; line < cube->lines; line++) {
        HscLines lines = cube_lines(cube, line, 1);
        hsc_encoder_add_lines(encoder, &lines);
    }
    hsc_encoder_finish(encoder);
    HscError error = *hsc_encoder_error(encoder);

    hsc_encoder_free(encoder);
    unsetenv("HSC_EMULATED_FAIL");
    return error;
}

/* Fails each call in turn. */
static void no_failure_passes_unnoticed(void)
{
    const Cube cube = {.scene = {.layout = {HSC_U16LE, HSC_BIL, 5, 1, 3, 0, 0, 1}, .line_count = 2},
                       .lines = 2};
    HscBuffer expected = {0};

    CHECK(encode_with_failure(&cube, 0, &expected).status == HSC_OK);
    uint64_t calls = emulation_tally.calls;
    const unsigned closing_calls = 10; /* when the work is done, and nothing can be lost */
    unsigned while_coding = 0;
    for (unsigned call = 1; call + closing_calls <= calls; call++) {
        CONTEXT("%s, call %u of %u", codec->name, call, (unsigned)calls);
        HscBuffer stream = {0};
        HscError error = encode_with_failure(&cube, call, &stream);
        if (codec->codes_tile_rows && error.status == HSC_ERROR_MEMORY) { /* a pinned tile row */
            hsc_buffer_free(&stream);
            continue;
        }
        CHECK(error.status == HSC_ERROR_BACKEND && strstr(error.message, "injected failure"));
        CHECK(emulation_tally.live_objects == 0);
        while_coding += strstr(error.message, "while coding") != NULL;
        hsc_buffer_free(&stream);
    }
    CHECK(while_coding > 15 && while_coding + 20 < calls);
    hsc_buffer_free(&expected);
}
#endif

static int describe_devices(void)
{
    HscError error = {0};
    uint64_t devices =
        hsc_cuda_back_end.find_devices(&(HscResources){.cuda_devices = UINT64_MAX}, &error);
    if (devices == 0)
        printf("No GPU can be used: %s\n", error.message);
    for (unsigned device = 0; device < 64 && devices >> device != 0; device++) {
        char text[512] = "";
        hsc_cuda_back_end.describe_device(device, text, sizeof text);
        bool passes =
            hsc_gpus_pass_self_test(&(HscResources){.cuda_devices = UINT64_C(1) << device}, &error);
        printf("- GPU %u: %s. Self-test: %s\n", device, text, passes ? "passed" : error.message);
    }
    return devices == 0;
}

/* An argument names the one variant to check, or is `devices`. */
int main(int argc, char **argv)
{
#ifdef HSC_EMULATED
    setenv("HSC_EMULATED_MEMORY", USUAL_MEMORY, 1);
#endif
    if (argc > 1 && strcmp(argv[1], "devices") == 0)
        return describe_devices();
    for (size_t i = 0; i < HSC_COUNT(variants); i++) {
        if (argc > 1 && strcmp(variants[i].name, argv[1]) != 0)
            continue;
        codec = hsc_codec_by_name(variants[i].codec);
        variant = variants[i].name;
        model = variants[i].model;
        if (codec->bare_type)
            RUN(bare_streams_with_random_parameters);
        if (i == 0)
            RUN(checksums_of_rows_around_each_step_of_the_hashes);
        RUN(every_format_in_odd_shapes);
        RUN(shapes_that_take_paths_of_their_own);
        if (model == DPCM_SPECTRAL) {
            RUN(the_model_changes_between_key_units);
            RUN(the_hosts_threads_share_the_maps);
        }
        RUN(forecasts_hold_or_are_given_up);
        RUN(a_packet_that_takes_several_launches);
        RUN(a_bit_rate_gives_the_same_bounds);
        if (codec->codes_tile_rows) {
            RUN(targets_give_the_same_cuts);
            RUN(corrections_of_no_data_that_take_several_launches);
        }
        RUN(forged_packets_are_found_and_cost_one_key_unit);
#ifdef HSC_EMULATED
        RUN(batches_overlap_and_spread_over_devices);
        RUN(a_frames_columns_spread_over_devices);
        RUN(no_failure_passes_unnoticed);
#endif
    }
    CHECK(codec);
    return 0;
}
