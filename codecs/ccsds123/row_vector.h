/* How one vector's lanes go along a line of a group, for the two vector predictors. */
#pragma once

#include "ccsds123/group.h"
#include "simd/vector.h"

typedef struct {
    Vec width;
    Vec delay;
    Vec past_first_line; /* t - N_x at x = 0 */
    Vec uses_band[CCSDS_MAX_PREDICTION_BANDS];
    /* By step: the central differences of the bands just before lane 0. */
    const int32_t *incoming[CCSDS_MAX_PREDICTION_BANDS];
    const int16_t *samples;
    const int16_t *above;
    int16_t *restored;
    int32_t *mapped;
    int32_t *central;
} CcsdsVectorRow;

static inline void ccsds_describe_row(CcsdsVectorRow *row, const CcsdsGroup *group,
                                      unsigned first_lane, const CcsdsPredictorParameters *p,
                                      unsigned spectral_count, const CcsdsGroupLine *line)
{
    /* No schedule of exponents is longer, and the product below stays in range. */
    const int32_t far = 1 << 15;
    row->width = vec_load(group->width + first_lane);
    row->delay = vec_load(group->delay + first_lane);
    row->past_first_line = line->line == 0 ? -row->width
                                           : vec_min(row->width, vec_all(far)) *
                                                 (int32_t)HSC_MIN(line->line - 1, (uint64_t)far);
    Vec bands = vec_min(vec_load(group->band + first_lane), vec_all((int32_t)p->prediction_bands));
    for (unsigned i = 0; i < spectral_count; i++) {
        row->uses_band[i] = ((int32_t)i - bands) >> 31;
        /* The lane `back` places to the left reached the pixel `back` steps earlier. */
        ptrdiff_t back = i + 1;
        ptrdiff_t lane = (ptrdiff_t)first_lane - back;
        row->incoming[i] = lane >= 0
                               ? &line->central[-back][lane]
                               : &line->earlier_central[CCSDS_LANES - back][CCSDS_LANES + lane];
    }
    row->samples = line->samples ? line->samples[0] + first_lane : NULL;
    row->above = group->above[0] + first_lane;
    row->restored = line->restored[0] + first_lane;
    row->mapped = line->mapped[0] + first_lane;
    row->central = line->central[0] + first_lane;
}

/* rho */
HSC_INLINE Vec ccsds_vector_exponent(const CcsdsVectorRow *row, const CcsdsPredictorParameters *p,
                                     Vec x)
{
    Vec exponent = p->initial_exponent + ((row->past_first_line + x) >> (int)p->interval_exponent);
    return vec_clip(exponent, p->initial_exponent, p->final_exponent) +
           ((int)p->depth - (int)p->weight_resolution);
}

/* Moves the spectral differences on by a step: a lane's neighbour was at the same pixel then. */
HSC_INLINE void ccsds_pass_on(Vec *spectral, unsigned count, Vec central, const CcsdsVectorRow *row,
                              size_t at)
{
    HSC_UNROLL_BY(3)
    for (unsigned i = count - 1; i > 0; i--)
        spectral[i] = vec_shift_in(spectral[i - 1], row->incoming[i] + at) & row->uses_band[i];
    spectral[0] = vec_shift_in(central, row->incoming[0] + at) & row->uses_band[0];
}

/* Steps from `first` to before `end`. Between the inner two no lane is at an edge; there are none
 * unless the exponent is steady along the line. */
typedef struct {
    int32_t first, inner_first, inner_end, end;
    bool is_steady;
} CcsdsSpan;

static inline CcsdsSpan ccsds_find_span(const CcsdsGroup *group, unsigned first_lane,
                                        const CcsdsVectorRow *row,
                                        const CcsdsPredictorParameters *p)
{
    Mask changes = vec_less(ccsds_vector_exponent(row, p, vec_all(0)),
                            ccsds_vector_exponent(row, p, row->width));
    bool has_north = !mask_any(vec_less(row->past_first_line, vec_all(0)));
    CcsdsSpan span = {INT32_MAX, 0, INT32_MAX, 0, has_north && !mask_any(changes)};
    for (unsigned lane = first_lane; lane < HSC_MIN(first_lane + VEC_LANES, group->used); lane++) {
        int32_t delay = group->delay[lane];
        int32_t end = delay + group->width[lane];
        span =
            (CcsdsSpan){HSC_MIN(span.first, delay), HSC_MAX(span.inner_first, delay + 1),
                        HSC_MIN(span.inner_end, end - 1), HSC_MAX(span.end, end), span.is_steady};
    }
    if (!span.is_steady || span.inner_first >= span.inner_end)
        span.inner_first = span.inner_end = span.end;
    return span;
}

/* clang-format off */
#define CCSDS_SIXTEEN_VARIANTS(DO) \
    DO(0) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12) DO(13) DO(14) DO(15)
/* clang-format on */
