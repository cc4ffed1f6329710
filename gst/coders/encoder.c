/* Compresses cubes. What an encoder pushes is the file format.
 *
 * So it needs no muxer:
 *   gst-launch-1.0 hscfilesrc location=scene.hdr ! hscdpcmenc ! filesink \
 *       location=scene.hsc
 */
#include "coders/encoder.h"

#include <math.h>
#include <stdlib.h>

#include "base/neighbours.h"
#include "coders/bare_properties.h"
#include "coders/key_requests.h"
#include "coders/notes.h"
#include "coders/properties.h"
#include "cube/output.h"
#include "cube/pinned.h"
#include "files/envi.h"

/* The properties that HscEncoderSettings has no fields for. */
typedef struct {
    guint format_version;
    double tolerance;
    double noise_tolerance;
} LaterSettings;

typedef struct {
    GstElement parent;
    GstPad *sink_pad;
    GstPad *source_pad;

    /* Under the object lock: */
    GstHscCoderProperties properties;
    HscEncoderSettings settings;
    LaterSettings later;
    char *attributes;
    gdouble fractions[HSC_MAX_PARAMETERS]; /* of the parameters that have a unit */
    GstHscBareProperties bare_properties;
    GstClockTime latency;
    GstHscKeyRequests key_requests;

    gint wants_new_scene; /* atomic */
    GstSegment segment;
    GstClockTime next_time; /* of the next lines, if known */
    GstHscNoteWriter notes;
    gboolean is_bare;
    GstHscBare bare;
    const char *last_warning;
    GstHscCubeInput input;
    HscEncoder *encoder;
    gboolean may_overlap; /* packets with later buffers, because the input is a file */
    gboolean has_classes; /* the scene is a classification, which loss would falsify */
    gboolean has_warned_of_classes;
    gboolean has_sent_caps;
    gboolean has_warned_of_rate;
    GstFlowReturn flow; /* of the last push */
} GstHscEncoder;

typedef struct {
    GstElementClass parent;
    const HscCodecInfo *codec;
} GstHscEncoderClass;

GType gst_hsc_encoder_get_type(void);
G_DEFINE_ABSTRACT_TYPE(GstHscEncoder, gst_hsc_encoder, GST_TYPE_ELEMENT)

static guint side_data_signal;

static bool push_output(void *user, const HscOutput *output)
{
    GstHscEncoder *self = user;
    const HscLayout *layout = &self->input.scene.layout;
    gst_hsc_coder_count(self, &self->properties,
                        (GstHscStats){
                            .samples = (guint64)output->line_count * layout->width * layout->bands,
                            .lines = output->line_count,
                            .bytes = output->size,
                            .max_error = output->max_error,
                            .tolerance = hsc_encoder_tolerance(self->encoder),
                            .report = *hsc_encoder_backend(self->encoder),
                        },
                        output->first_line);
    if (output->exceeds_bitrate && !self->has_warned_of_rate) {
        GST_ELEMENT_WARNING(self, STREAM, ENCODE,
                            ("The bitrate is too low for these lines: it is exceeded, although "
                             "samples move by up to %g.",
                             hsc_encoder_tolerance(self->encoder)),
                            (NULL));
        self->has_warned_of_rate = TRUE;
    }
    if (output->warning && output->warning != self->last_warning) {
        GST_ELEMENT_WARNING(self, STREAM, ENCODE, ("%s", output->warning), (NULL));
        self->last_warning = output->warning;
    }
    GstBuffer *buffer = gst_buffer_new_wrapped_full(0, output->data, output->size, 0, output->size,
                                                    output->data, free);
    /* Sinks that split a stream go by the time of an entry point, also of one without lines. */
    GST_BUFFER_PTS(buffer) =
        output->is_entry_point && output->line_count == 0 ? self->next_time : output->time;
    gst_hsc_note_writer_mark(&self->notes, buffer, output);
    GST_BUFFER_DURATION(buffer) = output->duration;
    if (!output->is_entry_point)
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    self->flow = gst_pad_push(self->source_pad, buffer);
    /* A branch that is not linked yet may be so later, and can start at a key unit then. */
    return self->flow == GST_FLOW_OK || self->flow == GST_FLOW_NOT_LINKED;
}

