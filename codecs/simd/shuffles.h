/* Tables that stand in for instructions that expand and compress words and bits. */
#pragma once

#include <stdint.h>

/* For fields of so many bits, end to end. */
typedef struct {
    uint8_t unpack[32];                  /* each word gets the two bytes that its field lies in */
    uint16_t raise[16];                  /* a factor that then lifts the field to the word's top */
    uint16_t power[16];                  /* 2^bits */
    uint8_t pack[16];                    /* joins the first `bits` bytes of two halves */
    uint32_t byte_factors, word_factors; /* multiply-adds with these join neighbours */
} __attribute__((aligned(32))) HscFieldShuffles;

/* The first six are indexed by a mask of lanes. An index of 0x80 gives a zero byte on both x86 and
 * Arm. */
typedef struct {
    uint8_t spread[256][16];      /* the first words go to the set lanes */
    uint8_t spread_wide[256][32]; /* the same, for lanes of 32 bits */
    uint8_t pack_low[256][16];    /* the set lanes go to the first words */
    uint8_t pack_high[256][16];   /* the set lanes go to the last words */
    uint8_t ones[256][8];         /* the set lanes' numbers */
    uint8_t one_counts[256];
    HscFieldShuffles fields[8];
} HscShuffles;

/* Filled when the library is loaded. */
extern HscShuffles hsc_shuffles;
