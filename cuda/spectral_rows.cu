/* Spectral DPCM's prediction on a GPU, and its part on the host.
 *
 * Without loss an encoder has all that each sample is predicted from, and gives each a thread. With
 * loss, and in a decoder, a sample waits only for its own column, and each column has a thread. */
#include <algorithm>

#include "spectral.cuh"

extern "C" {
#include "dpcm/spectral/runs.h"
}

namespace hsc
{
namespace spectral_dpcm
{

/* The words that later ones are predicted from. The loss guard has not changed them yet. */
static __device__ uint16_t *history(const Place &place, uint32_t line)
{
    const Batch &batch = place.batch;
    return (batch.encodes && is_bounded(place) ? batch.restored : batch.words) + place.line(line);
}

/* It follows the chain's counts in its state. */
static __device__ uint16_t *kept_line(const Chain &chain)
{
    return reinterpret_cast<uint16_t *>(&chain.counts() + 1);
}

/* NULL on a key unit's first line. */
static __device__ const uint16_t *line_above(const Place &place, uint32_t line)
{
    if (line > 0)
        return history(place, line - 1);
    if (place.packet.is_key)
        return nullptr;
    if (Chain chain(place); place.packet_index == chain.run().first_packet)
        return kept_line(chain);
    Place before(place.batch, place.packet_index - 1, place.tile_index, place.plane);
    return history(before, before.packet.lines - 1);
}

struct Line {
    const HscShape shape;
    uint16_t *own;
    const uint16_t *above;
    const SpectralFilter *filters;

    __device__ Line(const Place &place, uint32_t line)
        : shape(place.tile.shape), own(history(place, line)), above(line_above(place, line)),
          filters(reinterpret_cast<const SpectralFilter *>(place.table()) +
                  (line > 0 ? shape.bands : 0))
    {
    }

    __device__ int16_t centred(const uint16_t *words, uint32_t band, uint32_t x) const
    {
        return static_cast<int16_t>(words[band * shape.width + x] ^ spectral_centring(&shape));
    }

