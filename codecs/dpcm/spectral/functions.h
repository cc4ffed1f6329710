/* The loops of spectral DPCM. plain.c defines what they do; vector.c does the same faster. */
#pragma once

#include <string.h>

#include "dpcm/spectral/formulas.h"

/* Arrays that these functions read or write need this many bytes of room after their end. */
#define SPECTRAL_SLACK 256

/* One row. The kept rows are centred and aligned, and each table of functions has its own order of
 * the columns in them. */
typedef struct {
    const int16_t *taps[SPECTRAL_TAPS];
    int16_t *kept; /* gets this row as a decoder has it */
    const SpectralFilter *filter;
    uint32_t width;
    uint16_t centring;
    uint16_t max_error;
} SpectralRow;

/* Bits from the lowest of each byte up. `pending` has the `count` bits of the byte at `at`. */
typedef struct {
    uint8_t *at;
    uint64_t pending;
    size_t count;
} SpectralBitWriter;

HSC_INLINE void spectral_put_bits(SpectralBitWriter *writer, uint64_t bits, size_t count)
{
    writer->pending |= bits << writer->count;
    writer->count += count;
    memcpy(writer->at, &writer->pending, sizeof writer->pending);
    writer->at += writer->count / 8;
    writer->pending >>= writer->count & ~(size_t)7;
    writer->count %= 8;
}

/* Where runs have got to, in their packed bytes and in their quotients. */
typedef struct {
    uint8_t *packed;
    uint8_t *quotients;
} SpectralRunOutput;

typedef struct {
    const uint8_t *packed;
    const uint8_t *ends; /* of the quotients' unary codes, modulo 256. One more lies before */
} SpectralRunInput;

typedef struct {
    uint32_t min_width;
    /* `restored` may be NULL if there is no max_error. */
    void (*encode_row)(const SpectralRow *row, const uint16_t *words, uint16_t *codes,
                       uint16_t *restored);
    void (*decode_row)(const SpectralRow *row, const uint16_t *codes, uint16_t *words);
    /* For a row that is not predicted, but that later ones may be predicted from. */
    void (*keep_row)(const SpectralRow *row, const uint16_t *words);

    /* Chooses each run's class, and cuts its codes into packed bytes and quotients. */
    void (*split_runs)(const uint16_t *codes, size_t runs, uint8_t *classes,
                       SpectralRunOutput *out);
    void (*join_runs)(const uint8_t *classes, size_t runs, SpectralRunInput *in, uint16_t *codes);
    /* A number n, below 64, is n zeros and a one. */
    void (*write_unary)(const uint8_t *numbers, size_t count, SpectralBitWriter *writer);
    /* Lists the places of the ones in `size` bytes, modulo 256, where the first bit's is `place`.
     * Returns the end of the list. */
    uint8_t *(*find_ones)(const uint8_t *bytes, size_t size, uint8_t place, uint8_t *places);
} SpectralFunctions;

HSC_DECLARE_FOR_EACH_ISA(SpectralFunctions, spectral_functions);
