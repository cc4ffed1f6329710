/* hsccompare: a sink for two cubes. Gives the largest error, the PSNR and the spectral angle, in a
 * message at the end and in its stats.
 *
 * Lines are matched by their numbers, so formats, interleaves and heights may differ:
 *   gst-launch-1.0 -m hsccompare name=c hscfilesrc location=scene.hdr ! c.reference \
 *       filesrc location=scene.hsc ! hscdec ! c.test
 */
#include "base/fields.h"
#include "cube/differences.h"
#include "cube/input.h"
#include "elements/elements.h"

/* One input may be this far ahead. If one thread feeds both, it must never have to wait. */
#define MAX_WAITING_BYTES (64 << 20)
#define MIN_WAITING_BUFFERS 3

typedef struct {
    GstBuffer *buffer;
    guint64 scene_number;
    HscLines lines;
    guint done;
    GstHscComparedLine shape;
} Waiting;

typedef struct {
    GstPad *pad;
    GstHscCubeInput input;
    guint64 scene_number;
    GQueue waiting;
    gsize waiting_bytes;
    gboolean has_ended;
    gboolean is_flushing;
} Side;

enum {
    REFERENCE,
    TEST,
    SIDES
};

typedef struct {
    GstElement parent;
    gdouble peak;
    gdouble tolerance;

    GMutex lock; /* for all below but the inputs, which belong to their pads' threads */
    GCond changed;
    Side sides[SIDES];
    GstHscDifferences differences;
    gboolean has_failed;
} GstHscCompare;

typedef GstElementClass GstHscCompareClass;

enum {
    PROP_STATS = 1
};

G_DEFINE_TYPE(GstHscCompare, gst_hsc_compare, GST_TYPE_ELEMENT)

static void drop_oldest(Side *side)
{
    Waiting *waiting = g_queue_pop_head(&side->waiting);
    side->waiting_bytes -= gst_buffer_get_size(waiting->buffer);
    gst_buffer_unref(waiting->buffer);
    g_free(waiting);
}

static void pass_line(Side *side)
{
    Waiting *waiting = g_queue_peek_head(&side->waiting);
    if (++waiting->done == waiting->lines.count)
        drop_oldest(side);
}

static gboolean compare_line(GstHscCompare *self, Waiting *const *heads)
{
    const HscLayout *a = &heads[REFERENCE]->shape.layout;
    const HscLayout *b = &heads[TEST]->shape.layout;
    if (a->width != b->width || a->bands != b->bands)
        return FALSE;
    GstMapInfo maps[SIDES];
    for (int i = 0; i < SIDES; i++) {
        Waiting *head = heads[i];
        gst_buffer_map(head->buffer, &maps[i], GST_MAP_READ); /* the input has mapped it before */
        head->shape.view =
            hsc_view(&head->shape.layout, maps[i].data, head->lines.count, head->done);
    }
    if (heads[REFERENCE]->lines.concealed || heads[TEST]->lines.concealed)
        self->differences.missing_lines++;
    else
        gst_hsc_differences_add(&self->differences, &heads[REFERENCE]->shape, &heads[TEST]->shape);
    for (int i = 0; i < SIDES; i++)
        gst_buffer_unmap(heads[i]->buffer, &maps[i]);
    return TRUE;
}

/* Whether `a` has a next line, and `b` can no longer bring its like. */
static gboolean is_unmatched(const Waiting *a, const Waiting *b, gboolean b_has_ended)
{
    if (!a || !b)
        return a && b_has_ended;
    if (a->scene_number != b->scene_number)
        return a->scene_number < b->scene_number;
    return a->lines.first_line + a->done < b->lines.first_line + b->done;
}

/* With the lock. Returns a complaint if the cubes cannot be compared. */
static char *match_lines(GstHscCompare *self)
{
    g_cond_broadcast(&self->changed);
    for (;;) {
        Side *sides = self->sides;
        Waiting *heads[SIDES] = {g_queue_peek_head(&sides[0].waiting),
                                 g_queue_peek_head(&sides[1].waiting)};
        int alone = 0;
        while (alone < SIDES &&
               !is_unmatched(heads[alone], heads[1 - alone], sides[1 - alone].has_ended))
            alone++;
        if (alone < SIDES) {
            self->differences.missing_lines++;
            pass_line(&sides[alone]);
            continue;
        }
        if (!heads[REFERENCE] || !heads[TEST] || self->has_failed)
            return NULL;
        if (!compare_line(self, heads)) {
            const HscLayout *a = &heads[REFERENCE]->shape.layout;
            const HscLayout *b = &heads[TEST]->shape.layout;
            self->has_failed = TRUE;
            return g_strdup_printf(
                "The reference has %u pixels by %u bands, and the other cube %u by %u.", a->width,
                a->bands, b->width, b->bands);
        }
        pass_line(&sides[REFERENCE]);
        pass_line(&sides[TEST]);
    }
}

