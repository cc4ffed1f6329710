/* Counts in any disguise cost about what the plain counts do, and rounding keeps its bound. */
#include <float.h>
#include <string.h>

#include "cubes.h"
#include "maps/keys.h"

enum {
    WIDTH = 80,
    BANDS = 12,
    LINES = 60,
    COUNT = WIDTH * BANDS * LINES
};

static const char *codec;
static bool is_live;
static uint16_t counts[COUNT];
static uint64_t samples[COUNT];
static uint64_t back[COUNT];

static HscScene scene_of(HscFormat format)
{
    return (HscScene){.layout = {format, HSC_BIL, WIDTH, is_live, BANDS, 0, is_live, 1},
                      .line_count = LINES};
}

static HscOptions *options_of(const char *name, double value)
{
    char text[32];
    (void)snprintf(text, sizeof text, "%.17g", value);
    HscOptions *options = hsc_options_new();
    CHECK(hsc_options_set(options, "codec", codec, NULL) == HSC_OK);
    CHECK(!name || hsc_options_set(options, name, text, NULL) == HSC_OK);
    return options;
}

static size_t size_of(const HscScene *scene)
{
    return scene->line_count * hsc_line_bytes(&scene->layout);
}

/* Codes `samples` into `back`, and frees the options. */
static HscBuffer code(const HscScene *scene, HscOptions *options)
{
    HscBuffer stream = {0};
    HscError error;
    if (hsc_compress(scene, samples, options, (void **)&stream.data, &stream.size, &error) !=
        HSC_OK)
        check_failed(__FILE__, __LINE__, error.message);
    CHECK(hsc_decompress(stream.data, stream.size, NULL, back, sizeof back, NULL, NULL) == HSC_OK);
    hsc_options_free(options);
    return stream;
}

static double exact_bits(HscScene scene, unsigned version)
{
    HscBuffer stream = code(&scene, options_of("format-version", version));
    CHECK(memcmp(samples, back, size_of(&scene)) == 0);
    free(stream.data);
    return 8.0 * (double)stream.size / COUNT;
}

static void put(HscFormat format, size_t index, double value)
{
    HscSampleType type = hsc_sample_type(format, false);
    hsc_store_bits((uint8_t *)samples + index * type.bytes,
                   hsc_bits_of_key(hsc_key_of_value(value, type), type), type);
}

static double get(const void *from, HscFormat format, size_t index)
{
    HscSampleType type = hsc_sample_type(format, false);
    return hsc_value_of_key(hsc_load_key((const uint8_t *)from + index * type.bytes, type), type);
}

static double plain_bits(void)
{
    memcpy(samples, counts, sizeof counts);
    return exact_bits(scene_of(HSC_U16LE), HSC_FORMAT_VERSION);
}

static const struct {
    const char *name;
    HscFormat format;
    unsigned version; /* the first that sees through it */
    double more_bits;
} disguises[] = {
    {"shifted", HSC_U16LE, 1, 0.15},
    {"top bits repeated", HSC_U16BE, 1, 0.15},
    {"scaled", HSC_S16LE, 1, 0.15},
    {"scaled by little", HSC_U16LE, 1, 0.25},
    {"under a band of counters", HSC_U16LE, 1, 1.6},
    {"whole floats", HSC_F32LE, 1, 0.15},
    {"divided", HSC_F32LE, 1, 0.15},
    {"divided in double", HSC_F64BE, 2, 0.25},
    {"a gain for each band", HSC_F32LE, 2, 0.2},
    {"gains and offsets in single", HSC_F32BE, 2, 0.35},
    {"the same, widened", HSC_F64LE, 2, 0.35},
    {"gains and offsets in double", HSC_F64LE, 2, 0.35},
    {"wide integers", HSC_S64LE, 2, 0.25},
    {"through a table", HSC_F32LE, 2, 0.7},
    {"through a table of counts", HSC_U16LE, 2, 0.35},
};

static double disguise(size_t kind, size_t index)
{
    uint32_t count = counts[index];
    size_t band = index / WIDTH % BANDS;
    double gain = 0.0123 + 0.00171 * (double)band;
    double offset = 0.731 * (double)band - 3.3;
    float product = (float)count * (float)gain;
    const double values[HSC_COUNT(disguises)] = {
        count << 4,
        count << 4 | count >> 8,
        count * 8.0 - 16000,
        floor(count * 2.6),
        index % ((size_t)WIDTH * BANDS) < 2 ? (double)index / WIDTH : count << 4,
        count,
        (float)count / 10000,
        count / 10000.0,
        product,
        product + (float)offset,
        product + (float)offset,
        count * gain + offset,
        count * (3.0 + (double)band) - 1e12,
        sqrt(count),
        count * 5 + count * count % 4,
    };
    return values[kind];
}

