/* Keeps a plane that has loss inside its range, and its no-data values exact. format/loss_guard.c
 * is the CPU's. */
#include "grid.cuh"

namespace hsc
{
namespace
{

/* Of 32 pixels each, in one launch. */
constexpr uint32_t steps_of_turn = 1 << 13;

/* Every lane of a warp keeps the runs of no-data corrections, in step. */
struct Corrections {
    BitWriter writer;
    BitReader reader;
    unsigned correction = HSC_IS_NO_DATA;
    uint32_t count = 0;

    __device__ void finish_run()
    {
        if (count == 0)
            return;
        writer.put(correction, 2);
        writer.put(0, hsc_bit_length(count) - 1);
        writer.put(count, hsc_bit_length(count));
        count = 0;
    }

    __device__ unsigned put(unsigned next)
    {
        if (next != correction)
            finish_run();
        count++;
        return correction = next;
    }

    __device__ unsigned get()
    {
        if (count == 0) {
            correction = reader.get(2);
            unsigned zeros = 0;
            while (zeros < 31 && reader.get(1) == 0)
                zeros++;
            count = 1U << zeros | reader.get(zeros);
        }
        count--;
        return correction;
    }
};

static_assert(sizeof(Corrections) <= corrector_bytes);

/* Of a plane's words, in the order of their values. A decoder finds it before the corrections. */
struct Range {
    int low;
    int high;

    explicit __device__ Range(const Place &place) : low(place.item().low), high(place.item().high)
    {
        if (place.batch.encodes)
            return;
        BitReader reader = corrections_of(place);
        uint16_t flip = hsc_order_flip(&place.tile.shape);
        low = static_cast<int>(reader.get_word() ^ flip);
        high = static_cast<int>(reader.get_word() ^ flip);
    }

    static __device__ BitReader corrections_of(const Place &place)
    {
        const uint8_t *start = place.input() + place.item().corrections_at;
        return {start, start + place.item().corrections_size};
    }
};

__global__ void clip_to_ranges(Batch batch)
{
    Place place = Place::of_chunk(batch, blockIdx.x);
    if (place.item().form != HSC_PLANE_BOUNDED)
        return;
    Range range(place);
    uint16_t flip = hsc_order_flip(&place.tile.shape);
    uint32_t line_words = place.tile.rows * place.tile.lanes;
    FOR_GRID (i, place.packet.lines * line_words) {
        uint16_t &word = place.result()[place.line(i / line_words) + i % line_words];
        word = HSC_MIN(HSC_MAX(word ^ flip, range.low), range.high) ^ flip;
    }
}

/* Settles 32 pixels of one row, and takes their corrections in order. */
__device__ void correct_pixels(const Place &place, uint32_t line, uint32_t band, uint32_t column,
                               Corrections &corrections)
{
    const Batch &batch = place.batch;
    uint16_t flip = hsc_order_flip(&place.tile.shape);
    int no_data = static_cast<uint16_t>(batch.no_data_words) ^ flip;
    bool is_inside = column < place.tile.shape.width;
    size_t at = place.line(line) + place.tile.at(band, is_inside ? column : 0);
    int value = place.result()[at] ^ flip;
    bool is_asked = is_inside && hsc_needs_correction(value, no_data, place.packet.max_error);
    for (unsigned plane = 1; plane < batch.plane_count; plane++)
        is_asked &= batch.words[at + plane * batch.plane_words] ==
                    static_cast<uint16_t>(batch.no_data_words >> 16 * plane);
    unsigned own = hsc_choose_correction(batch.words[at] ^ flip, value, no_data);
    for (unsigned asked = __ballot_sync(whole_warp, is_asked); asked != 0; asked &= asked - 1) {
        int lane = __ffs(static_cast<int>(asked)) - 1;
        unsigned correction =
            batch.encodes ? corrections.put(__shfl_sync(whole_warp, own, lane)) : corrections.get();
        if (lane == static_cast<int>(threadIdx.x))
            place.result()[at] = hsc_apply_correction(correction, value, no_data) ^ flip;
    }
}

__device__ Corrections start_corrections(const Place &place, Range range)
{
    uint16_t flip = hsc_order_flip(&place.tile.shape);
    Corrections corrections = {{place.corrections(), true}, Range::corrections_of(place)};
    corrections.reader.get(32);
    corrections.writer.writes = place.batch.encodes && threadIdx.x == 0;
    corrections.writer.put_fixed(
        (range.low ^ flip) | static_cast<uint32_t>(range.high ^ flip) << 16, 4);
    return corrections;
}

/* A warp for each chunk. Its corrections are one run of bits, which a long one continues from
 * launch to launch. */
__global__ void correct_no_data(Turn turn)
{
    const Batch &batch = turn.batch;
    Place place = Place::of_chunk(batch, blockIdx.x);
    Item &item = place.item();
    if (item.form != HSC_PLANE_BOUNDED)
        return;
    const HscShape &shape = place.tile.shape;
    Range range(place);
    int no_data = static_cast<uint16_t>(batch.no_data_words) ^ hsc_order_flip(&shape);
    bool may_occur = batch.has_no_data && no_data >= range.low && no_data <= range.high;
    uint32_t row_steps = hsc_divide_up(shape.width, warp_size);
    uint32_t steps = may_occur ? place.packet.lines * shape.bands * row_steps : 0;
    uint32_t first = turn.number * steps_of_turn;
    if (first > 0 && first >= steps)
        return;
    auto &kept = *reinterpret_cast<Corrections *>(batch.correctors + blockIdx.x * corrector_bytes);
    Corrections corrections = first == 0 ? start_corrections(place, range) : kept;
    corrections.writer.writes = threadIdx.x == 0;
    for (uint32_t step = first; step < HSC_MIN(first + steps_of_turn, steps); step++) {
        uint32_t row = step / row_steps;
        correct_pixels(place, row / shape.bands, row % shape.bands,
                       step % row_steps * warp_size + threadIdx.x, corrections);
    }
    __syncwarp();
    if (threadIdx.x > 0)
        return;
    if (first + steps_of_turn < steps) {
        kept = corrections;
    } else if (batch.encodes) {
        corrections.finish_run();
        corrections.writer.align();
        item.corrections_size = corrections.writer.at - place.corrections();
    } else if (corrections.reader.at != corrections.reader.end) {
        item.has_failed = true;
    }
}

} // namespace

cudaError_t guard_loss(const Batch &batch, cudaStream_t stream)
{
    if (!batch.has_loss)
        return cudaSuccess;
    HSC_TRY(launch(clip_to_ranges, grid_of_words(chunk_count(batch), batch), block_threads, batch,
                   stream));
    size_t steps =
        size_t{batch.max_lines} * batch.max_lanes * hsc_divide_up(batch.max_rows, warp_size);
    uint32_t turns = batch.has_no_data ? hsc_divide_up(steps, steps_of_turn) : 1;
    return launch_turns(correct_no_data, turns, chunk_count(batch), warp_size, batch, stream);
}

} // namespace hsc
