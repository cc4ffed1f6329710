/* A batch is the packets that one set of kernel launches codes. This is how kernels see it.
 *
 * It has a few lines of each of several key units: a run. Runs, tiles and planes share no state, so
 * each (run, tile, plane) is work of its own. An item is one plane of one tile of one packet. */
#pragma once

#include <cstring>
#include <cuda_runtime.h>

#include "hsc.h"

#define HSC_KERNELS /* formulas must keep to their own bytes */

extern "C" {
#include "engine/engine.h"
#include "format/chunk.h"
#include "format/loss_guard.h"
}

namespace hsc
{

constexpr unsigned warp_size = 32;
constexpr unsigned whole_warp = 0xffffffff;

/* How a lossless encoder runs a tile's model ahead of its coder. See chain.cuh. */
enum class Forecast : uint8_t {
    none,
    by_groups,    /* of bands or strips, which need nothing of each other within a line */
    by_wavefront, /* each group a line behind the one before */
    by_pixels,
};

/* On the device a line of a tile is [row][lane], and a lane is one band of one strip of columns.
 * A lane's pixels are rotated by its delay, so that lanes which run that far behind each other
 * are all in the same row at the same step, and their accesses coalesce. A codec whose
 * threads take a column each has it as [lane][row] instead. */
struct Tile {
    HscTileArea area;
    HscShape shape;
    uint32_t strips;
    uint32_t rows; /* the widest strip's columns. A narrower one repeats its last */
    uint32_t lanes;
    uint32_t delay_period;
    bool is_by_lane;
    bool needs_codes;
    Forecast forecast;
    uint32_t padding;    /* words after a line, which give the codec more of `codes` */
    uint32_t segments;   /* pieces of a coded plane that the codec writes in parallel */
    uint32_t warps;      /* that share an item, for a codec that has a grid of them */
    uint32_t groups;     /* of a lane model, when encoding */
    uint32_t slab_lines; /* that Forecast::by_pixels has room for */
    uint32_t first_piece;
    size_t first_word;  /* in a line of all tiles */
    size_t state_bytes; /* of a codec, for one plane */
    size_t first_state_byte;
    size_t forecast_bytes; /* for a line of a plane */
    size_t first_forecast_byte;
    size_t table_bytes; /* that the host makes for each item */
    size_t first_table_byte;

    /* As [column][band], and coded in one segment. */
    void lay_out_plainly()
    {
        strips = delay_period = segments = 1;
        rows = shape.width;
        lanes = shape.bands;
    }

    __device__ uint32_t strip_start(uint32_t strip) const
    {
        return shape.width * strip / strips;
    }

    __device__ uint32_t strip_width(uint32_t strip) const
    {
        return strip_start(strip + 1) - strip_start(strip);
    }

    __device__ uint32_t delay(uint32_t band) const
    {
        return band % delay_period;
    }

    /* Of a row that is less than twice their number. */
    __device__ uint32_t wrap(uint32_t row) const
    {
        return HSC_MIN(row, row - rows);
    }

    __device__ size_t at_row(uint32_t row, uint32_t lane) const
    {
        return is_by_lane ? size_t{lane} * rows + row : size_t{row} * lanes + lane;
    }

    /* Both give a place in a line. `x` counts in the lane's strip, and `column` in the tile. */
    __device__ size_t at_lane(uint32_t lane, uint32_t x) const
    {
        return at_row((x + delay(lane % shape.bands)) % rows, lane);
    }

