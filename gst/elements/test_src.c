/* hsctestsrc: a synthetic, seeded sensor with real-looking spectra and noise.
 *
 * Write a scene of 640 pixels by 224 bands, of 12 bits:
 *   gst-launch-1.0 hsctestsrc lines=100 ! hscfilesink location=scene.hdr
 *
 * Run as a camera would. The caps choose the geometry, the format and the rate:
 *   gst-launch-1.0 hsctestsrc is-live=true num-buffers=99 ! \
 *       spectral/x-cube,width=1024,framerate=330/1 ! fakesink
 */
#include <stdlib.h>
#include <string.h>

#include "base/fields.h"
#include "cube/source.h"
#include "cube/synthetic.h"
#include "elements/elements.h"

typedef struct {
    GstHscCubeSource source;
    guint seed;
    guint64 lines;
    gboolean is_live;
    GstHscSynthetic *sensor;
} GstHscTestSrc;

typedef GstHscCubeSourceClass GstHscTestSrcClass;

G_DEFINE_TYPE(GstHscTestSrc, gst_hsc_test_src, gst_hsc_cube_source_get_type())

static GstCaps *choose_caps(GstHscTestSrc *self)
{
    g_autoptr(GstCaps) ours = gst_hsc_cube_caps_any();
    GstCaps *caps = gst_pad_peer_query_caps(GST_BASE_SRC_PAD(self), ours);
    if (gst_caps_is_empty(caps)) {
        gst_caps_unref(caps);
        return NULL;
    }
    caps = gst_caps_make_writable(gst_caps_truncate(caps));
    GstStructure *cube = gst_caps_get_structure(caps, 0);
    gst_structure_fixate_field_string(cube, "format", "U16LE");
    gst_structure_fixate_field_string(cube, "interleave", "bil");
    gst_structure_fixate_field_nearest_int(cube, "width", 640);
    gst_structure_fixate_field_nearest_int(cube, "height", 1);
    gst_structure_fixate_field_nearest_int(cube, "bands", 224);
    if (gst_structure_has_field(cube, "framerate"))
        gst_structure_fixate_field_nearest_fraction(cube, "framerate", 100, 1);
    else
        gst_structure_set(cube, "framerate", GST_TYPE_FRACTION, 100, 1, NULL);
    const char *format = gst_structure_get_string(cube, "format");
    if (gst_structure_has_field(cube, "depth"))
        gst_structure_fixate_field_nearest_int(cube, "depth", 12);
    else if (format && strstr(format, "16"))
        gst_structure_set(cube, "depth", G_TYPE_INT, 12, NULL);
    return gst_caps_fixate(caps);
}

static GstFlowReturn begin_scene(GstHscTestSrc *self)
{
    g_autoptr(GstCaps) caps = choose_caps(self);
    if (!caps)
        return GST_FLOW_NOT_NEGOTIATED;
    HscScene scene = {.line_count = self->lines};
    HscError error;
    if (!gst_hsc_cube_caps_parse(caps, &scene.layout, &error)) {
        GST_ELEMENT_ERROR(self, STREAM, FORMAT, ("These cubes cannot be made: %s.", error.message),
                          ("%" GST_PTR_FORMAT, caps));
        return GST_FLOW_ERROR;
    }
    guint bands = scene.layout.bands;
    g_autofree double *wavelengths = g_new(double, bands);
    for (guint band = 0; band < bands; band++)
        wavelengths[band] = gst_hsc_synthetic_wavelength(band, bands);
    scene.wavelengths = wavelengths;
    scene.texts[HSC_TEXT_WAVELENGTH_UNITS] = "Nanometers";

    gint buffers = GST_BASE_SRC(self)->num_buffers;
    guint64 lines = buffers > 0 ? (guint64)buffers * scene.layout.height : 0;
    if (self->lines > 0 && (lines == 0 || self->lines < lines))
        lines = self->lines;
    GST_OBJECT_LOCK(self);
    if (lines > 0)
        self->source.duration =
            (GstHscProgress){(gint64)lines, (gint64)hsc_lines_to_time(&scene.layout, lines), -1};
    GST_OBJECT_UNLOCK(self);

    GstFlowReturn flow = gst_hsc_cube_source_begin_scene(&self->source, &scene);
    if (flow == GST_FLOW_OK)
        self->sensor = gst_hsc_synthetic_new(&scene.layout, self->seed);
    return flow;
}

static GstFlowReturn create(GstPushSrc *push_source, GstBuffer **buffer)
{
    GstHscTestSrc *self = (GstHscTestSrc *)push_source;
    GstHscCubeSource *source = &self->source;
    GstFlowReturn flow = self->sensor ? GST_FLOW_OK : begin_scene(self);
    if (flow != GST_FLOW_OK)
        return flow;
    guint64 first = source->next_line;
    guint count =
        self->lines > 0 ? MIN(source->layout.height, self->lines - first) : source->layout.height;
    if (count == 0)
        return GST_FLOW_EOS;

    GstHscMapped mapped;
    flow = gst_hsc_cube_source_next_buffer(source, count, &mapped);
    if (flow != GST_FLOW_OK)
        return flow;
    for (guint line = 0; line < count; line++)
        gst_hsc_synthetic_line(self->sensor, first + line,
                               hsc_view(&source->layout, mapped.map.data, count, line));
    gst_buffer_unmap(mapped.buffer, &mapped.map);
    *buffer = mapped.buffer;
    return GST_FLOW_OK;
}

static gboolean stop(GstBaseSrc *base)
{
    g_clear_pointer(&((GstHscTestSrc *)base)->sensor, gst_hsc_synthetic_free);
    return GST_BASE_SRC_CLASS(gst_hsc_test_src_parent_class)->stop(base);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
    gst_hsc_set_field(object, id, value, spec);
    gst_base_src_set_live(GST_BASE_SRC(object), ((GstHscTestSrc *)object)->is_live);
}

static void gst_hsc_test_src_class_init(GstHscTestSrcClass *klass)
{
    GObjectClass *object = G_OBJECT_CLASS(klass);
    GST_BASE_SRC_CLASS(klass)->stop = stop;
    klass->create = create;
    gst_hsc_describe_element(klass, "Spectral test source", "Source/Spectral",
                             "Makes the lines of a synthetic pushbroom sensor");
    GST_HSC_FIELD(klass, GstHscTestSrc, seed,
                  g_param_spec_uint("seed", "Seed", "Chooses the landscape and the noise", 0,
                                    G_MAXUINT, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscTestSrc, lines,
                  g_param_spec_uint64("lines", "Lines", "The scene's length (0: endless)", 0,
                                      HSC_MAX_LINES, 0, GST_HSC_PARAM_READY));
    GST_HSC_FIELD(klass, GstHscTestSrc, is_live,
                  g_param_spec_boolean("is-live", "Is live",
                                       "Give each buffer at its time, as a camera does", FALSE,
                                       GST_HSC_PARAM_READY));
    object->set_property = set_property;
}

static void gst_hsc_test_src_init(GstHscTestSrc *self)
{
    (void)self;
}
