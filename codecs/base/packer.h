/* Bit fields at the speed of an entropy coder, most significant bit first, on the CPU and in
 * kernels. For headers, base/bytes.h is the easier one: it grows its buffer. */
#pragma once

#include <string.h>

#include "base/common.h"

#define HSC_MAX_PACKED_BITS 56

/* On the CPU it writes up to 8 bytes past `at`. A kernel's neighbours own those. */
typedef struct {
    uint8_t *at;
    uint64_t pending;
    unsigned count; /* of pending bits; below 8 between calls */
#ifdef HSC_KERNELS
    bool only_counts;
#endif
} HscPacker;

/* `value` must fit `length`. */
HSC_HOT_FORMULA void hsc_pack(HscPacker *out, uint64_t value, unsigned length)
{
    out->pending = out->pending << length | value;
    out->count += length;
#ifdef HSC_KERNELS
    for (; out->count >= 8; out->count -= 8, out->at++) {
        if (!out->only_counts)
            *out->at = (uint8_t)(out->pending >> (out->count - 8));
    }
#else
    uint64_t bytes = __builtin_bswap64(out->pending << (-out->count & 63));
    memcpy(out->at, &bytes, sizeof bytes);
    out->at += out->count / 8;
    out->count %= 8;
#endif
}

/* Any number of zeros, then a one. */
HSC_HOT_FORMULA void hsc_pack_unary(HscPacker *out, uint64_t zeros)
{
    for (; zeros >= HSC_MAX_PACKED_BITS; zeros -= HSC_MAX_PACKED_BITS)
        hsc_pack(out, 0, HSC_MAX_PACKED_BITS);
    hsc_pack(out, 1, (unsigned)zeros + 1);
}

HSC_FORMULA void hsc_pack_align(HscPacker *out)
{
    hsc_pack(out, 0, (8 - out->count) % 8);
}

/* Reads forwards or backwards. Outside its bytes it reads zeros and goes on counting, so that
 * `position` tells of an overrun. */
typedef struct {
    const uint8_t *data;
    int64_t size;
    int64_t position; /* in bits */
} HscUnpacker;

HSC_HOT_FORMULA uint64_t hsc_eight_bytes_at(const HscUnpacker *in, int64_t first)
{
    uint64_t bytes = 0;
#ifndef HSC_KERNELS
    if (__builtin_expect(first >= 0 && first <= in->size - 8, true)) {
        memcpy(&bytes, in->data + first, sizeof bytes);
        return __builtin_bswap64(bytes);
    }
#endif
    HSC_NO_UNROLL
    for (int64_t i = first; i < first + 8; i++)
        bytes = bytes << 8 | (i >= 0 && i < in->size ? in->data[i] : 0);
    return bytes;
}

/* At least HSC_MAX_PACKED_BITS: the next ones from the top down, or the last from the bottom up.
 */
HSC_HOT_FORMULA uint64_t hsc_bits_ahead(const HscUnpacker *in)
{
    return hsc_eight_bytes_at(in, in->position >> 3) << (in->position & 7);
}

HSC_HOT_FORMULA uint64_t hsc_bits_behind(const HscUnpacker *in)
{
    return hsc_eight_bytes_at(in, (in->position - 57) >> 3) >> (-in->position & 7);
}

HSC_HOT_FORMULA uint64_t hsc_low_bits(uint64_t value, unsigned count)
{
    return value & ((UINT64_C(1) << count) - 1);
}

HSC_HOT_FORMULA uint64_t hsc_top_bits(uint64_t value, unsigned count)
{
    return value >> 1 >> (63 - count);
}

HSC_HOT_FORMULA uint64_t hsc_unpack(HscUnpacker *in, unsigned length)
{
    uint64_t field = hsc_top_bits(hsc_bits_ahead(in), length);
    in->position += length;
    return field;
}

HSC_HOT_FORMULA uint64_t hsc_unpack_backwards(HscUnpacker *in, unsigned length)
{
    uint64_t field = hsc_low_bits(hsc_bits_behind(in), length);
    in->position -= length;
    return field;
}

HSC_HOT_FORMULA bool hsc_is_overrun(const HscUnpacker *in)
{
    return (uint64_t)in->position > (uint64_t)in->size * 8;
}

/* Counts zeros, and passes the one after them. */
HSC_HOT_FORMULA uint64_t hsc_unpack_unary(HscUnpacker *in)
{
    int64_t start = in->position;
    uint64_t bits = hsc_bits_ahead(in);
    while (bits == 0 && !hsc_is_overrun(in)) {
        in->position += HSC_MAX_PACKED_BITS;
        bits = hsc_bits_ahead(in);
    }
    in->position += 64 - hsc_bit_length(bits | 1) + 1;
    return in->position - start - 1;
}
