/* hscparse: cuts a .hsc byte stream into one buffer a packet, and seeks in files. Damaged bytes
 * are passed on, flagged, so that a decoder reports them.
 *
 * With the typefinder below, a bin finds the parser and the decoder itself:
 *   gst-launch-1.0 filesrc location=scene.hsc ! decodebin3 ! hscfilesink location=back.hdr
 */
#include "base/metas.h"
#include "elements/elements.h"
#include "stream/timeline.h"

typedef struct {
    GstHscStreamReader reader;
    HscPacketReader *packets;
    GstHscTimeline timeline;
    guint codec_id; /* in the caps; G_MAXUINT before them */
    /* A scene packet and the notes after it. They wait for the time of the lines that they lead. */
    GstBuffer *held[2];
    GstBuffer *metas; /* of the last input, until a packet of lines has them */
} GstHscParse;

typedef GstHscStreamReaderClass GstHscParseClass;

G_DEFINE_TYPE(GstHscParse, gst_hsc_parse, gst_hsc_stream_reader_get_type())

static void announce(GstHscParse *self, const HscPacket *packet)
{
    GstHscStreamReader *reader = &self->reader;
    if (self->codec_id == G_MAXUINT ||
        (packet->type != HSC_PACKET_JUNK && packet->codec_id != self->codec_id)) {
        self->codec_id = packet->codec_id;
        g_autoptr(GstCaps) caps = gst_hsc_stream_caps(hsc_codec_by_id(packet->codec_id));
        gst_caps_set_simple(caps, "parsed", G_TYPE_BOOLEAN, TRUE, NULL);
        gst_pad_push_event(reader->source_pad, gst_event_new_caps(caps));
    }
    gboolean is_first = !self->timeline.is_sent;
    gst_hsc_timeline_open(&self->timeline, reader);
    if (is_first && reader->range.is_sought)
        gst_pad_push_event(reader->source_pad, gst_hsc_range_event_new(&reader->range));
}

static GstFlowReturn push_held(GstHscParse *self, GstClockTime time)
{
    GstFlowReturn flow = GST_FLOW_OK;
    for (gsize i = 0; i < G_N_ELEMENTS(self->held) && self->held[i]; i++) {
        GST_BUFFER_PTS(self->held[i]) = time;
        if (flow == GST_FLOW_OK)
            flow = gst_pad_push(self->reader.source_pad, g_steal_pointer(&self->held[i]));
        gst_clear_buffer(&self->held[i]);
    }
    return flow;
}

static GstBuffer *wrap(GstHscParse *self, const HscPacket *packet)
{
    GstBuffer *buffer = gst_buffer_new_memdup(packet->data, packet->size);
    GST_BUFFER_PTS(buffer) = packet->time;
    GST_BUFFER_DURATION(buffer) = packet->duration;
    if (packet->type != HSC_PACKET_SCENE)
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    if (packet->type == HSC_PACKET_JUNK)
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_CORRUPTED);
    if (packet->line_count > 0 && self->metas) {
        gst_hsc_copy_metas(buffer, self->metas);
        gst_clear_buffer(&self->metas);
    }
    return buffer;
}

static GstFlowReturn push_packet(GstHscParse *self, const HscPacket *packet, GstClockTime arrival)
{
    if (packet->type == HSC_PACKET_NOTES && self->held[0] && !self->held[1]) {
        self->held[1] = wrap(self, packet);
        return GST_FLOW_OK;
    }
    GstFlowReturn flow =
        packet->line_count == 0 ? push_held(self, GST_CLOCK_TIME_NONE) : GST_FLOW_OK;
    announce(self, packet);
    gst_hsc_timeline_advance(&self->timeline, &self->reader, packet->time, packet->duration,
                             arrival);
    if (flow != GST_FLOW_OK || (flow = push_held(self, packet->time)) != GST_FLOW_OK)
        return flow;
    if (packet->type != HSC_PACKET_SCENE)
        return gst_pad_push(self->reader.source_pad, wrap(self, packet));
    self->held[0] = wrap(self, packet);
    return GST_FLOW_OK;
}

