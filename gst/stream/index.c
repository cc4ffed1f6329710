#include "stream/index.h"

#define SEARCH_BYTES 65536

void gst_hsc_stream_index_init(GstHscStreamIndex *index)
{
    g_mutex_init(&index->lock);
    index->entry_points = g_array_new(FALSE, FALSE, sizeof(GstHscLocation));
}

void gst_hsc_stream_index_reset(GstHscStreamIndex *index)
{
    g_mutex_lock(&index->lock);
    g_array_set_size(index->entry_points, 0);
    g_mutex_unlock(&index->lock);
}

void gst_hsc_stream_index_clear(GstHscStreamIndex *index)
{
    g_mutex_clear(&index->lock);
    g_array_unref(index->entry_points);
}

/* Reads the header at `offset`, or the next one if that is damaged. Returns FALSE at the end. */
static gboolean peek_packet(GstPad *pad, guint64 *offset, HscPacket *packet)
{
    guint wanted = HSC_PACKET_PEEK_BYTES;
    for (;;) {
        g_autoptr(GstBuffer) buffer = NULL;
        GstMapInfo map;
        if (gst_pad_pull_range(pad, *offset, wanted, &buffer) != GST_FLOW_OK ||
            !gst_buffer_map(buffer, &map, GST_MAP_READ))
            return FALSE;
        gsize size = map.size;
        gboolean is_packet = hsc_packet_peek(map.data, size, packet);
        gsize junk = is_packet ? 0 : hsc_packet_find(map.data, size);
        gst_buffer_unmap(buffer, &map);
        if (is_packet || (junk == size && size < wanted))
            return is_packet;
        *offset += junk < size ? junk : size - HSC_PACKET_HEADER_BYTES;
        wanted = junk < size ? HSC_PACKET_PEEK_BYTES : SEARCH_BYTES;
    }
}

static GstHscLocation last_known_before(const GstHscStreamIndex *index, GstFormat format,
                                        guint64 target)
{
    GstHscLocation best = {.time = GST_CLOCK_TIME_NONE};
    for (guint i = 0; i < index->entry_points->len; i++) {
        const GstHscLocation *entry = &g_array_index(index->entry_points, GstHscLocation, i);
        if ((format == GST_FORMAT_TIME ? entry->time : entry->position) > target)
            break;
        best = *entry;
    }
    return best;
}

static void remember(GstHscStreamIndex *index, const GstHscLocation *entry)
{
    GArray *entries = index->entry_points;
    if (entries->len == 0 ||
        g_array_index(entries, GstHscLocation, entries->len - 1).offset < entry->offset)
        g_array_append_val(entries, *entry);
}

/* How many of the packet's lines end by the target. */
static guint64 lines_before(const HscPacket *packet, guint64 position, GstFormat format,
                            guint64 target)
{
    if (format != GST_FORMAT_TIME)
        return target > position ? MIN(target - position, packet->line_count) : 0;
    if (!GST_CLOCK_TIME_IS_VALID(packet->time))
        return packet->line_count;
    if (target <= packet->time)
        return 0;
    if (packet->duration == 0 || !GST_CLOCK_TIME_IS_VALID(packet->duration) ||
        target - packet->time >= packet->duration)
        return packet->line_count;
    /* Times are rounded down to nanoseconds, so a line's own time may lie just before it. */
    return gst_util_uint64_scale(target - packet->time + 1, packet->line_count, packet->duration);
}

static gboolean walk(GstHscStreamIndex *index, GstPad *pad, GstFormat format, guint64 target,
                     GstHscLocation *found)
{
    *found = last_known_before(index, format, target);
    GstHscLocation entry = *found;
    guint64 scene_end = entry.scene_base;
    gboolean has_lines = FALSE;
    HscPacket packet;
    for (guint64 offset = entry.offset; peek_packet(pad, &offset, &packet); offset += packet.size) {
        if (packet.type == HSC_PACKET_SCENE) {
            entry.offset = offset;
            if (packet.is_first)
                entry.scene_base = scene_end;
        }
        if (packet.line_count == 0)
            continue;
        entry.position = entry.scene_base + packet.first_line;
        entry.time = packet.time;
        scene_end = entry.position + packet.line_count;
        if (packet.is_first)
            remember(index, &entry);
        has_lines = TRUE;

        guint64 skipped = lines_before(&packet, entry.position, format, target);
        *found = entry;
        found->position += skipped;
        if (GST_CLOCK_TIME_IS_VALID(packet.time) && GST_CLOCK_TIME_IS_VALID(packet.duration))
            found->time += gst_util_uint64_scale(packet.duration, skipped, packet.line_count);
        if (skipped < packet.line_count)
            break;
        if (format == GST_FORMAT_TIME && !GST_CLOCK_TIME_IS_VALID(packet.time))
            return FALSE;
    }
    return has_lines;
}

gboolean gst_hsc_stream_index_locate(GstHscStreamIndex *index, GstPad *pad, GstFormat format,
                                     guint64 target, GstHscLocation *location)
{
    g_mutex_lock(&index->lock);
    gboolean found = walk(index, pad, format, target, location);
    g_mutex_unlock(&index->lock);
    return found;
}
