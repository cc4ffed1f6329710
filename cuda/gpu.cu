#include "gpu.cuh"

#include <algorithm>

namespace hsc
{

template <typename Type>
cudaError_t Gpu::upload(const Type *values, size_t count, const Type *&copy)
{
    Mirror<Type> mirror;
    HSC_TRY(allocate(mirror, count));
    std::copy_n(values, count, mirror.host);
    copy = mirror.device;
    return transfer(mirror, count, cudaMemcpyHostToDevice);
}

cudaError_t Gpu::open(const Capacity &capacity, HscBackendReport &report)
{
    HSC_TRY(Stream::open());
    Batch batch = planner.geometry;
    batch.plane_words = capacity.batch.lines * batch.line_words;
    batch.plane_forecast_bytes = capacity.batch.lines * batch.line_forecast_bytes;
    size_t words = batch.plane_count * batch.plane_words;
    HscBytes fixed = planner.codec.constants ? planner.codec.constants() : HscBytes{};
    const uint8_t *constants = nullptr;
    HSC_TRY(upload(hsc_checksums_scalar.secret, HSC_SECRET_BYTES, batch.secret));
    HSC_TRY(upload(fixed.data, fixed.size, constants));
    HSC_TRY(upload(planner.tiles.data(), batch.tile_count, batch.tiles));
    batch.constants = constants;
    HSC_TRY(allocate(batch.words, words, false));
    HSC_TRY(allocate(batch.codes, batch.needs_codes ? words : 0, false));
    HSC_TRY(allocate(batch.states, capacity.states * batch.run_state_bytes, false));
    HSC_TRY(cudaMemsetAsync(batch.states, 0, capacity.states * batch.run_state_bytes, stream));
    size_t chunks = capacity.batch.packets * batch.tile_count;
    HSC_TRY(allocate(batch.correctors, chunks * corrector_bytes, false));
    if (batch.encodes) {
        HSC_TRY(measure_scan_workspace(capacity.batch.packets * batch.pieces_per_packet,
                                       workspace_bytes));
        HSC_TRY(allocate(workspace, workspace_bytes, false));
        HSC_TRY(allocate(batch.forecasts, batch.plane_count * batch.plane_forecast_bytes, false));
        HSC_TRY(allocate(batch.restored, batch.plane_words, false));
        HSC_TRY(allocate(batch.corrections, batch.plane_words / 2 + 8 * chunks, false));
    }
    for (uint32_t state = 0; state < capacity.states; state++)
        free_states.push_back(state);
    while (slots.size() < capacity.slots) {
        slots.push_back(std::make_unique<Slot>(planner, batch, device, report));
        HSC_TRY(slots.back()->open(capacity));
    }
    return cudaSuccess;
}

cudaError_t Gpu::start(Slot &slot, const std::vector<Slice> &slices)
{
    HSC_TRY(cudaSetDevice(device));
    HSC_TRY(slot.upload(slices));
    HSC_TRY(follow(slot));
    HSC_TRY(slot.batch.encodes
                ? encode_batch(slot.batch, planner.codec, workspace, workspace_bytes, stream)
                : decode_batch(slot.batch, planner.codec, stream));
    HSC_TRY(slot.follow(*this));
    return slot.download();
}

} // namespace hsc
