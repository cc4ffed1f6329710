/* The lists in a map block: of 16-bit codes, and of numbers of any size. */
#pragma once

#include "dpcm/spectral/runs.h"
#include "maps/keys.h"

/* A list of numbers lives in a buffer. */
static inline size_t hsc_list_count(const HscBuffer *list)
{
    return list->size / sizeof(uint64_t);
}

static inline uint64_t *hsc_list_numbers(const HscBuffer *list)
{
    return (void *)list->data;
}

static inline void hsc_list_add(HscBuffer *list, uint64_t number)
{
    hsc_put_bytes(list, &number, sizeof number);
}

/* Up to 64 bits, from the lowest up. */
HSC_INLINE void hsc_put_raw_bits(SpectralBitWriter *writer, uint64_t bits, unsigned count)
{
    if (count > 56) {
        spectral_put_bits(writer, bits & UINT32_MAX, 32);
        bits >>= 32;
        count -= 32;
    }
    spectral_put_bits(writer, bits & ((UINT64_C(1) << count) - 1), count);
}

/* The bytes are followed by 16 readable ones. Beyond their end the bits are any. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
    size_t at; /* in bits */
} HscRawBits;

HSC_INLINE uint64_t hsc_get_raw_bits(HscRawBits *raw, unsigned count)
{
    const uint8_t *first = raw->bytes + HSC_MIN(raw->at / 8, raw->size);
    uint64_t bits = 0;
    memcpy(&bits, first, sizeof bits);
    bits >>= raw->at % 8;
    if (count > 56)
        bits |= (uint64_t)first[8] << 1 << (63 - raw->at % 8);
    raw->at += count;
    return bits & ((UINT64_C(1) << count) - 1);
}

static inline bool hsc_raw_bits_are_finished(const HscRawBits *raw)
{
    return hsc_divide_up(raw->at, 8) == raw->size;
}

/* Working memory. Set `runs.functions`, and zero the rest. */
typedef struct {
    SpectralRuns runs;
    HscBuffer codes;
    HscBuffer bytes;
} HscListCoder;

void hsc_list_coder_clear(HscListCoder *coder);

void hsc_write_codes(HscListCoder *coder, const uint16_t *codes, size_t count, HscBuffer *out);
void hsc_write_numbers(HscListCoder *coder, const HscBuffer *list, HscBuffer *out);
/* These fail `in` if it is malformed or has too many, and the list without memory. */
void hsc_read_codes(HscListCoder *coder, HscCursor *in, size_t max_count, HscBuffer *codes);
void hsc_read_numbers(HscListCoder *coder, HscCursor *in, size_t max_count, HscBuffer *list);