static GstFlowReturn push_packets(GstHscParse *self, HscBytes bytes, gboolean at_end,
                                  GstClockTime arrival)
{
    GstFlowReturn flow = GST_FLOW_OK;
    while (flow == GST_FLOW_OK) {
        HscPacket packet;
        if (!self->packets)
            self->packets = hsc_packet_reader_new();
        if (!self->packets ||
            hsc_packet_reader_next(self->packets, &bytes, at_end, &packet) != HSC_OK) {
            GST_ELEMENT_ERROR(self, RESOURCE, NO_SPACE_LEFT, ("There is no memory for a packet."),
                              (NULL));
            return GST_FLOW_ERROR;
        }
        if (packet.size == 0)
            break;
        flow = push_packet(self, &packet, arrival);
    }
    return flow;
}

static GstFlowReturn handle_data(GstHscStreamReader *reader, GstBuffer *buffer, HscBytes bytes)
{
    GstHscParse *self = (GstHscParse *)reader;
    gst_clear_buffer(&self->metas);
    self->metas = gst_hsc_hold_metas(buffer);
    return push_packets(self, bytes, FALSE,
                        gst_hsc_timeline_arrival(&self->timeline, reader, buffer));
}

static GstFlowReturn finish(GstHscStreamReader *reader)
{
    GstHscParse *self = (GstHscParse *)reader;
    GstFlowReturn flow = push_packets(self, (HscBytes){0}, TRUE, GST_CLOCK_TIME_NONE);
    return flow == GST_FLOW_OK ? push_held(self, GST_CLOCK_TIME_NONE) : flow;
}

static void reset(GstHscStreamReader *reader)
{
    GstHscParse *self = (GstHscParse *)reader;
    g_clear_pointer(&self->packets, hsc_packet_reader_free);
    gst_hsc_timeline_reset(&self->timeline, &reader->range);
    for (gsize i = 0; i < G_N_ELEMENTS(self->held); i++)
        gst_clear_buffer(&self->held[i]);
    gst_clear_buffer(&self->metas);
    self->codec_id = G_MAXUINT;
}

static void gst_hsc_parse_class_init(GstHscParseClass *klass)
{
    klass->reset = reset;
    klass->handle_data = handle_data;
    klass->finish = finish;
    gst_hsc_add_template(klass, "sink", gst_hsc_stream_caps(NULL));
    gst_hsc_add_template(
        klass, "src",
        gst_caps_new_simple(GST_HSC_STREAM_TYPE, "parsed", G_TYPE_BOOLEAN, TRUE, NULL));
    gst_hsc_describe_element(klass, ".hsc parser", "Codec/Parser/Spectral",
                             "Finds the packets of a .hsc stream, and seeks in it");
}

static void gst_hsc_parse_init(GstHscParse *self)
{
    gst_hsc_stream_reader_add_pads(&self->reader, g_type_class_peek(gst_hsc_parse_get_type()));
    reset(&self->reader);
}

/* Any packet will do, since a client may join a stream anywhere. */
static void find_type(GstTypeFind *find, gpointer unused)
{
    (void)unused;
    const guint max_bytes = 128 << 10;
    guint64 length = gst_type_find_get_length(find);
    for (guint wanted = HSC_PACKET_HEADER_BYTES; wanted <= 2 * max_bytes; wanted *= 4) {
        guint size = MIN(wanted, length > 0 ? MIN(length, max_bytes) : max_bytes);
        const guint8 *data = gst_type_find_peek(find, 0, size);
        if (!data)
            return;
        gsize at = hsc_packet_find(data, size);
        HscPacket packet;
        if (hsc_packet_peek(data + at, size - at, &packet)) {
            g_autoptr(GstCaps) caps = gst_hsc_stream_caps(hsc_codec_by_id(packet.codec_id));
            /* Further in, it could be a stream inside an archive. */
            gst_type_find_suggest(find, at == 0 ? GST_TYPE_FIND_MAXIMUM : GST_TYPE_FIND_LIKELY,
                                  caps);
            return;
        }
    }
}

gboolean gst_hsc_register_typefinder(GstPlugin *plugin)
{
    g_autoptr(GstCaps) caps = gst_hsc_stream_caps(NULL);
    GST_MINI_OBJECT_FLAG_SET(caps, GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
    return gst_type_find_register(plugin, GST_HSC_STREAM_TYPE, GST_RANK_PRIMARY, find_type, "hsc",
                                  caps, NULL, NULL);
}
