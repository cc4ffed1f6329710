/* The hybrid entropy coder (5.4.3.3), a sample at a time. Its decoder starts at the end. */
#pragma once

#include "base/packer.h"
#include "ccsds123/formulas.h"
#include "ccsds123/hybrid_codes.h"

typedef struct {
    const CcsdsHybridCodes *codes;
    CcsdsCoderParameters parameters;
    unsigned depth;
    /* The symbols that wait in each code. Encoding: the node to which a 0 would lead. Decoding:
     * the node of the last of them, or 0. */
    uint16_t *pending;
} CcsdsHybrid;

typedef struct {
    int64_t accumulator; /* high-resolution */
    unsigned code;       /* where the search for a low-entropy code starts */
} CcsdsHybridBand;

/* The counter depends on t alone. This is its value once sample t is counted. */
typedef struct {
    int64_t counter;
    bool has_rescaled;
} CcsdsCount;

HSC_HOT_FORMULA CcsdsCount ccsds_count_at(CcsdsCoderParameters c, uint64_t t)
{
    int64_t total = ccsds_power(c.initial_count_exponent) + (int64_t)t;
    int64_t half = ccsds_power(c.counter_size - 1);
    int64_t rest = total & (half - 1);
    bool is_early = total < 2 * half;
    return (CcsdsCount){is_early ? total : half + rest, !is_early && rest == 0};
}

HSC_FORMULA unsigned ccsds_hybrid_accumulator_bits(const CcsdsHybrid *h)
{
    return 2 + h->depth + h->parameters.counter_size;
}

HSC_HOT_FORMULA bool ccsds_is_high_entropy(const CcsdsHybridBand *band, int64_t counter)
{
    const int64_t first_threshold = 303336;
    return band->accumulator * (1 << 14) >= first_threshold * counter;
}

/* 5.4.3.3.5.2 */
HSC_HOT_FORMULA unsigned ccsds_hybrid_parameter(const CcsdsHybrid *h, const CcsdsHybridBand *band,
                                                int64_t counter)
{
    unsigned k = ccsds_log2_ratio(band->accumulator + (49 * counter >> 5), counter) - 2;
    return HSC_MIN(k, HSC_MAX(h->depth, 4) - 2);
}

/* 5.4.3.3.5.3: the last code whose threshold is not reached. */
HSC_HOT_FORMULA unsigned ccsds_low_entropy_code(const CcsdsHybrid *h, CcsdsHybridBand *band,
                                                int64_t counter)
{
    int64_t level = band->accumulator * (1 << 14);
    unsigned code = band->code;
    while (level >= h->codes->thresholds[code] * counter)
        code--;
    while (level < h->codes->thresholds[code + 1] * counter)
        code++;
    return band->code = code;
}

/* 5.4.3.3.3: a Golomb word with its two parts swapped. */
HSC_HOT_FORMULA void ccsds_put_reversed(const CcsdsHybrid *h, HscPacker *out, uint32_t value,
                                        unsigned k)
{
    uint32_t zeros = value >> k;
    if (zeros >= h->parameters.unary_limit) {
        hsc_pack(out, value, h->depth);
        hsc_pack(out, 0, h->parameters.unary_limit);
    } else if (k + zeros < HSC_MAX_PACKED_BITS) {
        hsc_pack(out, (2 * hsc_low_bits(value, k) + 1) << zeros, k + 1 + zeros);
    } else {
        hsc_pack(out, 2 * hsc_low_bits(value, k) + 1, k + 1);
        hsc_pack(out, 0, zeros);
    }
}

HSC_HOT_FORMULA uint64_t ccsds_take_reversed(const CcsdsHybrid *h, HscUnpacker *in, unsigned k)
{
    uint64_t bits = hsc_bits_behind(in);
    unsigned limit = h->parameters.unary_limit;
    unsigned zeros = hsc_trailing_zeros(bits | UINT64_C(1) << 32);
    if (zeros >= limit) {
        in->position -= limit;
        return hsc_unpack_backwards(in, h->depth);
    }
    in->position -= zeros + 1;
    if (k + zeros >= HSC_MAX_PACKED_BITS)
        return (uint64_t)zeros << k | hsc_unpack_backwards(in, k);
    in->position -= k;
    return (uint64_t)zeros << k | hsc_low_bits(bits >> (zeros + 1), k);
}

HSC_FORMULA void ccsds_hybrid_start(const CcsdsHybrid *h)
{
    for (unsigned i = 0; i < CCSDS_LOW_ENTROPY_CODES; i++)
        h->pending[i] = h->codes->codes[i].root + 1;
}

