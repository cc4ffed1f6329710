/* The arithmetic of spectral DPCM, for the CPU and for kernels. docs/dpcm.md has it in words.
 *
 * A sample is predicted from the same column of earlier rows, so the samples of a row do not wait
 * for each other. Words are *centred* here: signed, with the middle of their range at 0. */
#pragma once

#include "interface/codec.h"

/* ---- Prediction ---- */

#define SPECTRAL_TAPS 10
#define SPECTRAL_LINE_TAPS 7 /* on the sample's own line; the others are on the line above */
#define SPECTRAL_REACH 16    /* bands */
#define SPECTRAL_WEIGHT_BITS 12

typedef struct {
    int16_t weights[SPECTRAL_TAPS];
    int32_t offset;
} SpectralFilter;

/* XOR with this centres a word, and undoes that. */
HSC_FORMULA uint16_t spectral_centring(const HscShape *shape)
{
    return hsc_order_flip(shape) ^ 0x8000;
}

/* How many bands before the sample's a tap lies. */
HSC_FORMULA uint32_t spectral_tap_distance(unsigned tap)
{
    if (tap >= SPECTRAL_LINE_TAPS)
        return tap - SPECTRAL_LINE_TAPS;
    return tap < 4 ? tap + 1 : tap == 4 ? 6 : tap == 5 ? 10 : SPECTRAL_REACH;
}

/* How many rows before the sample's a tap reads, or 0 if it reads a zero. Band 0 of the line above
 * stands in for the bands before the first. On a key unit's first line, the band before stands in
 * for the line above. */
HSC_FORMULA uint32_t spectral_rows_back(unsigned tap, uint32_t band, uint32_t bands,
                                        bool is_first_line)
{
    uint32_t distance = spectral_tap_distance(tap);
    if (tap >= SPECTRAL_LINE_TAPS)
        return is_first_line ? band > 0 : bands + HSC_MIN(distance, band);
    return distance <= band ? distance : is_first_line ? 0 : bands + band;
}

/* `sum` is the filter's offset plus each weight times its tap, wrapped to 32 bits. */
HSC_FORMULA int32_t spectral_prediction(uint32_t sum)
{
    return (int32_t)hsc_clip((int32_t)sum >> SPECTRAL_WEIGHT_BITS, INT16_MIN, INT16_MAX);
}

/* ---- Residuals ---- */

/* 0, -1, 1, -2, ... become 0, 1, 2, 3, ... */
HSC_FORMULA uint16_t spectral_fold(int16_t value)
{
    return (uint16_t)(2 * value ^ value >> 15);
}

HSC_FORMULA int16_t spectral_unfold(uint16_t code)
{
    return (int16_t)(code >> 1 ^ -(code & 1));
}

HSC_FORMULA uint16_t spectral_code(int32_t sample, int32_t prediction, int32_t max_error)
{
    int32_t error = sample - prediction;
    if (max_error > 0)
        error = (error + (error < 0 ? -max_error : max_error)) / (2 * max_error + 1);
    return spectral_fold((int16_t)error);
}

HSC_FORMULA int16_t spectral_restore(uint16_t code, int32_t prediction, int32_t max_error)
{
    int32_t value = prediction + spectral_unfold(code) * (2 * max_error + 1);
    return (int16_t)(max_error > 0 ? hsc_clip(value, INT16_MIN, INT16_MAX) : value);
}

/* ---- Runs ---- */

#define SPECTRAL_RUN 32
#define SPECTRAL_QUAD 4 /* codes that share a bit of a sparse run's mask */
#define SPECTRAL_SUM_BIAS 10
#define SPECTRAL_MAX_SPARSE_QUADS 5

/* A run's class. */
enum {
    SPECTRAL_ZEROS,
    SPECTRAL_SPARSE,
    SPECTRAL_RICE, /* plus its number of low bits */
    SPECTRAL_MAX_CLASS = SPECTRAL_RICE + 15,
    SPECTRAL_FIRST_CLASS = SPECTRAL_RICE /* what the first run's is a change from */
};

/* The low bits for a run whose codes have this sum. Its quotients then add up to less than 64, so
 * no code needs an escape. */
