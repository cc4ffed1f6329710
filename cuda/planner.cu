#include "planner.cuh"

#include <algorithm>
#include <cstdlib>
#include <cstring>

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
        codec.lay_out(*codec.cpu_codec, tile, setup.parameters, max_packet_lines);
        tile.first_piece = g.pieces_per_packet;
        tile.first_word = g.line_words;
        tile.first_state_byte = g.run_state_bytes;
        g.pieces_per_packet += g.plane_count * (tile.segments + 2);
        g.line_words += size_t{tile.rows} * tile.lanes;
        g.run_state_bytes += g.plane_count * tile.state_bytes;
        g.max_lanes = HSC_MAX(g.max_lanes, tile.lanes);
        g.max_segments = HSC_MAX(g.max_segments, tile.segments);
        g.max_warps = HSC_MAX(g.max_warps, tile.warps);
        tiles.push_back(tile);
    }
    if (g.encodes)
        parameters.assign(setup.parameters, setup.parameters + HSC_MAX_PARAMETERS);
    encoders.resize(size_t{g.tile_count} * g.plane_count);
    has_state.resize(encoders.size());
}

Planner::~Planner()
{
    for (void *encoder : encoders) {
        if (encoder)
            codec.cpu_codec->close(encoder);
    }
    std::free(analysed.memory.data);
}

size_t Planner::bound(uint32_t lines, bool of_any_encoder) const
{
    const size_t framing = 32;
    size_t size = 0;
    for (const Tile &tile : tiles) {
        size_t stored = hsc_stored_size(&tile.shape, lines, 2);
        bool is_capped = !of_any_encoder && hsc_may_be_stored(&tile.shape, lines);
        size += geometry.plane_count * (framing + (is_capped ? stored : codec.bound(tile, lines))) +
                stored / 4;
    }
    return size;
}

size_t Planner::bytes_of(const HscJob &job) const
{
    if (geometry.encodes)
        return bound(job.header.line_count, false);
    size_t size = 0;
    for (size_t i = 0; i < tiles.size(); i++)
        size += job.chunks[i].to_decode.size;
    return HSC_MIN(size, bound(job.header.line_count, true));
}

void Planner::plan_encoding(HscJob &job, Item *items)
{
    uint32_t lines = job.header.line_count;
    uint32_t planes = geometry.plane_count;
    for (size_t i = 0; i < encoders.size(); i++) {
        const Tile &tile = tiles[i / planes];
        void *&encoder = encoders[i];
        if (!encoder)
            encoder = codec.cpu_codec->open(&tile.shape, parameters.data(), hsc_isa());
        items[i] = {};
        HscWordPlane plane = {nullptr, 0, 0, lines};
        bool is_fine = encoder != nullptr;
        if (is_fine && codec.cpu_codec->needs_analysis &&
            codec.cpu_codec->needs_analysis(encoder, lines)) {
            HscView view = hsc_tile_view(&tile.area, job.view);
            is_fine = hsc_planes_prepare(&analysed, &tile.area.layout, view, lines);
            if (is_fine)
                hsc_planes_split(&analysed, &tile.area.layout, view);
            plane = analysed.planes[i % planes];
        }
        if (!is_fine ||
            (codec.cpu_codec->analyse && codec.cpu_codec->analyse(encoder, &plane) != HSC_OK) ||
            !codec.plan(*codec.cpu_codec, encoder, items[i]))
            job.chunks[i / planes].status = HSC_ERROR_MEMORY;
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
        if (goes_on[plane] ? !codec.parse(*codec.cpu_codec, tile, bytes, item.stored_at,
                                          item.starts_image, item, pieces + 1)
                           : bytes.size != hsc_stored_size(&tile.shape, job.header.line_count,
                                                           geometry.sample_bytes))
            return false;
        if (item.form == HSC_PLANE_BOUNDED) {
            item.corrections_size = hsc_get_block(&chunk).size;
            item.corrections_at = at + (chunk.data - start) - item.corrections_size;
        }
    }
    items[0].checksum = hsc_get_fixed(&chunk, 4);
    return hsc_cursor_finished(&chunk);
}

void Planner::plan_decoding(HscJob &job, Item *items, uint32_t *pieces, uint8_t *bytes, size_t at)
{
    uint32_t planes = geometry.plane_count;
    size_t end = at + bytes_of(job);
    if (job.is_key)
        has_state.assign(has_state.size(), 0);
    for (size_t i = 0; i < tiles.size(); i++, items += planes) {
        HscCursor chunk = job.chunks[i].to_decode;
        std::fill_n(items, planes, Item{});
        if (chunk.size <= end - at &&
            parse_chunk(tiles[i], job, chunk, at, items, pieces + tiles[i].first_piece,
                        &has_state[i * planes])) {
            std::memcpy(bytes + at, chunk.data, chunk.size);
            at += chunk.size;
        } else {
            std::fill_n(items, planes, Item{});
            job.chunks[i].status = HSC_ERROR_DAMAGED;
        }
    }
}

} // namespace hsc
