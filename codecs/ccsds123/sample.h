/* One sample through the whole predictor, with any of the standard's parameters. The plain C path
 * and the kernel for bare streams are loops around this. */
#pragma once

#include "ccsds123/formulas.h"

/* A band as it goes along a line. */
typedef struct {
    CcsdsNeighbors n;
    int32_t weights[CCSDS_MAX_WEIGHTS]; /* the directional ones, then the spectral */
    int64_t differences[CCSDS_MAX_WEIGHTS];
    unsigned weight_count;
    int64_t sum;
} CcsdsWalker;

/* A kernel keeps arrays in registers only if every index is a constant. */
#ifdef __CUDA_ARCH__
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares `i` */
#define CCSDS_FOR_EACH_WEIGHT(i, w)                                                                \
    _Pragma("unroll") for (unsigned i = 0; (i) < CCSDS_MAX_WEIGHTS;                                \
                           (i)++) if ((i) < (w)->weight_count)
#else
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares `i` */
#define CCSDS_FOR_EACH_WEIGHT(i, w) for (unsigned i = 0; (i) < (w)->weight_count; (i)++)
#endif

/* One of the two is the input. `value` comes back as a decoder gives it. */
typedef struct {
    int64_t value;
    uint32_t mapped;
} CcsdsSample;

/* For y = 0 and x > 0. `earlier_west` is the band before's, or s_mid if there is none. */
HSC_HOT_FORMULA void ccsds_look_west(const CcsdsPredictorParameters *p, CcsdsWalker *w,
                                     int64_t earlier_west)
{
    w->sum = 4 * (ccsds_is_narrow(p->local_sum) ? earlier_west : w->n.west);
    w->differences[0] = w->differences[1] = w->differences[2] = 0;
}

/* For y > 0. In reduced mode the differences are zero, which adds nothing and teaches nothing. */
HSC_HOT_FORMULA void ccsds_look_around(const CcsdsPredictorParameters *p, CcsdsWalker *w,
                                       int64_t north, int64_t north_east, bool is_first,
                                       bool is_last)
{
    w->n.north_west = w->n.north;
    w->n.north = north;
    w->n.north_east = north_east;
    w->sum = ccsds_local_sum(p->local_sum, w->n, is_first, is_last);
    bool is_full = p->mode == CCSDS_FULL;
    w->differences[0] = is_full ? 4 * north - w->sum : 0;
    w->differences[1] = is_full ? 4 * (is_first ? north : w->n.west) - w->sum : 0;
    w->differences[2] = is_full ? 4 * (is_first ? north : w->n.north_west) - w->sum : 0;
}

/* Returns the quantizer index. */
HSC_HOT_FORMULA int64_t ccsds_code_residual(const CcsdsPredictorParameters *p, CcsdsSample *sample,
                                            int64_t double_predicted, int64_t max_error,
                                            bool decodes)
{
    int64_t predicted = double_predicted >> 1;
    int64_t index = decodes ? ccsds_unmap(p, sample->mapped, double_predicted, max_error)
                            : ccsds_quantize(sample->value - predicted, max_error);
    if (!decodes)
        sample->mapped = ccsds_map(p, index, double_predicted, max_error);
    sample->value = ccsds_bin_center(p, predicted, index, max_error);
    return index;
}

/* For t > 0, once all differences are set. The sample's representative becomes `n.west`, and its
 * central difference is returned. */
HSC_HOT_FORMULA int64_t ccsds_code_sample(const CcsdsPredictorParameters *p, const CcsdsBand *band,
                                          CcsdsWalker *w, int64_t past_first_line,
                                          CcsdsSample *sample, bool decodes)
{
    int64_t dot_product = 0;
    CCSDS_FOR_EACH_WEIGHT (i, w)
        dot_product += w->weights[i] * w->differences[i];
    int64_t high_resolution = ccsds_predict(p, dot_product, w->sum);
    int64_t double_predicted = ccsds_double_resolution(p, high_resolution);
    int64_t max_error = ccsds_max_error(p, band, double_predicted >> 1);
    int64_t index = ccsds_code_residual(p, sample, double_predicted, max_error, decodes);

    int exponent = ccsds_scaling_exponent(p, past_first_line);
    CCSDS_FOR_EACH_WEIGHT (i, w)
        w->weights[i] = ccsds_update_weight(p, w->weights[i], w->differences[i],
                                            2 * sample->value - double_predicted,
                                            exponent + band->exponent_offsets[i]);
    w->n.west = ccsds_representative(p, band, sample->value,
                                     ((index > 0) - (index < 0)) * max_error, high_resolution);
    return 4 * w->n.west - w->sum;
}
