#include "chain.cuh"

extern "C" {
#include "lanes/model.h"
}

namespace hsc
{
namespace
{

__global__ void start_chains(Batch batch)
{
    if (own_index() >= chain_count(batch))
        return;
    Chain chain(batch, own_index());
    ChainCounts counts = chain.run().starts_key_unit ? ChainCounts{} : chain.counts();
    counts.next_packet = chain.run().first_packet;
    chain.counts() = counts;
    if (chain.tile().forecast == Forecast::none)
        return;
    for (uint32_t packet = counts.next_packet; packet < chain.run().end_packet; packet++) {
        Place place = chain.place(packet);
        if (place.item().form == HSC_PLANE_CONSTANT)
            continue;
        HscPlaneForm form = counts.plan(place);
        if (form == HSC_PLANE_BOUNDED)
            break;
        place.item().is_forecast = form == HSC_PLANE_EXACT;
        place.item().image_line = counts.line;
        counts.line =
            form == HSC_PLANE_EXACT ? lane_line_after(counts.line, place.packet.lines) : 0;
    }
}

__global__ void pass_forecasts(Batch batch)
{
    if (own_index() >= chain_count(batch))
        return;
    Chain chain(batch, own_index());
    ChainCounts counts = chain.counts();
    for (; counts.next_packet < chain.run().end_packet; counts.next_packet++) {
        Place place = chain.place(counts.next_packet);
        const Item &item = place.item();
        if (item.form == HSC_PLANE_CONSTANT)
            continue;
        if (!item.is_forecast && (may_lose(place) || counts.packets_to_store == 0))
            break;
        uint32_t size = item.prefix_size;
        for (uint32_t i = 1; item.is_forecast && i <= place.tile.segments; i++)
            size += place.piece(i);
        HscPlaneForm planned = counts.plan(place);
        uint32_t next_line = lane_line_after(counts.line, place.packet.lines);
        if (counts.settle(place, planned, size, next_line, true) != planned)
            chain.give_up_forecasts(counts.next_packet);
    }
    chain.counts() = counts;
}

} // namespace

cudaError_t begin_chains(const Batch &batch, cudaStream_t stream)
{
    return launch_each(start_chains, chain_count(batch), batch, stream);
}

cudaError_t settle_forecasts(const Batch &batch, cudaStream_t stream)
{
    return launch_each(pass_forecasts, chain_count(batch), batch, stream);
}

} // namespace hsc
