/* Writing and reading bytes, integers and bit fields.
 *
 * A failure sticks, so callers check once, after a run of calls. */
#pragma once

#include "base/common.h"

/* Vector code may read this far past the end of a buffer's bytes. */
#define HSC_BUFFER_SLACK 128

typedef struct {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool failed; /* out of memory */
} HscBuffer;

bool hsc_buffer_reserve(HscBuffer *buffer, size_t more);
void hsc_buffer_free(HscBuffer *buffer);
void hsc_put_bytes(HscBuffer *buffer, const void *data, size_t size);
/* The low `size` bytes of `value`, least significant first. */
void hsc_put_fixed(HscBuffer *buffer, uint64_t value, size_t size);
void hsc_put_varint(HscBuffer *buffer, uint64_t value);
/* A varint size, then the bytes. */
void hsc_put_block(HscBuffer *buffer, const void *data, size_t size);

typedef struct {
    const uint8_t *data;
    size_t size; /* what is left */
    bool failed; /* read past the end, or a value out of range */
} HscCursor;

/* After a failure these give NULL or 0. */
const uint8_t *hsc_get_bytes(HscCursor *cursor, size_t size);
uint64_t hsc_get_fixed(HscCursor *cursor, size_t size);
uint64_t hsc_get_varint(HscCursor *cursor, uint64_t maximum);
HscCursor hsc_get_block(HscCursor *cursor);

static inline bool hsc_cursor_finished(const HscCursor *cursor)
{
    return !cursor->failed && cursor->size == 0;
}

/* Bit fields of up to 32 bits, most significant bit first. */
typedef struct {
    HscBuffer *buffer;
    uint64_t pending;
    unsigned count;
} HscBitWriter;

void hsc_put_bits(HscBitWriter *writer, uint32_t value, unsigned count);
/* Pads with zeros to a whole byte, and writes what is pending. */
void hsc_align_bits(HscBitWriter *writer);

typedef struct {
    HscCursor *cursor;
    uint64_t pending;
    unsigned count;
} HscBitReader;

uint32_t hsc_get_bits(HscBitReader *reader, unsigned count);
