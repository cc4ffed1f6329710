#include "pipeline.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "arguments.h"
#include "base/events.h"
#include "elements/elements.h"
#include "report.h"

#define POLL_TIME (100 * GST_MSECOND)

/* Without a registry, no start waits for a scan of every plugin, and none needs a home to write in.
 */
static gpointer start_gstreamer(gpointer unused)
{
    (void)unused;
    g_autoptr(GError) error = NULL;
    const char *path = GSTREAMER_PLUGIN_FOLDER "/libgstcoreelements.so";
    GstPlugin *core =
        gst_init_check(NULL, NULL, &error) ? gst_plugin_load_file(path, &error) : NULL;
    if (!core) {
        report_error(path, "GStreamer does not start: %s", error->message);
        exit(EXIT_FAILURE);
    }
    gst_plugin_register_static(GST_VERSION_MAJOR, GST_VERSION_MINOR, "hsc", PACKAGE,
                               gst_hsc_register_elements, VERSION, "LGPL", PACKAGE, PACKAGE,
                               PACKAGE);
    return core;
}

GstElement *make_element(const char *factory)
{
    static GOnce once = G_ONCE_INIT;
    g_once(&once, start_gstreamer, NULL);
    return gst_element_factory_make(factory, NULL);
}

void pipeline_clear(Pipeline *pipeline)
{
    gst_clear_object(&pipeline->bin);
}

GstElement *pipeline_add(Pipeline *pipeline, const char *factory, const char *first_property, ...)
{
    GstElement *element = make_element(factory);
    va_list values;
    va_start(values, first_property);
    g_object_set_valist(G_OBJECT(element), first_property, values);
    va_end(values);
    if (!pipeline->bin)
        pipeline->bin = gst_object_ref_sink(gst_pipeline_new(NULL));
    gst_bin_add(GST_BIN(pipeline->bin), element);
    if (pipeline->last)
        gst_element_link_pads_full(pipeline->last, "src", element, "sink",
                                   GST_PAD_LINK_CHECK_NOTHING);
    return pipeline->last = element;
}

GstElement *pipeline_add_decoder(Pipeline *pipeline, const char *path, gint scene, guint threads)
{
    const guint block_bytes = 256 << 10;
    if (is_standard_stream(path))
        pipeline_add(pipeline, "fdsrc", "fd", STDIN_FILENO, "blocksize", block_bytes, NULL);
    else
        pipeline_add(pipeline, "filesrc", "location", path, "blocksize", block_bytes, NULL);
    return pipeline_add(pipeline, "hscdec", "scene", scene, "threads", threads, NULL);
}

static guint64 length_of(Range range)
{
    return range.end > 0 ? range.end - range.first : 0;
}

/* A window counts from its cube's first line, and a piece of a recording does not start at 0. */
static GstPadProbeReturn follow_scene(GstPad *pad, GstPadProbeInfo *info, gpointer converter)
{
    (void)pad;
    GstEvent *event = GST_PAD_PROBE_INFO_EVENT(info);
    guint64 first = 0;
    if (gst_event_has_name(event, GST_HSC_SCENE_EVENT) &&
        gst_structure_get_uint64(gst_event_get_structure(event), "first-line", &first))
        g_object_set(converter, "first-line", MIN(first + arguments.lines.first, HSC_MAX_LINES),
                     NULL);
    return GST_PAD_PROBE_OK;
}

GstElement *pipeline_add_crop(Pipeline *pipeline, const char *bands)
{
    GstElement *converter =
        pipeline_add(pipeline, "hscconvert", "first-line", arguments.lines.first, "lines",
                     length_of(arguments.lines), "first-column", (guint)arguments.columns.first,
                     "columns", (guint)length_of(arguments.columns), "bands", bands, NULL);
    g_autoptr(GstPad) input = gst_element_get_static_pad(converter, "sink");
    if (range_is_set(arguments.lines))
        gst_pad_add_probe(input, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, follow_scene, converter,
                          NULL);
    return converter;
}

