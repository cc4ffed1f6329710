#include "base/events.h"

#include <stdlib.h>
#include <string.h>

#include "base/samples.h"

static const char *const text_fields[HSC_TEXT_COUNT] = {
    [HSC_TEXT_WAVELENGTH_UNITS] = "wavelength-units",
    [HSC_TEXT_MAP_INFO] = "map-info",
    [HSC_TEXT_COORDINATE_SYSTEM] = "coordinate-system",
    [HSC_TEXT_HEADER_NAME] = "header-name",
    [HSC_TEXT_DATA_NAME] = "data-name",
};

static void set_list(GstStructure *structure, const char *field, const double *values, guint count)
{
    if (!values)
        return;
    GValue array = G_VALUE_INIT;
    gst_value_array_init(&array, count);
    for (guint i = 0; i < count; i++) {
        GValue item = G_VALUE_INIT;
        g_value_set_double(g_value_init(&item, G_TYPE_DOUBLE), values[i]);
        gst_value_array_append_and_take_value(&array, &item);
    }
    gst_structure_take_value(structure, field, &array);
}

/* Applications write these events too, so any type of number will do. */
static gboolean convert_value(const GValue *value, GType type, GValue *converted)
{
    return value && g_value_transform(value, g_value_init(converted, type));
}

static double *get_list(const GstStructure *structure, const char *field, guint count)
{
    const GValue *array = gst_structure_get_value(structure, field);
    if (!array || !GST_VALUE_HOLDS_ARRAY(array) || gst_value_array_get_size(array) != count)
        return NULL;
    double *values = calloc(count, sizeof *values);
    for (guint i = 0; values && i < count; i++) {
        GValue item = G_VALUE_INIT;
        if (convert_value(gst_value_array_get_value(array, i), G_TYPE_DOUBLE, &item))
            values[i] = g_value_get_double(&item);
    }
    return values;
}

static guint64 get_number(const GstStructure *structure, const char *field)
{
    GValue number = G_VALUE_INIT;
    return convert_value(gst_structure_get_value(structure, field), G_TYPE_UINT64, &number)
               ? g_value_get_uint64(&number)
               : 0;
}

/* For the plugin's own use, so kept as the bytes of the struct, which must have no padding. */
typedef struct {
    guint64 container, origin_format, interleave, width, bands, part, parts;
    guint64 header_offset, cube_offset, leading_bytes;
    guint64 format;
    guint64 no_data; /* a double cannot hold every 64-bit value */
} Private;

static void set_bytes(GstStructure *structure, const char *field, const void *data, gsize size)
{
    g_autoptr(GBytes) bytes = g_bytes_new(data, size);
    gst_structure_set(structure, field, G_TYPE_BYTES, bytes, NULL);
}

static const void *get_bytes(const GstStructure *structure, const char *field, gsize *size)
{
    const GValue *value = gst_structure_get_value(structure, field);
    *size = 0;
    return value && G_VALUE_HOLDS(value, G_TYPE_BYTES)
               ? g_bytes_get_data(g_value_get_boxed(value), size)
               : NULL;
}

/* A string field must be UTF-8, and a file's name need not be. Then its bytes have a field too,
 * which holds unless an application has changed the string. */
static char *get_text(const GstStructure *structure, const char *field)
{
    const char *text = gst_structure_get_string(structure, field);
    g_autofree char *bytes_field = g_strconcat(field, "-bytes", NULL);
    gsize size = 0;
    const char *bytes = get_bytes(structure, bytes_field, &size);
    g_autofree char *shown = bytes ? g_utf8_make_valid(bytes, (gssize)size) : NULL;
    if (bytes && g_strcmp0(shown, text) == 0)
        return strndup(bytes, size);
    return text ? strdup(text) : NULL;
}

GstEvent *gst_hsc_scene_event_new(const HscScene *scene)
{
    const HscLayout *layout = &scene->layout;
    GstStructure *structure =
        gst_structure_new(GST_HSC_SCENE_EVENT, "first-line", G_TYPE_UINT64, scene->first_line,
                          "lines", G_TYPE_UINT64, scene->line_count, NULL);
    set_list(structure, "wavelengths", scene->wavelengths, layout->bands);
    set_list(structure, "fwhm", scene->fwhm, layout->bands);
    if (scene->has_no_data)
        gst_structure_set(structure, "no-data", G_TYPE_DOUBLE, (double)gst_hsc_scene_no_data(scene),
                          NULL);
    for (guint i = 0; i < HSC_TEXT_COUNT; i++) {
        g_autofree char *text = scene->texts[i] ? g_utf8_make_valid(scene->texts[i], -1) : NULL;
        if (text)
            gst_structure_set(structure, text_fields[i], G_TYPE_STRING, text, NULL);
        g_autofree char *bytes_field = g_strconcat(text_fields[i], "-bytes", NULL);
        if (text && !g_str_equal(text, scene->texts[i]))
            set_bytes(structure, bytes_field, scene->texts[i], strlen(scene->texts[i]));
    }
    const HscOrigin *origin = &scene->origin;
    const Private private = {origin->container,     origin->format,        origin->interleave,
                             origin->width,         origin->bands,         origin->part,
                             origin->parts,         origin->header_offset, origin->cube_offset,
                             origin->leading_bytes, layout->format,        scene->no_data};
    set_bytes(structure, "private", &private, sizeof private);
    return gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM_STICKY, structure);
}

