#include "base/neighbours.h"

#include <gst/base/gstbasesink.h>
#include <string.h>

typedef struct {
    GPtrArray *elements;
    gboolean has_queue; /* between the pad and any of them */
} FarEnds;

/* Walks away from `pad`, upstream or downstream and along every branch, to the sources or sinks. */
static FarEnds find_far_ends(GstPad *pad)
{
    const guint max_pads = 1024;
    FarEnds ends = {g_ptr_array_new_with_free_func(gst_object_unref), FALSE};
    g_autoptr(GPtrArray) pads = g_ptr_array_new_with_free_func(gst_object_unref);
    g_ptr_array_add(pads, gst_object_ref(pad));
    for (guint i = 0; i < MIN(pads->len, max_pads); i++) {
        g_autoptr(GstPad) peer = gst_pad_get_peer(pads->pdata[i]);
        g_autoptr(GstElement) element = peer ? gst_pad_get_parent_element(peer) : NULL;
        g_autoptr(GstIterator) links = peer ? gst_pad_iterate_internal_links(peer) : NULL;
        g_auto(GValue) item = G_VALUE_INIT;
        guint before = pads->len;
        while (links && gst_iterator_next(links, &item) == GST_ITERATOR_OK)
            g_ptr_array_add(pads, g_value_dup_object(&item));
        if (element && pads->len == before)
            g_ptr_array_add(ends.elements, g_steal_pointer(&element));
        ends.has_queue |= element && strstr(G_OBJECT_TYPE_NAME(element), "Queue");
    }
    return ends;
}

/* NULL if there is none. */
static GstElement *find_source(GstPad *sink_pad, gboolean *has_queue)
{
    FarEnds ends = find_far_ends(sink_pad);
    g_autoptr(GPtrArray) sources = ends.elements;
    *has_queue = ends.has_queue;
    return sources->len > 0 ? gst_object_ref(sources->pdata[0]) : NULL;
}

static gboolean is_made_by(GstElement *element, const char *factory_name)
{
    GstElementFactory *factory = element ? gst_element_get_factory(element) : NULL;
    return factory && g_str_equal(GST_OBJECT_NAME(factory), factory_name);
}

gboolean gst_hsc_upstream_queues_frames_of(GstPad *sink_pad, const char *source_name)
{
    gboolean has_queue = FALSE;
    g_autoptr(GstElement) source = find_source(sink_pad, &has_queue);
    return has_queue && is_made_by(source, source_name);
}

static gboolean is_from_network(GstPad *sink_pad)
{
    g_autoptr(GstElement) source = find_source(sink_pad, &(gboolean){FALSE});
    const char *kinds =
        source ? gst_element_get_metadata(source, GST_ELEMENT_METADATA_KLASS) : NULL;
    return kinds && strstr(kinds, "Network");
}

static gboolean is_seekable(GstPad *sink_pad)
{
    g_autoptr(GstQuery) query = gst_query_new_seeking(GST_FORMAT_BYTES);
    gboolean seekable = FALSE;
    if (gst_pad_peer_query(sink_pad, query))
        gst_query_parse_seeking(query, NULL, &seekable, NULL, NULL);
    return seekable;
}

HscInputKind gst_hsc_upstream_kind(GstPad *sink_pad)
{
    g_autoptr(GstQuery) query = gst_query_new_latency();
    gboolean is_live = FALSE;
    if (gst_pad_peer_query(sink_pad, query))
        gst_query_parse_latency(query, &is_live, NULL, NULL);
    if (is_live)
        return HSC_INPUT_LIVE;

    /* Sources that name a file: fdsrc, which may be a pipe, names a descriptor. */
    g_autoptr(GstQuery) uri_query = gst_query_new_uri();
    g_autofree char *uri = NULL;
    if (gst_pad_peer_query(sink_pad, uri_query))
        gst_query_parse_uri(uri_query, &uri);
    g_autofree char *path = uri ? g_filename_from_uri(uri, NULL, NULL) : NULL;
    if (is_seekable(sink_pad) || (path && g_file_test(path, G_FILE_TEST_IS_REGULAR)))
        return HSC_INPUT_FILE;
    return is_from_network(sink_pad) ? HSC_INPUT_LIVE : HSC_INPUT_PIPE;
}