static void counts_in_disguise(void)
{
    double plain = plain_bits();
    for (size_t kind = 0; kind < HSC_COUNT(disguises); kind += check_stride()) {
        for (size_t i = 0; i < COUNT; i++)
            put(disguises[kind].format, i, disguise(kind, i));
        for (unsigned version = is_live ? 2 : disguises[kind].version; version <= 2; version++) {
            double bits = exact_bits(scene_of(disguises[kind].format), version);
            CONTEXT("%s, %s, version %u, live %d: %.3f bits against %.3f", codec,
                    disguises[kind].name, version, is_live, bits, plain);
            /* These lines drift, so a live table gains values with each. */
            bool is_table =
                strstr(disguises[kind].name, "table") || strstr(disguises[kind].name, "little");
            CHECK(bits < plain + disguises[kind].more_bits + (is_live ? is_table ? 1 : 0.15 : 0));
        }
    }
}

static void true_floats_cost_their_fractions(void)
{
    double plain = plain_bits();
    for (unsigned round = 0; round < 3; round++) {
        /* Values from 4096 to 8191 have 11 bits after the point, or as doubles 40. */
        HscFormat format = round < 2 ? HSC_F32LE : HSC_F64LE;
        for (size_t i = 0; i < COUNT; i++)
            put(format, i, 4096 + counts[i] + (double)(random_bits() >> 11) * 0x1p-53);
        double bits = exact_bits(scene_of(format), HSC_MIN(round + 1, 2));
        CONTEXT("%s, round %u: %.3f bits against %.3f", codec, round, bits, plain);
        CHECK(bits < plain + (round < 2 ? 11.6 : 40.6));
    }
}

static void no_data_costs_little(void)
{
    double plain = plain_bits();
    for (unsigned round = 0; round < 4; round++) {
        HscFormat format = round % 2 ? HSC_F32LE : HSC_S16LE;
        size_t valid = 0;
        for (size_t i = 0; i < COUNT; i++) {
            size_t slant = i / WIDTH / BANDS / 3;
            bool is_valid = round < 2 ? i % WIDTH >= slant && i % WIDTH < slant + 55
                                      : random_between(0, 99) > 0;
            put(format, i, is_valid ? counts[i] : round % 2 ? NAN : -9999.0);
            valid += is_valid;
        }
        double bits = exact_bits(scene_of(format), 2) * COUNT / (double)valid;
        CONTEXT("%s, round %u, live %d: %.3f bits against %.3f", codec, round, is_live, bits,
                plain);
        CHECK(bits < plain * (strcmp(codec, "bpcpaco") == 0 || is_live ? 1.4 : 1.22));
    }
}

static void mosaics_are_taken_apart(void)
{
    HscScene scene = scene_of(HSC_U16LE);
    scene.layout.width = WIDTH * 3;
    scene.layout.bands = 1;
    scene.line_count = COUNT / scene.layout.width;
    double plain = 0;
    for (size_t period = 1; period <= 5; period++) {
        for (size_t i = 0; i < COUNT; i++) {
            size_t x = i % scene.layout.width;
            size_t y = i / scene.layout.width;
            size_t filter = x % period + y % period * period;
            size_t light = (300 + x + 2 * y) * (3 + filter * filter * 7 % 11) / 4;
            put(HSC_U16LE, i, (double)(light + random_between(0, 15)));
        }
        double bits = exact_bits(scene, 2);
        plain = period == 1 ? bits : plain;
        CONTEXT("%s, period %zu: %.3f bits against %.3f", codec, period, bits, plain);
        CHECK(bits < plain + 1);
    }
}

