#include "format/value_map.h"

#include "format/checksum.h"
#include "format/chunk.h"
#include "interface/word_planes.h"

#define FRACTION_BITS 23
#define SIGN 0x80000000U

HscRuns hsc_runs(const HscLayout *layout, HscView view, uint32_t lines)
{
    size_t runs = layout->interleave == HSC_BSQ ? layout->bands : 1;
    return (HscRuns){view.data,
                     runs,
                     view.band_stride,
                     (size_t)lines * layout->width * layout->bands / runs,
                     *hsc_format_info(layout->format),
                     layout->bands,
                     layout->interleave == HSC_BSQ   ? 0
                     : layout->interleave == HSC_BIL ? layout->width
                                                     : 1};
}

HSC_INLINE void store(const HscRuns *runs, size_t run, size_t index, unsigned bytes, uint32_t bits)
{
    bits ^= runs->format.kind == HSC_SIGNED ? 0x8000 : 0;
    bits = runs->format.big_endian ? __builtin_bswap32(bits) >> (32 - 8 * bytes) : bits;
    memcpy(runs->data + run * runs->run_stride + index * bytes, &bits, bytes);
}

static uint32_t checksum(const HscRuns *samples)
{
    const HscChecksums *checksums = hsc_checksums(hsc_isa());
    uint64_t sum = 0;
    for (size_t run = 0; run < samples->runs; run++)
        sum = sum * HSC_CHECKSUM_MULTIPLIER +
              checksums->bytes(samples->data + run * samples->run_stride,
                               samples->count * samples->format.bytes);
    return (uint32_t)(sum >> 32);
}

/* A float's index is the top word of its planes, and the other word is constant. */
static uint32_t float_of_index(uint32_t index)
{
    return (uint32_t)hsc_remap((uint64_t)index << 16, HSC_FLOAT, 4, false);
}

static uint32_t index_of_float(uint32_t bits)
{
    return (uint32_t)hsc_remap(bits, HSC_FLOAT, 4, true) >> 16;
}

static double step_of(const HscValueMap *map)
{
    double step = 0;
    memcpy(&step, &map->step, sizeof step);
    return step;
}

static uint32_t multiple(const HscValueMap *map, uint32_t index)
{
    float value = (float)(((double)index - (double)map->origin) * step_of(map));
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return index == 0 ? map->special : bits;
}

static bool apply_lattice(const uint16_t *indexes, HscRuns from, HscRuns to, HscBuffer *block)
{
    size_t patched = 0;
    for (size_t run = 0; run < from.runs; run++) {
        for (size_t i = 0; i < from.count; i++) {
            uint32_t value = hsc_run_load(&from, run, i, 2);
            uint16_t index = indexes[value];
            if (index == HSC_MAP_ESCAPE) {
                if (!hsc_may_be_counter(&from, run, i))
                    return false;
                hsc_put_varint(block, run * from.count + i - patched);
                hsc_put_fixed(block, value, 2);
                patched = run * from.count + i + 1;
                index = 0;
            }
            store(&to, run, i, 2, index);
        }
    }
    return true;
}

static void patch(const HscRuns *samples, HscCursor patches)
{
    for (size_t at = 0; patches.size > 0; at++) {
        at += hsc_get_varint(&patches, UINT32_MAX);
        uint32_t value = hsc_get_fixed(&patches, 2);
        if (patches.failed || at >= samples->runs * samples->count)
            return;
        store(samples, at / samples->count, at % samples->count, 2, value);
    }
}

static bool apply_multiples(HscValueMap map, HscRuns from, HscRuns to)
{
    double per_step = 1 / step_of(&map);
    for (size_t run = 0; run < from.runs; run++) {
        for (size_t i = 0; i < from.count; i++) {
            uint32_t bits = hsc_run_load(&from, run, i, 4);
            double place = hsc_float_of_bits(bits) * per_step + ((double)map.origin + 0.5);
            uint32_t index =
                bits != map.special && place >= 1 && place < 65536 ? (uint32_t)place : 0;
            if (multiple(&map, index) != bits)
                return false;
            store(&to, run, i, 4, float_of_index(index));
        }
    }
    return true;
}

/* How many of a float's bits an index at this distance from the origin leaves out. */
static unsigned rest_bits(uint32_t distance)
{
    return distance == 0   ? 0
           : distance == 1 ? 31
                           : FRACTION_BITS + 1 - hsc_bit_length(distance - 1);
}

