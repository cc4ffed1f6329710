/* What the vector predictors and the vector Golomb coder share: a group of sixteen lanes.
 *
 * Their arrays are skewed: entry [s][lane] belongs to that lane's pixel x = s - delay. Samples
 * are signed there, which changes no mapped index and makes s_mid zero. */
#pragma once

#include "ccsds123/skew.h"

typedef int32_t CcsdsStep[CCSDS_LANES];
typedef int16_t CcsdsSampleStep[CCSDS_LANES];

typedef struct {
    CcsdsStep band;
    CcsdsStep first_column;
    CcsdsStep width;
    CcsdsStep delay;
    CcsdsStep weights[CCSDS_MAX_WEIGHTS];
    CcsdsStep accumulator;
    CcsdsStep counter;
    unsigned used;
    uint8_t lines_before_pairing[CCSDS_LANES]; /* a guess, which only affects speed */
    CcsdsSampleStep *above;                    /* the last line as restored, with one spare step */
} __attribute__((aligned(HSC_CACHE_LINE))) CcsdsGroup;

/* A group's CcsdsBand, by lane. A limit that is not in use is larger than any other. */
typedef struct {
    CcsdsStep absolute_limit;
    CcsdsStep relative_limit;
    CcsdsStep damping;
    CcsdsStep offset;
    CcsdsStep exponent_offsets[CCSDS_MAX_WEIGHTS];
    bool has_limits;
    bool has_relative_limit;
} CcsdsLaneBands;

/* One line of one group, for a predictor. */
typedef struct {
    uint64_t line;
    const CcsdsSampleStep *samples; /* NULL to decode */
    CcsdsSampleStep *restored;      /* not written by a lossless encoder */
    CcsdsSampleStep
        *representatives; /* of the general predictor, which only writes `restored` when decoding */
    CcsdsStep *mapped;
    CcsdsStep *central; /* with CCSDS_LANES readable steps before the first */
    /* Of the group before, with CCSDS_LANES readable steps after the last. */
    const CcsdsStep *earlier_central;
} CcsdsGroupLine;

#define ccsds_vector_predict HSC_FOR_ISA(ccsds_vector_predict)
#define ccsds_vector_predict_general HSC_FOR_ISA(ccsds_vector_predict_general)

void ccsds_vector_predict(CcsdsGroup *group, const CcsdsSettings *settings,
                          const CcsdsGroupLine *line);

/* Not for an image's first line. */
void ccsds_vector_predict_general(CcsdsGroup *group, const CcsdsPredictorParameters *p,
                                  const CcsdsLaneBands *bands, const CcsdsGroupLine *line);
