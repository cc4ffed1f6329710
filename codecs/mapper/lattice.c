#include "mapper/lattice.h"

/* The least gap between the probes may be this many steps. */
#define MAX_DIVISOR 32
/* An offset may be this many steps either way. */
#define MAX_OFFSET_STEPS 16384
#define NEAR_GAINS 5
#define TEST_POINTS 256
#define FIRST_TEST_POINTS 48 /* few enough that a stray sample is seldom among them */
#define MAX_TRIES 256        /* of those that pass the tests */

typedef struct {
    HscSampleType type;
    size_t count;
    double values[HSC_MAX_PROBES]; /* distinct, in order */
} Points;

static void list_points(const HscProbes *probes, Points *points)
{
    points->type = probes->type;
    points->count = 0;
    for (size_t i = 0; i < probes->count; i++) {
        if (i == 0 || probes->keys[i] != probes->keys[i - 1])
            points->values[points->count++] = hsc_value_of_key(probes->keys[i], probes->type);
    }
}

static uint64_t common_divisor(const HscProbes *probes)
{
    uint64_t divisor = 0;
    for (size_t i = 1; i < probes->count && divisor != 1; i++) {
        for (uint64_t rest = (uint64_t)probes->keys[i] - probes->keys[i - 1]; rest > 0;) {
            uint64_t next = divisor % rest;
            divisor = rest;
            rest = next;
        }
    }
    return divisor;
}

/* Counts `gain` into ever wider gaps, each of which makes it more exact. `error` is that of a gap.
 * Returns 0 if they are not its multiples. */
static double count_into_gaps(const int64_t *gaps, size_t count, double steps, double error,
                              unsigned evidence)
{
    double sum = hsc_double_of_bits(gaps[0]);
    double odds = 1 / steps;
    size_t fitting = 1;
    size_t failing = 0;
    for (size_t i = 1; i < count && failing <= 1 + fitting / 8; i++) {
        double gain = sum / steps;
        double gap = hsc_double_of_bits(gaps[i]);
        double multiple = rint(gap / gain);
        double doubt = error * (1 + multiple * sqrt((double)fitting) / steps);
        if (doubt > 0.4 * gain)
            continue;
        if (fabs(gap - multiple * gain) > doubt) {
            failing++;
            continue;
        }
        sum += gap;
        steps += multiple;
        fitting++;
        odds = fmin(odds * gain / (2 * doubt), 0x1p100);
    }
    return failing <= fitting / 16 && 2 * fitting >= count && odds > ldexp(1, (int)evidence)
               ? sum / steps
               : 0;
}

static double find_rough_gain(const Points *points, unsigned evidence)
{
    const double *values = points->values;
    double size = fmax(fabs(values[points->count / 32]),
                       fabs(values[points->count - 1 - points->count / 32]));
    double error = points->type.kind == HSC_FLOAT ? 3 * hsc_spacing(size, points->type) : 1;
    int64_t gaps[HSC_MAX_PROBES]; /* as bits, which sort as they do */
    size_t count = 0;
    for (size_t i = 1; i < points->count; i++) {
        double gap = values[i] - values[i - 1];
        if (gap > error && isfinite(gap))
            gaps[count++] = (int64_t)hsc_bits_of_double(gap);
    }
    /* Some may be one count that was rounded in two ways, but not most. */
    if (count < 2 || count < points->count / 4 * 3)
        return 0;
    hsc_sort_keys(gaps, count);
    double gain = 0;
    for (unsigned steps = 1;
         gain == 0 && steps <= MAX_DIVISOR && hsc_double_of_bits(gaps[0]) > 2.5 * error * steps;
         steps++)
        gain = count_into_gaps(gaps, count, steps, error, evidence);
    return gain;
}

/* One step of least squares on the points within `reach` of the middle one. */
static HscLattice refine(HscLattice lattice, const Points *points, size_t reach, bool moves_gain,
                         bool moves_offset)
{
    size_t middle = points->count / 2;
    double centre =
        moves_offset ? rint((points->values[middle] - lattice.offset) / lattice.gain) : 0;
    double n = 0;
    double counts = 0;
    double squares = 0;
    double errors = 0;
    double products = 0;
    for (size_t i = middle - HSC_MIN(reach, middle); i < HSC_MIN(middle + reach + 1, points->count);
         i++) {
        double count = rint((points->values[i] - lattice.offset) / lattice.gain);
        double error = fma(-count, lattice.gain, points->values[i]) - lattice.offset;
        if (!(fabs(error) < lattice.gain / 3 && fabs(count) < 0x1p40))
            continue;
        n++;
        counts += count - centre;
        squares += (count - centre) * (count - centre);
        errors += error;
        products += error * (count - centre);
    }
    double mean = moves_offset && n > 0 ? counts / n : 0;
    double spread = squares - mean * counts;
    double slope = moves_gain && spread > 0.1 ? (products - mean * errors) / spread : 0;
    if (moves_offset && n > 0)
        lattice.offset += errors / n - slope * (mean + centre);
    lattice.gain += slope;
    return lattice;
}

/* About the bits of the probes' corrections. */
static size_t cost_of(HscLattice lattice, const HscProbes *probes)
{
    size_t bits = 0;
    for (size_t i = 0; i < probes->count; i++) {
        double count =
            rint((hsc_value_of_key(probes->keys[i], probes->type) - lattice.offset) / lattice.gain);
        uint64_t key = hsc_linear_key(lattice, count, probes->type);
        bits += hsc_bit_length(hsc_fold((int64_t)(probes->keys[i] - key)));
    }
    return bits;
}

