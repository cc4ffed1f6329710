/* A chain is one plane of one tile through a run. This is what engine/tile.c does along one, for
 * the kernels of every codec. */
#pragma once

#include "batch.cuh"

namespace hsc
{

inline __device__ bool is_better_stored(const Place &place, uint32_t coded_size)
{
    const HscShape &shape = place.tile.shape;
    bool has_side_blocks = place.tile.table_bytes > 0;
    return (has_side_blocks || hsc_may_be_stored(&shape, place.packet.lines)) &&
           coded_size > hsc_stored_size(&shape, place.packet.lines, place.batch.sample_bytes);
}

inline __device__ bool may_lose(const Place &place)
{
    return place.plane == 0 && place.packet.max_error > 0 && !place.item().forbids_loss;
}

/* What a chain's state starts with. Every thread of a block keeps the same. */
struct ChainCounts {
    uint32_t line; /* of the image, as the codec counts them. 0 starts one */
    uint32_t packets_to_store;

    /* The form to try for a plane that is not constant. */
    __device__ HscPlaneForm plan(const Place &place)
    {
        if (!place.batch.encodes)
            return place.item().form;
        if (may_lose(place))
            return HSC_PLANE_BOUNDED;
        if (packets_to_store == 0)
            return HSC_PLANE_EXACT;
        packets_to_store--;
        return HSC_PLANE_STORED;
    }

    /* All threads of the block come here, with the plane's coded size. */
    __device__ void settle(const Place &place, HscPlaneForm form, const uint32_t &coded_size,
                           uint32_t next_line)
    {
        const Batch &batch = place.batch;
        __syncthreads();
        if (batch.encodes && form != HSC_PLANE_STORED && is_better_stored(place, coded_size)) {
            form = HSC_PLANE_STORED;
            packets_to_store = place.plane + 1 < batch.plane_count ? HSC_PACKETS_BETWEEN_TRIES : 0;
        }
        __syncthreads();
        if (batch.encodes && threadIdx.x + threadIdx.y == 0) {
            place.item().form = form;
            place.item().starts_image = line == 0;
        }
        line = form == HSC_PLANE_STORED ? 0 : next_line;
    }
};

struct Chain {
    const Batch &batch;
    uint32_t run_index;
    uint32_t tile_index;
    uint32_t plane;

    __device__ Chain(const Batch &of, uint32_t index)
        : batch(of), run_index(index / of.plane_count / of.tile_count),
          tile_index(index / of.plane_count % of.tile_count), plane(index % of.plane_count)
    {
    }

    __device__ const Run &run() const
    {
        return batch.runs[run_index];
    }

    __device__ const Tile &tile() const
    {
        return batch.tiles[tile_index];
    }

    __device__ Place place(uint32_t packet) const
    {
        return {batch, packet, tile_index, plane};
    }

    __device__ uint8_t *state() const
    {
        return batch.states + run_index * batch.run_state_bytes + tile().first_state_byte +
               plane * tile().state_bytes;
    }

    /* For a whole block: calls `code(place, counts)` for each plane that is not constant. */
    template <typename Code> __device__ void follow(Code code) const
    {
        auto *kept = reinterpret_cast<ChainCounts *>(state());
        ChainCounts counts = run().starts_key_unit ? ChainCounts{0, 0} : *kept;
        for (uint32_t packet = run().first_packet; packet < run().end_packet; packet++) {
            if (place(packet).item().form != HSC_PLANE_CONSTANT)
                code(place(packet), counts);
        }
        __syncthreads();
        if (threadIdx.x + threadIdx.y == 0)
            *kept = counts;
    }
};

inline uint32_t chain_count(const Batch &batch)
{
    return batch.run_count * batch.tile_count * batch.plane_count;
}

} // namespace hsc
