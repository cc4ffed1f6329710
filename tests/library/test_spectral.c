/* Spectral DPCM: its loops against the plain ones, its sizes, and the choice of model. */
#include <string.h>

#include "cubes.h"
#include "dpcm/settings.h"
#include "dpcm/spectral/runs.h"
#include "format/packet.h"

#define MAX_CODES 6000

static const SpectralFunctions *present_functions(void)
{
    HscIsa isa = hsc_isa();
    return HSC_PICK(spectral_functions, isa);
}

static HscEncoderSettings with_model(int32_t model)
{
    HscEncoderSettings settings = default_settings(hsc_codec_by_name("dpcm"));
    set_parameter(&settings, "model", model);
    return settings;
}

/* Stretches of every class, some with outliers. */
static void draw_codes(uint16_t *codes, size_t count)
{
    for (size_t i = 0; i < count;) {
        uint32_t top = (1U << random_between(0, 16)) - 1;
        uint32_t rarity = 1U << random_between(0, 1) * random_between(0, 6);
        for (size_t end = i + random_between(1, 150); i < HSC_MIN(end, count); i++)
            codes[i] = random_between(1, rarity) == 1 ? random_between(0, top) : 0;
    }
}

static HscBuffer write_codes(const uint16_t *codes, size_t count, size_t piece)
{
    SpectralRuns runs = {.functions = present_functions()};
    HscBuffer bytes = {0};
    CHECK(spectral_runs_begin_writing(&runs, count, piece, &bytes));
    for (size_t done = 0; done < count; done += piece)
        memcpy(spectral_runs_append(&runs, piece), codes + done, piece * sizeof *codes);
    spectral_runs_end_writing(&runs);
    spectral_runs_clear(&runs);
    return bytes;
}

static bool read_codes(const HscBuffer *bytes, uint16_t *codes, size_t count, size_t piece)
{
    SpectralRuns runs = {.functions = present_functions()};
    uint8_t *tight = memcpy(allocate(bytes->size + HSC_BUFFER_SLACK), bytes->data, bytes->size);
    bool is_sound = spectral_runs_begin_reading(&runs, count, piece,
                                                (HscCursor){tight, bytes->size, false}) == HSC_OK;
    for (size_t done = 0; is_sound && done < count; done += piece)
        memcpy(codes + done, spectral_runs_take(&runs, piece), piece * sizeof *codes);
    is_sound = is_sound && spectral_runs_end_reading(&runs);
    spectral_runs_clear(&runs);
    free(tight);
    return is_sound;
}

static void runs_have_the_same_bytes_everywhere_and_come_back(void)
{
    static uint16_t codes[MAX_CODES];
    static uint16_t back[MAX_CODES];
    static uint16_t plain_reading[MAX_CODES];
    unsigned refusals = 0;
    for (int round = 0; round < 600; round += check_stride()) {
        size_t piece = random_between(1, 1U << random_between(0, 12));
        size_t count = piece * random_between(1, MAX_CODES / piece);
        draw_codes(codes, count);
        use_instruction_set(0);
        HscBuffer plain = write_codes(codes, count, piece);
        CHECK(plain.size <= spectral_max_bytes(count));
        HscBuffer damaged = write_codes(codes, count, piece);
        damaged.data[random_between(0, damaged.size - 1)] ^= random_between(1, UINT8_MAX);
        bool plain_verdict = read_codes(&damaged, plain_reading, count, piece);
        refusals += !plain_verdict;
        for (unsigned isa = 0; use_instruction_set(isa); isa++) {
            CONTEXT("round %d, instruction set %u", round, isa);
            HscBuffer bytes = write_codes(codes, count, piece);
            CHECK(bytes.size == plain.size && memcmp(bytes.data, plain.data, plain.size) == 0);
            CHECK(read_codes(&bytes, back, count, piece) &&
                  memcmp(back, codes, count * sizeof *codes) == 0);
            CHECK(read_codes(&damaged, back, count, piece) == plain_verdict);
            CHECK(!plain_verdict || memcmp(back, plain_reading, count * sizeof *codes) == 0);
            hsc_buffer_free(&bytes);
        }
        hsc_buffer_free(&plain);
        hsc_buffer_free(&damaged);
    }
    CHECK(refusals > 0);
}

static void a_run_has_the_bytes_of_the_manual(void)
{
    uint16_t codes[2 * SPECTRAL_RUN] = {[5] = 2, [SPECTRAL_RUN] = 70, 1, 3};
    static const uint8_t expected[] = {5, 0, 0, 0, 0x02, 0x06, 0,    0,    0,    10,  0x39,
                                       0, 0, 0, 0, 0xf6, 0xff, 0xff, 0xff, 0x03, 0x42};
    HscBuffer bytes = write_codes(codes, HSC_COUNT(codes), HSC_COUNT(codes));
    CHECK(bytes.size == sizeof expected && memcmp(bytes.data, expected, bytes.size) == 0);
    hsc_buffer_free(&bytes);
}

