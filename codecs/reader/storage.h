/* A stream that can be read anywhere, and the packets in it. */
#pragma once

#include "format/index.h"

typedef struct {
    HscReadFunction read;
    void *user;
    uint64_t size;
} HscStorage;

/* Replaces the buffer's bytes. */
HscStatus hsc_storage_load(const HscStorage *storage, HscSpan span, HscBuffer *buffer,
                           HscError *error);
/* HSC_ERROR_DAMAGED unless the span is one sound packet, which then lies in the buffer. */
HscStatus hsc_storage_load_packet(const HscStorage *storage, HscSpan span, HscBuffer *buffer,
                                  HscPacket *packet, HscError *error);

/* Looks at the starts of packets. It keeps its last read, in which small ones lie together. */
typedef struct {
    const HscStorage *storage;
    uint64_t offset;
    HscBuffer bytes;
    HscError error; /* after a failure it finds nothing */
} HscScanner;

/* So many bytes from `offset` on, or all that there are. They are valid until the next call. */
HscBytes hsc_scanner_look(HscScanner *scanner, uint64_t offset, size_t size);
/* Whether a sound header is there. The packet's data has only HSC_PACKET_PEEK_BYTES. */
bool hsc_scanner_peek(HscScanner *scanner, uint64_t offset, HscPacket *packet);
/* The same for the first one from `*offset` on and before `end`, to which it moves the offset. */
bool hsc_scanner_find(HscScanner *scanner, uint64_t *offset, uint64_t end, HscPacket *packet);
