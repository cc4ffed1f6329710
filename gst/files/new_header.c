#include "files/new_header.h"

#include <math.h>
#include <string.h>

#include "base/samples.h"
#include "files/envi.h"
#include "files/fits.h"
#include "files/fits_spectrum.h"
#include "files/map_info.h"

#define GAIN_KEY "data gain values"
#define OFFSET_KEY "data offset values"

/* What a source's header says beyond the scene's description. */
typedef struct {
    double *gains; /* one a band, or NULL */
    double *offsets;
    GPtrArray *dropped;
} Meaning;

static void drop(Meaning *meaning, const char *what)
{
    if (!g_ptr_array_find_with_equal_func(meaning->dropped, what, g_str_equal, NULL))
        g_ptr_array_add(meaning->dropped, g_strdup(what));
}

static gboolean is_carried_over(const char *key, const HscScene *scene, const Meaning *meaning)
{
    static const char *const described[] = {"samples",
                                            "lines",
                                            "bands",
                                            "header offset",
                                            "data type",
                                            "interleave",
                                            "byte order",
                                            "file type",
                                            "wavelength units",
                                            "map info",
                                            "coordinate system string",
                                            NULL};
    return g_strv_contains(described, key) ||
           (g_str_equal(key, "data ignore value") && scene->has_no_data) ||
           (g_str_equal(key, "wavelength") && scene->wavelengths) ||
           (g_str_equal(key, "fwhm") && scene->fwhm) ||
           (g_str_equal(key, GAIN_KEY) && meaning->gains) ||
           (g_str_equal(key, OFFSET_KEY) && meaning->offsets);
}

static void read_envi(const GString *source, const HscScene *scene, Meaning *meaning)
{
    g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_parse(source->str, source->len, NULL);
    meaning->gains = gst_hsc_envi_get_list(header, GAIN_KEY, scene->layout.bands);
    meaning->offsets = gst_hsc_envi_get_list(header, OFFSET_KEY, scene->layout.bands);
    if (gst_hsc_envi_says_complex(header))
        drop(meaning, "the complex type (the samples become pairs of floats)");
    if (gst_hsc_envi_says_classes(header))
        drop(meaning, "that the samples are classes");
    g_auto(GStrv) keys = gst_hsc_envi_header_list_keys(header, FALSE);
    for (char **key = keys; *key; key++) {
        g_autofree char *value = gst_hsc_envi_header_get(header, *key, 0);
        if (value && !is_carried_over(*key, scene, meaning))
            drop(meaning, *key);
    }
}

static double *repeat(double value, guint count)
{
    double *values = g_new(double, count);
    for (guint i = 0; i < count; i++)
        values[i] = value;
    return values;
}

static void read_fits(const GString *source, HscScene *scene, Meaning *meaning)
{
    g_autoptr(GString) cards = g_string_new_len(source->str, (gssize)source->len);
    gst_hsc_cards_unpad(cards);
    GstHscScaling scaling = gst_hsc_fits_scaling(cards);
    if (scaling.gain != 1 || scaling.offset != 0) {
        meaning->gains = repeat(scaling.gain, scene->layout.bands);
        meaning->offsets = repeat(scaling.offset, scene->layout.bands);
    }
    HscScene spectrum = {.layout = scene->layout};
    guint axis = gst_hsc_fits_read_spectrum(cards, &spectrum);
    if (!scene->wavelengths && !scene->texts[HSC_TEXT_WAVELENGTH_UNITS]) { /* as from release 1 */
        scene->wavelengths = g_steal_pointer(&spectrum.wavelengths);
        scene->texts[HSC_TEXT_WAVELENGTH_UNITS] =
            g_steal_pointer(&spectrum.texts[HSC_TEXT_WAVELENGTH_UNITS]);
    }
    hsc_scene_clear(&spectrum);
    if (gst_hsc_cards_number(cards, "NAXIS", 0) > 3)
        drop(meaning, "the shape of the axes after the second");
    g_autofree char *carried =
        g_strdup_printf("|EXTEND|WCSAXES|" GST_HSC_FITS_STRUCTURE_KEYS "|" GST_HSC_FITS_BAND_KEYS
                        "|(CRPIX|CRVAL|CDELT|CTYPE|CUNIT)%u|(CD|PC)%u_%u",
                        axis, axis, axis);
    gst_hsc_cards_remove(cards, carried);
    if (gst_hsc_cards_remove(cards, "((CRPIX|CRVAL|CDELT|CTYPE|CUNIT|CROTA)\\d+|"
                                    "(CD|PC|PV|PS)\\d+_\\d+)[A-Z]?"))
        drop(meaning, "the world coordinates");
    GST_HSC_FOR_CARDS (card, cards) {
        if (meaning->dropped->len < GST_HSC_MAX_HEADER_KEYS)
            drop(meaning, gst_hsc_key_of(card).text);
    }
}

