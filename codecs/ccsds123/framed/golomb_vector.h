/* The sample-adaptive coder with a band in each lane. coder_plain.c says what it computes. */
#pragma once

#include "ccsds123/framed/segment.h"
#include "ccsds123/group.h"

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

#define ccsds_vector_make_words HSC_FOR_ISA(ccsds_vector_make_words)
#define ccsds_vector_is_sparse HSC_FOR_ISA(ccsds_vector_is_sparse)
#define ccsds_vector_write_words HSC_FOR_ISA(ccsds_vector_write_words)
#define ccsds_vector_read_words HSC_FOR_ISA(ccsds_vector_read_words)

/* Turns a line's mapped indices into code words: each its value, with its length from bit 16 up.
 * Not for an image's first line. The depth is at most 16, and with the counter's size at most 23.
 */
void ccsds_vector_make_words(CcsdsStatistics *statistics, unsigned lanes, uint32_t width,
                             CcsdsStep *mapped, CcsdsCoderParameters parameters, unsigned depth);

bool ccsds_vector_is_sparse(const CcsdsSegment *segment, const CcsdsSegmentShape *shape);
/* Spoils `mapped`. The words end at `end`; there must be room for two a lane and step, and for one
 * step more. */
void ccsds_vector_write_words(CcsdsSegment *segment, const CcsdsSegmentShape *shape, uint8_t *end);
/* Reads one segment, or two at once: one alone waits on its own results most of the time. */
bool ccsds_vector_read_words(CcsdsSegment *segments, unsigned count,
                             const CcsdsSegmentShape *shape);
