#include "files/envi.h"

#include <stdlib.h>
#include <string.h>

#include "base/caps.h"
#include "files/esri.h"
#include "files/numbers.h"

typedef struct {
    guint code;
    HscNumberKind kind;
    guint bytes;
    guint parts; /* a complex number is two samples */
} DataType;

static const DataType data_types[] = {
    {1, HSC_UNSIGNED, 1, 1},  {2, HSC_SIGNED, 2, 1},  {3, HSC_SIGNED, 4, 1},
    {4, HSC_FLOAT, 4, 1},     {5, HSC_FLOAT, 8, 1},   {12, HSC_UNSIGNED, 2, 1},
    {13, HSC_UNSIGNED, 4, 1}, {14, HSC_SIGNED, 8, 1}, {15, HSC_UNSIGNED, 8, 1},
    {6, HSC_FLOAT, 4, 2},     {9, HSC_FLOAT, 8, 2},
};

static const struct {
    const char *key;
    gboolean in_braces;
} text_keys[] = {
    [HSC_TEXT_WAVELENGTH_UNITS] = {"wavelength units", FALSE},
    [HSC_TEXT_MAP_INFO] = {"map info", TRUE},
    [HSC_TEXT_COORDINATE_SYSTEM] = {"coordinate system string", TRUE},
};

typedef struct {
    const GstHscEnviHeader *header;
    const char *path;
    GError **error;
} Reading;

static gboolean refuse(const Reading *reading, const char *format, ...) G_GNUC_PRINTF(2, 3);

static gboolean refuse(const Reading *reading, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *reason = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    return gst_hsc_file_error(reading->error, GST_RESOURCE_ERROR_READ, "The header \"%s\" %s.",
                              reading->path, reason);
}

/* A key that sets the cube's shape: one word, perhaps quoted or before a comment. */
static gboolean get_word(const Reading *reading, const char *key, char **word)
{
    *word = NULL;
    for (guint skip = 0;; skip++) {
        g_autofree char *value = gst_hsc_envi_header_get(reading->header, key, skip);
        if (!value)
            return TRUE;
        value[strcspn(value, ";#")] = '\0';
        g_strstrip(g_strdelimit(value, "\"'", ' '));
        if (*word && g_ascii_strcasecmp(*word, value) != 0)
            return refuse(reading, "gives \"%s\" twice, as \"%.40s\" and as \"%.40s\"", key, *word,
                          value);
        g_free(*word);
        *word = g_ascii_strdown(value, -1);
    }
}

#define REQUIRED G_MAXUINT64

static gboolean get_number(const Reading *reading, const char *key, guint64 default_value,
                           guint64 lowest, guint64 highest, guint64 *number)
{
    g_autofree char *word = NULL;
    if (!get_word(reading, key, &word))
        return FALSE;
    *number = default_value;
    if (!word)
        return default_value != REQUIRED ||
               refuse(reading, "has no \"%s\", so it describes no raw cube", key);
    g_autofree char *digits = g_strdup(word + (word[0] == '+'));
    /* Scripts write 640.0. But 1.000 could be a thousand, so three zeros are refused. */
    char *point = strchr(digits, '.');
    if (point && strspn(point + 1, "0") == strlen(point + 1) && strlen(point + 1) != 3)
        *point = '\0';
    if (!g_ascii_string_to_unsigned(digits, 10, lowest, highest, number, NULL))
        return refuse(reading,
                      "has \"%s = %.40s\", but that must be a whole number from %" G_GUINT64_FORMAT
                      " to %" G_GUINT64_FORMAT,
                      key, word, lowest, highest);
    return TRUE;
}

static gboolean is_set(const GstHscEnviHeader *header, const char *key)
{
    g_autofree char *value = gst_hsc_envi_header_get(header, key, 0);
    return value && strspn(value, "0, ") != strlen(value);
}

gboolean gst_hsc_envi_says_gzip(const GstHscEnviHeader *header)
{
    return is_set(header, "file compression");
}

gboolean gst_hsc_envi_says_classes(const GstHscEnviHeader *header)
{
    g_autofree char *type = gst_hsc_envi_header_get(header, "file type", 0);
    return (type && strcasestr(type, "classification")) || is_set(header, "classes");
}