/* Every few lines the data become something else. */
static HscScene draw_wild_cube(bool floats_only)
{
    static const double odd[] = {0,      -0.0, INFINITY, -INFINITY, NAN,     1e-42,
                                 -1e-20, 3e38, -9999,    -0.5,      DBL_MAX, 5e-324};
    HscFormat format =
        random_between(floats_only || random_between(0, 1) ? HSC_F32LE : 0, HSC_FORMAT_COUNT - 1);
    HscScene scene = scene_of(format);
    scene.layout.interleave = random_between(0, HSC_INTERLEAVE_COUNT - 1);
    scene.layout.width =
        random_between(0, 3) ? WIDTH - random_between(0, 20) : random_between(1, 9);
    scene.line_count = 24;
    size_t line_samples = (size_t)scene.layout.width * BANDS;
    HscView view = hsc_view(&scene.layout, samples, scene.line_count, 0);
    for (size_t line = 0, kind = 0, masked = 0, rarity = 0, power = 0; line < scene.line_count;
         line++) {
        if (line == 0 || random_between(0, 5) == 0) {
            kind = random_between(0, HSC_COUNT(disguises) + 4);
            masked = (size_t)random_between(0, 1) * random_between(0, WIDTH);
            rarity = (size_t)1 << random_between(2, 20);
            power = (size_t)(random_between(0, 3) == 0) * random_between(0, 200);
        }
        for (size_t i = 0; i < line_samples; i++) {
            size_t x = i % scene.layout.width;
            size_t index = (line * BANDS + i / scene.layout.width) * WIDTH + x;
            double value = kind < HSC_COUNT(disguises)
                               ? disguise(kind, index)
                               : counts[index] - 2000 + (double)(random_bits() >> 11) * 0x1p-53;
            value = ldexp(value, (int)hsc_unfold(power));
            size_t at = line * view.line_stride + i / scene.layout.width * view.band_stride +
                        x * view.pixel_stride;
            put(format, at / hsc_format_info(format)->bytes,
                x < masked                       ? -9999
                : random_between(1, rarity) == 1 ? RANDOM_OF(odd)
                                                 : value);
        }
    }
    HscSampleType type = hsc_sample_type(format, false);
    scene.has_no_data = random_between(0, 1);
    scene.no_data =
        hsc_bits_of_key(hsc_key_of_value(random_between(0, 1) ? -9999 : 0, type), type) &
        UINT64_MAX >> (64 - 8 * type.bytes);
    return scene;
}

/* Leaves the samples in `back`, and returns the tolerance that the stream states. */
static double code_everywhere(const HscScene *scene, const char *name, double value)
{
    static uint64_t first_back[COUNT];
    HscBuffer first = {0};
    for (unsigned isa = 0; use_instruction_set(isa); isa++) {
        HscBuffer stream = code(scene, options_of(name, value));
        if (isa == 0) {
            first = stream;
            memcpy(first_back, back, size_of(scene));
            continue;
        }
        CHECK(stream.size == first.size && memcmp(stream.data, first.data, first.size) == 0);
        CHECK(memcmp(first_back, back, size_of(scene)) == 0);
        free(stream.data);
    }
    HscStreamInfo *info = hsc_inspect(first.data, first.size, NULL, NULL);
    CHECK(info);
    double tolerance = info->scenes[0]->tolerance;
    CHECK(info->scenes[0]->max_error == HSC_MIN(ceil(tolerance), HSC_UNBOUNDED_ERROR));
    hsc_stream_info_free(info);
    for (int round = 0; round < 4; round++) {
        HscBuffer forged = forge_lines_packet(&first);
        HscStatus status = hsc_decompress(forged.data, forged.size, NULL, first_back,
                                          sizeof first_back, NULL, NULL);
        CHECK(status != HSC_OK || tolerance > 0 || memcmp(first_back, back, size_of(scene)) == 0);
        hsc_buffer_free(&forged);
    }
    free(first.data);
    return tolerance;
}

static void whatever_the_data_do_they_come_back(void)
{
    for (int round = 0; round < 30; round += check_stride()) {
        CONTEXT("%s, round %d, live %d", codec, round, is_live);
        HscScene scene = draw_wild_cube(false);
        CHECK(code_everywhere(&scene, NULL, 0) == 0 && memcmp(samples, back, size_of(&scene)) == 0);
    }
}

static void check_bound(const HscScene *scene, double tolerance)
{
    HscFormat format = scene->layout.format;
    HscSampleType type = hsc_sample_type(format, false);
    for (size_t i = 0; i < size_of(scene) / type.bytes; i++) {
        uint64_t before = hsc_load_bits((const uint8_t *)samples + i * type.bytes, type);
        uint64_t after = hsc_load_bits((const uint8_t *)back + i * type.bytes, type);
        CHECK(before == after || fabs(get(samples, format, i) - get(back, format, i)) <= tolerance);
        CHECK(before == after ||
              (isfinite(get(samples, format, i)) && isfinite(get(back, format, i))));
        CHECK(!scene->has_no_data || (before == scene->no_data) == (after == scene->no_data));
    }
}

