/* The encoder's least-squares fit of each band, on a sample of pixels. Bands are the lanes. */
#pragma once

#include "dpcm/spectral/weights.h"

#define SPECTRAL_FIT_SIZE (SPECTRAL_FEATURES + 1) /* with the error */
#define SPECTRAL_FIT_GROUP 32                     /* bands */
/* The constant feature's value, which keeps its weight within the fit's limits. */
#define SPECTRAL_FIT_CONSTANT 1024
/* Neighbouring pixels that are sampled together, and share their trust. */
#define SPECTRAL_PROBE 8
#define SPECTRAL_BATCH 32 /* pixels */

/* A group of bands. Each array's last index is the band. */
typedef struct {
    float origins[SPECTRAL_FIT_GROUP]; /* taken from feature 1, or it would be too like the constant
                                        */
    float errors[SPECTRAL_FIT_GROUP];  /* the mean absolute one of the last pixels added */
    float weights[SPECTRAL_FIT_SIZE][SPECTRAL_FIT_GROUP];
    float sums[SPECTRAL_FIT_SIZE][SPECTRAL_FIT_SIZE][SPECTRAL_FIT_GROUP];
} SpectralFitGroup;

/* Cholesky's factor of a group's sums, with its diagonal inverted. */
typedef float SpectralFactors[SPECTRAL_FIT_SIZE][SPECTRAL_FIT_SIZE][SPECTRAL_FIT_GROUP];

/* The centred spectra of sampled pixels. Each is `stride` words after the last, and has before its
 * band 0 what the taps read there. */
typedef struct {
    int16_t *own;
    int16_t *above; /* not read on a key unit's first line */
    size_t stride;
    uint32_t count;
    uint32_t bands;
    bool is_first_line;
    uint32_t max_error;
    uint32_t random; /* the state of a generator */
} SpectralPixels;

typedef struct {
    /* Keeps a share of the sums, and adds the pixels. */
    void (*add)(SpectralFitGroup *groups, SpectralPixels *pixels, float keep);
    void (*solve)(SpectralFitGroup *groups, uint32_t bands, SpectralFactors *factors);
} SpectralFitFunctions;

HSC_DECLARE_FOR_EACH_ISA(SpectralFitFunctions, spectral_fit_functions);

/* From 0 to 65535. */
static inline uint32_t spectral_random(uint32_t *state)
{
    *state = *state * 1664525 + 1013904223;
    return *state >> 16;
}