static void wait_for_srt(GstPad *source_pad, GstElement *sink)
{
    gint own = 0;
    gint negotiated = 0;
    g_autoptr(GstStructure) stats = NULL;
    g_object_get(sink, "latency", &own, "stats", &stats, NULL);
    if (stats)
        gst_structure_get_int(stats, "negotiated-latency-ms", &negotiated);
    /* Twice that, for the way there and for the datagrams that are sent again. */
    const gint margin = 100;
    gint64 end = g_get_monotonic_time() + (2 * (gint64)MAX(own, negotiated) + margin) * 1000;
    while (g_get_monotonic_time() < end && !GST_PAD_IS_FLUSHING(source_pad) &&
           !GST_PAD_IS_FLUSHING(GST_BASE_SINK_PAD(sink)))
        g_usleep(10000);
}

void gst_hsc_wait_for_receiver(GstPad *source_pad)
{
    g_autoptr(GPtrArray) sinks = find_far_ends(source_pad).elements;
    for (guint i = 0; i < sinks->len; i++) {
        if (g_str_has_prefix(G_OBJECT_TYPE_NAME(sinks->pdata[i]), "GstSRT"))
            wait_for_srt(source_pad, sinks->pdata[i]);
    }
}

#define CROP_QUERY "hsc-crop"

/* A query would pass a tee too, whose other branches need all lines. */
static gboolean leads_only_to_converter(GstPad *source_pad)
{
    g_autoptr(GstPad) pad = gst_pad_get_peer(source_pad);
    while (pad) {
        g_autoptr(GstElement) element = gst_pad_get_parent_element(pad);
        g_autoptr(GstPad) next = NULL;
        if (GST_IS_PROXY_PAD(pad))
            next = GST_PAD(gst_proxy_pad_get_internal(GST_PROXY_PAD(pad)));
        else if (is_made_by(element, "queue") || is_made_by(element, "capsfilter"))
            next = gst_element_get_static_pad(element, "src");
        if (!next)
            return is_made_by(element, "hscconvert");
        gst_object_unref(pad);
        pad = gst_pad_get_peer(next);
    }
    return FALSE;
}

gboolean gst_hsc_ask_for_crop(GstPad *source_pad, HscLineRange *lines)
{
    /* Serialized, so that it arrives after the scene's description. */
    const GstQueryType type =
        GST_QUERY_MAKE_TYPE(GST_QUERY_CUSTOM >> GST_QUERY_NUM_SHIFT,
                            GST_QUERY_TYPE_DOWNSTREAM | GST_QUERY_TYPE_SERIALIZED);
    g_autoptr(GstQuery) query = gst_query_new_custom(type, gst_structure_new_empty(CROP_QUERY));
    return leads_only_to_converter(source_pad) && gst_pad_peer_query(source_pad, query) &&
           gst_structure_get(gst_query_get_structure(query), "first-line", G_TYPE_UINT64,
                             &lines->first_line, "lines", G_TYPE_UINT64, &lines->count, NULL);
}

gboolean gst_hsc_is_crop_query(GstQuery *query)
{
    const GstStructure *fields = gst_query_get_structure(query);
    return fields && gst_structure_has_name(fields, CROP_QUERY);
}

void gst_hsc_answer_crop_query(GstQuery *query, HscLineRange lines)
{
    gst_structure_set(gst_query_writable_structure(query), "first-line", G_TYPE_UINT64,
                      lines.first_line, "lines", G_TYPE_UINT64, lines.count, NULL);
}
