/* CCSDS 123 on a GPU, with a thread for each band. codecs/ccsds123/framed/coder_plain.c says what
 * it computes, from the same formulas. */
#include "chain.cuh"

extern "C" {
#include "ccsds123/framed/codec.h"
#include "ccsds123/framed/serial_segment.h"
#include "ccsds123/sample.h"
}

namespace hsc
{
namespace
{

/* A block predicts this many bands at once, each one pixel behind the last. More take passes. */
constexpr unsigned pass_lanes = 512;
constexpr unsigned history = CCSDS_MAX_PREDICTION_BANDS + 1;
constexpr unsigned segment_block_threads = 128;
constexpr unsigned segments_per_block = segment_block_threads / CCSDS_LANES;

static_assert(sizeof(CcsdsSettings) <= sizeof(Item::settings));

/* An encoder's entry in Batch::codes is a mapped index, with its code parameter plus one above it,
 * or 0 at t = 0. The first entry of a segment also has the segment's coder. */
constexpr unsigned parameter_shift = 16;
constexpr unsigned coder_shift = 24;

__device__ const CcsdsSettings &settings_of(const Item &item)
{
    return *reinterpret_cast<const CcsdsSettings *>(item.settings);
}

__device__ CcsdsCodeWord code_word(uint32_t entry)
{
    unsigned parameter = entry >> parameter_shift & 0xff;
    return parameter > 0 ? ccsds_code_word(ccsds_framed_golomb(), CCSDS_FRAMED_DEPTH,
                                           entry & 0xffff, parameter - 1)
                         : CcsdsCodeWord{0, 0, 0, 0};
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
    int32_t *weights;
    int32_t *statistics;
    uint16_t *above;
    int32_t *handed_on; /* [pass % 2][line][x][history]: a pass's last central differences */

    __device__ State(uint8_t *memory, const Tile &tile)
        : weights(reinterpret_cast<int32_t *>(memory + sizeof(ChainCounts))),
          statistics(weights + size_t{CCSDS_MAX_WEIGHTS} * tile.lanes),
          above(reinterpret_cast<uint16_t *>(statistics + size_t{2} * tile.lanes)),
          handed_on(reinterpret_cast<int32_t *>(memory + fixed_bytes(tile)))
    {
    }

    static __host__ __device__ size_t fixed_bytes(const Tile &tile)
    {
        size_t per_lane = (CCSDS_MAX_WEIGHTS + 2) * sizeof(int32_t) + tile.rows * sizeof(uint16_t);
        return hsc_divide_up(sizeof(ChainCounts) + tile.lanes * per_lane, 8) * 8;
    }
};

/* With what is fixed inside .hsc as constants, so that the formulas fold. */
__device__ CcsdsPredictorParameters parameters_of(const Item &item)
{
    CcsdsPredictorParameters p = settings_of(item).predictor;
    p.depth = CCSDS_FRAMED_DEPTH;
    p.register_size = CCSDS_FRAMED_REGISTER_SIZE;
    p.weight_resolution = CCSDS_FRAMED_WEIGHT_RESOLUTION;
    p.representative_resolution = 0;
    return p;
}

__device__ CcsdsStatistics load_statistics(const State &state, const Tile &tile, uint32_t lane,
                                           bool is_new)
{
    return is_new ? ccsds_framed_initial_statistics()
                  : CcsdsStatistics{state.statistics[lane], state.statistics[tile.lanes + lane]};
}

__device__ void store_statistics(const State &state, const Tile &tile, uint32_t lane,
                                 CcsdsStatistics statistics)
{
    state.statistics[lane] = static_cast<int32_t>(statistics.accumulator);
    state.statistics[tile.lanes + lane] = static_cast<int32_t>(statistics.counter);
}

using Centrals = int32_t[history][pass_lanes];

/* One thread's band of one packet. */
struct Predictor {
    const Place &place;
    const State &state;
    CcsdsPredictorParameters p;
    int32_t max_error;
    uint32_t lane;
    uint32_t band;
    uint32_t width;
    CcsdsWalker w;
    CcsdsStatistics statistics;
    uint32_t bits;
    uint32_t nonzero;

    __device__ int32_t value_of(uint16_t word) const
    {
        return p.is_signed ? static_cast<int16_t>(word) : word;
    }

    __device__ int32_t *handed_on(uint32_t pass, uint32_t line, uint32_t x) const
    {
        return state.handed_on +
               ((size_t{pass % 2} * place.packet.lines + line) * width + x) * history;
    }

