/* BPC-PaCo: its wavelets against their filters, its extremes, and its targets. */
#define HSC_ISA scalar

#include "bpcpaco/wavelet.h"
#include "cubes.h"

enum {
    MAX_COUNT = 40
};

static double mirrored(const float *signal, int count, int at)
{
    while (at < 0 || at >= count)
        at = at < 0 ? -at : 2 * (count - 1) - at;
    return signal[at];
}

/* T.800's table of analysis taps for the 9/7, and its equations F-9 and F-10 for the 5/3. */
static double published(const float *x, int count, int at, int steps)
{
    static const double taps[2][5] = {
        {0.602949018236, 0.266864118443, -0.078223266529, -0.016864118443, 0.026748757411},
        {1.115087052457, -0.591271763114, -0.057543526229, 0.091271763114, 0}};
    if (steps == 2 && at % 2 != 0)
        return mirrored(x, count, at) -
               floor((mirrored(x, count, at - 1) + mirrored(x, count, at + 1)) / 2);
    double sum = 0;
    for (int side = -1; steps == 2 && side <= 1; side += 2)
        sum +=
            mirrored(x, count, at + side) - floor((x[at] + mirrored(x, count, at + 2 * side)) / 2);
    if (steps == 2)
        return x[at] + floor((sum + 2) / 4);
    for (int k = -4; k <= 4; k++)
        sum += taps[at % 2][abs(k)] * mirrored(x, count, at + k);
    return at % 2 == 0 ? sum * 1.230174105 : sum / 1.230174105;
}

static void wavelets_are_those_of_jpeg_2000(void)
{
    for (int round = 4; round < 2 * MAX_COUNT; round++) {
        int count = round / 2;
        Wavelet wavelet = {round % 2 ? 4 : 2, false};
        float signal[MAX_COUNT] = {0};
        float row[2 * MAX_COUNT] = {0};
        float column[MAX_COUNT] = {0};
        float scratch[4 * MAX_COUNT + 128];
        for (int i = 0; i < count; i++)
            row[i] = column[i] = signal[i] = (float)random_between(0, 65535);
        wavelet_row(wavelet, row, row + MAX_COUNT, count, scratch);
        wavelet_columns(wavelet, column, 1, 1, count);
        for (int i = 0; i < count; i++) {
            CONTEXT("%d steps, sample %d of %d", wavelet.steps, i, count);
            CHECK(fabs(column[i] - published(signal, count, i, wavelet.steps)) < 0.1);
            CHECK(column[i] == row[i % 2 * MAX_COUNT + i / 2]);
        }
    }
}

static HscEncoderSettings defaults(void)
{
    return default_settings(hsc_codec_by_name("bpcpaco"));
}

/* Returns the bits of a sample. */
static double check_with_bound(const Cube *cube, HscEncoderSettings settings, uint32_t bound)
{
    HscBuffer first = encode_cube(cube, &settings);
    for (unsigned i = 0; use_instruction_set(i); i++) {
        settings.resources.threads = i + 1;
        HscBuffer stream = encode_cube(cube, &settings);
        CHECK(stream.size == first.size && memcmp(stream.data, first.data, first.size) == 0);
        Decoded decoded =
            decode_cube(cube, bound, &(HscDecoderSettings){0}, stream.data, stream.size, 9999);
        CHECK(decoded.error.status == HSC_OK && decoded.exact_lines == cube->lines);
        hsc_buffer_free(&stream);
    }
    double bits = 8.0 * (double)first.size / cube->lines / cube->scene.layout.width /
                  cube->scene.layout.bands;
    hsc_buffer_free(&first);
    return bits;
}

static void every_content_at_every_complexity_in_several_blocks(void)
{
    static const int32_t complexities[] = {0, 30, 150, 3200};
    for (int round = 0; round < 4 * CONTENT_COUNT; round += check_stride()) {
        Cube cube = plain_cube(random_between(60, 290), random_between(60, 150),
                               random_between(1, 4), round / 4);
        HscEncoderSettings settings = defaults();
        set_parameter(&settings, "complexity", complexities[round % 4]);
        CONTEXT("round %d", round);
        CHECK(check_with_bound(&cube, settings, 0) < 16.3);
    }
}

/* An encoder restores the subbands one by one, between those that it still needs. */
static void no_subband_spoils_its_neighbour_at_any_width(void)
{
    for (uint32_t width = 33; width <= 2 * 33 + 32; width += check_stride()) {
        Cube cube = plain_cube(width, 24, 2, SMOOTH);
        HscEncoderSettings settings = defaults();
        settings.bits_per_sample = 2;
        CONTEXT("width %u", width);
        check_with_bound(&cube, settings, UINT16_MAX);
    }
}

static void a_size_is_met_and_a_bound_comes_first(void)
{
    static const double rates[] = {0.25, 1, 2};
    for (size_t i = 0; i < 3 * HSC_COUNT(rates); i += check_stride()) {
        Cube cube = plain_cube(200, 140,
                               i % 3 == 0   ? 9
                               : i % 3 == 1 ? 3
                                            : 4,
                               i % 3 == 2 ? EXTREMES : SMOOTH);
        HscEncoderSettings settings = defaults();
        settings.bits_per_sample = rates[i / 3];
        double bits = check_with_bound(&cube, settings, HSC_UNBOUNDED_ERROR);
        CONTEXT("case %zu takes %.4f bits", i, bits);
        CHECK(fabs(bits / rates[i / 3] - 1) < 0.02);
    }
    Cube cube = plain_cube(100, 70, 5, SMOOTH);
    HscEncoderSettings settings = defaults();
    settings.bits_per_sample = 12;
    CHECK(check_with_bound(&cube, settings, 0) < 8);
    settings.bits_per_sample = 0.1;
    settings.max_error = 1;
    CHECK(check_with_bound(&cube, settings, 1) > 1);
}

static void targets_take_every_layout(void)
{
    for (int round = 0; round < 10 * HSC_F32LE; round += check_stride()) {
        CONTEXT("round %d", round);
        Cube cube = random_cube(round % HSC_F32LE, round % HSC_INTERLEAVE_COUNT);
        HscEncoderSettings settings = random_settings(defaults().codec, cube.scene.layout.format);
        settings.bits_per_sample = round % 3 ? random_between(1, 40) / 4.0 : 0;
        settings.psnr = round % 3 != 1 ? random_between(10, 110) : 0;
        check_with_bound(&cube, settings,
                         settings.max_error > 0 ? settings.max_error : HSC_UNBOUNDED_ERROR);
    }
}

int main(void)
{
    RUN(wavelets_are_those_of_jpeg_2000);
    RUN(every_content_at_every_complexity_in_several_blocks);
    RUN(no_subband_spoils_its_neighbour_at_any_width);
    RUN(a_size_is_met_and_a_bound_comes_first);
    RUN(targets_take_every_layout);
    return 0;
}