    __device__ size_t at(uint32_t band, uint32_t column) const
    {
        uint32_t strip = (strips * (column + 1) - 1) / shape.width;
        return at_lane(strip * shape.bands + band, column - strip_start(strip));
    }
};

struct Packet {
    HscView samples;
    uint32_t run;
    uint32_t first_line; /* in the batch */
    uint32_t lines;
    uint32_t first_byte; /* of its chunks, when decoding */
    uint32_t max_error;
    HscTarget target;
    bool is_key;
};

struct Run {
    uint32_t first_packet;
    uint32_t end_packet;
    uint32_t state; /* the key unit keeps it from batch to batch */
    bool starts_key_unit;
};

struct Item {
    alignas(8) uint8_t settings[56]; /* the codec's */
    uint8_t prefix[8];               /* what a coded plane starts with */
    uint32_t prefix_size;
    HscPlaneForm form;
    int32_t low; /* words in the order of their values */
    int32_t high;
    bool starts_image;
    bool is_forecast;
    uint32_t image_line; /* of a forecast */
    /* Of plane 0, for the whole chunk: */
    bool forbids_loss;
    bool has_failed;
    unsigned long long row_hashes; /* their sum, which gives the checksum */
    uint32_t checksum;
    uint32_t corrections_size;
    /* Offsets in Place::input(): */
    uint32_t stored_at;
    uint32_t corrections_at;
};

struct Batch {
    unsigned version; /* of the format */
    bool encodes;
    bool has_targets;
    bool has_loss;
    Forecast forecast; /* of any tile */
    bool needs_codes;
    HscNumberKind kind;
    unsigned sample_bytes;
    bool is_big_endian;
    bool has_no_data;
    uint64_t no_data_words;

    uint32_t tile_count;
    uint32_t plane_count;
    uint32_t max_rows;
    uint32_t max_lanes;
    uint32_t max_lines; /* of a packet */
    uint32_t max_run_lines;
    uint64_t max_run_effort; /* see Codec::line_effort */
    uint32_t max_segments;
    uint32_t max_warps;
    uint32_t max_groups;
    uint32_t slab_lines; /* the least of the tiles' */
    uint32_t pieces_per_packet;
    uint32_t packet_count;
    uint32_t run_count;
    size_t line_words;
    size_t plane_words;
    size_t line_forecast_bytes;
    size_t plane_forecast_bytes;
    size_t run_state_bytes;
    size_t packet_table_bytes;

    const uint8_t *secret; /* of XXH3 */
    const void *constants; /* the codec's */
    const uint8_t *tables;
    const Tile *tiles;
    const Packet *packets;
    const Run *runs;
    Item *items;
    uint16_t *words;
    uint16_t *restored; /* plane 0 as a decoder will see it, when encoding with loss */
    uint32_t *codes;    /* the codec's, one for each word */
    uint8_t *corrections;
    uint8_t *correctors; /* [packet][tile] */
    uint8_t *forecasts;
    uint8_t *states;
    /* A chunk's planes are pieces: a head, the codec's segments, a tail. Encoding, kernels set
     * their sizes, and a prefix sum makes those their offsets. Decoding, the host sets offsets in
     * Place::input(). */
    uint32_t *pieces;
    uint8_t *bytes;
    uint32_t *chunk_starts; /* [packet][tile], and the end. Decoding, whether each failed */
};

/* One item, and the way to all that belongs to it. */
struct Place {
    const Batch &batch;
    const Packet &packet;
    const Tile &tile;
    uint32_t packet_index;
    uint32_t tile_index;
    uint32_t plane;

    __device__ Place(const Batch &of, uint32_t packet_at, uint32_t tile_at, uint32_t plane_at)
        : batch(of), packet(of.packets[packet_at]), tile(of.tiles[tile_at]),
          packet_index(packet_at), tile_index(tile_at), plane(plane_at)
    {
    }

    static __device__ Place of_chunk(const Batch &batch, uint32_t chunk)
    {
        return {batch, chunk / batch.tile_count, chunk % batch.tile_count, 0};
    }

    static __device__ Place of_item(const Batch &batch, uint32_t item)
    {
        return of_chunk(batch, item / batch.plane_count).in_plane(item % batch.plane_count);
    }

    __device__ Place in_plane(uint32_t other) const
    {
        return {batch, packet_index, tile_index, other};
    }

    __device__ Item &item() const
    {
        return batch
            .items[(packet_index * batch.tile_count + tile_index) * batch.plane_count + plane];
    }

