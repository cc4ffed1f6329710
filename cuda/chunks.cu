/* Kernels for what codecs share in a chunk: constant and stored planes, checksums, and the places
 * of its pieces. engine/tile.c says what they compute. */
#include <cub/device/device_scan.cuh>

#include "grid.cuh"
#include "row_hash.cuh"

namespace hsc
{
namespace
{

/* An item is constant until a word is found that differs from its first. */
__global__ void find_ranges(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    uint16_t flip = hsc_order_flip(&place.tile.shape);
    uint32_t line_words = place.tile.rows * place.tile.lanes;
    const uint16_t *words = batch.words + place.line(0);
    int32_t low = words[0] ^ flip;
    int32_t high = low;
    FOR_GRID (i, place.packet.lines * line_words) {
        int32_t word = words[i / line_words * batch.line_words + i % line_words] ^ flip;
        low = HSC_MIN(low, word);
        high = HSC_MAX(high, word);
    }
    for (int distance = warp_size / 2; distance > 0; distance /= 2) {
        int32_t other_low = __shfl_xor_sync(whole_warp, low, distance);
        int32_t other_high = __shfl_xor_sync(whole_warp, high, distance);
        low = HSC_MIN(low, other_low);
        high = HSC_MAX(high, other_high);
    }
    if (threadIdx.x % warp_size > 0)
        return;
    Item &item = place.item();
    atomicMin(&item.low, low);
    atomicMax(&item.high, high);
    if (low < high)
        item.form = HSC_PLANE_EXACT;
}

__device__ uint64_t multiplier_power(uint32_t exponent)
{
    uint64_t power = 1;
    for (uint64_t square = HSC_CHECKSUM_MULTIPLIER; exponent > 0; exponent /= 2, square *= square)
        power *= exponent % 2 ? square : 1;
    return power;
}

__device__ void size_heads_and_tails(const Place &chunk)
{
    for (unsigned plane = 0; plane < chunk.batch.plane_count; plane++) {
        Place place = chunk.in_plane(plane);
        const Item &item = place.item();
        uint32_t stored =
            hsc_stored_size(&place.tile.shape, place.packet.lines, place.batch.sample_bytes);
        place.piece(0) = 4 + (place.is_coded()                ? item.prefix_size
                              : item.form == HSC_PLANE_STORED ? stored
                                                              : 2);
        for (uint32_t i = 1; !place.is_coded() && i <= place.tile.segments; i++)
            place.piece(i) = 0;
        uint32_t corrections = item.form == HSC_PLANE_BOUNDED
                                   ? varint_size(item.corrections_size) + item.corrections_size
                                   : 0;
        place.piece(place.tile.segments + 1) = corrections + (plane == 0 ? 4 : 0);
    }
}

/* The checksum is a polynomial in the rows' hashes, so each thread can take rows of its own. */
__global__ void hash_rows(Batch batch)
{
    Place chunk = Place::of_chunk(batch, blockIdx.x);
    uint32_t bands = chunk.tile.shape.bands;
    uint32_t rows = batch.plane_count * chunk.packet.lines * bands;
    unsigned long long sum = 0;
    FOR_GRID (row, rows) {
        Place place = chunk.in_plane(row / bands / chunk.packet.lines);
        RowHash hash(chunk.tile, place.result() + place.line(row / bands % chunk.packet.lines),
                     row % bands);
        uint64_t value = hsc_rows_take_xxh3(batch.version, chunk.tile.shape.width)
                             ? hash.xxh3(batch.secret)
                             : hash.xxh64();
        sum += value * multiplier_power(rows - 1 - row);
    }
    sum = sum_lanes(whole_warp, sum, warp_size);
    if (threadIdx.x % warp_size == 0)
        atomicAdd(&chunk.item().row_hashes, sum);
}

__global__ void close_chunks(Batch batch)
{
    if (own_index() >= chunk_count(batch))
        return;
    Place chunk = Place::of_chunk(batch, own_index());
    Item &item = chunk.item();
    if (batch.encodes) {
        item.checksum = item.row_hashes >> 32;
        size_heads_and_tails(chunk);
    } else {
        batch.chunk_starts[own_index()] = item.has_failed || item.checksum != item.row_hashes >> 32;
    }
}

/* Between a plane and its stored bytes; or, without those, fills it with its constant. */
__device__ void move_stored_words(const Place &place, uint8_t *bytes)
{
    const Batch &batch = place.batch;
    const HscShape &shape = place.tile.shape;
    unsigned size = HSC_MIN(batch.sample_bytes, 2);
    FOR_GRID (i, place.packet.lines * shape.bands * shape.width) {
        uint32_t row = i / shape.width;
        uint16_t &word = batch.words[place.line(row / shape.bands) +
                                     place.tile.at(row % shape.bands, i % shape.width)];
        size_t at = size_t{i} * size;
        if (!bytes)
            word = place.item().low;
        else if (batch.encodes)
            BitWriter{bytes + at, true}.put_fixed(word, size);
        else
            word = bytes[at] | (size == 2 ? bytes[at + 1] << 8 : 0);
    }
}

__global__ void write_heads_and_tails(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    const Item &item = place.item();
    bool is_first = blockIdx.y + threadIdx.x == 0;
    if (blockIdx.y > 0 && item.form != HSC_PLANE_STORED && item.form != HSC_PLANE_BOUNDED)
        return;
    uint32_t start = place.piece(0);
    uint32_t tail = place.piece(place.tile.segments + 1);
    BitWriter head = {batch.bytes + start, is_first};
    head.put_fixed(hsc_plane_head(item.form, tail - start - 4), 4);
    for (uint32_t i = 0; place.is_coded() && i < item.prefix_size; i++)
        head.put(item.prefix[i], 8);
    if (item.form == HSC_PLANE_CONSTANT)
        head.put_fixed(item.low ^ hsc_order_flip(&place.tile.shape), 2);
    if (item.form == HSC_PLANE_STORED)
        move_stored_words(place, head.at);

    BitWriter end = {batch.bytes + tail, is_first};
    if (item.form == HSC_PLANE_BOUNDED) {
        end.put_varint(item.corrections_size);
        FOR_GRID (i, item.corrections_size)
            end.at[i] = place.corrections()[i];
        end.at += item.corrections_size;
    }
    if (place.plane == 0)
        end.put_fixed(item.checksum, 4);
    if (place.plane == 0 && is_first)
        batch.chunk_starts[blockIdx.x / batch.plane_count + 1] = end.at - batch.bytes;
    if (blockIdx.x == 0 && is_first)
        batch.chunk_starts[0] = 0;
}

__global__ void load_uncoded_planes(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.is_coded())
        move_stored_words(place,
                          place.item().form == HSC_PLANE_STORED
                              ? batch.bytes + place.packet.first_byte + place.item().stored_at
                              : nullptr);
}

cudaError_t check_chunks(const Batch &batch, cudaStream_t stream)
{
    size_t rows = size_t{batch.plane_count} * batch.max_lines * batch.max_lanes;
    HSC_TRY(guard_loss(batch, stream));
    HSC_TRY(launch(hash_rows, grid_of(chunk_count(batch), rows), block_threads, batch, stream));
    return launch_each(close_chunks, chunk_count(batch), batch, stream);
}

cudaError_t launch_items(void (*kernel)(Batch), const Batch &batch, cudaStream_t stream)
{
    return launch(kernel, grid_of_words(item_count(batch), batch), block_threads, batch, stream);
}

} // namespace

