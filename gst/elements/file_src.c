/* hscfilesrc: reads ENVI and FITS files as cubes, in bounded memory.
 *
 * Compress a series, one scene a file:
 *   gst-launch-1.0 hscfilesrc location='night/frame-*.fits' ! hscdpcmenc ! filesink \
 *       location=night.hsc
 *
 * Replay a file as if it came from a camera:
 *   gst-launch-1.0 hscfilesrc location=scene.hdr line-rate=100 ! hscview ! videoconvert ! \
 *       autovideosink
 */
#include "base/fields.h"
#include "cube/source.h"
#include "elements/elements.h"
#include "files/series.h"

#define SOURCE_BYTES_AT_A_TIME (1 << 20)

typedef struct {
    GstHscCubeSource source;
    char *location;
    guint lines_per_buffer;
    gdouble line_rate;
    gboolean as_bytes;

    GstHscSeries *series;
    GstHscSceneFile *file;
    guint part;
    gboolean is_in_scene;
    char *uri; /* of the first file; under the object lock */
} GstHscFileSrc;

typedef GstHscCubeSourceClass GstHscFileSrcClass;

G_DEFINE_TYPE(GstHscFileSrc, gst_hsc_file_src, gst_hsc_cube_source_get_type())

static void push_event(GstHscFileSrc *self, GstEvent *event)
{
    gst_pad_push_event(GST_BASE_SRC_PAD(self), event);
}

static gboolean push_data_bytes(GstHscFileSrc *self, guint64 start, guint64 end, GError **error)
{
    g_autofree guint8 *data = g_malloc(MIN(end - start, SOURCE_BYTES_AT_A_TIME));
    GstPad *pad = GST_BASE_SRC_PAD(self);
    for (guint64 at = start; at < end && !GST_PAD_IS_FLUSHING(pad); at += SOURCE_BYTES_AT_A_TIME) {
        HscSourceBytes bytes = {FALSE, at, data, MIN(end - at, SOURCE_BYTES_AT_A_TIME)};
        if (!gst_hsc_data_file_read(self->file->data, at, data, bytes.size, error))
            return FALSE;
        push_event(self, gst_hsc_source_bytes_event_new(&bytes));
    }
    return TRUE;
}

/* The height that we would like, or the nearest that downstream takes. */
static guint choose_height(GstHscFileSrc *self, const HscScene *scene)
{
    guint height = self->lines_per_buffer;
    if (height == 0)
        height =
            self->line_rate > 0 ? 1 : gst_hsc_cube_buffer_lines(&scene->layout, scene->line_count);
    height = CLAMP(scene->line_count, 1, MAX(height, 1));
    g_autoptr(GstCaps) ours = gst_hsc_cube_caps_any();
    g_autoptr(GstCaps) allowed = gst_pad_peer_query_caps(GST_BASE_SRC_PAD(self), ours);
    if (gst_caps_is_empty(allowed))
        return height;
    g_autoptr(GstStructure) cube = gst_structure_copy(gst_caps_get_structure(allowed, 0));
    gint nearest = (gint)height;
    gst_structure_fixate_field_nearest_int(cube, "height", nearest);
    gst_structure_get_int(cube, "height", &nearest);
    return nearest;
}

static GstFlowReturn begin_scene(GstHscFileSrc *self, GError **error)
{
    HscScene scene = *gst_hsc_scene_file_part(self->file, self->part);
    HscLayout *layout = &scene.layout;
    /* Without lines any caps will do, and these have been accepted. */
    if (gst_hsc_scene_has_no_image(&scene) && self->source.layout.width > 0)
        *layout = self->source.layout;
    else
        layout->height = choose_height(self, &scene);
    if (self->line_rate > 0)
        gst_util_double_to_fraction(self->line_rate / layout->height,
                                    (gint *)&layout->rate_numerator,
                                    (gint *)&layout->rate_denominator);
    HscError limit;
    if (hsc_layout_check(layout, &limit) != HSC_OK) {
        gst_hsc_file_error(error, GST_RESOURCE_ERROR_SETTINGS, "Ask for fewer lines a buffer: %s.",
                           limit.message);
        return GST_FLOW_ERROR;
    }
    GstFlowReturn flow = gst_hsc_cube_source_begin_scene(&self->source, &scene);
    if (flow != GST_FLOW_OK)
        return flow;
    self->is_in_scene = TRUE;
    if (self->file->header) {
        HscSourceBytes bytes = {.in_header_file = TRUE};
        bytes.data = g_bytes_get_data(self->file->header, &bytes.size);
        push_event(self, gst_hsc_source_bytes_event_new(&bytes));
    }
    return push_data_bytes(self, gst_hsc_scene_file_part_start(self->file, self->part),
                           scene.origin.cube_offset, error)
               ? GST_FLOW_OK
               : GST_FLOW_ERROR;
}