/* For t > 0. */
HSC_HOT_FORMULA void ccsds_hybrid_put(const CcsdsHybrid *h, HscPacker *out, CcsdsHybridBand *band,
                                      CcsdsCount count, uint32_t mapped)
{
    band->accumulator += 4 * (int64_t)mapped;
    if (count.has_rescaled) {
        hsc_pack(out, band->accumulator & 1, 1);
        band->accumulator = (band->accumulator + 1) >> 1;
    }
    if (ccsds_is_high_entropy(band, count.counter)) {
        ccsds_put_reversed(h, out, mapped, ccsds_hybrid_parameter(h, band, count.counter));
        return;
    }
    unsigned code = ccsds_low_entropy_code(h, band, count.counter);
    uint32_t escape = h->codes->codes[code].symbol_limit + 1U;
    if (mapped >= escape)
        ccsds_put_reversed(h, out, mapped - escape, 0);
    CcsdsForwardLink link = h->codes->forwards[h->pending[code] + HSC_MIN(mapped, escape)];
    h->pending[code] = (uint16_t)link.next;
    hsc_pack(out, link.output >> 8, link.output & 0xff);
}

/* The tail is this, then each band's accumulator, then a one. */
HSC_FORMULA void ccsds_hybrid_flush(const CcsdsHybrid *h, HscPacker *out)
{
    for (unsigned i = 0; i < CCSDS_LOW_ENTROPY_CODES; i++) {
        unsigned node = h->codes->backwards[h->pending[i]].parent;
        uint32_t word = h->codes->words[node > 0 ? node : h->codes->codes[i].root];
        hsc_pack(out, word >> 8, word & 0xff);
    }
}

/* Goes to the one that ends the tail. Without one, the position is an overrun. */
HSC_FORMULA void ccsds_hybrid_find_end(HscUnpacker *in)
{
    int64_t size = in->size;
    while (size > 0 && in->data[size - 1] == 0)
        size--;
    in->position = size > 0 ? 8 * size - 1 - hsc_trailing_zeros(in->data[size - 1]) : -1;
}

/* Returns its node. The codes are complete, so any bits are a word. */
HSC_FORMULA unsigned ccsds_take_word(const CcsdsHybridCodes *codes, const CcsdsWordList *list,
                                     uint64_t bits)
{
    unsigned sorted = list->first_sorted;
    unsigned rank = bits & 1;
    for (unsigned length = 1; rank >= list->counts[length]; length++) {
        sorted += list->counts[length];
        rank = 2 * (rank - list->counts[length]) + (uint32_t)(bits >> length & 1);
    }
    return codes->sorted[sorted + rank];
}

HSC_FORMULA void ccsds_hybrid_take_flush_words(const CcsdsHybrid *h, HscUnpacker *in)
{
    for (unsigned i = CCSDS_LOW_ENTROPY_CODES; i-- > 0;) {
        const CcsdsLowEntropyCode *code = &h->codes->codes[i];
        unsigned node = ccsds_take_word(h->codes, &code->flush_words, hsc_bits_behind(in));
        in->position -= h->codes->words[node] & 0xff;
        h->pending[i] = (uint16_t)(node == code->root ? 0 : node);
    }
}

HSC_HOT_FORMULA uint64_t ccsds_take_symbol(const CcsdsHybrid *h, HscUnpacker *in, unsigned index)
{
    const CcsdsLowEntropyCode *code = &h->codes->codes[index];
    unsigned node = h->pending[index];
    if (node == 0) {
        uint64_t bits = hsc_bits_behind(in);
        unsigned quick = code->quick[hsc_low_bits(bits, CCSDS_QUICK_BITS)];
        node = quick > 0 ? quick >> 4 : ccsds_take_word(h->codes, &code->output_words, bits);
        in->position -= quick > 0 ? quick & 15 : h->codes->words[node] & 0xff;
    }
    CcsdsBackwardLink link = h->codes->backwards[node];
    h->pending[index] = link.parent;
    return link.symbol > code->symbol_limit ? link.symbol + ccsds_take_reversed(h, in, 0)
                                            : link.symbol;
}

/* Undoes ccsds_hybrid_put(). Returns false if no encoder can have written these bits. */
HSC_HOT_FORMULA bool ccsds_hybrid_take(const CcsdsHybrid *h, HscUnpacker *in, CcsdsHybridBand *band,
                                       CcsdsCount count, uint32_t *mapped)
{
    uint64_t value =
        ccsds_is_high_entropy(band, count.counter)
            ? ccsds_take_reversed(h, in, ccsds_hybrid_parameter(h, band, count.counter))
            : ccsds_take_symbol(h, in, ccsds_low_entropy_code(h, band, count.counter));
    if (count.has_rescaled)
        band->accumulator = 2 * band->accumulator - (int64_t)hsc_unpack_backwards(in, 1);
    band->accumulator -= 4 * (int64_t)value;
    *mapped = (uint32_t)value;
    return (value >> h->depth | (uint64_t)band->accumulator >> ccsds_hybrid_accumulator_bits(h)) ==
           0;
}

/* After the first sample of a sound stream, no symbol is left over. */
HSC_FORMULA bool ccsds_hybrid_is_empty(const CcsdsHybrid *h)
{
    unsigned nodes = 0;
    for (unsigned i = 0; i < CCSDS_LOW_ENTROPY_CODES; i++)
        nodes |= h->pending[i];
    return nodes == 0;
}
