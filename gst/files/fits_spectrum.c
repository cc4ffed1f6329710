#include "files/fits_spectrum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "files/fits.h"

typedef struct {
    const char *envi;
    const char *fits;
    const char *type;
    double factor; /* from FITS to ENVI */
} Unit;

/* The first row of a name is the one that is written. */
static const Unit units[] = {
    {"Nanometers", "nm", "WAVE", 1},   {"Micrometers", "um", "WAVE", 1},
    {"Millimeters", "mm", "WAVE", 1},  {"Centimeters", "cm", "WAVE", 1},
    {"Meters", "m", "WAVE", 1},        {"Angstroms", "Angstrom", "WAVE", 1},
    {"Wavenumber", "cm-1", "WAVN", 1}, {"GHz", "GHz", "FREQ", 1},
    {"MHz", "MHz", "FREQ", 1},         {"MHz", "kHz", "FREQ", 1e-3},
    {"MHz", "Hz", "FREQ", 1e-6},       {"Wavenumber", "m-1", "WAVN", 1e-2},
    {"Microns", "um", "WAVE", 1},      {"Micrometers", "micron", "WAVE", 1},
    {"Nanometres", "nm", "WAVE", 1},   {"Micrometres", "um", "WAVE", 1},
};

/* Each side's files use the other's names too. */
static const Unit *find_unit(const char *name)
{
    for (gsize i = 0; name && i < G_N_ELEMENTS(units); i++) {
        if (g_ascii_strcasecmp(name, units[i].envi) == 0 ||
            g_ascii_strcasecmp(name, units[i].fits) == 0)
            return &units[i];
    }
    return NULL;
}

static double *read_band_cards(const GString *cards, const char *stem, guint bands)
{
    double *values = NULL;
    guint count = 0;
    GST_HSC_FOR_CARDS (card, cards) {
        if (count == bands || memcmp(card, stem, strlen(stem)) != 0 ||
            !g_str_equal(gst_hsc_key_of(card).text, gst_hsc_key("%s%05u", stem, count + 1).text))
            continue;
        values = values ? values : g_new(double, bands); /* GLib allocates with malloc */
        values[count++] = gst_hsc_card_number(card);
    }
    if (count < bands)
        g_clear_pointer(&values, g_free);
    return values;
}

static double axis_number(const GString *cards, const char *stem, guint axis, double otherwise)
{
    return gst_hsc_cards_number(cards, gst_hsc_key("%s%u", stem, axis).text, otherwise);
}

/* NaN if the coordinate also depends on another axis. */
static double step_of(const GString *cards, guint axis)
{
    gboolean has_cd = gst_hsc_cards_find(cards, gst_hsc_key("CD%u_%u", axis, axis).text) != NULL;
    GstHscKey row = gst_hsc_key("%s%u_", has_cd ? "CD" : "PC", axis);
    for (guint other = 1; other <= 9; other++) {
        if (other != axis && axis_number(cards, row.text, other, 0) != 0)
            return NAN;
    }
    return axis_number(cards, row.text, axis, 1) *
           (has_cd ? 1 : axis_number(cards, "CDELT", axis, 1));
}

static gboolean read_axis(const GString *cards, guint axis, HscScene *scene)
{
    g_autofree char *type = gst_hsc_cards_string(cards, gst_hsc_key("CTYPE%u", axis).text);
    if (axis_number(cards, "NAXIS", axis, 1) != scene->layout.bands || !*type ||
        !g_regex_match_simple("^((WAVE|AWAV|FREQ|WAVN)(-LOG)?|LAMBDA|WAVELENGTH)$", type,
                              G_REGEX_CASELESS | G_REGEX_RAW, 0))
        return FALSE;
    double step = step_of(cards, axis);
    double value = axis_number(cards, "CRVAL", axis, 0);
    double pixel = axis_number(cards, "CRPIX", axis, 0);
    gboolean is_logarithmic = g_str_has_suffix(type, "-LOG");
    gboolean holds_logarithms = gst_hsc_cards_number(cards, "DC-FLAG", 0) == 1; /* as IRAF has it */
    if (!isfinite(step + value + pixel) || (is_logarithmic && value == 0))
        return FALSE;

    g_autofree char *stated = gst_hsc_cards_string(cards, gst_hsc_key("CUNIT%u", axis).text);
    /* The standard's default is SI, but no wavelength is a thousand metres. */
    const char *name = *stated                          ? stated
                       : g_str_has_prefix(type, "FREQ") ? "Hz"
                       : g_str_has_prefix(type, "WAVN") ? "m-1"
                       : value < 0.1 && type[0] != 'L'  ? "m"
                                                        : NULL;
    const Unit *unit = find_unit(name);
    scene->texts[HSC_TEXT_WAVELENGTH_UNITS] = g_strdup(unit ? unit->envi : name);
    scene->wavelengths = g_new(double, scene->layout.bands);
    for (guint band = 0; band < scene->layout.bands; band++) {
        double way = step * (band + 1 - pixel);
        double exact = is_logarithmic ? value * exp(way / value) : value + way;
        exact = holds_logarithms ? pow(10, exact) : exact;
        /* Without the noise of the sum, they are short decimals in headers and streams. */
        char digits[G_ASCII_DTOSTR_BUF_SIZE];
        g_ascii_formatd(digits, sizeof digits, "%.13g", exact * (unit ? unit->factor : 1));
        scene->wavelengths[band] = g_ascii_strtod(digits, NULL);
    }
    return TRUE;
}

