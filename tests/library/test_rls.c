/* RLS: the published recursion against one of its own, and what real files hold. */
#define HSC_ISA scalar

#include "cubes.h"
#include "rls/model.h"

enum {
    WIDTH = 50,
    BANDS = 40,
    LINES = 40,
    ORDER = 30
};

static uint16_t cube[LINES][BANDS][WIDTH];

static void fill_cube(void)
{
    for (int i = 0; i < LINES * BANDS * WIDTH; i++)
        cube[i / WIDTH / BANDS][i / WIDTH % BANDS][i % WIDTH] =
            sample_of(SMOOTH, 2, 2, i / WIDTH / BANDS, i / WIDTH % BANDS, i % WIDTH);
}

/* The paper's equation (1). */
static double local_mean(int y, int z, int x)
{
    if (y == 0)
        return x > 0 ? cube[0][z][x - 1] : 0;
    const uint16_t *above = cube[y - 1][z];
    return ((x > 0 ? cube[y][z][x - 1] + above[x - 1] : 2 * above[x]) + above[x] +
            above[HSC_MIN(x + 1, WIDTH - 1)]) /
           4.0;
}

static double expected[LINES][BANDS][WIDTH];

/* Equations (2) to (6) for one band, with a whole matrix. */
static void predict_as_published(int z)
{
    double p[ORDER][ORDER] = {{0}};
    double w[ORDER] = {0};
    for (int i = 0; i < ORDER; i++)
        p[i][i] = 1e-4;
    for (int t = 0; t < LINES * WIDTH; t++) {
        int y = t / WIDTH;
        int x = t % WIDTH;
        double d[ORDER];
        double pd[ORDER] = {0};
        double dp[ORDER] = {0};
        double predicted = local_mean(y, z, x);
        double divisor = 1;
        for (int i = 0; i < ORDER; i++) {
            d[i] = i < z ? cube[y][z - 1 - i][x] - local_mean(y, z - 1 - i, x) : 0;
            predicted += d[i] * w[i];
        }
        for (int i = 0; i < ORDER; i++) {
            for (int j = 0; j < ORDER; j++) {
                pd[i] += p[i][j] * d[j];
                dp[i] += d[j] * p[j][i];
            }
            divisor += d[i] * pd[i];
        }
        for (int i = 0; i < ORDER; i++) {
            w[i] += pd[i] / divisor * (cube[y][z][x] - predicted);
            for (int j = 0; j < ORDER; j++)
                p[i][j] -= pd[i] / divisor * dp[j];
        }
        expected[y][z][x] = predicted;
    }
}

static size_t compared;

static void compare_and_learn(const Wavefront *front, const void *order,
                              const WavefrontPixel *pixel)
{
    size_t band = front->first_band + pixel->lane;
    size_t x = pixel->step - pixel->lane;
    CONTEXT("line %u, band %zu, column %zu", front->line, band, x);
    CHECK(fabs(pixel->predicted - fmin(fmax(expected[front->line][band][x], 0), UINT16_MAX)) <
          0.01);
    compared++;
    sample_learn(front, order, pixel);
}

static void predictions_are_the_papers(void)
{
    fill_cube();
    for (int z = 0; z < BANDS; z++)
        predict_as_published(z);
    uint8_t settings[LANE_SETTINGS] = {RLS_BY_SAMPLE, ORDER};
    LaneWork work = {.shape = {WIDTH, BANDS, false, HSC_FORMAT_VERSION},
                     .settings = settings,
                     .given = {cube[0][0], (size_t)BANDS * WIDTH, WIDTH, 1}};
    LaneNeeds needs = rls_needs(&work.shape, settings);
    work.memory = allocate(needs.memory);
    int32_t *notes = allocate(needs.steps * LANE_GROUP * sizeof *notes);
    static uint8_t raw[2 * BANDS * WIDTH];
    for (int line = 0; line < LINES; line++) {
        RangeCoder coder = {.notes = notes, .raw_out = raw};
        range_start(&coder);
        for (uint32_t first = 0; first < BANDS; first += LANE_GROUP)
            sample_walk_group(&work, first, compare_and_learn, &coder, false);
        lane_advance(&work);
    }
    CHECK(compared == (size_t)LINES * BANDS * WIDTH);
    free(notes);
    free(work.memory);
}

