/* hsctovideo: turns cubes back into a camera's frames.
 *
 * Show each line as the frame that the detector saw:
 *   gst-launch-1.0 filesrc location=scene.hsc ! hscdec ! hsctovideo ! videoconvert ! \
 *       autovideosink
 */
#include "base/fields.h"
#include "base/metas.h"
#include "cube/filter.h"
#include "cube/frames.h"
#include "elements/elements.h"
#include "files/origin.h"

typedef struct {
    GstHscCubeFilter filter;
    GstHscFrameMode wanted_mode;
    GstHscFrameMode mode;
    GstVideoInfo video;
    GstBuffer *frame; /* of a scene, while its lines come */
    guint64 frame_number;
    guint drawn_rows;
} GstHscToVideo;

typedef GstHscCubeFilterClass GstHscToVideoClass;

G_DEFINE_TYPE(GstHscToVideo, gst_hsc_to_video, gst_hsc_cube_filter_get_type())

static gboolean may_be_colour(const HscLayout *layout)
{
    return layout->bands == 3 && layout->format == HSC_U8;
}

static GstHscFrameMode choose_mode(const GstHscToVideo *self, const HscScene *scene)
{
    if (self->wanted_mode != GST_HSC_FRAMES_AUTO)
        return self->wanted_mode;
    if ((scene->layout.bands == 1 ||
         (may_be_colour(&scene->layout) && scene->layout.interleave == HSC_BIP)) &&
        (scene->line_count > 0 || scene->layout.height > 1))
        return GST_HSC_FRAMES_SCENES;
    return scene->layout.interleave == HSC_BIP ? GST_HSC_FRAMES_BANDS_ACROSS
                                               : GST_HSC_FRAMES_BANDS_DOWN;
}

static GstFlowReturn begin_scene(GstElement *element, const HscScene *scene)
{
    GstHscToVideo *self = (GstHscToVideo *)element;
    const HscLayout *layout = &scene->layout;
    if (gst_hsc_scene_has_no_image(scene))
        return GST_FLOW_OK;
    self->mode = choose_mode(self, scene);
    gboolean is_across = self->mode == GST_HSC_FRAMES_BANDS_ACROSS;
    guint64 frame_lines = 1;
    guint64 rows = is_across ? layout->width : layout->bands;
    if (self->mode == GST_HSC_FRAMES_SCENES)
        rows = frame_lines = scene->line_count > 0 ? scene->line_count : layout->height;
    gboolean is_colour = self->mode == GST_HSC_FRAMES_SCENES && layout->bands > 1;
    if ((is_colour && !may_be_colour(layout)) || rows > G_MAXINT ||
        !gst_video_info_set_format(&self->video,
                                   is_colour ? GST_VIDEO_FORMAT_RGB
                                             : gst_hsc_video_of_format(layout->format),
                                   is_across ? layout->bands : layout->width, rows)) {
        GST_ELEMENT_ERROR(self, STREAM, FORMAT,
                          ("A scene of %u bands and %" G_GUINT64_FORMAT
                           " lines does not fit one grey or RGB frame.",
                           layout->bands, frame_lines),
                          (NULL));
        return GST_FLOW_ERROR;
    }
    if (layout->rate_numerator > 0)
        gst_util_fraction_multiply((gint)layout->rate_numerator, (gint)layout->rate_denominator,
                                   (gint)layout->height, (gint)frame_lines, &self->video.fps_n,
                                   &self->video.fps_d);
    GstCaps *caps = gst_video_info_to_caps(&self->video);
    if (layout->depth > 0)
        gst_caps_set_simple(caps, "depth", G_TYPE_INT, (gint)layout->depth, NULL);
    gst_hsc_cube_filter_set_caps(&self->filter, caps);
    return GST_FLOW_OK;
}

static guint lines_per_frame(const GstHscToVideo *self)
{
    return self->mode == GST_HSC_FRAMES_SCENES ? self->video.height : 1;
}