/* GStreamer's own elements end their debug text with the system's reason. */
static char *text_of(const Pipeline *pipeline, const GError *error, const char *debug)
{
    GString *text = g_string_new(error->message);
    const char *details = debug ? strchr(debug, '\n') : NULL;
    const char *reason =
        details && error->domain == GST_RESOURCE_ERROR ? g_strrstr(details, ": ") : NULL;
    if (reason)
        g_string_append_printf(text, " %s.", reason + 2);
    if (pipeline->staging) {
        g_autofree char *marked = path_in(pipeline->staging->folder, "x");
        marked[strlen(marked) - 1] = '\0';
        g_string_replace(text, pipeline->staging->files, marked, 0);
    }
    return g_string_free(text, FALSE);
}

static void take_warning(Pipeline *pipeline, GstMessage *message)
{
    g_autoptr(GError) warning = NULL;
    const GstStructure *details = NULL;
    gboolean is_damage = FALSE;
    gst_message_parse_warning(message, &warning, NULL);
    gst_message_parse_warning_details(message, &details);
    if (details)
        gst_structure_get_boolean(details, "is-damage", &is_damage);
    pipeline->has_damage |= is_damage;
    g_autofree char *text = text_of(pipeline, warning, NULL);
    if (is_damage)
        report_error(pipeline->path, "%s", text);
    else if (GST_MESSAGE_SRC(message) != (GstObject *)pipeline->muted &&
             !g_error_matches(warning, GST_RESOURCE_ERROR,
                              GST_RESOURCE_ERROR_WRITE)) /* an error repeats it */
        report_warning(pipeline->path, "%s", text);
}

static void take_error(Pipeline *pipeline, GstMessage *message)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *debug = NULL;
    gst_message_parse_error(message, &error, &debug);
    g_autofree char *text = text_of(pipeline, error, debug);
    report_error(pipeline->path, "%s", text);
}

static void note_progress(const Pipeline *pipeline)
{
    gint64 percent = 0;
    if (pipeline->job && gst_element_query_position(pipeline->gauge, GST_FORMAT_PERCENT, &percent))
        job_advance(pipeline->job, (guint64)((double)pipeline->job->size * pipeline->share *
                                             (double)percent / GST_FORMAT_PERCENT_MAX));
}

gboolean pipeline_run(Pipeline *pipeline)
{
    g_autoptr(GstBus) bus = gst_element_get_bus(pipeline->bin);
    gboolean has_started =
        gst_element_set_state(pipeline->bin, GST_STATE_PLAYING) != GST_STATE_CHANGE_FAILURE;
    GstMessageType end = GST_MESSAGE_UNKNOWN;
    while (end == GST_MESSAGE_UNKNOWN) {
        g_autoptr(GstMessage) message = gst_bus_timed_pop_filtered(
            bus, POLL_TIME, GST_MESSAGE_EOS | GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
        if (message && GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING) {
            take_warning(pipeline, message);
            end = pipeline->has_damage && pipeline->stops_at_damage ? GST_MESSAGE_ERROR : end;
        } else if (message) {
            if ((end = GST_MESSAGE_TYPE(message)) == GST_MESSAGE_ERROR)
                take_error(pipeline, message);
        } else if (has_started) {
            note_progress(pipeline);
        } else {
            report_error(pipeline->path, "the pipeline does not start");
            end = GST_MESSAGE_ERROR;
        }
    }
    /* A sink closes its file only now, which may fail too. */
    gst_element_set_state(pipeline->bin, GST_STATE_READY);
    g_autoptr(GstMessage) late = gst_bus_pop_filtered(bus, GST_MESSAGE_ERROR);
    if (late && end == GST_MESSAGE_EOS)
        take_error(pipeline, late);
    gst_element_set_state(pipeline->bin, GST_STATE_NULL);
    return end == GST_MESSAGE_EOS && !late;
}
