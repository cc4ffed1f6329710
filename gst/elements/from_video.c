/* hscfromvideo: turns a camera's grey frames into the lines of a cube, or grey and RGB frames
 * into scenes.
 *
 * Record a pushbroom camera whose bands run down the frame:
 *   gst-launch-1.0 -e aravissrc ! video/x-raw,format=GRAY16_LE ! hscfromvideo \
 *       wavelengths=400:1000 ! hscdpcmenc ! filesink location=flight.hsc
 */
#include <string.h>

#include "base/fields.h"
#include "base/metas.h"
#include "base/neighbours.h"
#include "cube/frame_grid.h"
#include "cube/frames.h"
#include "cube/output.h"
#include "cube/packing.h"
#include "cube/sensor.h"
#include "elements/elements.h"
#include "files/errors.h"

typedef struct {
    GstElement parent;
    GstPad *sink_pad;
    GstPad *source_pad;
    GstHscFrameMode mode;
    GstHscPacking packing;
    char *header_path;
    gboolean stamps_utc;
    char *wavelength_text;
    gboolean detects_gaps;

    GstVideoInfo video;
    gint bits_per_pixel; /* the field bpp of the caps, or 0 */
    HscScene scene;      /* its width is 0 until there are caps */
    GstBufferPool *pool;
    gboolean is_in_scene;
    guint64 next_line;
    GstHscFrameGrid grid;
} GstHscFromVideo;

typedef GstElementClass GstHscFromVideoClass;

G_DEFINE_TYPE(GstHscFromVideo, gst_hsc_from_video, GST_TYPE_ELEMENT)

static guint side_data_signal;

static gboolean is_colour(const GstHscFromVideo *self)
{
    return GST_VIDEO_INFO_FORMAT(&self->video) == GST_VIDEO_FORMAT_RGB;
}

static gboolean makes_scenes(const GstHscFromVideo *self)
{
    return self->mode == GST_HSC_FRAMES_SCENES || is_colour(self);
}

static gboolean takes_colour(const GstHscFromVideo *self)
{
    return self->packing == GST_HSC_PACKING_NONE &&
           (self->mode == GST_HSC_FRAMES_AUTO || self->mode == GST_HSC_FRAMES_SCENES);
}

static HscLayout layout_of(const GstHscFromVideo *self, const GstCaps *caps)
{
    const GstVideoInfo *video = &self->video;
    gint depth = (gint)gst_hsc_packing_depth(self->packing);
    gst_structure_get_int(gst_caps_get_structure(caps, 0), "depth", &depth);
    HscLayout layout = {
        .format = self->packing == GST_HSC_PACKING_NONE
                      ? gst_hsc_format_of_video(GST_VIDEO_INFO_FORMAT(video))
                      : HSC_U16LE,
        .interleave = HSC_BIL,
        .width = video->width,
        .height = 1,
        .bands = video->height,
        .depth = depth,
        .rate_numerator = video->fps_n,
        .rate_denominator = video->fps_d,
    };
    if (self->mode == GST_HSC_FRAMES_BANDS_ACROSS) {
        layout.interleave = HSC_BIP;
        layout.width = video->height;
        layout.bands = video->width;
    } else if (makes_scenes(self)) {
        layout.height = video->height;
        layout.bands = is_colour(self) ? 3 : 1;
        layout.interleave = is_colour(self) ? HSC_BIP : HSC_BIL;
    }
    return layout;
}

static void reset(GstHscFromVideo *self)
{
    hsc_scene_clear(&self->scene); /* GLib allocates with malloc */
    gst_hsc_pool_clear(&self->pool);
    self->is_in_scene = FALSE;
}