static double bits(int32_t update)
{
    HscScene scene = {.layout = {HSC_U16LE, HSC_BIL, WIDTH, 8, BANDS, 0, 0, 1},
                      .line_count = LINES};
    HscEncoderSettings settings = default_settings(hsc_codec_by_name("rls"));
    set_parameter(&settings, "update", update);
    return bits_of_samples(&scene, cube, settings);
}

typedef enum {
    BORDER,
    CONSTANT_BANDS,
    DUPLICATE_BANDS,
    SATURATION,
    REPEATED_SPECTRA,
    COUNTERS,
    FLAW_COUNT
} Flaw;

/* Returns whether the sample is one that should be nearly free. */
static bool spoil(Flaw flaw, int y, int z, int x)
{
    uint16_t *sample = &cube[y][z][x];
    uint16_t before = *sample;
    if (flaw == BORDER && x < 5 + y / 2)
        *sample = 0;
    else if (flaw == CONSTANT_BANDS && z % 10 >= 7)
        *sample = 77;
    else if (flaw == DUPLICATE_BANDS && z % 4 == 3)
        *sample = cube[y][z - 1][x];
    else if (flaw == SATURATION && x + y > 50) /* a bright patch, with a steep edge */
        *sample =
            (uint16_t)HSC_MIN(*sample * (x + y - 47) / 3 + (x + y - 50) * (z + 20) * 30, 4095);
    else if (flaw == REPEATED_SPECTRA && y > 0 && x > 0 && (x * 7 + y * 3) % 4 == 0)
        *sample = x % 3 ? cube[y][z][x - 1] : cube[y - 1][z][x];
    else if (flaw == COUNTERS && z == 0)
        *sample = x < 7 ? (uint16_t)random_bits() : 0;
    return *sample != before && flaw != COUNTERS;
}

static void flaws_are_nearly_free_and_spoil_nothing(void)
{
    for (int32_t update = RLS_BY_ROW; update <= RLS_BY_SAMPLE; update++) {
        fill_cube();
        double whole = bits(update);
        for (Flaw flaw = 0; flaw < FLAW_COUNT; flaw++) {
            fill_cube();
            double share = 0;
            for (int i = 0; i < LINES * BANDS * WIDTH; i++)
                share += spoil(flaw, i / WIDTH / BANDS, i / WIDTH % BANDS, i % WIDTH) /
                         (1.0 * LINES * BANDS * WIDTH);
            double spoilt = bits(update);
            CONTEXT("update %d, flaw %d in %.2f of the samples: %.3f bits against %.3f", update,
                    flaw, share, spoilt, whole);
            CHECK(spoilt < whole * (1 - (update == RLS_BY_ROW ? 0.6 * share : 0)) + 0.1);
        }
    }
}

static void millions_of_samples_in_one_key_unit_stay_small(void)
{
    for (int32_t update = RLS_BY_ROW; update <= RLS_BY_SAMPLE; update++) {
        HscEncoderSettings settings = default_settings(hsc_codec_by_name("rls"));
        set_parameter(&settings, "update", update);
        set_parameter(&settings, "prediction-bands", 4);
        settings.key_interval = 0;
        settings.tiles = 1;
        Cube brief = plain_cube(64, 100, 8, CLIPPED);
        Cube endless = plain_cube(64, 4000, 8, CLIPPED);
        CHECK(bits_per_sample(&endless, settings) < bits_per_sample(&brief, settings) + 0.1);
    }
}

int main(void)
{
    RUN(predictions_are_the_papers);
    RUN(flaws_are_nearly_free_and_spoil_nothing);
    RUN(millions_of_samples_in_one_key_unit_stay_small);
    return 0;
}
