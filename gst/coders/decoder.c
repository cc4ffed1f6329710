/* Restores cubes from a byte stream that may be cut anywhere.
 *
 * So it needs no parser:
 *   gst-launch-1.0 filesrc location=scene.hsc ! hscdec ! hscfilesink location=back.hdr
 */
#include "coders/decoder.h"

#include <string.h>

#include "base/neighbours.h"
#include "coders/bare_properties.h"
#include "coders/notes.h"
#include "coders/properties.h"
#include "cube/pinned.h"
#include "stream/timeline.h"

typedef enum {
    ON_ERROR_AUTO,
    ON_ERROR_STOP,
    ON_ERROR_CONCEAL
} OnError;

typedef struct {
    GstHscStreamReader reader;

    /* Under the object lock: */
    GstHscCoderProperties properties;
    GstHscBareProperties bare_properties;
    OnError on_error;
    HscPreview preview;
    gint only_scene;
    GstHscProgress position;
    gint64 known_end; /* the position where the scene will end, or -1 */

    GstHscBare bare;
    HscDecoder *decoder;
    HscInputKind input_kind;
    GstFlowReturn flow;
    GstHscTimeline timeline;
    GstHscNoteReader notes;
    GstClockTime
        arrival; /* of the input for the next lines, unless some have been delivered since */
    GstBufferPool *pool;
    gboolean is_pool_pinned;
    HscLayout layout;
    gboolean is_in_scene;
    guint64 scene_base;
    guint64 next_line;
    guint64 lines_left; /* of a seek's range */
    guint64 scenes_begun;
    guint64 passed_lines; /* the end of the open scene, if a crop spares us its last lines */
    guint64 damage_count;
} GstHscDecoder;

typedef struct {
    GstHscStreamReaderClass parent;
    const HscCodecInfo *codec;
} GstHscDecoderClass;

GType gst_hsc_decoder_get_type(void);
G_DEFINE_ABSTRACT_TYPE(GstHscDecoder, gst_hsc_decoder, gst_hsc_stream_reader_get_type())

static gboolean push_event(GstHscDecoder *self, GstEvent *event)
{
    return gst_pad_push_event(self->reader.source_pad, event);
}

static gboolean uses_gpu(const GstHscDecoder *self)
{
    return hsc_decoder_backend(self->decoder)->backend == HSC_BACKEND_CUDA;
}

static void start_pool(GstHscDecoder *self)
{
    gst_hsc_pool_clear(&self->pool);
    self->is_pool_pinned = uses_gpu(self);
    self->pool = self->is_pool_pinned
                     ? gst_hsc_pinned_pool_start(&self->layout)
                     : gst_hsc_pool_negotiate(self->reader.source_pad, &self->layout);
}

static void negotiate(GstHscDecoder *self, const HscLayout *layout)
{
    if (!self->pool || memcmp(layout, &self->layout, sizeof *layout) != 0) {
        g_autoptr(GstCaps) caps = gst_hsc_cube_caps(layout);
        push_event(self, gst_event_new_caps(caps)); /* a refusal comes back with the first buffer */
        self->layout = *layout;
        start_pool(self);
    }
}

static void need_lines(GstHscDecoder *self, HscLineRange lines)
{
    hsc_decoder_need_lines(self->decoder, lines.first_line, lines.count);
    if (self->preview.reduction == 0 && !hsc_decoder_is_bare(self->decoder))
        gst_hsc_stream_reader_need_lines(&self->reader, self->scenes_begun - 1, lines);
}

static void follow_crop(GstHscDecoder *self, const HscScene *scene)
{
    HscLineRange crop;
    if (self->reader.range.is_sought || hsc_decoder_is_bare(self->decoder) ||
        !gst_hsc_ask_for_crop(self->reader.source_pad, &crop))
        return;
    need_lines(self, crop);
    self->next_line = MAX(self->next_line, crop.first_line);
    self->passed_lines = scene->first_line + scene->line_count;
}

static gboolean chooses_scene(const GstHscDecoder *self)
{
    return self->only_scene >= 0 && !self->reader.range.is_sought &&
           !hsc_decoder_is_bare(self->decoder);
}