static void release_buffer(void *user, void *handle)
{
    (void)user;
    GstHscMapped *mapped = handle;
    gst_buffer_unmap(mapped->buffer, &mapped->map);
    gst_buffer_unref(mapped->buffer);
    g_free(mapped);
}

static GstFlowReturn flow_of(GstHscEncoder *self, HscStatus status)
{
    if (status == HSC_OK || status == HSC_STOPPED)
        return status == HSC_OK ? GST_FLOW_OK : self->flow;
    gst_hsc_post_error(self, hsc_encoder_error(self->encoder), GST_STREAM_ERROR_ENCODE);
    return GST_FLOW_ERROR;
}

static gboolean load_bare_properties(GstHscEncoder *self)
{
    const HscCodecInfo *codec = self->settings.codec;
    if (self->is_bare)
        return gst_hsc_bare_load(&self->bare, self, &self->bare_properties, codec);
    const char *name = gst_hsc_bare_property_in_use(self, &self->bare_properties, codec);
    if (name)
        GST_ELEMENT_ERROR(self, STREAM, ENCODE,
                          ("%s is for bare streams, not for .hsc. For one of those, put the caps "
                           "%s after the encoder",
                           name, codec->bare_type),
                          (NULL));
    return name == NULL;
}

static void spare_classes(GstHscEncoder *self, HscEncoderSettings *settings, LaterSettings *later)
{
    if (settings->max_error == 0 && settings->bitrate == 0 && settings->bits_per_sample == 0 &&
        settings->psnr == 0 && later->tolerance == 0 && later->noise_tolerance == 0)
        return;
    if (!self->has_warned_of_classes)
        GST_ELEMENT_WARNING(
            self, STREAM, ENCODE,
            ("This is a classification image, in which max-error or any other loss "
             "makes one class another. %s",
             self->is_bare ? "In a bare stream it does so here." : "So it is coded without loss."),
            (NULL));
    self->has_warned_of_classes = TRUE;
    settings->max_error = 0;
    settings->bitrate = 0;
    settings->bits_per_sample = settings->psnr = later->tolerance = later->noise_tolerance = 0;
}

static HscStatus set_later_options(GstHscEncoder *self, const LaterSettings *later, HscError *error)
{
    const struct {
        const char *name;
        double value;
    } numbers[] = {{"format-version", later->format_version},
                   {"tolerance", later->tolerance},
                   {"noise-tolerance", later->noise_tolerance}};
    HscOptions *options = hsc_options_new();
    HscStatus status = HSC_OK;
    for (gsize i = 0; status == HSC_OK && i < G_N_ELEMENTS(numbers); i++) {
        char text[G_ASCII_DTOSTR_BUF_SIZE];
        status = hsc_options_set(options, numbers[i].name,
                                 g_ascii_dtostr(text, sizeof text, numbers[i].value), error);
    }
    GST_OBJECT_LOCK(self);
    if (status == HSC_OK && self->attributes)
        status = hsc_options_set(options, "attributes", self->attributes, error);
    GST_OBJECT_UNLOCK(self);
    if (status == HSC_OK)
        status = hsc_encoder_set_options(self->encoder, options, error);
    hsc_options_free(options);
    return status;
}

/* In this order no change passes through a combination that is refused. */
static GstFlowReturn update_encoder(GstHscEncoder *self, const HscEncoderSettings *settings,
                                    const LaterSettings *later)
{
    HscError error;
    HscStatus status = set_later_options(self, later, NULL);
    GstFlowReturn flow = flow_of(self, hsc_encoder_update(self->encoder, settings));
    if (flow != GST_FLOW_OK || status == HSC_OK || set_later_options(self, later, &error) == HSC_OK)
        return flow;
    gst_hsc_post_error(self, &error, GST_STREAM_ERROR_ENCODE);
    return GST_FLOW_ERROR;
}

