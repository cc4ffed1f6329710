/* The kernels that run a lane model. A Model has:
 *
 *   needs(shape, settings)
 *   step_effort(settings)       roughly the instructions of a thread for a step of the range coders
 *   forecast(settings)          how a lossless encoder may run it
 *   code_group(work, group, coder, decodes, residuals)
 *   forecast_group(work, group, coder)     the same, for those settings that can be forecast by
 * group end_line(work), if ends_lines
 */
#pragma once

#include "paper.cuh"

namespace hsc::lanes
{

/* A decoder's. False if a stream changes its settings inside an image. */
inline __device__ bool keeps_settings(const Place &place, Head &head, uint32_t line)
{
    const Plan &plan = plan_of(place.item());
    bool is_same = true;
    for (unsigned i = 0; i < LANE_SETTINGS; i++) {
        if (line > 0)
            is_same &= head.settings[i] == plan.settings[i];
        else if (IS_FIRST_THREAD)
            head.settings[i] = plan.settings[i];
    }
    return is_same;
}

/* Goes on with a packet while there is effort to spend. Returns whether it is done. */
template <typename Model, bool decodes>
__device__ bool code_packet(const Place &place, Head &head, uint32_t image_line, Progress &progress,
                            uint64_t &spent)
{
    const Item &item = place.item();
    const uint8_t *settings = plan_of(place.item()).settings;
    LaneNeeds needs = Model::needs(&place.tile.shape, settings);
    auto groups = static_cast<uint32_t>(needs.groups);
    auto *first_note = reinterpret_cast<int32_t *>(reinterpret_cast<uint8_t *>(&head + 1) +
                                                   (decodes ? 0 : notes_offset(place.tile, needs)));
    RangeCoder coder =
        progress.groups == 0 ? start_coder(place, first_note) : head.coders[threadIdx.x];
    coder.defers = false;
    bool is_sound = !decodes || keeps_settings(place, head, image_line);
    for (; is_sound && progress.groups < groups * place.packet.lines; progress.groups++) {
        if (spent >=
            launch_effort) { /* a packet that is not begun is planned again, to the same end */
            __syncthreads();
            if (IS_FIRST_WARP)
                head.coders[threadIdx.x] = coder;
            return false;
        }
        uint32_t line = progress.groups / groups;
        uint32_t group = progress.groups % groups;
        LaneWork work = work_of(place, image_line, line,
                                progress.form == HSC_PLANE_BOUNDED ? place.packet.max_error : 0);
        if (work.line == 0 && group == 0)
            clear(work, 0, item.is_forecast ? needs.scratch : needs.memory);
        Model::code_group(&work, group, &coder, decodes,
                          !decodes && item.is_forecast ? paper::residuals_of(place, line, group)
                                                       : nullptr);
        if constexpr (Model::ends_lines) {
            if (group + 1 == groups)
                Model::end_line(&work);
        }
        spent += needs.group_steps * Model::step_effort(settings);
    }
    if (!decodes && IS_FIRST_WARP)
        finish_encoding(place, coder, first_note);
    if (decodes && IS_FIRST_THREAD && !(is_sound && range_is_finished(&coder)))
        place.in_plane(0).item().has_failed = true;
    return true;
}

/* A block for each chain, which does a group at a time. */
template <typename Model, bool decodes>
__global__ void __launch_bounds__(block_threads, 1) code_lanes(Turn turn)
{
    __shared__ uint32_t coded_size;
    Chain chain(turn.batch, blockIdx.x);
    Head &head = *reinterpret_cast<Head *>(chain.state());
    ChainCounts counts = head.counts;
    Progress progress = head.progress;
    uint64_t spent = 0;
    for (; counts.next_packet < chain.run().end_packet; counts.next_packet++) {
        Place place = chain.place(counts.next_packet);
        if (place.item().form == HSC_PLANE_CONSTANT)
            continue;
        if (progress.groups == 0)
            progress.form = counts.plan(place);
        if (progress.form != HSC_PLANE_STORED &&
            !code_packet<Model, decodes>(place, head, counts.line, progress, spent))
            break;
        progress.groups = 0;
        if (IS_FIRST_THREAD)
            coded_size = decodes ? 0 : place.item().prefix_size + place.piece(1);
        uint32_t next_line = lane_line_after(counts.line, place.packet.lines);
        if (counts.settle_together(place, progress.form, coded_size, next_line) != progress.form &&
            IS_FIRST_THREAD)
            chain.give_up_forecasts(counts.next_packet);
        __syncthreads();
    }
    __syncthreads();
    if (IS_FIRST_THREAD) {
        head.counts = counts;
        head.progress = progress;
    }
}

/* A block for each group of each chain, and a launch for each line. A group hands on to the next in
 * its scratch, of which it has two to use by turns. */
template <typename Model>
__global__ void __launch_bounds__(block_threads, 1) forecast_groups(Turn turn)
{
    Chain chain(turn.batch, blockIdx.x);
    uint32_t group = blockIdx.y;
    uint32_t copies = chain.tile().forecast == Forecast::by_wavefront ? 2 : 1;
    uint32_t lag = (copies - 1) * group;
    if (group >= chain.tile().groups || turn.number < lag)
        return;
    uint32_t line = turn.number - lag;
    uint32_t copy = line % copies;
    Place place = chain.find_line(line);
    if (line >= place.packet.lines || !place.item().is_forecast)
        return;
    LaneWork work = work_of(place, place.item().image_line, line, 0);
    LaneNeeds needs = Model::needs(&work.shape, work.settings);
    work.own_scratch = forecast_room_offset(needs) + (group * copies + copy) * needs.scratch;
    work.earlier_scratch = work.own_scratch - (group > 0 ? copies * needs.scratch : 0);
    if (work.line == 0)
        clear(work, needs.scratch + group * needs.group_bytes, needs.group_bytes);
    size_t size = needs.group_steps * STUDENT_DEFERRED_ROWS * LANE_GROUP;
    RangeCoder coder = {};
    coder.defers = true;
    coder.notes =
        reinterpret_cast<int32_t *>(place.forecasts()) + (line * needs.groups + group) * size;
    const int32_t *end = coder.notes + size;
    Model::forecast_group(&work, group, &coder);
    while (IS_FIRST_WARP && coder.notes < end)
        student_defer(&coder, threadIdx.x, 0, 0, 1, 0);
}

template <typename Model>
__global__ void __launch_bounds__(block_threads) end_forecast_lines(Turn turn)
{
    uint32_t line = turn.number;
    Place place = Chain(turn.batch, blockIdx.x).find_line(line);
    if (line >= place.packet.lines || !place.item().is_forecast)
        return;
    LaneWork work = work_of(place, place.item().image_line, line, 0);
    Model::end_line(&work);
}

template <typename Model> cudaError_t forecast(const Batch &batch, cudaStream_t stream)
{
    const dim3 threads = {LANE_GROUP, LANE_WARPS};
    uint32_t turns = batch.max_run_lines + (Model::ends_lines ? 0 : batch.max_groups - 1);
    for (uint32_t number = 0; number < turns; number++) {
        Turn turn = {batch, number};
        HSC_TRY(launch(forecast_groups<Model>, {chain_count(batch), batch.max_groups}, threads,
                       turn, stream));
        if constexpr (Model::ends_lines)
            HSC_TRY(launch(end_forecast_lines<Model>, chain_count(batch), threads, turn, stream));
    }
    HSC_TRY(code_forecasts(batch, stream));
    return settle_forecasts(batch, stream);
}

/* Where forecasts have held, the serial kernel finds nothing to do. */
template <typename Model, bool decodes> cudaError_t code(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(begin_chains(batch, stream));
    if (batch.forecast == Forecast::by_pixels)
        HSC_TRY(paper::forecast(batch, stream));
    else if (batch.forecast != Forecast::none)
        HSC_TRY(forecast<Model>(batch, stream));
    return launch_turns(code_lanes<Model, decodes>, batch.max_run_effort / launch_effort + 1,
                        chain_count(batch), {LANE_GROUP, LANE_WARPS}, batch, stream);
}

template <typename Model>
void lay_out_for(const HscCodec &codec, Tile &tile, const int32_t *parameters, uint32_t max_lines)
{
    lay_out(codec, tile, parameters, max_lines, Model::forecast);
}

template <typename Model> uint64_t line_effort(const Tile &tile, const Item &item)
{
    return Model::needs(&tile.shape, item.settings).steps * Model::step_effort(item.settings);
}

template <typename Model> constexpr Codec codec_of(const LaneCodec &cpu_codec) noexcept
{
    /* A run takes several launches, but few enough for a pipeline to stop promptly. */
    const uint64_t max_run_effort = 10 * launch_effort;
    return {&cpu_codec.codec,
            nullptr,
            lay_out_for<Model>,
            bound,
            plan,
            parse,
            line_effort<Model>,
            max_run_effort,
            code<Model, false>,
            write,
            code<Model, true>};
}

} // namespace hsc::lanes