static GstFlowReturn add_lines(GstHscCompare *self, Side *side, GstBuffer *buffer,
                               const HscLines *lines)
{
    const HscScene *scene = &side->input.scene;
    Waiting waiting = {gst_buffer_ref(buffer),
                       side->scene_number,
                       *lines,
                       0,
                       {.layout = scene->layout, .no_data = gst_hsc_scene_no_data(scene)}};
    g_mutex_lock(&self->lock);
    g_queue_push_tail(&side->waiting, g_memdup2(&waiting, sizeof waiting));
    side->waiting_bytes += gst_buffer_get_size(buffer);
    g_autofree char *complaint = match_lines(self);
    while (side->waiting_bytes > MAX_WAITING_BYTES && side->waiting.length > MIN_WAITING_BUFFERS &&
           !side->is_flushing && !self->has_failed)
        g_cond_wait(&self->changed, &self->lock);
    GstFlowReturn flow = self->has_failed    ? GST_FLOW_ERROR
                         : side->is_flushing ? GST_FLOW_FLUSHING
                                             : GST_FLOW_OK;
    g_mutex_unlock(&self->lock);
    if (complaint)
        GST_ELEMENT_ERROR(self, STREAM, FORMAT, ("%s", complaint), (NULL));
    return flow;
}

static GstFlowReturn add_reference(GstElement *element, GstBuffer *buffer, const HscLines *lines)
{
    GstHscCompare *self = (GstHscCompare *)element;
    return add_lines(self, &self->sides[REFERENCE], buffer, lines);
}

static GstFlowReturn add_test(GstElement *element, GstBuffer *buffer, const HscLines *lines)
{
    GstHscCompare *self = (GstHscCompare *)element;
    return add_lines(self, &self->sides[TEST], buffer, lines);
}

static Side *side_of(GstHscCompare *self, const GstPad *pad)
{
    return &self->sides[pad == self->sides[TEST].pad];
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    GstFlowReturn flow =
        gst_hsc_cube_input_buffer(&side_of((GstHscCompare *)parent, pad)->input, buffer);
    gst_buffer_unref(buffer);
    return flow;
}

static gboolean has_ended(const GstHscCompare *self)
{
    return self->sides[REFERENCE].has_ended && self->sides[TEST].has_ended;
}

static void report(GstHscCompare *self)
{
    g_mutex_lock(&self->lock);
    GstHscDifferences result = self->differences;
    g_mutex_unlock(&self->lock);
    gboolean has_failed = self->tolerance >= 0 &&
                          (result.largest_error > self->tolerance || result.missing_lines > 0);
    GstElement *element = GST_ELEMENT(self);
    gst_element_post_message(
        element, gst_message_new_element(GST_OBJECT(self),
                                         gst_hsc_differences_describe(&result, self->peak)));
    if (has_failed)
        GST_ELEMENT_ERROR(self, STREAM, FAILED,
                          ("The cubes differ: the largest error is %.20Lg, and %" G_GUINT64_FORMAT
                           " lines are missing.",
                           result.largest_error, result.missing_lines),
                          (NULL));
    gst_element_post_message(element, gst_message_new_eos(GST_OBJECT(self)));
}

static void restart(GstHscCompare *self, Side *side)
{
    while (side->waiting.length > 0)
        drop_oldest(side);
    side->scene_number = 0;
    side->has_ended = side->is_flushing = self->has_failed = FALSE;
    self->differences = (GstHscDifferences){0};
}