/* Makes the encoder, or tells it of changed properties. */
static GstFlowReturn apply_settings(GstHscEncoder *self)
{
    GST_OBJECT_LOCK(self);
    HscEncoderSettings settings = self->settings;
    LaterSettings later = self->later;
    for (gsize i = 0; i < settings.codec->parameter_count; i++) {
        gint unit = settings.codec->parameters[i].unit;
        if (unit > 0)
            settings.parameters[i] = (gint)lround(self->fractions[i] * unit);
    }
    GST_OBJECT_UNLOCK(self);
    if (self->has_classes)
        spare_classes(self, &settings, &later);
    if (!self->encoder && !load_bare_properties(self))
        return GST_FLOW_ERROR;
    settings.bare = self->is_bare ? &self->bare.settings : NULL;
    HscError error;
    if (gst_hsc_coder_resources(self, &self->properties, &settings.resources, &error)) {
        if (self->encoder)
            return update_encoder(self, &settings, &later);
        self->encoder = hsc_encoder_new(
            &settings, &(HscEncoderCallbacks){self, push_output, release_buffer}, &error);
        if (self->encoder && set_later_options(self, &later, &error) == HSC_OK)
            return GST_FLOW_OK;
        g_clear_pointer(&self->encoder, hsc_encoder_free);
    }
    gst_hsc_post_error(self, &error, GST_STREAM_ERROR_ENCODE);
    return GST_FLOW_ERROR;
}

static void send_caps(GstHscEncoder *self)
{
    if (self->has_sent_caps)
        return;
    const HscCodecInfo *codec = self->settings.codec;
    if (!self->encoder)
        self->is_bare = gst_hsc_peer_is_bare(self->source_pad, codec);
    g_autoptr(GstCaps) caps =
        self->is_bare ? gst_caps_new_empty_simple(codec->bare_type) : gst_hsc_stream_caps(codec);
    self->has_sent_caps = gst_pad_push_event(self->source_pad, gst_event_new_caps(caps));
}

static void update_latency(GstHscEncoder *self, const HscScene *scene)
{
    GST_OBJECT_LOCK(self);
    guint lines = hsc_encoder_delay(&self->settings, scene);
    GstClockTime latency = hsc_lines_to_time(&scene->layout, lines);
    latency = GST_CLOCK_TIME_IS_VALID(latency) ? latency : 0;
    gboolean has_changed = latency != self->latency;
    self->latency = latency;
    GST_OBJECT_UNLOCK(self);
    if (has_changed)
        gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
}

/* With backend=auto, only once a scene has begun on a GPU. */
static gboolean wants_pinned_pool(GstHscEncoder *self)
{
    HscResources resources;
    HscError error;
    if (!gst_hsc_coder_resources(self, &self->properties, &resources, &error))
        return FALSE;
    if (resources.backend == HSC_BACKEND_CUDA)
        return hsc_cuda_is_usable(&resources);
    return self->encoder && hsc_encoder_backend(self->encoder)->backend == HSC_BACKEND_CUDA;
}

static GstFlowReturn begin_scene(GstElement *element, const HscScene *scene)
{
    GstHscEncoder *self = (GstHscEncoder *)element;
    self->may_overlap = gst_hsc_upstream_kind(self->sink_pad) == HSC_INPUT_FILE;
    self->has_classes = self->has_warned_of_classes = FALSE;
    update_latency(self, scene);
    gst_hsc_note_writer_begin_scene(&self->notes);
    if (!GST_CLOCK_TIME_IS_VALID(self->next_time) && scene->layout.rate_numerator > 0)
        self->next_time = self->segment.start;
    GstFlowReturn flow = apply_settings(self);
    if (flow != GST_FLOW_OK)
        return flow;
    gboolean had_pinned_pool = wants_pinned_pool(self);
    flow = flow_of(self, hsc_encoder_begin_scene(self->encoder, scene));
    if (!had_pinned_pool && wants_pinned_pool(self))
        gst_pad_push_event(self->sink_pad, gst_event_new_reconfigure());
    return flow;
}

