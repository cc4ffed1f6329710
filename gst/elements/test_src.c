/* hsctestsrc: a synthetic, seeded sensor with real-looking spectra and noise.
 *
 * gst-launch-1.0 hsctestsrc lines=500 ! hscfilesink location=scene.hdr
 *     Writes a scene of 640 pixels by 224 bands, of 12 bits.
 * gst-launch-1.0 hsctestsrc is-live=true ! spectral/x-cube,width=1024,framerate=330/1 ! fakesink
 *     Runs as a camera would. The caps choose the geometry, the format and the rate. */
#include <stdlib.h>
#include <string.h>

#include "common/cube_source.h"
#include "common/synthetic.h"
#include "elements/elements.h"

typedef struct {
    GstHscCubeSource source;
    guint seed;
    guint64 lines;
    GstHscSynthetic *sensor;
} GstHscTestSrc;

typedef GstHscCubeSourceClass GstHscTestSrcClass;

enum {
    PROP_SEED = 1,
    PROP_LINES,
    PROP_IS_LIVE
};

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
        self->source.duration = (GstHscProgress){
            (gint64)lines, (gint64)gst_hsc_lines_to_time(&scene.layout, lines), -1};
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
    GstHscTestSrc *self = (GstHscTestSrc *)object;
    if (id == PROP_SEED)
        self->seed = g_value_get_uint(value);
    else if (id == PROP_LINES)
        self->lines = g_value_get_uint64(value);
    else if (id == PROP_IS_LIVE)
        gst_base_src_set_live(GST_BASE_SRC(self), g_value_get_boolean(value));
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, spec);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    GstHscTestSrc *self = (GstHscTestSrc *)object;
    if (id == PROP_SEED)
        g_value_set_uint(value, self->seed);
    else if (id == PROP_LINES)
        g_value_set_uint64(value, self->lines);
    else if (id == PROP_IS_LIVE)
        g_value_set_boolean(value, gst_base_src_is_live(GST_BASE_SRC(self)));
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, spec);
}

static void gst_hsc_test_src_class_init(GstHscTestSrcClass *klass)
{
    GObjectClass *object = G_OBJECT_CLASS(klass);
    object->set_property = set_property;
    object->get_property = get_property;
    GST_BASE_SRC_CLASS(klass)->stop = stop;
    klass->create = create;
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Spectral test source", "Source/Spectral",
        "Makes the lines of a synthetic pushbroom sensor", GST_HSC_AUTHOR);
    g_object_class_install_property(object, PROP_SEED,
                                    g_param_spec_uint("seed", "Seed",
                                                      "Chooses the landscape and the noise", 0,
                                                      G_MAXUINT, 0, GST_HSC_PARAM_READY));
    g_object_class_install_property(object, PROP_LINES,
                                    g_param_spec_uint64("lines", "Lines",
                                                        "The scene's length (0: endless)", 0,
                                                        HSC_MAX_LINES, 0, GST_HSC_PARAM_READY));
    g_object_class_install_property(
        object, PROP_IS_LIVE,
        g_param_spec_boolean("is-live", "Is live", "Give each buffer at its time, as a camera does",
                             FALSE, GST_HSC_PARAM_READY));
}

static void gst_hsc_test_src_init(GstHscTestSrc *self)
{
    (void)self;
}
