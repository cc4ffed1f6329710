#include "paper.cuh"

namespace hsc::paper
{
namespace
{

/* Each turn takes a slab of a chain's lines, for each of which it keeps a copy of all sums. */
struct Slab {
    Chain chain;
    LaneWork work;
    LaneNeeds needs;
    uint32_t first_line;

    explicit __device__ Slab(const Turn &turn)
        : chain(turn.batch, blockIdx.x),
          work(lanes::work_of(chain.place(chain.run().first_packet), 0, 0, 0)),
          needs(paper_needs(&work.shape, work.settings)),
          first_line(turn.number * turn.batch.slab_lines)
    {
    }

    __device__ uint32_t sum_count() const
    {
        return needs.groups * needs.group_bytes / sizeof(double);
    }

    __device__ double *at(size_t offset) const
    {
        return reinterpret_cast<double *>(static_cast<uint8_t *>(work.memory) + offset);
    }

    __device__ double *sums_before(uint32_t line) const
    {
        return at(lanes::forecast_room_offset(needs)) + size_t{line} * sum_count();
    }

    /* Calls `visit(place, line, work)` if a line of the slab is one to forecast. */
    template <typename Visit> __device__ void with_line(uint32_t index, Visit visit) const
    {
        uint32_t line = first_line + index;
        Place place = chain.find_line(line);
        if (line < place.packet.lines && place.item().is_forecast)
            visit(place, line, lanes::work_of(place, place.item().image_line, line, 0));
    }
};

/* A thread for each sum, which it adds up in the CPU's order. */
__global__ void sum_down_rows(Turn turn)
{
    Slab slab(turn);
    auto pitch = static_cast<uint32_t>(paper_pitch(&slab.work.shape));
    uint32_t lags = slab.work.settings[DPCM_ORDER] + 1;
    FOR_GRID (i, slab.sum_count()) {
        uint32_t band = i / pitch / lags;
        uint32_t lag = i / pitch % lags;
        uint32_t x = i % pitch - PAPER_LEAD;
        double sum = slab.at(slab.needs.scratch)[i];
        for (uint32_t index = 0; index < turn.batch.slab_lines; index++) {
            slab.with_line(index, [&](const Place &, uint32_t, const LaneWork &work) {
                sum = work.line == 0 ? 0 : sum;
                slab.sums_before(index)[i] = sum;
                if (x < work.shape.width && x >= lag)
                    sum = fma(double{lane_sample(&work, band, x)},
                              double{lane_sample(&work, band, x - lag)}, sum);
                else if (lag == 0 && i % pitch == pitch - 1) /* see paper_needs() */
                    sum = lane_sample(&work, band, 0);
            });
        }
        slab.at(slab.needs.scratch)[i] = sum;
    }
}

__device__ double predict_pixel(const LaneWork &work, const PaperFit &fit, uint32_t band,
                                uint32_t x)
{
    if (x == 0)
        return fit.sums[fit.pitch - PAPER_LEAD - 1];
    if (x == 1 || work.line == 0)
        return lane_sample(&work, band, x - 1);
    double weights[DPCM_MAX_ORDER];
    double before[DPCM_MAX_ORDER];
    for (size_t back = 1; back <= fit.order; back++)
        before[DPCM_MAX_ORDER - back] = back <= x ? lane_sample(&work, band, x - back) : 0;
    paper_solve(&fit, true, x, 0, weights,
                1); /* the edge's way holds everywhere, and needs no windows */
    return paper_predict(fit.order, weights, 1, before + DPCM_MAX_ORDER);
}

__global__ void solve_pixels(Turn turn)
{
    Slab slab(turn);
    const HscShape &shape = slab.work.shape;
    FOR_GRID (i, turn.batch.slab_lines * shape.bands * shape.width) {
        uint32_t index = i / shape.width / shape.bands;
        uint32_t band = i / shape.width % shape.bands;
        uint32_t x = i % shape.width;
        slab.with_line(index, [&](const Place &place, uint32_t line, const LaneWork &work) {
            PaperFit fit = paper_fit_of(&work, band);
            fit.sums = slab.sums_before(index) + (fit.sums - slab.at(slab.needs.scratch));
            residuals_of(place, line, band)[x] = static_cast<int32_t>(lane_sample(&work, band, x)) -
                                                 paper_round(predict_pixel(work, fit, band, x));
        });
    }
}

} // namespace

cudaError_t forecast(const Batch &batch, cudaStream_t stream)
{
    Turn turn = {batch, 0};
    uint32_t lines = turn.batch.slab_lines = HSC_MIN(batch.slab_lines, batch.max_run_lines);
    size_t line_samples = size_t{batch.max_rows} * batch.max_lanes;
    for (; turn.number * lines < batch.max_run_lines; turn.number++) {
        HSC_TRY(launch(sum_down_rows,
                       grid_of(chain_count(batch), line_samples * DPCM_DEFAULT_ORDER),
                       block_threads, turn, stream));
        HSC_TRY(launch(solve_pixels, grid_of(chain_count(batch), line_samples * lines),
                       block_threads, turn, stream));
    }
    return cudaSuccess;
}

} // namespace hsc::paper