static GstFlowReturn push_frame(GstHscToVideo *self)
{
    if (!self->frame)
        return GST_FLOW_OK;
    if (self->drawn_rows < lines_per_frame(self))
        GST_BUFFER_FLAG_SET(self->frame, GST_BUFFER_FLAG_CORRUPTED);
    return gst_pad_push(self->filter.source_pad, g_steal_pointer(&self->frame));
}

static void draw_line(GstHscToVideo *self, const HscLines *line, HscView from, guint row)
{
    const HscLayout *layout = &self->filter.input.layout;
    if (!self->frame) {
        self->frame = gst_buffer_new_allocate(NULL, self->video.size, NULL);
        gst_buffer_memset(self->frame, 0, 0, self->video.size);
        GST_BUFFER_PTS(self->frame) = line->time;
        self->drawn_rows = 0;
    }
    self->drawn_rows++;
    if (GST_CLOCK_TIME_IS_VALID(line->time) && GST_CLOCK_TIME_IS_VALID(line->duration))
        GST_BUFFER_DURATION(self->frame) =
            line->time + line->duration - GST_BUFFER_PTS(self->frame);
    if (line->concealed)
        GST_BUFFER_FLAG_SET(self->frame, GST_BUFFER_FLAG_CORRUPTED);
    GstMapInfo map;
    if (gst_buffer_map(self->frame, &map, GST_MAP_WRITE)) {
        gsize stride = self->video.stride[0];
        hsc_view_copy(layout,
                      gst_hsc_frame_view(self->mode, layout, map.data + row * stride, stride), from,
                      1);
        gst_buffer_unmap(self->frame, &map);
    }
}

static GstFlowReturn add_lines(GstElement *element, GstBuffer *buffer, const HscLines *lines)
{
    GstHscToVideo *self = (GstHscToVideo *)element;
    const HscScene *scene = &self->filter.input.scene;
    guint frame_lines = lines_per_frame(self);
    GstFlowReturn flow = GST_FLOW_OK;
    for (guint i = 0; i < lines->count && flow == GST_FLOW_OK; i++) {
        HscLines line = hsc_lines_part(lines, lines->first_line + i, lines->first_line + i + 1);
        guint row = (line.first_line - scene->first_line) % frame_lines;
        guint64 frame_number = (line.first_line - scene->first_line) / frame_lines;
        if (frame_number != self->frame_number && (flow = push_frame(self)) != GST_FLOW_OK)
            break;
        self->frame_number = frame_number;
        draw_line(self, &line, hsc_view(&scene->layout, lines->data, lines->count, i), row);
        gst_hsc_copy_metas_of_part(self->frame, row, buffer, lines, &line);
        if (row + 1 == frame_lines)
            flow = push_frame(self);
    }
    return flow;
}

static GstFlowReturn end_scene(GstElement *element, gboolean complete)
{
    (void)complete;
    return push_frame((GstHscToVideo *)element);
}

static void reset(GstHscCubeFilter *filter)
{
    gst_clear_buffer(&((GstHscToVideo *)filter)->frame);
}

static void gst_hsc_to_video_class_init(GstHscToVideoClass *klass)
{
    klass->handlers = (GstHscCubeHandlers){begin_scene, NULL, add_lines, end_scene};
    klass->reset = reset;
    g_autoptr(GstCaps) any = gst_hsc_cube_caps_any();
    g_autoptr(GstCaps) gray =
        gst_caps_from_string(GST_HSC_CUBE_TYPE ", format = { U16LE, U16BE, U8 }");
    gst_hsc_add_template(klass, "sink", gst_caps_intersect(gray, any));
    gst_hsc_add_template(klass, "src", gst_hsc_frame_caps(TRUE));
    gst_hsc_describe_element(
        klass, "Cubes to camera frames", "Filter/Converter/Spectral",
        "Turns the lines of a cube, or scenes of one or three bands, into frames");
    GST_HSC_FIELD(
        klass, GstHscToVideo, wanted_mode,
        gst_hsc_frame_mode_spec("What a frame is (auto: what hscfromvideo made these cubes from)"));
}

static void gst_hsc_to_video_init(GstHscToVideo *self)
{
    (void)self;
}