static gboolean set_caps(GstHscFromVideo *self, GstCaps *caps)
{
    if (!gst_video_info_from_caps(&self->video, caps) || (is_colour(self) && !takes_colour(self)))
        return FALSE;
    if (!gst_structure_get_int(gst_caps_get_structure(caps, 0), "bpp", &self->bits_per_pixel))
        self->bits_per_pixel = 0;
    HscLayout layout = layout_of(self, caps);
    if (memcmp(&layout, &self->scene.layout, sizeof layout) == 0)
        return TRUE;
    reset(self);
    HscError error;
    if (hsc_layout_check(&layout, &error) != HSC_OK) {
        GST_ELEMENT_ERROR(self, STREAM, FORMAT, ("These frames make no cube: %s.", error.message),
                          (NULL));
        return FALSE;
    }
    self->scene.layout = layout;
    self->scene.line_count = makes_scenes(self) ? layout.height : 0;
    g_autoptr(GstCaps) cube = gst_hsc_cube_caps(&layout);
    GError *fault = NULL;
    if (!gst_hsc_describe_sensor(&self->scene, self->header_path, self->wavelength_text, &fault)) {
        gst_hsc_post_file_error(self, GST_MESSAGE_ERROR, fault);
        reset(self);
        return FALSE;
    }
    gst_pad_push_event(self->source_pad, gst_event_new_caps(cube));
    self->pool = gst_hsc_pool_negotiate(self->source_pad, &layout);
    if (gst_hsc_upstream_queues_frames_of(self->sink_pad, "aravissrc"))
        GST_ELEMENT_WARNING(self, STREAM, FAILED,
                            ("aravissrc reuses a frame's memory while the frame waits in a queue, "
                             "so lines may be wrong. Put the queue after hscfromvideo."),
                            (NULL));
    return TRUE;
}

/* A frame's rows. Without padding between them, they count as one. */
typedef struct {
    gsize offset;
    gsize stride;
    gsize count;
    gsize pixels; /* in each */
    gsize bytes;
} Rows;

static gsize packed_bytes(const GstHscFromVideo *self, gsize pixels)
{
    return self->packing == GST_HSC_PACKING_NONE
               ? pixels * GST_VIDEO_INFO_COMP_PSTRIDE(&self->video, 0)
               : (gst_hsc_packing_bits(self->packing) * pixels + 7) / 8;
}

/* Only in the narrowest frames does padding make packed rows as long as unpacked ones. */
static gboolean is_unpacked(const GstHscFromVideo *self, gsize size)
{
    gsize width = self->video.width;
    gsize height = self->video.height;
    if (size == GST_ROUND_UP_4(packed_bytes(self, width)) * height || size < 2 * width * height)
        return self->bits_per_pixel == 16 && size >= 2 * width * height;
    return self->bits_per_pixel != (gint)gst_hsc_packing_bits(self->packing) ||
           size == 2 * width * height;
}

static gboolean find_rows(GstHscFromVideo *self, GstBuffer *frame, Rows *rows)
{
    gsize width = self->video.width;
    gsize height = self->video.height;
    gsize size = gst_buffer_get_size(frame);
    gsize row_bytes = packed_bytes(self, width);
    gsize all_bytes = packed_bytes(self, width * height);
    if (self->packing != GST_HSC_PACKING_NONE && is_unpacked(self, size)) {
        GST_ELEMENT_ERROR(self, STREAM, FORMAT,
                          ("packing is set, but the frames are not packed: %zu by %zu pixels have "
                           "%zu bytes, and not %zu. Leave packing out, or make the camera pack "
                           "them: aravissrc does so with bpp=12 in its caps.",
                           width, height, size, all_bytes),
                          (NULL));
        return FALSE;
    }
    const GstVideoMeta *meta =
        self->packing == GST_HSC_PACKING_NONE ? gst_buffer_get_video_meta(frame) : NULL;
    *rows = (Rows){0, GST_ROUND_UP_4(row_bytes), height, width, row_bytes};
    if (meta) {
        rows->offset = meta->offset[0];
        rows->stride = MAX(meta->stride[0], 0);
    } else if (size == all_bytes ||
               (size > all_bytes && size < rows->stride * (height - 1) + row_bytes)) {
        *rows = (Rows){0, all_bytes, 1, width * height, all_bytes};
    } else if (size % height == 0 && size / height >= row_bytes) {
        rows->stride = size / height;
    }
    if (rows->stride >= rows->bytes &&
        rows->offset + rows->stride * (rows->count - 1) + rows->bytes <= size)
        return TRUE;
    GST_ELEMENT_ERROR(
        self, STREAM, FORMAT,
        ("A frame has %zu bytes, but %zu by %zu pixels need %zu.%s", size, width, height, all_bytes,
         self->packing == GST_HSC_PACKING_NONE ? " If the camera packs its pixels, set packing."
                                               : ""),
        (NULL));
    return FALSE;
}