cudaError_t measure_scan_workspace(size_t pieces, size_t &size)
{
    uint32_t *none = nullptr;
    return cub::DeviceScan::ExclusiveSum(nullptr, size, none, none, static_cast<int>(pieces));
}

cudaError_t encode_batch(const Batch &batch, const Codec &codec, void *workspace,
                         size_t workspace_bytes, cudaStream_t stream)
{
    HSC_TRY(move_samples(batch, stream));
    HSC_TRY(launch_items(find_ranges, batch, stream));
    HSC_TRY(codec.measure(batch, stream));
    HSC_TRY(check_chunks(batch, stream));
    HSC_TRY(cub::DeviceScan::ExclusiveSum(
        workspace, workspace_bytes, batch.pieces, batch.pieces,
        static_cast<int>(batch.packet_count * batch.pieces_per_packet), stream));
    HSC_TRY(codec.write(batch, stream));
    return launch_items(write_heads_and_tails, batch, stream);
}

cudaError_t decode_batch(const Batch &batch, const Codec &codec, cudaStream_t stream)
{
    HSC_TRY(launch_items(load_uncoded_planes, batch, stream));
    HSC_TRY(codec.decode(batch, stream));
    HSC_TRY(check_chunks(batch, stream));
    return move_samples(batch, stream);
}

} // namespace hsc
