/* Samples of any format and interleave to the planes of words that codecs see, and back. */
#include "grid.cuh"

namespace hsc
{
namespace
{

constexpr unsigned square_warps = 4;

__device__ uint64_t load_sample(const Batch &batch, const uint8_t *sample)
{
    uint64_t bits = 0;
    for (unsigned i = 0; i < batch.sample_bytes; i++)
        bits |= uint64_t{sample[batch.is_big_endian ? batch.sample_bytes - 1 - i : i]} << 8 * i;
    return bits;
}

__device__ void store_sample(const Batch &batch, uint8_t *sample, uint64_t bits)
{
    for (unsigned i = 0; i < batch.sample_bytes; i++)
        sample[batch.is_big_endian ? batch.sample_bytes - 1 - i : i] =
            static_cast<uint8_t>(bits >> 8 * i);
}

/* A square of 32 rows by 32 lanes. Shared memory turns it, so that a warp runs along a band's
 * pixels on one side and along the lanes on the other. */
struct Square {
    uint32_t line;
    uint32_t first_row;
    uint32_t first_lane;
};

using SquareWords = uint64_t[warp_size][warp_size + 1];

__device__ void move_square_samples(const Place &place, Square square, SquareWords &words)
{
    const Batch &batch = place.batch;
    const Tile &tile = place.tile;
    HscView view = hsc_tile_view(&tile.area, place.packet.samples);
    uint32_t row = square.first_row + threadIdx.x;
    for (uint32_t j = threadIdx.y;
         j < warp_size && square.first_lane + j < tile.lanes && row < tile.rows;
         j += square_warps) {
        uint32_t strip = (square.first_lane + j) / tile.shape.bands;
        uint32_t band = (square.first_lane + j) % tile.shape.bands;
        uint32_t x = (row + tile.rows - tile.delay(band) % tile.rows) % tile.rows;
        uint32_t last = tile.strip_width(strip) - 1;
        uint8_t *sample = view.data + square.line * view.line_stride + band * view.band_stride +
                          (tile.strip_start(strip) + HSC_MIN(x, last)) * view.pixel_stride;
        if (batch.encodes) {
            uint64_t bits = load_sample(batch, sample);
            words[j][threadIdx.x] = hsc_remap(bits, batch.kind, batch.sample_bytes, true);
            if (hsc_loss_can_overflow(batch.kind, batch.sample_bytes) &&
                hsc_is_near_an_end(bits, batch.sample_bytes, tile.area.layout.depth,
                                   place.packet.max_error))
                place.item().forbids_loss = true;
        } else if (x <= last) {
            store_sample(batch, sample,
                         hsc_remap(words[j][threadIdx.x], batch.kind, batch.sample_bytes, false));
        }
    }
}

__device__ void move_square_words(const Place &place, Square square, SquareWords &words)
{
    const Batch &batch = place.batch;
    const Tile &tile = place.tile;
    for (uint32_t other = threadIdx.y; other < warp_size; other += square_warps) {
        uint32_t row = tile.is_by_lane ? threadIdx.x : other;
        uint32_t lane = tile.is_by_lane ? other : threadIdx.x;
        if (square.first_row + row >= tile.rows || square.first_lane + lane >= tile.lanes)
            break;
        uint16_t *word = batch.words + place.line(square.line) +
                         tile.at_row(square.first_row + row, square.first_lane + lane);
        uint64_t all = batch.encodes ? words[lane][row] : 0;
        for (unsigned plane = 0; plane < batch.plane_count; plane++, word += batch.plane_words) {
            if (batch.encodes)
                *word = static_cast<uint16_t>(all >> 16 * plane);
            else
                all |= uint64_t{*word} << 16 * plane;
        }
        words[lane][row] = all;
    }
}

__global__ void convert_layout(Batch batch)
{
    __shared__ SquareWords words;
    Place place = Place::of_chunk(batch, blockIdx.x);
    uint32_t across = hsc_divide_up(place.tile.lanes, warp_size);
    uint32_t down = hsc_divide_up(place.tile.rows, warp_size);
    for (uint32_t i = blockIdx.y; i < place.packet.lines * down * across; i += gridDim.y) {
        Square square = {i / across / down, i / across % down * warp_size, i % across * warp_size};
        if (batch.encodes)
            move_square_samples(place, square, words);
        else
            move_square_words(place, square, words);
        __syncthreads();
        if (batch.encodes)
            move_square_words(place, square, words);
        else
            move_square_samples(place, square, words);
        __syncthreads();
    }
}

} // namespace

cudaError_t move_samples(const Batch &batch, cudaStream_t stream)
{
    size_t squares = batch.max_lines * hsc_divide_up(batch.max_rows, warp_size) *
                     hsc_divide_up(batch.max_lanes, warp_size);
    return launch(convert_layout, grid_of(chunk_count(batch), squares * block_threads),
                  {warp_size, square_warps}, batch, stream);
}

cudaError_t find_kernels()
{
    cudaFuncAttributes attributes;
    return cudaFuncGetAttributes(&attributes, convert_layout);
}

} // namespace hsc
