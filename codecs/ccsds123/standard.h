/* Writes a bare CCSDS 123.0-B-1 stream with the sample-adaptive coder, from the same predictor and
 * the same code words that .hsc uses. It is how those are checked against other coders' streams. */
#pragma once

#include "ccsds123/formulas.h"
#include "core/bytes.h"

typedef struct {
    uint8_t user_data;
    uint32_t width;
    uint32_t lines;
    uint32_t bands;
    uint32_t interleaving_depth; /* M; 0 for band-sequential order */
    unsigned word_bytes;         /* B */
    CcsdsPredictorParameters predictor;
    CcsdsCoderParameters coder;
    unsigned weight_table_resolution;                 /* Q */
    const int32_t (*weight_table)[CCSDS_MAX_WEIGHTS]; /* by band; NULL for the default weights */
    unsigned accumulator_constant;                    /* K */
    const uint8_t *accumulator_table;                 /* by band; NULL to use K */
} CcsdsImage;

/* `samples` is [line][band][x]. The parameters must be legal. */
HscStatus ccsds_write_standard(const CcsdsImage *image, const int64_t *samples, HscBuffer *out);