/* Always a copy. Nothing tells whether a frame's memory is its own: aravissrc gives it back to the
 * camera before it pushes the frame. And a source with few buffers must not wait for a disk. */
static GstFlowReturn make_lines(GstHscFromVideo *self, GstBuffer *frame, GstBuffer **lines)
{
    const HscLayout *layout = &self->scene.layout;
    gsize size = hsc_line_bytes(layout) * layout->height;
    Rows rows;
    if (!find_rows(self, frame, &rows))
        return GST_FLOW_ERROR;
    GstMapInfo in;
    GstHscMapped out;
    if (!gst_buffer_map(frame, &in, GST_MAP_READ)) {
        GST_ELEMENT_ERROR(self, RESOURCE, READ, ("A frame cannot be read."), (NULL));
        return GST_FLOW_ERROR;
    }
    GstFlowReturn flow = gst_hsc_pool_acquire(self, self->pool, size, &out);
    for (gsize row = 0; flow == GST_FLOW_OK && row < rows.count; row++) {
        const guint8 *from = in.data + rows.offset + row * rows.stride;
        void *to = out.map.data + row * (size / rows.count);
        if (self->packing == GST_HSC_PACKING_NONE)
            memcpy(to, from, rows.bytes);
        else
            gst_hsc_unpack(self->packing, from, to, rows.pixels);
    }
    gst_buffer_unmap(frame, &in);
    if (flow == GST_FLOW_OK)
        gst_buffer_unmap(*lines = out.buffer, &out.map);
    return flow;
}

static void stamp_utc(GstBuffer *buffer, GstClockTime arrival)
{
    static GstStaticCaps clock = GST_STATIC_CAPS(HSC_UTC_CLOCK);
    g_autoptr(GstCaps) caps = gst_static_caps_get(&clock);
    if (!gst_buffer_get_reference_timestamp_meta(buffer, caps))
        gst_buffer_add_reference_timestamp_meta(buffer, caps, arrival, GST_CLOCK_TIME_NONE);
}

static GstFlowReturn push_frame(GstHscFromVideo *self, GstBuffer *frame)
{
    GstClockTime arrival = g_get_real_time() * GST_USECOND;
    const HscLayout *layout = &self->scene.layout;
    GstBuffer *buffer = NULL;
    GstFlowReturn flow = make_lines(self, frame, &buffer);
    if (flow != GST_FLOW_OK)
        return flow;
    if (!self->is_in_scene) {
        gst_pad_push_event(self->source_pad, gst_hsc_scene_event_new(&self->scene));
        self->next_line = 0;
        gst_hsc_frame_grid_reset(&self->grid);
    }
    HscLines lines = {.first_line = self->next_line,
                      .count = layout->height,
                      .time = GST_BUFFER_PTS(frame),
                      .duration = GST_BUFFER_DURATION(frame),
                      .concealed = GST_BUFFER_FLAG_IS_SET(frame, GST_BUFFER_FLAG_CORRUPTED)};
    GstClockTime period =
        layout->rate_numerator > 0 ? hsc_lines_to_time(layout, lines.count) : lines.duration;
    if (!GST_CLOCK_TIME_IS_VALID(lines.duration))
        lines.duration = period;
    GstClockTime last_time = self->grid.time;
    gboolean doubted_counter = self->grid.doubts_counter;
    if (self->detects_gaps)
        lines.first_line += gst_hsc_frame_grid_add(&self->grid, frame, period);
    if (self->grid.doubts_counter && !doubted_counter)
        GST_ELEMENT_WARNING(self, STREAM, FAILED,
                            ("The timestamps show dropped frames before line %" G_GUINT64_FORMAT
                             ", but the source's frame counter does not. From here on the "
                             "timestamps number the lines.",
                             lines.first_line - 1),
                            (NULL));
    if (GST_CLOCK_TIME_IS_VALID(last_time) && GST_CLOCK_TIME_IS_VALID(period))
        gst_hsc_announce_gap(self->source_pad, &lines, self->next_line, last_time + period);
    gst_hsc_stamp_lines(buffer, &lines, self->next_line);
    self->next_line = lines.first_line + 1;
    gst_hsc_copy_metas(buffer, frame);
    if (self->stamps_utc)
        stamp_utc(buffer, arrival);
    flow =
        gst_pad_push(self->source_pad, gst_hsc_ask_for_side_data(self, side_data_signal, buffer));

    self->is_in_scene = !makes_scenes(self);
    if (!self->is_in_scene)
        gst_pad_push_event(self->source_pad, gst_hsc_scene_end_event_new(TRUE));
    return flow;
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *frame)
{
    (void)pad;
    GstHscFromVideo *self = (GstHscFromVideo *)parent;
    GstFlowReturn flow =
        self->scene.layout.width > 0 ? push_frame(self, frame) : GST_FLOW_NOT_NEGOTIATED;
    gst_buffer_unref(frame);
    return flow;
}

