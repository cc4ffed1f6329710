/* Records a live sensor, previews what was recorded, and reports once a second. Ctrl-C ends the
 * recording cleanly.
 *
 *   cc monitor.c -o monitor $(pkg-config --cflags --libs gstreamer-1.0)
 *   ./monitor flight.hsc ["SOURCE OF CUBES" ["VIDEO SINK"]]
 */
#include <glib-unix.h>
#include <gst/gst.h>

typedef struct {
    GMainLoop *loop;
    GstElement *pipeline;
    gint lost_lines; /* atomic: the streaming thread counts them */
    guint64 next_line;
    guint64 reported_lines;
    gint64 report_time;
    int exit_status;
} Monitor;

/* A buffer's offsets are its line numbers, so a jump is lines that the camera dropped. */
static GstPadProbeReturn count_losses(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    (void)pad;
    Monitor *monitor = data;
    GstBuffer *lines = GST_PAD_PROBE_INFO_BUFFER(info);
    if (GST_BUFFER_OFFSET(lines) > monitor->next_line)
        g_atomic_int_add(&monitor->lost_lines,
                         (gint)(GST_BUFFER_OFFSET(lines) - monitor->next_line));
    monitor->next_line = GST_BUFFER_OFFSET_END(lines);
    return GST_PAD_PROBE_OK;
}

static gboolean report(gpointer data)
{
    Monitor *monitor = data;
    g_autoptr(GstElement) encoder = gst_bin_get_by_name(GST_BIN(monitor->pipeline), "encoder");
    g_autoptr(GstStructure) stats = NULL;
    g_object_get(encoder, "stats", &stats, NULL);
    guint64 lines = 0;
    double bits = 0;
    gst_structure_get(stats, "lines", G_TYPE_UINT64, &lines, "bits-per-sample", G_TYPE_DOUBLE,
                      &bits, NULL);

    gint64 now = g_get_monotonic_time();
    double rate = (double)(lines - monitor->reported_lines) * G_USEC_PER_SEC /
                  (double)(now - monitor->report_time);
    g_print("%" G_GUINT64_FORMAT " lines, %4.0f lines/s, %5.2f bits a sample, %d lost\n", lines,
            rate, bits, g_atomic_int_get(&monitor->lost_lines));
    monitor->reported_lines = lines;
    monitor->report_time = now;
    return G_SOURCE_CONTINUE;
}

static gboolean on_message(GstBus *bus, GstMessage *message, gpointer data)
{
    (void)bus;
    Monitor *monitor = data;
    g_autoptr(GError) error = NULL;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING) {
        gst_message_parse_warning(message, &error, NULL);
        g_printerr("warning: %s\n", error->message);
    } else if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
        gst_message_parse_error(message, &error, NULL);
        g_printerr("error: %s\n", error->message);
        monitor->exit_status = 1;
        g_main_loop_quit(monitor->loop);
    } else if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS) {
        g_main_loop_quit(monitor->loop);
    }
    return G_SOURCE_CONTINUE;
}

static gboolean on_interrupt(gpointer pipeline)
{
    gst_element_send_event(pipeline, gst_event_new_eos());
    return G_SOURCE_REMOVE;
}

/* The preview's queue leaks, so a slow screen never holds the recording up. The decoder then
 * goes on at the next key unit. */
static GstElement *build_pipeline(const char *path, const char *source, const char *screen)
{
    g_autofree char *description =
        g_strdup_printf("%s ! queue ! hscdpcmenc name=encoder ! tee name=t "
                        "t. ! queue ! filesink name=file "
                        "t. ! queue leaky=downstream ! hscdec ! hscview ! videoconvert ! %s",
                        source, screen);
    g_autoptr(GError) error = NULL;
    GstElement *pipeline =
        gst_parse_launch_full(description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
    if (!pipeline) {
        g_printerr("error: %s\n", error->message);
        return NULL;
    }
    g_autoptr(GstElement) file = gst_bin_get_by_name(GST_BIN(pipeline), "file");
    g_object_set(file, "location", path, NULL);
    return pipeline;
}

int main(int argc, char **argv)
{
    gst_init(&argc, &argv);
    if (argc < 2) {
        g_printerr("usage: monitor RECORDING [\"SOURCE OF CUBES\" [\"VIDEO SINK\"]]\n");
        return 2;
    }
    g_autoptr(GstElement) pipeline =
        build_pipeline(argv[1], argc > 2 ? argv[2] : "hsctestsrc is-live=true",
                       argc > 3 ? argv[3] : "autovideosink sync=false");
    if (!pipeline)
        return 1;
    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    Monitor monitor = {.loop = loop, .pipeline = pipeline, .report_time = g_get_monotonic_time()};

    g_autoptr(GstElement) encoder = gst_bin_get_by_name(GST_BIN(pipeline), "encoder");
    g_autoptr(GstPad) input = gst_element_get_static_pad(encoder, "sink");
    gst_pad_add_probe(input, GST_PAD_PROBE_TYPE_BUFFER, count_losses, &monitor, NULL);
    g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
    gst_bus_add_watch(bus, on_message, &monitor);
    g_timeout_add(1000, report, &monitor);
    g_unix_signal_add(SIGINT, on_interrupt, pipeline);

    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    g_main_loop_run(loop);
    report(&monitor);
    gst_element_set_state(pipeline, GST_STATE_NULL);
    gst_bus_remove_watch(bus);
    return monitor.exit_status;
}
