/* Kernels for all that codecs share: layout, constant and stored planes, the loss guard, checksums,
 * and the places of a chunk's pieces. engine/tile.c says what they compute. */
#include <cub/device/device_scan.cuh>

#include "row_hash.cuh"

namespace hsc
{
namespace
{

constexpr unsigned block_threads = 256;
constexpr unsigned block_warps = block_threads / warp_size;
constexpr unsigned layout_blocks_per_chunk = 8;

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

__device__ void move_samples(const Place &place, Square square, SquareWords &words)
{
    const Batch &batch = place.batch;
    const Tile &tile = place.tile;
    HscView view = hsc_tile_view(&tile.area, place.packet.samples);
    uint32_t row = square.first_row + threadIdx.x;
    for (uint32_t j = threadIdx.y;
         j < warp_size && square.first_lane + j < tile.lanes && row < tile.rows; j += block_warps) {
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

__device__ void move_words(const Place &place, Square square, SquareWords &words)
{
    const Batch &batch = place.batch;
    const Tile &tile = place.tile;
    for (uint32_t other = threadIdx.y; other < warp_size; other += block_warps) {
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
            move_samples(place, square, words);
        else
            move_words(place, square, words);
        __syncthreads();
        if (batch.encodes)
            move_words(place, square, words);
        else
            move_samples(place, square, words);
        __syncthreads();
    }
}

__global__ void find_ranges(Batch batch)
{
    __shared__ int32_t lows[block_warps];
    __shared__ int32_t highs[block_warps];
    Place place = Place::of_item(batch, blockIdx.x);
    uint16_t flip = hsc_order_flip(&place.tile.shape);
    int32_t low = UINT16_MAX;
    int32_t high = 0;
    for (uint32_t line = 0; line < place.packet.lines; line++) {
        const uint16_t *words = batch.words + place.line(line);
        for (uint32_t i = threadIdx.x; i < place.tile.rows * place.tile.lanes; i += block_threads) {
            low = HSC_MIN(low, words[i] ^ flip);
            high = HSC_MAX(high, words[i] ^ flip);
        }
    }
    for (int distance = warp_size / 2; distance > 0; distance /= 2) {
        int32_t other_low = __shfl_xor_sync(whole_warp, low, distance);
        int32_t other_high = __shfl_xor_sync(whole_warp, high, distance);
        low = HSC_MIN(low, other_low);
        high = HSC_MAX(high, other_high);
    }
    if (threadIdx.x % warp_size == 0) {
        lows[threadIdx.x / warp_size] = low;
        highs[threadIdx.x / warp_size] = high;
    }
    __syncthreads();
    if (threadIdx.x > 0)
        return;
    for (unsigned warp = 1; warp < block_warps; warp++) {
        low = HSC_MIN(low, lows[warp]);
        high = HSC_MAX(high, highs[warp]);
    }
    Item &item = place.item();
    item.low = low;
    item.high = high;
    item.form = low == high ? HSC_PLANE_CONSTANT : HSC_PLANE_EXACT;
}

/* Every lane of a warp keeps the runs of no-data corrections, in step. */
struct Corrections {
    BitWriter writer;
    BitReader reader;
    unsigned correction = HSC_IS_NO_DATA;
    uint32_t count = 0;

    __device__ void finish_run()
    {
        if (count == 0)
            return;
        writer.put(correction, 2);
        writer.put(0, hsc_bit_length(count) - 1);
        writer.put(count, hsc_bit_length(count));
        count = 0;
    }

    __device__ unsigned put(unsigned next)
    {
        if (next != correction)
            finish_run();
        count++;
        return correction = next;
    }

    __device__ unsigned get()
    {
        if (count == 0) {
            correction = reader.get(2);
            unsigned zeros = 0;
            while (zeros < 31 && reader.get(1) == 0)
                zeros++;
            count = 1U << zeros | reader.get(zeros);
        }
        count--;
        return correction;
    }
};

/* Settles 32 pixels of one row, and takes their corrections in order. */
__device__ void correct_no_data(const Place &place, uint32_t line, uint32_t band, uint32_t column,
                                Corrections &corrections)
{
    const Batch &batch = place.batch;
    uint16_t flip = hsc_order_flip(&place.tile.shape);
    int no_data = static_cast<uint16_t>(batch.no_data_words) ^ flip;
    bool is_inside = column < place.tile.shape.width;
    size_t at = place.line(line) + place.tile.at(band, is_inside ? column : 0);
    int value = place.result()[at] ^ flip;
    bool is_asked = is_inside && hsc_needs_correction(value, no_data, place.packet.max_error);
    for (unsigned plane = 1; plane < batch.plane_count; plane++)
        is_asked &= batch.words[at + plane * batch.plane_words] ==
                    static_cast<uint16_t>(batch.no_data_words >> 16 * plane);
    unsigned own = hsc_choose_correction(batch.words[at] ^ flip, value, no_data);
    for (unsigned asked = __ballot_sync(whole_warp, is_asked); asked != 0; asked &= asked - 1) {
        int lane = __ffs(static_cast<int>(asked)) - 1;
        unsigned correction =
            batch.encodes ? corrections.put(__shfl_sync(whole_warp, own, lane)) : corrections.get();
        if (lane == static_cast<int>(threadIdx.x))
            place.result()[at] = hsc_apply_correction(correction, value, no_data) ^ flip;
    }
}

__global__ void guard_loss(Batch batch)
{
    Place place = Place::of_chunk(batch, blockIdx.x);
    Item &item = place.item();
    if (item.form != HSC_PLANE_BOUNDED)
        return;
    const Tile &tile = place.tile;
    uint16_t flip = hsc_order_flip(&tile.shape);
    uint8_t *start = batch.encodes ? place.corrections() : batch.bytes + item.corrections_at;
    Corrections corrections = {{start, threadIdx.x == 0}, {start, start + item.corrections_size}};
    int low = batch.encodes ? item.low : static_cast<int>(corrections.reader.get_word() ^ flip);
    int high = batch.encodes ? item.high : static_cast<int>(corrections.reader.get_word() ^ flip);
    if (batch.encodes)
        corrections.writer.put_fixed((low ^ flip) | static_cast<uint32_t>(high ^ flip) << 16, 4);

    for (uint32_t line = 0; line < place.packet.lines; line++) {
        uint16_t *words = place.result() + place.line(line);
        for (uint32_t i = threadIdx.x; i < tile.rows * tile.lanes; i += warp_size)
            words[i] = HSC_MIN(HSC_MAX(words[i] ^ flip, low), high) ^ flip;
    }
    __syncwarp();
    int no_data = static_cast<uint16_t>(batch.no_data_words) ^ flip;
    bool may_occur = batch.has_no_data && no_data >= low && no_data <= high;
    for (uint32_t row = 0; may_occur && row < place.packet.lines * tile.shape.bands; row++) {
        for (uint32_t column = 0; column < tile.shape.width; column += warp_size)
            correct_no_data(place, row / tile.shape.bands, row % tile.shape.bands,
                            column + threadIdx.x, corrections);
    }
    if (batch.encodes) {
        corrections.finish_run();
        corrections.writer.align();
    }
    if (threadIdx.x == 0 && batch.encodes)
        item.corrections_size = corrections.writer.at - start;
    else if (threadIdx.x == 0 && corrections.reader.at != corrections.reader.end)
        item.has_failed = true;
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
__global__ void sum_checksums(Batch batch)
{
    __shared__ uint64_t sums[block_warps];
    Place chunk = Place::of_chunk(batch, blockIdx.x);
    uint32_t bands = chunk.tile.shape.bands;
    uint32_t rows = batch.plane_count * chunk.packet.lines * bands;
    uint64_t sum = 0;
    for (uint32_t row = threadIdx.x; row < rows; row += block_threads) {
        Place place = chunk.in_plane(row / bands / chunk.packet.lines);
        RowHash hash = {chunk.tile, place.result() + place.line(row / bands % chunk.packet.lines),
                        row % bands};
        uint64_t value = hsc_rows_take_xxh3(batch.version, chunk.tile.shape.width)
                             ? hash.xxh3(batch.secret)
                             : hash.xxh64();
        sum += value * multiplier_power(rows - 1 - row);
    }
    sum = sum_lanes(whole_warp, sum, warp_size);
    if (threadIdx.x % warp_size == 0)
        sums[threadIdx.x / warp_size] = sum;
    __syncthreads();
    if (threadIdx.x > 0)
        return;
    for (unsigned warp = 1; warp < block_warps; warp++)
        sum += sums[warp];
    Item &item = chunk.item();
    if (batch.encodes) {
        item.checksum = sum >> 32;
        size_heads_and_tails(chunk);
    } else {
        batch.chunk_starts[blockIdx.x] = item.has_failed || item.checksum != sum >> 32;
    }
}

/* Between a plane and its stored bytes; or, without those, fills it with its constant. */
__device__ void move_stored_words(const Place &place, uint8_t *bytes)
{
    const Batch &batch = place.batch;
    const HscShape &shape = place.tile.shape;
    unsigned size = HSC_MIN(batch.sample_bytes, 2);
    for (uint32_t i = threadIdx.x; i < place.packet.lines * shape.bands * shape.width;
         i += block_threads) {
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
    uint32_t start = place.piece(0);
    uint32_t tail = place.piece(place.tile.segments + 1);
    BitWriter head = {batch.bytes + start, threadIdx.x == 0};
    head.put_fixed(hsc_plane_head(item.form, tail - start - 4), 4);
    for (uint32_t i = 0; place.is_coded() && i < item.prefix_size; i++)
        head.put(item.prefix[i], 8);
    if (item.form == HSC_PLANE_CONSTANT)
        head.put_fixed(item.low ^ hsc_order_flip(&place.tile.shape), 2);
    if (item.form == HSC_PLANE_STORED)
        move_stored_words(place, head.at);

    BitWriter end = {batch.bytes + tail, threadIdx.x == 0};
    if (item.form == HSC_PLANE_BOUNDED) {
        end.put_varint(item.corrections_size);
        for (uint32_t i = threadIdx.x; i < item.corrections_size; i += block_threads)
            end.at[i] = place.corrections()[i];
        end.at += item.corrections_size;
    }
    if (place.plane == 0)
        end.put_fixed(item.checksum, 4);
    if (place.plane == 0 && threadIdx.x == 0)
        batch.chunk_starts[blockIdx.x / batch.plane_count + 1] = end.at - batch.bytes;
    if (blockIdx.x == 0 && threadIdx.x == 0)
        batch.chunk_starts[0] = 0;
}

__global__ void load_uncoded_planes(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.is_coded())
        move_stored_words(place, place.item().form == HSC_PLANE_STORED
                                     ? batch.bytes + place.item().stored_at
                                     : nullptr);
}

cudaError_t launch_layout(const Batch &batch, cudaStream_t stream)
{
    return launch(convert_layout, {batch.packet_count * batch.tile_count, layout_blocks_per_chunk},
                  {warp_size, block_warps}, batch, stream);
}

} // namespace

cudaError_t find_kernels()
{
    cudaFuncAttributes attributes;
    return cudaFuncGetAttributes(&attributes, convert_layout);
}

cudaError_t measure_scan_workspace(size_t pieces, size_t &size)
{
    uint32_t *none = nullptr;
    return cub::DeviceScan::ExclusiveSum(nullptr, size, none, none, static_cast<int>(pieces));
}

cudaError_t encode_batch(const Batch &batch, const Codec &codec, void *workspace,
                         size_t workspace_bytes, cudaStream_t stream)
{
    uint32_t chunks = batch.packet_count * batch.tile_count;
    HSC_TRY(launch_layout(batch, stream));
    HSC_TRY(launch(find_ranges, item_count(batch), block_threads, batch, stream));
    HSC_TRY(codec.measure(batch, stream));
    HSC_TRY(launch(guard_loss, chunks, warp_size, batch, stream));
    HSC_TRY(launch(sum_checksums, chunks, block_threads, batch, stream));
    HSC_TRY(cub::DeviceScan::ExclusiveSum(
        workspace, workspace_bytes, batch.pieces, batch.pieces,
        static_cast<int>(batch.packet_count * batch.pieces_per_packet), stream));
    HSC_TRY(codec.write(batch, stream));
    return launch(write_heads_and_tails, item_count(batch), block_threads, batch, stream);
}

cudaError_t decode_batch(const Batch &batch, const Codec &codec, cudaStream_t stream)
{
    uint32_t chunks = batch.packet_count * batch.tile_count;
    HSC_TRY(launch(load_uncoded_planes, item_count(batch), block_threads, batch, stream));
    HSC_TRY(codec.decode(batch, stream));
    HSC_TRY(launch(guard_loss, chunks, warp_size, batch, stream));
    HSC_TRY(launch(sum_checksums, chunks, block_threads, batch, stream));
    return launch_layout(batch, stream);
}

} // namespace hsc
