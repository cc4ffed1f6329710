#include "reader/storage.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#define LOOK_BYTES 4096
/* After a large packet, the next is likely to be large too, and only its start is of use. */
#define GLANCE_BYTES 256
#define SEARCH_BYTES (256 << 10)

HscStatus hsc_storage_load(const HscStorage *storage, HscSpan span, HscBuffer *buffer,
                           HscError *error)
{
    buffer->size = 0;
    if (!hsc_buffer_reserve(buffer, span.size))
        return hsc_fail_memory(error);
    errno = 0;
    if (span.size > 0 && !storage->read(storage->user, span.offset, buffer->data, span.size))
        return hsc_fail(error, HSC_ERROR_READ,
                        "%" PRIu64 " bytes at %" PRIu64 " cannot be read%s%s", span.size,
                        span.offset, errno ? ": " : "", errno ? strerror(errno) : "");
    buffer->size = span.size;
    return HSC_OK;
}

HscStatus hsc_storage_load_packet(const HscStorage *storage, HscSpan span, HscBuffer *buffer,
                                  HscPacket *packet, HscError *error)
{
    bool fits = span.size <= HSC_PACKET_HEADER_BYTES + HSC_MAX_PACKET_BYTES;
    HscStatus status = fits ? hsc_storage_load(storage, span, buffer, error) : HSC_OK;
    if (status != HSC_OK ||
        (fits && hsc_packet_peek(buffer->data, buffer->size, packet) && packet->size == span.size &&
         hsc_packet_verify(hsc_checksums(hsc_isa()), packet)))
        return status;
    return hsc_fail(error, HSC_ERROR_DAMAGED, "the packet at byte %" PRIu64 " is damaged",
                    span.offset);
}

HscBytes hsc_scanner_look(HscScanner *scanner, uint64_t offset, size_t size)
{
    uint64_t left = scanner->storage->size - HSC_MIN(offset, scanner->storage->size);
    size = HSC_MIN(size, left);
    if (size == 0 || scanner->error.status != HSC_OK)
        return (HscBytes){0};
    if (offset < scanner->offset || offset + size > scanner->offset + scanner->bytes.size) {
        size_t ahead =
            offset - scanner->offset > (uint64_t)2 * LOOK_BYTES ? GLANCE_BYTES : LOOK_BYTES;
        scanner->offset = offset;
        HscSpan span = {offset, HSC_MIN(HSC_MAX(size, ahead), left)};
        if (hsc_storage_load(scanner->storage, span, &scanner->bytes, &scanner->error) != HSC_OK)
            return (HscBytes){0};
    }
    return (HscBytes){scanner->bytes.data + (offset - scanner->offset), size};
}

bool hsc_scanner_peek(HscScanner *scanner, uint64_t offset, HscPacket *packet)
{
    HscBytes bytes = hsc_scanner_look(scanner, offset, HSC_PACKET_PEEK_BYTES);
    return hsc_packet_peek(bytes.data, bytes.size, packet);
}

bool hsc_scanner_find(HscScanner *scanner, uint64_t *offset, uint64_t end, HscPacket *packet)
{
    /* Damage is usually short, and a search that starts small does not read the same bytes often.
     */
    size_t step = LOOK_BYTES / 2;
    for (uint64_t at = *offset; at < end; step = HSC_MIN(2 * step, SEARCH_BYTES)) {
        if (hsc_scanner_peek(scanner, at, packet)) {
            *offset = at;
            return true;
        }
        HscBytes bytes = hsc_scanner_look(scanner, at, step);
        if (bytes.size <= HSC_PACKET_HEADER_BYTES)
            break;
        size_t junk = hsc_packet_find(bytes.data, bytes.size);
        at += junk < bytes.size ? junk : bytes.size - HSC_PACKET_HEADER_BYTES;
    }
    return false;
}