    __device__ int32_t predict(uint32_t band, uint32_t x) const
    {
        const SpectralFilter filter = filters[band];
        uint32_t sum = filter.offset;
        if (above &&
            band >= SPECTRAL_REACH) { /* nearly always, and then the distances are constants */
            HSC_UNROLL
            for (unsigned tap = 0; tap < SPECTRAL_TAPS; tap++)
                sum += filter.weights[tap] * centred(tap < SPECTRAL_LINE_TAPS ? own : above,
                                                     band - spectral_tap_distance(tap), x);
            return spectral_prediction(sum);
        }
        HSC_UNROLL
        for (unsigned tap = 0; tap < SPECTRAL_TAPS; tap++) {
            uint32_t back = spectral_rows_back(tap, band, shape.bands, !above);
            if (back > 0)
                sum += filter.weights[tap] * (back <= band
                                                  ? centred(own, band - back, x)
                                                  : centred(above, band + shape.bands - back, x));
        }
        return spectral_prediction(sum);
    }
};

static __global__ void predict_samples(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (place.item().form == HSC_PLANE_CONSTANT || is_bounded(place))
        return;
    const HscShape &shape = place.tile.shape;
    Work work(place);
    FOR_GRID (index, work.count) {
        uint32_t x = index % shape.width;
        uint32_t band = index / shape.width % shape.bands;
        Line line(place, index / shape.width / shape.bands);
        work.codes[index] =
            spectral_code(line.centred(line.own, band, x), line.predict(band, x), 0);
    }
}

static __device__ void follow_column(const Place &place, uint32_t x)
{
    const HscShape shape = place.tile.shape;
    auto max_error = static_cast<int32_t>(is_bounded(place) ? place.packet.max_error : 0);
    Work work(place);
    const uint8_t *packed = place.input() + plan_of(place.item()).at.packed;
    for (uint32_t number = 0, index = x; number < place.packet.lines; number++) {
        Line line(place, number);
        const uint16_t *given = place.batch.words + place.line(number);
        for (uint32_t band = 0; band < shape.bands; band++, index += shape.width) {
            int32_t prediction = line.predict(band, x);
            uint16_t code = 0;
            if (place.batch.encodes)
                code = work.codes[index] =
                    spectral_code(line.centred(given, band, x), prediction, max_error);
            else
                code = read_code(packed, work, index);
            line.own[band * shape.width + x] =
                spectral_restore(code, prediction, max_error) ^ spectral_centring(&shape);
        }
    }
}

static __global__ void follow_columns(Batch batch)
{
    Chain chain(batch, blockIdx.x);
    FOR_GRID (x, chain.tile().shape.width) {
        for (uint32_t packet = chain.run().first_packet; packet < chain.run().end_packet;
             packet++) {
            Place place = chain.place(packet);
            if (batch.encodes ? is_bounded(place)
                              : place.is_coded() && plan_of(place.item()).is_sound)
                follow_column(place, x);
        }
    }
}

/* For the next batch. */
static __global__ void keep_last_lines(Batch batch)
{
    Chain chain(batch, blockIdx.x);
    Place last = chain.place(chain.run().end_packet - 1);
    const uint16_t *words = history(last, last.packet.lines - 1);
    FOR_GRID (i, last.tile.rows * last.tile.lanes)
        kept_line(chain)[i] = words[i];
}

static __global__ void settle_forms(Batch batch)
{
    if (own_index() >= chain_count(batch))
        return;
    Chain chain(batch, own_index());
    ChainCounts counts = chain.run().starts_key_unit ? ChainCounts{} : chain.counts();
    for (uint32_t packet = chain.run().first_packet; packet < chain.run().end_packet; packet++) {
        const uint32_t never_stored = 0;
        Place place = chain.place(packet);
        if (place.item().form == HSC_PLANE_CONSTANT)
            continue;
        HscPlaneForm form = counts.plan(place);
        counts.settle(place, form, form == HSC_PLANE_BOUNDED ? never_stored : place.piece(1), 0,
                      true);
    }
    chain.counts() = counts;
}

static cudaError_t launch_keeper(const Batch &batch, cudaStream_t stream)
{
    return launch(keep_last_lines, grid_of_line(chain_count(batch), batch), block_threads, batch,
                  stream);
}

static cudaError_t launch_columns(const Batch &batch, cudaStream_t stream)
{
    return launch(follow_columns, grid_of(chain_count(batch), batch.max_rows), block_threads, batch,
                  stream);
}

static cudaError_t measure(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(batch.has_loss ? launch_columns(batch, stream) : cudaSuccess);
    HSC_TRY(launch(predict_samples, grid_of(item_count(batch), max_item_words(batch)),
                   block_threads, batch, stream));
    HSC_TRY(measure_runs(batch, stream));
    HSC_TRY(launch_keeper(batch, stream));
    return launch_each(settle_forms, chain_count(batch), batch, stream);
}

static cudaError_t decode(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(find_runs(batch, stream));
    HSC_TRY(launch_columns(batch, stream));
    return launch_keeper(batch, stream);
}

static void lay_out(const HscCodec &, Tile &tile, const int32_t *, uint32_t)
{
    tile.lay_out_plainly();
    tile.is_by_lane = tile.needs_codes = true;
    tile.padding = padding;
    size_t line_bytes = sizeof(uint16_t) * tile.rows * tile.lanes;
    tile.state_bytes = (1 + hsc_divide_up(line_bytes, sizeof(ChainCounts))) * sizeof(ChainCounts);
    tile.table_bytes = 2 * sizeof(SpectralFilter) * tile.shape.bands;
}

static size_t bound(const Tile &tile, uint32_t lines)
{
    return spectral_max_bytes(size_t{lines} * tile.rows * tile.lanes);
}

static bool parse(const HscCodec &, const Tile &tile, uint32_t lines, HscCursor bytes, size_t at,
                  bool, Item &item, uint32_t *)
{
    SpectralParts parts;
    if (!spectral_runs_parse(bytes, size_t{lines} * tile.rows * tile.lanes, &parts))
        return false;
    auto size = [](const HscCursor &part) { return static_cast<uint32_t>(part.size); };
    auto start = [&](const HscCursor &part) {
        return static_cast<uint32_t>(at + (part.data - bytes.data));
    };
    plan_of(item) = {{size(parts.packed), size(parts.quotients), size(parts.classes)},
                     {start(parts.packed), start(parts.quotients), start(parts.classes)},
                     false};
    return true;
}

static uint64_t line_effort(const Tile &tile, const Item &)
{
    const uint64_t per_sample = 250;
    return tile.shape.bands * per_sample;
}

/* The filters of a packet's first line, then those of its others. */
static void fill_table(const void *coder, const Tile &tile, uint8_t *table)
{
    auto *filters = reinterpret_cast<SpectralFilter *>(table);
    for (uint32_t line = 0; line < 2; line++)
        filters = std::copy_n(spectral_coder_filters(coder, line), tile.shape.bands, filters);
}

} // namespace spectral_dpcm

const Codec spectral = {&hsc_spectral_codec,
                        nullptr,
                        spectral_dpcm::lay_out,
                        spectral_dpcm::bound,
                        nullptr,
                        spectral_dpcm::parse,
                        spectral_dpcm::line_effort,
                        launch_effort,
                        spectral_dpcm::measure,
                        spectral_dpcm::write_runs,
                        spectral_dpcm::decode,
                        spectral_dpcm::fill_table};

} // namespace hsc