gboolean gst_hsc_envi_says_complex(const GstHscEnviHeader *header)
{
    g_autofree char *type = gst_hsc_envi_header_get(header, "data type", 0);
    guint64 code = type ? g_ascii_strtoull(type, NULL, 10) : 0;
    for (gsize i = 0; i < G_N_ELEMENTS(data_types); i++) {
        if (data_types[i].code == code)
            return data_types[i].parts > 1;
    }
    return FALSE;
}

GstHscEnviHeader *gst_hsc_envi_parse(const void *text, gsize size, const char **fault)
{
    const char *ignored = NULL;
    g_autoptr(GString) envi = gst_hsc_esri_to_envi(text, size, fault ? fault : &ignored);
    return gst_hsc_envi_header_parse(envi ? envi->str : text, envi ? envi->len : size);
}

static gboolean check_is_raw(const Reading *reading)
{
    if (is_set(reading->header, "major frame offsets") ||
        is_set(reading->header, "minor frame offsets"))
        return refuse(reading, "has frame offsets, which are bytes between the lines; such files "
                               "are not supported");
    static const char *const foreign[] = {"tiff", "hdf", "jpeg", "nitf", "netcdf", "meta", "png"};
    g_autofree char *type = gst_hsc_envi_header_get(reading->header, "file type", 0);
    for (gsize i = 0; type && i < G_N_ELEMENTS(foreign); i++) {
        if (strcasestr(type, foreign[i]))
            return refuse(reading, "has \"file type = %.40s\", so it describes no raw cube", type);
    }
    return TRUE;
}

static gboolean read_layout(const Reading *reading, HscScene *scene)
{
    guint64 code = 0;
    guint64 width = 0;
    guint64 bands = 0;
    guint64 byte_order = 0;
    g_autofree char *interleave = NULL;
    if (!get_number(reading, "data type", REQUIRED, 0, G_MAXINT, &code) || !check_is_raw(reading) ||
        !get_number(reading, "samples", REQUIRED, 1, HSC_MAX_WIDTH, &width) ||
        !get_number(reading, "lines", REQUIRED, 1, G_MAXUINT32, &scene->line_count) ||
        !get_number(reading, "bands", REQUIRED, 1, HSC_MAX_BANDS, &bands) ||
        !get_number(reading, "byte order", 0, 0, 1, &byte_order) ||
        !get_number(reading, "header offset", 0, 0, G_MAXINT64 / 4, &scene->origin.cube_offset) ||
        !get_word(reading, "interleave", &interleave))
        return FALSE;

    const DataType *type = data_types;
    while (type < data_types + G_N_ELEMENTS(data_types) && type->code != code)
        type++;
    if (type == data_types + G_N_ELEMENTS(data_types))
        return refuse(reading, "has data type %" G_GUINT64_FORMAT ", which is no type of number",
                      code);
    HscLayout *layout = &scene->layout;
    layout->interleave = interleave ? gst_hsc_interleave_by_name(interleave) : HSC_BSQ;
    if (layout->interleave == HSC_INTERLEAVE_COUNT)
        return refuse(reading, "has \"interleave = %.40s\", but that must be bil, bip or bsq",
                      interleave);
    layout->format = hsc_format_find(type->kind, type->bytes, byte_order == 1);
    layout->width = width * (layout->interleave == HSC_BIP ? 1 : type->parts);
    layout->bands = bands * (layout->interleave == HSC_BIP ? type->parts : 1);
    layout->height = 1;
    HscError limit;
    return hsc_layout_check(layout, &limit) == HSC_OK ||
           refuse(reading, "describes too large a cube: %s", limit.message);
}

double *gst_hsc_envi_get_list(const GstHscEnviHeader *header, const char *key, guint count)
{
    g_auto(GStrv) items = gst_hsc_envi_header_get_list(header, key, count);
    double *values = items ? calloc(count, sizeof *values) : NULL;
    for (guint i = 0; values && i < count; i++) {
        GstHscValue value = 0;
        if (gst_hsc_parse_value(items[i], &value, TRUE))
            values[i] = (double)value;
        else
            g_clear_pointer(&values, free);
    }
    return values;
}

