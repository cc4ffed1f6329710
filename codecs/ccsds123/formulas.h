/* The arithmetic of CCSDS 123.0-B-2, one formula a function. Section numbers are the standard's.
 *
 * Right shifts of negative numbers round down, as on every compiler that builds this. */
#pragma once

#include "base/common.h"

#define CCSDS_MAX_PREDICTION_BANDS 15
#define CCSDS_DIRECTIONS 3
#define CCSDS_MAX_WEIGHTS (CCSDS_DIRECTIONS + CCSDS_MAX_PREDICTION_BANDS)

typedef enum {
    CCSDS_FULL,
    CCSDS_REDUCED,
} CcsdsMode;

typedef enum {
    CCSDS_WIDE_NEIGHBOR,
    CCSDS_WIDE_COLUMN,
    CCSDS_NARROW_NEIGHBOR,
    CCSDS_NARROW_COLUMN,
} CcsdsLocalSum;

/* Numbered as in the standard's header. */
typedef enum {
    CCSDS_SAMPLE_ADAPTIVE,
    CCSDS_HYBRID,
    CCSDS_BLOCK_ADAPTIVE,
    CCSDS_CODER_COUNT,
} CcsdsCoderType;

typedef struct {
    unsigned depth; /* D */
    bool is_signed;
    unsigned prediction_bands; /* P */
    CcsdsMode mode;
    CcsdsLocalSum local_sum;
    unsigned register_size;             /* R */
    unsigned weight_resolution;         /* Omega */
    unsigned interval_exponent;         /* log2 of t_inc */
    int initial_exponent;               /* nu_min */
    int final_exponent;                 /* nu_max */
    unsigned representative_resolution; /* Theta */
} CcsdsPredictorParameters;

#define CCSDS_NO_LIMIT (-1)

/* What may differ from band to band. */
typedef struct {
    int32_t absolute_limit; /* 0 for lossless coding */
    int32_t relative_limit;
    uint8_t damping;                            /* phi */
    uint8_t offset;                             /* psi */
    int8_t exponent_offsets[CCSDS_MAX_WEIGHTS]; /* zeta, for each weight */
} CcsdsBand;

typedef struct {
    unsigned unary_limit;            /* U_max */
    unsigned initial_count_exponent; /* gamma_0 */
    unsigned counter_size;           /* gamma* */
} CcsdsCoderParameters;

HSC_FORMULA int64_t ccsds_power(unsigned exponent)
{
    return INT64_C(1) << exponent;
}

/* 3.3.2: s_min, s_mid and s_max. */
HSC_FORMULA int64_t ccsds_sample_mid(const CcsdsPredictorParameters *p)
{
    return p->is_signed ? 0 : ccsds_power(p->depth - 1);
}

HSC_FORMULA int64_t ccsds_sample_min(const CcsdsPredictorParameters *p)
{
    return ccsds_sample_mid(p) - ccsds_power(p->depth - 1);
}

HSC_FORMULA int64_t ccsds_sample_max(const CcsdsPredictorParameters *p)
{
    return ccsds_sample_mid(p) + ccsds_power(p->depth - 1) - 1;
}

typedef struct {
    int64_t north, west, north_west, north_east;
} CcsdsNeighbors;

HSC_FORMULA bool ccsds_sums_column(CcsdsLocalSum type)
{
    return type == CCSDS_WIDE_COLUMN || type == CCSDS_NARROW_COLUMN;
}

HSC_FORMULA bool ccsds_is_narrow(CcsdsLocalSum type)
{
    return type >= CCSDS_NARROW_NEIGHBOR;
}

/* 4.4, for y > 0. In the first line the sum is four times the west neighbour, which narrow sums
 * take from the band before. */
HSC_FORMULA int64_t ccsds_local_sum(CcsdsLocalSum type, CcsdsNeighbors n, bool is_first,
                                    bool is_last)
{
    if (ccsds_sums_column(type))
        return 4 * n.north;
    if (is_first)
        return 2 * (n.north + n.north_east);
    if (type == CCSDS_NARROW_NEIGHBOR)
        return n.north_west + 2 * n.north + (is_last ? n.north_west : n.north_east);
    return n.west + n.north_west + n.north + (is_last ? n.north : n.north_east);
}