    /* 0 is the head, then the segments, then the tail. */
    __device__ uint32_t &piece(uint32_t index) const
    {
        return batch.pieces[packet_index * batch.pieces_per_packet + tile.first_piece +
                            (batch.plane_count - 1 - plane) * (tile.segments + 2) + index];
    }

    /* Where a line starts in `words`, `codes` and `restored`. */
    __device__ size_t line(uint32_t index) const
    {
        return plane * batch.plane_words + (packet.first_line + index) * batch.line_words +
               tile.first_word;
    }

    /* Where a share of those arrays starts that is as large as the item's, but in one piece. */
    __device__ size_t own_words() const
    {
        return plane * batch.plane_words + packet.first_line * batch.line_words +
               packet.lines * tile.first_word;
    }

    __device__ uint8_t *forecasts() const
    {
        return batch.forecasts + plane * batch.plane_forecast_bytes +
               packet.first_line * batch.line_forecast_bytes +
               packet.lines * tile.first_forecast_byte;
    }

    /* The packet's chunks, when decoding. */
    __device__ const uint8_t *input() const
    {
        return batch.bytes + packet.first_byte;
    }

    __device__ const uint8_t *table() const
    {
        return batch.tables + packet_index * batch.packet_table_bytes + tile.first_table_byte +
               plane * tile.table_bytes;
    }

    __device__ bool is_coded() const
    {
        return item().form >= HSC_PLANE_EXACT;
    }

    /* The words that a decoder gives. */
    __device__ uint16_t *result() const
    {
        return batch.encodes && item().form == HSC_PLANE_BOUNDED ? batch.restored : batch.words;
    }

    /* No-data corrections take at most three bits a sample, and so each chunk has room of its own.
     */
    __device__ uint8_t *corrections() const
    {
        return batch.corrections + own_words() / 2 +
               size_t{8} * (packet_index * batch.tile_count + tile_index);
    }
};

/* What a codec adds to the back end. The CPU's HscCodec makes the encoder's choices. */
struct Codec {
    const HscCodec *cpu_codec;
    HscBytes (*constants)(); /* tables that its kernels read, or NULL */
    /* Sets the tile's strips, rows, lanes, delay_period, segments and state_bytes. `parameters` is
     * NULL for decoding. */
    void (*lay_out)(const HscCodec &cpu_codec, Tile &tile, const int32_t *parameters,
                    uint32_t max_packet_lines);
    /* The most bytes of a coded plane. */
    size_t (*bound)(const Tile &tile, uint32_t lines);
    /* On the host: the item's settings and prefix from the CPU codec's encoder, or from a stream.
     * The stream's segments lie `at` bytes into the packet's. */
    bool (*plan)(const HscCodec &cpu_codec, const void *encoder, Item &item);
    bool (*parse)(const HscCodec &cpu_codec, const Tile &tile, uint32_t lines, HscCursor bytes,
                  size_t at, bool starts_image, Item &item, uint32_t *segments);
    /* Roughly the most instructions that one thread spends on a line of the item, and the most that
     * a run may ask of one. A run has at least a packet. */
    uint64_t (*line_effort)(const Tile &tile, const Item &item);
    uint64_t max_run_effort;
    /* Sets the form and the segments' sizes of each item that is not constant. */
    cudaError_t (*measure)(const Batch &batch, cudaStream_t stream);
    cudaError_t (*write)(const Batch &batch, cudaStream_t stream);
    cudaError_t (*decode)(const Batch &batch, cudaStream_t stream);
    /* For a codec with side blocks, from the CPU's coder that has just written or read one.
     * Such a codec has no plan(). */
    void (*fill_table)(const void *coder, const Tile &tile, uint8_t *table) = nullptr;
};

/* The instructions that a launch aims to keep each thread under: some tens of milliseconds, far
 * from the seconds after which a display's watchdog ends it. */
constexpr uint64_t launch_effort = 6000000;

inline __host__ __device__ uint32_t chunk_count(const Batch &batch)
{
    return batch.packet_count * batch.tile_count;
}

inline __host__ __device__ uint32_t item_count(const Batch &batch)
{
    return chunk_count(batch) * batch.plane_count;
}

extern const Codec ccsds123, dpcm, spectral, bpcpaco, rls, csnn;

/* ccsds123_bare.cu: a CcsdsLinePredictor for a CcsdsImage. */
void *open_bare_predictor(const void *image, const HscResources *resources, HscError *error);

/* layout.cu: between samples and words, the way that the batch goes. */
cudaError_t move_samples(const Batch &batch, cudaStream_t stream);
cudaError_t find_kernels(); /* fails on a device that they were not built for */

/* loss_guard.cu */
constexpr size_t corrector_bytes = 96;
cudaError_t guard_loss(const Batch &batch, cudaStream_t stream);

/* chunks.cu: all else that is not the codec's. */
cudaError_t measure_scan_workspace(size_t pieces, size_t &size);
cudaError_t encode_batch(const Batch &batch, const Codec &codec, void *workspace,
                         size_t workspace_bytes, cudaStream_t stream);
cudaError_t decode_batch(const Batch &batch, const Codec &codec, cudaStream_t stream);

#define HSC_TRY(call)                                                                              \
    do {                                                                                           \
        if (cudaError_t failure = (call); failure != cudaSuccess)                                  \
            return failure;                                                                        \
    } while (false)

template <typename Work>
cudaError_t launch(void (*kernel)(Work), dim3 blocks, dim3 threads, Work work, cudaStream_t stream)
{
    void *arguments[] = {&work};
#ifdef __CUDACC__ /* before CUDA 12.3 there is no overload for a pointer to a function */
    const void *entry = reinterpret_cast<const void *>(kernel);
#else /* the emulation needs the argument's type */
    auto *entry = kernel;
#endif
    return cudaLaunchKernel(entry, blocks, threads, arguments, 0, stream);
}

/* Bit fields, most significant bit first, as in base/bytes.h. All threads of a group may keep one
 * in step, with `writes` set in one of them. */
struct BitWriter {
    uint8_t *at;
    bool writes;
    uint64_t pending = 0;
    unsigned count = 0;