static GstFlowReturn add_source_bytes(GstElement *element, const HscSourceBytes *bytes)
{
    GstHscEncoder *self = (GstHscEncoder *)element;
    if (bytes->in_header_file && bytes->offset == 0) {
        g_autoptr(GstHscEnviHeader) header = gst_hsc_envi_header_parse(bytes->data, bytes->size);
        self->has_classes = gst_hsc_envi_says_classes(header);
    }
    return flow_of(self, hsc_encoder_add_source_bytes(self->encoder, bytes));
}

static GstFlowReturn add_lines(GstElement *element, GstBuffer *buffer, const HscLines *lines)
{
    GstHscEncoder *self = (GstHscEncoder *)element;
    GstFlowReturn flow = apply_settings(self);
    if (flow != GST_FLOW_OK)
        return flow;
    GstHscMapped *mapped = g_new(GstHscMapped, 1);
    if (!gst_buffer_map(buffer, &mapped->map, GST_MAP_READ)) {
        g_free(mapped);
        GST_ELEMENT_ERROR(self, RESOURCE, READ, ("A buffer cannot be read."), (NULL));
        return GST_FLOW_ERROR;
    }
    mapped->buffer = gst_buffer_ref(buffer);
    HscLines held = *lines;
    held.data = mapped->map.data;
    held.handle = mapped;
    gst_hsc_note_writer_add_lines(&self->notes, self, self->encoder, buffer, lines);
    HscStatus status = hsc_encoder_add_lines(self->encoder, &held);
    if (status == HSC_OK && !self->may_overlap)
        status = hsc_encoder_drain(self->encoder);
    return status == HSC_OK ? self->flow : flow_of(self, status);
}

static GstFlowReturn end_scene(GstElement *element, gboolean complete)
{
    GstHscEncoder *self = (GstHscEncoder *)element;
    return flow_of(self, hsc_encoder_end_scene(self->encoder, complete));
}

static gboolean is_sound(const GstHscEncoder *self)
{
    return self->encoder && hsc_encoder_error(self->encoder)->status == HSC_OK;
}

/* Starts the scene or the key unit that has been asked for. A scene of known length ends first. */
static void follow_requests(GstHscEncoder *self)
{
    GstHscCubeInput *input = &self->input;
    gboolean starts_scene = !(input->is_in_scene && input->scene.line_count > 0) &&
                            g_atomic_int_compare_and_exchange(&self->wants_new_scene, TRUE, FALSE);
    GstEvent *announcement = gst_hsc_key_requests_due(&self->key_requests, self, &self->segment,
                                                      self->next_time, starts_scene);
    if (!announcement)
        return;
    if (starts_scene)
        gst_hsc_cube_input_end_scene(input);
    else if (is_sound(self) && input->flow == GST_FLOW_OK)
        input->flow = flow_of(self, hsc_encoder_start_key_unit(self->encoder));
    gst_pad_push_event(self->source_pad, announcement);
}

static void ask_for_new_scene(GstHscEncoder *self)
{
    g_atomic_int_set(&self->wants_new_scene, TRUE);
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    (void)pad;
    GstHscEncoder *self = (GstHscEncoder *)parent;
    self->next_time = GST_BUFFER_PTS(buffer);
    follow_requests(self);
    buffer = gst_hsc_ask_for_side_data(self, side_data_signal, buffer);
    GstFlowReturn flow = gst_hsc_cube_input_buffer(&self->input, buffer);
    if (GST_BUFFER_PTS_IS_VALID(buffer) && GST_BUFFER_DURATION_IS_VALID(buffer))
        self->next_time += GST_BUFFER_DURATION(buffer);
    gst_buffer_unref(buffer);
    return flow;
}

/* A file sink would seek to where a segment in bytes starts. */
static GstEvent *in_time_format(GstEvent *event)
{
    GstSegment segment;
    gst_event_copy_segment(event, &segment);
    if (segment.format == GST_FORMAT_TIME)
        return event;
    gst_event_unref(event);
    gst_segment_init(&segment, GST_FORMAT_TIME);
    return gst_event_new_segment(&segment);
}

