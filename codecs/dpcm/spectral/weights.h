/* Each band's weights, and the updates that carry them from the encoder to the decoder.
 *
 * Updates change the coefficients of *features*, which are differences of taps. Those are far less
 * alike than the taps themselves, so their coefficients need few bits. */
#pragma once

#include "dpcm/spectral/runs.h"

/* Feature 0 is the constant, and feature 1 is tap 0 alone. */
#define SPECTRAL_FEATURES 11
#define SPECTRAL_CONSTANT_BITS 4 /* after the point; the others have SPECTRAL_WEIGHT_BITS */

/* From feature 2 on: the tap that it adds, and the one that it subtracts. */
static const uint8_t spectral_differences[SPECTRAL_FEATURES][2] = {
    [2] = {8, 0}, {0, 1}, {7, 8}, {8, 9}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {5, 6}};

typedef struct {
    HscShape shape;
    int32_t *coefficients;    /* [feature][band] */
    SpectralFilter *filters;  /* [band] */
    SpectralFilter *replaced; /* those of the packet's first line, if it has its own */
    bool has_replaced;
    SpectralRuns runs;
} SpectralWeights;

/* Coefficient [feature][band] changes by steps[feature][band] << shifts[feature]. */
typedef struct {
    uint8_t shifts[SPECTRAL_FEATURES];
    int32_t *steps; /* all but the constant's fit 16 bits */
} SpectralUpdate;

/* When in a packet an update applies. A side block starts with a bit for each. */
typedef enum {
    SPECTRAL_BEFORE_FIRST_LINE = 1,
    SPECTRAL_AFTER_FIRST_LINE = 2
} SpectralMoment;

/* False without memory. Clear them even then. */
bool spectral_weights_init(SpectralWeights *weights, const HscShape *shape, HscIsa isa);
void spectral_weights_clear(SpectralWeights *weights);
/* Each sample is then predicted to equal its first tap. */
void spectral_weights_reset(SpectralWeights *weights);

void spectral_update_write(SpectralWeights *weights, const SpectralUpdate *update, HscBuffer *out);
HscStatus spectral_update_apply(SpectralWeights *weights, SpectralMoment moment, HscCursor in);

static inline const SpectralFilter *spectral_filters(const SpectralWeights *weights, uint32_t line)
{
    return line == 0 && weights->has_replaced ? weights->replaced : weights->filters;
}

/* What is added to a centred word to give its value. */
static inline int32_t spectral_middle(const HscShape *shape)
{
    return spectral_centring(shape);
}
