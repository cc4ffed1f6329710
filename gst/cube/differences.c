#include "cube/differences.h"

#include <math.h>

typedef struct {
    double reference_energy;
    double test_energy;
    double error_energy;
} Spectrum;

static void add_sample(GstHscDifferences *differences, Spectrum *spectrum, GstHscValue reference,
                       GstHscValue test)
{
    GstHscValue error = reference == test ? 0 : fabsl(reference - test);
    if (isnan(error))
        error = INFINITY;
    differences->samples++;
    differences->different_samples += error != 0;
    differences->largest_error = MAX(differences->largest_error, error);
    differences->squared_errors += error * error;
    if (!isfinite(reference) || !isfinite(test))
        return;
    differences->largest_reference = MAX(differences->largest_reference, fabsl(reference));
    spectrum->reference_energy += (double)(reference * reference);
    spectrum->test_energy += (double)(test * test);
    spectrum->error_energy += (double)(error * error);
}

/* By the law of cosines in its half-angle form, which is exact for equal spectra. */
static void add_angle(GstHscDifferences *differences, const Spectrum *spectrum)
{
    double a = sqrt(spectrum->reference_energy);
    double b = sqrt(spectrum->test_energy);
    if (a == 0 || b == 0)
        return;
    double half_sine_squared = (spectrum->error_energy - (a - b) * (a - b)) / (4 * a * b);
    double degrees = 2 * asin(sqrt(CLAMP(half_sine_squared, 0, 1))) * 180 / G_PI;
    differences->spectra++;
    differences->angles += degrees;
    differences->largest_angle = MAX(differences->largest_angle, degrees);
}

static void read_band(const GstHscComparedLine *line, guint band, GstHscValue *values)
{
    gst_hsc_read_row(hsc_format_info(line->layout.format),
                     gst_hsc_sample_at(line->view, 0, band, 0), line->view.pixel_stride,
                     line->layout.width, values);
}

void gst_hsc_differences_add(GstHscDifferences *differences, const GstHscComparedLine *reference,
                             const GstHscComparedLine *test)
{
    gsize width = reference->layout.width;
    g_autofree Spectrum *spectra = g_new0(Spectrum, width);
    g_autofree GstHscValue *a = g_new(GstHscValue, width);
    g_autofree GstHscValue *b = g_new(GstHscValue, width);
    for (guint band = 0; band < reference->layout.bands; band++) {
        read_band(reference, band, a);
        read_band(test, band, b);
        for (gsize x = 0; x < width; x++) {
            if (!(isnan(a[x]) && isnan(b[x])) && !(a[x] == reference->no_data && a[x] == b[x]))
                add_sample(differences, &spectra[x], a[x], b[x]);
        }
    }
    for (gsize x = 0; x < width; x++)
        add_angle(differences, &spectra[x]);
    differences->lines++;
}

GstStructure *gst_hsc_differences_describe(const GstHscDifferences *differences, double peak)
{
    double mse = (double)(differences->squared_errors / MAX(differences->samples, 1));
    if (peak == 0)
        peak = (double)differences->largest_reference;
    return gst_structure_new(
        "hsc-compare", "lines", G_TYPE_UINT64, differences->lines, "missing-lines", G_TYPE_UINT64,
        differences->missing_lines, "samples", G_TYPE_UINT64, differences->samples,
        "different-samples", G_TYPE_UINT64, differences->different_samples, "max-error",
        G_TYPE_DOUBLE, (double)differences->largest_error, "mse", G_TYPE_DOUBLE, mse, "peak",
        G_TYPE_DOUBLE, peak, "psnr", G_TYPE_DOUBLE,
        mse > 0 ? 10 * log10(peak * peak / mse) : INFINITY, "mean-spectral-angle", G_TYPE_DOUBLE,
        differences->angles / (double)MAX(differences->spectra, 1), "max-spectral-angle",
        G_TYPE_DOUBLE, differences->largest_angle, NULL);
}
