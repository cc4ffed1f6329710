#include "cube/sensor.h"

#include <string.h>

#include "base/samples.h"
#include "files/envi.h"
#include "files/names.h"
#include "files/numbers.h"

/* "FIRST:LAST" for even steps, or one number a band. */
static gboolean parse_wavelengths(HscScene *scene, const char *text, GError **error)
{
    g_auto(GStrv) items = g_strsplit_set(text, ",:<>{} \t\r\n", -1);
    g_autoptr(GArray) numbers = g_array_new(FALSE, FALSE, sizeof(double));
    gboolean are_numbers = TRUE;
    for (char **item = items; *item; item++) {
        char *end = NULL;
        double number = g_ascii_strtod(*item, &end);
        are_numbers &= *end == '\0';
        if (**item)
            g_array_append_val(numbers, number);
    }
    guint bands = scene->layout.bands;
    gboolean is_range = strchr(text, ':') != NULL;
    if (!are_numbers || numbers->len != (is_range ? 2 : bands))
        return gst_hsc_file_error(
            error, GST_RESOURCE_ERROR_SETTINGS,
            "wavelengths must be FIRST:LAST, or a number for each of the %u bands; "
            "it has %u items%s.",
            bands, numbers->len, are_numbers ? "" : ", not all of them numbers");
    g_free(scene->wavelengths);
    g_clear_pointer(&scene->fwhm, g_free); /* a header's may be in other units */
    g_free(scene->texts[HSC_TEXT_WAVELENGTH_UNITS]);
    const double *given = &g_array_index(numbers, double, 0);
    double *wavelengths = scene->wavelengths = g_new(double, bands);
    for (guint band = 0; band < bands; band++) {
        double step = is_range ? (given[1] - given[0]) / MAX(bands - 1, 1) : 0;
        /* Rounded to a ten-thousandth, so that headers and streams stay short. */
        wavelengths[band] =
            is_range ? (double)(gint64)((given[0] + step * band) * 1e4 + 0.5) / 1e4 : given[band];
    }
    scene->texts[HSC_TEXT_WAVELENGTH_UNITS] = g_strdup("Nanometers");
    return TRUE;
}

static gboolean read_list(const GstHscEnviHeader *header, const char *path, const char *key,
                          guint bands, double **list, GError **error)
{
    g_autofree char *text = gst_hsc_envi_header_get(header, key, 0);
    *list = gst_hsc_envi_get_list(header, key, bands);
    return !text || *list ||
           gst_hsc_file_error(
               error, GST_RESOURCE_ERROR_SETTINGS,
               "\"%s\" in \"%s\" is not one number for each of the frames' %u bands. "
               "Check mode, and the camera's binning.",
               key, path, bands);
}

static gboolean read_no_data(const GstHscEnviHeader *header, const char *path, HscScene *scene,
                             GError **error)
{
    g_autofree char *text = gst_hsc_envi_header_get(header, "data ignore value", 0);
    GstHscValue value = 0;
    if (text && !gst_hsc_parse_value(text, &value, FALSE))
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_SETTINGS,
                                  "\"data ignore value\" in \"%s\" is not a number.", path);
    if (text)
        gst_hsc_scene_set_no_data(scene, value);
    return TRUE;
}

/* A calibration's header describes some other cube, or none, so its other keys do not count. */
static gboolean read_header(HscScene *scene, const char *path, GError **error)
{
    g_autofree char *text = NULL;
    gsize size = 0;
    g_autoptr(GError) cause = NULL;
    if (g_file_test(path, G_FILE_TEST_EXISTS) &&
        (guint64)gst_hsc_size_of(path) > GST_HSC_MAX_HEADER_BYTES)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "\"%s\" is no header: it is too large, or not a file.", path);
    if (!g_file_get_contents(path, &text, &size, &cause))
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_OPEN_READ, "%s.", cause->message);
    g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_header_parse(text, size);
    guint bands = scene->layout.bands;
    if (!read_list(header, path, "wavelength", bands, &scene->wavelengths, error) ||
        !read_list(header, path, "fwhm", bands, &scene->fwhm, error) ||
        !read_no_data(header, path, scene, error))
        return FALSE;
    scene->texts[HSC_TEXT_WAVELENGTH_UNITS] =
        gst_hsc_envi_header_get(header, "wavelength units", 0);
    return scene->wavelengths || scene->fwhm || scene->has_no_data ||
           gst_hsc_file_error(
               error, GST_RESOURCE_ERROR_SETTINGS,
               "\"%s\" has no \"wavelength\", \"fwhm\" or \"data ignore value\" for these frames.",
               path);
}

gboolean gst_hsc_describe_sensor(HscScene *scene, const char *header_path, const char *wavelengths,
                                 GError **error)
{
    return (!header_path || !*header_path || read_header(scene, header_path, error)) &&
           (!wavelengths || !*wavelengths || parse_wavelengths(scene, wavelengths, error));
}
