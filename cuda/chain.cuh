/* A chain is one plane of one tile through a run. This is what engine/tile.c does along one, for
 * the kernels of every codec.
 *
 * A packet that codes badly is stored, and the model then starts anew: so in general each packet
 * waits for the size of the one before. A lossless encoder need not. It *forecasts*: it runs the
 * model through all packets as if none were stored, as widely as the model allows, and sizes them
 * afterwards. Should one be stored after all, the codec's serial kernel does the rest again. */
#pragma once

#include "grid.cuh"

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

/* What a chain's state starts with. */
struct alignas(16) ChainCounts {
    uint32_t line; /* of the image, as the codec counts them. 0 starts one */
    uint32_t packets_to_store;
    uint32_t next_packet; /* of this batch */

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

    /* Returns the form that the plane gets, now that its coded size is known. */
    __device__ HscPlaneForm settle(const Place &place, HscPlaneForm form, uint32_t coded_size,
                                   uint32_t next_line, bool writes)
    {
        const Batch &batch = place.batch;
        if (batch.encodes && form != HSC_PLANE_STORED && is_better_stored(place, coded_size)) {
            form = HSC_PLANE_STORED;
            packets_to_store = place.plane + 1 < batch.plane_count ? HSC_PACKETS_BETWEEN_TRIES : 0;
        }
        if (batch.encodes && writes) {
            place.item().form = form;
            place.item().starts_image = line == 0;
        }
        line = form == HSC_PLANE_STORED ? 0 : next_line;
        return form;
    }

    /* The same for all threads of a block, each of which keeps its own counts. */
    __device__ HscPlaneForm settle_together(const Place &place, HscPlaneForm form,
                                            const uint32_t &shared_size, uint32_t next_line)
    {
        __syncthreads();
        uint32_t coded_size = shared_size;
        __syncthreads();
        return settle(place, form, coded_size, next_line, threadIdx.x + threadIdx.y == 0);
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

    explicit __device__ Chain(const Place &place)
        : batch(place.batch), run_index(place.packet.run), tile_index(place.tile_index),
          plane(place.plane)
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
        return batch.states + run().state * batch.run_state_bytes + tile().first_state_byte +
               plane * tile().state_bytes;
    }

    __device__ ChainCounts &counts() const
    {
        return *reinterpret_cast<ChainCounts *>(state());
    }

    /* The packet that has a line of the run, or the run's last. `line` then counts in it. */
    __device__ Place find_line(uint32_t &line) const
    {
        uint32_t first = run().first_packet;
        line += batch.packets[first].first_line;
        for (uint32_t end = run().end_packet; end - first > 1;) {
            uint32_t middle = (first + end) / 2;
            (batch.packets[middle].first_line <= line ? first : end) = middle;
        }
        line -= batch.packets[first].first_line;
        return place(first);
    }

    __device__ void give_up_forecasts(uint32_t first_packet) const
    {
        for (uint32_t packet = first_packet; packet < run().end_packet; packet++)
            place(packet).item().is_forecast = false;
    }
};

inline __host__ __device__ uint32_t chain_count(const Batch &batch)
{
    return batch.run_count * batch.tile_count * batch.plane_count;
}

/* Sets each chain's counts for this batch, and marks the items to forecast. */
cudaError_t begin_chains(const Batch &batch, cudaStream_t stream);
/* Moves the chains past the forecasts that hold, whose segments have their sizes. */
cudaError_t settle_forecasts(const Batch &batch, cudaStream_t stream);

} // namespace hsc
