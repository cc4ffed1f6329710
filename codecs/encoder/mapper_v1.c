#include "encoder/mapper_v1.h"

#include <math.h>
#include <stdlib.h>

/* Fewer samples would fit some map by chance. */
#define MIN_SAMPLES 256
#define MAX_PAUSE 64
#define PROBES 4096
#define ONE (INT64_C(1) << 32)

struct HscLatticeTables {
    uint8_t is_seen[2 + 65536 + 2]; /* in all packets since the last failure */
    uint16_t values[65536];         /* those, in order */
    uint16_t indexes[65536];        /* by value; but by rank during a search */
};

void hsc_mapper_v1_clear(HscMapperV1 *mapper)
{
    free(mapper->tables);
    *mapper = (HscMapperV1){0};
}

/* Ordinary counts soon show three values in a row. Returns how many values there are, or 0. */
static size_t list_values(HscLatticeTables *tables, const HscRuns *samples, uint32_t special)
{
    for (size_t run = 0; run < samples->runs; run++) {
        for (size_t i = 0; i < samples->count; i++) {
            uint32_t value = hsc_run_load(samples, run, i, 2);
            uint8_t *seen = tables->is_seen + 2 + value;
            if (*seen || value == special || hsc_may_be_counter(samples, run, i))
                continue;
            *seen = 1;
            if ((seen[-1] && (seen[-2] || seen[1])) || (seen[1] && seen[2]))
                return 0;
        }
    }
    size_t count = 0;
    for (uint32_t value = 0; value <= UINT16_MAX; value++) {
        tables->values[count] = (uint16_t)value;
        count += tables->is_seen[2 + value];
    }
    return count;
}

/* The mean of the smallest gaps, or 0 if those are too few to be the rule. */
static int64_t usual_gap(const uint16_t *values, size_t count)
{
    int64_t minimum = UINT16_MAX;
    for (size_t i = 1; i < count; i++)
        minimum = HSC_MIN(minimum, values[i] - values[i - 1]);
    int64_t sum = 0;
    int64_t gaps = 0;
    for (size_t i = 1; i < count; i++) {
        int64_t gap = values[i] - values[i - 1];
        sum += gap <= minimum + 1 ? gap : 0;
        gaps += gap <= minimum + 1;
    }
    return gaps >= 4 && (size_t)gaps >= count / 3 && 2 * sum >= 3 * gaps ? sum * ONE / gaps : 0;
}

/* Finds the line through all values. Their spread around a line is convex in its slope. */
static bool fit_lattice(HscLatticeTables *tables, const HscRuns *samples, HscValueMap *map)
{
    size_t count = list_values(tables, samples, map->special);
    int64_t gap = usual_gap(tables->values, count);
    if (gap == 0)
        return false;
    const uint16_t *values = tables->values;
    uint16_t *ranks = tables->indexes;
    ranks[0] = 0;
    for (size_t i = 1; i < count; i++)
        ranks[i] = (uint16_t)(ranks[i - 1] + ((values[i] - values[i - 1]) * ONE + gap / 2) / gap);
    for (int64_t slope = gap, leap = ONE / 4; leap > 0; leap /= 2) {
        size_t high = 0;
        size_t low = 0;
        int64_t maximum = INT64_MIN;
        int64_t minimum = INT64_MAX;
        for (size_t i = 0; i < count; i++) {
            int64_t rest = values[i] * ONE - slope * ranks[i];
            high = rest > maximum ? i : high;
            low = rest < minimum ? i : low;
            maximum = HSC_MAX(maximum, rest);
            minimum = HSC_MIN(minimum, rest);
        }
        if (maximum - minimum < ONE) {
            *map = (HscValueMap){HSC_MAP_LATTICE, slope, maximum % slope, map->special};
            return true;
        }
        slope += high > low ? leap : -leap;
    }
    return false;
}

