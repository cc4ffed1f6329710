/* What all lane models share on a GPU, beside the kernels in lane_kernels.cuh. */
#include "lanes.cuh"

namespace hsc::lanes
{

static __global__ void place_words(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.is_coded())
        return;
    const Plan &own = plan_of(place.item());
    BitWriter head = {batch.bytes + place.piece(1), blockIdx.y + threadIdx.x == 0};
    head.put_varint(own.raw_size);
    size_t gap =
        lane_max_bytes(&place.tile.shape, place.packet.lines) - own.raw_size - own.words_size;
    FOR_GRID (i, own.raw_size + own.words_size)
        head.at[i] = waiting_bytes(place)[i < own.raw_size ? i : i + gap];
}

/* A warp for each item, since the range coders start anew in each. A note takes the place of a
 * number that its thread has read. */
static __global__ void __launch_bounds__(warp_size) code_deferred(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.item().is_forecast)
        return;
    auto *first_note = reinterpret_cast<int32_t *>(place.forecasts());
    const int32_t *end = first_note + place.packet.lines * place.tile.forecast_bytes / sizeof *end;
    const Quantizer quantizer = {0, UINT16_MAX, 1, 1, 0};
    RangeCoder coder = start_coder(place, first_note);
    for (const int32_t *own = first_note + threadIdx.x; own < end;
         own += size_t{STUDENT_DEFERRED_ROWS} * LANE_GROUP) {
        float rows[STUDENT_DEFERRED_ROWS];
        for (size_t row = 0; row < STUDENT_DEFERRED_ROWS; row++)
            rows[row] = __int_as_float(own[row * LANE_GROUP]);
        student_code(&coder, threadIdx.x, LANE_TEST(rows[2] >= 0), &quantizer, forecast_squarings,
                     rows[0], rows[1], rows[2], false);
        range_close_step(&coder, false);
    }
    finish_encoding(place, coder, first_note);
}

cudaError_t code_forecasts(const Batch &batch, cudaStream_t stream)
{
    return launch(code_deferred, item_count(batch), warp_size, batch, stream);
}

cudaError_t write(const Batch &batch, cudaStream_t stream)
{
    return launch(place_words, grid_of_words(item_count(batch), batch), block_threads, batch,
                  stream);
}

/* One group gains nothing by a forecast, and idle lanes must not fill the memory. */
static void plan_forecast(Tile &tile, const LaneNeeds &needs, Forecast wanted)
{
    const size_t slab_bytes = size_t{4} << 20;
    const size_t max_lanes_a_sample = 4;
    size_t samples = size_t{tile.rows} * tile.lanes;
    if (wanted == Forecast::by_pixels) {
        tile.slab_lines =
            hsc_clip(static_cast<int64_t>(slab_bytes / needs.groups / needs.group_bytes), 1, 256);
        tile.forecast_bytes = samples * sizeof(int32_t);
    } else if (wanted != Forecast::none && needs.groups > 1 &&
               needs.steps * LANE_GROUP <= max_lanes_a_sample * samples) {
        tile.groups = needs.groups;
        tile.forecast_bytes = needs.steps * STUDENT_DEFERRED_ROWS * LANE_GROUP * sizeof(float);
    }
    tile.forecast = tile.forecast_bytes > 0 ? wanted : Forecast::none;
}

void lay_out(const HscCodec &cpu_codec, Tile &tile, const int32_t *parameters,
             uint32_t max_packet_lines, Forecast (*forecast)(const uint8_t *settings))
{
    tile.lay_out_plainly();
    tile.needs_codes = parameters != nullptr;
    /* A decoder must be ready for each model, which is the first parameter, at its largest. */
    const HscParameter *about = cpu_codec.info.parameters;
    uint8_t settings[LANE_SETTINGS] = {};
    for (size_t i = 0; i < LANE_SETTINGS; i++) {
        if (i < cpu_codec.info.parameter_count)
            settings[i] = parameters ? parameters[i] : about[i].maximum;
    }
    do {
        LaneNeeds needs =
            reinterpret_cast<const LaneCodec &>(cpu_codec).needs(&tile.shape, settings);
        size_t notes = parameters ? needs.steps * max_packet_lines * LANE_GROUP : 0;
        plan_forecast(tile, needs, parameters ? forecast(settings) : Forecast::none);
        size_t size = sizeof(Head) + notes_offset(tile, needs) + notes * sizeof(int32_t);
        tile.state_bytes =
            HSC_MAX(tile.state_bytes, hsc_divide_up(size, alignof(Head)) * alignof(Head));
    } while (!parameters && settings[0]-- > 0);
}

size_t bound(const Tile &tile, uint32_t lines)
{
    return 2 * sizeof(Item::prefix) + lane_max_bytes(&tile.shape, lines);
}

bool plan(const HscCodec &cpu_codec, const void *encoder, Item &item)
{
    std::memcpy(plan_of(item).settings, lane_codec_settings(encoder), LANE_SETTINGS);
    std::memcpy(item.prefix, lane_codec_settings(encoder), LANE_SETTINGS);
    item.prefix_size = cpu_codec.info.parameter_count;
    return true;
}

bool parse(const HscCodec &cpu_codec, const Tile &, uint32_t, HscCursor bytes, size_t at, bool,
           Item &item, uint32_t *)
{
    HscCursor raw;
    HscCursor words;
    Plan &own = plan_of(item);
    if (!lane_codec_parse(&cpu_codec, bytes, own.settings, &raw, &words))
        return false;
    own.raw_at = at + (raw.data - bytes.data);
    own.raw_size = raw.size;
    own.words_size = words.size;
    return true;
}

} // namespace hsc::lanes
