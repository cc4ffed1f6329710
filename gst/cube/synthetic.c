#include "cube/synthetic.h"

#include <string.h>

#include "base/samples.h"

#define FIRST_WAVELENGTH 400
#define LAST_WAVELENGTH 1000
#define KNOTS 13 /* of a spectrum, every 50 nm */
#define NOISE_VALUES 16384

enum {
    PLANTS,
    SOIL,
    WATER,
    PAVING,
    MATERIALS
};

static const float reflectances[MATERIALS][KNOTS] = {
    [PLANTS] = {0.03F, 0.04F, 0.06F, 0.14F, 0.08F, 0.05F, 0.10F, 0.46F, 0.52F, 0.53F, 0.53F, 0.49F,
                0.50F},
    [SOIL] = {0.07F, 0.10F, 0.14F, 0.19F, 0.25F, 0.29F, 0.32F, 0.35F, 0.36F, 0.36F, 0.35F, 0.37F,
              0.39F},
    [WATER] = {0.09F, 0.11F, 0.10F, 0.08F, 0.04F, 0.03F, 0.02F, 0.01F, 0.01F, 0.01F, 0.01F, 0.01F,
               0.01F},
    [PAVING] = {0.24F, 0.27F, 0.29F, 0.30F, 0.31F, 0.31F, 0.32F, 0.32F, 0.32F, 0.33F, 0.33F, 0.33F,
                0.34F},
};

/* Sunlight through the air, times the detector's response. */
static const float illumination[KNOTS] = {0.45F, 0.80F, 0.97F, 1.00F, 0.98F, 0.92F, 0.82F,
                                          0.66F, 0.64F, 0.56F, 0.42F, 0.20F, 0.24F};

struct GstHscSynthetic {
    HscLayout layout;
    guint seed;
    float full_scale;
    float (*spectra)[MATERIALS]; /* by band, in counts */
    float *shares[MATERIALS];    /* by pixel, of the current line */
    float *noise;                /* NOISE_VALUES, and a row more */
    gint32 *counts;
};

static guint32 hash(guint64 seed, guint64 a, guint64 b)
{
    guint64 h = (seed + 1) * G_GUINT64_CONSTANT(0x9e3779b97f4a7c15) + a;
    h = (h ^ h >> 31) * G_GUINT64_CONSTANT(0xd6e8feb86659fd93) + b;
    h = (h ^ h >> 29) * G_GUINT64_CONSTANT(0xd6e8feb86659fd93);
    return (guint32)(h >> 32);
}

/* From 0 to 1. */
static float uniform(guint64 seed, guint64 a, guint64 b)
{
    return (float)(hash(seed, a, b) >> 8) / (float)(1 << 24);
}

/* From 0 to 1, and smooth over `scale` pixels. */
static float terrain(guint seed, guint64 x, guint64 y, guint scale)
{
    guint64 layer = (guint64)seed << 16 | scale;
    guint64 column = x / scale;
    guint64 row = y / scale;
    float u = (float)(x % scale) / (float)scale;
    float v = (float)(y % scale) / (float)scale;
    u = u * u * (3 - 2 * u);
    v = v * v * (3 - 2 * v);
    float top = uniform(layer, column, row) * (1 - u) + uniform(layer, column + 1, row) * u;
    float bottom =
        uniform(layer, column, row + 1) * (1 - u) + uniform(layer, column + 1, row + 1) * u;
    return top * (1 - v) + bottom * v;
}

static float interpolate(const float *knots, double wavelength)
{
    float at = (float)(wavelength - FIRST_WAVELENGTH) / 50;
    int left = MIN((int)at, KNOTS - 2);
    return knots[left] + (knots[left + 1] - knots[left]) * (at - (float)left);
}

double gst_hsc_synthetic_wavelength(guint band, guint bands)
{
    const guint64 range = LAST_WAVELENGTH - FIRST_WAVELENGTH;
    guint64 hundredths = bands > 1 ? 100 * range * band / (bands - 1) : 100 * range / 4;
    return (double)(hundredths + (guint64)100 * FIRST_WAVELENGTH) / 100;
}

