/* Takes a fuzzer's bytes past the checksums of a .hsc stream. */
#pragma once

#include <string.h>

#include "format/checksum.h"
#include "format/packet.h"
#include "fuzz.h"

static const uint8_t sync_word[] = {0x89, 'H', 'S', 'C'};

/* A packet runs to the next sync word, so that bytes can be put in or taken out. */
static inline size_t forged_packet_end(HscBytes stream, size_t start)
{
    size_t payload = start + HSC_PACKET_HEADER_BYTES;
    const uint8_t *next =
        memmem(stream.data + payload, stream.size - payload, sync_word, sizeof sync_word);
    return next ? (size_t)(next - stream.data) : stream.size;
}

static inline void mend_checksums(HscBuffer *stream)
{
    for (size_t at = 0; at + HSC_PACKET_HEADER_BYTES <= stream->size;) {
        const uint8_t *header = stream->data + at;
        if (memcmp(header, sync_word, sizeof sync_word) != 0) {
            at++;
            continue;
        }
        HscBuffer packet = {stream->data,
                            forged_packet_end((HscBytes){stream->data, stream->size}, at),
                            stream->capacity, false};
        hsc_packet_seal(
            &hsc_checksums_scalar, &packet, at,
            (HscPacketLabel){header[4], header[5], header[6], header[7] & 1, header[7] & 2});
        at = packet.size;
    }
}

static inline HscBuffer forged_stream(const uint8_t *data, size_t size)
{
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    hsc_trusts_samples = size % 4 != 0; /* the rest take the paths for damage */
#endif
    HscBuffer stream = {0};
    hsc_put_bytes(&stream, data, size);
    mend_checksums(&stream);
    return stream;
}