void gst_hsc_scene_event_parse(GstEvent *event, HscScene *scene)
{
    const GstStructure *structure = gst_event_get_structure(event);
    scene->first_line = get_number(structure, "first-line");
    scene->line_count = get_number(structure, "lines");
    scene->wavelengths = get_list(structure, "wavelengths", scene->layout.bands);
    scene->fwhm = get_list(structure, "fwhm", scene->layout.bands);
    GValue no_data = G_VALUE_INIT;
    gboolean has_no_data =
        convert_value(gst_structure_get_value(structure, "no-data"), G_TYPE_DOUBLE, &no_data);
    if (has_no_data)
        gst_hsc_scene_set_no_data(scene, g_value_get_double(&no_data));
    for (guint i = 0; i < HSC_TEXT_COUNT; i++)
        scene->texts[i] = get_text(structure, text_fields[i]);

    gsize size = 0;
    const Private *private = get_bytes(structure, "private", &size);
    if (size != sizeof *private)
        return;
    scene->origin = (HscOrigin){private->container,    private->origin_format, private->interleave,
                                private->width,        private->bands,         private->part,
                                private->parts,        private->header_offset, private->cube_offset,
                                private->leading_bytes};
    if (has_no_data && private->format == scene->layout.format) {
        scene->has_no_data = TRUE;
        scene->no_data = private->no_data;
    }
}

GstEvent *gst_hsc_source_bytes_event_new(const HscSourceBytes *bytes)
{
    GstStructure *structure = gst_structure_new(GST_HSC_SOURCE_BYTES_EVENT, "in-header-file",
                                                G_TYPE_BOOLEAN, (gboolean)bytes->in_header_file,
                                                "offset", G_TYPE_UINT64, bytes->offset, NULL);
    set_bytes(structure, "data", bytes->data, bytes->size);
    return gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM, structure);
}

static gboolean get_flag(GstEvent *event, const char *field, gboolean flag)
{
    gst_structure_get_boolean(gst_event_get_structure(event), field, &flag);
    return flag;
}

gboolean gst_hsc_source_bytes_event_parse(GstEvent *event, HscSourceBytes *bytes)
{
    const GstStructure *structure = gst_event_get_structure(event);
    bytes->in_header_file = get_flag(event, "in-header-file", FALSE);
    bytes->offset = get_number(structure, "offset");
    bytes->data = get_bytes(structure, "data", &bytes->size);
    return bytes->data != NULL;
}

GstEvent *gst_hsc_scene_end_event_new(gboolean complete)
{
    return gst_event_new_custom(
        GST_EVENT_CUSTOM_DOWNSTREAM,
        gst_structure_new(GST_HSC_SCENE_END_EVENT, "complete", G_TYPE_BOOLEAN, complete, NULL));
}

gboolean gst_hsc_scene_end_event_is_complete(GstEvent *event)
{
    return get_flag(event, "complete", TRUE);
}

GstEvent *gst_hsc_scene_failure_event_new(const char *reason)
{
    GstEvent *event = gst_hsc_scene_end_event_new(FALSE);
    gst_structure_set(gst_event_writable_structure(event), "failure", G_TYPE_STRING, reason, NULL);
    return event;
}

const char *gst_hsc_scene_end_event_failure(GstEvent *event)
{
    return gst_event_has_name(event, GST_HSC_SCENE_END_EVENT)
               ? gst_structure_get_string(gst_event_get_structure(event), "failure")
               : NULL;
}

GstEvent *gst_hsc_eos_mark_as_left(GstEvent *event)
{
    event = gst_event_make_writable(event);
    gst_structure_set(gst_event_writable_structure(event), "hsc-left", G_TYPE_BOOLEAN, TRUE, NULL);
    return event;
}

gboolean gst_hsc_eos_is_left(GstEvent *event)
{
    return gst_event_get_structure(event) && get_flag(event, "hsc-left", FALSE);
}

GstEvent *gst_hsc_scene_end_event_new_at(guint64 end_line)
{
    GstEvent *event = gst_hsc_scene_end_event_new(TRUE);
    gst_structure_set(gst_event_writable_structure(event), "end-line", G_TYPE_UINT64, end_line,
                      NULL);
    return event;
}

guint64 gst_hsc_scene_end_event_line(GstEvent *event)
{
    return get_number(gst_event_get_structure(event), "end-line");
}
