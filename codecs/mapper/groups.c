#include "mapper/groups.h"

#include "mapper/lattice.h"

/* A few probes settle a group's lattice, once it is known that the scene has such. */
#define EVIDENCE 8
/* The share at each end that may become exceptions, rather than cost every sample a raw bit. */
#define TAIL (1 / 64.0)
#define UNEVEN_SHARE 0.9709

/* Gives the counts' indexes room on both sides. Where it can, count 0 has the same index in all
 * groups, so that the bands keep their proportions. */
static void place_counts(HscValueGroup *group, const HscProbes *probes)
{
    const double usual_zero = 16384;
    double ends[4] = {0};
    const double shares[] = {0, TAIL, 1 - TAIL, 1};
    for (size_t i = 0; probes->count > 0 && i < HSC_COUNT(ends); i++)
        ends[i] = fmin(
            fmax((hsc_quantile(probes, shares[i]) - group->lattice.offset) / group->lattice.gain,
                 -0x1p50),
            0x1p50);
    group->shift = 0;
    double unit = 1;
    for (; group->shift < HSC_MAX_SHIFT && ends[2] - ends[1] > 60000 * unit; group->shift++)
        unit *= 2;
    bool holds_all = ends[3] - ends[0] < 65000 * unit;
    double low = ends[holds_all ? 0 : 1];
    double high = ends[holds_all ? 3 : 2];
    bool is_usual = low > -usual_zero / 2 * unit && high < 2 * usual_zero * unit;
    group->base =
        (int64_t)(unit * (is_usual ? -usual_zero : rint((low + high) / 2 / unit) - 32768));
}

void hsc_fit_counts(HscValueGroup *group, const HscProbes *probes, double like, int *patience)
{
    HscLattice lattice = group->lattice;
    if (probes->count > 0 && (lattice.gain == 0 || !hsc_lattice_holds(lattice, probes))) {
        lattice = hsc_find_lattice(probes, EVIDENCE);
        if (lattice.gain > 0 && *patience > 0) {
            HscLattice exact = hsc_retrace_lattice(lattice, probes);
            *patience +=
                exact.gain != lattice.gain || exact.offset != lattice.offset || lattice.offset == 0
                    ? 1
                    : -1;
            lattice = exact;
        }
    }
    if (lattice.gain == 0) { /* too few values tell: it holds one or two, until others come */
        double low = probes->count > 0 ? hsc_quantile(probes, 0) : 0;
        double range = probes->count > 0 ? hsc_quantile(probes, 1) - low : 0;
        double steps = like > 0 ? fmax(rint(range / like), 1) : 1;
        lattice = (HscLattice){isnormal(range / steps) ? range / steps
                               : like > 0              ? like
                                                       : 1,
                               low, false};
    }
    group->lattice = lattice;
    place_counts(group, probes);
}

static double typical_peak(const HscProbes *probes)
{
    const double tail = 1 / 512.0;
    return probes->count > 0 ? fmax(-hsc_quantile(probes, tail), hsc_quantile(probes, 1 - tail))
                             : 0;
}

/* The finest power of two that leaves room for nearly all probes, and for a quarter more. */
void hsc_fit_fixed_point(HscValueGroup *group, const HscProbes *probes)
{
    double peak = typical_peak(probes);
    group->base = probes->count > 0 && -hsc_quantile(probes, 0) > peak / 32 ? 32768 : 4096;
    int exponent = 0;
    (void)frexp(peak / (double)(UINT16_MAX - group->base) * 1.25, &exponent);
    int bias = hsc_is_single(probes->type) ? 127 : 1023;
    group->shift = hsc_clip(exponent + bias, 1, 2 * bias - 16);
}

void hsc_fit_rounding(HscValueGroup *group, const HscProbes *probes, double bound)
{
    /* The format's own rounding adds half its spacing, and at most as much as ours. */
    double spacing = hsc_spacing(2 * typical_peak(probes), probes->type);
    if (probes->type.kind != HSC_FLOAT)
        group->lattice.gain = 2 * floor(bound) + 1;
    else
        group->lattice.gain =
            isnormal(bound) ? fmax(2 * bound - spacing, bound) : fmax(spacing / 4, 0x1p-1000);
    /* Counts in disguise, under a round tolerance, would all fall the same way from halfway between
     * two steps. */
    if (probes->type.kind == HSC_FLOAT && hsc_find_lattice(probes, 3 * EVIDENCE).gain > 0)
        group->lattice.gain *= UNEVEN_SHARE;
    group->lattice.offset = 0;
    place_counts(group, probes);
}

double hsc_rounding_slack(const HscValueGroup *group, HscSampleType type)
{
    double base = (double)group->base;
    return 2 * hsc_spacing(fmax(-base, base + ldexp(HSC_NO_INDEX, (int)group->shift)) *
                               group->lattice.gain,
                           type);
}

double hsc_fit_fine_rounding(HscValueGroup *group, const HscProbes *probes, double bound,
                             double relative_error)
{
    const double steps = 16384; /* across the probes, which leaves room for brighter lines */
    double range = probes->count > 0
                       ? hsc_quantile(probes, 1 - TAIL / 8) / 2 - hsc_quantile(probes, TAIL / 8) / 2
                       : 0;
    if (relative_error > 0) /* rounding then takes a third of the squared error */
        range = fmin(range, steps * relative_error * typical_peak(probes));
    double finest =
        fmax(range / steps, fmax(16 * hsc_spacing(typical_peak(probes), probes->type), 0x1p-1000));
    bound = bound > 0 ? fmin(bound, finest) : finest;
    hsc_fit_rounding(group, probes, bound);
    return bound;
}