/* What was added before an event must leave before it. */
static void drain(GstHscEncoder *self)
{
    if (is_sound(self))
        self->input.flow = flow_of(self, hsc_encoder_drain(self->encoder));
}

static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstHscEncoder *self = (GstHscEncoder *)parent;
    GstEventType type = GST_EVENT_TYPE(event);
    if (gst_hsc_key_requests_take(&self->key_requests, self, event))
        return TRUE;
    if (type == GST_EVENT_TAG && !self->is_bare)
        gst_hsc_note_writer_add_tags(&self->notes, event);
    if (type == GST_EVENT_CAPS || type == GST_EVENT_SEGMENT)
        send_caps(self);
    if (gst_hsc_cube_input_event(&self->input, event)) {
        gst_event_unref(event);
        return self->input.flow != GST_FLOW_NOT_NEGOTIATED;
    }
    if (type == GST_EVENT_FLUSH_STOP) {
        g_clear_pointer(&self->encoder, hsc_encoder_free);
        self->flow = GST_FLOW_OK;
    } else if (GST_EVENT_IS_SERIALIZED(event)) {
        drain(self);
    }
    if (type == GST_EVENT_SEGMENT) {
        event = in_time_format(event);
        gst_event_copy_segment(event, &self->segment);
        self->next_time = GST_CLOCK_TIME_NONE;
    }
    if (type == GST_EVENT_EOS && is_sound(self))
        flow_of(self, hsc_encoder_finish(self->encoder));
    if (type == GST_EVENT_EOS)
        gst_hsc_wait_for_receiver(self->source_pad);
    return gst_pad_event_default(pad, parent, event);
}

static gboolean source_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    return gst_hsc_key_requests_take(&((GstHscEncoder *)parent)->key_requests, parent, event) ||
           gst_pad_event_default(pad, parent, event);
}

static gboolean sink_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    GstHscEncoder *self = (GstHscEncoder *)parent;
    if (GST_QUERY_IS_SERIALIZED(query))
        drain(self);
    if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION)
        return gst_pad_query_default(pad, parent, query);
    if (wants_pinned_pool(self))
        gst_hsc_propose_pinned_pool(query);
    return TRUE;
}

static gboolean source_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    /* Upstream's bytes are not ours. */
    if (gst_hsc_query_format(query) == GST_FORMAT_BYTES ||
        !gst_pad_query_default(pad, parent, query))
        return FALSE;
    if (GST_QUERY_TYPE(query) == GST_QUERY_LATENCY) {
        gboolean is_live = FALSE;
        GstClockTime minimum = 0;
        GstClockTime maximum = 0;
        gst_query_parse_latency(query, &is_live, &minimum, &maximum);
        GST_OBJECT_LOCK(parent);
        GstClockTime own = ((GstHscEncoder *)parent)->latency;
        GST_OBJECT_UNLOCK(parent);
        gst_query_set_latency(query, is_live, minimum + own,
                              GST_CLOCK_TIME_IS_VALID(maximum) ? maximum + own : maximum);
    }
    return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstHscEncoder *self = (GstHscEncoder *)element;
    if (transition == GST_STATE_CHANGE_READY_TO_PAUSED) {
        GST_OBJECT_LOCK(self);
        self->properties.stats = (GstHscStats){0};
        GST_OBJECT_UNLOCK(self);
    }
    GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_hsc_encoder_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
        g_clear_pointer(&self->encoder, hsc_encoder_free);
        gst_hsc_cube_input_reset(&self->input);
        gst_hsc_bare_clear(&self->bare);
        gst_hsc_note_writer_clear(&self->notes);
        gst_hsc_key_requests_clear(&self->key_requests, self);
        g_atomic_int_set(&self->wants_new_scene, FALSE);
        self->last_warning = NULL;
        self->has_sent_caps = self->has_warned_of_rate = FALSE;
        self->flow = GST_FLOW_OK;
    }
    return result;
}

