/* The index of a stream: where its scenes and key units are, and which lines each has.
 *
 * An encoder writes it in pieces, so that its memory does not grow with a recording. Each piece
 * points to the one before, and the stream's end to the last. */
#pragma once

#include "format/packet.h"

typedef enum {
    HSC_ENTRY_SCENE,    /* the packet that opens it */
    HSC_ENTRY_KEY_UNIT, /* up to its first gap, with the repeat of the scene packet before it */
    HSC_ENTRY_LINES,    /* that go on after a gap */
    HSC_ENTRY_FLAGGED,
    HSC_ENTRY_EARLY_END, /* of a scene whose source ended early */
    HSC_ENTRY_END,
} HscEntryKind;

/* A run of packets. Its lines have no gap. */
typedef struct {
    HscEntryKind kind;
    uint64_t offset;
    uint64_t size;
    uint64_t first_line;
    uint64_t line_count;
    uint64_t time;
    uint64_t duration;
    double tolerance; /* an index keeps only the scene's largest, in its end */
} HscEntry;

static inline bool hsc_entry_has_lines(const HscEntry *entry)
{
    return entry->kind >= HSC_ENTRY_KEY_UNIT && entry->kind <= HSC_ENTRY_FLAGGED;
}

/* For an entry that has a time. */
static inline uint64_t hsc_entry_end_time(const HscEntry *entry)
{
    return entry->time + (entry->duration == HSC_NO_TIME ? 0 : entry->duration);
}

/* Makes `next` a part of `run`, if it follows on. */
bool hsc_entry_extend(HscEntry *run, const HscEntry *next);

/* Where a packet is. A size of 0 is none. */
typedef struct {
    uint64_t offset;
    uint64_t size;
} HscSpan;

/* Starts as zeros with each stream. */
typedef struct {
    HscEntry open; /* its size is 0 if there is none */
    HscEntry last; /* of those in `entries` */
    HscBuffer entries;
    double tolerance;
    HscSpan last_piece;
} HscIndexWriter;

void hsc_index_add(HscIndexWriter *writer, const HscEntry *entry);
/* Appends a packet with the entries so far, which will be at `offset` of the stream. Only the last
 * piece has the open entry. */
void hsc_index_write_piece(HscIndexWriter *writer, const HscChecksums *checksums,
                           HscPacketLabel label, uint64_t offset, bool is_last, HscBuffer *out);

typedef struct {
    uint64_t offset; /* its own, as the encoder counted */
    HscSpan previous;
    HscCursor entries;
    HscEntry entry; /* the last that was read */
} HscIndexPiece;

HscIndexPiece hsc_index_piece_open(const HscPacket *packet);
/* False after the last entry, and at a malformed one, which fails `entries`. */
bool hsc_index_piece_next(HscIndexPiece *piece);