static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstHscFromVideo *self = (GstHscFromVideo *)parent;
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && self->is_in_scene)
        gst_pad_push_event(self->source_pad, gst_hsc_scene_end_event_new_at(self->next_line));
    if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP || GST_EVENT_TYPE(event) == GST_EVENT_EOS)
        self->is_in_scene = FALSE;
    if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT)
        gst_hsc_frame_grid_reset(&self->grid); /* a jump in time now is no loss */
    if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS)
        return gst_pad_event_default(pad, parent, event);
    GstCaps *caps = NULL;
    gst_event_parse_caps(event, &caps);
    gboolean is_taken = set_caps(self, caps);
    gst_event_unref(event);
    return is_taken;
}

static gboolean sink_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS) {
        GstCaps *filter = NULL;
        gst_query_parse_caps(query, &filter);
        g_autoptr(GstCaps) own = gst_hsc_frame_caps(takes_colour((GstHscFromVideo *)parent));
        g_autoptr(GstCaps) both =
            gst_caps_intersect_full(filter ? filter : own, own, GST_CAPS_INTERSECT_FIRST);
        gst_query_set_caps_result(query, both);
        return TRUE;
    }
    if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION)
        return gst_pad_query_default(pad, parent, query);
    gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL);
    return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_hsc_from_video_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
        reset((GstHscFromVideo *)element);
    return result;
}

static void gst_hsc_from_video_class_init(GstHscFromVideoClass *klass)
{
    side_data_signal = gst_hsc_side_data_signal_new(klass);
    klass->change_state = change_state;
    gst_hsc_add_template(klass, "sink", gst_hsc_frame_caps(TRUE));
    gst_hsc_add_template(klass, "src", gst_hsc_cube_caps_any());
    gst_hsc_describe_element(klass, "Camera frames to cubes", "Filter/Converter/Spectral",
                             "Turns frames into the lines of a cube, or into scenes");
    GST_HSC_FIELD(
        klass, GstHscFromVideo, mode,
        gst_hsc_frame_mode_spec("What a frame is (auto: bands-down if grey, scenes if RGB)"));
    GST_HSC_FIELD(klass, GstHscFromVideo, packing, gst_hsc_packing_spec());
    GST_HSC_FIELD(
        klass, GstHscFromVideo, header_path,
        g_param_spec_string("header", "Header",
                            "An ENVI header with the camera's wavelengths, FWHM and no-data value",
                            NULL, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscFromVideo, stamps_utc,
                  g_param_spec_boolean(
                      "utc", "UTC", "Stamp frames that have no UTC with the time of their arrival",
                      FALSE, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(
        klass, GstHscFromVideo, wavelength_text,
        g_param_spec_string("wavelengths", "Wavelengths",
                            "In nanometres: FIRST:LAST, or one for each band with commas between",
                            NULL, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscFromVideo, detects_gaps,
                  g_param_spec_boolean("detect-gaps", "Detect gaps",
                                       "Take a jump in the frames' numbers or timestamps for "
                                       "dropped lines; turn it off for a triggered camera",
                                       TRUE, GST_HSC_PARAM_READY));
}

static void gst_hsc_from_video_init(GstHscFromVideo *self)
{
    gpointer klass = G_OBJECT_GET_CLASS(self);
    GstPad *sink_pad = self->sink_pad = gst_hsc_add_pad(self, klass, "sink");
    self->source_pad = gst_hsc_add_pad(self, klass, "src");
    GST_PAD_SET_ACCEPT_TEMPLATE(sink_pad);
    gst_pad_set_chain_function(sink_pad, chain);
    gst_pad_set_event_function(sink_pad, sink_event);
    gst_pad_set_query_function(sink_pad, sink_query);
}
