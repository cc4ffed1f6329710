/* How CCSDS 123 is laid out inside .hsc, so that sixteen lanes can decode it at once.
 *
 * A lane is one band of one strip of columns; each strip is a CCSDS 123 image of its own. A band
 * needs the band before it at the same pixel, so each lane runs one pixel behind its neighbour:
 * at step s of a line it codes x = s - delay.
 *
 * The lanes of a group share one segment of bytes. Each takes a 16-bit word from it whenever it
 * runs out of bits, so the words lie in the order in which a decoder wants them. */
#pragma once

#include "ccsds123/formulas.h"
#include "interface/codec.h"

#define CCSDS_LANES 16
#define CCSDS_MIN_STRIP_WIDTH 48

/* Fixed inside .hsc, so that 32-bit lanes hold every value, and a word every field. */
#define CCSDS_FRAMED_DEPTH 16
#define CCSDS_FRAMED_REGISTER_SIZE 32
#define CCSDS_FRAMED_WEIGHT_RESOLUTION 13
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

/* What may differ from packet to packet. */
typedef struct {
    CcsdsPredictorParameters predictor;
    CcsdsCoderType coder; /* the encoder's wish, or CCSDS_ANY_CODER */
    uint32_t max_error;
} CcsdsSettings;

#define CCSDS_ANY_CODER CCSDS_CODER_COUNT

/* A Golomb word takes at least a bit, so where most mapped indices are zero the hybrid coder is
 * smaller. Elsewhere it would only be slower. */
HSC_FORMULA bool ccsds_is_sparse(uint64_t nonzero, uint64_t samples)
{
    return 16 * nonzero < 7 * samples;
}

typedef struct {
    uint32_t band;
    uint32_t strip;
    uint32_t first_column;
    uint32_t width; /* 0 for a lane that is not used */
    uint32_t delay;
} CcsdsLane;

/* With few bands, strips fill the lanes that would idle. */
HSC_FORMULA uint32_t ccsds_strip_count(const HscShape *shape)
{
    uint32_t strips =
        HSC_MIN(CCSDS_LANES / HSC_MAX(shape->bands, 1), shape->width / CCSDS_MIN_STRIP_WIDTH);
    return HSC_MAX(strips, 1);
}

HSC_FORMULA uint32_t ccsds_group_count(const HscShape *shape)
{
    return hsc_divide_up(shape->bands, CCSDS_LANES);
}

HSC_FORMULA uint32_t ccsds_steps_per_line(const HscShape *shape, uint32_t strips)
{
    return hsc_divide_up(shape->width, strips) + HSC_MIN(shape->bands, CCSDS_LANES) - 1;
}

/* `index` counts over all groups. */
HSC_FORMULA CcsdsLane ccsds_lane(const HscShape *shape, uint32_t strips, uint32_t index)
{
    uint32_t bands = HSC_MAX(shape->bands, 1);
    uint32_t strip = index / bands;
    uint32_t band = index % bands;
    if (strip >= strips)
        return (CcsdsLane){0, 0, 0, 0, 0};
    uint32_t first = shape->width * strip / strips;
    return (CcsdsLane){band, strip, first, shape->width * (strip + 1) / strips - first,
                       band % CCSDS_LANES};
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

HSC_FORMULA unsigned ccsds_used_lanes(const HscShape *shape, uint32_t strips, uint32_t group)
{
    return HSC_MIN(shape->bands * strips - group * CCSDS_LANES, CCSDS_LANES);
}

/* Codes one tile. There is one of these in plain C, and one for each instruction set. */
typedef struct {
    void *(*open)(const HscShape *shape);
    void (*reset)(void *state);
    HscStatus (*encode)(void *state, const CcsdsSettings *settings, const HscWordPlane *plane,
                        const HscWordPlane *restored, HscBuffer *out);
    HscStatus (*decode)(void *state, const CcsdsSettings *settings, HscCursor *in,
                        const HscWordPlane *plane);
    void (*close)(void *state);
} CcsdsFramedCoder;

HSC_DECLARE_FOR_EACH_ISA(CcsdsFramedCoder, ccsds_framed_coder);
