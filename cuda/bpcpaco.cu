/* BPC-PaCo on a GPU: a launch for each stage, in which each warp takes tasks of one item. The
 * stages' source is the CPU's. */
#include <initializer_list>

#include "lanes.cuh"

extern "C" {
#include "bpcpaco/codec.h"
#include "bpcpaco/stages.h"
}

namespace hsc
{
namespace
{
namespace paco
{

constexpr size_t samples_of_warp = size_t{1} << 15;
constexpr size_t max_warps = 256;

/* In Item::settings. */
struct Plan {
    int32_t parameters[PACO_PARAMETER_COUNT];
    uint32_t at; /* of the coded plane in Place::input(), when decoding */
    uint32_t size;
};

__host__ __device__ Plan &plan_of(Item &item)
{
    return *reinterpret_cast<Plan *>(item.settings);
}

/* Each packet is a run, and so each chain one item. */
__device__ Place place_of(const Chain &chain)
{
    return chain.place(chain.run().first_packet);
}

__device__ Paco *state_of(const Chain &chain)
{
    return reinterpret_cast<Paco *>(chain.state());
}

__global__ void start_tile_rows(Batch batch)
{
    Chain chain(batch, blockIdx.x);
    Place place = place_of(chain);
    Item &item = place.item();
    Paco *state = state_of(chain);
    state->is_done = true;
    if (!place.is_coded())
        return;
    const Plan &plan = plan_of(item);
    bool may_lose =
        batch.encodes ? place.plane == 0 && !item.forbids_loss : item.form == HSC_PLANE_BOUNDED;
    PacoRequest request = {};
    request.shape = place.tile.shape;
    request.lines = place.packet.lines;
    request.max_error = may_lose ? place.packet.max_error : 0;
    request.tables = static_cast<const PacoTables *>(batch.constants);
    request.workers = place.tile.warps;
    if (batch.encodes) {
        request.given = lanes::samples_in(place, batch.words);
        request.restored = lanes::samples_in(place, batch.restored);
        memcpy(request.parameters, plan.parameters, sizeof plan.parameters);
        request.target = hsc_tile_target(&place.tile.area, place.packet.target);
        paco_start_encoding(state, &request);
    } else {
        request.restored = lanes::samples_in(place, batch.words);
        request.bytes = place.input() + plan.at;
        request.size = plan.size;
        paco_start_decoding(state, &request);
        if (state->has_failed)
            place.in_plane(0).item().has_failed = true;
    }
}

struct Step {
    Batch batch;
    PacoStage stage;
    WaveletHalf half;
};

/* A kernel holds the code of its own stages alone, so that it needs no more registers than they. */
template <PacoStage... stages> __device__ void run_tasks(const Step &step)
{
    Paco *state = state_of(Chain(step.batch, blockIdx.x));
    uint32_t count = paco_tasks(state, step.stage, step.half);
    uint32_t workers = count > 0 ? state->request.workers : 0;
    for (uint32_t task = blockIdx.y; blockIdx.y < workers && task < count; task += workers)
        ((step.stage == stages ? paco_run_task(state, stages, step.half, task, blockIdx.y)
                               : void()),
         ...);
}

__global__ void __launch_bounds__(warp_size, 1) transform_spectra(Step step)
{
    run_tasks<PACO_ANALYSE, PACO_SYNTHESISE, PACO_COMPARE>(step);
}

__global__ void __launch_bounds__(warp_size, 1) lift_wavelet(Step step)
{
    run_tasks<PACO_WAVELET, PACO_INVERSE_WAVELET>(step);
}

__global__ void __launch_bounds__(warp_size, 1) encode_groups(Step step)
{
    run_tasks<PACO_CLASSIFY, PACO_ENCODE, PACO_RESTORE>(step);
}

__global__ void __launch_bounds__(warp_size, 1) decode_groups(Step step)
{
    run_tasks<PACO_DECODE>(step);
}

__global__ void __launch_bounds__(warp_size, 1) make_choices(Step step)
{
    run_tasks<PACO_PROBE, PACO_FIT, PACO_ESTIMATE_RATE, PACO_TRUNCATE, PACO_CONTROL_RATE>(step);
}

__global__ void size_tile_rows(Batch batch)
{
    Chain chain(batch, blockIdx.x);
    Place place = place_of(chain);
    if (!place.is_coded())
        return;
    const Paco *state = state_of(chain);
    place.piece(1) = state->size;
    place.item().form = is_better_stored(place, state->size) ? HSC_PLANE_STORED
                        : paco_is_exact(state)               ? HSC_PLANE_EXACT
                                                             : HSC_PLANE_BOUNDED;
}

__global__ void write_groups(Batch batch)
{
    Chain chain(batch, blockIdx.x);
    Place place = place_of(chain);
    Paco *state = state_of(chain);
    for (uint32_t i = blockIdx.y; place.is_coded() && i < state->geometry.group_count;
         i += gridDim.y)
        payload_write_group(state, i, batch.bytes + place.piece(1));
}

cudaError_t launch_stage(const Batch &batch, PacoStage stage, cudaStream_t stream)
{
    bool is_wavelet = stage == PACO_WAVELET || stage == PACO_INVERSE_WAVELET;
    void (*kernel)(Step) = make_choices;
    if (is_wavelet)
        kernel = lift_wavelet;
    else if (stage == PACO_ANALYSE || stage == PACO_SYNTHESISE || stage == PACO_COMPARE)
        kernel = transform_spectra;
    else if (stage == PACO_CLASSIFY || stage == PACO_ENCODE || stage == PACO_RESTORE)
        kernel = encode_groups;
    else if (stage == PACO_DECODE)
        kernel = decode_groups;
    /* A stage of one task changes the state, which other warps must not be reading. */
    bool is_single =
        stage == PACO_ESTIMATE_RATE || stage == PACO_TRUNCATE || stage == PACO_CONTROL_RATE;
    for (uint32_t i = 0; i < (is_wavelet ? 2 * PACO_MAX_LEVELS : 1); i++) {
        Step step = {batch, stage, wavelet_half(i, stage == PACO_INVERSE_WAVELET)};
        HSC_TRY(launch(kernel, {chain_count(batch), is_single ? 1 : batch.max_warps}, warp_size,
                       step, stream));
    }
    return cudaSuccess;
}

cudaError_t measure(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(launch(start_tile_rows, chain_count(batch), 1, batch, stream));
    for (int round = 0; round < (batch.has_targets ? PACO_MAX_ROUNDS : 1); round++) {
        for (int stage = PACO_PROBE; stage <= PACO_CONTROL_RATE; stage++) {
            if (batch.has_targets || stage <= PACO_ENCODE || stage == PACO_CONTROL_RATE)
                HSC_TRY(launch_stage(batch, static_cast<PacoStage>(stage), stream));
        }
    }
    return launch(size_tile_rows, chain_count(batch), 1, batch, stream);
}

cudaError_t write(const Batch &batch, cudaStream_t stream)
{

    return launch(write_groups, {chain_count(batch), batch.max_warps}, warp_size, batch, stream);
}

cudaError_t decode(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(launch(start_tile_rows, chain_count(batch), 1, batch, stream));
    for (PacoStage stage : {PACO_DECODE, PACO_INVERSE_WAVELET, PACO_SYNTHESISE})
        HSC_TRY(launch_stage(batch, stage, stream));
    return cudaSuccess;
}

HscBytes constants()
{
    return {reinterpret_cast<const uint8_t *>(&paco_tables), sizeof paco_tables};
}

void lay_out(const HscCodec &, Tile &tile, const int32_t *parameters, uint32_t max_lines)
{
    tile.lay_out_plainly();
    size_t samples = size_t{tile.rows} * tile.lanes * max_lines;
    tile.warps = HSC_MIN(hsc_divide_up(samples, samples_of_warp), max_warps);
    for (uint32_t lines = 1; lines <= max_lines; lines++) { /* fewer lines may need more */
        size_t size = paco_memory(&tile.shape, lines, tile.warps, !parameters);
        tile.state_bytes = HSC_MAX(tile.state_bytes, size);
    }
}

/* Words, tables and the spectral transform's numbers. */
size_t bound(const Tile &tile, uint32_t lines)
{
    return tile.shape.bands * (size_t{6} * tile.shape.width * lines + 64) + 2048;
}

bool plan(const HscCodec &, const void *encoder, Item &item)
{
    std::memcpy(plan_of(item).parameters, paco_parameters(encoder), sizeof(Plan::parameters));
    return true;
}

bool parse(const HscCodec &, const Tile &, uint32_t, HscCursor bytes, size_t at, bool, Item &item,
           uint32_t *)
{
    plan_of(item).at = at;
    plan_of(item).size = bytes.size;
    return true;
}

/* A run is one packet, whatever it takes. */
uint64_t line_effort(const Tile &, const Item &)
{
    return 0;
}

} // namespace paco
} // namespace

const Codec bpcpaco = {&hsc_bpcpaco_codec, paco::constants, paco::lay_out,     paco::bound,
                       paco::plan,         paco::parse,     paco::line_effort, launch_effort,
                       paco::measure,      paco::write,     paco::decode};

} // namespace hsc