gboolean gst_hsc_envi_describe(const GstHscEnviHeader *header, const char *path, HscScene *scene,
                               GError **error)
{
    const Reading reading = {header, path, error};
    if (gst_hsc_envi_header_has_too_many_keys(header))
        return refuse(&reading, "has more than %d keys", GST_HSC_MAX_HEADER_KEYS);
    if (!read_layout(&reading, scene))
        return FALSE;
    scene->origin.container = HSC_CONTAINER_ENVI;

    /* The rest only describes. Whatever is not understood still travels in the header's bytes. */
    scene->wavelengths = gst_hsc_envi_get_list(header, "wavelength", scene->layout.bands);
    scene->fwhm = gst_hsc_envi_get_list(header, "fwhm", scene->layout.bands);
    g_autofree char *no_data = gst_hsc_envi_header_get(header, "data ignore value", 0);
    GstHscValue value = 0;
    gboolean is_float = hsc_format_info(scene->layout.format)->kind == HSC_FLOAT;
    if (no_data && !gst_hsc_envi_says_complex(header) &&
        gst_hsc_parse_value(no_data, &value, is_float))
        gst_hsc_scene_set_no_data(scene, value);
    for (gsize i = 0; i < G_N_ELEMENTS(text_keys); i++) {
        g_autofree char *text = gst_hsc_envi_header_get(header, text_keys[i].key, 0);
        /* Making it valid UTF-8 can treble its size. */
        if (text && strlen(text) <= HSC_MAX_TEXT_BYTES / 3)
            scene->texts[i] = strdup(text);
    }
    return TRUE;
}

void gst_hsc_envi_set_list(GstHscEnviHeader *header, const char *key, const double *values,
                           guint count)
{
    g_autofree char *text = values ? gst_hsc_numbers_to_text(values, count) : NULL;
    if (text)
        gst_hsc_envi_header_set(header, key, text, TRUE);
}

static void set_no_data(GstHscEnviHeader *header, const HscScene *scene)
{
    const HscFormatInfo *format = hsc_format_info(scene->layout.format);
    GstHscValue value = gst_hsc_scene_no_data(scene);
    g_autofree char *text = format->kind == HSC_FLOAT
                                ? gst_hsc_numbers_to_text(&(double){(double)value}, 1)
                                : g_strdup_printf("%.0Lf", value);
    gst_hsc_envi_header_set(header, "data ignore value", scene->has_no_data ? text : NULL, FALSE);
}

void gst_hsc_envi_set_number(GstHscEnviHeader *header, const char *key, guint64 number)
{
    g_autofree char *text = g_strdup_printf("%" G_GUINT64_FORMAT, number);
    gst_hsc_envi_header_set(header, key, text, FALSE);
}

void gst_hsc_envi_update(GstHscEnviHeader *header, const HscScene *scene)
{
    const HscLayout *layout = &scene->layout;
    const HscFormatInfo *format = hsc_format_info(layout->format);
    const DataType *type = data_types;
    while (type->kind != format->kind || type->bytes != format->bytes)
        type++;
    gst_hsc_envi_set_number(header, "samples", layout->width);
    gst_hsc_envi_set_number(header, "lines", scene->line_count);
    gst_hsc_envi_set_number(header, "bands", layout->bands);
    gst_hsc_envi_set_number(header, "header offset", 0);
    gst_hsc_envi_set_number(header, "data type", type->code);
    gst_hsc_envi_header_set(header, "interleave", hsc_interleave_name(layout->interleave), FALSE);
    gst_hsc_envi_set_number(header, "byte order", format->big_endian);
    set_no_data(header, scene);
    for (gsize i = 0; i < G_N_ELEMENTS(text_keys); i++) {
        if (scene->texts[i])
            gst_hsc_envi_header_set(header, text_keys[i].key, scene->texts[i],
                                    text_keys[i].in_braces);
    }
    gst_hsc_envi_set_list(header, "wavelength", scene->wavelengths, layout->bands);
    gst_hsc_envi_set_list(header, "fwhm", scene->fwhm, layout->bands);
}