static gboolean end_scene(GstHscFileSrc *self, GError **error)
{
    const HscScene *scene = gst_hsc_scene_file_part(self->file, self->part);
    if (!push_data_bytes(self, gst_hsc_scene_cube_end(scene),
                         gst_hsc_scene_file_part_start(self->file, self->part + 1), error))
        return FALSE;
    push_event(self, gst_hsc_scene_end_event_new(TRUE));
    self->is_in_scene = FALSE;
    if (++self->part == self->file->scenes->len) {
        g_clear_pointer(&self->file, gst_hsc_scene_file_free);
        self->part = 0;
    }
    return TRUE;
}

static gboolean open_file(GstHscFileSrc *self, GError **error)
{
    if (self->file)
        return TRUE;
    g_autoptr(GPtrArray) notices = gst_hsc_strings_new();
    self->file = gst_hsc_series_next(self->series, notices, error);
    gst_hsc_post_notices(self, notices);
    return self->file != NULL;
}

/* Counting a series' lines would open every file, so its progress goes by files. */
static void note_progress(GstHscFileSrc *self, const HscScene *scene)
{
    double in_scene = (double)self->source.next_line / (double)scene->line_count;
    double in_file = (self->part + in_scene) / self->file->scenes->len;
    GST_OBJECT_LOCK(self);
    self->source.position.percent =
        (gint64)(GST_FORMAT_PERCENT_MAX * (self->series->next - 1 + in_file) /
                 self->series->paths->len);
    GST_OBJECT_UNLOCK(self);
}

/* Goes on to a scene that has lines left. */
static GstFlowReturn advance(GstHscFileSrc *self, GError **error)
{
    GstFlowReturn flow = GST_FLOW_OK;
    while (flow == GST_FLOW_OK && open_file(self, error)) {
        if (!self->is_in_scene)
            flow = begin_scene(self, error);
        else if (self->source.next_line <
                 gst_hsc_scene_file_part(self->file, self->part)->line_count)
            return GST_FLOW_OK;
        else if (!end_scene(self, error))
            flow = GST_FLOW_ERROR;
    }
    return flow == GST_FLOW_OK ? GST_FLOW_EOS : flow;
}

static GstFlowReturn read_lines(GstHscFileSrc *self, GstBuffer **buffer, GError **error)
{
    GstHscCubeSource *source = &self->source;
    GstFlowReturn flow = advance(self, error);
    if (flow != GST_FLOW_OK)
        return flow;

    const HscScene *scene = gst_hsc_scene_file_part(self->file, self->part);
    guint64 first = source->next_line;
    guint count = MIN(source->layout.height, scene->line_count - first);
    GstHscMapped mapped;
    flow = gst_hsc_cube_source_next_buffer(source, count, &mapped);
    if (flow != GST_FLOW_OK)
        return flow;
    gboolean is_read =
        gst_hsc_scene_file_read(self->file, self->part, first, count, mapped.map.data, error);
    gst_buffer_unmap(mapped.buffer, &mapped.map);
    if (!is_read) {
        gst_buffer_unref(mapped.buffer);
        return GST_FLOW_ERROR;
    }
    note_progress(self, scene);
    *buffer = mapped.buffer;
    return GST_FLOW_OK;
}

static GstFlowReturn create(GstPushSrc *push_source, GstBuffer **buffer)
{
    GError *error = NULL;
    GstFlowReturn flow = read_lines((GstHscFileSrc *)push_source, buffer, &error);
    if (!error)
        return flow;
    /* An application stops at the error, so first let what was read reach its sink. */
    g_autoptr(GstQuery) drain = gst_query_new_drain();
    gst_pad_peer_query(GST_BASE_SRC_PAD(push_source), drain);
    return gst_hsc_post_file_error(push_source, GST_MESSAGE_ERROR, error);
}

