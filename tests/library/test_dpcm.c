/* Online DPCM: the published model against a solve of its own, and frames of every kind. */
#define HSC_ISA scalar

#include "cubes.h"
#include "dpcm/model.h"

enum {
    WIDTH = 40,
    ROWS = 30
};

static uint16_t frame[ROWS][WIDTH];

/* The paper's equations (2), (3) and (5), by Gauss-Jordan elimination with a choice of pivots. */
static double published_prediction(int row, int column, int order, int equations)
{
    int size = HSC_MIN(column, order);
    int count = column <= order ? 1 : HSC_MIN(column - order + 1, equations);
    double system[DPCM_MAX_ORDER][DPCM_MAX_ORDER + 1] = {{0}};
    for (int equation = 0; equation < row * count; equation++) {
        const uint16_t *pixels = &frame[equation / count][column - equation % count - size];
        for (int i = 0; i < size; i++) {
            for (int j = 0; j <= size; j++)
                system[i][j] += (double)pixels[i] * pixels[j];
        }
    }
    for (int k = 0; k < size; k++) {
        int pivot = k;
        for (int i = k; i < size; i++)
            pivot = fabs(system[i][k]) > fabs(system[pivot][k]) ? i : pivot;
        if (fabs(system[pivot][k]) < 1e-6)
            return frame[row][column - 1];
        for (int j = size; j >= k; j--) {
            double scaled = system[pivot][j] / system[pivot][k];
            system[pivot][j] = system[k][j];
            system[k][j] = scaled;
        }
        for (int i = 0; i < size; i++) {
            for (int j = size; i != k && j >= k; j--)
                system[i][j] -= system[i][k] * system[k][j];
        }
    }
    double sum = 0;
    for (int i = 0; i < size; i++)
        sum += system[i][size] * frame[row][column - size + i];
    return sum;
}

static void compare_predictions(int order, int equations, int first_row)
{
    uint8_t settings[LANE_SETTINGS] = {DPCM_PAPER, order, equations};
    LaneWork work = {.shape = {WIDTH, 1, false, HSC_FORMAT_VERSION}, .settings = settings};
    work.memory = allocate(paper_needs(&work.shape, settings).memory);
    PaperFit fit = paper_fit_of(&work, 0);
    double padded[PAPER_LEAD + WIDTH] = {0};
    double *row = padded + PAPER_LEAD;
    for (int y = 0; y < ROWS; y++) {
        paper_solve_span(&fit, 0, WIDTH);
        for (int x = 0; x < WIDTH; x++) {
            row[x] = frame[y][x];
            CONTEXT("N = %d, M = %d, row %d, column %d", order, equations, y, x);
            CHECK(y < first_row || x < 2 ||
                  fabs(paper_predict(fit.order, fit.weights + x, PAPER_PITCH, row + x) -
                       published_prediction(y, x, order, equations)) < 1e-3);
        }
        paper_add_row(&fit, row, WIDTH);
    }
    free(work.memory);
}

static void predictions_are_the_papers(void)
{
    for (int i = 0; i < ROWS * WIDTH; i++)
        frame[i / WIDTH][i % WIDTH] = sample_of(SMOOTH, 2, 2, i / WIDTH, 0, i % WIDTH);
    /* In the first rows, rounding decides whether a system is called singular. */
    compare_predictions(11, 7, 12);
    compare_predictions(4, 3, 5);
    compare_predictions(1, 1, 1);
    compare_predictions(DPCM_MAX_ORDER, DPCM_MAX_EQUATIONS, 22);
}

static void singular_systems_predict_the_pixel_before(void)
{
    for (int i = 0; i < ROWS * WIDTH; i++)
        frame[i / WIDTH][i % WIDTH] = i / WIDTH + 1 < ROWS ? 3 : random_between(0, 999);
    compare_predictions(11, 7, 1);
}

static void thresholds_are_the_outermost_frequent_residuals(void)
{
    PaperState *state = allocate(sizeof *state);
    uint32_t *counts = state->counts + PAPER_BINS / 2;
    counts[-900] = counts[77] = 12;
    counts[-5] = counts[30] = 13;
    state->total = 50;
    paper_make_table(state, 13);
    CHECK(state->lowest == -5 && state->lowest + state->symbols - 1 == 30);
    free(state);
}

static void hard_frames_cost_what_they_hold(void)
{
    static const struct {
        Content content;
        double max_bits[2];
    } cases[] = {
        {NOISE, {16.16, 16.16}},
        {CONSTANT, {0.02, 0.02}},
        {SPIKES, {1, 4.2}},    /* cosmic rays, of 0.4 bit */
        {CLIPPED, {3.9, 4.2}}, /* saturated and all-zero areas */
    };
    for (size_t i = 0; i < 2 * HSC_COUNT(cases); i++) {
        Cube cube = plain_cube(500, 300, 1, cases[i / 2].content);
        HscEncoderSettings settings = default_settings(hsc_codec_by_name("dpcm"));
        set_parameter(&settings, "model", (int32_t)i % 2);
        double bits = bits_per_sample(&cube, settings);
        CONTEXT("case %zu takes %.3f bits", i, bits);
        CHECK(bits < cases[i / 2].max_bits[i % 2]);
    }
}

int main(void)
{
    RUN(predictions_are_the_papers);
    RUN(singular_systems_predict_the_pixel_before);
    RUN(thresholds_are_the_outermost_frequent_residuals);
    RUN(hard_frames_cost_what_they_hold);
    return 0;
}
