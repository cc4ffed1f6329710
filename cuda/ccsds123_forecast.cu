/* The predictor of CCSDS 123 in a lossless encoder, which has every sample at hand. No band waits
 * for another, so each segment has a block of its own. Only a band's weights and statistics are
 * serial: four threads share its weights, and take turns at all else. */
#include "ccsds123.cuh"

namespace hsc::ccsds
{
namespace
{

constexpr unsigned lane_threads = 4;
constexpr unsigned segment_threads = CCSDS_LANES * lane_threads;
constexpr unsigned span = 32; /* pixels whose differences are found at once */
/* The segment's lanes, after those that they are predicted from. */
constexpr unsigned window = CCSDS_MAX_PREDICTION_BANDS + CCSDS_LANES;

using Row = int32_t[span + 1]; /* one more, to spread the rows over the banks */

struct Shared {
    Row samples[window];
    Row sums[CCSDS_LANES];
    Row centrals[window];
    Row directions[CCSDS_LANES][CCSDS_DIRECTIONS];
    Row zeros;
    uint32_t widths[window];
    uint32_t rotations[window];
    Tally tallies[CCSDS_LANES];
};

/* One line of a segment. */
struct Line {
    const Tile &tile;
    const CcsdsPredictorParameters &p;
    const uint16_t *words;
    const uint16_t *above; /* NULL in an image's first line */
    uint32_t first_lane;

