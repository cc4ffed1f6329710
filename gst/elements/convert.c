/* hscconvert: changes a cube's interleave and format, picks bands, and crops. The source's header
 * follows the change.
 *
 * The caps after it choose the interleave and the format, and properties the part:
 *   gst-launch-1.0 hscfilesrc location=scene.hdr ! hscconvert bands=10-19,30 lines=20 ! \
 *       spectral/x-cube,interleave=bsq,format=F32LE ! hscfilesink location=part.hdr
 */
#include <math.h>
#include <string.h>

#include "base/fields.h"
#include "base/metas.h"
#include "base/neighbours.h"
#include "base/samples.h"
#include "cube/filter.h"
#include "elements/elements.h"
#include "files/errors.h"
#include "files/fits.h"
#include "files/header_edit.h"
#include "files/map_info.h"
#include "files/origin.h"

typedef struct {
    GstHscCubeFilter filter;
    char *band_text;
    guint first_column;
    guint columns;
    guint64 first_line;
    guint64 lines;
    gboolean allows_loss;
    gboolean ends_after_crop;

    GstHscSelection selection;
    HscScene scene; /* as it leaves */
    gboolean changes_nothing;
    gboolean is_announced;
    gboolean has_warned_of_no_data;
    GstHscOriginHeader header;
    guint64 next_line;
    GstBufferPool *pool;
} GstHscConvert;

typedef GstHscCubeFilterClass GstHscConvertClass;

G_DEFINE_TYPE(GstHscConvert, gst_hsc_convert, gst_hsc_cube_filter_get_type())

static void push_event(GstHscConvert *self, GstEvent *event)
{
    gst_pad_push_event(self->filter.source_pad, event);
}

static void reset(GstHscCubeFilter *filter)
{
    GstHscConvert *self = (GstHscConvert *)filter;
    g_clear_pointer(&self->selection.bands, g_array_unref);
    hsc_scene_clear(&self->scene);
    gst_hsc_origin_header_clear(&self->header);
    self->has_warned_of_no_data = FALSE;
    gst_hsc_pool_clear(&self->pool);
}

/* Changes the format, the interleave and the height as little as downstream allows. */
static gboolean negotiate(GstHscConvert *self, HscLayout *layout)
{
    g_autoptr(GstCaps) wanted = gst_hsc_cube_caps_any();
    gst_caps_set_simple(wanted, "width", G_TYPE_INT, (gint)layout->width, "bands", G_TYPE_INT,
                        (gint)layout->bands, NULL);
    g_autoptr(GstCaps) allowed = gst_pad_peer_query_caps(self->filter.source_pad, wanted);
    if (gst_caps_is_empty(allowed))
        return FALSE;
    g_autoptr(GstStructure) cube = gst_structure_copy(gst_caps_get_structure(allowed, 0));
    const HscLayout old = *layout;
    const HscFormatInfo *was = hsc_format_info(old.format);
    gst_structure_fixate_field_string(cube, "format", was->name);
    gst_structure_fixate_field_string(cube, "interleave", hsc_interleave_name(old.interleave));
    gst_structure_fixate_field_nearest_int(cube, "height", (gint)old.height);
    layout->format = gst_hsc_format_by_name(gst_structure_get_string(cube, "format"));
    layout->interleave = gst_hsc_interleave_by_name(gst_structure_get_string(cube, "interleave"));
    gst_structure_get_int(cube, "height", (gint *)&layout->height);

    const HscFormatInfo *is = hsc_format_info(layout->format);
    if (is->kind != was->kind || layout->depth > 8 * is->bytes)
        layout->depth = 0;
    gst_structure_get_int(cube, "depth", (gint *)&layout->depth);
    return hsc_layout_check(layout, NULL) == HSC_OK &&
           (old.rate_numerator == 0 ||
            gst_util_fraction_multiply((gint)old.rate_numerator, (gint)old.rate_denominator,
                                       (gint)old.height, (gint)layout->height,
                                       (gint *)&layout->rate_numerator,
                                       (gint *)&layout->rate_denominator));
}

static void select_list(double **list, const GArray *bands)
{
    g_autofree double *all = *list;
    *list = all ? g_new(double, bands->len) : NULL;
    for (guint i = 0; all && i < bands->len; i++)
        (*list)[i] = all[gst_hsc_band_at(bands, i)];
}