static void gst_hsc_encoder_class_init(GstHscEncoderClass *klass)
{
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    gst_hsc_add_template(klass, "sink", gst_hsc_cube_caps_any());
    side_data_signal = gst_hsc_side_data_signal_new(klass);
    g_signal_new_class_handler("new-scene", G_TYPE_FROM_CLASS(klass),
                               G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, G_CALLBACK(ask_for_new_scene),
                               NULL, NULL, NULL, G_TYPE_NONE, 0);

    GST_HSC_FIELD(
        klass, GstHscEncoder, settings.key_interval,
        g_param_spec_int("key-interval", "Key interval",
                         "Lines in a key unit, which decodes alone (-1: from the geometry; 0: a "
                         "whole scene, if its length is known)",
                         HSC_KEY_INTERVAL_AUTO, G_MAXINT, HSC_KEY_INTERVAL_AUTO,
                         GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(klass, GstHscEncoder, settings.max_error,
                  g_param_spec_uint("max-error", "Maximum error",
                                    "How far an integer sample may move (0: lossless)", 0,
                                    HSC_MAX_ERROR, 0, GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(
        klass, GstHscEncoder, later.tolerance,
        g_param_spec_double("tolerance", "Tolerance",
                            "How far a sample may move, in its own units; floats too (0: lossless)",
                            0, HSC_MAX_TOLERANCE, 0, GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(
        klass, GstHscEncoder, later.noise_tolerance,
        g_param_spec_double(
            "noise-tolerance", "Noise tolerance",
            "How far a sample may move, in standard deviations of its band's noise (0: lossless)",
            0, HSC_MAX_NOISE_TOLERANCE, 0, GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(
        klass, GstHscEncoder, settings.tiles,
        g_param_spec_uint("tiles", "Tiles",
                          "Column ranges that are coded apart: the most threads that can share the "
                          "work (0: from the geometry)",
                          0, HSC_MAX_TILES, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscEncoder, settings.bitrate,
                  g_param_spec_uint64("bitrate", "Bit rate",
                                      "Bits a second to hold: lossless when that fits, else with "
                                      "the least error, up to max-error if that is set (0: off)",
                                      0, HSC_MAX_BITRATE, 0, GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(
        klass, GstHscEncoder, settings.packet_size,
        g_param_spec_uint("packet-size", "Packet size",
                          "The most bytes in a buffer, so that each fits a datagram (0: no limit)",
                          0, HSC_MAX_PACKET_SIZE, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscEncoder, settings.redundancy,
        g_param_spec_uint(
            "redundancy", "Redundancy",
            "With a packet-size: parity that repairs lost datagrams, in percent of the data", 0,
            100, HSC_PRESET_REDUNDANCY, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscEncoder, later.format_version,
        g_param_spec_uint("format-version", "Format version",
                          "The version of the .hsc format to write (1: what release 1 can read)", 1,
                          HSC_FORMAT_VERSION, HSC_FORMAT_VERSION, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscEncoder, attributes,
                  g_param_spec_string("attributes", "Attributes",
                                      "A short text of the application's to store with each scene",
                                      NULL, GST_HSC_PARAM_READY));
    gst_hsc_coder_install_properties(klass, offsetof(GstHscEncoder, properties));
}

static void gst_hsc_encoder_init(GstHscEncoder *self)
{
    static const GstHscCubeHandlers handlers = {begin_scene, add_source_bytes, add_lines,
                                                end_scene};
    gst_hsc_cube_input_init(&self->input, self, &handlers);
    self->later.format_version = HSC_FORMAT_VERSION;
    self->next_time = GST_CLOCK_TIME_NONE;
    gst_segment_init(&self->segment, GST_FORMAT_TIME);
}

static GParamSpec *specify(const HscCodecInfo *codec, const HscParameter *parameter)
{
    double unit = parameter->unit;
    if (unit > 0)
        return g_param_spec_double(parameter->name, parameter->name, parameter->description,
                                   parameter->minimum / unit, parameter->maximum / unit,
                                   parameter->preset / unit, GST_HSC_PARAM_READY);
    if (!parameter->choices)
        return g_param_spec_int(parameter->name, parameter->name, parameter->description,
                                parameter->minimum, parameter->maximum, parameter->preset,
                                GST_HSC_PARAM_READY);
    g_autofree char *type_name = g_strdup_printf("GstHsc-%s-%s", codec->name, parameter->name);
    return g_param_spec_enum(
        parameter->name, parameter->name, parameter->description,
        gst_hsc_enum_type(type_name, parameter->choices, parameter->maximum + 1), parameter->preset,
        GST_HSC_PARAM_READY);
}

static void install_targets(gpointer klass)
{
    GST_HSC_FIELD(
        klass, GstHscEncoder, settings.bits_per_sample,
        g_param_spec_double(
            "bits-per-sample", "Bits a sample",
            "The size to meet: lossless when that fits, else with the least error (0: off)", 0, 64,
            0, GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(
        klass, GstHscEncoder, settings.psnr,
        g_param_spec_double("psnr", "PSNR",
                            "The quality to meet with the fewest bytes, in decibels (0: off)", 0,
                            400, 0, GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(klass, GstHscEncoder, settings.peak,
                  g_param_spec_double("peak", "Peak",
                                      "The peak for psnr (0: the scene's largest sample so far)", 0,
                                      G_MAXFLOAT, 0, GST_HSC_PARAM_PLAYING));
}

static void codec_class_init(gpointer klass, gpointer data)
{
    const HscCodecInfo *codec = data;
    ((GstHscEncoderClass *)klass)->codec = codec;
    for (guint i = 0; i < codec->parameter_count; i++)
        gst_hsc_install_field(klass,
                              codec->parameters[i].unit > 0
                                  ? offsetof(GstHscEncoder, fractions) + i * sizeof(gdouble)
                                  : offsetof(GstHscEncoder, settings.parameters) +
                                        i * sizeof(gint32),
                              specify(codec, &codec->parameters[i]));
    if (codec->codes_tile_rows)
        install_targets(klass);
    if (codec->bare_type)
        gst_hsc_bare_install_properties(klass, offsetof(GstHscEncoder, bare_properties), codec,
                                        TRUE);
    gst_hsc_add_template(klass, "src", gst_hsc_coder_caps(codec));
    g_autofree char *name = g_strdup_printf("%s encoder", codec->title);
    gst_hsc_describe_element(klass, name, "Codec/Encoder/Spectral",
                             "Compresses spectral cubes line by line");
}

static void codec_init(GTypeInstance *instance, gpointer klass)
{
    GstHscEncoder *self = (GstHscEncoder *)instance;
    hsc_encoder_settings_init(&self->settings, ((GstHscEncoderClass *)klass)->codec);
    self->sink_pad = gst_hsc_add_pad(self, klass, "sink");
    self->source_pad = gst_hsc_add_pad(self, klass, "src");
    GST_PAD_SET_ACCEPT_TEMPLATE(self->sink_pad);
    gst_pad_set_chain_function(self->sink_pad, chain);
    gst_pad_set_event_function(self->sink_pad, sink_event);
    gst_pad_set_query_function(self->sink_pad, sink_query);
    gst_pad_set_event_function(self->source_pad, source_event);
    gst_pad_set_query_function(self->source_pad, source_query);
}

GType gst_hsc_encoder_type_for(const HscCodecInfo *codec)
{
    const GTypeInfo info = {.class_size = sizeof(GstHscEncoderClass),
                            .class_init = codec_class_init,
                            .class_data = codec,
                            .instance_size = sizeof(GstHscEncoder),
                            .instance_init = codec_init};
    g_autofree char *name =
        g_strdup_printf("GstHsc%c%sEnc", g_ascii_toupper(codec->name[0]), codec->name + 1);
    return g_type_register_static(gst_hsc_encoder_get_type(), name, &info, 0);
}
