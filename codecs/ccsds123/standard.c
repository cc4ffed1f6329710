#include "ccsds123/standard.h"

#include <stdlib.h>

#include "ccsds123/predictor.h"

static unsigned first_weight(const CcsdsImage *image)
{
    return image->predictor.mode == CCSDS_FULL ? 0 : CCSDS_DIRECTIONS;
}

static unsigned weight_count(const CcsdsImage *image, uint32_t band)
{
    return CCSDS_DIRECTIONS + HSC_MIN(band, image->predictor.prediction_bands) -
           first_weight(image);
}

/* 5.3.2. A value that fills its field's range is stored as 0, which truncation does. */
static void write_image_metadata(const CcsdsImage *image, HscBitWriter *out)
{
    hsc_put_bits(out, image->user_data, 8);
    hsc_put_bits(out, image->width, 16);
    hsc_put_bits(out, image->lines, 16);
    hsc_put_bits(out, image->bands, 16);
    hsc_put_bits(out, image->predictor.is_signed, 1);
    hsc_put_bits(out, 0, 2);
    hsc_put_bits(out, image->predictor.depth, 4);
    hsc_put_bits(out, image->interleaving_depth == 0, 1);
    hsc_put_bits(out, image->interleaving_depth, 16);
    hsc_put_bits(out, 0, 2);
    hsc_put_bits(out, image->word_bytes, 3);
    hsc_put_bits(out, 0, 11); /* sample-adaptive, lossless, no tables */
}

/* 5.3.3 */
static void write_predictor_metadata(const CcsdsImage *image, HscBitWriter *out)
{
    const CcsdsPredictorParameters *p = &image->predictor;
    hsc_put_bits(out, 0, 2);
    hsc_put_bits(out, p->prediction_bands, 4);
    hsc_put_bits(out, p->mode == CCSDS_REDUCED, 1);
    hsc_put_bits(out, 0, 1);
    hsc_put_bits(out, p->local_sum == CCSDS_WIDE_COLUMN ? 2 : 0, 2);
    hsc_put_bits(out, p->register_size, 6);
    hsc_put_bits(out, p->weight_resolution - 4, 4);
    hsc_put_bits(out, p->interval_exponent - 4, 4);
    hsc_put_bits(out, p->initial_exponent + 6, 4);
    hsc_put_bits(out, p->final_exponent + 6, 4);
    hsc_put_bits(out, image->weight_table ? 3 : 0, 3);
    hsc_put_bits(out, image->weight_table ? image->weight_table_resolution : 0, 5);
    for (uint32_t band = 0; image->weight_table && band < image->bands; band++) {
        for (unsigned i = 0; i < weight_count(image, band); i++)
            hsc_put_bits(out, image->weight_table[band][i], image->weight_table_resolution);
    }
    hsc_align_bits(out);
}

/* 5.3.4.2 */
static void write_coder_metadata(const CcsdsImage *image, HscBitWriter *out)
{
    hsc_put_bits(out, image->coder.unary_limit, 5);
    hsc_put_bits(out, image->coder.counter_size - 4, 3);
    hsc_put_bits(out, image->coder.initial_count_exponent, 3);
    hsc_put_bits(out, image->accumulator_table ? 15 : image->accumulator_constant, 4);
    hsc_put_bits(out, image->accumulator_table != NULL, 1);
    for (uint32_t band = 0; image->accumulator_table && band < image->bands; band++)
        hsc_put_bits(out, image->accumulator_table[band], 4);
    hsc_align_bits(out);
}

static bool predict(const CcsdsImage *image, const int64_t *samples, uint32_t *mapped)
{
    CcsdsPredictor predictor;
    bool has_memory = ccsds_predictor_init(&predictor, image->width, image->bands);
    if (has_memory) {
        unsigned resolution = image->predictor.weight_resolution;
        ccsds_predictor_reset(&predictor, resolution);
        for (uint32_t band = 0; image->weight_table && band < image->bands; band++) {
            for (unsigned i = 0; i < weight_count(image, band); i++)
                predictor.weights[band][first_weight(image) + i] = ccsds_custom_weight(
                    resolution, image->weight_table_resolution, image->weight_table[band][i]);
        }
        size_t line_size = (size_t)image->width * image->bands;
        for (size_t at = 0; at < line_size * image->lines; at += line_size)
            ccsds_predictor_encode(&predictor, &image->predictor, 0, samples + at, mapped + at);
    }
    ccsds_predictor_clear(&predictor);
    return has_memory;
}

typedef struct {
    const CcsdsImage *image;
    const uint32_t *mapped;
    CcsdsStatistics *statistics;
    HscBitWriter *out;
} Body;

static void write_sample(const Body *body, size_t line, size_t band, size_t x)
{
    const CcsdsImage *image = body->image;
    unsigned depth = image->predictor.depth;
    uint32_t mapped = body->mapped[(line * image->bands + band) * image->width + x];
    if (line == 0 && x == 0) {
        body->statistics[band] =
            ccsds_initial_statistics(image->coder, depth,
                                     image->accumulator_table ? image->accumulator_table[band]
                                                              : image->accumulator_constant);
        hsc_put_bits(body->out, mapped, depth);
        return;
    }
    CcsdsStatistics *statistics = &body->statistics[band];
    CcsdsCodeWord word =
        ccsds_code_word(image->coder, depth, mapped, ccsds_code_parameter(statistics, depth));
    hsc_put_bits(body->out, word.prefix, word.prefix_length);
    hsc_put_bits(body->out, word.suffix, word.suffix_length);
    ccsds_update_statistics(image->coder, statistics, mapped);
}

/* 5.4.2 */
static void write_body(const Body *body)
{
    const CcsdsImage *image = body->image;
    uint32_t depth = image->interleaving_depth;
    for (uint32_t band = 0; depth == 0 && band < image->bands; band++) {
        for (size_t t = 0; t < (size_t)image->lines * image->width; t++)
            write_sample(body, t / image->width, band, t % image->width);
    }
    for (uint32_t line = 0; depth > 0 && line < image->lines; line++) {
        for (uint32_t first = 0; first < image->bands; first += depth) {
            for (uint32_t x = 0; x < image->width; x++) {
                for (uint32_t band = first; band < HSC_MIN(first + depth, image->bands); band++)
                    write_sample(body, line, band, x);
            }
        }
    }
}

HscStatus ccsds_write_standard(const CcsdsImage *image, const int64_t *samples, HscBuffer *out)
{
    uint32_t *mapped = calloc((size_t)image->width * image->lines * image->bands, sizeof *mapped);
    CcsdsStatistics *statistics = calloc(image->bands, sizeof *statistics);
    bool has_memory = mapped && statistics && predict(image, samples, mapped);
    if (has_memory) {
        size_t start = out->size;
        HscBitWriter writer = {.buffer = out};
        write_image_metadata(image, &writer);
        write_predictor_metadata(image, &writer);
        write_coder_metadata(image, &writer);
        write_body(&(Body){image, mapped, statistics, &writer});
        hsc_align_bits(&writer);
        hsc_put_fixed(out, 0,
                      (image->word_bytes - (out->size - start) % image->word_bytes) %
                          image->word_bytes);
    }
    free(mapped);
    free(statistics);
    return has_memory && !out->failed ? HSC_OK : HSC_ERROR_MEMORY;
}
