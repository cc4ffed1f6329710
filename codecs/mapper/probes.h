/* Small samples of a packet, from which its map is chosen. */
#pragma once

#include "maps/keys.h"

#define HSC_MAX_PROBES 4096
#define HSC_ALL_BANDS UINT32_MAX

/* A packet's samples, and the keys among them that are not data: the no-data value, and one that
 * behaves like it. HSC_NO_KEY stands for none. */
typedef struct {
    HscCube cube;
    HscSampleType type;
    int64_t specials[2];
} HscSamples;

static inline bool hsc_is_data(const HscSamples *samples, int64_t key)
{
    return hsc_key_is_finite(key, samples->type) && key != samples->specials[0] &&
           key != samples->specials[1];
}

/* Keys of data, in order. One that only repeats the sample before it is left out, and so are
 * floats in a flat area, which is seldom data like the rest. */
typedef struct {
    HscSampleType type;
    size_t count;
    int64_t keys[HSC_MAX_PROBES];
} HscProbes;

/* Takes up to `count`, of one band or of HSC_ALL_BANDS. */
void hsc_probe(const HscSamples *samples, uint32_t band, size_t count, HscProbes *probes);
/* `count` is at most HSC_MAX_PROBES. */
void hsc_sort_keys(int64_t *keys, size_t count);

/* The value below which this share of the probes lies. There must be one. */
static inline double hsc_quantile(const HscProbes *probes, double share)
{
    return hsc_value_of_key(probes->keys[(size_t)(share * (double)(probes->count - 1) + 0.5)],
                            probes->type);
}

/* Whether these doubles look like single-precision values, and not merely like short numbers. */
bool hsc_are_widened(const HscCube *cube);

typedef struct {
    int64_t key; /* HSC_NO_KEY if there is none */
    size_t count;
} HscOutlier;

/* A value that recurs far below or above all others, as no-data does. specials[1] may be it. */
HscOutlier hsc_find_outlier(const HscSamples *samples, const HscProbes *probes);
/* Of the data, or 0. */
double hsc_largest_magnitude(const HscSamples *samples);
