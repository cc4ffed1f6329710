/* What the vector predictor and the vector Golomb coder share: a group of sixteen lanes.
 *
 * Their arrays are skewed: entry [s][lane] belongs to that lane's pixel x = s - delay. Samples
 * are signed there, which changes no mapped index and makes s_mid zero. */
#pragma once

#include "ccsds123/lanes.h"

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

/* One line of one group, for the predictor. */
typedef struct {
    uint64_t line;
    const CcsdsSampleStep *samples; /* NULL to decode */
    CcsdsSampleStep *restored;      /* not written by a lossless encoder */
    CcsdsStep *mapped;
    CcsdsStep *central; /* with CCSDS_LANES readable steps before the first */
    /* Of the group before, with CCSDS_LANES readable steps after the last. */
    const CcsdsStep *earlier_central;
} CcsdsGroupLine;

/* The lines of one packet and one group, for the Golomb coder. */
typedef struct {
    CcsdsGroup *group;
    CcsdsStep *mapped;
    CcsdsSegmentHead head;
    HscCursor words;
} CcsdsSegment;

typedef struct {
    uint32_t lines;
    uint32_t steps; /* of a line */
    bool starts_image;
} CcsdsSegmentShape;

#define ccsds_vector_predict HSC_FOR_ISA(ccsds_vector_predict)
#define ccsds_vector_write_words HSC_FOR_ISA(ccsds_vector_write_words)
#define ccsds_vector_read_words HSC_FOR_ISA(ccsds_vector_read_words)

void ccsds_vector_predict(CcsdsGroup *group, const CcsdsSettings *settings,
                          const CcsdsGroupLine *line);

/* Spoils `mapped`. The words end at `end`; there must be room for two a lane and step, and for one
 * step more. */
void ccsds_vector_write_words(CcsdsSegment *segment, const CcsdsSegmentShape *shape, uint8_t *end);
/* Reads one segment, or two at once: one alone waits on its own results most of the time. */
bool ccsds_vector_read_words(CcsdsSegment *segments, unsigned count,
                             const CcsdsSegmentShape *shape);
