/* How sixteen vector lanes share an image, so that they can decode it at once.
 *
 * A lane is one band of one strip of columns; each strip is a CCSDS 123 image of its own. A band
 * needs the band before it at the same pixel, so each lane runs one pixel behind its neighbour:
 * at step s of a line it codes x = s - delay. */
#pragma once

#include "ccsds123/formulas.h"
#include "interface/codec.h"

#define CCSDS_LANES 16
#define CCSDS_MIN_STRIP_WIDTH 48

/* Fixed inside .hsc, so that 32-bit lanes hold every value. */
#define CCSDS_FRAMED_DEPTH 16
#define CCSDS_FRAMED_REGISTER_SIZE 32
#define CCSDS_FRAMED_WEIGHT_RESOLUTION 13

/* What may differ from packet to packet. */
typedef struct {
    CcsdsPredictorParameters predictor;
    CcsdsCoderType coder; /* the encoder's wish, or CCSDS_ANY_CODER */
    uint32_t max_error;
} CcsdsSettings;

#define CCSDS_ANY_CODER CCSDS_CODER_COUNT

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

HSC_FORMULA unsigned ccsds_used_lanes(const HscShape *shape, uint32_t strips, uint32_t group)
{
    return HSC_MIN(shape->bands * strips - group * CCSDS_LANES, CCSDS_LANES);
}
