#include "mapper/choice.h"

#include "mapper/lattice.h"

#define PROBED_BANDS 5
#define BAND_PROBES 160
#define EVIDENCE 24     /* bits; see hsc_find_lattice() */
#define LEAST_RATIO 1.3 /* by which the bands' own lattices must be coarser than the scene's */
#define MAX_TABLE 50000 /* values, by the estimate */

/* How often the probes repeat a value, and how often they have the next on a lattice too. Where the
 * lattice's values are all in use, the second is at least twice the first. */
typedef struct {
    size_t probes, distinct, singles, doubles;
    size_t equal_pairs, adjacent_pairs;
} Census;

static void add_to_census(Census *census, const HscProbes *probes, double gain)
{
    const size_t most = 3; /* so that peaks do not rule */
    size_t last_count = 0;
    census->probes += probes->count;
    for (size_t first = 0, end = 0; first < probes->count; first = end) {
        while (end < probes->count && probes->keys[end] == probes->keys[first])
            end++;
        size_t count = HSC_MIN(end - first, most);
        census->distinct++;
        census->singles += count == 1;
        census->doubles += count == 2;
        census->equal_pairs += count * (count - 1) / 2;
        if (first > 0 && hsc_value_of_key(probes->keys[first], probes->type) -
                                 hsc_value_of_key(probes->keys[first - 1], probes->type) <
                             1.5 * gain)
            census->adjacent_pairs += count * last_count;
        last_count = count;
    }
}

/* Chao's estimate of how many values there are. */
static double estimate_values(const Census *census)
{
    return (double)census->distinct +
           (double)census->singles * (double)census->singles / (2 * (double)census->doubles + 1);
}

static bool has_holes(const Census *census, double ratio)
{
    return census->equal_pairs >= 12 &&
           (double)census->adjacent_pairs < ratio * (double)census->equal_pairs;
}

/* What some of the bands show, each on its own. */
typedef struct {
    unsigned telling;  /* those with enough probes */
    unsigned latticed; /* those with a lattice */
    unsigned coarser;  /* than the scene's */
    double gain;
    Census census;
} Bands;

static Bands look_at_bands(const HscSamples *samples, double scene_gain)
{
    uint32_t bands = samples->cube.layout.bands;
    uint32_t count = bands > 1 ? HSC_MIN(bands, PROBED_BANDS) : 0;
    Bands found = {0};
    for (uint32_t i = 0; i < count; i++) {
        HscProbes probes;
        hsc_probe(samples, (2 * i + 1) * bands / (2 * count), BAND_PROBES, &probes);
        if (probes.count < 8)
            continue;
        double gain = hsc_find_lattice(&probes, EVIDENCE).gain;
        found.telling++;
        found.latticed += gain > 0;
        found.coarser += gain > LEAST_RATIO * scene_gain;
        found.gain =
            found.gain > 0 && gain > 0 ? sqrt(found.gain) * sqrt(gain) : fmax(found.gain, gain);
        add_to_census(&found.census, &probes, gain);
    }
    return found;
}

/* The first look is quick, and only a second one with more probes is sure. */
static bool has_few_values(const HscSamples *samples, const HscProbes *probes, double gain,
                           Census *census)
{
    add_to_census(census, probes, gain);
    /* A few clusters, far apart. */
    double range = hsc_quantile(probes, 1) - hsc_quantile(probes, 0);
    if (census->singles + census->doubles == 0 && range > 16 * gain * (double)census->distinct)
        return true;
    if (gain > 0 ? (double)census->adjacent_pairs > 1.6 * (double)census->equal_pairs
                 : census->equal_pairs < 3)
        return false;
    HscProbes more;
    hsc_probe(samples, HSC_ALL_BANDS, HSC_MAX_PROBES, &more);
    *census = (Census){0};
    add_to_census(census, &more, gain);
    return has_holes(census, census->equal_pairs > 150 ? 1.5 : 0.8) &&
           estimate_values(census) < MAX_TABLE;
}

/* Short floats are better off as they are. */
static bool uses_low_bits(const HscProbes *probes)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < probes->count; i++)
        bits |= probes->keys[i] ^ probes->keys[i] >> 63;
    return (uint8_t)bits != 0;
}

HscValueChoice hsc_choose_values(const HscSamples *samples, const HscProbes *probes)
{
    HscSampleType type = samples->type;
    double gain = hsc_find_lattice(probes, EVIDENCE).gain;
    Bands bands = look_at_bands(samples, gain);
    /* Where there is a lattice, a band's own table gains little, and must soon be complete. */
    bool repeats_in_bands =
        has_holes(&bands.census, 0.8) &&
        bands.census.singles <
            (bands.latticed > 0 ? bands.census.probes / 8 : bands.census.probes * 3 / 5);
    if (2 * bands.coarser > bands.telling && bands.latticed + 1 >= bands.telling &&
        !repeats_in_bands)
        return (HscValueChoice){HSC_VALUES_LINEAR, true, bands.gain};

    Census scene = {0};
    bool is_table = has_few_values(samples, probes, gain, &scene);
    /* The bands share few values if the scene has many times a band's. */
    if (repeats_in_bands &&
        (!is_table || estimate_values(&scene) * bands.telling >
                          estimate_values(&bands.census) * samples->cube.layout.bands / 4))
        return (HscValueChoice){HSC_VALUES_TABLE, true, 0};
    if (is_table)
        return (HscValueChoice){HSC_VALUES_TABLE, false, 0};
    if (gain > 0)
        return (HscValueChoice){gain > 1 || type.bytes > 2 ? HSC_VALUES_LINEAR : HSC_VALUES_KEPT,
                                false, gain};
    return (HscValueChoice){uses_low_bits(probes) ? HSC_VALUES_FIXED_POINT : HSC_VALUES_KEPT, false,
                            0};
}