GstHscSynthetic *gst_hsc_synthetic_new(const HscLayout *layout, guint seed)
{
    const HscFormatInfo *format = hsc_format_info(layout->format);
    guint depth = layout->depth > 0 ? layout->depth : MIN(8 * format->bytes, 14);
    depth = MIN(depth - (format->kind == HSC_SIGNED && layout->depth > 0), 24);

    GstHscSynthetic *sensor = g_new0(GstHscSynthetic, 1);
    sensor->layout = *layout;
    sensor->seed = seed;
    sensor->full_scale = (float)((1 << depth) - 1);
    sensor->spectra = g_malloc_n(layout->bands, sizeof *sensor->spectra);
    for (guint band = 0; band < layout->bands; band++) {
        double wavelength = gst_hsc_synthetic_wavelength(band, layout->bands);
        for (guint material = 0; material < MATERIALS; material++)
            sensor->spectra[band][material] = 1.8F * sensor->full_scale *
                                              interpolate(illumination, wavelength) *
                                              interpolate(reflectances[material], wavelength);
    }
    for (guint material = 0; material < MATERIALS; material++)
        sensor->shares[material] = g_new(float, layout->width);
    sensor->counts = g_new(gint32, layout->width);
    sensor->noise = g_new(float, NOISE_VALUES + layout->width);
    for (guint i = 0; i < NOISE_VALUES + layout->width;
         i++) /* nearly normal, with a variance of 1 */
        sensor->noise[i] =
            2 * (uniform(seed, i, 0) + uniform(seed, i, 1) + uniform(seed, i, 2)) - 3;
    return sensor;
}

void gst_hsc_synthetic_free(GstHscSynthetic *sensor)
{
    if (!sensor)
        return;
    for (guint material = 0; material < MATERIALS; material++)
        g_free(sensor->shares[material]);
    g_free(sensor->spectra);
    g_free(sensor->noise);
    g_free(sensor->counts);
    g_free(sensor);
}

static float ramp(float value)
{
    return CLAMP(value, 0, 1);
}

static void lay_out_ground(GstHscSynthetic *sensor, guint64 y)
{
    guint seed = sensor->seed;
    for (guint64 x = 0; x < sensor->layout.width; x++) {
        float rough = terrain(seed, x, y, 7);
        float height = terrain(seed, x, y, 173) + 0.25F * terrain(seed, x, y, 41) + 0.02F * rough;
        guint64 across = x + y / 5;
        guint64 along = y + (sensor->layout.width - x) / 7;
        float water = ramp((0.36F - height) * 50);
        float paving = across % 236 < 4 || along % 264 < 3 ? 1 - water : 0;
        float crop = ramp(1.5F * uniform(seed + 1, across / 59, along / 88) + 0.3F * rough - 0.2F);
        float land =
            (1 - water - paving) * (0.86F + 0.08F * rough + 0.06F * uniform(seed + 2, x, y));
        sensor->shares[PLANTS][x] = land * crop;
        sensor->shares[SOIL][x] = land * (1 - crop);
        sensor->shares[WATER][x] = water;
        sensor->shares[PAVING][x] = paving;
    }
}

static void measure_row(const GstHscSynthetic *sensor, guint64 line, guint band)
{
    guint32 pick = hash(sensor->seed + 3, line, band);
    const float *first_noise = sensor->noise + pick % NOISE_VALUES;
    const float *second_noise = sensor->noise + (pick >> 16) % NOISE_VALUES;
    float spectrum[MATERIALS];
    memcpy(spectrum, sensor->spectra[band], sizeof spectrum);
    const float *plants = sensor->shares[PLANTS];
    const float *soil = sensor->shares[SOIL];
    const float *water = sensor->shares[WATER];
    const float *paving = sensor->shares[PAVING];
    const float full_scale = sensor->full_scale;
    gint32 *restrict counts = sensor->counts;
    for (gsize x = 0, width = sensor->layout.width; x < width; x++) {
        float signal = plants[x] * spectrum[PLANTS] + soil[x] * spectrum[SOIL] +
                       water[x] * spectrum[WATER] + paving[x] * spectrum[PAVING];
        float deviation = 0.0005F * full_scale + 0.002F * signal; /* grows with the light */
        gint32 count =
            (gint32)(0.02F * full_scale + signal + deviation * (first_noise[x] + second_noise[x]));
        counts[x] = MIN(count, (gint32)full_scale);
    }
}

static void store_row(const GstHscSynthetic *sensor, guint8 *restrict row, gsize stride)
{
    const HscFormatInfo *format = hsc_format_info(sensor->layout.format);
    const gint32 *counts = sensor->counts;
    gsize width = sensor->layout.width;
    if (format->bytes == 2 && !format->big_endian && stride == 2) { /* as cameras have it */
        for (gsize x = 0; x < width; x++)
            memcpy(row + 2 * x, &(guint16){counts[x]}, 2);
        return;
    }
    for (gsize x = 0; x < width; x++) {
        guint64 bits = counts[x];
        if (format->kind == HSC_FLOAT)
            gst_hsc_value_to_bits(format, (double)counts[x] / sensor->full_scale, &bits);
        gst_hsc_store_bits(format, row + x * stride, bits);
    }
}

void gst_hsc_synthetic_line(GstHscSynthetic *sensor, guint64 line, HscView view)
{
    lay_out_ground(sensor, line);
    for (guint band = 0; band < sensor->layout.bands; band++) {
        measure_row(sensor, line, band);
        store_row(sensor, gst_hsc_sample_at(view, 0, band, 0), view.pixel_stride);
    }
}
