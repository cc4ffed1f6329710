/* Finds whole, verified packets in a byte stream that may be cut and damaged anywhere. */
#include <stdlib.h>
#include <string.h>

#include "core/packet.h"

#define JUNK_SEARCH_BYTES 65536

struct HscPacketReader {
    const HscChecksums *checksums;
    HscBuffer held;
    size_t start; /* of the bytes in `held` that were not given out yet */
};

HscPacketReader *hsc_packet_reader_new(void)
{
    HscPacketReader *reader = calloc(1, sizeof *reader);
    if (reader)
        reader->checksums = hsc_checksums(hsc_isa());
    return reader;
}

void hsc_packet_reader_free(HscPacketReader *reader)
{
    if (reader)
        hsc_buffer_free(&reader->held);
    free(reader);
}

void hsc_packet_reader_reset(HscPacketReader *reader)
{
    hsc_buffer_free(&reader->held);
    reader->start = 0;
}

static size_t available(const HscPacketReader *reader)
{
    return reader->held.size - reader->start;
}

/* Takes no more than is wanted, so that a packet usually has the buffer to itself. Memory grows
 * with the bytes that arrive, not with what a header claims. */
static bool top_up(HscPacketReader *reader, HscBytes *input, size_t wanted)
{
    HscBuffer *held = &reader->held;
    if (available(reader) < wanted && input->size > 0) {
        if (reader->start > 0 && reader->start >= available(reader)) {
            memmove(held->data, held->data + reader->start, available(reader));
            held->size -= reader->start;
            reader->start = 0;
        }
        size_t size = HSC_MIN(wanted - available(reader), input->size);
        hsc_put_bytes(held, input->data, size);
        input->data += size;
        input->size -= size;
    }
    return available(reader) >= wanted;
}

static bool peek(const HscPacketReader *reader, HscPacket *packet)
{
    return hsc_packet_peek(reader->held.data + reader->start, available(reader), packet);
}

/* The search resumes one byte on, because a packet that lost its end has the next inside it. */
static HscPacket take_junk(HscPacketReader *reader, HscBytes *input, bool at_end)
{
    top_up(reader, input, JUNK_SEARCH_BYTES);
    const uint8_t *data = reader->held.data + reader->start;
    size_t size = 1 + hsc_packet_find(data + 1, available(reader) - 1);
    if (size == available(reader) && !(at_end && input->size == 0))
        size -= HSC_PACKET_HEADER_BYTES - 1; /* they may be the start of a header */
    return (HscPacket){.data = data,
                       .size = size,
                       .type = HSC_PACKET_JUNK,
                       .time = HSC_NO_TIME,
                       .duration = HSC_NO_TIME};
}

HscStatus hsc_packet_reader_next(HscPacketReader *reader, HscBytes *input, bool at_end,
                                 HscPacket *packet)
{
    bool is_whole = top_up(reader, input, HSC_PACKET_HEADER_BYTES);
    bool is_sound = is_whole && peek(reader, packet);
    if (is_sound) {
        is_whole = top_up(reader, input, packet->size);
        is_sound = is_whole && peek(reader, packet) && hsc_packet_verify(reader->checksums, packet);
    }
    if (!is_sound) {
        bool is_junk = is_whole || (at_end && available(reader) > 0);
        *packet = is_junk ? take_junk(reader, input, at_end) : (HscPacket){0};
    }
    reader->start += packet->size;
    return reader->held.failed ? HSC_ERROR_MEMORY : HSC_OK;
}

bool hsc_packet_reader_keep(HscPacketReader *reader, HscPacket *packet, HscBuffer *keeper)
{
    keeper->size = 0;
    if (packet->size == reader->held.size) {
        HscBuffer spare = *keeper;
        *keeper = reader->held;
        reader->held = spare;
        reader->start = 0;
    } else {
        hsc_put_bytes(keeper, packet->data, packet->size);
    }
    packet->data = keeper->data;
    return !keeper->failed;
}