/* Repeats would each pay for their rest, and tiny values for their exponent. */
static bool apply_fixed_point(HscValueMap map, HscRuns from, HscRuns to, HscBuffer *block)
{
    if (!hsc_buffer_reserve(block, 4 * from.runs * from.count + 8))
        return false;
    uint8_t *out = block->data + block->size;
    uint64_t pending = 0;
    unsigned filled = 0;
    size_t misfits = 0;
    uint32_t last = 0;
    for (size_t run = 0; run < from.runs; run++) {
        for (size_t i = 0; i < from.count; i++) {
            uint32_t bits = hsc_run_load(&from, run, i, 4);
            int64_t above = (int64_t)((bits & ~SIGN) >> FRACTION_BITS) - (int64_t)map.step;
            uint32_t significand = (bits & 0x7fffff) | 0x800000;
            uint32_t distance =
                above < 0 ? bits != 0 : 1 + (significand >> (FRACTION_BITS - HSC_MIN(above, 20)));
            int64_t index = (int64_t)map.origin + (bits & SIGN ? -(int64_t)distance : distance);
            index = bits == map.special ? 0
                    : index > 0         ? HSC_MIN(index, HSC_MAP_ESCAPE)
                                        : HSC_MAP_ESCAPE;
            unsigned length = index == 0 ? 0 : index == HSC_MAP_ESCAPE ? 32 : rest_bits(distance);
            misfits += length > 30 ? 1 : length > 0 && bits == last ? 4 : 0;
            last = bits;
            store(&to, run, i, 4, float_of_index((uint32_t)index));
            pending |= (bits & ((UINT64_C(1) << length) - 1)) << filled;
            memcpy(out, &pending, sizeof pending);
            filled += length;
            out += filled / 8;
            pending >>= filled / 8 * 8;
            filled %= 8;
        }
    }
    block->size = (size_t)(out - block->data) + (filled > 0);
    return misfits <= from.runs * from.count / 12;
}

bool hsc_map_apply(const HscValueMap *map, const uint16_t *indexes, const HscRuns *from,
                   const HscRuns *to, HscBuffer *block)
{
    hsc_put_varint(block, map->kind);
    hsc_put_varint(block, map->step);
    hsc_put_varint(block, map->origin);
    hsc_put_varint(block, map->special);
    hsc_put_fixed(block, checksum(from), 4);
    if (map->kind == HSC_MAP_LATTICE)
        return apply_lattice(indexes, *from, *to, block);
    return map->kind == HSC_MAP_MULTIPLES ? apply_multiples(*map, *from, *to)
                                          : apply_fixed_point(*map, *from, *to, block);
}

/* The block is followed by HSC_BUFFER_SLACK readable bytes. */
static uint32_t undo_fixed_point(const HscValueMap *map, uint32_t index, HscCursor rests,
                                 size_t *at)
{
    uint32_t distance = index < map->origin ? map->origin - index : index - map->origin;
    unsigned length = index == 0 ? 0 : index == HSC_MAP_ESCAPE ? 32 : rest_bits(distance);
    uint64_t next = 0;
    memcpy(&next, rests.data + HSC_MIN(*at / 8, rests.size), sizeof next);
    uint32_t bits = (uint32_t)(next >> *at % 8 & ((UINT64_C(1) << length) - 1));
    *at += length;
    if (index == 0 || index == HSC_MAP_ESCAPE)
        return index == 0 ? map->special : bits;
    if (distance > 1) /* the significand's top bit adds one to the exponent */
        bits += ((uint32_t)(map->step + FRACTION_BITS - length - 1) << FRACTION_BITS) +
                ((distance - 1) << length);
    return bits | (index < map->origin ? SIGN : 0);
}

static void undo(HscValueMap map, HscRuns samples, HscCursor rests)
{
    size_t at = 0;
    for (size_t run = 0; run < samples.runs; run++) {
        for (size_t i = 0; map.kind == HSC_MAP_LATTICE && i < samples.count; i++) {
            uint64_t value = hsc_lattice_value(&map, hsc_run_load(&samples, run, i, 2));
            store(&samples, run, i, 2, value > UINT16_MAX ? map.special : (uint32_t)value);
        }
        for (size_t i = 0; map.kind != HSC_MAP_LATTICE && i < samples.count; i++) {
            uint32_t index = index_of_float(hsc_run_load(&samples, run, i, 4));
            store(&samples, run, i, 4,
                  map.kind == HSC_MAP_MULTIPLES ? multiple(&map, index)
                                                : undo_fixed_point(&map, index, rests, &at));
        }
    }
}

bool hsc_map_undo(HscCursor block, const HscRuns *samples, bool verifies)
{
    HscValueMap map = {.kind = hsc_get_varint(&block, HSC_MAP_FIXED_POINT)};
    bool is_lattice = map.kind == HSC_MAP_LATTICE;
    map.step = hsc_get_varint(&block, UINT64_MAX);
    map.origin = hsc_get_varint(&block, is_lattice ? UINT64_MAX : UINT16_MAX);
    map.special = hsc_get_varint(&block, is_lattice ? UINT16_MAX : UINT32_MAX);
    uint32_t sum = hsc_get_fixed(&block, 4);
    if (block.failed || map.kind == HSC_MAP_NONE ||
        (is_lattice ? samples->format.bytes != 2
                    : samples->format.bytes != 4 || samples->format.kind != HSC_FLOAT))
        return false;
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    undo(map, *samples, block);
    hsc_floats_leave(&mode);
    if (is_lattice)
        patch(samples, block);
    return !verifies || checksum(samples) == sum;
}
