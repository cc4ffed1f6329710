/* ccsds123/formulas.h for what is fixed inside .hsc, in the 32 bits that a GPU computes in. Samples
 * are centred: they count from the middle of their range. */
#pragma once

#include <cstdlib>

#include "batch.cuh"

extern "C" {
#include "ccsds123/framed/segment.h"
}

namespace hsc::ccsds
{

constexpr int32_t sample_min = INT16_MIN;
constexpr int32_t sample_max = INT16_MAX;
constexpr int32_t weight_unit = 1 << CCSDS_FRAMED_WEIGHT_RESOLUTION;

inline __device__ int32_t clip(int32_t value, int32_t low, int32_t high)
{
    return HSC_MIN(HSC_MAX(value, low), high);
}

/* XOR with this centres a word. */
inline __device__ uint16_t centring(const HscShape &shape)
{
    return hsc_order_flip(&shape) ^ 0x8000;
}

/* At the edges the standard's sums and differences are those of the inside, with the nearest
 * neighbour in the place of one that is missing. */
struct Neighbours {
    int32_t north, west, north_west, north_east;

    /* 4.4 */
    __device__ int32_t local_sum(bool sums_column, bool is_first) const
    {
        return sums_column ? 4 * north
                           : north + north_west + north_east + (is_first ? north_east : west);
    }
};

/* 4.7: the double-resolution predicted sample. */
inline __device__ int32_t predict_sample(uint32_t dot_product, int32_t local_sum)
{
    auto wrapped =
        static_cast<int32_t>(dot_product + static_cast<uint32_t>(local_sum) * weight_unit);
    return (clip(wrapped, (4 * sample_min - 2) * weight_unit, 4 * sample_max * weight_unit) +
            2 * weight_unit) >>
           (CCSDS_FRAMED_WEIGHT_RESOLUTION + 1);
}

/* 4.10, along one line. Differences are first multiplied by 2^lead, so that all shifts go right. */
struct Adaptation {
    static constexpr int lead = 3;
    int32_t past_first_line;
    int32_t interval;
    int32_t first_shift;
    int32_t last_shift;

    __device__ Adaptation(const CcsdsPredictorParameters &p, uint32_t image_line, uint32_t width)
        : past_first_line(
              static_cast<int32_t>(HSC_MIN((int64_t{image_line} - 1) * width, 1 << 20))),
          interval(static_cast<int32_t>(p.interval_exponent)),
          first_shift(shift_of(p.initial_exponent)), last_shift(shift_of(p.final_exponent))
    {
    }

    static __device__ int32_t shift_of(int exponent)
    {
        return exponent + CCSDS_FRAMED_DEPTH - CCSDS_FRAMED_WEIGHT_RESOLUTION + lead;
    }

    template <unsigned count>
    __device__ void update(int32_t (&weights)[count], const int32_t (&differences)[count],
                           uint32_t x, int32_t sample, int32_t double_predicted) const
    {
        int32_t steps = (past_first_line + static_cast<int32_t>(x)) >> interval;
        int32_t shift = clip(first_shift + steps, first_shift, last_shift);
        int32_t factor = 2 * sample < double_predicted ? -(1 << lead) : 1 << lead;
        HSC_UNROLL
        for (unsigned i = 0; i < count; i++)
            weights[i] =
                clip(weights[i] + ((differences[i] * factor + (1 << shift)) >> (shift + 1)),
                     -4 * weight_unit, 4 * weight_unit - 1);
    }
};

/* 4.8 and 4.11 */
template <bool loses> struct Quantizer {
    int32_t max_error;

    __device__ int32_t bins(int32_t distance) const
    {
        return loses ? static_cast<int32_t>(static_cast<uint32_t>(distance + max_error) /
                                            static_cast<uint32_t>(2 * max_error + 1))
                     : distance;
    }

    static __device__ int32_t distance_to_end(int32_t predicted)
    {
        return sample_max - (predicted ^ predicted >> 31);
    }

    __device__ int32_t room(int32_t predicted) const
    {
        return bins(distance_to_end(predicted));
    }

    /* Seldom so, and this takes no division. */
    __device__ bool exceeds_room(int32_t predicted, int32_t magnitude) const
    {
        return loses ? magnitude * (2 * max_error + 1) > distance_to_end(predicted) + max_error
                     : magnitude > distance_to_end(predicted);
    }

    /* A forged index may be so large that this wraps. */
    __device__ int32_t bin_centre(int32_t predicted, int32_t index) const
    {
        uint32_t step = loses ? 2 * max_error + 1 : 1;
        return clip(static_cast<int32_t>(predicted + index * step), sample_min, sample_max);
    }

    /* `sample` becomes what a decoder gives. */
    __device__ uint32_t map(int32_t &sample, int32_t double_predicted) const
    {
        int32_t predicted = double_predicted >> 1;
        int32_t residual = sample - predicted;
        int32_t magnitude = bins(abs(residual));
        int32_t index = residual < 0 ? -magnitude : magnitude;
        if (loses)
            sample = bin_centre(predicted, index);
        int32_t favoured = double_predicted & 1 ? -index : index;
        if (exceeds_room(predicted, magnitude))
            return magnitude + room(predicted);
        return 2 * magnitude + (favoured >> 31);
    }

    __device__ int32_t unmap(int32_t mapped, int32_t double_predicted) const
    {
        int32_t predicted = double_predicted >> 1;
        int32_t near = room(predicted);
        int32_t magnitude = mapped > 2 * near ? mapped - near : (mapped + 1) >> 1;
        bool is_negative =
            mapped > 2 * near ? predicted >= 0 : ((mapped ^ double_predicted) & 1) != 0;
        return bin_centre(predicted, is_negative ? -magnitude : magnitude);
    }
};

/* 5.4.3.2 */
struct Statistics {
    uint32_t accumulator;
    uint32_t counter;

    static __device__ Statistics initial()
    {
        CcsdsStatistics wide = ccsds_framed_initial_statistics();
        return {static_cast<uint32_t>(wide.accumulator), static_cast<uint32_t>(wide.counter)};
    }

    __device__ void update(uint32_t mapped)
    {
        uint32_t halves = ++counter >> CCSDS_FRAMED_COUNTER_SIZE;
        accumulator = (accumulator + mapped + halves) >> halves;
        counter >>= halves;
    }

    __device__ uint32_t code_parameter() const
    {
        uint32_t total = HSC_MAX(accumulator + (49 * counter >> 7), counter);
        uint32_t k = __clz(static_cast<int>(counter)) - __clz(static_cast<int>(total));
        return HSC_MIN(k - (counter << k > total ? 1 : 0), CCSDS_FRAMED_DEPTH - 2U);
    }
};

inline __device__ uint32_t code_length(uint32_t mapped, uint32_t k)
{
    return mapped >> k >= CCSDS_FRAMED_UNARY_LIMIT ? CCSDS_FRAMED_UNARY_LIMIT + CCSDS_FRAMED_DEPTH
                                                   : (mapped >> k) + 1 + k;
}

} // namespace hsc::ccsds
