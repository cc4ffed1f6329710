/* Byte shuffles that stand in for expand and compress, on eight 16-bit words. */
#pragma once

#include <stdint.h>

/* Indexed by a mask of lanes. An index of 0x80 gives a zero byte on both x86 and Arm. */
typedef struct {
    uint8_t spread[256][16];      /* the first words go to the set lanes */
    uint8_t spread_wide[256][32]; /* the same, for lanes of 32 bits */
    uint8_t pack_low[256][16];    /* the set lanes go to the first words */
    uint8_t pack_high[256][16];   /* the set lanes go to the last words */
} HscShuffles;

/* Filled when the library is loaded. */
extern HscShuffles hsc_shuffles;