/* 4.6.3.2. The directional weights come first, also in reduced mode, which leaves them unused. */
HSC_FORMULA int32_t ccsds_default_weight(unsigned weight_resolution, unsigned index)
{
    if (index < CCSDS_DIRECTIONS)
        return 0;
    return (int32_t)((7 * ccsds_power(weight_resolution - 3)) >> 3 * (index - CCSDS_DIRECTIONS));
}

/* 4.6.3.3 */
HSC_FORMULA int32_t ccsds_custom_weight(unsigned weight_resolution, unsigned table_resolution,
                                        int32_t entry)
{
    unsigned shift = weight_resolution + 3 - table_resolution;
    return (int32_t)(entry * ccsds_power(shift) + (shift > 0 ? ccsds_power(shift - 1) - 1 : 0));
}

/* 4.7.2: the high-resolution predicted sample, for t > 0. */
HSC_FORMULA int64_t ccsds_predict(const CcsdsPredictorParameters *p, int64_t dot_product,
                                  int64_t local_sum)
{
    int64_t unit = ccsds_power(p->weight_resolution);
    int64_t mid = ccsds_sample_mid(p);
    unsigned unused = 64 - p->register_size;
    int64_t wrapped =
        (int64_t)((uint64_t)(dot_product + (local_sum - 4 * mid) * unit) << unused) >> unused;
    return hsc_clip(wrapped + (4 * mid + 2) * unit, 4 * ccsds_sample_min(p) * unit,
                    (4 * ccsds_sample_max(p) + 2) * unit);
}

/* 4.7.3 */
HSC_FORMULA int64_t ccsds_double_resolution(const CcsdsPredictorParameters *p,
                                            int64_t high_resolution)
{
    return high_resolution >> (p->weight_resolution + 1);
}

/* 4.8.2 */
HSC_FORMULA int64_t ccsds_max_error(const CcsdsPredictorParameters *p, const CcsdsBand *band,
                                    int64_t predicted)
{
    if (band->relative_limit == CCSDS_NO_LIMIT)
        return band->absolute_limit;
    int64_t relative = band->relative_limit * (predicted < 0 ? -predicted : predicted) >> p->depth;
    return band->absolute_limit == CCSDS_NO_LIMIT ? relative
                                                  : HSC_MIN(band->absolute_limit, relative);
}

/* 4.8.1 */
HSC_FORMULA int64_t ccsds_quantize(int64_t residual, int64_t max_error)
{
    if (max_error == 0)
        return residual;
    return (residual + (residual < 0 ? -max_error : max_error)) / (2 * max_error + 1);
}

/* 4.9: the clipped centre of the quantizer's bin. */
HSC_FORMULA int64_t ccsds_bin_center(const CcsdsPredictorParameters *p, int64_t predicted,
                                     int64_t index, int64_t max_error)
{
    return hsc_clip(predicted + index * (2 * max_error + 1), ccsds_sample_min(p),
                    ccsds_sample_max(p));
}

/* 4.9: what later samples are predicted from. `signed_error` is the maximum error times the sign
 * of the quantizer index. */
HSC_FORMULA int64_t ccsds_representative(const CcsdsPredictorParameters *p, const CcsdsBand *band,
                                         int64_t bin_center, int64_t signed_error,
                                         int64_t high_resolution)
{
    unsigned omega = p->weight_resolution;
    unsigned theta = p->representative_resolution;
    if (theta == 0)
        return bin_center;
    int64_t moved =
        bin_center * ccsds_power(omega) - signed_error * band->offset * ccsds_power(omega - theta);
    int64_t blend = 4 * (ccsds_power(theta) - band->damping) * moved +
                    band->damping * (high_resolution - ccsds_power(omega + 1));
    return ((blend >> (omega + theta + 1)) + 1) >> 1;
}

/* 4.10.2: rho, from t - N_x. */
HSC_FORMULA int ccsds_scaling_exponent(const CcsdsPredictorParameters *p, int64_t past_first_line)
{
    int64_t exponent = p->initial_exponent + (past_first_line >> p->interval_exponent);
    return (int)hsc_clip(exponent, p->initial_exponent, p->final_exponent) + (int)p->depth -
           (int)p->weight_resolution;
}