static bool begin_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    GstHscDecoder *self = user;
    g_atomic_int_set(&self->reader.has_no_packets, hsc_decoder_is_bare(self->decoder));
    self->passed_lines = 0;
    if (self->scenes_begun++ != (guint64)self->only_scene && chooses_scene(self)) {
        need_lines(self, (HscLineRange){0});
        return true;
    }
    negotiate(self, &scene->layout);
    gst_hsc_timeline_open(&self->timeline, &self->reader);

    /* After a late join or a seek, what is left is a scene of its own, and not that file. */
    HscScene part = *scene;
    guint64 end = scene->first_line + scene->line_count;
    part.first_line = first_line;
    if (scene->line_count > 0)
        part.line_count = MIN(end - MIN(first_line, end), self->lines_left);
    if (first_line != scene->first_line || part.line_count != scene->line_count)
        part.origin = (HscOrigin){0};
    if (chooses_scene(self) && part.origin.parts > 1)
        part.origin.parts = 0;
    push_event(self, gst_hsc_scene_event_new(&part));
    self->is_in_scene = TRUE;
    self->next_line = first_line;
    follow_crop(self, scene);

    GST_OBJECT_LOCK(self);
    self->position.lines = (gint64)(self->scene_base + first_line);
    self->known_end = scene->line_count > 0 ? (gint64)(self->scene_base + end) : -1;
    GST_OBJECT_UNLOCK(self);
    return true;
}

static bool push_source_bytes(void *user, const HscSourceBytes *bytes)
{
    GstHscDecoder *self = user;
    if (self->is_in_scene)
        push_event(self, gst_hsc_source_bytes_event_new(bytes));
    return true;
}

static bool end_scene(void *user, bool complete)
{
    GstHscDecoder *self = user;
    if (self->is_in_scene) {
        push_event(self, gst_hsc_scene_end_event_new(complete));
        self->scene_base += MAX(self->next_line, self->passed_lines);
        self->lines_left = chooses_scene(self) ? 0 : self->lines_left;
    }
    self->is_in_scene = FALSE;
    gst_hsc_note_reader_end_scene(&self->notes);
    if (self->lines_left == 0)
        self->flow = GST_FLOW_EOS;
    return self->lines_left > 0;
}

static bool allocate(void *user, size_t size, HscLines *lines)
{
    GstHscDecoder *self = user;
    GstHscMapped mapped;
    if (uses_gpu(self) && !self->is_pool_pinned)
        start_pool(self);
    GstFlowReturn flow = gst_hsc_pool_acquire(self, self->pool, size, &mapped);
    if (flow != GST_FLOW_OK) {
        self->flow = flow;
        return false;
    }
    lines->data = mapped.map.data;
    lines->handle = g_memdup2(&mapped, sizeof mapped);
    return true;
}

static GstBuffer *unmap(GstHscMapped *mapped)
{
    GstBuffer *buffer = mapped->buffer;
    gst_buffer_unmap(buffer, &mapped->map);
    g_free(mapped);
    return buffer;
}

static void release(void *user, void *handle)
{
    (void)user;
    gst_buffer_unref(unmap(handle));
}

/* Replaces lines by a copy of the first `count`. */
static gboolean shorten(GstHscDecoder *self, HscLines *lines, guint count)
{
    const HscLayout *layout = &self->layout;
    HscLines whole = *lines;
    *lines = hsc_lines_part(&whole, whole.first_line, whole.first_line + count);
    gboolean has_copy = allocate(self, count * hsc_line_bytes(layout), lines);
    if (has_copy)
        hsc_view_copy(layout, hsc_view(layout, lines->data, count, 0),
                      hsc_view(layout, whole.data, whole.count, 0), count);
    release(self, whole.handle);
    return has_copy;
}

static void count_lines(GstHscDecoder *self, const HscLines *lines)
{
    guint64 samples = (guint64)lines->count * self->layout.width * self->layout.bands;
    if (!lines->concealed)
        gst_hsc_coder_count(self, &self->properties,
                            (GstHscStats){.samples = samples,
                                          .lines = lines->count,
                                          .max_error = lines->max_error,
                                          .tolerance = hsc_decoder_tolerance(self->decoder),
                                          .report = *hsc_decoder_backend(self->decoder)},
                            lines->first_line);
    self->next_line = lines->first_line + lines->count;
    self->lines_left -= self->lines_left < G_MAXUINT64 ? lines->count : 0;
    GST_OBJECT_LOCK(self);
    self->position.lines = (gint64)(self->scene_base + self->next_line);
    self->position.time = GST_CLOCK_TIME_IS_VALID(self->timeline.end)
                              ? (gint64)(self->timeline.time_base + self->timeline.end)
                              : -1;
    GST_OBJECT_UNLOCK(self);
}