    __device__ void put(uint32_t value, unsigned length)
    {
        pending = pending << length | value;
        for (count += length; count >= 8; count -= 8, at++) {
            if (writes)
                *at = static_cast<uint8_t>(pending >> (count - 8));
        }
    }

    __device__ void put_fixed(uint32_t value, unsigned bytes)
    {
        for (unsigned i = 0; i < bytes; i++)
            put(value >> 8 * i & 0xff, 8);
    }

    __device__ void put_varint(uint32_t value)
    {
        for (; value >= 0x80; value >>= 7)
            put((value & 0x7f) | 0x80, 8);
        put(value, 8);
    }

    __device__ void align()
    {
        put(0, (8 - count) % 8);
    }
};

/* Reads zeros after `end`, and goes on counting, so that `at` tells of an overrun. */
struct BitReader {
    const uint8_t *at;
    const uint8_t *end;
    uint64_t pending = 0;
    unsigned count = 0;

    __device__ uint32_t get(unsigned length)
    {
        for (; count < length; count += 8, at++)
            pending = pending << 8 | (at < end ? *at : 0);
        count -= length;
        return static_cast<uint32_t>(pending >> count & ((uint64_t{1} << length) - 1));
    }

    __device__ uint32_t get_word()
    {
        uint32_t low = get(8);
        return low | get(8) << 8;
    }
};

inline __device__ uint32_t varint_size(uint32_t value)
{
    return (hsc_bit_length(value | 1) + 6) / 7;
}

/* The sum over each aligned group of `width` lanes, all of which are in `mask`. */
template <typename Number> __device__ Number sum_lanes(unsigned mask, Number value, unsigned width)
{
    for (unsigned distance = width / 2; distance > 0; distance /= 2)
        value += __shfl_xor_sync(mask, value, static_cast<int>(distance));
    return value;
}

} // namespace hsc