static gboolean crop(GstHscConvert *self, const HscScene *from)
{
    guint64 width = from->layout.width;
    guint64 end = from->line_count > 0 ? from->first_line + from->line_count : HSC_MAX_LINES;
    guint64 first_line = MAX(self->first_line, from->first_line);
    if (self->first_column + (guint64)MAX(self->columns, 1) > width ||
        first_line + MAX(self->lines, 1) > end) {
        GST_ELEMENT_ERROR(self, RESOURCE, SETTINGS,
                          ("The crop reaches outside the scene, which has %" G_GUINT64_FORMAT
                           " columns and %" G_GUINT64_FORMAT " lines.",
                           width, from->line_count),
                          (NULL));
        return FALSE;
    }
    HscScene *to = &self->scene;
    gboolean renumbers = self->first_line > 0 || self->lines > 0;
    self->selection.first_column = self->first_column;
    self->selection.first_line = renumbers ? first_line : 0;
    to->layout.width = self->columns > 0 ? self->columns : width - self->first_column;
    to->first_line = renumbers ? 0 : from->first_line;
    to->line_count = self->lines > 0 || from->line_count == 0 ? self->lines : end - first_line;
    g_autoptr(GPtrArray) notices = gst_hsc_strings_new();
    gst_hsc_map_info_shift(to, self->first_column, self->selection.first_line, notices);
    gst_hsc_post_notices(self, notices);
    return TRUE;
}

/* With no lines to change, any caps that downstream takes will do. */
static GstFlowReturn pass_on_bytes(GstHscConvert *self, const HscScene *from)
{
    g_autoptr(GstCaps) any = gst_hsc_cube_caps_any();
    GstCaps *caps = gst_pad_get_current_caps(self->filter.source_pad);
    if (!caps)
        caps = gst_pad_peer_query_caps(self->filter.source_pad, any);
    if (gst_caps_is_empty(caps) || !hsc_scene_copy(&self->scene, from)) {
        gst_caps_unref(caps);
        return GST_FLOW_NOT_NEGOTIATED;
    }
    gst_hsc_warn_of_no_image(GST_ELEMENT(self), from);
    gst_hsc_cube_filter_set_caps(&self->filter, gst_caps_fixate(caps));
    self->changes_nothing = self->is_announced = TRUE;
    push_event(self, gst_hsc_scene_event_new(from));
    return GST_FLOW_OK;
}

static GstFlowReturn begin_scene(GstElement *element, const HscScene *from)
{
    GstHscConvert *self = (GstHscConvert *)element;
    HscScene *to = &self->scene;
    reset(&self->filter);
    if (gst_hsc_scene_has_no_image(from))
        return pass_on_bytes(self, from);
    GArray *bands = self->selection.bands =
        gst_hsc_parse_bands(self, self->band_text, from->layout.bands);
    if (!bands || !hsc_scene_copy(to, from) || !crop(self, from))
        return GST_FLOW_ERROR;
    to->layout.bands = bands->len;
    select_list(&to->wavelengths, bands);
    select_list(&to->fwhm, bands);
    if (!negotiate(self, &to->layout))
        return GST_FLOW_NOT_NEGOTIATED;
    if (from->has_no_data && to->layout.format != from->layout.format)
        to->has_no_data = gst_hsc_value_to_bits(hsc_format_info(to->layout.format),
                                                gst_hsc_scene_no_data(from), &to->no_data) ||
                          self->allows_loss;

    self->changes_nothing = to->layout.format == from->layout.format &&
                            to->layout.interleave == from->layout.interleave &&
                            to->layout.width == from->layout.width &&
                            to->line_count == from->line_count && self->selection.first_line == 0 &&
                            gst_hsc_bands_are_all(bands, from->layout.bands) &&
                            !gst_hsc_scene_is_taken_out(from);
    gst_hsc_cube_filter_set_caps(&self->filter, gst_hsc_cube_caps(&to->layout));
    self->pool = gst_hsc_pool_negotiate(self->filter.source_pad, &to->layout);
    self->next_line = to->first_line;
    self->is_announced = self->changes_nothing;
    if (self->is_announced)
        push_event(self, gst_hsc_scene_event_new(to));
    return GST_FLOW_OK;
}

