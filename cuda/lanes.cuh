/* What the kernels of lane models share. The models' source is the CPU's. */
#pragma once

#include "chain.cuh"

extern "C" {
#include "lanes/codec.h"
}

namespace hsc::lanes
{

static_assert(block_threads == LANE_GROUP * LANE_WARPS);

/* Of the serial kernel in a packet. */
struct Progress {
    uint32_t groups; /* that are done, of all lines */
    HscPlaneForm form;
};

/* A chain's state is this, the model's memory, and an encoder's room for forecasts and its notes.
 */
struct Head {
    ChainCounts counts;
    uint8_t settings[LANE_SETTINGS];
    Progress progress;
    RangeCoder coders[LANE_GROUP];
};

/* In Item::settings. A plane's words wait in its share of Batch::codes until they have a place. */
struct Plan {
    uint8_t settings[LANE_SETTINGS];
    uint32_t raw_at;
    uint32_t raw_size;
    uint32_t words_size;
};

static_assert(sizeof(Plan) <= sizeof(Item::settings) && LANE_SETTINGS <= sizeof(Item::prefix));

inline __host__ __device__ Plan &plan_of(Item &item)
{
    return *reinterpret_cast<Plan *>(item.settings);
}

inline __device__ uint8_t *waiting_bytes(const Place &place)
{
    return reinterpret_cast<uint8_t *>(place.batch.codes + place.own_words());
}

/* These two count from the model's memory. */
inline __host__ __device__ size_t forecast_room_offset(const LaneNeeds &needs)
{
    return hsc_divide_up(needs.memory, alignof(Head)) * alignof(Head);
}

inline __host__ __device__ size_t notes_offset(const Tile &tile, const LaneNeeds &needs)
{
    size_t room = tile.forecast == Forecast::by_pixels      ? tile.slab_lines * needs.group_bytes
                  : tile.forecast == Forecast::by_wavefront ? 2 * needs.scratch
                  : tile.forecast == Forecast::by_groups    ? needs.scratch
                                                            : 0;
    return forecast_room_offset(needs) + needs.groups * room;
}

inline __device__ LaneSamples samples_in(const Place &place, uint16_t *words, uint32_t line = 0)
{
    return {words + place.line(line), place.batch.line_words, 1, place.tile.lanes};
}

/* One line of a packet that starts at a line of the image. */
inline __device__ LaneWork work_of(const Place &place, uint32_t image_line, uint32_t line,
                                   uint32_t max_error)
{
    const Batch &batch = place.batch;
    LaneWork work = {};
    work.shape = place.tile.shape;
    work.settings = plan_of(place.item()).settings;
    work.memory = Chain(place).state() + sizeof(Head);
    work.line = lane_line_after(image_line, line);
    work.lines = 1;
    work.max_error = max_error;
    if (batch.encodes)
        work.given = samples_in(place, batch.words, line);
    if (!batch.encodes || max_error > 0)
        work.restored = samples_in(place, batch.encodes ? batch.restored : batch.words, line);
    return work;
}

/* For a whole block. */
inline __device__ void clear(const LaneWork &work, size_t offset, size_t size)
{
    auto *words = reinterpret_cast<uint32_t *>(static_cast<uint8_t *>(work.memory) + offset);
    FOR_RANGE (i, size / sizeof *words, 1)
        words[i] = 0;
    __syncthreads();
}

inline __device__ RangeCoder start_coder(const Place &place, int32_t *first_note)
{
    const Plan &plan = plan_of(place.item());
    RangeCoder coder = {};
    if (place.batch.encodes) {
        coder.notes = first_note;
        coder.raw_out = waiting_bytes(place);
    } else {
        coder.raw = place.input() + plan.raw_at;
        coder.words = coder.raw_end = coder.raw + plan.raw_size;
        coder.words_end = coder.words + plan.words_size;
    }
    range_start(&coder);
    return coder;
}

/* For the first warp. */
inline __device__ void finish_encoding(const Place &place, RangeCoder &coder,
                                       const int32_t *first_note)
{
    uint8_t *end = waiting_bytes(place) + lane_max_bytes(&place.tile.shape, place.packet.lines);
    const uint8_t *words = range_finish(&coder, first_note, end);
    if (!IS_FIRST_THREAD)
        return;
    Plan &plan = plan_of(place.item());
    plan.raw_size = coder.raw_out - waiting_bytes(place);
    plan.words_size = end - words;
    place.piece(1) = varint_size(plan.raw_size) + plan.raw_size + plan.words_size;
}

/* lanes.cu: the host's part of a Codec. `forecast` is what the encoder's model allows. */
void lay_out(const HscCodec &cpu_codec, Tile &tile, const int32_t *parameters,
             uint32_t max_packet_lines, Forecast (*forecast)(const uint8_t *settings));
size_t bound(const Tile &tile, uint32_t lines);
bool plan(const HscCodec &cpu_codec, const void *encoder, Item &item);
bool parse(const HscCodec &cpu_codec, const Tile &tile, uint32_t lines, HscCursor bytes, size_t at,
           bool starts_image, Item &item, uint32_t *segments);
cudaError_t write(const Batch &batch, cudaStream_t stream);

/* Codes what the models have deferred. */
constexpr int forecast_squarings = 3;
cudaError_t code_forecasts(const Batch &batch, cudaStream_t stream);

} // namespace hsc::lanes
