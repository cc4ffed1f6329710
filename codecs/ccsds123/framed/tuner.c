#include "ccsds123/framed/tuner.h"

#include <stdlib.h>
#include <string.h>

/* The sample is a few lines of two runs of columns and of bands, at a quarter and at three
 * quarters of each. */
#define SAMPLE_SIZE (1 << 16)
#define MIN_SAMPLE_WIDTH 64
#define MAX_SAMPLE_BANDS 256
#define MIN_SAMPLE_LINES 4
#define MAX_SAMPLE_LINES 32
/* A scene's first lines are often a border, so the next samples come soon, and then more rarely. */
#define FIRST_INTERVAL 16
#define INTERVAL_GROWTH 8
#define SAMPLES_BETWEEN_CHOICES (1 << 24)

struct CcsdsTuner {
    const CcsdsFramedCoder *functions;
    void *trial_coder;
    bool picks_mode;
    bool picks_sum;
    HscShape shape;
    HscShape sample_shape;
    HscWordPlane sample; /* `lines` counts those collected */
    uint32_t sample_lines;
    HscBuffer output;
    uint64_t scores[2]; /* sizes by local sum, with older samples counting less */
    bool has_chosen;
    uint64_t lines_to_skip;
    uint64_t interval;
};

CcsdsTuner *ccsds_tuner_new(const HscShape *shape, const CcsdsFramedCoder *functions,
                            bool picks_mode, bool picks_sum)
{
    CcsdsTuner *tuner = calloc(1, sizeof *tuner);
    if (!tuner)
        return NULL;
    uint32_t bands = HSC_MIN(shape->bands, MAX_SAMPLE_BANDS);
    uint32_t width = HSC_MAX(SAMPLE_SIZE / MAX_SAMPLE_LINES / bands, MIN_SAMPLE_WIDTH);
    width = HSC_MIN(width, shape->width);
    *tuner = (CcsdsTuner){
        .functions = functions,
        .picks_mode = picks_mode,
        .picks_sum = picks_sum,
        .shape = *shape,
        .sample_shape = {width, bands, shape->is_signed, shape->format_version},
        .sample_lines = hsc_clip(SAMPLE_SIZE / (width * bands), MIN_SAMPLE_LINES, MAX_SAMPLE_LINES),
        .interval = FIRST_INTERVAL,
    };
    uint16_t *words = calloc((size_t)width * bands * tuner->sample_lines, sizeof *words);
    tuner->sample = hsc_packed_plane(&tuner->sample_shape, words, 0);
    tuner->trial_coder = functions->open(&tuner->sample_shape);
    if (!words || !tuner->trial_coder) {
        ccsds_tuner_free(tuner);
        return NULL;
    }
    return tuner;
}

void ccsds_tuner_free(CcsdsTuner *tuner)
{
    if (!tuner)
        return;
    if (tuner->trial_coder)
        tuner->functions->close(tuner->trial_coder);
    free(tuner->sample.words);
    hsc_buffer_free(&tuner->output);
    free(tuner);
}

/* Where item `index` of `taken` lies among `total`. */
static uint32_t spread(uint32_t index, uint32_t taken, uint32_t total)
{
    return index + (total - taken) / 4 * (index < taken / 2 ? 1 : 3);
}

static void collect(CcsdsTuner *tuner, const HscWordPlane *plane, uint32_t line)
{
    const HscShape *small = &tuner->sample_shape;
    uint32_t half = small->width / 2;
    for (uint32_t band = 0; band < small->bands; band++) {
        const uint16_t *from =
            hsc_plane_row(plane, line, spread(band, small->bands, tuner->shape.bands));
        uint16_t *to = hsc_plane_row(&tuner->sample, tuner->sample.lines, band);
        memcpy(to, from + spread(0, small->width, tuner->shape.width), half * sizeof *to);
        memcpy(to + half, from + spread(half, small->width, tuner->shape.width),
               (small->width - half) * sizeof *to);
    }
    tuner->sample.lines++;
}

static uint64_t score(CcsdsTuner *tuner, CcsdsLocalSum sum, CcsdsSettings settings)
{
    settings.predictor.mode = CCSDS_REDUCED;
    settings.predictor.local_sum = sum;
    settings.coder = CCSDS_SAMPLE_ADAPTIVE;
    settings.max_error = 0;
    tuner->output.size = 0;
    tuner->functions->reset(tuner->trial_coder);
    if (tuner->functions->encode(tuner->trial_coder, &settings, &tuner->sample, NULL,
                                 &tuner->output) != HSC_OK)
        tuner->output.failed = true;
    return tuner->scores[sum] = tuner->scores[sum] / 2 + tuner->output.size;
}

