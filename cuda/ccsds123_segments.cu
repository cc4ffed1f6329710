/* The code words of CCSDS 123 on a GPU. */
#include "ccsds123.cuh"

namespace hsc::ccsds
{
namespace
{

constexpr unsigned segments_per_block = block_threads / CCSDS_LANES;

__device__ CcsdsCodeWord code_word(uint32_t entry)
{
    unsigned parameter = entry >> parameter_shift & 0xff;
    return parameter > 0 ? ccsds_code_word(ccsds_framed_golomb(), CCSDS_FRAMED_DEPTH,
                                           entry & 0xffff, parameter - 1)
                         : CcsdsCodeWord{0, 0, 0, 0};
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
    if (group.owner >= item_count(batch))
        return;
    Place place = Place::of_item(batch, group.owner);
    const Tile &tile = place.tile;
    if (group.segment >= tile.segments || !place.is_coded())
        return;
    CcsdsLane lane = ccsds_lane(&tile.shape, tile.strips, group.lane());
    uint32_t steps = ccsds_steps_per_line(&tile.shape, tile.strips);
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
    uint32_t rotation = tile.delay(lane.band) % tile.rows;
    for (uint32_t line = place.packet.lines; line-- > 0;) {
        const uint32_t *entries = batch.codes + place.line(line) + group.lane();
        for (uint32_t step = steps; step-- > 0;) {
            uint32_t x = step - lane.delay;
            CcsdsCodeWord word = code_word(
                x < lane.width ? entries[size_t{tile.wrap(x + rotation)} * tile.lanes] : 0);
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
__device__ void read_segment(const Place &place, const Group &group, Statistics &statistics)
{
    BitReader head = {place.input() + place.piece(group.segment + 1),
                      place.input() + place.piece(group.segment + 2)};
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
    uint32_t steps = ccsds_steps_per_line(&tile.shape, tile.strips);
    Held held;
    BitReader words = read_head(place, group, head, held);
    uint32_t rotation = tile.delay(lane.band) % tile.rows;
    for (uint32_t line = 0; line < place.packet.lines; line++) {
        uint32_t *entries = place.batch.codes + place.line(line) + group.lane();
        uint32_t first_x = line == 0 && place.item().starts_image ? 1 : 0;
        for (uint32_t step = 0; step < steps; step++) {
            uint32_t x = step - lane.delay;
            bool is_active = x < lane.width && x >= first_x;
            unsigned k = statistics.code_parameter();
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
                entries[size_t{tile.wrap(x + rotation)} * tile.lanes] = mapped;
                statistics.update(mapped);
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
    if (group.owner >= chain_count(batch))
        return;
    Chain chain(batch, group.owner);
    const Run &run = chain.run();
    const Tile &tile = chain.tile();
    if (group.segment >= tile.segments)
        return;
    State state(chain);
    bool is_used = group.lane() < tile.lanes;
    Statistics statistics =
        run.starts_key_unit || !is_used ? Statistics::initial() : state.statistics[group.lane()];
    for (uint32_t packet = run.first_packet; packet < run.end_packet; packet++) {
        Place place = chain.place(packet);
        if (place.item().starts_image)
            statistics = Statistics::initial();
        if (place.is_coded())
            read_segment(place, group, statistics);
    }
    if (is_used)
        state.statistics[group.lane()] = statistics;
}

cudaError_t launch_segments(void (*kernel)(Batch), uint32_t count, const Batch &batch,
                            cudaStream_t stream)
{
    uint64_t segments = uint64_t{count} * batch.tile_count * batch.plane_count * batch.max_segments;
    return launch(kernel, static_cast<unsigned>(hsc_divide_up(segments, segments_per_block)),
                  block_threads, batch, stream);
}

} // namespace

cudaError_t launch_writer(const Batch &batch, cudaStream_t stream)
{
    return launch_segments(write_segments, batch.packet_count, batch, stream);
}

cudaError_t launch_reader(const Batch &batch, cudaStream_t stream)
{
    return launch_segments(read_segments, batch.run_count, batch, stream);
}

} // namespace hsc::ccsds