static void the_bound_holds_at_any_range(void)
{
    for (int round = 0; round < 30; round += check_stride()) {
        CONTEXT("%s, round %d, live %d", codec, round, is_live);
        HscScene scene = draw_wild_cube(round % 3 > 0);
        double wanted = ldexp(1.3, (int)random_between(0, 40) - 28 + (round % 10 == 0 ? 100 : 0));
        double stated = code_everywhere(&scene, round % 4 ? "tolerance" : "noise-tolerance",
                                        round % 4 ? wanted : 0.7);
        CHECK(round % 4 == 0 || stated <= wanted);
        check_bound(&scene, stated);
    }
}

static double gaussian(void)
{
    double sum = -6;
    for (int i = 0; i < 12; i++)
        sum += (double)(random_bits() >> 11) * 0x1p-53;
    return sum;
}

static void rounding_follows_each_bands_noise_without_bias(void)
{
    HscScene scene = scene_of(HSC_F32LE);
    for (size_t i = 0; i < COUNT; i++) {
        size_t band = i / WIDTH % BANDS;
        double brightness =
            (double)sample_of(SMOOTH, 2, 2, i / WIDTH / BANDS, 0, i % WIDTH / 2 * 2) +
            9 * sin((double)(i % WIDTH));
        put(HSC_F32LE, i,
            brightness * (1 + 0.05 * (double)band) + gaussian() * 0.01 * (double)(4 + band));
    }
    HscBuffer stream = code(&scene, options_of("noise-tolerance", 0.5));
    free(stream.data);
    for (size_t band = 0; band < BANDS; band++) {
        double largest = 0;
        double sum = 0;
        for (size_t i = 0; i < COUNT / BANDS; i++) {
            size_t at = (i / WIDTH * BANDS + band) * WIDTH + i % WIDTH;
            double error = (get(back, HSC_F32LE, at) - get(samples, HSC_F32LE, at)) /
                           (0.01 * (double)(4 + band));
            largest = fmax(largest, fabs(error));
            sum += error;
        }
        CONTEXT("band %zu: up to %.3f deviations, %.4f on the mean", band, largest,
                sum * BANDS / COUNT);
        CHECK(largest > 0.35 && largest < 0.6 && fabs(sum * BANDS / COUNT) < 0.02);
    }
}

static void floats_hold_a_rate_and_are_exact_while_that_fits(void)
{
    HscScene scene = scene_of(HSC_F32LE);
    scene.layout.height = 1;
    scene.layout.rate_numerator = 2;
    for (size_t i = 0; i < COUNT; i++)
        put(HSC_F32LE, i, i % 1999 == 0 ? NAN : (counts[i] + gaussian()) * 1e-7);
    for (int bits = 4; bits < 40; bits *= 8) {
        HscOptions *options = options_of("bitrate", 2.0 * bits * WIDTH * BANDS);
        HscBuffer stream = code(&scene, options);
        HscStreamInfo *info = hsc_inspect(stream.data, stream.size, NULL, NULL);
        double tolerance = info->scenes[0]->tolerance;
        CONTEXT("%s: %.2f bits, within %g", codec, 8.0 * (double)stream.size / COUNT, tolerance);
        CHECK(8.0 * (double)stream.size / COUNT < 1.1 * bits);
        CHECK(strcmp(codec, "bpcpaco") == 0 || (bits > 20 ? tolerance == 0 : tolerance < 1e-4));
        check_bound(&scene, tolerance);
        hsc_stream_info_free(info);
        free(stream.data);
    }
}

int main(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        size_t line = i / WIDTH / BANDS;
        counts[i] = (uint16_t)(1500 + 9 * (i % WIDTH) + 11 * line + 20 * (i / WIDTH % BANDS) +
                               random_between(0, 15));
    }
    for (size_t i = 0; hsc_codec_at(i); i++) {
        codec = hsc_codec_at(i)->name;
        is_live = false;
        RUN(true_floats_cost_their_fractions);
        RUN(mosaics_are_taken_apart);
        RUN(floats_hold_a_rate_and_are_exact_while_that_fits);
        if (i == 0)
            RUN(rounding_follows_each_bands_noise_without_bias);
        for (int round = 0; round < 2; round++, is_live = true) {
            RUN(counts_in_disguise);
            RUN(no_data_costs_little);
            RUN(whatever_the_data_do_they_come_back);
            RUN(the_bound_holds_at_any_range);
        }
    }
    return 0;
}
