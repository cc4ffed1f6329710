/* Noise is what neither a band's other pixels nor its neighbouring bands explain. Each of those two
 * leaves some of the picture too, so the lesser counts. */
#include "mapper/noise.h"

#include <stdlib.h>

#define MAX_PIXELS 1024
#define MIN_PIXELS 8
#define REACH 3 /* bands on each side */
#define NEIGHBOURS ((size_t)2 * REACH)
#define DEVIATIONS_PER_MEDIAN 1.4826 /* of a normal distribution's magnitudes */

typedef struct {
    double steps[MAX_PIXELS]; /* from the pixel before; 0 unless both are data */
    double bends[MAX_PIXELS];
} Band;

typedef struct {
    double weights[NEIGHBOURS];
    double unexplained; /* a variance, with the noise that the neighbours bring */
    double spatial;     /* a variance */
} Fit;

static size_t neighbour_of(size_t band, size_t index)
{
    return index < REACH ? band - 1 - index : band + 1 + index - REACH;
}

static void load_band(const HscSamples *samples, size_t band, size_t count, Band *out)
{
    const HscCube *cube = &samples->cube;
    size_t span = cube->layout.width - 2;
    for (size_t i = 0; i < count; i++) {
        size_t at = i * span * cube->lines / count;
        const uint8_t *first = hsc_cube_row(cube, at / span * cube->layout.bands + band) +
                               at % span * cube->view.pixel_stride;
        double values[3];
        for (size_t j = 0; j < 3; j++) {
            int64_t key = hsc_load_key(first + j * cube->view.pixel_stride, samples->type);
            values[j] = hsc_is_data(samples, key) ? hsc_value_of_key(key, samples->type) : NAN;
        }
        out->bends[i] = values[0] - 2 * values[1] + values[2];
        out->steps[i] = fabs(out->bends[i]) < 1e150 ? values[1] - values[0] : 0;
    }
}

/* Of those that are numbers. With few, it takes one that is lower by their uncertainty. */
static double robust_variance(const double *values, size_t count)
{
    int64_t sizes[MAX_PIXELS];
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        if (fabs(values[i]) < 1e150)
            sizes[used++] = (int64_t)(hsc_bits_of_double(fabs(values[i])) >> 40 << 40);
    }
    if (used < MIN_PIXELS)
        return 0;
    hsc_sort_keys(sizes, used);
    double deviation =
        DEVIATIONS_PER_MEDIAN * hsc_double_of_bits(sizes[used / 2]) / (1 + 2 / sqrt((double)used));
    return deviation * deviation;
}

/* By Gauss and Jordan. A neighbour that adds nothing gets no weight. */
static void solve(double system[NEIGHBOURS][NEIGHBOURS + 1], double *weights)
{
    for (size_t k = 0; k < NEIGHBOURS; k++)
        system[k][k] = system[k][k] * (1 + 1e-9) + 1e-300;
    for (size_t k = 0; k < NEIGHBOURS; k++) {
        for (size_t i = 0; i < NEIGHBOURS; i++) {
            double factor = i == k ? 0 : system[i][k] / system[k][k];
            for (size_t j = k; j <= NEIGHBOURS; j++)
                system[i][j] -= factor * system[k][j];
        }
    }
    for (size_t k = 0; k < NEIGHBOURS; k++)
        weights[k] = system[k][NEIGHBOURS] / system[k][k];
}

/* `ring` has the bands around this one. */
static Fit fit_band(const Band *ring, size_t band, size_t bands, size_t count)
{
    static const double zeros[MAX_PIXELS];
    const Band *own = &ring[band % (NEIGHBOURS + 1)];
    const double *terms[NEIGHBOURS + 1] = {[NEIGHBOURS] = own->steps};
    for (size_t i = 0; i < NEIGHBOURS; i++)
        terms[i] = neighbour_of(band, i) < bands
                       ? ring[neighbour_of(band, i) % (NEIGHBOURS + 1)].steps
                       : zeros;
    double system[NEIGHBOURS][NEIGHBOURS + 1] = {{0}};
    for (size_t at = 0; at < count; at++) {
        for (size_t i = 0; i < NEIGHBOURS; i++) {
            for (size_t j = 0; j <= NEIGHBOURS; j++)
                system[i][j] += terms[i][at] * terms[j][at];
        }
    }
    Fit fit = {.spatial = robust_variance(own->bends, count) / 6};
    solve(system, fit.weights);
    double rests[MAX_PIXELS];
    for (size_t at = 0; at < count; at++) {
        rests[at] = isnan(own->bends[at]) ? NAN : own->steps[at];
        for (size_t i = 0; i < NEIGHBOURS; i++)
            rests[at] -= fit.weights[i] * terms[i][at];
    }
    fit.unexplained = robust_variance(rests, count) / 2;
    return fit;
}

/* Takes the neighbours' noise out of what is unexplained, in rounds, since it is unknown too. */
static void separate(const Fit *fits, size_t bands, double *variances)
{
    const int rounds = 6;
    for (size_t band = 0; band < bands; band++)
        variances[band] = fmin(fits[band].unexplained, fits[band].spatial);
    for (int round = 0; round < rounds; round++) {
        for (size_t band = 0; band < bands; band++) {
            const Fit *fit = &fits[band];
            double brought = 0;
            for (size_t i = 0; i < NEIGHBOURS; i++) {
                if (neighbour_of(band, i) < bands)
                    brought += fit->weights[i] * fit->weights[i] * variances[neighbour_of(band, i)];
            }
            /* Half steps, or neighbours would swing against each other. */
            double own =
                fmin(fmax(fit->unexplained - brought, fit->unexplained / 16), fit->spatial);
            variances[band] = (variances[band] + own) / 2;
        }
    }
}

bool hsc_measure_noise(const HscSamples *samples, double *deviations)
{
    const HscLayout *layout = &samples->cube.layout;
    size_t bands = layout->bands;
    size_t count =
        HSC_MIN((size_t)(HSC_MAX(layout->width, 2) - 2) * samples->cube.lines, MAX_PIXELS);
    Band *ring = malloc((NEIGHBOURS + 1) * sizeof *ring);
    Fit *fits = malloc(bands * sizeof *fits);
    bool has_memory = ring && fits;
    for (size_t next = 0; has_memory && next < bands + REACH; next++) {
        if (next < bands)
            load_band(samples, next, count, &ring[next % (NEIGHBOURS + 1)]);
        if (next >= REACH)
            fits[next - REACH] = fit_band(ring, next - REACH, bands, count);
    }
    if (has_memory)
        separate(fits, bands, deviations);
    for (size_t band = 0; has_memory && band < bands; band++)
        deviations[band] = sqrt(deviations[band]);
    free(ring);
    free(fits);
    return has_memory;
}
