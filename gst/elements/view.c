/* hscview: shows a cube as an RGB picture, or as a waterfall that scrolls.
 *
 * A picture of the whole scene, in true colour if its wavelengths allow that:
 *   gst-launch-1.0 hscfilesrc location=scene.hdr ! hscview ! videoconvert ! pngenc ! \
 *       filesink location=scene.png
 */
#include <gst/video/video.h>

#include "base/fields.h"
#include "base/metas.h"
#include "base/neighbours.h"
#include "base/selection.h"
#include "cube/filter.h"
#include "cube/picture.h"
#include "elements/elements.h"
#include "files/errors.h"
#include "files/origin.h"

/* A larger scene is shown with every second, third or later pixel. */
#define MAX_PIXELS (1 << 24)
#define MAX_SIDE 16384

typedef enum {
    MODE_AUTO,
    MODE_PICTURE,
    MODE_WATERFALL
} Mode;

typedef struct {
    GstHscCubeFilter filter;
    Mode mode;
    char *band_text;
    guint waterfall_lines;
    guint refresh_rate;

    GstHscPicture *picture;
    char *seen_band_text;
    GstBuffer *metas; /* of the newest lines, for the next frame */
    gboolean scrolls;
    guint height;
    guint64 shown_rows;
    GstClockTime time; /* for the next frame */
    GstClockTime next_refresh;
} GstHscView;

typedef GstHscCubeFilterClass GstHscViewClass;

G_DEFINE_TYPE(GstHscView, gst_hsc_view, gst_hsc_cube_filter_get_type())

static void reset(GstHscCubeFilter *filter)
{
    GstHscView *self = (GstHscView *)filter;
    g_clear_pointer(&self->picture, gst_hsc_picture_free);
    g_clear_pointer(&self->seen_band_text, g_free);
    gst_clear_buffer(&self->metas);
}

static gboolean has_new_bands(GstHscView *self)
{
    GST_OBJECT_LOCK(self);
    gboolean is_new = g_strcmp0(self->band_text, self->seen_band_text) != 0;
    if (is_new) {
        g_free(self->seen_band_text);
        self->seen_band_text = g_strdup(self->band_text);
    }
    GST_OBJECT_UNLOCK(self);
    return is_new;
}

/* Leaves `bands` NULL for true colour. */
static gboolean read_bands(const GstHscView *self, const HscScene *scene, GArray **bands,
                           GError **error)
{
    const char *text = self->seen_band_text;
    if (!text || !*text)
        return TRUE;
    *bands = gst_hsc_read_bands(text, scene->layout.bands, error);
    return *bands &&
           ((*bands)->len == 1 || (*bands)->len == 3 ||
            gst_hsc_file_error(error, GST_RESOURCE_ERROR_SETTINGS,
                               "bands=%s must be one band, or three: red, green and blue.", text));
}

/* A slip of the hand at a preview must not stop the recording beside it. */
static void follow_bands(GstHscView *self, const HscScene *scene)
{
    g_autoptr(GArray) bands = NULL;
    GError *error = NULL;
    if (!has_new_bands(self))
        return;
    if (read_bands(self, scene, &bands, &error))
        gst_hsc_picture_set_bands(self->picture, scene, bands);
    else
        gst_hsc_post_file_error(self, GST_MESSAGE_WARNING, error);
}

static gboolean should_scroll(const GstHscView *self, const HscScene *scene)
{
    if (self->mode != MODE_AUTO)
        return self->mode == MODE_WATERFALL;
    gboolean is_frame = scene->layout.bands == 1 || scene->line_count <= scene->layout.height;
    return scene->line_count == 0 ||
           (!is_frame && gst_hsc_upstream_kind(self->filter.sink_pad) == HSC_INPUT_LIVE);
}

static GstFlowReturn begin_scene(GstElement *element, const HscScene *scene)
{
    GstHscView *self = (GstHscView *)element;
    reset(&self->filter);
    if (gst_hsc_scene_has_no_image(scene))
        return GST_FLOW_OK;
    g_autoptr(GArray) bands = NULL;
    GError *error = NULL;
    has_new_bands(self);
    if (!read_bands(self, scene, &bands, &error))
        return gst_hsc_post_file_error(self, GST_MESSAGE_ERROR, error);
    self->scrolls = should_scroll(self, scene);
    guint64 width = scene->layout.width;
    guint64 lines =
        self->scrolls || scene->line_count == 0 ? self->waterfall_lines : scene->line_count;
    guint64 step = (MAX(width, lines) + MAX_SIDE - 1) / MAX_SIDE;
    while ((width / step) * (lines / step) > MAX_PIXELS)
        step++;
    self->height = (lines + step - 1) / step;
    self->picture = gst_hsc_picture_new(scene, bands, self->height, MIN(step, G_MAXUINT / 2));
    self->shown_rows = 0;
    self->time = GST_CLOCK_TIME_NONE;
    self->next_refresh = 0;
    return GST_FLOW_OK;
}

