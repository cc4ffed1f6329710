#include "ccsds123/predictor.h"

#include <stdlib.h>
#include <string.h>

#include "ccsds123/sample.h"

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

HSC_INLINE void code_row(CcsdsPredictor *predictor, const CcsdsPredictorParameters *p,
                         const CcsdsPlainLine *line, uint32_t band, bool decodes)
{
    const size_t width = predictor->width;
    const size_t start = band * width;
    const bool has_north = predictor->line > 0;
    const int64_t past_first_line = ((int64_t)predictor->line - 1) * (int64_t)width;
    const CcsdsBand own = line->bands[band * line->band_step];
    int64_t *row = predictor->above + start;
    int64_t *central = predictor->central + start;
    CcsdsWalker w = {.weight_count = CCSDS_DIRECTIONS + HSC_MIN(band, p->prediction_bands)};
    memcpy(w.weights, predictor->weights[band], sizeof w.weights);

    for (size_t x = 0; x < width; x++) {
        CcsdsSample sample = {line->samples[start + x], line->mapped[start + x]};
        if (!has_north && x == 0) { /* t = 0 is exact, and teaches the weights nothing */
            int64_t predicted =
                w.weight_count > CCSDS_DIRECTIONS ? *(row - width) : ccsds_sample_mid(p);
            ccsds_code_residual(p, &sample, 2 * predicted, 0, decodes);
            w.n.west = sample.value;
        } else {
            if (has_north)
                ccsds_look_around(p, &w, row[x], row[x + 1], x == 0, x == width - 1);
            else
                ccsds_look_west(p, &w, band > 0 ? (row - width)[x - 1] : ccsds_sample_mid(p));
            for (unsigned i = CCSDS_DIRECTIONS; i < w.weight_count; i++)
                w.differences[i] = (central - (i - CCSDS_DIRECTIONS + 1) * width)[x];
            central[x] =
                ccsds_code_sample(p, &own, &w, past_first_line + (int64_t)x, &sample, decodes);
        }
        row[x] = w.n.west;
        line->samples[start + x] = sample.value;
        line->mapped[start + x] = sample.mapped;
    }
    memcpy(predictor->weights[band], w.weights, sizeof w.weights);
}

void ccsds_predictor_code(CcsdsPredictor *predictor, const CcsdsPredictorParameters *parameters,
                          const CcsdsPlainLine *line)
{
    const CcsdsPredictorParameters p = *parameters; /* a copy that no store can alias */
    for (uint32_t band = 0; band < predictor->bands; band++) {
        if (line->decodes)
            code_row(predictor, &p, line, band, true);
        else
            code_row(predictor, &p, line, band, false);
    }
    predictor->line++;
}