static bool find_lattice(HscMapperV1 *mapper, const HscScene *scene, const HscRuns *samples)
{
    if (!mapper->tables && !(mapper->tables = hsc_alloc_aligned(sizeof *mapper->tables)))
        return false;
    HscValueMap *map = &mapper->map;
    uint32_t flip = samples->format.kind == HSC_SIGNED ? 0x8000 : 0;
    map->special = scene->has_no_data ? (uint32_t)scene->no_data ^ flip : UINT16_MAX;
    if (!fit_lattice(mapper->tables, samples, map)) {
        memset(mapper->tables->is_seen, 0, sizeof mapper->tables->is_seen);
        return false;
    }
    uint16_t *indexes = mapper->tables->indexes;
    memset(indexes, 0xff, sizeof mapper->tables->indexes);
    uint32_t index = 1;
    for (; index < HSC_MAP_ESCAPE - 1 && hsc_lattice_value(map, index) <= UINT16_MAX; index++)
        indexes[hsc_lattice_value(map, index)] = (uint16_t)index;
    if (indexes[map->special] == HSC_MAP_ESCAPE) /* at the nearer end */
        indexes[map->special] = map->special > 0xc000 ? (uint16_t)index : 0;
    return true;
}

/* Sorted magnitudes of some floats that are finite, and neither zero nor special. */
typedef struct {
    float sizes[PROBES];
    size_t count;
    float most_negative; /* a size */
    uint32_t low_bits;
} Probes;

