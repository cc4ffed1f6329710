/* Describes a plain array as a cube. Zarr and HDF5 do not say which axis is the spectrum.
 *
 * The two axes of the ground are alike. So of the three differences across two axes at once, the
 * two that include the spectrum are about equal, and the one across the ground stands apart. */
#include <stdlib.h>
#include <string.h>

#include "base/common.h"

#define PROBES 512

/* A float counts by its bits, which are in order and need no arithmetic of the CPU's. */
static int64_t level_of(const uint8_t *sample, const HscFormatInfo *format)
{
    uint64_t bits = 0;
    memcpy(&bits, sample, format->bytes);
    bits = format->big_endian ? __builtin_bswap64(bits) : bits << (64 - 8 * format->bytes);
    if (format->kind == HSC_FLOAT && bits >> 63)
        bits = ~bits;
    else if (format->kind != HSC_UNSIGNED)
        bits ^= UINT64_C(1) << 63;
    return (int64_t)(bits >> HSC_MAX(64 - 8 * format->bytes, format->kind == HSC_FLOAT ? 3 : 0));
}

static uint64_t cross_difference(const uint8_t *at, size_t a, size_t b, const HscFormatInfo *format)
{
    uint64_t sum = (uint64_t)level_of(at, format) + level_of(at + a + b, format) -
                   level_of(at + a, format) - level_of(at + b, format);
    return sum >> 63 ? 0 - sum : sum;
}

/* Every axis has at least two samples. */
static unsigned find_spectral_axis(const HscFormatInfo *format, const uint32_t shape[3],
                                   const uint8_t *samples)
{
    const size_t strides[] = {(size_t)shape[1] * shape[2] * format->bytes,
                              (size_t)shape[2] * format->bytes, format->bytes};
    /* The logarithms keep a few edges and no-data values from deciding. */
    int32_t bits[3] = {0};
    uint64_t random = 0;
    for (unsigned probe = 0; probe < PROBES; probe++) {
        const uint8_t *at = samples;
        for (unsigned axis = 0; axis < 3; axis++) {
            random = random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
            at += ((random >> 32) * (shape[axis] - 1) >> 32) * strides[axis];
        }
        for (unsigned axis = 0; axis < 3; axis++)
            bits[axis] += (int32_t)hsc_bit_length(
                cross_difference(at, strides[(axis + 1) % 3], strides[(axis + 2) % 3], format));
    }
    const int32_t apart[] = {abs(bits[1] - bits[2]), abs(bits[0] - bits[2]),
                             abs(bits[0] - bits[1])};
    return apart[2] <= apart[0] && apart[2] <= apart[1] ? 2 : apart[1] <= apart[0];
}

static unsigned choose_band_axis(HscFormat format, const uint32_t shape[3], const void *samples)
{
    for (unsigned axis = 0; axis < 3; axis++) {
        if (shape[axis] <= 1)
            return axis;
    }
    unsigned axis = find_spectral_axis(hsc_format_info(format), shape, samples);
    for (unsigned tries = 0; tries < 2 && shape[axis] > HSC_MAX_BANDS; tries++)
        axis = (axis + 1) % 3;
    return axis;
}

void hsc_scene_of_array(HscScene *scene, HscFormat format, HscInterleave interleave,
                        const uint32_t shape[3], const void *samples)
{
    static const HscInterleave by_band_axis[] = {HSC_BSQ, HSC_BIL, HSC_BIP};
    if (interleave == HSC_INTERLEAVE_COUNT)
        interleave = by_band_axis[choose_band_axis(format, shape, samples)];
    unsigned band_axis = interleave == HSC_BSQ ? 0 : interleave == HSC_BIL ? 1 : 2;
    *scene = (HscScene){.layout = {.format = format,
                                   .interleave = interleave,
                                   .width = shape[interleave == HSC_BIP ? 1 : 2],
                                   .bands = shape[band_axis]},
                        .line_count = shape[interleave == HSC_BSQ]};
}
