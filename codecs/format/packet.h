/* Framing of packets, and the fields at the start of a lines packet. */
#pragma once

#include "format/checksum.h"

/* Readers skip the types from here on that they do not know, and refuse the others. */
#define HSC_FIRST_OPTIONAL_PACKET 128

typedef struct {
    uint64_t first_line;
    uint32_t line_count;
    uint64_t dropped_before;  /* lines that the source never delivered */
    uint32_t lines_to_follow; /* in the same buffer */
    uint32_t max_error;
    uint64_t time;
    uint64_t duration; /* to the end of the buffer */
} HscLinesHeader;

void hsc_lines_header_write(const HscLinesHeader *header, HscBuffer *out);
HscLinesHeader hsc_lines_header_read(HscCursor *in);
uint64_t hsc_lines_header_own_duration(const HscLinesHeader *header);

/* What a packet's header says of it. */
typedef struct {
    unsigned version;
    HscPacketType type;
    unsigned codec_id;
    bool is_first;
    bool is_spectral; /* which of its codec's models a key unit has */
} HscPacketLabel;

/* Leaves room for a header, and returns where the packet starts. */
size_t hsc_packet_begin(HscBuffer *out);
/* Fills the header in, for a payload that runs to the end of `out`. */
void hsc_packet_seal(const HscChecksums *checksums, HscBuffer *out, size_t start,
                     HscPacketLabel label);
uint32_t hsc_packet_checksum(const HscPacket *packet);
bool hsc_packet_is_spectral(const HscPacket *packet);
bool hsc_packet_verify(const HscChecksums *checksums, const HscPacket *packet);

static inline HscCursor hsc_packet_payload(const HscPacket *packet)
{
    return (HscCursor){packet->data + HSC_PACKET_HEADER_BYTES,
                       packet->size - HSC_PACKET_HEADER_BYTES, false};
}

/* All input will stay in place for as long as its packets are used, so they need no copy. */
void hsc_packet_reader_borrow_input(HscPacketReader *reader);
/* Moves a packet to `keeper`. The reader's last one usually needs no copy. */
bool hsc_packet_reader_keep(HscPacketReader *reader, HscPacket *packet, HscBuffer *keeper);
