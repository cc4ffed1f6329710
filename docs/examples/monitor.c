/* Previews a live sensor, records it with a position for each line, and reports once a second.
 * Enter is the record button: each press pauses, or starts a new scene. Ctrl-C ends cleanly.
 *
 *   cc monitor.c -o monitor $(pkg-config --cflags --libs gstreamer-1.0)
 *   ./monitor flight-%03d.hsc ["SOURCE OF CUBES" ["VIDEO SINK" [GPS [SECONDS]]]]
 *
 * With a % in its name, the recording gets a new file for each scene, and after SECONDS. GPS is a
 * device or a pipe that gives lines of text, such as NMEA sentences.
 */
#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <gst/gst.h>
#include <string.h>
#include <unistd.h>

#define FILE_SECONDS 60

typedef struct {
    GMainLoop *loop;
    GstElement *encoder;
    gint is_paused;  /* atomic */
    gint lost_lines; /* atomic: the streaming thread counts them */
    GMutex lock;
    GBytes *position; /* the newest, under the lock */
    guint64 next_line;
    guint64 reported_lines;
    gint64 report_time;
    int exit_status;
} Monitor;

/* This runs as the lines leave the camera, before any queue delays them. */
static GstPadProbeReturn add_position(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    (void)pad;
    Monitor *monitor = data;
    g_mutex_lock(&monitor->lock);
    if (monitor->position) {
        info->data = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(info));
        GstCustomMeta *meta = gst_buffer_add_custom_meta(info->data, "GstHscSideDataMeta");
        gst_structure_set(gst_custom_meta_get_structure(meta), "gps", G_TYPE_BYTES,
                          monitor->position, NULL);
    }
    g_mutex_unlock(&monitor->lock);
    return GST_PAD_PROBE_OK;
}

/* A buffer's offsets are its line numbers, so a jump is lines that the camera dropped. */
static GstPadProbeReturn pass_to_encoder(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    (void)pad;
    Monitor *monitor = data;
    GstBuffer *lines = GST_PAD_PROBE_INFO_BUFFER(info);
    if (GST_BUFFER_OFFSET(lines) > monitor->next_line)
        g_atomic_int_add(&monitor->lost_lines,
                         (gint)(GST_BUFFER_OFFSET(lines) - monitor->next_line));
    monitor->next_line = GST_BUFFER_OFFSET_END(lines);
    return g_atomic_int_get(&monitor->is_paused) ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static gboolean on_position(GIOChannel *gps, GIOCondition condition, gpointer data)
{
    (void)condition;
    Monitor *monitor = data;
    g_autofree char *text = NULL;
    gsize length = 0;
    GIOStatus status = g_io_channel_read_line(gps, &text, NULL, &length, NULL);
    if (status == G_IO_STATUS_AGAIN)
        return G_SOURCE_CONTINUE;
    /* Without a receiver, no position is better than an old one. */
    g_mutex_lock(&monitor->lock);
    g_clear_pointer(&monitor->position, g_bytes_unref);
    monitor->position = text ? g_bytes_new(text, length) : NULL;
    g_mutex_unlock(&monitor->lock);
    return text != NULL;
}

static gboolean on_button(GIOChannel *keyboard, GIOCondition condition, gpointer data)
{
    (void)condition;
    Monitor *monitor = data;
    g_autofree char *text = NULL;
    if (g_io_channel_read_line(keyboard, &text, NULL, NULL, NULL) != G_IO_STATUS_NORMAL)
        return G_SOURCE_REMOVE;
    gboolean resumes = g_atomic_int_get(&monitor->is_paused);
    if (resumes)
        g_signal_emit_by_name(monitor->encoder, "new-scene");
    g_atomic_int_set(&monitor->is_paused, !resumes);
    g_print("%s\n", resumes ? "recording" : "paused");
    return G_SOURCE_CONTINUE;
}

static void watch_lines(int descriptor, GIOFunc handler, Monitor *monitor)
{
    g_autoptr(GIOChannel) channel = g_io_channel_unix_new(descriptor);
    g_io_channel_set_encoding(channel, NULL, NULL);
    g_io_add_watch(channel, G_IO_IN | G_IO_HUP, handler, monitor);
}

/* The encoder starts a key unit and tells the sink, which starts a file. */
static gboolean rotate(gpointer encoder)
{
    g_autoptr(GstPad) output = gst_element_get_static_pad(encoder, "src");
    gst_pad_send_event(output, gst_event_new_custom(GST_EVENT_CUSTOM_UPSTREAM,
                                                    gst_structure_new_empty("GstForceKeyUnit")));
    return G_SOURCE_CONTINUE;
}

static gboolean report(gpointer data)
{
    Monitor *monitor = data;
    g_autoptr(GstStructure) stats = NULL;
    g_object_get(monitor->encoder, "stats", &stats, NULL);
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

/* The preview's queue leaks, so a slow screen never holds the recording up. */
static GstElement *build_pipeline(const char *path, const char *source, const char *screen)
{
    g_autofree char *description = g_strdup_printf(
        "%s ! tee name=t "
        "t. ! queue ! hscdpcmenc name=encoder ! %s name=file sync=false "
        "t. ! queue leaky=downstream ! hscview ! videoconvert ! %s",
        source, strchr(path, '%') ? "multifilesink next-file=key-unit-event" : "filesink", screen);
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
        g_printerr(
            "usage: monitor RECORDING [\"SOURCE OF CUBES\" [\"VIDEO SINK\" [GPS [SECONDS]]]]\n");
        return 2;
    }
    g_autoptr(GstElement) pipeline =
        build_pipeline(argv[1], argc > 2 ? argv[2] : "hsctestsrc is-live=true",
                       argc > 3 ? argv[3] : "autovideosink sync=false");
    if (!pipeline)
        return 1;
    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    g_autoptr(GstElement) encoder = gst_bin_get_by_name(GST_BIN(pipeline), "encoder");
    Monitor monitor = {.loop = loop, .encoder = encoder, .report_time = g_get_monotonic_time()};
    int gps = argc > 4 ? open(argv[4], O_RDONLY | O_NONBLOCK | O_NOCTTY) : -1;
    if (argc > 4 && gps < 0) {
        g_printerr("error: %s: %s\n", argv[4], g_strerror(errno));
        return 1;
    }
    if (gps >= 0)
        watch_lines(gps, on_position, &monitor);
    /* A job in the background would be stopped for reading its terminal. */
    if (!isatty(STDIN_FILENO) || tcgetpgrp(STDIN_FILENO) == getpgrp())
        watch_lines(STDIN_FILENO, on_button, &monitor);
    guint seconds = argc > 5 ? g_ascii_strtoull(argv[5], NULL, 10) : FILE_SECONDS;
    if (strchr(argv[1], '%') && seconds > 0)
        g_timeout_add(1000 * seconds, rotate, encoder);

    g_autoptr(GstElement) tee = gst_bin_get_by_name(GST_BIN(pipeline), "t");
    g_autoptr(GstPad) camera = gst_element_get_static_pad(tee, "sink");
    gst_pad_add_probe(camera, GST_PAD_PROBE_TYPE_BUFFER, add_position, &monitor, NULL);
    g_autoptr(GstPad) input = gst_element_get_static_pad(encoder, "sink");
    gst_pad_add_probe(input, GST_PAD_PROBE_TYPE_BUFFER, pass_to_encoder, &monitor, NULL);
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
