/* The CUDA back end beside the CPU's, byte for byte in both directions. Built twice: against the
 * emulation, and against the real runtime for `./run gpu`. */
#include <string.h>

#include "bare_cases.h"
#include "dpcm/settings.h"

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

    settings.resources = decoding.resources = (HscResources){HSC_BACKEND_CUDA, 1, devices};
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
    for (int round = 0; round < (interleaves + 1) * HSC_FORMAT_COUNT; round++) {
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
    for (int round = 0; round < 40; round++) {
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
    for (int number = 0; number < 100; number++) {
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

/* So little memory that a batch holds about ten lines. */
#define SMALL_MEMORY "1200000"
/* All that is allocated is poisoned, which takes time. */
#define USUAL_MEMORY "100000000"

static void batches_overlap_and_spread_over_devices(void)
{
    setenv("HSC_EMULATED_MEMORY", SMALL_MEMORY, 1);
    static const int32_t intervals[] = {4, 0, 26, 1};
    for (size_t i = 0; i < HSC_COUNT(intervals); i++) {
        CONTEXT("%s, key interval %d", codec->name, intervals[i]);
        HscEncoderSettings settings = usual_settings();
        settings.key_interval = intervals[i];
        settings.max_error = i % 2;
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

static HscError encode_with_failure(const Cube *cube, HscBackend backend, unsigned call,
                                    HscBuffer *stream, HscBackend *used)
{
    char text[16];
    (void)snprintf(text, sizeof text, "%s%u", backend == HSC_BACKEND_CUDA ? "0" : "", call);
    setenv("HSC_EMULATED_FAIL", text, 1);
    HscEncoderSettings settings = usual_settings();
    settings.resources.backend = backend;
    HscEncoder *encoder = open_encoder(&settings, stream);
    hsc_encoder_begin_scene(encoder, &cube->scene);
    for (uint32_t line = 0; line < cube->lines; line++) {
        HscLines lines = cube_lines(cube, line, 1);
        hsc_encoder_add_lines(encoder, &lines);
    }
    hsc_encoder_finish(encoder);
    HscError error = *hsc_encoder_error(encoder);
    *used = hsc_encoder_backend(encoder)->backend;
    hsc_encoder_free(encoder);
    unsetenv("HSC_EMULATED_FAIL");
    return error;
}

/* Fails each call in turn. Before the first line, auto falls back; later, it is an error. */
static void no_failure_passes_unnoticed(void)
{
    const Cube cube = {.scene = {.layout = {HSC_U16LE, HSC_BIL, 5, 1, 3, 0, 0, 1}, .line_count = 2},
                       .lines = 2};
    HscBuffer expected = {0};
    HscBackend used = HSC_BACKEND_AUTO;
    CHECK(encode_with_failure(&cube, HSC_BACKEND_CUDA, 0, &expected, &used).status == HSC_OK);
    uint64_t calls = emulation_tally.calls;
    const unsigned closing_calls =
        2 + codec->codes_tile_rows; /* when the work is done, and nothing can be lost */
    unsigned fallbacks = 0;
    for (unsigned call = 1; call + closing_calls <= calls; call++) {
        CONTEXT("%s, call %u of %u", codec->name, call, (unsigned)calls);
        HscBuffer stream = {0};
        HscError error = encode_with_failure(&cube, HSC_BACKEND_CUDA, call, &stream, &used);
        if (codec->codes_tile_rows && error.status == HSC_ERROR_MEMORY) { /* a pinned tile row */
            hsc_buffer_free(&stream);
            continue;
        }
        CHECK(error.status == HSC_ERROR_BACKEND && strstr(error.message, "injected failure"));
        bool was_preparing = !strstr(error.message, "while coding");
        stream.size = 0;
        error = encode_with_failure(&cube, HSC_BACKEND_AUTO, call, &stream, &used);
        CHECK((error.status == HSC_OK) == was_preparing &&
              (used == HSC_BACKEND_CPU) == was_preparing);
        CHECK(!was_preparing || (stream.size == expected.size &&
                                 memcmp(stream.data, expected.data, stream.size) == 0));
        CHECK(emulation_tally.live_objects == 0);
        fallbacks += was_preparing;
        hsc_buffer_free(&stream);
    }
    CHECK(fallbacks > 20 && fallbacks + 15 < calls);
    hsc_buffer_free(&expected);
}
#endif

/* An argument names the one variant to check. */
int main(int argc, char **argv)
{
#ifdef HSC_EMULATED
    setenv("HSC_EMULATED_MEMORY", USUAL_MEMORY, 1);
#endif
    if (!hsc_cuda_is_usable(&(HscResources){0})) {
        puts("There is no GPU to check, or this build has no CUDA.");
        return 1;
    }
    for (size_t i = 0; i < HSC_COUNT(variants); i++) {
        if (argc > 1 && strcmp(variants[i].name, argv[1]) != 0)
            continue;
        codec = hsc_codec_by_name(variants[i].codec);
        model = variants[i].model;
        if (codec->bare_type)
            RUN(bare_streams_with_random_parameters);
        if (i == 0)
            RUN(checksums_of_rows_around_each_step_of_the_hashes);
        RUN(every_format_in_odd_shapes);
        RUN(shapes_that_take_paths_of_their_own);
        if (model == DPCM_SPECTRAL)
            RUN(the_model_changes_between_key_units);
        RUN(a_bit_rate_gives_the_same_bounds);
        if (codec->codes_tile_rows)
            RUN(targets_give_the_same_cuts);
        RUN(forged_packets_are_found_and_cost_one_key_unit);
#ifdef HSC_EMULATED
        if (i == 0 || model == DPCM_SPECTRAL) /* the batches are no other codec's affair */
            RUN(batches_overlap_and_spread_over_devices);
        RUN(a_frames_columns_spread_over_devices);
        RUN(no_failure_passes_unnoticed);
#endif
    }
    CHECK(codec);
    return 0;
}
