#include "planner.cuh"

#include <algorithm>
#include <cstdlib>

namespace hsc
{

Planner::Planner(const HscEngineSetup &setup, const Codec &kernels, TileRange range)
    : codec(kernels), layout(setup.scene->layout), max_packet_lines(setup.max_job_lines)
{
    const HscFormatInfo *format = hsc_format_info(layout.format);
    Batch &g = geometry;
    g.version = setup.version;
    g.encodes = setup.parameters != nullptr;
    g.kind = format->kind;
    g.sample_bytes = format->bytes;
    g.is_big_endian = format->big_endian;
    g.has_no_data = setup.scene->has_no_data;
    g.no_data_words = hsc_sample_to_words(layout.format, setup.scene->no_data);
    g.tile_count = range.end - range.first;
    g.plane_count = hsc_plane_count(layout.format);
    uint32_t first_column = hsc_tile_area(&layout, setup.tiling, range.first).first_column;
    for (uint32_t i = 0; i < g.tile_count; i++) {
        Tile tile = {};
        tile.area = hsc_tile_area(&setup.scene->layout, setup.tiling, range.first + i);
        tile.area.first_column -= first_column;
        layout.width = tile.area.first_column + tile.area.layout.width;
        tile.shape = hsc_plane_shape(&tile.area.layout);
        tile.shape.format_version = setup.version;
        codec.lay_out(*codec.cpu_codec, tile, setup.parameters, max_packet_lines);
        tile.first_piece = g.pieces_per_packet;
        tile.first_word = g.line_words;
        tile.first_state_byte = g.run_state_bytes;
        tile.first_table_byte = g.packet_table_bytes;
        g.pieces_per_packet += g.plane_count * (tile.segments + 2);
        g.line_words += size_t{tile.rows} * tile.lanes + tile.padding;
        g.packet_table_bytes += g.plane_count * tile.table_bytes;
        g.max_rows = HSC_MAX(g.max_rows, tile.rows);
        g.run_state_bytes += g.plane_count * tile.state_bytes;
        g.max_lanes = HSC_MAX(g.max_lanes, tile.lanes);
        g.max_segments = HSC_MAX(g.max_segments, tile.segments);
        g.max_warps = HSC_MAX(g.max_warps, tile.warps);
        tile.first_forecast_byte = g.line_forecast_bytes;
        g.line_forecast_bytes += tile.forecast_bytes;
        g.max_groups = HSC_MAX(g.max_groups, tile.groups);
        g.slab_lines = i == 0 ? tile.slab_lines : HSC_MIN(g.slab_lines, tile.slab_lines);
        g.forecast = HSC_MAX(g.forecast, tile.forecast);
        g.needs_codes |= tile.needs_codes;
        tiles.push_back(tile);
    }
    if (g.encodes)
        parameters.assign(setup.parameters, setup.parameters + HSC_MAX_PARAMETERS);
    analysed.isa = hsc_isa();
    coders.resize(size_t{g.tile_count} * g.plane_count);
    has_state.resize(coders.size());
}

Planner::~Planner()
{
    for (void *coder : coders) {
        if (coder)
            codec.cpu_codec->close(coder);
    }
    std::free(analysed.memory.data);
}

size_t Planner::bound(uint32_t lines, bool of_any_encoder) const
{
    const size_t framing = 32;
    size_t size = 0;
    for (const Tile &tile : tiles) {
        size_t stored = hsc_stored_size(&tile.shape, lines, 2);
        /* A codec with side blocks never stores a bounded plane. */
        bool is_capped =
            !of_any_encoder && !codec.fill_table && hsc_may_be_stored(&tile.shape, lines);
        size += geometry.plane_count * (framing + (is_capped ? stored : codec.bound(tile, lines))) +
                stored / 4;
    }
    return size;
}

/* NULL without memory. */
void *Planner::coder_of(const HscJob &job, size_t tile, uint32_t plane)
{
    void *&coder = coders[tile * geometry.plane_count + plane];
    if (!coder)
        coder = codec.cpu_codec->open(&tiles[tile].shape,
                                      geometry.encodes ? parameters.data() : nullptr, analysed.isa);
    else if (job.is_key && codec.fill_table)
        codec.cpu_codec->reset(coder);
    return coder;
}

bool Planner::split_planes(const HscJob &job, const Tile &tile)
{
    HscView view = hsc_tile_view(&tile.area, job.view);
    if (!hsc_planes_prepare(&analysed, &tile.area.layout, view, job.lines))
        return false;
    hsc_planes_split(&analysed, &tile.area.layout, view);
    return true;
}

/* False without memory. */
bool Planner::analyse(const HscJob &job, size_t tile, Item *items)
{
    const HscCodec &cpu = *codec.cpu_codec;
    for (uint32_t index = 0; index < geometry.plane_count; index++) {
        void *coder = coder_of(job, tile, index);
        HscWordPlane plane = {nullptr, 0, 0, job.lines};
        if (coder && cpu.needs_analysis && cpu.needs_analysis(coder, plane.lines)) {
            if (!split_planes(job, tiles[tile]))
                return false;
            plane = analysed.planes[index];
        }
        if (!coder || (cpu.analyse && cpu.analyse(coder, &plane) != HSC_OK) ||
            !codec.plan(cpu, coder, items[index]))
            return false;
    }
    return true;
}

/* Reads them from `in`, or without that writes them. */
HscStatus Planner::code_side_blocks(HscJob &job, size_t index, HscCursor *in, uint8_t *tables)
{
    const HscCodec &cpu = *codec.cpu_codec;
    const Tile &tile = tiles[index];
    if (!in && !split_planes(job, tile))
        return HSC_ERROR_MEMORY;
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    HscStatus status = HSC_OK;
    for (uint32_t plane = geometry.plane_count; status == HSC_OK && plane-- > 0;) {
        void *coder = coder_of(job, index, plane);
        if (!coder)
            status = HSC_ERROR_MEMORY;
        else if (in)
            status = cpu.read_side(coder, in);
        else
            status =
                cpu.write_side(coder, &analysed.planes[plane],
                               plane == 0 ? job.header.max_error : 0, &job.chunks[index].encoded);
        if (status == HSC_OK)
            codec.fill_table(coder, tile,
                             tables + tile.first_table_byte + plane * tile.table_bytes);
    }
    hsc_floats_leave(&mode);
    return status;
}

void Planner::plan_encoding(PacketPlan &plan)
{
    HscJob &job = *plan.job;
    plan.bytes = bound(job.lines, false);
    for (Item &item : plan.items)
        item.low = UINT16_MAX;
    for (size_t i = 0; i < tiles.size(); i++) {
        job.chunks[i].encoded.size = 0;
        HscStatus status = HSC_OK;
        if (codec.fill_table)
            status = code_side_blocks(job, i, nullptr, plan.tables.data());
        else if (!analyse(job, i, &plan.items[i * geometry.plane_count]))
            status = HSC_ERROR_MEMORY;
        job.chunks[i].status = status;
    }
}

bool Planner::parse_chunk(const Tile &tile, const HscJob &job, HscCursor chunk, size_t at,
                          Item *items, uint32_t *pieces, uint8_t *goes_on) const
{
    const uint8_t *start = chunk.data;
    for (uint32_t plane = geometry.plane_count; plane-- > 0; pieces += tile.segments + 2) {
        Item &item = items[plane];
        HscCursor bytes;
        item.form = hsc_read_plane(&chunk, &bytes);
        if (bytes.failed ||
            (item.form == HSC_PLANE_BOUNDED && (plane > 0 || job.header.max_error == 0)))
            return false;
        item.stored_at = at + (bytes.data - start);
        item.starts_image = !goes_on[plane];
        if (item.form == HSC_PLANE_CONSTANT) {
            item.low = static_cast<int32_t>(hsc_get_fixed(&bytes, 2));
            if (!hsc_cursor_finished(&bytes))
                return false;
            continue;
        }
        goes_on[plane] = item.form != HSC_PLANE_STORED;
        if (goes_on[plane]
                ? !codec.parse(*codec.cpu_codec, tile, job.lines, bytes, item.stored_at,
                               item.starts_image, item, pieces + 1)
                : bytes.size != hsc_stored_size(&tile.shape, job.lines, geometry.sample_bytes))
            return false;
        if (item.form == HSC_PLANE_BOUNDED) {
            item.corrections_size = hsc_get_block(&chunk).size;
            item.corrections_at = at + (chunk.data - start) - item.corrections_size;
        }
    }
    items[0].checksum = hsc_get_fixed(&chunk, 4);
    return hsc_cursor_finished(&chunk);
}

void Planner::plan_decoding(PacketPlan &plan)
{
    HscJob &job = *plan.job;
    uint32_t planes = geometry.plane_count;
    size_t room = bound(job.lines, true);
    plan.pieces.resize(geometry.pieces_per_packet);
    if (job.is_key)
        has_state.assign(has_state.size(), 0);
    for (size_t i = 0; i < tiles.size(); i++) {
        HscCursor chunk = job.chunks[i].to_decode;
        Item *items = &plan.items[i * planes];
        HscStatus status =
            codec.fill_table ? code_side_blocks(job, i, &chunk, plan.tables.data()) : HSC_OK;
        if (status == HSC_OK &&
            !(chunk.size <= room - plan.bytes &&
              parse_chunk(tiles[i], job, chunk, plan.bytes, items,
                          &plan.pieces[tiles[i].first_piece], &has_state[i * planes])))
            status = HSC_ERROR_DAMAGED;
        job.chunks[i].status = status;
        job.chunks[i].to_decode = status == HSC_OK ? chunk : HscCursor{};
        plan.bytes += job.chunks[i].to_decode.size;
        if (status != HSC_OK)
            std::fill_n(items, planes, Item{});
    }
}

PacketPlan Planner::plan(HscJob &job)
{
    PacketPlan plan = {&job,
                       std::vector<Item>(coders.size()),
                       std::vector<uint8_t>(geometry.packet_table_bytes),
                       {}};
    if (geometry.encodes)
        plan_encoding(plan);
    else
        plan_decoding(plan);
    for (size_t i = 0; i < plan.items.size(); i++) {
        const Tile &tile = tiles[i / geometry.plane_count];
        uint64_t effort = codec.line_effort(tile, plan.items[i]) * job.lines;
        uint32_t sharers = job.header.max_error == 0 ? HSC_MAX(tile.groups, 1) : 1;
        plan.effort = HSC_MAX(plan.effort, effort);
        plan.likely_effort = HSC_MAX(plan.likely_effort, effort / sharers);
    }
    return plan;
}

void Planner::copy_input(const HscJob &job, uint8_t *to) const
{
    for (size_t i = 0; i < tiles.size(); i++)
        to = std::copy_n(job.chunks[i].to_decode.data, job.chunks[i].to_decode.size, to);
}

} // namespace hsc