    /* The band `back` before this one was at the same pixel `back` steps ago. */
    __device__ int32_t earlier(const Centrals &centrals, uint32_t line, uint32_t x,
                               uint32_t back) const
    {
        uint32_t delay = place.tile.delay(band);
        return back <= delay ? centrals[(x + delay - back) % history][threadIdx.x - back]
                             : handed_on(band / pass_lanes - 1, line, x)[back - delay];
    }

    __device__ uint32_t make_entry(uint32_t mapped)
    {
        uint32_t entry =
            (ccsds_code_parameter(&statistics, CCSDS_FRAMED_DEPTH) + 1) << parameter_shift | mapped;
        ccsds_update_statistics(ccsds_framed_golomb(), &statistics, mapped);
        bits += code_word(entry).prefix_length + code_word(entry).suffix_length;
        return entry;
    }

    __device__ void look_around(const Centrals &centrals, uint32_t line, bool has_north, uint32_t x)
    {
        if (has_north)
            ccsds_look_around(&p, &w, value_of(state.above[place.tile.at_lane(lane, x)]),
                              value_of(state.above[place.tile.at_lane(lane, x + 1)]), x == 0,
                              x + 1 == width);
        else
            ccsds_look_west(&p, &w, 0); /* .hsc has no narrow sums */
        CCSDS_FOR_EACH_WEIGHT (i, &w) {
            if (i >= CCSDS_DIRECTIONS)
                w.differences[i] = earlier(centrals, line, x, i + 1 - CCSDS_DIRECTIONS);
        }
    }

