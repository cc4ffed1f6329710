#include "format/source_bytes.h"

#include <stdlib.h>

#ifdef HSC_HAVE_ZSTD
#ifdef HSC_LACKS_ZSTD_HEADER /* see meson.build */
size_t ZSTD_compress(void *to, size_t capacity, const void *from, size_t size, int level);
size_t ZSTD_decompress(void *to, size_t capacity, const void *from, size_t size);
unsigned ZSTD_isError(size_t result);
#else
#include <zstd.h>
#endif

#define LEVEL 6

/* Returns 0 unless they shrink. */
static size_t compress(HscBytes bytes, void *room)
{
    const size_t framing = 4;
    size_t size = bytes.size > framing
                      ? ZSTD_compress(room, bytes.size - framing, bytes.data, bytes.size, LEVEL)
                      : 0;
    return ZSTD_isError(size) ? 0 : size;
}

static HscStatus decompress(HscCursor in, void *room, size_t size)
{
    return ZSTD_decompress(room, size, in.data, in.size) == size ? HSC_OK : HSC_ERROR_DAMAGED;
}
#else
static size_t compress(HscBytes bytes, void *room)
{
    (void)bytes;
    (void)room;
    return 0;
}

static HscStatus decompress(HscCursor in, void *room, size_t size)
{
    (void)in;
    (void)room;
    (void)size;
    return HSC_ERROR_UNSUPPORTED;
}
#endif

void hsc_source_bytes_write(unsigned version, HscBytes bytes, HscBuffer *out)
{
    uint8_t *room = version >= 2 ? malloc(bytes.size) : NULL;
    size_t size = room ? compress(bytes, room) : 0;
    if (version >= 2)
        hsc_put_varint(out, size > 0 ? bytes.size : 0);
    hsc_put_bytes(out, size > 0 ? room : bytes.data, size > 0 ? size : bytes.size);
    free(room);
}

HscStatus hsc_source_bytes_read(unsigned version, HscCursor in, HscBuffer *memory, HscBytes *bytes)
{
    size_t size = version >= 2 ? hsc_get_varint(&in, HSC_SOURCE_PACKET_BYTES) : 0;
    *bytes = (HscBytes){in.data, in.size};
    if (in.failed || size == 0)
        return in.failed ? HSC_ERROR_DAMAGED : HSC_OK;
    if (!hsc_buffer_reserve(memory, size))
        return HSC_ERROR_MEMORY;
    *bytes = (HscBytes){memory->data, size};
    return decompress(in, memory->data, size);
}