static GstFlowReturn show(GstHscView *self)
{
    guint64 new_rows = gst_hsc_picture_rows(self->picture) - self->shown_rows;
    if (new_rows == 0)
        return GST_FLOW_OK;
    self->shown_rows += new_rows;
    GstVideoInfo video;
    gst_video_info_set_format(&video, GST_VIDEO_FORMAT_RGB, gst_hsc_picture_width(self->picture),
                              self->scrolls ? self->height : MIN(new_rows, self->height));
    video.fps_n = self->scrolls ? (gint)self->refresh_rate : 0;
    gst_hsc_cube_filter_set_caps(&self->filter, gst_video_info_to_caps(&video));

    guint8 *pixels = g_malloc(video.size);
    gst_hsc_picture_render(self->picture, video.height, pixels, video.stride[0]);
    GstBuffer *frame = gst_buffer_new_wrapped(pixels, video.size);
    GST_BUFFER_PTS(frame) = self->time;
    if (self->metas)
        gst_hsc_copy_metas(frame, self->metas);
    return gst_pad_push(self->filter.source_pad, frame);
}

static gboolean is_due(GstHscView *self)
{
    guint64 new_rows = gst_hsc_picture_rows(self->picture) - self->shown_rows;
    if (!self->scrolls)
        return new_rows >= self->height;
    if (!GST_CLOCK_TIME_IS_VALID(self->time))
        return new_rows > self->height / 8;
    if (self->time < self->next_refresh)
        return FALSE;
    GstClockTime period = GST_SECOND / self->refresh_rate;
    self->next_refresh = self->time - self->time % period + period;
    return TRUE;
}

static GstFlowReturn add_lines(GstElement *element, GstBuffer *buffer, const HscLines *lines)
{
    GstHscView *self = (GstHscView *)element;
    const HscScene *scene = &self->filter.input.scene;
    if (self->scrolls || gst_hsc_picture_rows(self->picture) == self->shown_rows)
        follow_bands(self, scene);
    gst_clear_buffer(&self->metas);
    self->metas = gst_hsc_hold_metas(buffer);
    GstFlowReturn flow = GST_FLOW_OK;
    for (guint i = 0; i < lines->count && flow == GST_FLOW_OK; i++) {
        guint64 number = lines->first_line + i;
        HscView view = hsc_view(&scene->layout, lines->data, lines->count, i);
        gst_hsc_picture_add_line(self->picture, number - scene->first_line,
                                 lines->concealed ? NULL : &view);
        self->time = hsc_lines_part(lines, number, number + 1).time;
        /* Filled lines come in a burst, too late to be shown one by one. */
        if (!(self->scrolls && lines->concealed) && is_due(self))
            flow = show(self);
    }
    return flow;
}

static GstFlowReturn end_scene(GstElement *element, gboolean complete)
{
    (void)complete;
    GstHscView *self = (GstHscView *)element;
    return self->picture ? show(self) : GST_FLOW_OK;
}

static void gst_hsc_view_class_init(GstHscViewClass *klass)
{
    static const char *const modes[] = {"auto", "picture", "waterfall"};
    klass->handlers = (GstHscCubeHandlers){begin_scene, NULL, add_lines, end_scene};
    klass->reset = reset;
    gst_hsc_add_template(klass, "sink", gst_hsc_cube_caps_any());
    gst_hsc_add_template(klass, "src", gst_caps_from_string(GST_VIDEO_CAPS_MAKE("RGB")));
    gst_hsc_describe_element(klass, "Cube viewer", "Filter/Converter/Spectral",
                             "Shows a cube as an RGB picture or as a waterfall");
    GST_HSC_FIELD(
        klass, GstHscView, mode,
        g_param_spec_enum(
            "mode", "Mode",
            "One picture a scene, or a waterfall (auto: a waterfall for live or endless scenes)",
            gst_hsc_enum_type("GstHscViewMode", modes, G_N_ELEMENTS(modes)), MODE_AUTO,
            GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscView, band_text,
                  g_param_spec_string("bands", "Bands",
                                      "RED,GREEN,BLUE or one grey band, from 0 (none: true colour "
                                      "if the wavelengths allow it)",
                                      NULL, GST_HSC_PARAM_PLAYING));
    GST_HSC_FIELD(
        klass, GstHscView, waterfall_lines,
        g_param_spec_uint("lines", "Lines",
                          "The height of the waterfall, and of each picture of an endless scene", 1,
                          MAX_SIDE, 480, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscView, refresh_rate,
                  g_param_spec_uint("refresh-rate", "Refresh rate",
                                    "The most frames a second of the waterfall", 1, 1000, 25,
                                    GST_HSC_PARAM_READY));
}

static void gst_hsc_view_init(GstHscView *self)
{
    (void)self;
}
