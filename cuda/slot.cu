#include "slot.cuh"

#include <algorithm>

namespace hsc
{

cudaError_t Slot::open(const Capacity &capacity)
{
    HSC_TRY(Stream::open());
    int is_integrated = 0;
    HSC_TRY(cudaDeviceGetAttribute(&is_integrated, cudaDevAttrIntegrated, device));
    shares_memory = is_integrated != 0;
    const Load &room = capacity.batch;
    size_t chunks = room.packets * batch.tile_count;
    HSC_TRY(allocate(tables, room.packets * batch.packet_table_bytes));
    HSC_TRY(allocate(packets, room.packets));
    HSC_TRY(allocate(runs, capacity.states));
    HSC_TRY(allocate(items, chunks * batch.plane_count));
    HSC_TRY(allocate(pieces, room.packets * batch.pieces_per_packet));
    HSC_TRY(allocate(chunk_starts, chunks + 1));
    HSC_TRY(allocate(bytes, room.bytes + HSC_BUFFER_SLACK));
    HSC_TRY(allocate(samples, room.lines * hsc_line_bytes(&planner.layout), false));
    batch.tables = tables.device;
    batch.packets = packets.device;
    batch.runs = runs.device;
    batch.items = items.device;
    batch.pieces = pieces.device;
    batch.chunk_starts = chunk_starts.device;
    batch.bytes = bytes.device;
    return cudaSuccess;
}

cudaError_t Slot::transfer_samples(size_t index, cudaMemcpyKind way)
{
    const HscJob &job = *plans[index]->job;
    const Packet &packet = packets.host[index];
    if (packet.samples.data == job.view.data)
        return cudaSuccess;
    const HscView &to = way == cudaMemcpyHostToDevice ? packet.samples : job.view;
    const HscView &from = way == cudaMemcpyHostToDevice ? job.view : packet.samples;
    if (to.line_stride != from.line_stride) /* some of a frame's columns */
        return cudaMemcpy2DAsync(to.data, to.line_stride, from.data, from.line_stride,
                                 packet.samples.line_stride, packet.lines, way, stream);
    if (planner.layout.interleave != HSC_BSQ || to.band_stride == from.band_stride ||
        planner.layout.bands == 1)
        return cudaMemcpyAsync(to.data, from.data, packet.lines * hsc_line_bytes(&planner.layout),
                               way, stream);
    return cudaMemcpy2DAsync(to.data, to.band_stride, from.data, from.band_stride,
                             packet.samples.band_stride, planner.layout.bands, way, stream);
}

/* The driver copies memory that is not pinned through a buffer of its own. Kernels touch each
 * sample once, so a device that shares the host's memory takes pinned ones where they are. */
cudaError_t Slot::add_packet(PacketPlan &plan, Load &load)
{
    const HscJob &job = *plan.job;
    size_t index = load.packets++;
    cudaPointerAttributes attributes = {};
    HSC_TRY(cudaPointerGetAttributes(&attributes, job.view.data));
    plans.push_back(&plan);
    is_pinned.push_back(attributes.type == cudaMemoryTypeHost);
    report.staging_copies += is_pinned.back() ? 0 : 1;
    uint8_t *own_samples = samples + load.lines * hsc_line_bytes(&planner.layout);
    packets.host[index] = {is_pinned.back() && shares_memory
                               ? job.view
                               : hsc_view(&planner.layout, own_samples, job.lines, 0),
                           batch.run_count,
                           static_cast<uint32_t>(load.lines),
                           job.lines,
                           static_cast<uint32_t>(load.bytes),
                           job.header.max_error,
                           job.target,
                           job.is_key};
    batch.max_lines = HSC_MAX(batch.max_lines, job.lines);
    batch.has_targets |= hsc_target_is_set(&job.target);
    batch.has_loss |= job.header.max_error > 0;
    std::copy(plan.items.begin(), plan.items.end(), items.host + index * plan.items.size());
    std::copy(plan.tables.begin(), plan.tables.end(), tables.host + index * plan.tables.size());
    std::copy(plan.pieces.begin(), plan.pieces.end(), pieces.host + index * plan.pieces.size());
    if (!batch.encodes)
        planner.copy_input(job, bytes.host + load.bytes);
    load.lines += job.lines;
    load.bytes += plan.bytes;
    return batch.encodes ? transfer_samples(index, cudaMemcpyHostToDevice) : cudaSuccess;
}

cudaError_t Slot::upload(const std::vector<Slice> &slices)
{
    Load load;
    batch.run_count = batch.max_lines = batch.max_run_lines = batch.max_run_effort = 0;
    batch.has_targets = batch.has_loss = false;
    for (const Slice &slice : slices) {
        Load before = load;
        uint64_t effort = 0;
        for (PacketPlan *plan : slice.plans) {
            HSC_TRY(add_packet(*plan, load));
            effort += plan->effort;
        }
        runs.host[batch.run_count++] = {static_cast<uint32_t>(before.packets),
                                        static_cast<uint32_t>(load.packets), slice.state,
                                        slice.starts_key_unit};
        batch.max_run_lines = HSC_MAX(batch.max_run_lines, load.lines - before.lines);
        batch.max_run_effort = HSC_MAX(batch.max_run_effort, effort);
    }
    batch.packet_count = load.packets;
    HSC_TRY(transfer(packets, load.packets, cudaMemcpyHostToDevice));
    HSC_TRY(transfer(runs, batch.run_count, cudaMemcpyHostToDevice));
    HSC_TRY(transfer(items, item_count(batch), cudaMemcpyHostToDevice));
    if (batch.packet_table_bytes > 0)
        HSC_TRY(transfer(tables, load.packets * batch.packet_table_bytes, cudaMemcpyHostToDevice));
    if (batch.encodes)
        return cudaSuccess;
    HSC_TRY(transfer(pieces, load.packets * batch.pieces_per_packet, cudaMemcpyHostToDevice));
    return transfer(bytes, load.bytes, cudaMemcpyHostToDevice);
}

/* A copy to memory that is not pinned would make the host wait for the kernels here. */
cudaError_t Slot::download()
{
    for (size_t i = 0; !batch.encodes && i < plans.size(); i++)
        HSC_TRY(is_pinned[i] ? transfer_samples(i, cudaMemcpyDeviceToHost) : cudaSuccess);
    return transfer(chunk_starts, plans.size() * batch.tile_count + 1, cudaMemcpyDeviceToHost);
}

/* A failure counts, since finish() then reports it. */
bool Slot::is_done() const
{
    if (cudaStreamQuery(stream) != cudaErrorNotReady)
        return true;
    cudaGetLastError(); /* else CUB would take it for its own later */
    return false;
}

cudaError_t Slot::finish()
{
    size_t chunks = plans.size() * batch.tile_count;
    const uint32_t *starts = chunk_starts.host;
    HSC_TRY(cudaSetDevice(device));
    for (size_t i = 0; !batch.encodes && i < plans.size(); i++)
        HSC_TRY(is_pinned[i] ? cudaSuccess : transfer_samples(i, cudaMemcpyDeviceToHost));
    HSC_TRY(cudaStreamSynchronize(stream));
    if (batch.encodes) { /* only now is it known how many bytes there are to fetch */
        HSC_TRY(transfer(bytes, starts[chunks], cudaMemcpyDeviceToHost));
        HSC_TRY(cudaStreamSynchronize(stream));
    }
    for (size_t i = 0; i < chunks; i++) {
        PacketPlan &plan = *plans[i / batch.tile_count];
        HscChunk &chunk = plan.job->chunks[i % batch.tile_count];
        if (batch.encodes)
            hsc_put_bytes(&chunk.encoded, bytes.host + starts[i], starts[i + 1] - starts[i]);
        else if (starts[i] != 0)
            chunk.status = HSC_ERROR_DAMAGED;
        if (chunk.encoded.failed)
            chunk.status = HSC_ERROR_MEMORY;
        plan.is_finished = true;
    }
    plans.clear();
    is_pinned.clear();
    return cudaSuccess;
}

} // namespace hsc
