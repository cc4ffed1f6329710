#include "common/upstream.h"

#include <string.h>

/* The sink pad that feeds the peer of `sink_pad`. Gives NULL at a source, and sets `source`. */
static GstPad *step_upstream(GstPad *sink_pad, GstElement **source)
{
    g_autoptr(GstPad) peer = gst_pad_get_peer(sink_pad);
    GstIterator *links = peer ? gst_pad_iterate_internal_links(peer) : NULL;
    GstPad *next = NULL;
    GValue item = G_VALUE_INIT;
    if (links && gst_iterator_next(links, &item) == GST_ITERATOR_OK) {
        next = g_value_dup_object(&item);
        g_value_unset(&item);
    } else if (peer) {
        *source = gst_pad_get_parent_element(peer);
    }
    g_clear_pointer(&links, gst_iterator_free);
    return next;
}

static gboolean source_class_has(GstPad *sink_pad, const char *word)
{
    const int longest_chain = 256;
    g_autoptr(GstElement) source = NULL;
    g_autoptr(GstPad) pad = gst_object_ref(sink_pad);
    for (int i = 0; pad && i < longest_chain; i++) {
        GstPad *next = step_upstream(pad, &source);
        gst_object_unref(pad);
        pad = next;
    }
    const char *kinds =
        source ? gst_element_get_metadata(source, GST_ELEMENT_METADATA_KLASS) : NULL;
    return kinds && strstr(kinds, word);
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
    return source_class_has(sink_pad, "Network") ? HSC_INPUT_LIVE : HSC_INPUT_PIPE;
}