HSC_FORMULA unsigned spectral_low_bits(uint32_t sum)
{
    return hsc_bit_length((sum + SPECTRAL_SUM_BIAS) / SPECTRAL_RUN | 1) - 1;
}

/* For a run without low bits, of which so many quads are not zero. */
HSC_FORMULA unsigned spectral_quiet_class(unsigned quads)
{
    return quads == 0                           ? SPECTRAL_ZEROS
           : quads <= SPECTRAL_MAX_SPARSE_QUADS ? SPECTRAL_SPARSE
                                                : SPECTRAL_RICE;
}

/* What a run has among the packed bytes: its low bits, or its mask. */
HSC_FORMULA uint32_t spectral_packed_size(unsigned run_class)
{
    return run_class < SPECTRAL_RICE ? run_class : (run_class - SPECTRAL_RICE) * SPECTRAL_RUN / 8;
}

HSC_FORMULA unsigned spectral_class_bits(unsigned run_class)
{
    return run_class < SPECTRAL_RICE ? 0 : run_class - SPECTRAL_RICE;
}

/* A run's mask has a bit for each quad whose quotients are sent. The others are zeros. */
HSC_FORMULA bool spectral_has_quotient(unsigned mask, unsigned index)
{
    return mask >> index / SPECTRAL_QUAD & 1;
}

HSC_FORMULA unsigned spectral_read_mask(unsigned run_class, const uint8_t *packed)
{
    return run_class == SPECTRAL_ZEROS ? 0 : run_class == SPECTRAL_SPARSE ? *packed : 0xff;
}

/* Returns a run's class, and sets its mask. */
HSC_FORMULA unsigned spectral_classify(const uint16_t *codes, unsigned *mask)
{
    uint32_t sum = 0;
    unsigned used = 0;
    for (unsigned i = 0; i < SPECTRAL_RUN; i++) {
        sum += codes[i];
        used |= (codes[i] > 0 ? 1U : 0U) << i / SPECTRAL_QUAD;
    }
    unsigned bits = spectral_low_bits(sum);
    unsigned run_class =
        bits > 0 ? SPECTRAL_RICE + bits : spectral_quiet_class(hsc_count_ones(used));
    *mask = run_class < SPECTRAL_RICE ? used : 0xff;
    return run_class;
}

/* From 8 low bits on, each code's lowest byte comes first. The rest are fields, end to end. */
HSC_FORMULA void spectral_pack_run(const uint16_t *codes, unsigned run_class, unsigned mask,
                                   uint8_t *packed)
{
    unsigned bits = spectral_class_bits(run_class);
    if (run_class == SPECTRAL_SPARSE)
        *packed = (uint8_t)mask;
    for (unsigned i = 0; bits >= 8 && i < SPECTRAL_RUN; i++)
        *packed++ = (uint8_t)codes[i];
    for (unsigned i = 0, pending = 0, count = 0; i < SPECTRAL_RUN; i++) {
        pending |= (codes[i] & ((1U << bits) - 1)) >> bits / 8 * 8 << count;
        for (count += bits % 8; count >= 8; count -= 8, pending >>= 8)
            *packed++ = (uint8_t)pending;
    }
}

/* May read two bytes beyond the run's own. */
HSC_FORMULA uint16_t spectral_join_code(uint8_t quotient, unsigned run_class, const uint8_t *packed,
                                        unsigned index)
{
    unsigned bits = spectral_class_bits(run_class);
    unsigned at = bits / 8 * 8 * SPECTRAL_RUN + bits % 8 * index;
    unsigned field = (packed[at / 8] | packed[at / 8 + 1] << 8) >> at % 8 & ((1U << bits % 8) - 1);
    return (uint16_t)(quotient << bits | (bits >= 8 ? field << 8 | packed[index] : field));
}

/* The most bytes that so many codes may take: 15 low bits, 3 unary ones, and a share
 * of the longest change of class. */
HSC_FORMULA size_t spectral_max_bytes(size_t codes)
{
    const size_t framing = 16;
    return hsc_divide_up(codes, SPECTRAL_RUN) * (SPECTRAL_RUN * 18 / 8 + 5) + framing;
}
