/* What the kernels of CCSDS 123 share. codecs/ccsds123/framed/coder_plain.c says what they compute.
 */
#pragma once

#include "ccsds123_formulas.cuh"
#include "chain.cuh"

extern "C" {
#include "ccsds123/framed/codec.h"
#include "ccsds123/framed/serial_segment.h"
}

namespace hsc::ccsds
{

/* A block predicts this many bands at once, each one pixel behind the last. More take passes. */
constexpr unsigned pass_lanes = 352;
constexpr unsigned history = CCSDS_MAX_PREDICTION_BANDS + 1;

static_assert(sizeof(CcsdsSettings) <= sizeof(Item::settings));

/* An encoder's entry in Batch::codes is a mapped index, with its code parameter plus one above it,
 * or 0 at t = 0. The first entry of a segment also has the segment's coder. */
constexpr unsigned parameter_shift = 16;
constexpr unsigned coder_shift = 24;

inline __device__ const CcsdsSettings &settings_of(const Item &item)
{
    return *reinterpret_cast<const CcsdsSettings *>(item.settings);
}

/* One segment of one item, for the coders that take one thread. */
struct Serial {
    const Place &place;
    uint32_t first_lane;

    static __device__ CcsdsMappedRow find_row(const void *context, unsigned own, uint32_t line)
    {
        const auto *serial = static_cast<const Serial *>(context);
        const Tile &tile = serial->place.tile;
        uint32_t lane = serial->first_lane + own;
        return {serial->place.batch.codes + serial->place.line(line) + lane, tile.lanes,
                tile.strip_width(lane / tile.shape.bands),
                tile.delay(lane % tile.shape.bands) % tile.rows, tile.rows};
    }

    __device__ uint32_t &first_entry() const
    {
        return place.batch.codes[place.line(0) + place.tile.at_lane(first_lane, 0)];
    }

    __device__ CcsdsSerialSegment segment(CcsdsCoderType coder, bool starts_image) const
    {
        return {coder,
                static_cast<const CcsdsHybridCodes *>(place.batch.constants),
                this,
                HSC_MIN(place.tile.lanes - first_lane, CCSDS_LANES),
                place.packet.lines,
                starts_image};
    }

    /* Returns the size. */
    __device__ uint32_t write(CcsdsCoderType coder, bool starts_image, uint8_t *to,
                              bool only_counts) const
    {
        CcsdsSerialSegment own = segment(coder, starts_image);
        HscPacker out = {to, 0, 0, only_counts};
        ccsds_write_serial(&own, find_row, &out);
        return out.at - to;
    }
};

/* What one plane of one tile carries from packet to packet. Arrays have the lanes innermost. */
struct State {
    Statistics *statistics;
    int32_t *weights;
    uint16_t *above;
    int32_t *handed_on; /* [pass % 2][line][x][history]: a pass's last central differences */

    explicit __device__ State(const Chain &chain)
        : statistics(reinterpret_cast<Statistics *>(&chain.counts() + 1)),
          weights(reinterpret_cast<int32_t *>(statistics + chain.tile().lanes)),
          above(reinterpret_cast<uint16_t *>(weights +
                                             size_t{CCSDS_MAX_WEIGHTS} * chain.tile().lanes)),
          handed_on(reinterpret_cast<int32_t *>(chain.state() + fixed_bytes(chain.tile())))
    {
    }

    static __host__ __device__ size_t fixed_bytes(const Tile &tile)
    {
        size_t per_lane =
            sizeof(Statistics) + CCSDS_MAX_WEIGHTS * sizeof(int32_t) + tile.rows * sizeof(uint16_t);
        return (1 + hsc_divide_up(tile.lanes * per_lane, sizeof(ChainCounts))) *
               sizeof(ChainCounts);
    }
};

/* What a lane of a packet would take with the sample-adaptive coder. */
struct Tally {
    uint32_t bits;
    uint32_t nonzero;

    /* Returns the entry. */
    __device__ uint32_t add(uint32_t mapped, const Statistics &statistics)
    {
        uint32_t k = statistics.code_parameter();
        bits += code_length(mapped, k);
        nonzero += HSC_MIN(mapped, 1U);
        return (k + 1) << parameter_shift | mapped;
    }
};

struct SegmentChoice {
    CcsdsCoderType coder;
    uint32_t size; /* if it is the sample-adaptive one */
};

/* For whole warps, of which each half has the lanes of a segment. Its size follows from their
 * numbers of bits, long before it is written. */
inline __device__ SegmentChoice choose_coder(const Place &place, uint32_t lane, Tally tally,
                                             bool starts_image)
{
    const Tile &tile = place.tile;
    bool is_used = lane < tile.lanes;
    uint32_t samples = is_used ? tile.strip_width(lane / tile.shape.bands) * place.packet.lines : 0;
    uint32_t own_head =
        (starts_image ? CCSDS_FRAMED_DEPTH : 0) + CCSDS_FRAMED_BIT_COUNT_BITS + tally.bits % 16;
    uint32_t bytes = 2 * sum_lanes(whole_warp, tally.bits / 16, CCSDS_LANES);
    uint32_t head_bits = sum_lanes(whole_warp, is_used ? own_head : 0, CCSDS_LANES);
    uint32_t nonzero = sum_lanes(whole_warp, tally.nonzero, CCSDS_LANES);
    samples = sum_lanes(whole_warp, samples, CCSDS_LANES);
    CcsdsCoderType coder = settings_of(place.item()).coder;
    if (coder == CCSDS_ANY_CODER)
        coder = ccsds_is_sparse(nonzero, samples) ? CCSDS_HYBRID : CCSDS_SAMPLE_ADAPTIVE;
    return {coder, varint_size(ccsds_segment_tag(coder, bytes)) + (head_bits + 7) / 8 + bytes};
}

/* The other coders have a dry run. */
inline __device__ uint32_t size_serial(const Serial &serial, CcsdsCoderType coder,
                                       bool starts_image)
{
    uint32_t bytes = serial.write(coder, starts_image, serial.place.batch.bytes, true);
    return varint_size(ccsds_segment_tag(coder, bytes)) + bytes;
}

/* ccsds123_forecast.cu: gives the items to forecast their entries and their segments' sizes. */
cudaError_t forecast(const Batch &batch, cudaStream_t stream);
/* ccsds123_predict.cu: the rest of each chain, either way. */
cudaError_t launch_predictor(const Batch &batch, cudaStream_t stream);
/* ccsds123_segments.cu: between entries and bytes. */
cudaError_t launch_writer(const Batch &batch, cudaStream_t stream);
cudaError_t launch_reader(const Batch &batch, cudaStream_t stream);

} // namespace hsc::ccsds