guint gst_hsc_fits_read_spectrum(const GString *cards, HscScene *scene)
{
    guint axis = 3;
    const guint last_axis = 9;
    while (axis <= last_axis && !read_axis(cards, axis, scene))
        axis++;
    scene->fwhm = read_band_cards(cards, "FWH", scene->layout.bands);
    double *listed = read_band_cards(cards, "WAV", scene->layout.bands);
    if (listed) {
        g_autofree char *unit = gst_hsc_cards_string(cards, "WAVEUNIT");
        free(scene->wavelengths);
        free(scene->texts[HSC_TEXT_WAVELENGTH_UNITS]);
        scene->wavelengths = listed;
        scene->texts[HSC_TEXT_WAVELENGTH_UNITS] = *unit ? g_strdup(unit) : NULL;
    }
    return axis <= last_axis ? axis : 0;
}

static void append_band_cards(GString *cards, const char *stem, const double *values, guint bands)
{
    for (guint band = 0; values && band < bands; band++) {
        g_autoptr(GString) card = g_string_new(NULL);
        if (isfinite(values[band]))
            gst_hsc_cards_set_real(card, gst_hsc_key("%s%05u", stem, band + 1).text, values[band]);
        g_string_append(cards, card->str);
    }
}

void gst_hsc_fits_write_band_cards(GString *cards, const HscScene *scene)
{
    const char *unit = scene->texts[HSC_TEXT_WAVELENGTH_UNITS];
    if (unit && scene->wavelengths)
        gst_hsc_cards_set_string(cards, "WAVEUNIT", unit);
    append_band_cards(cards, "WAV", scene->wavelengths, scene->layout.bands);
    append_band_cards(cards, "FWH", scene->fwhm, scene->layout.bands);
}

gboolean gst_hsc_fits_write_spectrum(GString *cards, const HscScene *scene)
{
    const double *wavelengths = scene->wavelengths;
    guint bands = scene->layout.bands;
    double step =
        wavelengths && bands > 1 ? (wavelengths[bands - 1] - wavelengths[0]) / (bands - 1) : 0;
    double deviation = 0;
    for (guint band = 0; wavelengths && band < bands; band++)
        deviation += pow(wavelengths[band] - wavelengths[0] - band * step, 2) / bands;
    /* Headers round their wavelengths. */
    gboolean is_even = wavelengths && sqrt(deviation) < fabs(step) * 1e-3;
    const Unit *unit = find_unit(scene->texts[HSC_TEXT_WAVELENGTH_UNITS]);
    if (is_even) {
        /* WAVE without a unit would be metres. */
        gst_hsc_cards_set_string(cards, "CTYPE3", unit ? unit->type : "LAMBDA");
        if (unit)
            gst_hsc_cards_set_string(cards, "CUNIT3", unit->fits);
        gst_hsc_cards_set_real(cards, "CRPIX3", 1);
        gst_hsc_cards_set_real(cards, "CRVAL3", wavelengths[0]);
        gst_hsc_cards_set_real(cards, "CDELT3", step);
    }
    if (is_even && unit && sqrt(deviation) < fabs(step) * 1e-12)
        append_band_cards(cards, "FWH", scene->fwhm, bands);
    else
        gst_hsc_fits_write_band_cards(cards, scene);
    return is_even || !wavelengths;
}