    /* At t = 0 a band hands on its sample in the place of a central difference. */
    __device__ void step(Centrals &centrals, uint32_t line, uint32_t image_line, uint32_t x)
    {
        const Batch &batch = place.batch;
        size_t at = place.tile.at_lane(lane, x);
        size_t word = place.line(line) + at;
        CcsdsSample sample = {batch.encodes ? value_of(batch.words[word]) : 0,
                              batch.encodes ? 0 : batch.codes[word] & 0xffff};
        bool is_first = image_line == 0 && x == 0;
        look_around(centrals, line, image_line > 0, x);
        int32_t central = 0;
        if (is_first) {
            int64_t predicted = w.weight_count > CCSDS_DIRECTIONS ? w.differences[CCSDS_DIRECTIONS]
                                                                  : ccsds_sample_mid(&p);
            ccsds_code_residual(&p, &sample, 2 * predicted, 0, !batch.encodes);
            central = static_cast<int32_t>(w.n.west = sample.value);
        } else {
            const CcsdsBand own = {max_error, CCSDS_NO_LIMIT, 0, 0, {}};
            central = static_cast<int32_t>(ccsds_code_sample(
                &p, &own, &w, (int64_t{image_line} - 1) * width + x, &sample, !batch.encodes));
        }
        if (batch.encodes) {
            batch.codes[word] = is_first ? sample.mapped : make_entry(sample.mapped);
            nonzero += sample.mapped > 0 ? 1 : 0;
        }
        if (!batch.encodes || max_error > 0)
            (batch.encodes ? batch.restored : batch.words)[word] = sample.value;
        uint32_t delay = place.tile.delay(band);
        centrals[(x + delay) % history][threadIdx.x] = central;
        if (pass_lanes - delay < history && place.tile.lanes > pass_lanes)
            handed_on(band / pass_lanes, line, x)[pass_lanes - delay] = central;
        state.above[at] = sample.value;
    }
};

/* What an encoder's lane would take with the sample-adaptive coder, and its segment's coder. */
struct SegmentChoice {
    uint32_t bits;
    CcsdsCoderType coder;
};

/* All threads of the block come here. */
__device__ SegmentChoice predict_pass(const Place &place, const State &state, Centrals &centrals,
                                      uint32_t lane, uint32_t first_line, int32_t max_error)
{
    const Tile &tile = place.tile;
    bool is_used = lane < tile.lanes;
    Predictor predictor = {place,
                           state,
                           parameters_of(place.item()),
                           max_error,
                           lane,
                           lane % tile.shape.bands,
                           is_used ? tile.strip_width(lane / tile.shape.bands) : 0,
                           {},
                           {},
                           0,
                           0};
    predictor.w.weight_count =
        CCSDS_DIRECTIONS + HSC_MIN(predictor.band, predictor.p.prediction_bands);
    bool is_new = first_line == 0 || !is_used;
#pragma unroll
    for (uint32_t i = 0; i < CCSDS_MAX_WEIGHTS; i++)
        predictor.w.weights[i] = is_new ? ccsds_default_weight(CCSDS_FRAMED_WEIGHT_RESOLUTION, i)
                                        : state.weights[i * tile.lanes + lane];
    predictor.statistics = load_statistics(state, tile, lane, is_new);

    uint32_t steps = tile.rows + HSC_MIN(tile.shape.bands - (lane - threadIdx.x), pass_lanes) - 1;
    for (uint32_t line = 0; line < place.packet.lines; line++) {
        for (uint32_t step = 0; step < steps; step++) {
            uint32_t x = step - tile.delay(predictor.band);
            if (x < predictor.width)
                predictor.step(centrals, line, first_line + line, x);
            __syncthreads();
        }
    }
    CcsdsCoderType coder = settings_of(place.item()).coder;
    if (place.batch.encodes && coder == CCSDS_ANY_CODER)
        coder = ccsds_is_sparse(
                    sum_lanes(whole_warp, predictor.nonzero, CCSDS_LANES),
                    sum_lanes(whole_warp, predictor.width * place.packet.lines, CCSDS_LANES))
                    ? CCSDS_HYBRID
                    : CCSDS_SAMPLE_ADAPTIVE;
    if (!is_used)
        return {0, coder};
#pragma unroll
    for (uint32_t i = 0; i < CCSDS_MAX_WEIGHTS; i++)
        state.weights[i * tile.lanes + lane] = predictor.w.weights[i];
    if (place.batch.encodes)
        store_statistics(state, tile, lane,
                         coder == CCSDS_SAMPLE_ADAPTIVE
                             ? predictor.statistics
                             : load_statistics(state, tile, lane, is_new));
    return {predictor.bits, coder};
}

/* A segment's size follows from its lanes' numbers of bits, long before it is written. The other
 * coders have a dry run. */
__device__ void size_segment(const Place &place, uint32_t lane, SegmentChoice choice,
                             bool starts_image, uint32_t *total)
{
    bool is_used = lane < place.tile.lanes;
    uint32_t own_head =
        (starts_image ? CCSDS_FRAMED_DEPTH : 0) + CCSDS_FRAMED_BIT_COUNT_BITS + choice.bits % 16;
    uint32_t bytes = 2 * sum_lanes(whole_warp, choice.bits / 16, CCSDS_LANES);
    uint32_t head_bits = sum_lanes(whole_warp, is_used ? own_head : 0, CCSDS_LANES);
    if (!is_used || lane % CCSDS_LANES > 0)
        return;
    Serial serial = {place, lane};
    if (choice.coder != CCSDS_SAMPLE_ADAPTIVE) {
        bytes = serial.write(choice.coder, starts_image, place.batch.bytes, true);
        head_bits = 0;
        serial.first_entry() |= choice.coder << coder_shift;
    }
    uint32_t size =
        varint_size(ccsds_segment_tag(choice.coder, bytes)) + (head_bits + 7) / 8 + bytes;
    place.piece(1 + lane / CCSDS_LANES) = size;
    atomicAdd(total, size);
}

__device__ void predict_packet(const Place &place, const State &state, ChainCounts &counts,
                               Centrals &centrals, uint32_t &coded_size)
{
    const Batch &batch = place.batch;
    const Tile &tile = place.tile;
    HscPlaneForm form = counts.plan(place);
    if (threadIdx.x == 0)
        coded_size = place.item().prefix_size;
    __syncthreads();

    auto max_error = static_cast<int32_t>(form == HSC_PLANE_BOUNDED ? place.packet.max_error : 0);
    for (uint32_t first = 0; form != HSC_PLANE_STORED && first < tile.lanes; first += pass_lanes) {
        SegmentChoice choice =
            predict_pass(place, state, centrals, first + threadIdx.x, counts.line, max_error);
        if (batch.encodes)
            size_segment(place, first + threadIdx.x, choice, counts.line == 0, &coded_size);
    }
    /* The line stops growing when no schedule depends on it any more. */
    counts.settle(place, form, coded_size, HSC_MIN(counts.line + place.packet.lines, 1U << 20));
}

/* A block for each chain. */
__global__ void __launch_bounds__(pass_lanes) predict(Batch batch)
{
    __shared__ Centrals centrals;
    __shared__ uint32_t coded_size;
    Chain chain(batch, blockIdx.x);
    State state(chain.state(), chain.tile());
    chain.follow([&](const Place &place, ChainCounts &counts) {
        predict_packet(place, state, counts, centrals, coded_size);
    });
}

/* Half a warp works on a segment, a thread for each of its lanes. */
struct Group {
    unsigned first_thread = threadIdx.x % warp_size / CCSDS_LANES * CCSDS_LANES;
    unsigned mask = 0xffffU << first_thread;
    unsigned own = threadIdx.x % CCSDS_LANES;
    uint32_t owner;
    uint32_t segment;

