/* The predictor of CCSDS 123 where a sample is known only once it is coded: in a decoder, and with
 * loss. A block takes a chain, and a thread a band. Each band runs one pixel behind the one before,
 * which hands its central differences on through shared memory. */
#include "ccsds123.cuh"

extern "C" {
#include "lanes/model.h"
}

namespace hsc::ccsds
{
namespace
{

/* What a band hands on: its central difference at a pixel, then those of the bands before it. A
 * thread reads its own place, and writes the next one's. The two halves serve by turns. */
struct alignas(16) Four {
    int32_t values[4];
};

constexpr size_t places = pass_lanes + 1;
using Centrals = Four[2][history / 4 * places];

/* Keeps the compiler from working a pointer out anew at each step. */
template <typename Type> __device__ Type *settled(Type *pointer)
{
#ifdef __CUDACC__
    asm volatile("" : "+l"(pointer));
#endif
    return pointer;
}

/* One thread's band of one packet, predicted from at most `reach` earlier ones. */
template <bool decodes, bool loses, unsigned reach> class Band
{
  public:
    __device__ Band(const Place &of, const State &kept, Centrals &shared, uint32_t own_lane,
                    uint32_t max_error)
        : place(of), state(kept), centrals(shared), p(settings_of(of.item()).predictor),
          lane(own_lane), band(lane % of.tile.shape.bands), delay(of.tile.delay(band)),
          width(lane < of.tile.lanes ? of.tile.strip_width(lane / of.tile.shape.bands) : 0),
          earlier_bands(HSC_MIN(band, p.prediction_bands)),
          flip(centring(of.tile.shape)), quantizer{static_cast<int32_t>(max_error)},
          sums_column(ccsds_sums_column(p.local_sum)), is_full(p.mode == CCSDS_FULL ? 1 : 0)
    {
    }

    /* All threads of the block come here. */
    __device__ void code_packet(uint32_t first_line, uint32_t *coded_size)
    {
        const uint32_t lanes = place.tile.lanes;
        bool is_used = width > 0;
        for (uint32_t i = 0; is_used && first_line == 0 && i < CCSDS_MAX_WEIGHTS; i++)
            state.weights[i * lanes + lane] =
                ccsds_default_weight(CCSDS_FRAMED_WEIGHT_RESOLUTION, i);
        HSC_UNROLL
        for (uint32_t i = 0; i < count; i++)
            weights[i] = is_used ? state.weights[i * lanes + lane] : 0;
        Statistics before =
            is_used && first_line > 0 ? state.statistics[lane] : Statistics::initial();
        statistics = before;
        if (first_line == 0)
            code_line<false>(0, 0);
        for (uint32_t line = first_line == 0 ? 1 : 0; line < place.packet.lines; line++)
            code_line<true>(line, first_line + line);
        HSC_UNROLL
        for (uint32_t i = 0; is_used && i < count; i++)
            state.weights[i * lanes + lane] = weights[i];
        if (decodes)
            return;
        SegmentChoice choice = choose_coder(place, lane, tally, first_line == 0);
        if (is_used)
            state.statistics[lane] = choice.coder == CCSDS_SAMPLE_ADAPTIVE ? statistics : before;
        if (!is_used || lane % CCSDS_LANES > 0)
            return;
        if (Serial serial = {place, lane}; choice.coder != CCSDS_SAMPLE_ADAPTIVE) {
            choice.size = size_serial(serial, choice.coder, first_line == 0);
            serial.first_entry() |= choice.coder << coder_shift;
        }
        place.piece(1 + lane / CCSDS_LANES) = choice.size;
        atomicAdd(coded_size, choice.size);
    }

  private:
    static constexpr unsigned count = CCSDS_DIRECTIONS + reach;
    static constexpr unsigned fours = (reach + 3) / 4;

    __device__ int32_t centred(uint16_t word) const
    {
        return static_cast<int16_t>(word ^ flip);
    }

    __device__ Four *handed_on(uint32_t pass, uint32_t line, uint32_t x) const
    {
        return reinterpret_cast<Four *>(state.handed_on) +
               ((size_t{pass % 2} * place.packet.lines + line) * place.tile.rows + x) *
                   (history / 4);
    }

    /* After a step, a pass's last thread keeps what it hands on, and the next pass's first fetches
     * what it needs in the step after. */
    __device__ void relay(Four *own, uint32_t line, uint32_t step) const
    {
        uint32_t pass = lane / pass_lanes;
        for (unsigned i = 0; i < fours; i++) {
            if (threadIdx.x == 0 && pass > 0 && step + 1 < width)
                own[i * places] = handed_on(pass - 1, line, step + 1)[i];
            if (threadIdx.x > 0 && step - delay < width)
                handed_on(pass, line, step - delay)[i] = own[i * places + 1];
        }
    }

    /* A lane's pixels are rotated by its delay, so at each step all are in the same row. */
    template <bool has_north> __device__ void code_line(uint32_t line, uint32_t image_line)
    {
        const Batch &batch = place.batch;
        const uint32_t lanes = place.tile.lanes;
        const uint32_t line_words = place.tile.rows * lanes;
        const uint32_t steps = place.tile.rows +
                               HSC_MIN(place.tile.shape.bands - (lane - threadIdx.x), pass_lanes) -
                               1;
        const uint16_t *given = settled(batch.words + place.line(line));
        uint16_t *restored =
            settled((decodes || quantizer.max_error == 0 ? batch.words : batch.restored) +
                    place.line(line));
        uint32_t *entries = settled(batch.codes + place.line(line));
        const bool relays =
            lanes > pass_lanes && (threadIdx.x == 0 || threadIdx.x == pass_lanes - 1);
        Adaptation adaptation(p, image_line, width);
        Neighbours n = {};
        if (has_north && width > 0)
            n.north = n.west = n.north_east = centred(state.above[place.tile.at_lane(lane, 0)]);
        Four *read = &centrals[0][threadIdx.x];
        Four *written = &centrals[1][threadIdx.x];
        if (relays)
            relay(read, line, UINT32_MAX);
        HSC_NO_UNROLL
        for (uint32_t x = 0 - delay, at = lane; x != steps - delay; x++) {
            uint32_t next = HSC_MIN(at + lanes, at + lanes - line_words);
            if (x < width) {
                int32_t north_east = has_north ? centred(state.above[next]) : 0;
                n = has_north ? Neighbours{n.north_east, n.west, n.north,
                                           x == width - 1 ? n.north_east : north_east}
                              : Neighbours{n.west, n.west, n.west, n.west};
                int32_t sample = decodes ? 0 : centred(given[at]);
                uint32_t entry = decodes ? static_cast<uint16_t>(entries[at]) : 0;
                code_sample<has_north>(adaptation, n, x, read, written, sample, entry);
                n.west = sample;
                state.above[at] = restored[at] = sample ^ flip;
                if (!decodes)
                    entries[at] = entry;
            }
            if (relays)
                relay(written, line, x + delay);
            Four *other = read;
            read = written;
            written = other;
            at = next;
            __syncthreads();
        }
    }

    /* At t = 0 a band hands on its sample in the place of a central difference. */
    template <bool has_north>
    __device__ void code_sample(const Adaptation &adaptation, const Neighbours &n, uint32_t x,
                                const Four *read, Four *written, int32_t &sample, uint32_t &entry)
    {
        int32_t sum = n.local_sum(sums_column, x == 0);
        int32_t differences[count] = {(4 * n.north - sum) * is_full, (4 * n.west - sum) * is_full,
                                      (4 * n.north_west - sum) * is_full};
        Four earlier[fours];
        HSC_UNROLL
        for (unsigned i = 0; i < fours; i++)
            earlier[i] = read[i * places];
        HSC_UNROLL
        for (unsigned i = 0; i < reach; i++)
            differences[CCSDS_DIRECTIONS + i] =
                i < earlier_bands ? earlier[i / 4].values[i % 4] : 0;
        Four later[fours] = {};
        if (!has_north && x == 0) {
            int32_t double_predicted = 2 * differences[CCSDS_DIRECTIONS];
            if (decodes)
                sample = Quantizer<false>{0}.unmap(static_cast<int32_t>(entry), double_predicted);
            else
                entry = Quantizer<false>{0}.map(sample, double_predicted);
            tally.nonzero += HSC_MIN(entry, 1U);
            later[0].values[0] = sample;
        } else {
            uint32_t dot_product = 0;
            HSC_UNROLL
            for (unsigned i = 0; i < count; i++)
                dot_product += static_cast<uint32_t>(weights[i]) * differences[i];
            int32_t double_predicted = predict_sample(dot_product, sum);
            if (decodes) {
                sample = quantizer.unmap(static_cast<int32_t>(entry), double_predicted);
            } else {
                uint32_t mapped = quantizer.map(sample, double_predicted);
                entry = tally.add(mapped, statistics);
                statistics.update(mapped);
            }
            adaptation.update(weights, differences, x, sample, double_predicted);
            later[0].values[0] = 4 * sample - sum;
        }
        HSC_UNROLL
        for (unsigned i = 1; i <= reach; i++)
            later[i / 4].values[i % 4] = differences[CCSDS_DIRECTIONS + i - 1];
        HSC_UNROLL
        for (unsigned i = 0; i < fours; i++)
            written[i * places + 1] = later[i];
    }

    const Place &place;
    const State &state;
    Centrals &centrals;
    const CcsdsPredictorParameters p;
    const uint32_t lane;
    const uint32_t band;
    const uint32_t delay;
    const uint32_t width;
    const uint32_t earlier_bands;
    const uint16_t flip;
    const Quantizer<loses> quantizer;
    const bool sums_column;
    const int32_t is_full;
    int32_t weights[count] = {};
    Statistics statistics = {};
    Tally tally = {};
};

template <bool decodes, bool loses>
__device__ void predict_packet(const Place &place, const State &state, Centrals &centrals,
                               uint32_t max_error, uint32_t first_line, uint32_t *coded_size)
{
    const unsigned usual = 3;
    for (uint32_t lane = threadIdx.x; lane - threadIdx.x < place.tile.lanes; lane += pass_lanes) {
        if (settings_of(place.item()).predictor.prediction_bands <= usual)
            Band<decodes, loses, usual>(place, state, centrals, lane, max_error)
                .code_packet(first_line, coded_size);
        else
            Band<decodes, loses, CCSDS_MAX_PREDICTION_BANDS>(place, state, centrals, lane,
                                                             max_error)
                .code_packet(first_line, coded_size);
    }
}

template <bool decodes> __global__ void __launch_bounds__(pass_lanes, 1) predict(Batch batch)
{
    __shared__ Centrals centrals;
    __shared__ uint32_t coded_size;
    Chain chain(batch, blockIdx.x);
    State state(chain);
    ChainCounts counts = chain.counts();

    for (; counts.next_packet < chain.run().end_packet; counts.next_packet++) {
        Place place = chain.place(counts.next_packet);
        if (place.item().form == HSC_PLANE_CONSTANT)
            continue;
        HscPlaneForm form = counts.plan(place);
        if (threadIdx.x == 0)
            coded_size = place.item().prefix_size;
        __syncthreads();
        uint32_t max_error = form == HSC_PLANE_BOUNDED ? place.packet.max_error : 0;
        /* An encoder seldom comes here without loss, which is not worth code of its own. */
        if (decodes && form == HSC_PLANE_EXACT)
            predict_packet<decodes, false>(place, state, centrals, 0, counts.line, &coded_size);
        else if (form != HSC_PLANE_STORED)
            predict_packet<decodes, true>(place, state, centrals, max_error, counts.line,
                                          &coded_size);
        counts.settle_together(place, form, coded_size,
                               lane_line_after(counts.line, place.packet.lines));
    }
    __syncthreads();
    if (threadIdx.x == 0)
        chain.counts() = counts;
}

} // namespace

cudaError_t launch_predictor(const Batch &batch, cudaStream_t stream)
{
    unsigned threads = hsc_divide_up(HSC_MIN(batch.max_lanes, pass_lanes), warp_size) * warp_size;
    return launch(batch.encodes ? predict<false> : predict<true>, chain_count(batch), threads,
                  batch, stream);
}

} // namespace hsc::ccsds
