/* Writes and reads a sequence of 16-bit codes as runs, a few thousand at a time, so that they stay
 * in the first-level cache between the steps. */
#pragma once

#include "dpcm/spectral/functions.h"

/* Set `functions`, and zero the rest. One may write or read any number of sequences. */
typedef struct {
    const SpectralFunctions *functions;
    HscScratch memory;
    uint16_t *codes;
    uint8_t *quotients; /* when reading, the ends of their unary codes */
    uint8_t *classes;
    size_t waiting; /* codes in `codes` */
    size_t runs;    /* done */

    /* When writing: */
    HscBuffer *out;
    size_t start; /* in `out` */
    uint8_t *unary;
    SpectralBitWriter unary_writer;

    /* When reading: */
    size_t run_count;
    size_t taken; /* of the waiting codes */
    SpectralRunInput in;
    uint8_t *ends_end;
    HscCursor unread;
    uint8_t place; /* of the first unread bit */
} SpectralRuns;

void spectral_runs_clear(SpectralRuns *runs);

/* For `count` codes, of which at most `piece` are given at a time. False without memory. */
bool spectral_runs_begin_writing(SpectralRuns *runs, size_t count, size_t piece, HscBuffer *out);
/* The room for the next codes, which the caller fills before the next call. */
uint16_t *spectral_runs_append(SpectralRuns *runs, size_t count);
void spectral_runs_end_writing(SpectralRuns *runs);

/* The three parts of a coded sequence. */
typedef struct {
    HscCursor packed;
    HscCursor classes;
    HscCursor quotients;
} SpectralParts;

/* False if they are malformed. */
bool spectral_runs_parse(HscCursor in, size_t count, SpectralParts *parts);
/* `in` is followed by HSC_BUFFER_SLACK readable bytes. */
HscStatus spectral_runs_begin_reading(SpectralRuns *runs, size_t count, size_t piece, HscCursor in);
const uint16_t *spectral_runs_take(SpectralRuns *runs, size_t count);
/* Whether the codes that were taken used up the bytes, and no more. */
bool spectral_runs_end_reading(const SpectralRuns *runs);
