/* Quantizing and mapping a step of samples, both ways, for the two vector predictors.
 *
 * Samples are signed, from -top - 1 to top, which changes no mapped index and makes s_mid zero. */
#pragma once

#include "simd/vector.h"

typedef struct {
    Vec samples;  /* as a decoder sees them */
    Vec is_below; /* -1 where they lie below the prediction */
    Vec index;    /* the quantizer's, if there is loss */
} CcsdsOutcome;

/* Without loss, a mapped index is the double-resolution error with its sign folded away, as long
 * as the range has room for that error on both sides. Beyond that, it is the sample's distance
 * from the end of the range that is nearer to the prediction. */
HSC_INLINE CcsdsOutcome ccsds_code_exactly(int32_t *mapped_step, Vec samples, Vec double_predicted,
                                           int32_t top, bool decodes)
{
    Vec side = double_predicted >> 31;
    Vec double_room = (2 * top + 1) - (double_predicted ^ side);
    if (decodes) {
        Vec mapped = vec_load(mapped_step);
        Vec is_below = ((mapped ^ double_predicted) << 31) >> 31;
        Mask is_far = vec_less(double_room, mapped);
        return (CcsdsOutcome){vec_select(is_far, (top - mapped) ^ side,
                                         (double_predicted + (mapped ^ is_below)) >> 1),
                              vec_select(is_far, ~side, is_below), vec_all(0)};
    }
    Vec error = samples + samples - double_predicted;
    Vec is_below = error >> 31;
    Vec near = error ^ is_below;
    vec_store(mapped_step, vec_select(vec_less(double_room, near), top - (samples ^ side), near));
    return (CcsdsOutcome){samples, is_below, vec_all(0)};
}

/* The same for a decoder, unless a lane is near an end of the range or its prediction lies beyond
 * one. That is rare, and a branch keeps the test out of the chain from one sample to the next.
 * The prediction is `scaled >> shift`, with its rounding added before: should that wrap, it lies
 * beyond an end either way. */
HSC_INLINE bool ccsds_decode_mid_range(Vec mapped, Vec scaled, int shift, int32_t top,
                                       CcsdsOutcome *outcome)
{
    Vec unclipped = scaled >> shift;
    Vec is_below = ((scaled << (31 - shift)) ^ (mapped << 31)) >> 31;
    *outcome = (CcsdsOutcome){(unclipped + (mapped ^ is_below)) >> 1, is_below, vec_all(0)};
    return __builtin_expect(!mask_any(vec_less(vec_all(2 * top + 1), vec_abs(unclipped) + mapped)),
                            true);
}

typedef struct {
    Vec max_error;
    Vec size;
    VecFloat reciprocal;
} CcsdsBins;

HSC_INLINE CcsdsBins ccsds_bins(Vec max_error)
{
    Vec size = max_error + max_error + 1;
    return (CcsdsBins){max_error, size, 1.0F / __builtin_convertvector(size, VecFloat)};
}

HSC_INLINE CcsdsOutcome ccsds_code_with_loss(int32_t *mapped_step, Vec samples,
                                             Vec double_predicted, int32_t top, CcsdsBins bins,
                                             bool decodes)
{
    Vec predicted = double_predicted >> 1;
    Vec side = predicted >> 31;
    Vec room = vec_divide(top - (predicted ^ side) + bins.max_error, bins.reciprocal);
    Vec index;
    if (decodes) {
        Vec mapped = vec_load(mapped_step);
        Vec near = vec_negate_if((mapped + 1) >> 1, ((mapped ^ double_predicted) << 31) >> 31);
        index = vec_select(vec_less(room + room, mapped), vec_negate_if(room - mapped, side), near);
    } else {
        Vec residual = samples - predicted;
        Vec magnitude = vec_divide(vec_abs(residual) + bins.max_error, bins.reciprocal);
        index = vec_negate_if(magnitude, residual >> 31);
        Vec is_unfavored = vec_negate_if(index, (double_predicted << 31) >> 31) >> 31;
        vec_store(mapped_step, magnitude + vec_min(magnitude + is_unfavored, room));
    }
    samples = vec_clip(predicted + index * bins.size, -top - 1, top);
    return (CcsdsOutcome){samples, (samples + samples - double_predicted) >> 31, index};
}
