#include "slot.cuh"

#include <algorithm>

namespace hsc
{

size_t Slot::bytes_per_line(const Planner &planner)
{
    const Batch &g = planner.geometry;
    return hsc_line_bytes(&planner.layout) + g.line_words * (g.plane_count * (2 + 4 + 3) + 3);
}

cudaError_t Slot::open(const Load &capacity)
{
    HSC_TRY(Stream::open());
    HSC_TRY(cudaEventCreateWithFlags(&event, cudaEventDisableTiming));
    batch = planner.geometry;
    batch.plane_words = capacity.lines * batch.line_words;
    size_t chunks = capacity.packets * batch.tile_count;
    size_t piece_count = capacity.packets * batch.pieces_per_packet;
    HscBytes fixed = planner.codec.constants ? planner.codec.constants() : HscBytes{};
    HSC_TRY(allocate(secret, HSC_SECRET_BYTES));
    HSC_TRY(allocate(constants, fixed.size + 1));
    HSC_TRY(allocate(tables, capacity.packets * batch.packet_table_bytes));
    HSC_TRY(allocate(tiles, batch.tile_count));
    HSC_TRY(allocate(packets, capacity.packets));
    HSC_TRY(allocate(runs, capacity.runs));
    HSC_TRY(allocate(items, chunks * batch.plane_count));
    HSC_TRY(allocate(pieces, piece_count));
    HSC_TRY(allocate(chunk_starts, chunks + 1));
    HSC_TRY(allocate(bytes, capacity.bytes + HSC_BUFFER_SLACK));
    HSC_TRY(allocate(samples, capacity.lines * hsc_line_bytes(&planner.layout), false));
    HSC_TRY(allocate(batch.words, batch.plane_count * batch.plane_words, false));
    HSC_TRY(allocate(batch.codes, batch.plane_count * batch.plane_words, false));
    HSC_TRY(allocate(batch.states, capacity.runs * batch.run_state_bytes, false));
    if (batch.encodes) {
        HSC_TRY(measure_scan_workspace(piece_count, workspace_bytes));
        HSC_TRY(allocate(workspace, workspace_bytes, false));
        HSC_TRY(allocate(batch.restored, batch.plane_words, false));
        HSC_TRY(allocate(batch.corrections, batch.plane_words / 2 + 8 * chunks, false));
    }
    batch.secret = secret.device;
    batch.constants = constants.device;
    batch.tables = tables.device;
    batch.tiles = tiles.device;
    batch.packets = packets.device;
    batch.runs = runs.device;
    batch.items = items.device;
    batch.pieces = pieces.device;
    batch.chunk_starts = chunk_starts.device;
    batch.bytes = bytes.device;
    std::copy_n(hsc_checksums_scalar.secret, HSC_SECRET_BYTES, secret.host);
    HSC_TRY(transfer(secret, HSC_SECRET_BYTES, cudaMemcpyHostToDevice));
    std::copy_n(fixed.data, fixed.size, constants.host);
    HSC_TRY(transfer(constants, fixed.size, cudaMemcpyHostToDevice));
    std::copy(planner.tiles.begin(), planner.tiles.end(), tiles.host);
    return transfer(tiles, batch.tile_count, cudaMemcpyHostToDevice);
}

/* The driver copies memory that is not pinned through a buffer of its own. */
cudaError_t Slot::place_samples(const HscJob &job, Packet &packet)
{
    cudaPointerAttributes attributes = {};
    HSC_TRY(cudaPointerGetAttributes(&attributes, job.view.data));
    bool is_pinned = attributes.type == cudaMemoryTypeHost;
    report.staging_copies += is_pinned ? 0 : 1;
    packet.samples = job.view;
    if (!is_pinned || !shares_memory)
        packet.samples =
            hsc_view(&planner.layout, samples + packet.first_line * hsc_line_bytes(&planner.layout),
                     packet.lines, 0);
    return cudaSuccess;
}

cudaError_t Slot::transfer_samples(const HscJob &job, const Packet &packet, cudaMemcpyKind way)
{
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

/* The copy goes in the other slot's stream, and so before anything that could overwrite its source.
 */
cudaError_t Slot::take_state_from(Slot &previous)
{
    size_t size = batch.run_state_bytes;
    const uint8_t *state = previous.batch.states + (previous.batch.run_count - 1) * size;
    if (state != batch.states)
        HSC_TRY(
            cudaMemcpyAsync(batch.states, state, size, cudaMemcpyDeviceToDevice, previous.stream));
    HSC_TRY(cudaEventRecord(event, previous.stream));
    return cudaStreamWaitEvent(stream, event, 0);
}

cudaError_t Slot::start(const std::vector<HscJob *> &jobs, Slot *previous)
{
    HSC_TRY(cudaSetDevice(device));
    size_t packet_items = size_t{batch.tile_count} * batch.plane_count;
    Load load;
    for (HscJob *job : jobs) {
        auto index = static_cast<uint32_t>(load.packets++);
        if (job->is_key || index == 0)
            runs.host[load.runs++] = {index, index, job->is_key};
        runs.host[load.runs - 1].end_packet++;
        Packet &packet = packets.host[index];
        packet = {{},          static_cast<uint32_t>(load.lines),
                  job->lines,  job->header.max_error,
                  job->target, job->is_key};
        batch.max_lines = HSC_MAX(index > 0 ? batch.max_lines : 0, packet.lines);
        batch.has_targets = (index > 0 && batch.has_targets) || hsc_target_is_set(&job->target);
        HSC_TRY(place_samples(*job, packet));
        uint8_t *table = tables.host + index * batch.packet_table_bytes;
        if (batch.encodes) {
            planner.plan_encoding(*job, items.host + index * packet_items, table);
            HSC_TRY(transfer_samples(*job, packet, cudaMemcpyHostToDevice));
        } else {
            planner.plan_decoding(*job, items.host + index * packet_items, table,
                                  pieces.host + size_t{index} * batch.pieces_per_packet, bytes.host,
                                  load.bytes);
        }
        load.lines += packet.lines;
        load.bytes += planner.bytes_of(*job);
    }
    HSC_TRY(transfer(packets, load.packets, cudaMemcpyHostToDevice));
    HSC_TRY(transfer(runs, load.runs, cudaMemcpyHostToDevice));
    HSC_TRY(transfer(items, load.packets * packet_items, cudaMemcpyHostToDevice));
    if (batch.packet_table_bytes > 0)
        HSC_TRY(transfer(tables, load.packets * batch.packet_table_bytes, cudaMemcpyHostToDevice));
    if (!batch.encodes) {
        HSC_TRY(transfer(pieces, load.packets * batch.pieces_per_packet, cudaMemcpyHostToDevice));
        HSC_TRY(transfer(bytes, load.bytes, cudaMemcpyHostToDevice));
    }
    if (!jobs[0]->is_key)
        HSC_TRY(take_state_from(*previous));

    batch.packet_count = load.packets;
    batch.run_count = load.runs;
    HSC_TRY(batch.encodes ? encode_batch(batch, planner.codec, workspace, workspace_bytes, stream)
                          : decode_batch(batch, planner.codec, stream));
    for (size_t i = 0; !batch.encodes && i < jobs.size(); i++)
        HSC_TRY(transfer_samples(*jobs[i], packets.host[i], cudaMemcpyDeviceToHost));
    return transfer(chunk_starts, load.packets * batch.tile_count + 1, cudaMemcpyDeviceToHost);
}

cudaError_t Slot::finish(const std::vector<HscJob *> &jobs)
{
    size_t chunks = jobs.size() * batch.tile_count;
    const uint32_t *starts = chunk_starts.host;
    HSC_TRY(cudaSetDevice(device));
    HSC_TRY(cudaStreamSynchronize(stream));
    if (batch.encodes) { /* only now is it known how many bytes there are to fetch */
        HSC_TRY(transfer(bytes, starts[chunks], cudaMemcpyDeviceToHost));
        HSC_TRY(cudaStreamSynchronize(stream));
    }
    for (size_t i = 0; i < chunks; i++) {
        HscChunk &chunk = jobs[i / batch.tile_count]->chunks[i % batch.tile_count];
        if (batch.encodes)
            hsc_put_bytes(&chunk.encoded, bytes.host + starts[i], starts[i + 1] - starts[i]);
        else if (starts[i] != 0)
            chunk.status = HSC_ERROR_DAMAGED;
        if (chunk.encoded.failed)
            chunk.status = HSC_ERROR_MEMORY;
    }
    return cudaSuccess;
}

} // namespace hsc
