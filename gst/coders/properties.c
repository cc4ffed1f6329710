#include "coders/properties.h"

static const char *const backends[] = {"auto", "cpu", "cuda"};

static GstStructure *describe_stats(const GstHscStats *stats)
{
    double samples = (double)stats->samples;
    double seconds = (double)(stats->last_time - stats->first_time) / G_USEC_PER_SEC;
    return gst_structure_new(
        "hsc-stats", "samples", G_TYPE_UINT64, stats->samples, "lines", G_TYPE_UINT64, stats->lines,
        "bytes", G_TYPE_UINT64, stats->bytes, "bits-per-sample", G_TYPE_DOUBLE,
        samples > 0 ? 8 * (double)stats->bytes / samples : 0.0, "samples-per-second", G_TYPE_DOUBLE,
        seconds > 0 ? samples / seconds : 0.0, "lost-lines", G_TYPE_UINT64, stats->lost_lines,
        "max-error", G_TYPE_UINT, stats->max_error, "tolerance", G_TYPE_DOUBLE, stats->tolerance,
        "backend", G_TYPE_STRING, backends[stats->report.backend], "staging-copies", G_TYPE_UINT64,
        stats->report.staging_copies, "instruction-set", G_TYPE_STRING, hsc_instruction_set(),
        NULL);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
    if (!GST_VALUE_HOLDS_STRUCTURE(value)) {
        gst_hsc_get_field(object, id, value, spec);
        return;
    }
    GST_OBJECT_LOCK(object);
    g_value_take_boxed(value, describe_stats(G_STRUCT_MEMBER_P(object, id)));
    GST_OBJECT_UNLOCK(object);
}

void gst_hsc_coder_install_properties(gpointer klass, guint offset)
{
    gst_hsc_install_field(
        klass, offset + offsetof(GstHscCoderProperties, resources.backend),
        g_param_spec_enum("backend", "Back end", "Where the work runs; the bytes are the same",
                          gst_hsc_enum_type("GstHscBackend", backends, G_N_ELEMENTS(backends)),
                          HSC_BACKEND_AUTO, GST_HSC_PARAM_READY));
    gst_hsc_install_field(klass, offset + offsetof(GstHscCoderProperties, resources.threads),
                          g_param_spec_uint("threads", "Threads",
                                            "CPU threads to use (0: all cores)", 0, HSC_MAX_THREADS,
                                            0, GST_HSC_PARAM_READY));
    gst_hsc_install_field(klass, offset + offsetof(GstHscCoderProperties, cuda_devices),
                          g_param_spec_string("cuda-devices", "CUDA devices",
                                              "The GPUs to spread the work over: numbers with "
                                              "commas between, or all (none: the first)",
                                              NULL, GST_HSC_PARAM_READY));
    G_OBJECT_CLASS(klass)->get_property = get_property;
    g_object_class_install_property(
        klass, offset + offsetof(GstHscCoderProperties, stats),
        g_param_spec_boxed("stats", "Statistics", "Totals and rates since the stream began",
                           GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

gboolean gst_hsc_coder_resources(gpointer element, const GstHscCoderProperties *coder,
                                 HscResources *resources, HscError *error)
{
    GST_OBJECT_LOCK(element);
    *resources = coder->resources;
    g_auto(GStrv) items = coder->cuda_devices ? g_strsplit(coder->cuda_devices, ",", -1) : NULL;
    GST_OBJECT_UNLOCK(element);
    for (char **item = items; item && *item; item++) {
        guint64 device = 0;
        if (g_str_equal(g_strstrip(*item), "all")) {
            resources->cuda_devices = G_MAXUINT64;
        } else if (g_ascii_string_to_unsigned(*item, 10, 0, 63, &device, NULL)) {
            resources->cuda_devices |= G_GUINT64_CONSTANT(1) << device;
        } else {
            *error =
                (HscError){HSC_ERROR_BACKEND,
                           "cuda-devices must be all, or numbers from 0 to 63 with commas between"};
            return FALSE;
        }
    }
    return TRUE;
}

void gst_hsc_coder_count(gpointer element, GstHscCoderProperties *coder, GstHscStats more,
                         guint64 first_line)
{
    GstHscStats *stats = &coder->stats;
    GST_OBJECT_LOCK(element);
    stats->last_time = g_get_monotonic_time();
    if (stats->first_time == 0)
        stats->first_time = stats->last_time;
    stats->samples += more.samples;
    stats->lines += more.lines;
    stats->bytes += more.bytes;
    if (more.report.backend != HSC_BACKEND_AUTO)
        stats->report = more.report;
    stats->lost_lines += more.lost_lines;
    double tolerance = more.tolerance > 0 ? more.tolerance : more.max_error;
    gboolean bound_changed = more.lines > 0 && tolerance != stats->tolerance;
    if (bound_changed) {
        stats->max_error = more.max_error;
        stats->tolerance = tolerance;
    }
    GST_OBJECT_UNLOCK(element);

    if (bound_changed)
        gst_element_post_message(
            element,
            gst_message_new_element(
                element, gst_structure_new("hsc-max-error", "max-error", G_TYPE_UINT,
                                           more.max_error, "tolerance", G_TYPE_DOUBLE, tolerance,
                                           "line", G_TYPE_UINT64, first_line, NULL)));
}

void gst_hsc_post_error(gpointer element, const HscError *error, GstStreamError otherwise)
{
    GQuark domain = GST_STREAM_ERROR;
    gint code = (gint)otherwise;
    if (error->status == HSC_ERROR_MEMORY || error->status == HSC_ERROR_BACKEND) {
        domain = GST_RESOURCE_ERROR;
        code = error->status == HSC_ERROR_MEMORY ? GST_RESOURCE_ERROR_NO_SPACE_LEFT
                                                 : GST_RESOURCE_ERROR_NOT_FOUND;
    } else if (error->status == HSC_ERROR_NOT_HSC) {
        code = GST_STREAM_ERROR_WRONG_TYPE;
    } else if (error->status == HSC_ERROR_UNSUPPORTED) {
        code = GST_STREAM_ERROR_CODEC_NOT_FOUND;
    }
    gst_element_message_full(element, GST_MESSAGE_ERROR, domain, code, g_strdup(error->message),
                             NULL, __FILE__, G_STRFUNC, __LINE__);
}