static gboolean stop(GstBaseSrc *base)
{
    GstHscFileSrc *self = (GstHscFileSrc *)base;
    g_clear_pointer(&self->series, gst_hsc_series_free);
    g_clear_pointer(&self->file, gst_hsc_scene_file_free);
    self->part = 0;
    self->is_in_scene = FALSE;
    return GST_BASE_SRC_CLASS(gst_hsc_file_src_parent_class)->stop(base);
}

static gboolean start(GstBaseSrc *base)
{
    GstHscFileSrc *self = (GstHscFileSrc *)base;
    GError *error = NULL;
    g_autoptr(GPtrArray) notices = gst_hsc_strings_new();
    if (!self->location || !*self->location)
        gst_hsc_file_error(&error, GST_RESOURCE_ERROR_NOT_FOUND, "No location is given to read.");
    else
        self->series = gst_hsc_series_new(self->location, self->as_bytes, notices, &error);
    gst_hsc_post_notices(self, notices);
    if (!self->series || !open_file(self, &error)) {
        gst_hsc_post_file_error(self, GST_MESSAGE_ERROR, error);
        stop(base);
        return FALSE;
    }

    gint64 lines = 0;
    for (guint part = 0; part < self->file->scenes->len; part++)
        lines += (gint64)gst_hsc_scene_file_part(self->file, part)->line_count;
    GST_OBJECT_LOCK(self);
    g_free(self->uri);
    self->uri = gst_filename_to_uri(self->series->paths->pdata[self->series->next - 1], NULL);
    self->source.position.percent = 0;
    if (self->series->paths->len == 1)
        self->source.duration.lines = lines;
    if (self->series->paths->len == 1 && self->line_rate > 0)
        self->source.duration.time = (gint64)((double)lines / self->line_rate * GST_SECOND);
    GST_OBJECT_UNLOCK(self);
    return TRUE;
}

static gboolean query(GstBaseSrc *base, GstQuery *query)
{
    GstHscFileSrc *self = (GstHscFileSrc *)base;
    if (GST_QUERY_TYPE(query) != GST_QUERY_URI)
        return GST_BASE_SRC_CLASS(gst_hsc_file_src_parent_class)->query(base, query);
    GST_OBJECT_LOCK(self);
    gboolean has_uri = self->uri != NULL;
    gst_query_set_uri(query, self->uri);
    GST_OBJECT_UNLOCK(self);
    return has_uri;
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
    gst_hsc_set_field(object, id, value, spec);
    gst_base_src_set_live(GST_BASE_SRC(object), ((GstHscFileSrc *)object)->line_rate > 0);
}

static void finalize(GObject *object)
{
    GstHscFileSrc *self = (GstHscFileSrc *)object;
    g_free(self->uri);
    G_OBJECT_CLASS(gst_hsc_file_src_parent_class)->finalize(object);
}

static void gst_hsc_file_src_class_init(GstHscFileSrcClass *klass)
{
    GObjectClass *object = G_OBJECT_CLASS(klass);
    object->finalize = finalize;
    GST_BASE_SRC_CLASS(klass)->start = start;
    GST_BASE_SRC_CLASS(klass)->stop = stop;
    GST_BASE_SRC_CLASS(klass)->query = query;
    klass->create = create;
    gst_hsc_describe_element(klass, "ENVI and FITS source", "Source/File/Spectral",
                             "Reads ENVI and FITS files as cubes");
    GST_HSC_FIELD(klass, GstHscFileSrc, location,
                  g_param_spec_string(
                      "location", "Location",
                      "An ENVI header or data file, or a FITS file; with *, ? or %d, a series",
                      NULL, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscFileSrc, lines_per_buffer,
        g_param_spec_uint("lines-per-buffer", "Lines per buffer",
                          "The height in the caps (0: what is fastest, or 1 with a line-rate)", 0,
                          HSC_MAX_HEIGHT, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscFileSrc, line_rate,
        g_param_spec_double("line-rate", "Line rate",
                            "Replay as a live source, at this many lines a second (0: at once)", 0,
                            1e9, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscFileSrc, as_bytes,
                  g_param_spec_boolean("as-bytes", "As bytes",
                                       "Read any file as it is, as a scene without an image", FALSE,
                                       GST_HSC_PARAM_READY));
    object->set_property = set_property;
}

static void gst_hsc_file_src_init(GstHscFileSrc *self)
{
    (void)self;
}
