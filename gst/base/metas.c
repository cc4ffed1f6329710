#include "base/metas.h"

static const GstMetaInfo *side_data_info;

/* A process may have the elements twice: linked in, and from the plugin. */
void gst_hsc_register_side_data(void)
{
    static const char *no_tags[] = {NULL};
    side_data_info = gst_meta_get_info(GST_HSC_SIDE_DATA_META);
    if (!side_data_info)
        side_data_info =
            gst_meta_register_custom(GST_HSC_SIDE_DATA_META, no_tags, NULL, NULL, NULL);
}

GstStructure *gst_hsc_add_side_data(GstBuffer *buffer, guint line)
{
    GstStructure *fields =
        gst_custom_meta_get_structure(gst_buffer_add_custom_meta(buffer, GST_HSC_SIDE_DATA_META));
    if (line > 0)
        gst_structure_set(fields, GST_HSC_SIDE_DATA_LINE, G_TYPE_UINT, line, NULL);
    return fields;
}

const GstStructure *gst_hsc_side_data_of(GstMeta *meta, guint *line)
{
    if (meta->info != side_data_info)
        return NULL;
    const GstStructure *fields = gst_custom_meta_get_structure((GstCustomMeta *)meta);
    const GValue *given = gst_structure_get_value(fields, GST_HSC_SIDE_DATA_LINE);
    GValue number = G_VALUE_INIT;
    *line = !given ? 0
            : g_value_transform(given, g_value_init(&number, G_TYPE_UINT))
                ? g_value_get_uint(&number)
                : G_MAXUINT;
    return fields;
}

const GstReferenceTimestampMeta *gst_hsc_time_of(const GstMeta *meta)
{
    return meta->info->api == GST_REFERENCE_TIMESTAMP_META_API_TYPE
               ? (const GstReferenceTimestampMeta *)meta
               : NULL;
}

static gboolean copy_record(GQuark name, const GValue *value, gpointer fields)
{
    if (!g_str_equal(g_quark_to_string(name), GST_HSC_SIDE_DATA_LINE))
        gst_structure_id_set_value(fields, name, value);
    return TRUE;
}

guint gst_hsc_side_data_signal_new(gpointer klass)
{
    return g_signal_new("need-side-data", G_TYPE_FROM_CLASS(klass), G_SIGNAL_RUN_LAST, 0, NULL,
                        NULL, NULL, GST_TYPE_STRUCTURE, 1,
                        GST_TYPE_BUFFER | G_SIGNAL_TYPE_STATIC_SCOPE);
}

GstBuffer *gst_hsc_ask_for_side_data(gpointer element, guint signal, GstBuffer *buffer)
{
    g_autoptr(GstStructure) fields = NULL;
    g_signal_emit(element, signal, 0, buffer, &fields);
    if (!fields)
        return buffer;
    buffer = gst_buffer_make_writable(buffer);
    GstStructure *copy = gst_hsc_add_side_data(buffer, 0);
    gst_structure_foreach(fields, copy_record, copy);
    if (gst_structure_has_field(fields, GST_HSC_SIDE_DATA_LINE))
        gst_structure_set_value(copy, GST_HSC_SIDE_DATA_LINE,
                                gst_structure_get_value(fields, GST_HSC_SIDE_DATA_LINE));
    return buffer;
}

static gboolean is_kept(const GstMeta *meta)
{
    const char *const *tags = gst_meta_api_type_get_tags(meta->info->api);
    return meta->info->transform_func && !(tags && tags[0]);
}

/* A part that starts later is so much later by every clock. */
static void copy_time(GstBuffer *to, const GstReferenceTimestampMeta *meta, const HscLines *whole,
                      const HscLines *part)
{
    gboolean starts_later = part->first_line > whole->first_line;
    if (gst_buffer_get_reference_timestamp_meta(to, meta->reference) ||
        (starts_later && part->time == HSC_NO_TIME))
        return;
    gst_buffer_add_reference_timestamp_meta(
        to, meta->reference, meta->timestamp + (starts_later ? part->time - whole->time : 0),
        GST_CLOCK_TIME_IS_VALID(meta->duration)
            ? gst_util_uint64_scale(meta->duration, part->count, whole->count)
            : meta->duration);
}

void gst_hsc_copy_metas_of_part(GstBuffer *to, guint place, GstBuffer *from, const HscLines *whole,
                                const HscLines *part)
{
    guint64 skipped = part->first_line - whole->first_line;
    gpointer state = NULL;
    for (GstMeta *meta; (meta = gst_buffer_iterate_meta(from, &state));) {
        guint line = 0;
        const GstStructure *fields = gst_hsc_side_data_of(meta, &line);
        if (fields) {
            if (line >= skipped && line - skipped < part->count)
                gst_structure_foreach(fields, copy_record,
                                      gst_hsc_add_side_data(to, place + line - skipped));
        } else if (gst_hsc_time_of(meta)) {
            if (place == 0)
                copy_time(to, gst_hsc_time_of(meta), whole, part);
        } else if (is_kept(meta) && (skipped == 0 || place == 0)) {
            meta->info->transform_func(to, meta, from, _gst_meta_transform_copy,
                                       &(GstMetaTransformCopy){FALSE, 0, (gsize)-1});
        }
    }
}

void gst_hsc_copy_metas(GstBuffer *to, GstBuffer *from)
{
    const HscLines all = {.count = G_MAXUINT};
    gst_hsc_copy_metas_of_part(to, 0, from, &all, &all);
}

GstBuffer *gst_hsc_hold_metas(GstBuffer *buffer)
{
    gpointer state = NULL;
    for (const GstMeta *meta; (meta = gst_buffer_iterate_meta(buffer, &state));) {
        if (is_kept(meta)) {
            GstBuffer *holder = gst_buffer_new();
            gst_hsc_copy_metas(holder, buffer);
            return holder;
        }
    }
    return NULL;
}
