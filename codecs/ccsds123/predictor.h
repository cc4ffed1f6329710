/* The CCSDS 123 predictor in plain C, a line of all bands at a time. It defines what the vector
 * predictor must compute. */
#pragma once

#include "ccsds123/formulas.h"

typedef struct {
    uint32_t width;
    uint32_t bands;
    uint64_t line;
    int32_t (*weights)[CCSDS_MAX_WEIGHTS]; /* by band: the directional ones, then the spectral */
    int64_t *above;                        /* [band][x]: the last line's sample representatives */
    int64_t *central;                      /* [band][x]: this line's central differences */
} CcsdsPredictor;

bool ccsds_predictor_init(CcsdsPredictor *predictor, uint32_t width, uint32_t bands);
void ccsds_predictor_clear(CcsdsPredictor *predictor);
/* Starts an image, with the default weights. */
void ccsds_predictor_reset(CcsdsPredictor *predictor, unsigned weight_resolution);

/* One line of all bands. Arrays are [band][x]. */
typedef struct {
    bool decodes;
    int64_t *samples; /* come back as a decoder gives them */
    uint32_t *mapped;
    const CcsdsBand *bands;
    size_t band_step; /* 0 if one entry serves all bands, else 1 */
} CcsdsPlainLine;

void ccsds_predictor_code(CcsdsPredictor *predictor, const CcsdsPredictorParameters *parameters,
                          const CcsdsPlainLine *line);
