/* Prediction and quantisation of a row, in vectors.
 *
 * A row's last vector ends with its last column, and so may repeat columns of the one before. In
 * the kept rows it has a place of its own, which keeps them aligned. */
#pragma once

#include "dpcm/spectral/functions.h"
#include "simd/words.h"

/* A row's constants, where the compiler can keep them in registers. */
typedef struct {
    const int16_t *taps[SPECTRAL_TAPS];
    int16_t *kept;
    WordFactors factors[SPECTRAL_TAPS / 2];
    WordSums offset;
    Words centring;
    Words max_error, step, reciprocal;
} Row;

HSC_INLINE Row load_row(const SpectralRow *from, bool is_bounded)
{
    Row row = {.kept = from->kept,
               .offset = sums_all(from->filter->offset),
               .centring = words_all(from->centring)};
    HSC_UNROLL
    for (size_t tap = 0; tap < SPECTRAL_TAPS; tap++)
        row.taps[tap] = from->taps[tap];
    HSC_UNROLL
    for (size_t pair = 0; pair < SPECTRAL_TAPS / 2; pair++)
        row.factors[pair] = words_factors(from->filter->weights + 2 * pair);
    if (is_bounded) {
        uint16_t step = 2 * from->max_error + 1;
        row.max_error = words_all(from->max_error);
        row.step = words_all(step);
        row.reciprocal = words_all(65536 / step);
    }
    return row;
}

/* The taps that a decoder has last are added last. */
HSC_INLINE Words predict(const Row *row, size_t at)
{
    WordSums sums = row->offset;
    HSC_UNROLL
    for (size_t pair = SPECTRAL_TAPS / 2; pair-- > 0;)
        sums = sums_add_products(sums, words_load(row->taps[2 * pair] + at),
                                 words_load(row->taps[2 * pair + 1] + at), row->factors[pair]);
    return SUMS_NARROW(sums, SPECTRAL_WEIGHT_BITS);
}

HSC_INLINE Words fold(Words value)
{
    return (value + value) ^ (Words)((SignedWords)value >> 15);
}

HSC_INLINE Words unfold(Words code)
{
    return code >> 1 ^ (Words)((SignedWords)(code << 15) >> 15);
}

/* Moves a centred prediction by so many steps, and saturates. */
HSC_INLINE Words dequantise(const Row *row, Words prediction, Words steps, Words is_down)
{
    Words distance = steps * row->step | (Words)(words_multiply_high(steps, row->step) != 0);
    Words raised = words_add_saturated(prediction ^ 0x8000, distance & ~is_down);
    return words_subtract_saturated(raised, distance & is_down) ^ 0x8000;
}

/* The nearest number of steps. The reciprocal's first guess at the quotient is at most one short.
 */
HSC_INLINE Words quantise(const Row *row, Words distance)
{
    Words steps = words_multiply_high(distance, row->reciprocal);
    Words excess = words_subtract_saturated(distance - steps * row->step, row->max_error);
    return steps + 2 + (Words)(excess == 0) +
           (Words)(words_subtract_saturated(excess, row->step) == 0);
}

/* `at` is the place of column `x` in the kept rows. */
HSC_INLINE void encode_vector(const Row *row, size_t at, size_t x, const uint16_t *words,
                              uint16_t *codes, uint16_t *restored, bool is_bounded)
{
    Words sample = words_load(words + x) ^ row->centring;
    Words prediction = predict(row, at);
    Words error = sample - prediction;
    if (is_bounded) {
        Words is_down = (Words)((SignedWords)sample < (SignedWords)prediction);
        Words steps = quantise(row, (error ^ is_down) - is_down);
        error = (steps ^ is_down) - is_down;
        sample = dequantise(row, prediction, steps, is_down);
        words_store(restored + x, sample ^ row->centring);
    }
    words_store(row->kept + at, sample);
    words_store(codes + x, fold(error));
}

HSC_INLINE void decode_vector(const Row *row, size_t at, size_t x, const uint16_t *codes,
                              uint16_t *words, bool is_bounded)
{
    Words code = words_load(codes + x);
    Words sample = is_bounded ? dequantise(row, predict(row, at), code - (code >> 1), -(code & 1))
                              : predict(row, at) + unfold(code);
    words_store(row->kept + at, sample);
    words_store(words + x, sample ^ row->centring);
}

HSC_INLINE void encode_vectors(const SpectralRow *given, const uint16_t *words, uint16_t *codes,
                               uint16_t *restored, bool is_bounded)
{
    const Row row = load_row(given, is_bounded);
    size_t last = given->width - WORD_LANES;
    size_t at = 0;
    for (; at < last; at += WORD_LANES)
        encode_vector(&row, at, at, words, codes, restored, is_bounded);
    encode_vector(&row, at, last, words, codes, restored, is_bounded);
}

HSC_INLINE void decode_vectors(const SpectralRow *given, const uint16_t *codes, uint16_t *words,
                               bool is_bounded)
{
    const Row row = load_row(given, is_bounded);
    size_t last = given->width - WORD_LANES;
    size_t at = 0;
    for (; at < last; at += WORD_LANES)
        decode_vector(&row, at, at, codes, words, is_bounded);
    decode_vector(&row, at, last, codes, words, is_bounded);
}

static void encode_row(const SpectralRow *row, const uint16_t *words, uint16_t *codes,
                       uint16_t *restored)
{
    if (row->max_error > 0)
        encode_vectors(row, words, codes, restored, true);
    else
        encode_vectors(row, words, codes, NULL, false);
}

static void decode_row(const SpectralRow *row, const uint16_t *codes, uint16_t *words)
{
    if (row->max_error > 0)
        decode_vectors(row, codes, words, true);
    else
        decode_vectors(row, codes, words, false);
}

static void keep_row(const SpectralRow *row, const uint16_t *words)
{
    size_t last = row->width - WORD_LANES;
    for (size_t at = 0; at < row->width; at += WORD_LANES)
        words_store(row->kept + at, words_load(words + HSC_MIN(at, last)) ^ row->centring);
}
