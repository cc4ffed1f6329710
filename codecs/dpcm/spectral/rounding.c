/* With L the factor of a band's sums, weights that are off by d add |L'd|^2 to its squared errors.
 * So they are rounded from the last to the first, and each makes up for those before it, as in
 * Babai's nearest plane. */
#include "dpcm/spectral/rounding.h"

/* For a squared error of 1, where trust has scaled the mean absolute one to that. */
#define BITS_PER_SQUARE 0.45
/* One more bit of precision costs a bit, and saves three quarters of the rounding's cost. */
#define ROUNDING_BITS 0.72
/* A tap's weight is the sum of up to three of these and 1, and must fit 16 bits. */
#define MAX_COEFFICIENT 9500
#define MAX_CONSTANT (1 << 23)

/* A coefficient's units in a weight of the fit. */
static double units_of(size_t feature)
{
    return feature == 0 ? SPECTRAL_FIT_CONSTANT << SPECTRAL_CONSTANT_BITS
                        : 1 << SPECTRAL_WEIGHT_BITS;
}

static uint8_t choose_shift(SpectralFactors *factors, uint32_t bands, size_t feature,
                            double bits_per_square)
{
    double squares = 0;
    for (size_t band = 0; band < bands; band++) {
        float inverse =
            factors[band / SPECTRAL_FIT_GROUP][feature][feature][band % SPECTRAL_FIT_GROUP];
        squares += 1 / (inverse * inverse);
    }
    /* Uniform rounding has a twelfth of the step's square. */
    double step_squared = 12 * ROUNDING_BITS * bands / (squares * bits_per_square) *
                          units_of(feature) * units_of(feature);
    uint8_t shift = 0;
    while (shift < (feature == 0 ? 20 : SPECTRAL_WEIGHT_BITS) &&
           step_squared > (double)(UINT64_C(2) << 2 * shift))
        shift++;
    return shift;
}

/* The nearest number of steps that keeps a coefficient in range. */
static int32_t round_steps(double change, int32_t coefficient, int32_t limit, unsigned shift)
{
    int32_t lowest = -((limit + coefficient) >> shift);
    int32_t highest = (limit - coefficient) >> shift;
    double above_lowest = change / (1 << shift) + (0.5 - lowest);
    return above_lowest > 0 ? lowest + (int32_t)HSC_MIN(above_lowest, highest - lowest) : lowest;
}

/* Returns the squared error that the band's steps save. */
static double round_band(const SpectralFitGroup *group, SpectralFactors factors, size_t band,
                         const SpectralWeights *sent, SpectralUpdate *update)
{
    size_t lane = band % SPECTRAL_FIT_GROUP;
    size_t bands = sent->shape.bands;
    /* What feature 1's weight adds to the constant's, as the fit counts from another origin. */
    double lever =
        ((double)group->origins[lane] + spectral_middle(&sent->shape)) / SPECTRAL_FIT_CONSTANT;
    double before[SPECTRAL_FEATURES]; /* what the sent weights lack */
    double after[SPECTRAL_FEATURES];
    double saved = 0;
    HSC_UNROLL
    for (size_t i = SPECTRAL_FEATURES; i-- > 0;) {
        int32_t coefficient = sent->coefficients[i * bands + band];
        before[i] = after[i] = group->weights[i][lane] - coefficient / units_of(i);
        if (i == 0) {
            before[0] -= lever * (group->weights[1][lane] - before[1]);
            after[0] -= lever * (group->weights[1][lane] - after[1]);
        }
        double inverse = factors[i][i][lane];
        double carried_before = 0;
        double carried_after = 0;
        for (size_t j = i + 1; j < SPECTRAL_FEATURES; j++) {
            carried_before += factors[j][i][lane] * before[j];
            carried_after += factors[j][i][lane] * after[j];
        }
        int32_t steps = round_steps((after[i] + carried_after * inverse) * units_of(i), coefficient,
                                    i == 0 ? MAX_CONSTANT : MAX_COEFFICIENT, update->shifts[i]);
        update->steps[i * bands + band] = steps;
        after[i] -= (double)steps * (1 << update->shifts[i]) / units_of(i);
        double error_before = before[i] / inverse + carried_before;
        double error_after = after[i] / inverse + carried_after;
        saved += error_before * error_before - error_after * error_after;
    }
    return saved;
}

double spectral_round_weights(const SpectralFitGroup *groups, SpectralFactors *factors,
                              const SpectralWeights *sent, double reach, SpectralUpdate *update)
{
    uint32_t bands = sent->shape.bands;
    for (size_t feature = 0; feature < SPECTRAL_FEATURES; feature++)
        update->shifts[feature] = choose_shift(factors, bands, feature, BITS_PER_SQUARE * reach);
    double saved = 0;
    for (size_t band = 0; band < bands; band++)
        saved += round_band(&groups[band / SPECTRAL_FIT_GROUP], factors[band / SPECTRAL_FIT_GROUP],
                            band, sent, update);
    return saved * BITS_PER_SQUARE * reach;
}
