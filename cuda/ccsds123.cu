/* The host's part of CCSDS 123 on a GPU. */
#include "ccsds123.cuh"

namespace hsc
{
namespace ccsds
{
namespace
{

void lay_out(const HscCodec &, Tile &tile, const int32_t *parameters, uint32_t max_packet_lines)
{
    tile.strips = ccsds_strip_count(&tile.shape);
    tile.rows = hsc_divide_up(tile.shape.width, tile.strips);
    tile.lanes = tile.strips * tile.shape.bands;
    tile.delay_period = pass_lanes;
    tile.needs_codes = true;
    tile.forecast = parameters ? Forecast::by_groups : Forecast::none;
    tile.segments = ccsds_group_count(&tile.shape);
    size_t handed_on =
        tile.lanes > pass_lanes ? size_t{2} * max_packet_lines * tile.rows * history : 0;
    tile.state_bytes = State::fixed_bytes(tile) + handed_on * sizeof(int32_t);
}

size_t bound(const Tile &tile, uint32_t lines)
{
    return sizeof(Item::prefix) + tile.segments * ccsds_serial_bound(0) +
           ccsds_serial_bound(size_t{lines} * tile.rows * tile.lanes);
}

HscBytes constants()
{
    return {reinterpret_cast<const uint8_t *>(ccsds_hybrid_codes()), sizeof(CcsdsHybridCodes)};
}

bool plan(const HscCodec &, const void *encoder, Item &item)
{
    const CcsdsSettings *settings = ccsds_chosen_settings(encoder);
    std::memcpy(item.settings, settings, sizeof *settings);
    HscBuffer prefix = {};
    ccsds_parameters_write(&settings->predictor, &prefix);
    bool is_written = !prefix.failed;
    if (is_written)
        std::memcpy(item.prefix, prefix.data, item.prefix_size = prefix.size);
    hsc_buffer_free(&prefix);
    return is_written;
}

bool parse(const HscCodec &, const Tile &tile, uint32_t, HscCursor bytes, size_t at,
           bool starts_image, Item &item, uint32_t *segments)
{
    size_t end = at + bytes.size;
    CcsdsSettings settings = {};
    if (!ccsds_parameters_read(&tile.shape, &settings.predictor, &bytes))
        return false;
    std::memcpy(item.settings, &settings, sizeof settings);
    for (uint32_t i = 0; i < tile.segments; i++) {
        segments[i] = end - bytes.size;
        CcsdsSegmentHead head;
        ccsds_segment_read(&head, ccsds_used_lanes(&tile.shape, tile.strips, i), starts_image,
                           &bytes);
    }
    segments[tile.segments] = end;
    return hsc_cursor_finished(&bytes);
}

uint64_t line_effort(const Tile &tile, const Item &)
{
    const uint64_t per_step = 200, per_serial_sample = 120;
    return hsc_divide_up(tile.lanes, pass_lanes) * (tile.rows + HSC_MIN(tile.lanes, pass_lanes)) *
               per_step +
           uint64_t{tile.rows} * HSC_MIN(tile.lanes, CCSDS_LANES) * per_serial_sample;
}

cudaError_t measure(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(begin_chains(batch, stream));
    HSC_TRY(forecast(batch, stream));
    HSC_TRY(settle_forecasts(batch, stream));
    return launch_predictor(batch, stream);
}

cudaError_t decode(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(begin_chains(batch, stream));
    HSC_TRY(launch_reader(batch, stream));
    return launch_predictor(batch, stream);
}

} // namespace
} // namespace ccsds

const Codec ccsds123 = {&hsc_ccsds123_codec,  ccsds::constants, ccsds::lay_out,
                        ccsds::bound,         ccsds::plan,      ccsds::parse,
                        ccsds::line_effort,   launch_effort,    ccsds::measure,
                        ccsds::launch_writer, ccsds::decode};

} // namespace hsc