    __device__ explicit Group(const Batch &batch)
        : owner((blockIdx.x * segments_per_block + threadIdx.x / CCSDS_LANES) / batch.max_segments),
          segment((blockIdx.x * segments_per_block + threadIdx.x / CCSDS_LANES) %
                  batch.max_segments)
    {
    }

    __device__ uint32_t lane() const
    {
        return segment * CCSDS_LANES + own;
    }

    /* How many lanes ask, and in `rank` how many of those come before this one. */
    __device__ unsigned vote(bool asks, unsigned &rank) const
    {
        unsigned askers = (__ballot_sync(mask, asks) & mask) >> first_thread;
        rank = __popc(askers & ((1U << own) - 1));
        return __popc(askers);
    }

    __device__ uint32_t from_lane(uint32_t value, unsigned other) const
    {
        return __shfl_sync(mask, value, static_cast<int>(first_thread + other));
    }
};

/* The low `count` bits of one lane. */
struct Held {
    uint32_t bits = 0;
    uint32_t count = 0;

    __device__ void emit_if_at_least(uint32_t full, const Group &group, uint8_t *&words)
    {
        unsigned rank = 0;
        words -= size_t{2} * group.vote(count >= full, rank);
        if (count >= full) {
            BitWriter{words + size_t{2} * rank, true}.put_fixed(bits, 2);
            bits >>= 16;
            count -= 16;
        }
    }

    __device__ void fetch_if(bool asks, const Group &group, BitReader &words)
    {
        unsigned rank = 0;
        unsigned askers = group.vote(asks, rank);
        if (asks) {
            bits = bits << 16 | BitReader{words.at + size_t{2} * rank, words.end}.get_word();
            count += 16;
        }
        words.at += size_t{2} * askers;
    }

