#include "common/neighbours.h"

#include <gst/base/gstbasesink.h>
#include <string.h>

/* Walks away from `pad`, upstream or downstream, and returns the element at the far end. Sets
 * `has_queue` if a queue lies between. */
static GstElement *far_end(GstPad *pad, gboolean *has_queue)
{
    const int longest_chain = 256;
    g_autoptr(GstPad) near = gst_object_ref(pad);
    for (int i = 0; i < longest_chain; i++) {
        g_autoptr(GstPad) peer = gst_pad_get_peer(near);
        if (!peer)
            break;
        g_autoptr(GstElement) element = gst_pad_get_parent_element(peer);
        g_autoptr(GstIterator) links = gst_pad_iterate_internal_links(peer);
        g_auto(GValue) item = G_VALUE_INIT;
        if (!links || gst_iterator_next(links, &item) != GST_ITERATOR_OK)
            return g_steal_pointer(&element);
        *has_queue |= element && strstr(G_OBJECT_TYPE_NAME(element), "Queue");
        gst_object_replace((GstObject **)&near, g_value_get_object(&item));
    }
    return NULL;
}

static gboolean is_made_by(GstElement *element, const char *factory_name)
{
    GstElementFactory *factory = element ? gst_element_get_factory(element) : NULL;
    return factory && g_str_equal(GST_OBJECT_NAME(factory), factory_name);
}

gboolean gst_hsc_upstream_queues_frames_of(GstPad *sink_pad, const char *source_name)
{
    gboolean has_queue = FALSE;
    g_autoptr(GstElement) source = far_end(sink_pad, &has_queue);
    return has_queue && is_made_by(source, source_name);
}

static gboolean is_from_network(GstPad *sink_pad)
{
    g_autoptr(GstElement) source = far_end(sink_pad, &(gboolean){FALSE});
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

void gst_hsc_wait_for_receiver(GstPad *source_pad)
{
    g_autoptr(GstElement) sink = far_end(source_pad, &(gboolean){FALSE});
    if (!sink || !strstr(G_OBJECT_TYPE_NAME(sink), "GstSRT"))
        return;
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
