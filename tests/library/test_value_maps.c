/* Counts and floats in disguise cost what the plain counts do, with every codec. */
#include <math.h>
#include <string.h>

#include "cubes.h"

enum {
    WIDTH = 80,
    BANDS = 12,
    LINES = 48,
    COUNT = WIDTH * BANDS * LINES
};

static uint16_t counts[COUNT];
static HscEncoderSettings settings;

static double bits(HscFormat format, const void *samples, bool has_no_data, uint64_t no_data)
{
    HscScene scene = {.layout = {format, HSC_BIL, WIDTH, 8, BANDS, 0, 0, 1},
                      .line_count = LINES,
                      .has_no_data = has_no_data,
                      .no_data = no_data};
    return bits_of_samples(&scene, samples, settings);
}

static void counts_on_a_lattice(void)
{
    static uint16_t samples[COUNT];
    double plain = bits(HSC_U16LE, counts, false, 0);
    for (int kind = 0; kind < 8; kind++) {
        for (int i = 0; i < COUNT; i++) {
            uint32_t count = counts[i];
            uint32_t disguises[] = {count << 4,
                                    count << 4 | count >> 8,
                                    count * 10 + 7,
                                    (count * 65535 + 2047) / 4095,
                                    count * 13 / 5,
                                    count * 8 - 16000,
                                    i % WIDTH == 0 ? 3 : count << 2,
                                    i % (WIDTH * BANDS) < 2 ? (uint32_t)i / WIDTH : count << 4};
            samples[i] = (uint16_t)disguises[kind];
        }
        double disguised = bits(kind == 5 ? HSC_S16LE : HSC_U16LE, samples, kind == 6, 3);
        CONTEXT("%s, kind %d: %.3f bits against %.3f", settings.codec->name, kind, disguised,
                plain);
        CHECK(disguised < plain + (kind >= 6 ? 1.6 : 0.15));
    }
}

static void floats_that_are_counts_times_a_constant(void)
{
    static float samples[COUNT];
    double plain = bits(HSC_U16LE, counts, false, 0);
    for (int kind = 0; kind < 5; kind++) {
        for (int i = 0; i < COUNT; i++) {
            float count = counts[i];
            float disguises[] = {count, count * 0.01F, count / 10000, (float)(count * 3.0517578e-7),
                                 (count - 2000) * 1.7F};
            samples[i] = disguises[kind];
        }
        double disguised = bits(HSC_F32LE, samples, false, 0);
        CONTEXT("%s, kind %d: %.3f bits against %.3f", settings.codec->name, kind, disguised,
                plain);
        CHECK(disguised < plain + 0.15);
    }
}

static void other_floats_keep_every_bit(void)
{
    static const float odd[] = {0,      -0.0F,   INFINITY, -INFINITY, NAN,
                                1e-42F, -1e-20F, 3e38F,    -9999,     -0.5F};
    static float samples[COUNT];
    double plain = bits(HSC_U16LE, counts, false, 0);
    /* Values from 4096 to 8191 have 11 bits after the point. */
    for (int i = 0; i < COUNT; i++)
        samples[i] = (float)(4096 + counts[i]) + (float)random_between(0, 2047) / 2048;
    double with_fractions = bits(HSC_F32LE, samples, false, 0);
    CONTEXT("%s: %.3f bits against %.3f", settings.codec->name, with_fractions, plain);
    CHECK(with_fractions < plain + 11.4);
    for (int i = 0; i < COUNT; i++)
        samples[i] = i % 97 == 0 ? RANDOM_OF(odd) : samples[i] - 6000;
    CHECK(bits(HSC_F32LE, samples, false, 0) < 32);
}

int main(void)
{
    for (int i = 0; i < COUNT; i++) {
        int x = i % WIDTH;
        int line = i / WIDTH / BANDS;
        counts[i] =
            (uint16_t)(1500 + 9 * x + 11 * line + 20 * (i / WIDTH % BANDS) + random_between(0, 15));
    }
    for (size_t i = 0; hsc_codec_at(i); i++) {
        settings = default_settings(hsc_codec_at(i));
        RUN(counts_on_a_lattice);
        RUN(floats_that_are_counts_times_a_constant);
        RUN(other_floats_keep_every_bit);
    }
    return 0;
}
