/* The bytes of CCSDS 123 inside .hsc. The lanes of a group share one segment. Each takes a 16-bit
 * word from it whenever it runs out of bits, so the words lie in the order in which a decoder wants
 * them. */
#pragma once

#include "ccsds123/skew.h"

/* Fixed, so that a word holds every field. */
#define CCSDS_FRAMED_UNARY_LIMIT 16
#define CCSDS_FRAMED_COUNTER_SIZE 5
#define CCSDS_FRAMED_INITIAL_COUNT_EXPONENT 1
#define CCSDS_FRAMED_ACCUMULATOR_CONSTANT 5

#define CCSDS_FRAMED_BIT_COUNT_BITS 4

HSC_FORMULA CcsdsCoderParameters ccsds_framed_golomb(void)
{
    return (CcsdsCoderParameters){CCSDS_FRAMED_UNARY_LIMIT, CCSDS_FRAMED_INITIAL_COUNT_EXPONENT,
                                  CCSDS_FRAMED_COUNTER_SIZE};
}

/* A Golomb word takes at least a bit, so where most mapped indices are zero the hybrid coder is
 * smaller. Elsewhere it would only be slower. */
HSC_FORMULA bool ccsds_is_sparse(uint64_t nonzero, uint64_t samples)
{
    return 16 * nonzero < 7 * samples;
}

HSC_FORMULA CcsdsStatistics ccsds_framed_initial_statistics(void)
{
    return ccsds_initial_statistics(ccsds_framed_golomb(), CCSDS_FRAMED_DEPTH,
                                    CCSDS_FRAMED_ACCUMULATOR_CONSTANT);
}

/* The start of a segment. An encoder works backwards, so each lane's odd bits end up here. */
typedef struct {
    CcsdsCoderType coder;              /* the rest is the sample-adaptive coder's */
    int32_t first_mapped[CCSDS_LANES]; /* of t = 0, in an image's first packet */
    int32_t bits[CCSDS_LANES];
    int32_t bit_count[CCSDS_LANES]; /* below 16 */
} CcsdsSegmentHead;

/* A segment starts with this number. The sample-adaptive coder counts words, the others bytes. */
HSC_FORMULA uint32_t ccsds_segment_tag(CcsdsCoderType coder, size_t bytes)
{
    return (uint32_t)(coder == CCSDS_SAMPLE_ADAPTIVE ? bytes / 2 : bytes) << 2 | coder;
}

void ccsds_segment_write(const CcsdsSegmentHead *head, unsigned lanes, bool starts_image,
                         HscBytes words, HscBuffer *out);
/* Returns the words, or another coder's bytes. */
HscCursor ccsds_segment_read(CcsdsSegmentHead *head, unsigned lanes, bool starts_image,
                             HscCursor *in);