static GString *write_envi(HscScene *scene, const Meaning *meaning, GPtrArray *notices)
{
    static const char empty[] = "ENVI\nfile type = ENVI Standard\n";
    g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_header_parse(empty, strlen(empty));
    gst_hsc_map_info_shift(scene, 0, scene->first_line, notices);
    if (scene->origin.container == HSC_CONTAINER_FITS && !scene->has_no_data &&
        hsc_format_info(scene->layout.format)->kind == HSC_FLOAT)
        gst_hsc_scene_set_no_data(scene, NAN);
    gst_hsc_envi_update(header, scene);
    gst_hsc_envi_set_list(header, GAIN_KEY, meaning->gains, scene->layout.bands);
    gst_hsc_envi_set_list(header, OFFSET_KEY, meaning->offsets, scene->layout.bands);
    if (scene->first_line > 0)
        gst_hsc_envi_set_number(header, "y start", scene->first_line + 1);
    const GString *text = gst_hsc_envi_header_text(header);
    return g_string_new_len(text->str, (gssize)text->len);
}

/* NaN if the bands differ. */
static double common_value(const double *values, guint count, double otherwise)
{
    for (guint i = 1; values && i < count; i++) {
        if (values[i] != values[0])
            return NAN;
    }
    return values ? values[0] : otherwise;
}

static GString *write_fits(const HscScene *scene, Meaning *meaning, const char *name,
                           GPtrArray *notices)
{
    GstHscScaling scaling = {common_value(meaning->gains, scene->layout.bands, 1),
                             common_value(meaning->offsets, scene->layout.bands, 0)};
    if (!isfinite(scaling.gain + scaling.offset) || scaling.gain == 0) {
        gst_hsc_notice(notices,
                       "\"%s\" holds the stored numbers, and not physical values: the " GAIN_KEY
                       " and " OFFSET_KEY " are dropped, as FITS has one BSCALE and BZERO for all "
                       "bands.",
                       name);
        scaling = (GstHscScaling){1, 0};
    }
    if (scene->texts[HSC_TEXT_MAP_INFO])
        drop(meaning, "map info");
    if (scene->texts[HSC_TEXT_COORDINATE_SYSTEM])
        drop(meaning, "coordinate system string");
    GString *cards = g_string_new(NULL);
    if (!gst_hsc_fits_write_spectrum(cards, scene))
        gst_hsc_notice(notices,
                       "The wavelengths have no even step, so \"%s\" has them in the cards from "
                       "WAV00001 on, and not as world coordinates.",
                       name);
    gst_hsc_fits_update(cards, scene, scaling, NULL);
    gst_hsc_cards_pad(cards);
    return cards;
}

GString *gst_hsc_new_header(HscContainer container, const HscScene *given, const GString *source,
                            const char *name, GPtrArray *notices)
{
    g_autoptr(GPtrArray) dropped = gst_hsc_strings_new();
    Meaning meaning = {.dropped = dropped};
    HscScene copy;
    HscScene *scene = &copy;
    if (!hsc_scene_copy(scene, given))
        g_error("out of memory");
    if (source && scene->origin.container == HSC_CONTAINER_FITS)
        read_fits(source, scene, &meaning);
    else if (source)
        read_envi(source, scene, &meaning);
    else if (scene->texts[HSC_TEXT_DATA_NAME])
        gst_hsc_notice(notices,
                       "The source's header does not come with these lines, so \"%s\" lacks any "
                       "scaling and other keys that it had.",
                       name);
    GString *header = container == HSC_CONTAINER_FITS ? write_fits(scene, &meaning, name, notices)
                                                      : write_envi(scene, &meaning, notices);
    g_autofree char *list = gst_hsc_strings_list(dropped);
    if (dropped->len > 0)
        gst_hsc_notice(notices, "\"%s\" drops this of the source's header: %s.", name, list);
    hsc_scene_clear(scene);
    g_free(meaning.gains);
    g_free(meaning.offsets);
    return header;
}
