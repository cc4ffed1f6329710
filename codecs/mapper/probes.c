#include "mapper/probes.h"

#define BURST 16 /* neighbours that are probed together, since they share a cache line */
#define MIN_OUTLIERS 3

/* By radix, and only on the bytes in which the keys differ. */
void hsc_sort_keys(int64_t *keys, size_t count)
{
    int64_t spare[HSC_MAX_PROBES];
    int64_t lowest = INT64_MAX;
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++)
        lowest = HSC_MIN(lowest, keys[i]);
    for (size_t i = 0; i < count; i++)
        varying |= (uint64_t)keys[i] - lowest;
    for (unsigned shift = 0; shift < 64; shift += 8) {
        if ((uint8_t)(varying >> shift) == 0)
            continue;
        uint16_t starts[256 + 1] = {0};
        for (size_t i = 0; i < count; i++)
            starts[1 + (uint8_t)(((uint64_t)keys[i] - lowest) >> shift)]++;
        for (size_t digit = 1; digit < 256; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            spare[starts[(uint8_t)(((uint64_t)keys[i] - lowest) >> shift)]++] = keys[i];
        memcpy(keys, spare, count * sizeof *keys);
    }
}

void hsc_probe(const HscSamples *samples, uint32_t band, size_t count, HscProbes *probes)
{
    const HscCube *cube = &samples->cube;
    size_t width = cube->layout.width;
    size_t bands = cube->layout.bands;
    size_t total = cube->lines * width * (band == HSC_ALL_BANDS ? bands : 1);
    size_t bursts = hsc_divide_up(HSC_MIN(count, total), BURST);
    size_t stretch = HSC_MAX(total / bursts, BURST);
    probes->type = samples->type;
    probes->count = 0;
    int64_t last = HSC_NO_KEY;
    for (size_t burst = 0; burst < bursts; burst++) {
        /* Each is somewhere in its stretch, or they could all meet the same columns. */
        size_t at = burst * stretch + burst * 0x9e3779b1 % (stretch - BURST + 1);
        size_t end = HSC_MIN(at + BURST, total);
        for (size_t number = at / width, x = at % width; at < end; number++, x = 0) {
            size_t index = band == HSC_ALL_BANDS ? number : number * bands + band;
            const uint8_t *row = hsc_cube_row(cube, index);
            size_t used = hsc_row_width(cube, index);
            for (; x < width && at < end; x++, at++) {
                int64_t key = hsc_load_key(row + x * cube->view.pixel_stride, samples->type);
                bool is_flat =
                    x + 2 < used && samples->type.kind == HSC_FLOAT &&
                    key == hsc_load_key(row + (x + 1) * cube->view.pixel_stride, samples->type) &&
                    key == hsc_load_key(row + (x + 2) * cube->view.pixel_stride, samples->type);
                if (x < used && hsc_is_data(samples, key) && key != last && !is_flat)
                    probes->keys[probes->count++] = key;
                last = key;
            }
        }
    }
    hsc_sort_keys(probes->keys, probes->count);
}

bool hsc_are_widened(const HscCube *cube)
{
    HscSamples samples = {
        *cube, hsc_sample_type(cube->layout.format, false), {HSC_NO_KEY, HSC_NO_KEY}};
    if (samples.type.kind != HSC_FLOAT || samples.type.bytes != 8)
        return false;
    HscProbes probes;
    hsc_probe(&samples, HSC_ALL_BANDS, 256, &probes);
    size_t singles = 0;
    uint32_t last_bits = 0;
    for (size_t i = 0; i < probes.count; i++) {
        double value = hsc_value_of_key(probes.keys[i], probes.type);
        singles += (float)value == value;
        last_bits |= hsc_bits_of_single((float)value) & 0xf;
    }
    return last_bits != 0 && singles >= probes.count - probes.count / 16;
}

typedef struct {
    HscOutlier ends[2]; /* the lowest and the highest */
} Extremes;

