/* Estimates both models' bits from pairs of neighbouring bands in one line, since a live line
 * cannot wait for the next. */
#include "encoder/model_choice.h"

#include <stdlib.h>

#include "interface/word_planes.h"

#define MAX_COLUMNS 256
#define MIN_COLUMNS 8
#define MAX_PAIRS 16
/* In 256ths of a bit a sample. The spatial model is ten times slower, so it must gain this much. */
#define LEAST_GAIN 56
#define DOUBT 20
#define NOISE_ERROR UINT64_C(8192)

/* Of a sum of errors in 256ths. In 256ths itself, and straight between the powers of two. Errors
 * far below 1 save no more bits. */
static int64_t estimate_bits(uint64_t errors, size_t count)
{
    uint64_t mean = errors / count + 64;
    unsigned whole = hsc_bit_length(mean >> 1);
    return 256 * (int64_t)whole + (int64_t)((mean << 8) >> whole);
}

/* Of what a straight line through `known` leaves of `wanted`. */
static int64_t bits_after_regression(const int16_t *known, const int16_t *wanted, int64_t count)
{
    int64_t known_sum = 0;
    int64_t wanted_sum = 0;
    int64_t products = 0;
    int64_t squares = 0;
    for (int64_t x = 0; x < count; x++) {
        known_sum += known[x];
        wanted_sum += wanted[x];
        products += (int64_t)known[x] * wanted[x];
        squares += (int64_t)known[x] * known[x];
    }
    int64_t slope = 256 * (products * count - known_sum * wanted_sum) /
                    (squares * count - known_sum * known_sum + 1);
    int64_t offset = (256 * wanted_sum - slope * known_sum) / count;
    uint64_t errors = 0;
    for (int64_t x = 0; x < count; x++)
        errors += llabs((int64_t)256 * wanted[x] - slope * known[x] - offset);
    return estimate_bits(errors, count);
}

/* What the spatial model gains on the second of two rows. Its neighbours on both sides stand in for
 * those of a picture. For the spectral model, the pixel before stands in for the line above. */
static int64_t spatial_gain(const HscWordPlane *pair, size_t width, bool *has_detail)
{
    int16_t levels[2][MAX_COLUMNS];
    int16_t changes[2][MAX_COLUMNS];
    size_t count = width - 1;
    for (size_t band = 0; band < 2; band++) {
        const uint16_t *row = hsc_plane_row(pair, 0, band);
        for (size_t x = 0; x < count; x++) {
            levels[band][x] = (int16_t)(row[x + 1] - row[0]);
            changes[band][x] = (int16_t)(row[x + 1] - row[x]);
        }
    }
    uint64_t near = 0;
    uint64_t far = 0; /* for a colour mosaic */
    const int16_t *own = levels[1];
    for (size_t x = 2; x < count - 2; x++) {
        near += abs((int16_t)(2 * own[x] - own[x - 1] - own[x + 1]));
        far += abs((int16_t)(2 * own[x] - own[x - 2] - own[x + 2]));
    }
    *has_detail |= near > 0;
    int64_t by_levels = bits_after_regression(levels[0], levels[1], (int64_t)count);
    int64_t by_changes = bits_after_regression(changes[0], changes[1], (int64_t)count);
    /* Neither shrinks noise, and the spectral model stores it more readily. */
    if (HSC_MIN(by_levels, by_changes) > estimate_bits(256 * NOISE_ERROR, 1))
        return 0;
    return HSC_MIN(by_levels, by_changes) - estimate_bits(128 * HSC_MIN(near, far), count - 4);
}

bool hsc_spectral_model_suits(const HscLayout *layout, HscView line, bool is_spectral)
{
    HscLayout pair = *layout;
    pair.bands = 2;
    pair.width = HSC_MIN(layout->width, MAX_COLUMNS);
    line.data += (layout->width - pair.width) / 2 * line.pixel_stride;
    size_t pairs = pair.width < MIN_COLUMNS ? 0 : HSC_MIN(layout->bands - 1, MAX_PAIRS);
    HscWordPlanes planes = {0};
    int64_t gain = 0;
    int64_t telling_pairs = 0;
    for (size_t i = 0; i < pairs; i++) {
        HscView view = line;
        view.data += (layout->bands - 1) * (2 * i + 1) / (2 * pairs) * line.band_stride;
        if (!hsc_planes_prepare(&planes, &pair, view, 1))
            break;
        hsc_planes_split(&planes, &pair, view);
        bool has_detail = false;
        for (size_t index = 0; index < hsc_plane_count(layout->format); index++)
            gain += spatial_gain(&planes.planes[index], pair.width, &has_detail);
        telling_pairs += has_detail;
    }
    free(planes.memory.data);
    if (telling_pairs == 0)
        return is_spectral;
    /* The first band has none before it, and costs the spectral model about a bit more. */
    return gain / telling_pairs + 256 / layout->bands < LEAST_GAIN + (is_spectral ? DOUBT : -DOUBT);
}