/* A producer's own numbers are often short, and fit later packets best. */
static HscLattice simplify(HscLattice fitted, const Points *points, const HscProbes *probes)
{
    double plain =
        refine((HscLattice){.gain = fitted.gain}, points, points->count, true, false).gain;
    const HscLattice candidates[] = {
        {.gain = (float)plain},
        {.gain = 1 / rint(1 / plain)},
        {.gain = plain},
        {.gain = nextafter(plain, 0)},
        {.gain = nextafter(plain, INFINITY)},
        refine((HscLattice){(float)fitted.gain, fitted.offset, false}, points, points->count, false,
               true),
        fitted,
    };
    HscLattice best = {0};
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < HSC_COUNT(candidates) && least > 0; i++) {
        bool is_usable = isnormal(candidates[i].gain) && candidates[i].gain > 0 &&
                         isfinite(candidates[i].offset);
        size_t cost = is_usable ? cost_of(candidates[i], probes) : SIZE_MAX;
        if (cost < least - least / 16) {
            best = candidates[i];
            least = cost;
        }
    }
    return best;
}

bool hsc_lattice_holds(HscLattice lattice, const HscProbes *probes)
{
    size_t misses = 0;
    for (size_t i = 0; i < probes->count; i++) {
        double count =
            (hsc_value_of_key(probes->keys[i], probes->type) - lattice.offset) / lattice.gain;
        misses += !(fabs(count - rint(count)) <= 0.25);
    }
    return misses <= probes->count / 32;
}

HscLattice hsc_find_lattice(const HscProbes *probes, unsigned evidence)
{
    Points points;
    list_points(probes, &points);
    HscLattice none = {.gain = probes->type.kind == HSC_FLOAT ? 0 : 1};
    if (points.count < 3)
        return none;
    uint64_t divisor = probes->type.kind == HSC_FLOAT ? 0 : common_divisor(probes);
    if (divisor > 1 && divisor <= UINT32_MAX &&
        (points.count - 2) * (hsc_bit_length(divisor) - 1) >= evidence)
        return (HscLattice){(double)divisor, (double)(probes->keys[0] % (int64_t)divisor), false};
    HscLattice lattice = {.gain = find_rough_gain(&points, evidence)};
    if (!isnormal(lattice.gain))
        return none;
    lattice.offset = remainder(points.values[points.count / 2], lattice.gain);
    for (size_t parts = 8; parts > 0; parts /= 2)
        lattice = refine(lattice, &points, HSC_MAX(points.count / parts, 8), true, true);
    lattice = simplify(lattice, &points, probes);
    return lattice.gain > 0 && hsc_lattice_holds(lattice, probes) ? lattice : none;
}

/* Some samples, each with the range of sums that round to it. */
typedef struct {
    double count, value, half_spacing;
} Test;

/* The offset that gives all the tests their values from counts that are `shift` higher, or NAN. */
HSC_INLINE double find_offset(const Test *tests, size_t count, double gain, double shift,
                              bool is_single)
{
    double low = -INFINITY;
    double high = INFINITY;
    double first = 0; /* so that small differences keep their digits */
    for (size_t i = 0; i < count && low <= high; i++) {
        double product = (tests[i].count + shift) * gain;
        product = is_single ? (float)product : product;
        first = i == 0 ? tests[0].value - product : first;
        double rest = fabs(tests[i].value) > fabs(product) ? tests[i].value - first - product
                                                           : tests[i].value - (product + first);
        low = HSC_MAX(low, rest - tests[i].half_spacing);
        high = HSC_MIN(high, rest + tests[i].half_spacing);
    }
    return low <= high ? first + (low + high) / 2 : NAN;
}

/* The samples tell the offset only up to a multiple of the gain, but their rounding tells which. */
HscLattice hsc_retrace_lattice(HscLattice lattice, const HscProbes *probes)
{
    HscSampleType type = probes->type;
    size_t least = type.kind == HSC_FLOAT && lattice.offset != 0 ? cost_of(lattice, probes) : 0;
    if (least <= probes->count / 64)
        return lattice;
    Test tests[TEST_POINTS];
    for (size_t i = 0; i < TEST_POINTS; i++) {
        double value = hsc_value_of_key(
            probes->keys[i * 159 % TEST_POINTS * probes->count / TEST_POINTS], type);
        tests[i] = (Test){rint((value - lattice.offset) / lattice.gain), value,
                          hsc_spacing(value, type) / 2};
    }
    HscLattice best = lattice;
    int64_t nearest = hsc_key_of_value(lattice.gain, type);
    for (size_t i = 0, tries = 0; i < (size_t)NEAR_GAINS * 2 * MAX_OFFSET_STEPS &&
                                  tries < MAX_TRIES && least > probes->count / 128;
         i++) {
        HscLattice trial = {hsc_value_of_key(nearest + hsc_unfold(i % NEAR_GAINS), type), 0,
                            hsc_is_single(type)};
        double shift = (double)hsc_unfold(i / NEAR_GAINS);
        trial.offset =
            find_offset(tests, FIRST_TEST_POINTS, trial.gain, shift, trial.rounds_product);
        if (!isfinite(trial.offset) || !isnormal(trial.gain))
            continue;
        tries++;
        double closer = find_offset(tests, TEST_POINTS, trial.gain, shift, trial.rounds_product);
        trial.offset = isfinite(closer) ? closer : trial.offset;
        trial.offset = hsc_value_of_key(hsc_key_of_value(trial.offset, type), type);
        size_t cost = isfinite(trial.offset) ? cost_of(trial, probes) : least;
        if (cost < least) {
            best = trial;
            least = cost;
        }
    }
    return best;
}