HSC_INLINE void scan(const HscSamples *samples, Extremes *found, HscSampleType type)
{
    const HscCube *cube = &samples->cube;
    HscOutlier low = {INT64_MAX, 0};
    HscOutlier high = {INT64_MIN, 0};
    for (size_t index = 0; index < (size_t)cube->lines * cube->layout.bands; index++) {
        const uint8_t *row = hsc_cube_row(cube, index);
        for (size_t x = 0, used = hsc_row_width(cube, index); x < used; x++) {
            int64_t key = hsc_load_key(row + x * cube->view.pixel_stride, type);
            if ((key > low.key && key < high.key) || !hsc_is_data(samples, key))
                continue;
            low = key < low.key ? (HscOutlier){key, 1}
                                : (HscOutlier){low.key, low.count + (key == low.key)};
            high = key > high.key ? (HscOutlier){key, 1}
                                  : (HscOutlier){high.key, high.count + (key == high.key)};
        }
    }
    *found = (Extremes){{low, high}};
}

static Extremes find_extremes(const HscSamples *samples)
{
    Extremes found;
    HSC_FOR_SAMPLE_TYPE(samples->type, scan, samples, &found);
    return found;
}

/* The same for the commonest samples, specials included, in loops that a compiler vectorises. */
static Extremes find_word_extremes(const HscCube *cube, bool is_signed)
{
    const uint16_t flip = is_signed ? 0 : 0x8000;
    size_t runs = cube->layout.interleave == HSC_BSQ ? cube->layout.bands : 1;
    size_t count = hsc_cube_samples(cube) / runs;
    int16_t low = INT16_MAX;
    int16_t high = INT16_MIN;
    uint32_t lows = 0;
    uint32_t highs = 0;
    for (size_t pass = 0; pass < 2 * runs; pass++) {
        const uint8_t *words = cube->view.data + pass % runs * cube->view.band_stride;
        for (size_t i = 0; pass < runs && i < count; i++) {
            uint16_t word = 0;
            memcpy(&word, words + 2 * i, sizeof word);
            low = (int16_t)HSC_MIN(low, (int16_t)(word ^ flip));
            high = (int16_t)HSC_MAX(high, (int16_t)(word ^ flip));
        }
        for (size_t i = 0; pass >= runs && i < count; i++) {
            uint16_t word = 0;
            memcpy(&word, words + 2 * i, sizeof word);
            lows += word == (uint16_t)(low ^ flip);
            highs += word == (uint16_t)(high ^ flip);
        }
    }
    return (Extremes){{{low + flip, lows}, {high + flip, highs}}};
}

/* Whether `key` lies far beyond the range from `near` to `far`. */
static bool is_far_out(int64_t key, int64_t near, int64_t far, HscSampleType type)
{
    const uint64_t least_steps = 64;
    double edge = hsc_value_of_key(near, type);
    uint64_t steps = key < near ? (uint64_t)near - key : (uint64_t)key - near;
    return steps >= least_steps &&
           fabs(hsc_value_of_key(key, type) - edge) > fabs(hsc_value_of_key(far, type) - edge) / 8;
}

HscOutlier hsc_find_outlier(const HscSamples *samples, const HscProbes *probes)
{
    HscSamples rest = *samples;
    HscSampleType type = samples->type;
    rest.specials[1] = HSC_NO_KEY;
    bool are_words = type.bytes == 2 && !type.is_big_endian;
    if (are_words)
        rest.specials[0] = HSC_NO_KEY;
    Extremes all = are_words ? find_word_extremes(&samples->cube, type.kind == HSC_SIGNED)
                             : find_extremes(&rest);
    for (size_t side = 0; probes->count > 0 && side < 2; side++) {
        HscOutlier end = all.ends[side];
        size_t first = 0;
        size_t last = probes->count - 1;
        while (first < last && probes->keys[first] == end.key)
            first++;
        while (first < last && probes->keys[last] == end.key)
            last--;
        if (end.count < MIN_OUTLIERS || !is_far_out(end.key, probes->keys[side ? last : first],
                                                    probes->keys[(first + last) / 2], type))
            continue;
        rest.specials[1] = end.key;
        Extremes others = find_extremes(&rest);
        if (others.ends[0].count > 0 &&
            is_far_out(end.key, others.ends[side].key, probes->keys[side ? first : last], type))
            return end;
    }
    return (HscOutlier){HSC_NO_KEY, 0};
}

double hsc_largest_magnitude(const HscSamples *samples)
{
    Extremes found = find_extremes(samples);
    return found.ends[0].count > 0 ? fmax(-hsc_value_of_key(found.ends[0].key, samples->type),
                                          hsc_value_of_key(found.ends[1].key, samples->type))
                                   : 0;
}