enum {
    ROW_WIDTH = 256 /* whole vectors, so that every table keeps the columns in order */
};

typedef struct {
    int16_t kept[3][ROW_WIDTH];
    uint16_t codes[ROW_WIDTH];
    uint16_t restored[ROW_WIDTH];
    uint16_t decoded[ROW_WIDTH];
} RowResults;

/* Wild weights make sums wrap and predictions saturate, and the decoder's codes are any at all. */
static void rows_match_the_plain_ones_for_any_weights_and_bound(void)
{
    static int16_t taps[SPECTRAL_TAPS][ROW_WIDTH];
    uint16_t words[ROW_WIDTH];
    for (int round = 0; round < 3000; round += check_stride()) {
        SpectralFilter filter = {.offset = (int32_t)random_bits()};
        SpectralRow row = {.filter = &filter,
                           .width = ROW_WIDTH,
                           .centring = round % 2 * 0x8000,
                           .max_error = random_between(0, HSC_MAX_ERROR) >> random_between(0, 15)};
        unsigned tameness = random_between(0, 8);
        for (size_t tap = 0; tap < SPECTRAL_TAPS; tap++) {
            filter.weights[tap] = (int16_t)((int16_t)random_bits() >> tameness);
            row.taps[tap] = taps[tap];
            for (size_t x = 0; x < ROW_WIDTH; x++)
                taps[tap][x] =
                    (int16_t)sample_of(round % 3 ? NOISE : EXTREMES, round, 2, tap, 0, x);
        }
        for (size_t x = 0; x < ROW_WIDTH; x++)
            words[x] = sample_of(round % 5 ? NOISE : EXTREMES, round, 2, 0, 1, x);
        RowResults results[2] = {0};
        for (unsigned isa = 0; use_instruction_set(isa); isa++) {
            RowResults *own = &results[isa > 0];
            row.kept = own->kept[0];
            present_functions()->encode_row(&row, words, own->codes, own->restored);
            row.kept = own->kept[1];
            present_functions()->decode_row(&row, words, own->decoded);
            row.kept = own->kept[2];
            present_functions()->keep_row(&row, words);
            CONTEXT("round %d, instruction set %u", round, isa);
            CHECK(memcmp(own, results, sizeof *own) == 0);
        }
        for (size_t x = 0; x < ROW_WIDTH; x++)
            CHECK(abs(results->kept[0][x] - results->kept[2][x]) <= row.max_error);
    }
}

static void every_layout_comes_back(void)
{
    for (unsigned round = 0; round < 4 * HSC_FORMAT_COUNT * HSC_INTERLEAVE_COUNT;
         round += check_stride()) {
        CONTEXT("round %u", round);
        HscFormat format = round / HSC_INTERLEAVE_COUNT % HSC_FORMAT_COUNT;
        Cube cube = random_cube(format, round % HSC_INTERLEAVE_COUNT);
        HscEncoderSettings settings = random_settings(hsc_codec_by_name("dpcm"), format);
        set_parameter(&settings, "model", DPCM_SPECTRAL);
        check_everywhere(&cube, settings);
    }
}

static void sizes_hold_when_lines_come_one_by_one(void)
{
    Cube cube = plain_cube(300, 60, 40, SMOOTH);
    double whole = bits_per_sample(&cube, with_model(DPCM_SPECTRAL));
    cube.scene.layout.height = 1;
    cube.scene.line_count = 0;
    CHECK(whole < 3.5 && bits_per_sample(&cube, with_model(DPCM_SPECTRAL)) < 1.02 * whole);

    HscEncoderSettings lossy = with_model(DPCM_SPECTRAL);
    lossy.max_error = 12;
    CHECK(bits_per_sample(&cube, lossy) < 0.8);
    cube.content = NOISE;
    CHECK(bits_per_sample(&cube, with_model(DPCM_SPECTRAL)) < 16 * 1.01);
    cube.scene.layout.format = HSC_U8;
    CHECK(bits_per_sample(&cube, with_model(DPCM_SPECTRAL)) < 8 * 1.01);
}

static void noise_in_small_packets_is_stored(void)
{
    Cube cube = plain_cube(32, 100, 224, NOISE);
    cube.scene.layout.height = 1;
    CHECK(bits_per_sample(&cube, with_model(DPCM_DEFAULT)) < 16 * 1.01);
}

