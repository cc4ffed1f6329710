/* In a mosaic, the step from a pixel to the next depends on where in the period it is: in its
 * direction if the filters differ, or in its size if they are alike and the picture is not. */
#include "mapper/mosaic.h"

#include "maps/plan.h"

#define MAX_STEPS 120 /* along a row or a column: a multiple of each period */
#define MIN_STEPS 11
#define TRACKS 10
/* The share of the steps' variance that their place must explain. */
#define LEAST_SHARE 0.25
#define LEAST_FURTHER_SHARE 0.08 /* for a longer period */
/* With more bands, a pattern along the line alone is a pushbroom's odd and even columns. */
#define MAX_BANDS_OF_ONE_LINE 4

typedef struct {
    double shares[2][HSC_MAX_MOSAIC + 1]; /* of directions and of sizes, by period */
    unsigned tracks;
} Findings;

/* Beyond what chance explains. */
static double explained_share(const double *steps, size_t count, size_t period)
{
    double total = 0;
    double squares = 0;
    double between = 0;
    for (size_t phase = 0; phase < period; phase++) {
        double sum = 0;
        for (size_t i = phase; i < count; i += period) {
            sum += steps[i];
            squares += steps[i] * steps[i];
        }
        total += sum;
        between += sum * sum / (double)hsc_divide_up(count - phase, period);
    }
    double mean_part = total * total / (double)count;
    double chance = (double)(period - 1) / (double)(count - 1);
    return squares - mean_part > 1e-9 * squares
               ? ((between - mean_part) / (squares - mean_part) - chance) / (1 - chance)
               : 0;
}

/* Roots keep edges from ruling. */
static void follow_track(const uint8_t *first, size_t stride, size_t count, HscSampleType type,
                         Findings *findings)
{
    double steps[2][MAX_STEPS];
    double sum = 0;
    double last = hsc_value_of_key(hsc_load_key(first, type), type);
    for (size_t i = 0; i < count; i++) {
        double value = hsc_value_of_key(hsc_load_key(first + (i + 1) * stride, type), type);
        steps[1][i] = isfinite(value - last) ? sqrt(fabs(value - last)) : 0;
        steps[0][i] = value < last ? -steps[1][i] : steps[1][i];
        sum += steps[1][i];
        last = value;
    }
    if (sum == 0)
        return;
    findings->tracks++;
    for (size_t period = 2; period <= HSC_MAX_MOSAIC; period++) {
        for (size_t kind = 0; kind < 2; kind++)
            findings->shares[kind][period] += explained_share(steps[kind], count, period);
    }
}

/* Along `length` samples that are `stride` apart, in some of `others` such tracks. */
static uint32_t find_period(const HscCube *cube, size_t length, size_t stride, size_t others,
                            size_t other_stride, size_t tracks)
{
    size_t count = HSC_MIN(length - 1, MAX_STEPS);
    Findings findings = {0};
    for (size_t i = 0; count >= MIN_STEPS && i < tracks; i++) {
        size_t band = (2 * i + 1) * cube->layout.bands / (2 * tracks);
        size_t other = (others / 2 + i * 7) % others;
        follow_track(cube->view.data + band * cube->view.band_stride + other * other_stride +
                         (length - 1 - count) * i / tracks * stride,
                     stride, count, hsc_sample_type(cube->layout.format, false), &findings);
    }
    uint32_t best = 1;
    double needed = LEAST_SHARE * findings.tracks;
    for (uint32_t period = 2; period <= HSC_MAX_MOSAIC; period++) {
        double share = fmax(findings.shares[0][period], findings.shares[1][period]);
        if (share > needed) {
            best = period;
            needed = share + LEAST_FURTHER_SHARE * findings.tracks;
        }
    }
    return best;
}

HscPeriod hsc_find_mosaic(const HscCube *cube)
{
    const HscView *view = &cube->view;
    size_t width = cube->layout.width;
    HscPeriod none = {1, 1};
    bool has_few_bands = cube->layout.bands <= MAX_BANDS_OF_ONE_LINE;
    if (!has_few_bands && cube->lines <= MIN_STEPS)
        return none;
    uint32_t across =
        find_period(cube, width, view->pixel_stride, cube->lines, view->line_stride, TRACKS);
    if (across == 1)
        return none;
    uint32_t down = find_period(cube, cube->lines, view->line_stride, width, view->pixel_stride,
                                (size_t)4 * TRACKS);
    return down > 1 || has_few_bands ? (HscPeriod){across, down} : none;
}
