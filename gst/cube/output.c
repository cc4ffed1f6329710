#include "cube/output.h"

/* No maximum: coders hold several buffers at a time, and would wait for themselves. */
gboolean gst_hsc_pool_start(GstBufferPool *pool, const HscLayout *layout, GstAllocator *allocator)
{
    g_autoptr(GstCaps) caps = gst_hsc_cube_caps(layout);
    guint size = hsc_line_bytes(layout) * layout->height;
    const GstAllocationParams cache_aligned = {.align = 63};
    GstStructure *config = gst_buffer_pool_get_config(pool);
    gst_buffer_pool_config_set_params(config, caps, size, 0, 0);
    gst_buffer_pool_config_set_allocator(config, allocator, &cache_aligned);
    return gst_buffer_pool_set_config(pool, config) && gst_buffer_pool_set_active(pool, TRUE);
}

GstBufferPool *gst_hsc_pool_negotiate(GstPad *source_pad, const HscLayout *layout)
{
    g_autoptr(GstCaps) caps = gst_hsc_cube_caps(layout);
    g_autoptr(GstQuery) query = gst_query_new_allocation(caps, TRUE);
    g_autoptr(GstAllocator) allocator = NULL;
    GstBufferPool *pool = NULL;
    gst_pad_peer_query(source_pad, query);
    if (gst_query_get_n_allocation_params(query) > 0)
        gst_query_parse_nth_allocation_param(query, 0, &allocator, NULL);
    if (gst_query_get_n_allocation_pools(query) > 0)
        gst_query_parse_nth_allocation_pool(query, 0, &pool, NULL, NULL, NULL);

    if (pool && gst_hsc_pool_start(pool, layout, allocator))
        return pool;
    gst_clear_object(&pool);
    pool = gst_buffer_pool_new();
    gst_hsc_pool_start(pool, layout, allocator);
    return pool;
}

void gst_hsc_pool_renegotiate(GstPad *source_pad, const HscLayout *layout, GstBufferPool **pool)
{
    if (!*pool)
        return;
    gst_hsc_pool_clear(pool);
    *pool = gst_hsc_pool_negotiate(source_pad, layout);
}

void gst_hsc_pool_clear(GstBufferPool **pool)
{
    if (*pool)
        gst_buffer_pool_set_active(*pool, FALSE);
    gst_clear_object(pool);
}

void gst_hsc_announce_gap(GstPad *source_pad, const HscLines *lines, guint64 expected_line,
                          GstClockTime last_end)
{
    if (lines->first_line > expected_line && GST_CLOCK_TIME_IS_VALID(lines->time) &&
        last_end < lines->time)
        gst_pad_push_event(source_pad, gst_event_new_gap(last_end, lines->time - last_end));
}

GstFlowReturn gst_hsc_pool_acquire(gpointer element, GstBufferPool *pool, gsize size,
                                   GstHscMapped *mapped)
{
    mapped->buffer = NULL;
    GstFlowReturn flow = gst_buffer_pool_acquire_buffer(pool, &mapped->buffer, NULL);
    if (flow == GST_FLOW_OK) {
        gst_buffer_set_size(mapped->buffer, (gssize)size);
        if (gst_buffer_map(mapped->buffer, &mapped->map, GST_MAP_READWRITE))
            return GST_FLOW_OK;
        gst_clear_buffer(&mapped->buffer);
    } else if (flow != GST_FLOW_ERROR) {
        return flow;
    }
    GST_ELEMENT_ERROR(element, RESOURCE, NO_SPACE_LEFT,
                      ("There is no memory for a buffer of %zu bytes.", size), (NULL));
    return GST_FLOW_ERROR;
}

GstFormat gst_hsc_query_format(GstQuery *query)
{
    GstFormat format = GST_FORMAT_UNDEFINED;
    if (GST_QUERY_TYPE(query) == GST_QUERY_POSITION)
        gst_query_parse_position(query, &format, NULL);
    else if (GST_QUERY_TYPE(query) == GST_QUERY_DURATION)
        gst_query_parse_duration(query, &format, NULL);
    else if (GST_QUERY_TYPE(query) == GST_QUERY_SEEKING)
        gst_query_parse_seeking(query, &format, NULL, NULL, NULL);
    return format;
}

gboolean gst_hsc_answer_progress(GstQuery *query, const GstHscProgress *progress)
{
    GstFormat format = gst_hsc_query_format(query);
    gint64 value = format == GST_FORMAT_DEFAULT   ? progress->lines
                   : format == GST_FORMAT_TIME    ? progress->time
                   : format == GST_FORMAT_PERCENT ? progress->percent
                                                  : -1;
    if (value < 0)
        return FALSE;
    if (GST_QUERY_TYPE(query) == GST_QUERY_POSITION)
        gst_query_set_position(query, format, value);
    else
        gst_query_set_duration(query, format, value);
    return TRUE;
}
