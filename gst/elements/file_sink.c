/* hscfilesink: writes cubes as ENVI or FITS files, and never spoils a file that exists.
 *
 * Give back the files that were compressed, byte for byte:
 *   gst-launch-1.0 filesrc location=scene.hsc ! hscdec ! hscfilesink location=back.hdr
 *
 * Write each scene of a series into a folder, under its own name:
 *   gst-launch-1.0 filesrc location=night.hsc ! hscdec ! hscfilesink location=restored/
 */
#include <gst/base/gstbasesink.h>

#include "base/fields.h"
#include "base/neighbours.h"
#include "cube/input.h"
#include "elements/elements.h"
#include "files/origin.h"
#include "files/scene_writer.h"

typedef struct {
    GstBaseSink parent;
    char *location;

    GstHscCubeInput input;
    GstHscSceneWriter *writer;
    gboolean is_recording;
    GPtrArray *notices;
    guint file_count;
    GError *early_end; /* of the first scene that had one. Later scenes are still written */
} GstHscFileSink;

typedef GstBaseSinkClass GstHscFileSinkClass;

G_DEFINE_TYPE(GstHscFileSink, gst_hsc_file_sink, GST_TYPE_BASE_SINK)

static GstFlowReturn post_error(GstHscFileSink *self, GError *error, const char *summary)
{
    g_clear_pointer(&self->writer, gst_hsc_scene_writer_free);
    gst_hsc_post_notices(self, self->notices);
    if (summary) {
        g_autoptr(GError) cause = g_steal_pointer(&error);
        gst_hsc_file_error(&error, cause->code, "%s %s", cause->message, summary);
    }
    return self->input.flow = gst_hsc_post_file_error(self, GST_MESSAGE_ERROR, error);
}

static GstFlowReturn finish_file(GstHscFileSink *self, gboolean complete)
{
    if (!self->writer)
        return GST_FLOW_OK;
    GError *error = NULL;
    g_autofree char *summary = NULL;
    self->file_count++;
    if (!gst_hsc_scene_writer_finish(self->writer, &complete, &summary, &error))
        return post_error(self, error, summary);
    g_clear_pointer(&self->writer, gst_hsc_scene_writer_free);
    gst_hsc_post_notices(self, self->notices);
    if (!complete) {
        gst_hsc_file_error(&error, GST_RESOURCE_ERROR_WRITE, "The scene is cut short: %s", summary);
        if (!self->early_end)
            self->early_end = g_error_copy(error);
        gst_hsc_post_file_error(self, GST_MESSAGE_WARNING, error);
    }
    return GST_FLOW_OK;
}

/* A scene from a file can be written again, so nothing is left to fill the disk. A recording
 * cannot, so the lines that fitted are kept. */
static GstFlowReturn fail(GstHscFileSink *self, GError *error)
{
    g_autofree char *summary = NULL;
    if (self->writer && self->is_recording)
        gst_hsc_scene_writer_finish(self->writer, &(gboolean){FALSE}, &summary, NULL);
    return post_error(self, error, summary);
}

static GstFlowReturn begin_file(GstHscFileSink *self, const HscScene *scene)
{
    self->is_recording = scene->line_count == 0
                             ? !gst_hsc_scene_has_no_image(scene)
                             : gst_hsc_upstream_kind(GST_BASE_SINK_PAD(self)) == HSC_INPUT_LIVE;
    GError *error = NULL;
    GstHscTarget target;
    if (gst_hsc_target_choose(&target, self->location, self->file_count, scene, self->notices,
                              &error))
        self->writer =
            gst_hsc_scene_writer_new(&target, scene, self->is_recording, self->notices, &error);
    gst_hsc_target_clear(&target);
    return self->writer ? GST_FLOW_OK : fail(self, error);
}

static GstFlowReturn begin_scene(GstElement *element, const HscScene *scene)
{
    GstHscFileSink *self = (GstHscFileSink *)element;
    if (self->writer && gst_hsc_scene_writer_continue(self->writer, scene))
        return GST_FLOW_OK;
    return finish_file(self, FALSE) == GST_FLOW_OK ? begin_file(self, scene) : GST_FLOW_ERROR;
}

static GstFlowReturn add_source_bytes(GstElement *element, const HscSourceBytes *bytes)
{
    GstHscFileSink *self = (GstHscFileSink *)element;
    GError *error = NULL;
    return gst_hsc_scene_writer_add_source_bytes(self->writer, bytes, &error) ? GST_FLOW_OK
                                                                              : fail(self, error);
}

/* A pause of hours is not worth filling in. */
static GstFlowReturn go_on_in_next_file(GstHscFileSink *self, const HscLines *lines, guint64 gap)
{
    gst_hsc_notice(self->notices,
                   "%" G_GUINT64_FORMAT " lines are missing before line %" G_GUINT64_FORMAT
                   ", so the scene goes on in another file.",
                   gap, lines->first_line);
    HscScene rest = self->input.scene;
    rest.first_line = lines->first_line;
    return finish_file(self, TRUE) == GST_FLOW_OK ? begin_file(self, &rest) : GST_FLOW_ERROR;
}