    /* For the whole block. Past a lane's end, and at t = 0, all differences are zero. */
    __device__ void find_differences(Shared &shared, uint32_t first_x) const
    {
        const uint32_t lanes = tile.lanes;
        const uint32_t rows = tile.rows;
        const uint16_t flip = centring(tile.shape);
        const bool sums_column = ccsds_sums_column(p.local_sum);
        const bool is_full = p.mode == CCSDS_FULL;
        uint32_t column = threadIdx.x % span;
        uint32_t x = first_x + column;
        for (uint32_t i = CCSDS_MAX_PREDICTION_BANDS - p.prediction_bands + threadIdx.x / span;
             i < window; i += segment_threads / span) {
            uint32_t lane = first_lane + i - CCSDS_MAX_PREDICTION_BANDS;
            uint32_t width = shared.widths[i];
            uint32_t rotation = shared.rotations[i];
            auto at = [&](const uint16_t *line, uint32_t pixel) -> int32_t {
                uint32_t row = pixel + rotation;
                return static_cast<int16_t>(line[HSC_MIN(row, row - rows) * lanes + lane] ^ flip);
            };
            int32_t sample = x < width ? at(words, x) : 0;
            int32_t west = x < width ? at(words, HSC_MAX(x, 1) - 1) : 0;
            Neighbours n = {west, west, west, west};
            if (above && x < width) {
                n = {at(above, x), west, at(above, HSC_MAX(x, 1) - 1),
                     at(above, HSC_MIN(x + 1, width - 1))};
                n.west = x == 0 ? n.north : west;
            }
            int32_t sum = n.local_sum(sums_column, x == 0);
            shared.samples[i][column] = sample;
            shared.centrals[i][column] = 4 * sample - sum;
            if (i < CCSDS_MAX_PREDICTION_BANDS)
                continue;
            Row *directions = shared.directions[i - CCSDS_MAX_PREDICTION_BANDS];
            shared.sums[i - CCSDS_MAX_PREDICTION_BANDS][column] = sum;
            directions[0][column] = is_full ? 4 * n.north - sum : 0;
            directions[1][column] = is_full ? 4 * n.west - sum : 0;
            directions[2][column] = is_full ? 4 * n.north_west - sum : 0;
        }
    }
};

/* A thread's part of a lane: `count` of its weights, and every fourth pixel. */
template <unsigned count> struct Part {
    Shared &shared;
    uint32_t own = threadIdx.x / lane_threads; /* the lane, in the segment */
    uint32_t part = threadIdx.x % lane_threads;
    uint32_t earlier_bands = 0;
    const int32_t *sources[count] = {};
    int32_t weights[count] = {};
    Statistics statistics = {};
    Tally tally = {};

    __device__ uint32_t weight_index(unsigned slot) const
    {
        return slot * lane_threads + part;
    }

    __device__ void find_sources()
    {
        HSC_UNROLL
        for (unsigned slot = 0; slot < count; slot++) {
            uint32_t index = weight_index(slot);
            uint32_t back = index + 1 - CCSDS_DIRECTIONS;
            sources[slot] = index < CCSDS_DIRECTIONS ? shared.directions[own][index]
                            : back <= earlier_bands
                                ? shared.centrals[CCSDS_MAX_PREDICTION_BANDS + own - back]
                                : shared.zeros;
        }
    }

    /* Of four pixels. Returns the prediction of this thread's own. */
    __device__ int32_t adapt(const Adaptation &adaptation, uint32_t first_x, uint32_t first_column)
    {
        int32_t own_prediction = 0;
        HSC_UNROLL
        for (uint32_t i = 0; i < lane_threads; i++) {
            uint32_t column = first_column + i;
            int32_t differences[count];
            uint32_t dot_product = 0;
            HSC_UNROLL
            for (unsigned slot = 0; slot < count; slot++) {
                differences[slot] = sources[slot][column];
                dot_product += static_cast<uint32_t>(weights[slot]) * differences[slot];
            }
            int32_t double_predicted = predict_sample(
                sum_lanes(whole_warp, dot_product, lane_threads), shared.sums[own][column]);
            adaptation.update(weights, differences, first_x + column,
                              shared.samples[CCSDS_MAX_PREDICTION_BANDS + own][column],
                              double_predicted);
            own_prediction = i == part ? double_predicted : own_prediction;
        }
        return own_prediction;
    }

    /* For the whole block. */
    __device__ void code_line(const Line &line, uint32_t image_line, uint32_t *entries)
    {
        const uint32_t uncounted = UINT32_MAX;
        const uint32_t rows = line.tile.rows;
        const uint32_t lanes = line.tile.lanes;
        const uint32_t index = CCSDS_MAX_PREDICTION_BANDS + own;
        const uint32_t width = shared.widths[index];
        Adaptation adaptation(line.p, image_line, width);
        for (uint32_t first_x = 0; first_x < rows; first_x += span) {
            __syncthreads();
            line.find_differences(shared, first_x);
            __syncthreads();
            for (uint32_t first = 0; first < HSC_MIN(span, rows - first_x); first += lane_threads) {
                int32_t double_predicted = adapt(adaptation, first_x, first);
                uint32_t x = first_x + first + part;
                bool is_first = x == 0 && !line.above;
                if (is_first)
                    double_predicted = earlier_bands > 0 ? 2 * shared.samples[index - 1][0] : 0;
                int32_t sample = shared.samples[index][first + part];
                uint32_t mapped = Quantizer<false>{0}.map(sample, double_predicted);
                Statistics before = statistics;
                HSC_UNROLL
                for (uint32_t i = 0; i < lane_threads; i++) {
                    uint32_t each =
                        __shfl_sync(whole_warp, x < width && !is_first ? mapped : uncounted,
                                    static_cast<int>(threadIdx.x % warp_size - part + i));
                    before = i == part ? statistics : before;
                    if (each != uncounted)
                        statistics.update(each);
                }
                if (x >= width)
                    continue;
                tally.nonzero += is_first ? HSC_MIN(mapped, 1U) : 0;
                uint32_t row = x + shared.rotations[index];
                entries[HSC_MIN(row, row - rows) * lanes + line.first_lane + own] =
                    is_first ? mapped : tally.add(mapped, before);
            }
        }
    }
};

/* For the whole block. */
template <unsigned count>
__device__ void forecast_packet(const Place &place, const State &state, Shared &shared,
                                const uint16_t *above)
{
    const Tile &tile = place.tile;
    const CcsdsPredictorParameters p = settings_of(place.item()).predictor;
    const uint32_t first_line = place.item().image_line;
    const uint32_t first_lane = blockIdx.y * CCSDS_LANES;
    Part<count> part = {shared};
    uint32_t lane = first_lane + part.own;
    bool is_used = lane < tile.lanes;
    auto kept_weight = [&](uint32_t index) -> int32_t & {
        return state.weights[index * tile.lanes + lane];
    };
    auto is_kept = [&](uint32_t index) { return is_used && index < CCSDS_MAX_WEIGHTS; };
    for (uint32_t i = part.part; first_line == 0 && is_kept(i); i += lane_threads)
        kept_weight(i) = ccsds_default_weight(CCSDS_FRAMED_WEIGHT_RESOLUTION, i);
    HSC_UNROLL
    for (unsigned slot = 0; slot < count; slot++)
        part.weights[slot] =
            is_kept(part.weight_index(slot)) ? kept_weight(part.weight_index(slot)) : 0;
    Statistics before = is_used && first_line > 0 ? state.statistics[lane] : Statistics::initial();
    part.statistics = before;
    part.earlier_bands = is_used ? HSC_MIN(lane % tile.shape.bands, p.prediction_bands) : 0;
    part.find_sources();

    for (uint32_t line = 0; line < place.packet.lines; line++) {
        const uint16_t *words = place.batch.words + place.line(line);
        part.code_line({tile, p, words, first_line + line > 0 ? above : nullptr, first_lane},
                       first_line + line, place.batch.codes + place.line(line));
        above = words;
    }

    HSC_UNROLL
    for (unsigned slot = 0; slot < count; slot++) {
        if (is_kept(part.weight_index(slot)))
            kept_weight(part.weight_index(slot)) = part.weights[slot];
    }
    Tally tally = {sum_lanes(whole_warp, part.tally.bits, lane_threads),
                   sum_lanes(whole_warp, part.tally.nonzero, lane_threads)};
    if (part.part == 0)
        shared.tallies[part.own] = tally;
    __syncthreads();
    SegmentChoice choice = choose_coder(place, first_lane + threadIdx.x % CCSDS_LANES,
                                        shared.tallies[threadIdx.x % CCSDS_LANES], first_line == 0);
    if (is_used && part.part == 0)
        state.statistics[lane] = choice.coder == CCSDS_SAMPLE_ADAPTIVE ? part.statistics : before;
    if (threadIdx.x == 0) {
        place.piece(1 + blockIdx.y) = choice.size;
        Serial{place, first_lane}.first_entry() |= choice.coder << coder_shift;
    }
    __syncthreads();
}

/* A block for each segment of each chain. */
__global__ void __launch_bounds__(segment_threads) forecast_segments(Batch batch)
{
    __shared__ Shared shared;
    Chain chain(batch, blockIdx.x);
    const Tile &tile = chain.tile();
    if (blockIdx.y >= tile.segments)
        return;
    if (threadIdx.x < window) {
        uint32_t lane = blockIdx.y * CCSDS_LANES + threadIdx.x - CCSDS_MAX_PREDICTION_BANDS;
        shared.widths[threadIdx.x] =
            lane < tile.lanes ? tile.strip_width(lane / tile.shape.bands) : 0;
        shared.rotations[threadIdx.x] = tile.delay(lane % tile.shape.bands) % tile.rows;
    }
    if (threadIdx.x < span)
        shared.zeros[threadIdx.x] = 0;
    __syncthreads();
    State state(chain);
    const uint16_t *above = state.above;
    for (uint32_t packet = chain.run().first_packet; packet < chain.run().end_packet; packet++) {
        const unsigned few = 2;
        const unsigned all = (CCSDS_MAX_WEIGHTS + lane_threads - 1) / lane_threads;
        Place place = chain.place(packet);
        if (!place.item().is_forecast)
            continue;
        if (CCSDS_DIRECTIONS + settings_of(place.item()).predictor.prediction_bands <=
            few * lane_threads)
            forecast_packet<few>(place, state, shared, above);
        else
            forecast_packet<all>(place, state, shared, above);
        above = batch.words + place.line(place.packet.lines - 1);
    }
}

/* In a launch of its own, since every block above reads the lanes of others. */
__global__ void keep_forecast_lines(Batch batch)
{
    Chain chain(batch, blockIdx.x);
    for (uint32_t packet = chain.run().end_packet; packet-- > chain.run().first_packet;) {
        Place place = chain.place(packet);
        if (!place.item().is_forecast)
            continue;
        const uint16_t *words = batch.words + place.line(place.packet.lines - 1);
        FOR_GRID (i, place.tile.rows * place.tile.lanes)
            State(chain).above[i] = words[i];
        return;
    }
}

/* A block of one thread for each segment of each item, since no two take the same branches. */
__global__ void __launch_bounds__(1) size_serial_segments(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.item().is_forecast || blockIdx.y >= place.tile.segments)
        return;
    Serial serial = {place, blockIdx.y * CCSDS_LANES};
    if (auto coder = static_cast<CcsdsCoderType>(serial.first_entry() >> coder_shift);
        coder != CCSDS_SAMPLE_ADAPTIVE)
        place.piece(1 + blockIdx.y) = size_serial(serial, coder, place.item().image_line == 0);
}

} // namespace

cudaError_t forecast(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(launch(forecast_segments, {chain_count(batch), batch.max_segments}, segment_threads,
                   batch, stream));
    HSC_TRY(launch(keep_forecast_lines, grid_of_line(chain_count(batch), batch), block_threads,
                   batch, stream));
    return launch(size_serial_segments, {item_count(batch), batch.max_segments}, 1, batch, stream);
}

} // namespace hsc::ccsds