static int compare_floats(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* A scene that names no no-data value may still have one, which comes in runs. */
static uint32_t commonest_repeat(const HscRuns *samples)
{
    uint32_t candidate = 0x7fc00000;
    size_t lead = 0;
    for (size_t run = 0; run < samples->runs; run++) {
        for (size_t i = 2; i < samples->count; i++) {
            uint32_t bits = hsc_run_load(samples, run, i, 4);
            if (bits == 0 || bits != hsc_run_load(samples, run, i - 1, 4) ||
                bits != hsc_run_load(samples, run, i - 2, 4))
                continue;
            candidate = lead == 0 ? bits : candidate;
            lead = bits == candidate ? lead + 1 : lead - 1;
        }
    }
    return lead >= 16 ? candidate : 0x7fc00000;
}

static void probe(const HscRuns *samples, uint32_t special, Probes *probes)
{
    size_t total = samples->runs * samples->count;
    size_t wanted = HSC_MIN(total, PROBES);
    for (size_t i = 0; i < wanted; i++) {
        size_t at = i * total / wanted;
        uint32_t bits = hsc_run_load(samples, at / samples->count, at % samples->count, 4);
        float value = hsc_float_of_bits(bits);
        if (bits == special || !isnormal(value))
            continue;
        probes->sizes[probes->count++] = fabsf(value);
        probes->most_negative = HSC_MAX(probes->most_negative, -value);
        probes->low_bits |= bits & 0xff;
    }
    qsort(probes->sizes, probes->count, sizeof(float), compare_floats);
}

/* The least gap, made exact by counting it into ever wider ones. */
static double rough_step(const Probes *probes)
{
    const float *sizes = probes->sizes;
    double step = INFINITY;
    size_t start = 0;
    for (size_t i = 1; i < probes->count; i++) {
        double gap = (double)sizes[i] - sizes[i - 1];
        start = gap > 0 && gap < 0.9 * step ? i - 1 : start;
        step = gap > 0 && gap < 0.9 * step ? gap : step;
    }
    double low = sizes[start];
    double high = low + step;
    for (size_t up = start, down = start; isfinite(step) && (down > 0 || up + 1 < probes->count);) {
        up += up + 1 < probes->count;
        down -= down > 0;
        high = HSC_MAX(high, sizes[up]);
        low = sizes[down];
        step = (high - low) / floor((high - low) / step + 0.5);
    }
    return high / floor(high / step + 0.5);
}

/* Each sample allows the steps whose multiple rounds to it. */
static bool find_multiples(const HscRuns *samples, const Probes *probes, HscValueMap *map)
{
    double step = rough_step(probes);
    double low = 0;
    double high = INFINITY;
    double largest = 0;
    for (size_t run = 0; run < samples->runs; run++) {
        for (size_t i = 0; i < samples->count; i++) {
            uint32_t bits = hsc_run_load(samples, run, i, 4);
            if (bits == map->special || bits == 0)
                continue;
            bits &= INT32_MAX;
            double size = hsc_float_of_bits(bits);
            double steps = floor(size / step + 0.5);
            if (!(steps >= 1 && steps < UINT16_MAX && low <= high))
                return false;
            largest = HSC_MAX(largest, steps);
            low = HSC_MAX(low, (size + hsc_float_of_bits(bits - 1)) / 2 / steps);
            high = HSC_MIN(high, (size + hsc_float_of_bits(bits + 1)) / 2 / steps);
        }
    }
    /* What a producer multiplies or divides by will fit later packets too. */
    double middle = (low + high) / 2;
    double quotient = 1 / floor(1 / middle + 0.5);
    double single = (float)middle;
    step = single >= low && single <= high     ? single
           : quotient > low && quotient < high ? quotient
                                               : middle;
    memcpy(&map->step, &step, sizeof step);
    map->origin = largest > INT16_MAX ? 1 : 32768;
    map->kind = HSC_MAP_MULTIPLES;
    return isfinite(step) && step > 0;
}

/* The finest power of two that leaves room for nearly all probes, and for a quarter more. */
static bool find_fixed_point(const Probes *probes, HscValueMap *map)
{
    float large = probes->sizes[probes->count - 1 - probes->count / 512];
    map->origin = probes->most_negative > large / 32 ? 32768 : 4096;
    int exponent = 0;
    (void)frexp(1.25 * large / (double)(UINT16_MAX - map->origin), &exponent);
    map->step = (uint64_t)hsc_clip(exponent + 127, 1, 230);
    map->kind = HSC_MAP_FIXED_POINT;
    return probes->low_bits != 0; /* short floats are better off as they are */
}

static bool try_map(const HscMapperV1 *mapper, const HscRuns *samples, const HscRuns *indexes,
                    HscJob *job)
{
    job->map_block.size = 0;
    return mapper->map.kind != HSC_MAP_NONE &&
           hsc_map_apply(&mapper->map, mapper->tables ? mapper->tables->indexes : NULL, samples,
                         indexes, &job->map_block) &&
           !job->map_block.failed;
}

static bool search(HscMapperV1 *mapper, const HscScene *scene, const HscRuns *samples, HscJob *job,
                   HscRuns *indexes)
{
    HscValueMap *map = &mapper->map;
    if (samples->format.bytes == 2)
        return find_lattice(mapper, scene, samples) && try_map(mapper, samples, indexes, job);
    map->special = scene->has_no_data ? (uint32_t)scene->no_data : commonest_repeat(samples);
    Probes probes = {.count = 0};
    probe(samples, map->special, &probes);
    return probes.count >= 16 &&
           ((find_multiples(samples, &probes, map) && try_map(mapper, samples, indexes, job)) ||
            (find_fixed_point(&probes, map) && try_map(mapper, samples, indexes, job)));
}

void hsc_mapper_v1_run(HscMapperV1 *mapper, const HscScene *scene, HscJob *job)
{
    const HscLayout *layout = &scene->layout;
    uint32_t lines = job->header.line_count;
    HscRuns samples = hsc_runs(layout, job->view, lines);
    bool is_float = samples.format.kind == HSC_FLOAT;
    if (samples.format.bytes != (is_float ? 4 : 2) ||
        (mapper->map.kind == HSC_MAP_NONE && samples.runs * samples.count < MIN_SAMPLES))
        return;
    if (mapper->pause > 0) {
        mapper->pause--;
        return;
    }
    /* Memory that no map fills is never touched. */
    job->mapped.size = 0;
    if (!hsc_buffer_reserve(&job->mapped, lines * hsc_line_bytes(layout)))
        return;
    HscView view = hsc_view(layout, job->mapped.data, lines, 0);
    HscRuns indexes = hsc_runs(layout, view, lines);
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    bool is_mapped =
        try_map(mapper, &samples, &indexes, job) || search(mapper, scene, &samples, job, &indexes);
    hsc_floats_leave(&mode);
    mapper->last_pause = is_mapped ? 0 : HSC_MIN(2 * mapper->last_pause + 1, MAX_PAUSE);
    mapper->pause = mapper->last_pause / 2;
    if (is_mapped) {
        job->view = view;
    } else {
        mapper->map.kind = HSC_MAP_NONE;
        job->map_block.size = 0;
    }
}
