#include "ccsds123/predictor.h"

#include <stdlib.h>

bool ccsds_predictor_init(CcsdsPredictor *predictor, uint32_t width, uint32_t bands)
{
    size_t samples = (size_t)width * bands;
    *predictor = (CcsdsPredictor){
        .width = width,
        .bands = bands,
        .weights = calloc(bands, sizeof *predictor->weights),
        .above = calloc(samples + 1, sizeof(int64_t)), /* the last sample's north-east is read */
        .central = calloc(samples, sizeof(int64_t)),
    };
    return predictor->weights && predictor->above && predictor->central;
}

void ccsds_predictor_clear(CcsdsPredictor *predictor)
{
    free(predictor->weights);
    free(predictor->above);
    free(predictor->central);
    *predictor = (CcsdsPredictor){0};
}

void ccsds_predictor_reset(CcsdsPredictor *predictor, unsigned weight_resolution)
{
    predictor->line = 0;
    for (uint32_t band = 0; band < predictor->bands; band++) {
        for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
            predictor->weights[band][i] = ccsds_default_weight(weight_resolution, i);
    }
}

/* One line's input and output. `samples` is NULL when decoding. */
typedef struct {
    const int64_t *samples;
    uint32_t *mapped;
} Line;

/* Codes the sample at `index` from its prediction, and returns it as a decoder sees it. */
HSC_INLINE int64_t code_sample(const CcsdsPredictorParameters *p, Line line, size_t index,
                               int64_t double_predicted, int64_t max_error)
{
    int64_t predicted = double_predicted >> 1;
    int64_t quantized = 0;
    if (line.samples) {
        quantized = ccsds_quantize(line.samples[index] - predicted, max_error);
        line.mapped[index] = ccsds_map(p, quantized, double_predicted, max_error);
    } else {
        quantized = ccsds_unmap(p, line.mapped[index], double_predicted, max_error);
    }
    return ccsds_bin_center(p, predicted, quantized, max_error);
}

HSC_INLINE void code_row(CcsdsPredictor *predictor, const CcsdsPredictorParameters *p,
                         uint32_t max_error, uint32_t band, Line line)
{
    const size_t width = predictor->width;
    const size_t start = band * width;
    const bool has_north = predictor->line > 0;
    const unsigned first_weight = p->mode == CCSDS_FULL ? 0 : CCSDS_DIRECTIONS;
    const unsigned weight_count = CCSDS_DIRECTIONS + HSC_MIN(band, p->prediction_bands);
    int32_t *weights = predictor->weights[band];
    int64_t *row = predictor->above + start;
    CcsdsNeighbors n = {0};

    if (!has_north) { /* t = 0 is exact, and teaches the weights nothing */
        int64_t predicted = weight_count > CCSDS_DIRECTIONS ? *(row - width) : ccsds_sample_mid(p);
        n.west = row[0] = code_sample(p, line, start, 2 * predicted, 0);
    }
    for (size_t x = has_north ? 0 : 1; x < width; x++) {
        int64_t differences[CCSDS_MAX_WEIGHTS];
        int64_t sum = 4 * n.west;
        differences[0] = differences[1] = differences[2] = 0;
        if (has_north) {
            n.north_west = n.north;
            n.north = row[x];
            n.north_east = row[x + 1];
            sum = ccsds_local_sum(p->local_sum, n, x == 0, x == width - 1);
            differences[0] = 4 * n.north - sum;
            differences[1] = 4 * (x > 0 ? n.west : n.north) - sum;
            differences[2] = 4 * (x > 0 ? n.north_west : n.north) - sum;
        }
        for (unsigned i = CCSDS_DIRECTIONS; i < weight_count; i++)
            differences[i] = predictor->central[start + x - (i - CCSDS_DIRECTIONS + 1) * width];

        int64_t dot_product = 0;
        for (unsigned i = first_weight; i < weight_count; i++)
            dot_product += weights[i] * differences[i];
        int64_t double_predicted = ccsds_predict(p, dot_product, sum);
        int64_t sample = code_sample(p, line, start + x, double_predicted, max_error);

        int exponent =
            ccsds_scaling_exponent(p, ((int64_t)predictor->line - 1) * (int64_t)width + (int64_t)x);
        for (unsigned i = first_weight; i < weight_count; i++)
            weights[i] = ccsds_update_weight(p, weights[i], differences[i],
                                             2 * sample - double_predicted, exponent);
        predictor->central[start + x] = 4 * sample - sum;
        n.west = row[x] = sample;
    }
}

void ccsds_predictor_encode(CcsdsPredictor *predictor, const CcsdsPredictorParameters *parameters,
                            uint32_t max_error, const int64_t *samples, uint32_t *mapped)
{
    const CcsdsPredictorParameters p = *parameters; /* a copy that no store can alias */
    for (uint32_t band = 0; band < predictor->bands; band++)
        code_row(predictor, &p, max_error, band, (Line){samples, mapped});
    predictor->line++;
}

void ccsds_predictor_decode(CcsdsPredictor *predictor, const CcsdsPredictorParameters *parameters,
                            uint32_t max_error, const uint32_t *mapped)
{
    const CcsdsPredictorParameters p = *parameters;
    for (uint32_t band = 0; band < predictor->bands; band++)
        code_row(predictor, &p, max_error, band, (Line){NULL, (uint32_t *)mapped});
    predictor->line++;
}