static bool push_lines(void *user, const HscLines *decoded)
{
    GstHscDecoder *self = user;
    HscLines lines = *decoded;
    if (self->lines_left == 0) {
        release(self, lines.handle);
        return end_scene(self, TRUE);
    }
    if (lines.count > self->lines_left && !shorten(self, &lines, self->lines_left))
        return false;

    gst_hsc_announce_gap(self->reader.source_pad, &lines, self->next_line, self->timeline.end);
    /* Filled lines come with the next sound ones, and say nothing of the link's delay. */
    if (!lines.concealed || !self->timeline.is_live) {
        gst_hsc_timeline_advance(&self->timeline, &self->reader, lines.time, lines.duration,
                                 self->arrival);
        self->arrival = GST_CLOCK_TIME_NONE;
    }

    GstBuffer *buffer = unmap(lines.handle);
    gst_hsc_stamp_lines(buffer, &lines, self->next_line);
    gst_hsc_note_reader_mark(&self->notes, self->reader.source_pad, self->decoder, buffer);
    count_lines(self, &lines);
    self->flow = gst_pad_push(self->reader.source_pad, buffer);
    if (self->flow == GST_FLOW_OK && self->lines_left == 0 &&
        self->known_end != self->position.lines)
        return end_scene(self, TRUE);
    return self->flow == GST_FLOW_OK || self->flow == GST_FLOW_NOT_LINKED;
}

static void warn(void *user, const HscError *damage, uint64_t first_line, uint64_t count)
{
    GstHscDecoder *self = user;
    gst_hsc_coder_count(self, &self->properties, (GstHscStats){.lost_lines = count}, first_line);
    gboolean is_damage = hsc_decoder_damage_count(self->decoder) > self->damage_count;
    self->damage_count += is_damage;
    GST_ELEMENT_WARNING_WITH_DETAILS(self, STREAM, DECODE, ("%s", damage->message), (NULL),
                                     ("first-line", G_TYPE_UINT64, (guint64)first_line, "lines",
                                      G_TYPE_UINT64, (guint64)count, "is-damage", G_TYPE_BOOLEAN,
                                      is_damage, NULL));
}

static void post_table(void *user, const HscTable *table)
{
    gst_element_post_message(user, gst_message_new_element(user, gst_hsc_table_describe(table)));
}

static gboolean allow_bare(GstHscDecoder *self, HscDecoderSettings *settings)
{
    GstPad *pad = self->reader.sink_pad;
    if (!settings->codec || !settings->codec->bare_type)
        return TRUE;
    if (!gst_hsc_bare_load(&self->bare, self, &self->bare_properties, settings->codec))
        return FALSE;
    gint64 size = 0;
    if (self->reader.is_pulling && gst_pad_peer_query_duration(pad, GST_FORMAT_BYTES, &size))
        self->bare.settings.stream_bytes = MAX(size, 0);
    self->bare.settings.is_certain = gst_hsc_peer_is_bare(pad, settings->codec);
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
    settings->bare = caps && gst_caps_is_fixed(caps) && !self->bare.settings.is_certain
                         ? NULL
                         : &self->bare.settings;
    return TRUE;
}

static gboolean open_decoder(GstHscDecoder *self)
{
    const HscDecoderCallbacks callbacks = {self,      begin_scene, push_source_bytes,
                                           allocate,  release,     push_lines,
                                           end_scene, warn,        post_table};
    if (self->decoder)
        return TRUE;
    const GstHscRange *range = &self->reader.range;
    self->input_kind =
        self->reader.is_pulling ? HSC_INPUT_FILE : gst_hsc_upstream_kind(self->reader.sink_pad);
    GST_OBJECT_LOCK(self);
    HscDecoderSettings settings = {
        .codec = ((GstHscDecoderClass *)G_OBJECT_GET_CLASS(self))->codec,
        .input = self->input_kind,
        .conceal = self->on_error == ON_ERROR_CONCEAL ||
                   (self->on_error == ON_ERROR_AUTO && self->input_kind == HSC_INPUT_LIVE),
        .preview = self->preview,
    };
    GST_OBJECT_UNLOCK(self);
    if (!allow_bare(self, &settings))
        return FALSE;
    HscError error;
    if (gst_hsc_coder_resources(self, &self->properties, &settings.resources, &error))
        self->decoder = hsc_decoder_new(&settings, &callbacks, &error);
    if (!self->decoder) {
        gst_hsc_post_error(self, &error, GST_STREAM_ERROR_DECODE);
        return FALSE;
    }
    if (range->is_sought)
        hsc_decoder_start_at(self->decoder, range->first_line);
    self->scene_base = range->scene_base;
    self->lines_left = range->line_count;
    if (self->lines_left < G_MAXUINT64 &&
        self->lines_left > 0) /* a seek counts the stream's lines */
        self->lines_left = ((self->lines_left - 1) >> settings.preview.reduction) + 1;
    return TRUE;
}

