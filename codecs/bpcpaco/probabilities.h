/* The stationary probabilities: shares of zeros, in 65536ths.
 *
 * A code-block's header gives the scale and the tail of its magnitudes, and a bit plane's row is
 * chosen by its distance from that scale. So one table serves every subband, band and bit depth. */
#pragma once

#include "base/common.h"

#define PACO_SCALE_STEPS 3 /* in an octave */
#define PACO_TAILS 4
#define PACO_MIN_DISTANCE (-12)
#define PACO_DISTANCES 36
/* Whole numbers have half as much room for 0 as for 1 and -1, so their two lowest bit planes
 * differ. */
#define PACO_LOW_DISTANCES 20
#define PACO_ROWS_OF_TAIL (PACO_DISTANCES + 2 * PACO_LOW_DISTANCES)
#define PACO_EQUIPROBABLE_ROW (PACO_TAILS * PACO_ROWS_OF_TAIL)
#define PACO_EQUIPROBABLE_SIGNS 8

typedef struct {
    uint16_t significance[8]; /* by significant neighbours, up to 7 */
    uint16_t refinement;
    uint16_t fast[8];
} PacoProbabilities;

/* The last row of each kind makes the symbols equiprobable. */
typedef struct {
    PacoProbabilities rows[PACO_EQUIPROBABLE_ROW + 1];
    uint16_t signs[PACO_EQUIPROBABLE_SIGNS + 1][8]; /* by wavelet and orientation */
} PacoTables;

extern const PacoTables paco_tables;

HSC_FORMULA size_t paco_probability_row(bool is_reversible, unsigned tail, unsigned scale,
                                        unsigned bit_plane)
{
    bool is_low = is_reversible && bit_plane < 2;
    int distance = (int)(PACO_SCALE_STEPS * (bit_plane + 1)) - (int)scale - PACO_MIN_DISTANCE;
    return tail * PACO_ROWS_OF_TAIL +
           (is_low ? PACO_DISTANCES + bit_plane * PACO_LOW_DISTANCES : 0) +
           hsc_clip(distance, 0, (is_low ? PACO_LOW_DISTANCES : PACO_DISTANCES) - 1);
}