/* 4.10.3 */
HSC_FORMULA int32_t ccsds_update_weight(const CcsdsPredictorParameters *p, int32_t weight,
                                        int64_t difference, int64_t error, int exponent)
{
    int64_t step = error < 0 ? -difference : difference;
    step = exponent < 0 ? step * ccsds_power(-exponent) : step >> exponent;
    int64_t limit = ccsds_power(p->weight_resolution + 2);
    return (int32_t)hsc_clip(weight + ((step + 1) >> 1), -limit, limit - 1);
}

/* 4.11: theta, the number of bins between the prediction and the nearer end of the range. */
HSC_FORMULA int64_t ccsds_room(const CcsdsPredictorParameters *p, int64_t predicted,
                               int64_t max_error)
{
    return ccsds_quantize(HSC_MIN(predicted - ccsds_sample_min(p), ccsds_sample_max(p) - predicted),
                          max_error);
}

/* 4.11: the mapped quantizer index. */
HSC_FORMULA uint32_t ccsds_map(const CcsdsPredictorParameters *p, int64_t index,
                               int64_t double_predicted, int64_t max_error)
{
    int64_t room = ccsds_room(p, double_predicted >> 1, max_error);
    int64_t magnitude = index < 0 ? -index : index;
    if (magnitude > room)
        return (uint32_t)(magnitude + room);
    bool is_favored = (double_predicted & 1 ? -index : index) >= 0;
    return (uint32_t)(2 * magnitude - !is_favored);
}

HSC_FORMULA int64_t ccsds_unmap(const CcsdsPredictorParameters *p, int64_t mapped,
                                int64_t double_predicted, int64_t max_error)
{
    int64_t room = ccsds_room(p, double_predicted >> 1, max_error);
    if (mapped > 2 * room)
        return double_predicted >> 1 < ccsds_sample_mid(p) ? mapped - room : room - mapped;
    int64_t index = mapped & 1 ? -(mapped + 1) / 2 : mapped / 2;
    return double_predicted & 1 ? -index : index;
}

/* 5.4.3.2.3: the sample-adaptive coder's statistics of one band. */
typedef struct {
    int64_t accumulator;
    int64_t counter;
} CcsdsStatistics;

HSC_FORMULA CcsdsStatistics ccsds_initial_statistics(CcsdsCoderParameters c, unsigned depth,
                                                     unsigned constant)
{
    unsigned exponent = constant + depth <= 30 ? constant : 2 * constant + depth - 30;
    int64_t counter = ccsds_power(c.initial_count_exponent);
    return (CcsdsStatistics){((3 * ccsds_power(exponent + 6) - 49) * counter) >> 7, counter};
}

HSC_FORMULA void ccsds_update_statistics(CcsdsCoderParameters c, CcsdsStatistics *s,
                                         uint32_t mapped)
{
    s->accumulator += mapped;
    if (++s->counter == ccsds_power(c.counter_size)) {
        s->accumulator = (s->accumulator + 1) >> 1;
        s->counter >>= 1;
    }
}

/* The largest k with `unit << k` at most `total`, which is at least `unit`. */
HSC_HOT_FORMULA unsigned ccsds_log2_ratio(uint64_t total, uint64_t unit)
{
    unsigned k = hsc_bit_length(total | 1) - hsc_bit_length(unit | 1);
    return k - (unit << k > total);
}

/* 5.4.3.2.4: k, the number of low bits that are sent as they are. */
HSC_FORMULA unsigned ccsds_code_parameter(const CcsdsStatistics *s, unsigned depth)
{
    int64_t total = s->accumulator + ((49 * s->counter) >> 7);
    unsigned k = ccsds_log2_ratio(HSC_MAX(total, s->counter), s->counter);
    return HSC_MIN(k, depth - 2);
}

/* 5.4.3.2.2: a length-limited Golomb word, as two fields of up to 32 bits. */
typedef struct {
    uint32_t prefix;
    unsigned prefix_length;
    uint32_t suffix;
    unsigned suffix_length;
} CcsdsCodeWord;

HSC_FORMULA CcsdsCodeWord ccsds_code_word(CcsdsCoderParameters c, unsigned depth, uint32_t mapped,
                                          unsigned k)
{
    if (mapped >> k >= c.unary_limit)
        return (CcsdsCodeWord){0, c.unary_limit, mapped, depth};
    return (CcsdsCodeWord){1, (mapped >> k) + 1, mapped & ((UINT32_C(1) << k) - 1), k};
}
