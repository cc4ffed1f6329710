/* The predictor of a bare image, a line at a time: in plain C, on vectors, or on a GPU. */
#pragma once

#include "ccsds123/skew.h"

/* Outlives the predictor. */
typedef struct {
    uint32_t width;
    uint32_t bands;
    bool decodes;
    bool updates_limits;
    CcsdsPredictorParameters parameters;
    CcsdsBand *by_band;
    int32_t (*weights)[CCSDS_MAX_WEIGHTS]; /* the first ones */
} CcsdsImage;

/* Mapped indices lie as the vector predictor has them: [group][step][lane]. */
HSC_FORMULA size_t ccsds_group_size(uint32_t width)
{
    return ((size_t)width + CCSDS_LANES - 1) * CCSDS_LANES;
}

HSC_FORMULA size_t ccsds_mapped_at(uint32_t width, uint32_t band, size_t x)
{
    return band / CCSDS_LANES * ccsds_group_size(width) + (x + band % CCSDS_LANES) * CCSDS_LANES +
           band % CCSDS_LANES;
}

HSC_FORMULA size_t ccsds_mapped_size(uint32_t width, uint32_t bands)
{
    return hsc_divide_up(bands, CCSDS_LANES) * ccsds_group_size(width);
}

/* Samples are words of 16 bits, or of 32 if their depth is greater. */
HSC_FORMULA int64_t ccsds_load_sample(const CcsdsPredictorParameters *p, const void *samples,
                                      size_t index)
{
    if (p->depth <= 16)
        return p->is_signed ? ((const int16_t *)samples)[index]
                            : ((const uint16_t *)samples)[index];
    return p->is_signed ? (int64_t)((const int32_t *)samples)[index]
                        : (int64_t)((const uint32_t *)samples)[index];
}

HSC_FORMULA void ccsds_store_sample(const CcsdsPredictorParameters *p, void *samples, size_t index,
                                    int64_t value)
{
    if (p->depth <= 16)
        ((uint16_t *)samples)[index] = (uint16_t)value;
    else
        ((uint32_t *)samples)[index] = (uint32_t)value;
}

typedef struct {
    void *samples;      /* a row for each band. An encoder only reads them */
    size_t band_stride; /* in samples */
    uint32_t *mapped;
    bool has_new_limits; /* in the image's by_band */
} CcsdsLine;

typedef struct CcsdsLinePredictor CcsdsLinePredictor;

struct CcsdsLinePredictor {
    HscStatus (*code)(CcsdsLinePredictor *predictor, const CcsdsLine *line, HscError *error);
    void (*close)(CcsdsLinePredictor *predictor);
};

/* It returns NULL and sets `error` on failure. */
typedef struct {
    CcsdsLinePredictor *(*open)(const CcsdsImage *image, HscError *error);
} CcsdsLineOpener;

HSC_DECLARE_FOR_EACH_ISA(CcsdsLineOpener, ccsds_line_opener);
