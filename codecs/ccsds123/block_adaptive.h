/* The block-adaptive entropy coder (5.4.3.4), a block at a time. It is the Rice coder of CCSDS
 * 121.0-B, without that standard's preprocessor. */
#pragma once

#include "base/packer.h"

#define CCSDS_MAX_BLOCK 64
#define CCSDS_SEGMENT_BLOCKS 64
#define CCSDS_REST_OF_SEGMENT 4 /* the code for a run of zero blocks that reaches its end */

typedef struct {
    unsigned depth;
    unsigned size;     /* J */
    unsigned interval; /* r */
    unsigned identifier_bits;
    unsigned place;       /* of the next block, in its reference sample interval */
    unsigned zero_blocks; /* that wait to be written, or to be given */
} CcsdsBlocks;

HSC_FORMULA CcsdsBlocks ccsds_blocks(unsigned depth, unsigned size, unsigned interval,
                                     bool is_restricted)
{
    unsigned bits = hsc_bit_length(depth - 1);
    return (CcsdsBlocks){depth, size, interval, is_restricted ? bits : HSC_MAX(bits, 3), 0, 0};
}

HSC_HOT_FORMULA unsigned ccsds_blocks_left_in_segment(const CcsdsBlocks *b)
{
    return HSC_MIN(CCSDS_SEGMENT_BLOCKS - b->place % CCSDS_SEGMENT_BLOCKS, b->interval - b->place);
}

HSC_HOT_FORMULA void ccsds_pass_block(CcsdsBlocks *b)
{
    b->place = b->place + 1 < b->interval ? b->place + 1 : 0;
}

/* The data's end is a segment's end too. */
HSC_HOT_FORMULA void ccsds_put_zero_blocks(CcsdsBlocks *b, HscPacker *out, bool ends_segment)
{
    unsigned count = b->zero_blocks;
    if (count == 0)
        return;
    hsc_pack(out, 0, b->identifier_bits + 1);
    hsc_pack_unary(out, count <= CCSDS_REST_OF_SEGMENT ? count - 1
                        : ends_segment                 ? CCSDS_REST_OF_SEGMENT
                                                       : count);
    b->zero_blocks = 0;
}

HSC_HOT_FORMULA uint32_t ccsds_pair_code(const uint32_t *pair)
{
    uint32_t sum = pair[0] + pair[1];
    return sum * (sum + 1) / 2 + pair[1];
}

/* The least k that is as short as any. Each step up costs a bit a value and saves less than the
 * step before; and none below the first one tried can be the last that pays. */
HSC_HOT_FORMULA unsigned ccsds_choose_split(const CcsdsBlocks *b, const uint32_t *values,
                                            unsigned size, uint64_t sum, uint32_t *bits)
{
    unsigned largest = (1U << b->identifier_bits) - 3;
    unsigned k = hsc_bit_length(sum / (UINT64_C(3) * size));
    k = HSC_MIN(k, largest);
    uint32_t zeros[3] = {0, 0, 0};
    for (unsigned i = 0; i < size; i++) {
        zeros[0] += values[i] >> k;
        zeros[1] += values[i] >> k >> 1;
        zeros[2] += values[i] >> k >> 2;
    }
    bool pays_once = k < largest && zeros[0] > zeros[1] + size;
    bool pays_twice = k + 1 < largest && zeros[1] > zeros[2] + size;
    k += pays_once + pays_twice;
    *bits = (pays_twice ? zeros[2] : pays_once ? zeros[1] : zeros[0]) + size * (k + 1);
    return k;
}

HSC_HOT_FORMULA void ccsds_put_split(HscPacker *out, const uint32_t *values, unsigned size,
                                     unsigned k)
{
    for (const uint32_t *v = values; v < values + size; v += 4) {
        uint32_t length = 0;
        uint64_t ones = 0;
        for (unsigned i = 0; i < 4; i++) {
            length += (v[i] >> k) + 1;
            ones = ones << (((v[i] >> k) + 1) & 63) | 1;
        }
        if (length <= HSC_MAX_PACKED_BITS)
            hsc_pack(out, ones, length);
        for (unsigned i = 0; length > HSC_MAX_PACKED_BITS && i < 4; i++)
            hsc_pack_unary(out, v[i] >> k);
    }
    for (const uint32_t *v = values; 4 * k <= HSC_MAX_PACKED_BITS && v < values + size; v += 4) {
        uint64_t fields = 0;
        for (unsigned i = 0; i < 4; i++)
            fields = fields << k | hsc_low_bits(v[i], k);
        hsc_pack(out, fields, 4 * k);
    }
    for (unsigned i = 0; 4 * k > HSC_MAX_PACKED_BITS && i < size; i++)
        hsc_pack(out, hsc_low_bits(values[i], k), k);
}

/* `size` is b->size, for callers that know it as a constant. On a tie no compression wins, then
 * the second extension. */