/* Of a changed scene's source bytes, only the header is kept. */
static GstFlowReturn add_source_bytes(GstElement *element, const HscSourceBytes *bytes)
{
    GstHscConvert *self = (GstHscConvert *)element;
    if (self->changes_nothing)
        push_event(self, gst_hsc_source_bytes_event_new(bytes));
    else
        gst_hsc_origin_header_add(&self->header, &self->filter.input.scene, bytes);
    return GST_FLOW_OK;
}

/* A changed scene's description waits for the header, whose new size it gives. */
static void announce(GstHscConvert *self)
{
    if (self->is_announced)
        return;
    self->is_announced = TRUE;
    const HscScene *from = &self->filter.input.scene;
    GString *header = gst_hsc_origin_header_text(&self->header, from);
    g_autoptr(GPtrArray) notices = gst_hsc_strings_new();
    self->scene.origin = (HscOrigin){0};
    if (header)
        gst_hsc_header_follow(header, from, &self->selection, &self->scene, notices);
    gst_hsc_post_notices(self, notices);
    push_event(self, gst_hsc_scene_event_new(&self->scene));
    if (header)
        push_event(self, gst_hsc_source_bytes_event_new(
                             &(HscSourceBytes){from->origin.container == HSC_CONTAINER_ENVI, 0,
                                               (guint8 *)header->str, header->len}));
}

static void warn_of_no_data(GstHscConvert *self, const char *text)
{
    if (!self->has_warned_of_no_data)
        GST_ELEMENT_WARNING(self, STREAM, FORMAT, ("%s", text), (NULL));
    self->has_warned_of_no_data = TRUE;
}

/* Tells whether the sample keeps its meaning. */
static gboolean convert_sample(GstHscConvert *self, const HscFormatInfo *format, GstHscValue value,
                               GstHscValue old_no_data, guint64 *bits)
{
    const HscScene *to = &self->scene;
    gboolean is_exact = gst_hsc_value_to_bits(format, value, bits);
    if (isnan(value) && !is_exact && to->has_no_data) {
        *bits = to->no_data;
        return TRUE;
    }
    if (isnan(value) && !is_exact && self->allows_loss)
        warn_of_no_data(self,
                        "NaN becomes 0, and looks like data: the scene has no no-data value.");
    else if (to->has_no_data && *bits == to->no_data && value != old_no_data && !isnan(value) &&
             self->allows_loss)
        warn_of_no_data(self, "Rounding or clipping makes some samples the no-data value.");
    return is_exact;
}

static gboolean convert_row(GstHscConvert *self, HscView to, HscView from, guint64 line, guint band,
                            GstHscValue *values)
{
    const HscLayout *layout = &self->scene.layout;
    const HscFormatInfo *format = hsc_format_info(layout->format);
    const HscFormatInfo *was = hsc_format_info(self->filter.input.layout.format);
    if (was->kind == format->kind && was->bytes == format->bytes) { /* keeps a NaN's payload too */
        for (gsize x = 0; x < layout->width; x++)
            gst_hsc_store_bits(format, to.data + x * to.pixel_stride,
                               gst_hsc_load_bits(was, from.data + x * from.pixel_stride));
        return TRUE;
    }
    gst_hsc_read_row(was, from.data, from.pixel_stride, layout->width, values);
    GstHscValue no_data = gst_hsc_scene_no_data(&self->filter.input.scene);
    for (guint x = 0; x < layout->width; x++) {
        guint64 bits = 0;
        if (!convert_sample(self, format, values[x], no_data, &bits) && !self->allows_loss) {
            GST_ELEMENT_ERROR(
                self, STREAM, FORMAT,
                ("The sample %.20Lg at line %" G_GUINT64_FORMAT
                 ", band %u, column %u does not fit %s. Set allow-loss=true to round and clip.",
                 values[x], line, band, self->first_column + x, format->name),
                (NULL));
            return FALSE;
        }
        gst_hsc_store_bits(format, to.data + x * to.pixel_stride, bits);
    }
    return TRUE;
}