    __device__ uint32_t take(uint32_t length)
    {
        count -= length;
        uint32_t field = bits >> count;
        bits &= (1U << count) - 1;
        return field;
    }
};

__device__ void write_serial(const Serial &serial, CcsdsCoderType coder, uint8_t *start,
                             uint32_t size)
{
    uint32_t tag_size = 1;
    while (varint_size(ccsds_segment_tag(coder, size - tag_size)) > tag_size)
        tag_size++;
    BitWriter{start, true}.put_varint(ccsds_segment_tag(coder, size - tag_size));
    serial.write(coder, serial.place.item().starts_image, start + tag_size, false);
}

/* Every segment of the batch at once, each backwards from its end, straight into its place. */
__global__ void write_segments(Batch batch)
{
    Group group(batch);
    if (group.owner >= batch.packet_count * batch.tile_count * batch.plane_count)
        return;
    Place place = Place::of_item(batch, group.owner);
    const Tile &tile = place.tile;
    if (group.segment >= tile.segments || !place.is_coded())
        return;
    CcsdsLane lane = ccsds_lane(&tile.shape, tile.strips, group.lane());
    uint8_t *end = batch.bytes + place.piece(group.segment + 2);
    uint8_t *start = batch.bytes + place.piece(group.segment + 1);
    Serial serial = {place, group.segment * CCSDS_LANES};
    if (auto coder = static_cast<CcsdsCoderType>(serial.first_entry() >> coder_shift);
        coder != CCSDS_SAMPLE_ADAPTIVE) {
        if (group.own == 0)
            write_serial(serial, coder, start, end - start);
        return;
    }
    uint8_t *words = end;
    Held held;
    for (uint32_t line = place.packet.lines; line-- > 0;) {
        for (uint32_t step = ccsds_steps_per_line(&tile.shape, tile.strips); step-- > 0;) {
            uint32_t x = step - lane.delay;
            CcsdsCodeWord word = code_word(
                x < lane.width ? batch.codes[place.line(line) + tile.at_lane(group.lane(), x)] : 0);
            held.bits |= (word.prefix << word.suffix_length | word.suffix) << held.count;
            held.count += word.prefix_length + word.suffix_length;
            held.emit_if_at_least(32, group, words);
            held.emit_if_at_least(16, group, words);
        }
    }
    uint32_t first =
        lane.width > 0 ? batch.codes[place.line(0) + tile.at_lane(group.lane(), 0)] : 0;
    BitWriter head = {start, group.own == 0};
    head.put_varint(ccsds_segment_tag(CCSDS_SAMPLE_ADAPTIVE, end - words));
    for (unsigned other = 0; other < ccsds_used_lanes(&tile.shape, tile.strips, group.segment);
         other++) {
        if (place.item().starts_image)
            head.put(group.from_lane(first, other), CCSDS_FRAMED_DEPTH);
        uint32_t count = group.from_lane(held.count, other);
        head.put(count, CCSDS_FRAMED_BIT_COUNT_BITS);
        head.put(group.from_lane(held.bits, other), count);
    }
    head.align();
}

__device__ BitReader read_head(const Place &place, const Group &group, BitReader head, Held &held)
{
    for (unsigned other = 0;
         other < ccsds_used_lanes(&place.tile.shape, place.tile.strips, group.segment); other++) {
        uint32_t first = head.get(place.item().starts_image ? CCSDS_FRAMED_DEPTH : 0);
        uint32_t count = head.get(CCSDS_FRAMED_BIT_COUNT_BITS);
        uint32_t bits = head.get(count);
        if (other == group.own)
            held = {bits, count};
        if (other == group.own && place.item().starts_image)
            place.batch.codes[place.line(0) + place.tile.at_lane(group.lane(), 0)] = first;
    }
    return {head.at, head.end};
}

/* The host has checked that the segment lies inside the batch's bytes. */
__device__ void read_segment(const Place &place, const Group &group, CcsdsStatistics &statistics)
{
    BitReader head = {place.batch.bytes + place.piece(group.segment + 1),
                      place.batch.bytes + place.piece(group.segment + 2)};
    auto coder = static_cast<CcsdsCoderType>(*head.at & 3);
    while (head.get(8) >= 0x80)
        continue; /* the size, which the next segment's place gives too */
    if (coder != CCSDS_SAMPLE_ADAPTIVE) {
        Serial serial = {place, group.segment * CCSDS_LANES};
        CcsdsSerialSegment segment = serial.segment(coder, place.item().starts_image);
        if (group.own == 0 &&
            !ccsds_read_serial(&segment, Serial::find_row, head.at, head.end - head.at))
            place.in_plane(0).item().has_failed = true;
        return;
    }
    const Tile &tile = place.tile;
    CcsdsLane lane = ccsds_lane(&tile.shape, tile.strips, group.lane());
    Held held;
    BitReader words = read_head(place, group, head, held);
    for (uint32_t line = 0; line < place.packet.lines; line++) {
        for (uint32_t step = 0; step < ccsds_steps_per_line(&tile.shape, tile.strips); step++) {
            uint32_t x = step - lane.delay;
            bool is_active = x < lane.width && !(x == 0 && line == 0 && place.item().starts_image);
            unsigned k = ccsds_code_parameter(&statistics, CCSDS_FRAMED_DEPTH);
            held.fetch_if(is_active && held.bits >> k == 0, group, words);
            unsigned zeros =
                HSC_MIN(held.count - hsc_bit_length(held.bits), CCSDS_FRAMED_UNARY_LIMIT);
            bool is_escape = zeros == CCSDS_FRAMED_UNARY_LIMIT;
            unsigned length = is_escape ? CCSDS_FRAMED_DEPTH : k;
            if (is_active)
                held.take(zeros + !is_escape);
            held.fetch_if(is_active && held.count < length, group, words);
            if (is_active) {
                uint32_t mapped = (zeros << length | held.take(length)) & 0xffff;
                place.batch.codes[place.line(line) + tile.at_lane(group.lane(), x)] = mapped;
                ccsds_update_statistics(ccsds_framed_golomb(), &statistics, mapped);
            }
        }
    }
    if (words.at != words.end)
        place.in_plane(0).item().has_failed = true;
}

/* Half a warp for each group of each chain: the statistics run on from packet to packet. */
__global__ void read_segments(Batch batch)
{
    Group group(batch);
    if (group.owner >= batch.run_count * batch.tile_count * batch.plane_count)
        return;
    Chain chain(batch, group.owner);
    const Run &run = chain.run();
    const Tile &tile = chain.tile();
    if (group.segment >= tile.segments)
        return;
    State state(chain.state(), tile);
    bool is_used = group.lane() < tile.lanes;
    CcsdsStatistics statistics =
        load_statistics(state, tile, group.lane(), run.starts_key_unit || !is_used);
    for (uint32_t packet = run.first_packet; packet < run.end_packet; packet++) {
        Place place = chain.place(packet);
        if (place.item().starts_image)
            statistics = ccsds_framed_initial_statistics();
        if (place.is_coded())
            read_segment(place, group, statistics);
    }
    if (is_used)
        store_statistics(state, tile, group.lane(), statistics);
}

void lay_out(const HscCodec &, Tile &tile, const int32_t *, uint32_t max_packet_lines)
{
    tile.strips = ccsds_strip_count(&tile.shape);
    tile.rows = hsc_divide_up(tile.shape.width, tile.strips);
    tile.lanes = tile.strips * tile.shape.bands;
    tile.delay_period = pass_lanes;
    tile.segments = ccsds_group_count(&tile.shape);
    size_t handed_on =
        tile.lanes > pass_lanes ? size_t{2} * max_packet_lines * tile.rows * history : 0;
    tile.state_bytes = State::fixed_bytes(tile) + handed_on * sizeof(int32_t);
}

size_t bound(const Tile &tile, uint32_t lines)
{
    return sizeof(Item::prefix) + tile.segments * ccsds_serial_bound(0) +
           ccsds_serial_bound(size_t{lines} * tile.rows * tile.lanes);
}

HscBytes constants()
{
    return {reinterpret_cast<const uint8_t *>(ccsds_hybrid_codes()), sizeof(CcsdsHybridCodes)};
}

bool plan(const HscCodec &, const void *encoder, Item &item)
{
    const CcsdsSettings *settings = ccsds_chosen_settings(encoder);
    std::memcpy(item.settings, settings, sizeof *settings);
    HscBuffer prefix = {};
    ccsds_parameters_write(&settings->predictor, &prefix);
    bool is_written = !prefix.failed;
    if (is_written)
        std::memcpy(item.prefix, prefix.data, item.prefix_size = prefix.size);
    hsc_buffer_free(&prefix);
    return is_written;
}

bool parse(const HscCodec &, const Tile &tile, uint32_t, HscCursor bytes, size_t at,
           bool starts_image, Item &item, uint32_t *segments)
{
    size_t end = at + bytes.size;
    CcsdsSettings settings = {};
    if (!ccsds_parameters_read(&tile.shape, &settings.predictor, &bytes))
        return false;
    std::memcpy(item.settings, &settings, sizeof settings);
    for (uint32_t i = 0; i < tile.segments; i++) {
        segments[i] = end - bytes.size;
        CcsdsSegmentHead head;
        ccsds_segment_read(&head, ccsds_used_lanes(&tile.shape, tile.strips, i), starts_image,
                           &bytes);
    }
    segments[tile.segments] = end;
    return hsc_cursor_finished(&bytes);
}

cudaError_t launch_predictor(const Batch &batch, cudaStream_t stream)
{
    unsigned threads = hsc_divide_up(HSC_MIN(batch.max_lanes, pass_lanes), warp_size) * warp_size;
    return launch(predict, chain_count(batch), threads, batch, stream);
}

cudaError_t launch_segments(void (*kernel)(Batch), uint32_t count, const Batch &batch,
                            cudaStream_t stream)
{
    uint64_t segments = uint64_t{count} * batch.tile_count * batch.plane_count * batch.max_segments;
    return launch(kernel, static_cast<unsigned>(hsc_divide_up(segments, segments_per_block)),
                  segment_block_threads, batch, stream);
}

cudaError_t launch_writer(const Batch &batch, cudaStream_t stream)
{
    return launch_segments(write_segments, batch.packet_count, batch, stream);
}

cudaError_t launch_decoder(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(launch_segments(read_segments, batch.run_count, batch, stream));
    return launch_predictor(batch, stream);
}

} // namespace

const Codec ccsds123 = {&hsc_ccsds123_codec, constants,     lay_out,       bound, plan, parse,
                        launch_predictor,    launch_writer, launch_decoder};

} // namespace hsc