/* Of 200 smooth lines, one by one, after some of another content. */
static double bits_after(Content content, uint32_t odd_lines, int32_t model)
{
    Cube cube = plain_cube(256, 200 + odd_lines, 24, SMOOTH);
    HscLines lines = cube_lines(&cube, 0, cube.lines);
    cube.content = content;
    HscLines odd = cube_lines(&cube, FICKLE_LINES, odd_lines + 1);
    memcpy(lines.data, odd.data, odd_lines * hsc_line_bytes(&cube.scene.layout));
    cube.scene.layout.height = 1;
    double all = bits_of_samples(&cube.scene, lines.data, with_model(model)) * cube.lines;
    cube.scene.line_count = odd_lines;
    all -=
        odd_lines > 0 ? bits_of_samples(&cube.scene, lines.data, with_model(model)) * odd_lines : 0;
    free(lines.data);
    free(odd.data);
    return all / 200;
}

static void an_odd_start_is_soon_forgotten(void)
{
    double usual = bits_after(SMOOTH, 0, DPCM_SPECTRAL);
    CHECK(bits_after(STREAKED, 40, DPCM_SPECTRAL) < 1.12 * usual);
    CHECK(bits_after(NOISE, 40, DPCM_SPECTRAL) < 1.25 * usual);
    CHECK(bits_after(FICKLE, 1, DPCM_DEFAULT) < 1.12 * usual);
}

/* A bit for each key unit that is spectral, the first lowest. */
static unsigned spectral_key_units(unsigned version, const Cube *cube, int32_t model)
{
    HscEncoderSettings settings = with_model(model);
    settings.key_interval = FICKLE_LINES;
    HscBuffer stream = encode_cube_as(version, cube, &settings);
    unsigned units = 0;
    HscPacket packet;
    for (size_t at = 0; hsc_packet_peek(stream.data + at, stream.size - at, &packet);
         at += packet.size) {
        CHECK(packet.version == version);
        if (packet.type == HSC_PACKET_LINES)
            units |= (unsigned)hsc_packet_is_spectral(&packet) << packet.first_line / FICKLE_LINES;
    }
    Decoded decoded = decode_cube(cube, 0, &(HscDecoderSettings){0}, stream.data, stream.size, 999);
    CHECK(decoded.error.status == HSC_OK && decoded.exact_lines == cube->lines);
    hsc_buffer_free(&stream);
    return units;
}

static void the_default_follows_the_data_from_key_unit_to_key_unit(void)
{
    Cube cube = plain_cube(200, 4 * FICKLE_LINES, 12, FICKLE);
    CHECK(spectral_key_units(2, &cube, DPCM_DEFAULT) == 0x5);
    CHECK(spectral_key_units(2, &cube, DPCM_SPECTRAL) == 0xf);
    CHECK(spectral_key_units(2, &cube, DPCM_SPATIAL) == 0);
    CHECK(spectral_key_units(1, &cube, DPCM_DEFAULT) == 0);
    cube.scene.layout.bands = 1;
    CHECK(spectral_key_units(2, &cube, DPCM_DEFAULT) == 0);
}

static void version_1_is_written_as_it_was_released(void)
{
    Cube cube = plain_cube(50, 6, 4, SMOOTH);
    HscEncoderSettings settings = with_model(DPCM_DEFAULT);
    HscBuffer by_default = encode_cube_as(1, &cube, &settings);
    settings = with_model(DPCM_SPATIAL);
    HscBuffer spatial = encode_cube_as(1, &cube, &settings);
    CHECK(spatial.size == by_default.size &&
          memcmp(spatial.data, by_default.data, spatial.size) == 0);
    hsc_buffer_free(&by_default);
    hsc_buffer_free(&spatial);

    HscOptions *options = hsc_options_new();
    hsc_options_set(options, "model", "spectral", NULL);
    hsc_options_set(options, "format-version", "1", NULL);
    HscLines lines = cube_lines(&cube, 0, cube.lines);
    HscError error;
    void *stream = NULL;
    size_t size = 0;
    CHECK(hsc_compress(&cube.scene, lines.data, options, &stream, &size, &error) ==
          HSC_ERROR_ARGUMENT);
    CHECK(strstr(error.message, "format-version=2"));
    free(lines.data);
    hsc_options_free(options);
}

int main(void)
{
    RUN(runs_have_the_same_bytes_everywhere_and_come_back);
    RUN(rows_match_the_plain_ones_for_any_weights_and_bound);
    RUN(every_layout_comes_back);
    RUN(sizes_hold_when_lines_come_one_by_one);
    RUN(noise_in_small_packets_is_stored);
    RUN(an_odd_start_is_soon_forgotten);
    RUN(the_default_follows_the_data_from_key_unit_to_key_unit);
    RUN(version_1_is_written_as_it_was_released);
    RUN(a_run_has_the_bytes_of_the_manual);
    return 0;
}