static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstHscCompare *self = (GstHscCompare *)parent;
    Side *side = side_of(self, pad);
    GstEventType type = GST_EVENT_TYPE(event);
    if (GST_EVENT_IS_SERIALIZED(event)) {
        gboolean was_in_scene = side->input.is_in_scene;
        gst_hsc_cube_input_event(&side->input, event);
        side->scene_number += was_in_scene && !side->input.is_in_scene;
    }
    gst_event_unref(event);

    g_mutex_lock(&self->lock);
    side->is_flushing |= type == GST_EVENT_FLUSH_START;
    side->has_ended |= type == GST_EVENT_EOS;
    if (type == GST_EVENT_FLUSH_STOP)
        restart(self, side);
    g_free(match_lines(self)); /* no new pair of lines meets here */
    gboolean is_last = type == GST_EVENT_EOS && has_ended(self);
    g_mutex_unlock(&self->lock);
    if (is_last)
        report(self);
    return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstHscCompare *self = (GstHscCompare *)element;
    g_mutex_lock(&self->lock);
    for (Side *side = self->sides; side < self->sides + SIDES; side++) {
        if (transition == GST_STATE_CHANGE_READY_TO_PAUSED)
            restart(self, side);
        side->is_flushing |= transition == GST_STATE_CHANGE_PAUSED_TO_READY;
    }
    g_cond_broadcast(&self->changed);
    /* A bin forgets the ends that it was told of before it plays. */
    gboolean repeats_end = transition == GST_STATE_CHANGE_PAUSED_TO_PLAYING && has_ended(self);
    g_mutex_unlock(&self->lock);
    if (repeats_end)
        gst_element_post_message(element, gst_message_new_eos(GST_OBJECT(self)));

    GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_hsc_compare_parent_class)->change_state(element, transition);
    for (Side *side = self->sides;
         transition == GST_STATE_CHANGE_PAUSED_TO_READY && side < self->sides + SIDES; side++) {
        gst_hsc_cube_input_reset(&side->input);
        while (side->waiting.length > 0)
            drop_oldest(side);
    }
    return result;
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    GstHscCompare *self = (GstHscCompare *)object;
    if (id != PROP_STATS) {
        gst_hsc_get_field(object, id, value, spec);
        return;
    }
    g_mutex_lock(&self->lock);
    g_value_take_boxed(value, gst_hsc_differences_describe(&self->differences, self->peak));
    g_mutex_unlock(&self->lock);
}

static void finalize(GObject *object)
{
    GstHscCompare *self = (GstHscCompare *)object;
    g_mutex_clear(&self->lock);
    g_cond_clear(&self->changed);
    G_OBJECT_CLASS(gst_hsc_compare_parent_class)->finalize(object);
}

static const char *const pad_names[SIDES] = {"reference", "test"};

static void gst_hsc_compare_class_init(GstHscCompareClass *klass)
{
    GObjectClass *object = G_OBJECT_CLASS(klass);
    klass->change_state = change_state;
    for (int i = 0; i < SIDES; i++)
        gst_hsc_add_template(klass, pad_names[i], gst_hsc_cube_caps_any());
    gst_hsc_describe_element(klass, "Cube comparison", "Sink/Analyzer/Spectral",
                             "Measures how two cubes differ");
    GST_HSC_FIELD(klass, GstHscCompare, peak,
                  g_param_spec_double("peak", "Peak",
                                      "For the PSNR (0: the reference's largest magnitude)", 0,
                                      G_MAXDOUBLE, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscCompare, tolerance,
        g_param_spec_double(
            "tolerance", "Tolerance",
            "Fail if a sample is further off than this, or a line is missing (-1: never fail)", -1,
            G_MAXDOUBLE, -1, GST_HSC_PARAM_READY));
    object->get_property = get_property;
    object->finalize = finalize;
    g_object_class_install_property(object, PROP_STATS,
                                    g_param_spec_boxed("stats", "Statistics",
                                                       "The differences so far", GST_TYPE_STRUCTURE,
                                                       G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

static void gst_hsc_compare_init(GstHscCompare *self)
{
    static const GstHscCubeHandlers handlers[SIDES] = {{.lines = add_reference},
                                                       {.lines = add_test}};
    g_mutex_init(&self->lock);
    g_cond_init(&self->changed);
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SINK);
    for (int i = 0; i < SIDES; i++) {
        Side *side = &self->sides[i];
        gst_hsc_cube_input_init(&side->input, self, &handlers[i]);
        side->pad = gst_hsc_add_pad(self, G_OBJECT_GET_CLASS(self), pad_names[i]);
        GST_PAD_SET_ACCEPT_TEMPLATE(side->pad);
        gst_pad_set_chain_function(side->pad, chain);
        gst_pad_set_event_function(side->pad, sink_event);
    }
}