static GstFlowReturn flow_of(GstHscDecoder *self, HscStatus status)
{
    if (status == HSC_OK || status == HSC_STOPPED || self->flow == GST_FLOW_ERROR)
        return self->flow;
    /* An application stops at the error, so first let the whole lines reach their sink. */
    guint errors = gst_hsc_error_count(self);
    if (self->is_in_scene)
        push_event(self,
                   gst_hsc_scene_failure_event_new(hsc_decoder_error(self->decoder)->message));
    self->is_in_scene = FALSE;
    g_autoptr(GstQuery) drain = gst_query_new_drain();
    gst_pad_peer_query(self->reader.source_pad, drain);
    if (gst_hsc_error_count(self) == errors) /* else a file sink has said it, and what it kept */
        gst_hsc_post_error(self, hsc_decoder_error(self->decoder), GST_STREAM_ERROR_DECODE);
    return self->flow = GST_FLOW_ERROR;
}

static GstFlowReturn handle_data(GstHscStreamReader *reader, GstBuffer *buffer, HscBytes bytes)
{
    GstHscDecoder *self = (GstHscDecoder *)reader;
    if (!open_decoder(self))
        return GST_FLOW_ERROR;
    gst_hsc_coder_count(self, &self->properties, (GstHscStats){.bytes = bytes.size}, 0);
    /* Packets that are skipped for a late join or a seek must not set the pace. */
    if (!GST_CLOCK_TIME_IS_VALID(self->arrival) || !self->is_in_scene || self->timeline.is_live)
        self->arrival = reader->range.is_sought
                            ? GST_CLOCK_TIME_NONE
                            : gst_hsc_timeline_arrival(&self->timeline, reader, buffer);

    gst_hsc_note_reader_add_input(&self->notes, buffer, bytes);
    HscStatus status = hsc_decoder_feed(self->decoder, bytes.data, bytes.size);
    if (status == HSC_OK && self->input_kind != HSC_INPUT_FILE)
        status = hsc_decoder_drain(self->decoder);
    return flow_of(self, status);
}

static GstFlowReturn finish(GstHscStreamReader *reader)
{
    GstHscDecoder *self = (GstHscDecoder *)reader;
    if (!open_decoder(self))
        return GST_FLOW_ERROR;
    GstFlowReturn flow = flow_of(self, reader->is_left ? hsc_decoder_leave(self->decoder)
                                                       : hsc_decoder_finish(self->decoder));
    if (flow != GST_FLOW_OK || !chooses_scene(self) ||
        self->scenes_begun > (guint64)self->only_scene)
        return flow;
    GST_ELEMENT_ERROR(self, RESOURCE, SETTINGS,
                      ("There is no scene %d: the stream has %" G_GUINT64_FORMAT ", from 0.",
                       self->only_scene, self->scenes_begun),
                      (NULL));
    return self->flow = GST_FLOW_ERROR;
}

static void reset(GstHscStreamReader *reader)
{
    GstHscDecoder *self = (GstHscDecoder *)reader;
    g_clear_pointer(&self->decoder, hsc_decoder_free);
    gst_hsc_bare_clear(&self->bare);
    gst_hsc_pool_clear(&self->pool);
    gst_hsc_timeline_reset(&self->timeline, &reader->range);
    gst_hsc_note_reader_clear(&self->notes);
    self->flow = GST_FLOW_OK;
    self->arrival = GST_CLOCK_TIME_NONE;
    self->is_in_scene = FALSE;
    self->scenes_begun = self->damage_count = 0;
    GST_OBJECT_LOCK(self);
    self->position = GST_HSC_PROGRESS_UNKNOWN;
    self->known_end = -1;
    GST_OBJECT_UNLOCK(self);
}