/* Full mode can learn to act as either local sum, so it is never far from the best; but a sample is
 * too short for it to learn that. So the sums are compared in reduced mode, and full mode with
 * neighbour sums is the choice unless column sums win clearly. */
static void choose_mode_and_sum(CcsdsTuner *tuner, CcsdsSettings *settings)
{
    uint64_t neighbor = score(tuner, CCSDS_WIDE_NEIGHBOR, *settings);
    uint64_t column = score(tuner, CCSDS_WIDE_COLUMN, *settings);
    CcsdsPredictorParameters *p = &settings->predictor;
    bool must_be_reduced = !tuner->picks_mode && p->mode == CCSDS_REDUCED;
    bool column_wins = 100 * column < (must_be_reduced ? 100 : 95) * neighbor;
    if (tuner->picks_sum)
        p->local_sum = column_wins ? CCSDS_WIDE_COLUMN : CCSDS_WIDE_NEIGHBOR;
    if (tuner->picks_mode)
        p->mode = column_wins && p->local_sum == CCSDS_WIDE_COLUMN ? CCSDS_REDUCED : CCSDS_FULL;
}

static uint32_t total_difference(const HscShape *shape, const uint16_t *a, const uint16_t *b)
{
    uint16_t flip = hsc_order_flip(shape);
    uint32_t total = 0;
    for (size_t x = 0; x + 1 < shape->width; x++)
        total += abs((a[x] ^ flip) - (b[x] ^ flip));
    return total;
}

/* A weight moves by a local difference times 2^-rho. So rho follows the size of those differences:
 * too large and faint data teaches nothing, too small and the weights never settle. */
static void choose_exponents(const CcsdsTuner *tuner, CcsdsPredictorParameters *p)
{
    const HscShape *shape = &tuner->sample_shape;
    uint64_t total = 0;
    for (uint32_t band = 0; band < shape->bands; band++) {
        const uint16_t *row = hsc_plane_row(&tuner->sample, tuner->sample.lines - 1, band);
        uint32_t to_west = total_difference(shape, row, row + 1);
        uint32_t to_north = total_difference(shape, row, row - tuner->sample.line_stride);
        total += HSC_MIN(to_west, to_north);
    }
    int digits = (int)hsc_bit_length(total / tuner->sample.line_stride);
    p->final_exponent = (int)hsc_clip(digits - 3, 1, 6);
    p->initial_exponent = HSC_MAX(p->final_exponent - 7, -4);
}

static void choose(CcsdsTuner *tuner, CcsdsSettings *settings)
{
    choose_exponents(tuner, &settings->predictor);
    if (tuner->picks_mode || tuner->picks_sum)
        choose_mode_and_sum(tuner, settings);
    tuner->has_chosen = true;
}

static void plan_next_sample(CcsdsTuner *tuner)
{
    uint64_t longest =
        SAMPLES_BETWEEN_CHOICES / ((uint64_t)tuner->shape.width * tuner->shape.bands);
    tuner->lines_to_skip = tuner->interval;
    tuner->interval = HSC_MAX(tuner->interval, HSC_MIN(tuner->interval * INTERVAL_GROWTH, longest));
    tuner->sample.lines = 0;
}

bool ccsds_tuner_needs_analysis(const CcsdsTuner *tuner, uint32_t lines)
{
    return tuner->lines_to_skip < lines;
}

HscStatus ccsds_tuner_analyse(CcsdsTuner *tuner, const HscWordPlane *plane, CcsdsSettings *settings)
{
    for (uint32_t line = 0; line < plane->lines; line++) {
        if (tuner->lines_to_skip > 0) {
            tuner->lines_to_skip--;
            continue;
        }
        collect(tuner, plane, line);
        if (tuner->sample.lines == tuner->sample_lines) {
            choose(tuner, settings);
            plan_next_sample(tuner);
        }
    }
    /* The sums differ from the second line on, and a live line cannot wait for a whole sample. */
    if (!tuner->has_chosen && tuner->sample.lines >= 2)
        choose(tuner, settings);
    return tuner->output.failed ? HSC_ERROR_MEMORY : HSC_OK;
}