static GstFlowReturn add_lines(GstElement *element, GstBuffer *buffer, const HscLines *lines)
{
    (void)buffer;
    GstHscFileSink *self = (GstHscFileSink *)element;
    guint64 gap = gst_hsc_scene_writer_gap(self->writer, lines);
    if (gap > HSC_MAX_FILLED_LINES && self->input.scene.line_count == 0 &&
        go_on_in_next_file(self, lines, gap) != GST_FLOW_OK)
        return GST_FLOW_ERROR;
    GError *error = NULL;
    if (!gst_hsc_scene_writer_add_lines(self->writer, lines, &error))
        return fail(self, error);
    gst_hsc_post_notices(self, self->notices);
    return GST_FLOW_OK;
}

static GstFlowReturn end_scene(GstElement *element, gboolean complete)
{
    GstHscFileSink *self = (GstHscFileSink *)element;
    if (complete && gst_hsc_scene_writer_expects_part(self->writer))
        return GST_FLOW_OK;
    return finish_file(self, complete);
}

static GstFlowReturn render(GstBaseSink *base, GstBuffer *buffer)
{
    return gst_hsc_cube_input_buffer(&((GstHscFileSink *)base)->input, buffer);
}

/* The error says what was kept and where, because an application may show no more than that. */
static void reach_end(GstHscFileSink *self, const char *failure)
{
    if (self->input.flow != GST_FLOW_OK || finish_file(self, FALSE) != GST_FLOW_OK ||
        !self->early_end)
        return;
    if (failure)
        g_prefix_error(&self->early_end, "%s. ", failure);
    gst_hsc_post_file_error(self, GST_MESSAGE_ERROR, g_steal_pointer(&self->early_end));
}

static gboolean event(GstBaseSink *base, GstEvent *event)
{
    GstHscFileSink *self = (GstHscFileSink *)base;
    gst_hsc_cube_input_event(&self->input, event);
    if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP && self->writer &&
        gst_hsc_upstream_kind(GST_BASE_SINK_PAD(self)) == HSC_INPUT_LIVE)
        finish_file(self, FALSE);
    else if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP) /* a seek in a file */
        g_clear_pointer(&self->writer, gst_hsc_scene_writer_free);
    const char *failure = gst_hsc_scene_end_event_failure(event);
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && gst_hsc_eos_is_left(event))
        finish_file(self, FALSE);
    else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS || failure)
        reach_end(self, failure);
    return GST_BASE_SINK_CLASS(gst_hsc_file_sink_parent_class)->event(base, event);
}

static gboolean start(GstBaseSink *base)
{
    GstHscFileSink *self = (GstHscFileSink *)base;
    if (self->location && *self->location)
        return TRUE;
    GST_ELEMENT_ERROR(self, RESOURCE, NOT_FOUND, ("No location is given to write."), (NULL));
    return FALSE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstHscFileSink *self = (GstHscFileSink *)element;
    GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_hsc_file_sink_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
        finish_file(self, FALSE); /* stopped without EOS: keep what there is */
        gst_hsc_cube_input_reset(&self->input);
        g_clear_error(&self->early_end);
        self->file_count = 0;
    }
    return result;
}

static void finalize(GObject *object)
{
    g_ptr_array_unref(((GstHscFileSink *)object)->notices);
    G_OBJECT_CLASS(gst_hsc_file_sink_parent_class)->finalize(object);
}

static void gst_hsc_file_sink_class_init(GstHscFileSinkClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    klass->start = start;
    klass->render = render;
    klass->event = event;
    gst_hsc_add_template(klass, "sink", gst_hsc_cube_caps_any());
    gst_hsc_describe_element(klass, "ENVI and FITS sink", "Sink/File/Spectral",
                             "Writes cubes as ENVI or FITS files");
    GST_HSC_FIELD(klass, GstHscFileSink, location,
                  g_param_spec_string(
                      "location", "Location",
                      "An ENVI header or data file, or a FITS file; for a series, a folder or "
                      "a name with %d",
                      NULL, GST_HSC_PARAM_READY));
}

static void gst_hsc_file_sink_init(GstHscFileSink *self)
{
    static const GstHscCubeHandlers handlers = {begin_scene, add_source_bytes, add_lines,
                                                end_scene};
    gst_hsc_cube_input_init(&self->input, self, &handlers);
    self->notices = gst_hsc_strings_new();
    gst_base_sink_set_sync(GST_BASE_SINK(self), FALSE);
    gst_base_sink_set_last_sample_enabled(GST_BASE_SINK(self), FALSE);
}