static gboolean source_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    GstHscDecoder *self = (GstHscDecoder *)parent;
    GST_OBJECT_LOCK(self);
    GstHscProgress progress = self->position;
    gint64 end = self->known_end;
    GST_OBJECT_UNLOCK(self);
    gboolean is_duration = GST_QUERY_TYPE(query) == GST_QUERY_DURATION;
    if (!is_duration && GST_QUERY_TYPE(query) != GST_QUERY_POSITION)
        return gst_hsc_stream_reader_query(pad, parent, query);

    if (is_duration)
        progress = (GstHscProgress){end, -1, end > 0 ? GST_FORMAT_PERCENT_MAX : -1};
    else if (end > 0)
        progress.percent =
            (gint64)gst_util_uint64_scale(progress.lines, GST_FORMAT_PERCENT_MAX, end);
    /* A file's bytes measure all its scenes, and the lines only those so far. */
    if (gst_hsc_query_format(query) == GST_FORMAT_PERCENT &&
        gst_hsc_stream_reader_query(pad, parent, query))
        return TRUE;
    return gst_hsc_answer_progress(query, &progress) ||
           (is_duration && gst_hsc_stream_reader_query(pad, parent, query));
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    if (transition == GST_STATE_CHANGE_READY_TO_PAUSED) {
        GST_OBJECT_LOCK(element);
        ((GstHscDecoder *)element)->properties.stats = (GstHscStats){0};
        GST_OBJECT_UNLOCK(element);
    }
    return GST_ELEMENT_CLASS(gst_hsc_decoder_parent_class)->change_state(element, transition);
}

static void gst_hsc_decoder_class_init(GstHscDecoderClass *klass)
{
    static const char *const reactions[] = {"auto", "stop", "conceal"};
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    klass->parent.reset = reset;
    klass->parent.handle_data = handle_data;
    klass->parent.finish = finish;
    gst_hsc_add_template(klass, "src", gst_hsc_cube_caps_any());

    GST_HSC_FIELD(
        klass, GstHscDecoder, on_error,
        g_param_spec_enum("on-error", "On error",
                          "At damage: stop, or warn, fill and flag the lost lines and go on (auto: "
                          "conceal for live and network sources, else stop)",
                          gst_hsc_enum_type("GstHscOnError", reactions, G_N_ELEMENTS(reactions)),
                          ON_ERROR_AUTO, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscDecoder, only_scene,
                  g_param_spec_int("scene", "Scene", "The only scene to decode, from 0 (-1: all)",
                                   -1, G_MAXINT, -1, GST_HSC_PARAM_READY));
    gst_hsc_coder_install_properties(klass, offsetof(GstHscDecoder, properties));
}

static void gst_hsc_decoder_init(GstHscDecoder *self)
{
    reset(&self->reader);
}

static void install_preview(gpointer klass)
{
    GST_HSC_FIELD(klass, GstHscDecoder, preview.reduction,
                  g_param_spec_uint("reduce", "Reduce",
                                    "For a preview: how often to halve the width and the lines", 0,
                                    HSC_MAX_REDUCTION, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscDecoder, preview.dropped_planes,
        g_param_spec_uint("drop-planes", "Drop planes",
                          "For a preview of BPC-PaCo: how many low bit planes to leave out", 0, 16,
                          0, GST_HSC_PARAM_READY));
}

static void codec_class_init(gpointer klass, gpointer data)
{
    const HscCodecInfo *codec = data;
    ((GstHscDecoderClass *)klass)->codec = codec;
    if (codec && codec->bare_type)
        gst_hsc_bare_install_properties(klass, offsetof(GstHscDecoder, bare_properties), codec,
                                        FALSE);
    if (!codec || codec->codes_tile_rows)
        install_preview(klass);
    gst_hsc_add_template(klass, "sink", gst_hsc_coder_caps(codec));
    g_autofree char *name = g_strdup_printf("%s decoder", codec ? codec->title : ".hsc");
    gst_hsc_describe_element(klass, name, "Codec/Decoder/Spectral",
                             "Restores spectral cubes from a .hsc stream");
}

static void codec_init(GTypeInstance *instance, gpointer klass)
{
    GstHscStreamReader *reader = (GstHscStreamReader *)instance;
    gst_hsc_stream_reader_add_pads(reader, klass);
    gst_pad_set_query_function(reader->source_pad, source_query);
}

GType gst_hsc_decoder_type_for(const HscCodecInfo *codec)
{
    const GTypeInfo info = {.class_size = sizeof(GstHscDecoderClass),
                            .class_init = codec_class_init,
                            .class_data = codec,
                            .instance_size = sizeof(GstHscDecoder),
                            .instance_init = codec_init};
    g_autofree char *name =
        codec ? g_strdup_printf("GstHsc%c%sDec", g_ascii_toupper(codec->name[0]), codec->name + 1)
              : g_strdup("GstHscDec");
    return g_type_register_static(gst_hsc_decoder_get_type(), name, &info, 0);
}