static gboolean convert_lines(GstHscConvert *self, HscView to, HscView from, const HscLines *lines)
{
    const GArray *bands = self->selection.bands;
    HscLayout run = self->scene.layout;
    gboolean is_copy = run.format == self->filter.input.layout.format;
    g_autofree GstHscValue *values = is_copy ? NULL : g_new(GstHscValue, run.width);
    for (guint i = 0; i < bands->len; i += run.bands) {
        guint band = gst_hsc_band_at(bands, i);
        for (run.bands = 1; is_copy && i + run.bands < bands->len &&
                            gst_hsc_band_at(bands, i + run.bands) == band + run.bands;)
            run.bands++;
        for (guint line = 0; line < lines->count; line++) {
            HscView row_to = to;
            HscView row_from = from;
            row_to.data = gst_hsc_sample_at(to, line, i, 0);
            row_from.data = gst_hsc_sample_at(from, line, band, self->first_column);
            if (is_copy)
                hsc_view_copy(&run, row_to, row_from, 1);
            else if (!convert_row(self, row_to, row_from, lines->first_line + line, band, values))
                return FALSE;
        }
    }
    return TRUE;
}

static GstFlowReturn push_part(GstHscConvert *self, GstBuffer *buffer, const HscLines *whole,
                               HscLines part)
{
    const HscLayout *layout = &self->scene.layout;
    if (gst_pad_check_reconfigure(self->filter.source_pad))
        gst_hsc_pool_renegotiate(self->filter.source_pad, layout, &self->pool);
    GstHscMapped out;
    GstFlowReturn flow =
        gst_hsc_pool_acquire(self, self->pool, part.count * hsc_line_bytes(layout), &out);
    if (flow != GST_FLOW_OK)
        return flow;
    HscView from = hsc_view(&self->filter.input.layout, whole->data, whole->count,
                            part.first_line - whole->first_line);
    gboolean fits = convert_lines(self, hsc_view(layout, out.map.data, part.count, 0), from, &part);
    gst_buffer_unmap(out.buffer, &out.map);
    if (!fits) {
        gst_buffer_unref(out.buffer);
        return GST_FLOW_ERROR;
    }
    gst_hsc_copy_metas_of_part(out.buffer, 0, buffer, whole, &part);
    part.first_line -= self->selection.first_line;
    gst_hsc_stamp_lines(out.buffer, &part, self->next_line);
    self->next_line = part.first_line + part.count;
    return gst_pad_push(self->filter.source_pad, out.buffer);
}

/* Elements after us would take a gap at either end of the crop for a late start or an early end. So
 * the line there is filled in, and flagged. */
static GstFlowReturn mark_edge(GstHscConvert *self, guint64 line)
{
    GstHscMapped out;
    GstFlowReturn flow =
        gst_hsc_pool_acquire(self, self->pool, hsc_line_bytes(&self->scene.layout), &out);
    if (flow != GST_FLOW_OK)
        return flow;
    hsc_scene_fill(&self->scene, out.map.data, 1);
    gst_buffer_unmap(out.buffer, &out.map);
    HscLines filled = {.first_line = line,
                       .count = 1,
                       .time = HSC_NO_TIME,
                       .duration = HSC_NO_TIME,
                       .concealed = TRUE};
    gst_hsc_stamp_lines(out.buffer, &filled, self->next_line);
    self->next_line = line + 1;
    return gst_pad_push(self->filter.source_pad, out.buffer);
}

static GstFlowReturn add_lines(GstElement *element, GstBuffer *buffer, const HscLines *lines)
{
    GstHscConvert *self = (GstHscConvert *)element;
    announce(self);
    if (self->changes_nothing && lines->count <= self->scene.layout.height)
        return gst_pad_push(self->filter.source_pad, gst_buffer_ref(buffer));

    guint64 end = lines->first_line + lines->count;
    guint64 crop_end = self->lines > 0 ? self->selection.first_line + self->lines : G_MAXUINT64;
    gboolean starts_in_gap = self->first_line > 0 && self->next_line == 0 &&
                             lines->first_line > self->selection.first_line;
    GstFlowReturn flow = starts_in_gap ? mark_edge(self, 0) : GST_FLOW_OK;
    if (flow == GST_FLOW_OK && lines->first_line >= crop_end && self->next_line < self->lines)
        flow = mark_edge(self, self->lines - 1);
    for (guint64 line = MAX(lines->first_line, self->selection.first_line);
         line < MIN(end, crop_end) && flow == GST_FLOW_OK; line += self->scene.layout.height)
        flow = push_part(
            self, buffer, lines,
            hsc_lines_part(lines, line, MIN(MIN(end, crop_end), line + self->scene.layout.height)));
    /* A camera's scene may never end. */
    gboolean is_done =
        self->ends_after_crop && end >= crop_end && self->filter.input.scene.line_count == 0;
    return flow == GST_FLOW_OK && is_done ? GST_FLOW_EOS : flow;
}

