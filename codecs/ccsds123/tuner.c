#include "ccsds123/tuner.h"

#include <stdlib.h>
#include <string.h>

/* The sample is a few lines of two runs of columns and of bands, at a quarter and at three
 * quarters of each. It is small against the samples between two choices. */
#define SAMPLE_SIZE (1 << 16)
#define LEAST_SAMPLE_WIDTH 64
#define MOST_SAMPLE_BANDS 256
#define LEAST_SAMPLE_LINES 4
#define MOST_SAMPLE_LINES 32
#define SAMPLES_BETWEEN_CHOICES (1 << 25)

struct CcsdsTuner {
    const CcsdsLaneCoder *lanes;
    void *trial_coder;
    bool picks_mode;
    bool picks_sum;
    HscShape shape;
    HscShape sample_shape;
    HscPlane sample; /* `lines` counts those collected */
    uint32_t sample_lines;
    HscBuffer output;
    bool has_chosen;
    uint64_t lines_to_skip;
    uint64_t retry_interval;
};

CcsdsTuner *ccsds_tuner_new(const HscShape *shape, const CcsdsLaneCoder *lanes, bool picks_mode,
                            bool picks_sum)
{
    CcsdsTuner *tuner = calloc(1, sizeof *tuner);
    if (!tuner)
        return NULL;
    uint32_t bands = HSC_MIN(shape->bands, MOST_SAMPLE_BANDS);
    uint32_t width = HSC_MAX(SAMPLE_SIZE / MOST_SAMPLE_LINES / bands, LEAST_SAMPLE_WIDTH);
    width = HSC_MIN(width, shape->width);
    *tuner = (CcsdsTuner){
        .lanes = lanes,
        .picks_mode = picks_mode,
        .picks_sum = picks_sum,
        .shape = *shape,
        .sample_shape = {width, bands, shape->is_signed},
        .sample_lines = hsc_clip(SAMPLE_SIZE / (width * bands), LEAST_SAMPLE_LINES, MOST_SAMPLE_LINES),
        .retry_interval = MOST_SAMPLE_LINES,
    };
    uint16_t *words = calloc((size_t)width * bands * tuner->sample_lines, sizeof *words);
    tuner->sample = hsc_packed_plane(&tuner->sample_shape, words, 0);
    tuner->trial_coder = lanes->open(&tuner->sample_shape);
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
        tuner->lanes->close(tuner->trial_coder);
    free(tuner->sample.words);
    hsc_buffer_free(&tuner->output);
    free(tuner);
}

/* Where item `index` of `taken` lies among `total`. */
static uint32_t spread(uint32_t index, uint32_t taken, uint32_t total)
{
    return index + (total - taken) / 4 * (index < taken / 2 ? 1 : 3);
}

static void collect(CcsdsTuner *tuner, const HscPlane *plane, uint32_t line)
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

/* Returns the size of the sample under the best choice. */
static size_t choose(CcsdsTuner *tuner, CcsdsSettings *settings)
{
    /* Reduced mode is faster, so it comes first and wins a tie. */
    static const CcsdsMode modes[] = {CCSDS_REDUCED, CCSDS_FULL};
    static const CcsdsLocalSum sums[] = {CCSDS_WIDE_NEIGHBOR, CCSDS_WIDE_COLUMN};
    CcsdsSettings trial = *settings;
    trial.max_error = 0;
    size_t best = SIZE_MAX;
    for (size_t mode = 0; mode < (tuner->picks_mode ? HSC_COUNT(modes) : 1); mode++) {
        for (size_t sum = 0; sum < (tuner->picks_sum ? HSC_COUNT(sums) : 1); sum++) {
            trial.predictor.mode = tuner->picks_mode ? modes[mode] : trial.predictor.mode;
            trial.predictor.local_sum = tuner->picks_sum ? sums[sum] : trial.predictor.local_sum;
            tuner->output.size = 0;
            tuner->lanes->reset(tuner->trial_coder);
            if (tuner->lanes->encode(tuner->trial_coder, &trial, &tuner->sample, NULL,
                                     &tuner->output) != HSC_OK)
                tuner->output.failed = true;
            if (tuner->output.size < best) {
                best = tuner->output.size;
                settings->predictor = trial.predictor;
            }
        }
    }
    tuner->has_chosen = true;
    return best;
}

static void plan_next_sample(CcsdsTuner *tuner, size_t bytes)
{
    const HscPlane *sample = &tuner->sample;
    uint64_t interval = SAMPLES_BETWEEN_CHOICES / ((uint64_t)tuner->shape.width * tuner->shape.bands);
    /* Under two bits a sample, the lines may have been a blank border, which tells nothing. */
    bool was_blank = 8 * bytes < 2 * sample->lines * sample->line_stride;
    if (was_blank && tuner->retry_interval < interval) {
        interval = tuner->retry_interval;
        tuner->retry_interval *= 2;
    }
    tuner->lines_to_skip = interval;
    tuner->sample.lines = 0;
}

HscStatus ccsds_tuner_observe(CcsdsTuner *tuner, const HscPlane *plane, CcsdsSettings *settings)
{
    for (uint32_t line = 0; line < plane->lines; line++) {
        if (tuner->lines_to_skip > 0) {
            tuner->lines_to_skip--;
            continue;
        }
        collect(tuner, plane, line);
        if (tuner->sample.lines == tuner->sample_lines)
            plan_next_sample(tuner, choose(tuner, settings));
    }
    /* The choices differ from the second line on, and a live line cannot wait for more. */
    if (!tuner->has_chosen && tuner->sample.lines >= 2)
        choose(tuner, settings);
    return tuner->output.failed ? HSC_ERROR_MEMORY : HSC_OK;
}
