/* Runs a lane model on a GPU, with a block for each chain. The model's source is the CPU's. */
#pragma once

#include "chain.cuh"

extern "C" {
#include "lanes/codec.h"
}

namespace hsc::lanes
{

/* A chain's state is this, the model's memory, and an encoder's notes. */
struct alignas(16) Head {
    ChainCounts counts;
    uint8_t settings[LANE_SETTINGS];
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

inline __host__ __device__ size_t notes_offset(LaneNeeds needs)
{
    return sizeof(Head) + hsc_divide_up(needs.memory, sizeof(Head)) * sizeof(Head);
}

inline __device__ LaneSamples samples_in(const Place &place, uint16_t *words)
{
    return {words + place.line(0), place.batch.line_words, 1, place.tile.lanes};
}

/* False if a stream changes its settings inside an image. */
inline __device__ bool start_packet(const Place &place, Head &head, uint32_t line, LaneNeeds needs)
{
    const Plan &plan = plan_of(place.item());
    auto *memory = reinterpret_cast<uint32_t *>(&head + 1);
    FOR_RANGE (i, line == 0 ? needs.memory / sizeof *memory : 0, 1)
        memory[i] = 0;
    bool is_same = true;
    for (unsigned i = 0; i < LANE_SETTINGS; i++) {
        if (line > 0)
            is_same &= head.settings[i] == plan.settings[i];
        else if (IS_FIRST_THREAD)
            head.settings[i] = plan.settings[i];
    }
    __syncthreads();
    return is_same;
}

inline __device__ void finish_encoding(const Place &place, RangeCoder &coder,
                                       const int32_t *first_note, uint32_t &coded_size)
{
    uint8_t *end = waiting_bytes(place) + lane_max_bytes(&place.tile.shape, place.packet.lines);
    const uint8_t *words = range_finish(&coder, first_note, end);
    if (!IS_FIRST_THREAD)
        return;
    Plan &plan = plan_of(place.item());
    plan.raw_size = coder.raw_out - waiting_bytes(place);
    plan.words_size = end - words;
    place.piece(1) = varint_size(plan.raw_size) + plan.raw_size + plan.words_size;
    coded_size = place.item().prefix_size + place.piece(1);
}

/* Model has `needs(shape, settings)` and `code_line(work, coder, decodes)`. */
template <typename Model, bool decodes>
__device__ void code_packet(const Place &place, uint8_t *state, ChainCounts &counts,
                            uint32_t &coded_size)
{
    const Batch &batch = place.batch;
    const Plan &plan = plan_of(place.item());
    Head &head = *reinterpret_cast<Head *>(state);
    HscPlaneForm form = counts.plan(place);
    LaneWork work = {place.tile.shape,
                     plan.settings,
                     &head + 1,
                     counts.line,
                     place.packet.lines,
                     form == HSC_PLANE_BOUNDED ? place.packet.max_error : 0,
                     {},
                     {}};
    if (!decodes)
        work.given = samples_in(place, batch.words);
    if (decodes || work.max_error > 0)
        work.restored = samples_in(place, decodes ? batch.words : batch.restored);
    LaneNeeds needs = Model::needs(&work.shape, work.settings);
    auto *first_note = reinterpret_cast<int32_t *>(state + (decodes ? 0 : notes_offset(needs)));
    const uint8_t *raw = batch.bytes + plan.raw_at;
    const uint8_t *words = raw + plan.raw_size;
    RangeCoder coder = {
        {},  {},    first_note, waiting_bytes(place), words, words + plan.words_size,
        raw, words, false};
    range_start(&coder);
    if (form != HSC_PLANE_STORED) {
        bool is_sound = start_packet(place, head, counts.line, needs);
        for (uint32_t i = 0; is_sound && i < work.lines; i++) {
            Model::code_line(&work, &coder, decodes);
            lane_advance(&work);
        }
        if (!decodes && IS_FIRST_WARP)
            finish_encoding(place, coder, first_note, coded_size);
        if (decodes && IS_FIRST_THREAD && !(is_sound && range_is_finished(&coder)))
            place.in_plane(0).item().has_failed = true;
    }
    counts.settle(place, form, coded_size, work.line);
}

constexpr unsigned block_threads = LANE_GROUP * LANE_WARPS;

template <typename Model, bool decodes>
__global__ void __launch_bounds__(block_threads, 1) code_lanes(Batch batch)
{
    __shared__ uint32_t coded_size;
    Chain chain(batch, blockIdx.x);
    chain.follow([&](const Place &place, ChainCounts &counts) {
        code_packet<Model, decodes>(place, chain.state(), counts, coded_size);
    });
}

template <typename Model, bool decodes>
cudaError_t launch_chains(const Batch &batch, cudaStream_t stream)
{
    return launch(code_lanes<Model, decodes>, chain_count(batch), {LANE_GROUP, LANE_WARPS}, batch,
                  stream);
}

/* lanes.cu: the rest of a Codec. */
void lay_out(const HscCodec &cpu_codec, Tile &tile, const int32_t *parameters,
             uint32_t max_packet_lines);
size_t bound(const Tile &tile, uint32_t lines);
bool plan(const HscCodec &cpu_codec, const void *encoder, Item &item);
bool parse(const HscCodec &cpu_codec, const Tile &tile, uint32_t lines, HscCursor bytes, size_t at,
           bool starts_image, Item &item, uint32_t *segments);
cudaError_t write(const Batch &batch, cudaStream_t stream);

template <typename Model> constexpr Codec codec_of(const LaneCodec &cpu_codec) noexcept
{
    return {&cpu_codec.codec,
            nullptr,
            lay_out,
            bound,
            plan,
            parse,
            launch_chains<Model, false>,
            write,
            launch_chains<Model, true>};
}

} // namespace hsc::lanes