static GstFlowReturn end_scene(GstElement *element, gboolean complete)
{
    static const guint8 zeros[GST_HSC_FITS_BLOCK];
    GstHscConvert *self = (GstHscConvert *)element;
    const HscScene *scene = &self->scene;
    announce(self);
    if (!self->changes_nothing && scene->line_count > 0)
        complete = self->next_line == scene->first_line + scene->line_count;
    guint64 end = gst_hsc_scene_cube_end(scene);
    if (!self->changes_nothing && complete && scene->origin.container == HSC_CONTAINER_FITS)
        push_event(self, gst_hsc_source_bytes_event_new(
                             &(HscSourceBytes){FALSE, end, zeros, gst_hsc_fits_padding(end)}));
    g_autoptr(GPtrArray) notices = gst_hsc_strings_new();
    gst_hsc_origin_header_tell_of_rest(&self->header, &self->filter.input.scene, notices);
    gst_hsc_post_notices(self, notices);
    push_event(self, gst_hsc_scene_end_event_new(complete));
    return GST_FLOW_OK;
}

/* An endless scene's crop ends when a later line comes, so those are needed too. */
static gboolean sink_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    GstHscConvert *self = (GstHscConvert *)parent;
    if (!gst_hsc_is_crop_query(query))
        return gst_pad_query_default(pad, parent, query);
    if ((self->first_line == 0 && self->lines == 0) ||
        !gst_hsc_cube_input_begin(&self->filter.input) || self->changes_nothing)
        return FALSE;
    guint64 count =
        self->filter.input.scene.line_count > 0 ? self->scene.line_count : HSC_MAX_LINES;
    gst_hsc_answer_crop_query(query, (HscLineRange){self->selection.first_line, count});
    return TRUE;
}

static void gst_hsc_convert_class_init(GstHscConvertClass *klass)
{
    klass->handlers = (GstHscCubeHandlers){begin_scene, add_source_bytes, add_lines, end_scene};
    klass->reset = reset;
    gst_hsc_add_template(klass, "sink", gst_hsc_cube_caps_any());
    gst_hsc_add_template(klass, "src", gst_hsc_cube_caps_any());
    gst_hsc_describe_element(klass, "Cube converter", "Filter/Converter/Spectral",
                             "Changes a cube's interleave and format, picks bands, and crops");
    GST_HSC_FIELD(klass, GstHscConvert, band_text,
                  g_param_spec_string("bands", "Bands",
                                      "The bands to keep, from 0, such as 0-9,30,20-11 (none: all)",
                                      NULL, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscConvert, first_column,
                  g_param_spec_uint("first-column", "First column", "Where the crop starts, from 0",
                                    0, HSC_MAX_WIDTH, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscConvert, columns,
                  g_param_spec_uint("columns", "Columns", "The crop's width (0: the rest)", 0,
                                    HSC_MAX_WIDTH, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscConvert, first_line,
                  g_param_spec_uint64("first-line", "First line", "Where the crop starts, from 0",
                                      0, HSC_MAX_LINES, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscConvert, lines,
                  g_param_spec_uint64("lines", "Lines", "The crop's length (0: the rest)", 0,
                                      HSC_MAX_LINES, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscConvert, ends_after_crop,
                  g_param_spec_boolean("end-after-crop", "End after crop",
                                       "End the stream once the crop of an endless scene is whole, "
                                       "and wait for no later scene",
                                       TRUE, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscConvert, allows_loss,
        g_param_spec_boolean(
            "allow-loss", "Allow loss",
            "Round and clip samples that the new format cannot hold, in place of an error", FALSE,
            GST_HSC_PARAM_READY));
}

static void gst_hsc_convert_init(GstHscConvert *self)
{
    gst_pad_set_query_function(self->filter.sink_pad, sink_query);
}
