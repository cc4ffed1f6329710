#include "base/bytes.h"

#include <stdlib.h>
#include <string.h>

#include "base/packer.h"

bool hsc_buffer_reserve(HscBuffer *buffer, size_t more)
{
    if (buffer->failed)
        return false;
    if (buffer->data && more <= buffer->capacity - buffer->size)
        return true;
    size_t capacity = HSC_MAX(buffer->size + more, buffer->capacity + buffer->capacity / 2 + 64);
    uint8_t *data = realloc(buffer->data, capacity + HSC_BUFFER_SLACK);
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

void hsc_buffer_free(HscBuffer *buffer)
{
    free(buffer->data);
    *buffer = (HscBuffer){0};
}

void hsc_put_bytes(HscBuffer *buffer, const void *data, size_t size)
{
    if (size > 0 && hsc_buffer_reserve(buffer, size)) {
        memcpy(buffer->data + buffer->size, data, size);
        buffer->size += size;
    }
}

void hsc_put_fixed(HscBuffer *buffer, uint64_t value, size_t size)
{
    hsc_put_bytes(buffer, &value, size); /* the build refuses big-endian hosts */
}

void hsc_put_varint(HscBuffer *buffer, uint64_t value)
{
    uint8_t bytes[10];
    size_t size = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[size++] = (uint8_t)(value | 0x80);
    bytes[size++] = (uint8_t)value;
    hsc_put_bytes(buffer, bytes, size);
}

void hsc_put_block(HscBuffer *buffer, const void *data, size_t size)
{
    hsc_put_varint(buffer, size);
    hsc_put_bytes(buffer, data, size);
}

const uint8_t *hsc_get_bytes(HscCursor *cursor, size_t size)
{
    if (cursor->failed || size > cursor->size) {
        cursor->failed = true;
        return NULL;
    }
    const uint8_t *bytes = cursor->data;
    cursor->data += size;
    cursor->size -= size;
    return bytes;
}

uint64_t hsc_get_fixed(HscCursor *cursor, size_t size)
{
    uint64_t value = 0;
    const uint8_t *bytes = hsc_get_bytes(cursor, size);
    if (bytes)
        memcpy(&value, bytes, size);
    return value;
}

uint64_t hsc_get_varint(HscCursor *cursor, uint64_t maximum)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        const uint8_t *byte = hsc_get_bytes(cursor, 1);
        if (!byte)
            break;
        value |= (uint64_t)(*byte & 0x7f) << shift;
        if (value > maximum)
            break;
        if (*byte < 0x80)
            return value;
    }
    cursor->failed = true;
    return 0;
}

HscCursor hsc_get_block(HscCursor *cursor)
{
    size_t size = hsc_get_varint(cursor, SIZE_MAX);
    const uint8_t *data = hsc_get_bytes(cursor, size);
    return (HscCursor){data, data ? size : 0, !data};
}

void hsc_put_bits(HscBitWriter *writer, uint32_t value, unsigned count)
{
    writer->pending = writer->pending << count | hsc_low_bits(value, count);
    writer->count += count;
    if (writer->count >= 32) {
        writer->count -= 32;
        uint32_t word = (uint32_t)(writer->pending >> writer->count);
        hsc_put_fixed(writer->buffer, __builtin_bswap32(word), sizeof word);
    }
}

void hsc_align_bits(HscBitWriter *writer)
{
    hsc_put_bits(writer, 0, -writer->count % 8);
    for (; writer->count > 0; writer->count -= 8)
        hsc_put_fixed(writer->buffer, writer->pending >> (writer->count - 8), 1);
}

uint32_t hsc_get_bits(HscBitReader *reader, unsigned count)
{
    for (; reader->count < count; reader->count += 8) {
        const uint8_t *byte = hsc_get_bytes(reader->cursor, 1);
        reader->pending = reader->pending << 8 | (byte ? *byte : 0);
    }
    reader->count -= count;
    return (uint32_t)hsc_low_bits(reader->pending >> reader->count, count);
}