HSC_HOT_FORMULA void ccsds_put_block(CcsdsBlocks *b, HscPacker *out, const uint32_t *values,
                                     unsigned size)
{
    uint64_t sum = 0;
    for (unsigned i = 0; i < size; i++)
        sum += values[i];
    bool ends_segment = ccsds_blocks_left_in_segment(b) == 1;
    ccsds_pass_block(b);
    b->zero_blocks += sum == 0;
    if (sum > 0 || ends_segment)
        ccsds_put_zero_blocks(b, out, sum == 0);
    if (sum == 0)
        return;

    uint32_t split_bits = UINT32_MAX;
    unsigned k = b->identifier_bits > 1 ? ccsds_choose_split(b, values, size, sum, &split_bits) : 0;
    uint32_t raw_bits = size * b->depth;
    uint32_t paired_bits = UINT32_MAX;
    if (sum + size / 2 < HSC_MIN(split_bits, raw_bits)) { /* else it cannot win, and may overflow */
        paired_bits = 1;
        for (unsigned i = 0; i < size; i += 2)
            paired_bits += ccsds_pair_code(values + i) + 1;
    }
    if (raw_bits <= HSC_MIN(split_bits, paired_bits)) {
        hsc_pack(out, (1U << b->identifier_bits) - 1, b->identifier_bits);
        HSC_NO_UNROLL
        for (unsigned i = 0; i < size; i++)
            hsc_pack(out, values[i], b->depth);
    } else if (paired_bits <= split_bits) {
        hsc_pack(out, 1, b->identifier_bits + 1);
        HSC_NO_UNROLL
        for (unsigned i = 0; i < size; i += 2)
            hsc_pack_unary(out, ccsds_pair_code(values + i));
    } else {
        hsc_pack(out, k + 1, b->identifier_bits);
        ccsds_put_split(out, values, size, k);
    }
}

/* The last `count` values, fewer than a block's, are filled up with zeros. */
HSC_FORMULA void ccsds_end_blocks(CcsdsBlocks *b, HscPacker *out, uint32_t *values, unsigned count)
{
    for (unsigned i = count; i < b->size; i++)
        values[i] = 0;
    if (count > 0)
        ccsds_put_block(b, out, values, b->size);
    ccsds_put_zero_blocks(b, out, true);
}

/* Each of these returns all values ORed together, in 64 bits. */

HSC_HOT_FORMULA uint64_t ccsds_take_split(HscUnpacker *in, uint32_t *values, unsigned size,
                                          unsigned k)
{
    uint64_t all = 0;
    for (uint32_t *v = values; v < values + size; v += 8) {
        uint64_t bits = hsc_bits_ahead(in);
        unsigned length = 0;
        for (unsigned i = 0; i < 8; i++) {
            v[i] = 64 - hsc_bit_length(bits);
            length += v[i] + 1;
            bits = bits << 1 << (v[i] & 63);
        }
        in->position += length <= HSC_MAX_PACKED_BITS ? length : 0;
        for (unsigned i = 0; length > HSC_MAX_PACKED_BITS && i < 8; i++) {
            uint64_t zeros = hsc_unpack_unary(in);
            all |= zeros;
            v[i] = (uint32_t)zeros;
        }
    }
    uint32_t high = 0;
    for (unsigned i = 0; i < size; i++)
        high |= values[i];
    for (uint32_t *v = values; 4 * k <= HSC_MAX_PACKED_BITS && v < values + size; v += 4) {
        uint64_t fields = hsc_unpack(in, 4 * k);
        for (unsigned i = 4; i-- > 0; fields >>= k)
            v[i] = v[i] << k | (uint32_t)hsc_low_bits(fields, k);
    }
    for (unsigned i = 0; 4 * k > HSC_MAX_PACKED_BITS && i < size; i++)
        values[i] = values[i] << k | (uint32_t)hsc_unpack(in, k);
    return all | (uint64_t)high << k;
}

HSC_HOT_FORMULA uint64_t ccsds_take_pairs(HscUnpacker *in, uint32_t *values, unsigned size)
{
    uint64_t all = 0;
    HSC_NO_UNROLL
    for (unsigned i = 0; i < size; i += 2) {
        uint64_t second = hsc_unpack_unary(in);
        uint64_t sum = 0;
        for (; second > sum; sum++)
            second -= sum + 1;
        values[i] = (uint32_t)(sum - second);
        values[i + 1] = (uint32_t)second;
        all |= (sum - second) | second;
    }
    return all;
}

/* Returns false if no encoder can have written these bits. The caller looks for an overrun. */
HSC_HOT_FORMULA bool ccsds_take_block(CcsdsBlocks *b, HscUnpacker *in, uint32_t *values,
                                      unsigned size)
{
    uint64_t all = 0;
    unsigned option = b->zero_blocks > 0 ? 0 : (unsigned)hsc_unpack(in, b->identifier_bits);
    if (option == (1U << b->identifier_bits) - 1) {
        HSC_NO_UNROLL
        for (unsigned i = 0; i < size; i++)
            values[i] = (uint32_t)hsc_unpack(in, b->depth);
    } else if (option > 0) {
        all = ccsds_take_split(in, values, size, option - 1);
        for (unsigned i = 0; option - 1 > b->depth && i < size; i++)
            all |= values[i];
    } else if (b->zero_blocks == 0 && hsc_unpack(in, 1)) {
        all = ccsds_take_pairs(in, values, size);
    } else {
        if (b->zero_blocks == 0) {
            uint64_t code = hsc_unpack_unary(in);
            unsigned left = ccsds_blocks_left_in_segment(b);
            code = code == CCSDS_REST_OF_SEGMENT ? left : code + (code < CCSDS_REST_OF_SEGMENT);
            if (code > left)
                return false;
            b->zero_blocks = (unsigned)code;
        }
        b->zero_blocks--;
        for (unsigned i = 0; i < size; i++)
            values[i] = 0;
    }
    ccsds_pass_block(b);
    return all >> b->depth == 0;
}
