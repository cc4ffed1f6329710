#include "format/packet.h"

#include <string.h>

static const uint8_t sync_word[4] = {0x89, 'H', 'S', 'C'};

typedef struct {
    uint8_t sync[4];
    uint8_t version;
    uint8_t type;
    uint8_t codec_id;
    uint8_t flags;
    uint32_t payload_size;
    uint32_t payload_checksum;
    uint32_t header_checksum; /* so that a damaged size cannot stall a live reader */
} Header;

_Static_assert(sizeof(Header) == HSC_PACKET_HEADER_BYTES, "the header has no padding");

enum {
    FLAG_FIRST = 1,
    FLAG_SPECTRAL = 2, /* from version 2 on */
};

static uint32_t header_checksum(const Header *header)
{
    return (uint32_t)hsc_checksums_scalar.bytes(header, offsetof(Header, header_checksum));
}

/* Times are stored plus one, which makes HSC_NO_TIME a single zero byte. */
void hsc_lines_header_write(const HscLinesHeader *header, HscBuffer *out)
{
    hsc_put_varint(out, header->first_line);
    hsc_put_varint(out, header->line_count);
    hsc_put_varint(out, header->dropped_before);
    hsc_put_varint(out, header->lines_to_follow);
    hsc_put_varint(out, header->max_error);
    hsc_put_varint(out, header->time + 1);
    hsc_put_varint(out, header->duration + 1);
}

HscLinesHeader hsc_lines_header_read(HscCursor *in)
{
    HscLinesHeader header;
    header.first_line = hsc_get_varint(in, HSC_MAX_LINES);
    header.line_count = hsc_get_varint(in, HSC_MAX_PACKET_LINES);
    header.dropped_before = hsc_get_varint(in, header.first_line);
    header.lines_to_follow = hsc_get_varint(in, HSC_MAX_HEIGHT);
    header.max_error = hsc_get_varint(in, HSC_UNBOUNDED_ERROR);
    header.time = hsc_get_varint(in, UINT64_MAX) - 1;
    header.duration = hsc_get_varint(in, UINT64_MAX) - 1;
    return header;
}

uint64_t hsc_lines_header_own_duration(const HscLinesHeader *header)
{
    if (header->duration == HSC_NO_TIME || header->lines_to_follow == 0)
        return header->duration;
    return hsc_scale(header->duration, header->line_count,
                     header->line_count + header->lines_to_follow);
}

size_t hsc_packet_begin(HscBuffer *out)
{
    size_t start = out->size;
    hsc_put_bytes(out, &(Header){0}, sizeof(Header));
    return start;
}

void hsc_packet_seal(const HscChecksums *checksums, HscBuffer *out, size_t start,
                     HscPacketLabel label)
{
    if (out->failed)
        return;
    size_t size = out->size - start - sizeof(Header);
    Header header = {
        .version = label.version,
        .type = label.type,
        .codec_id = label.codec_id,
        .flags = (label.is_first ? FLAG_FIRST : 0) | (label.is_spectral ? FLAG_SPECTRAL : 0),
        .payload_size = size,
        .payload_checksum = (uint32_t)checksums->bytes(out->data + start + sizeof(Header), size),
    };
    memcpy(header.sync, sync_word, sizeof sync_word);
    header.header_checksum = header_checksum(&header);
    memcpy(out->data + start, &header, sizeof header);
}

uint32_t hsc_packet_checksum(const HscPacket *packet)
{
    Header header;
    memcpy(&header, packet->data, sizeof header);
    return header.payload_checksum;
}

bool hsc_packet_is_spectral(const HscPacket *packet)
{
    return packet->version >= 2 && packet->data[offsetof(Header, flags)] & FLAG_SPECTRAL;
}

bool hsc_packet_verify(const HscChecksums *checksums, const HscPacket *packet)
{
    HscCursor payload = hsc_packet_payload(packet);
    return hsc_packet_checksum(packet) == (uint32_t)checksums->bytes(payload.data, payload.size);
}

bool hsc_packet_peek(const uint8_t *data, size_t size, HscPacket *packet)
{
    Header header;
    if (size < sizeof header)
        return false;
    memcpy(&header, data, sizeof header);
    if (memcmp(header.sync, sync_word, sizeof sync_word) != 0 ||
        header.header_checksum != header_checksum(&header) || header.type == HSC_PACKET_JUNK ||
        header.payload_size > HSC_MAX_PACKET_BYTES)
        return false;
    *packet = (HscPacket){
        .data = data,
        .size = sizeof header + header.payload_size,
        .version = header.version,
        .type = header.type,
        .codec_id = header.codec_id,
        .is_first = header.flags & FLAG_FIRST,
        .time = HSC_NO_TIME,
        .duration = HSC_NO_TIME,
    };
    if (header.type == HSC_PACKET_LINES || header.type == HSC_PACKET_FLAGGED_LINES) {
        HscCursor in = {data + sizeof header, HSC_MIN(size, packet->size) - sizeof header, false};
        hsc_get_bytes(&in, 4); /* the scene's tag */
        HscLinesHeader lines = hsc_lines_header_read(&in);
        packet->first_line = lines.first_line;
        packet->line_count = lines.line_count;
        packet->time = lines.time;
        packet->duration = hsc_lines_header_own_duration(&lines);
    }
    return true;
}

size_t hsc_packet_find(const uint8_t *data, size_t size)
{
    HscPacket packet;
    for (size_t at = 0; at < size; at++) {
        const uint8_t *candidate = memchr(data + at, sync_word[0], size - at);
        if (!candidate)
            break;
        at = candidate - data;
        if (hsc_packet_peek(candidate, size - at, &packet))
            return at;
    }
    return size;
}
