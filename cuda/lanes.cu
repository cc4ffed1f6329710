/* What all lane models share on a GPU, beside the kernel in lanes.cuh. */
#include "lanes.cuh"

namespace hsc::lanes
{

static __global__ void place_words(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.is_coded())
        return;
    const Plan &own = plan_of(place.item());
    BitWriter head = {batch.bytes + place.piece(1), threadIdx.x == 0};
    head.put_varint(own.raw_size);
    size_t gap =
        lane_max_bytes(&place.tile.shape, place.packet.lines) - own.raw_size - own.words_size;
    for (uint32_t i = threadIdx.x; i < own.raw_size + own.words_size; i += blockDim.x)
        head.at[i] = waiting_bytes(place)[i < own.raw_size ? i : i + gap];
}

cudaError_t write(const Batch &batch, cudaStream_t stream)
{
    return launch(place_words, item_count(batch), 256, batch, stream);
}

void lay_out(const HscCodec &cpu_codec, Tile &tile, const int32_t *parameters,
             uint32_t max_packet_lines)
{
    tile.lay_out_plainly();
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
        tile.state_bytes = HSC_MAX(tile.state_bytes, notes_offset(needs) + notes * sizeof(int32_t));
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
