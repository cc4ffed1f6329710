/* Lists a stream without an index. A decoder skims it, and is given only the start of most lines
 * packets. */
#include <string.h>

#include "decoder/decoder.h"
#include "reader/listing.h"

/* A map block's size and its head take fewer. */
#define MAP_HEAD_BYTES 96

/* The line that a packet says must come before it, or UINT64_MAX. */
static uint64_t line_before(HscScanner *scanner, uint64_t offset)
{
    HscPacket packet;
    if (!hsc_scanner_peek(scanner, offset, &packet))
        return UINT64_MAX;
    if (packet.type == HSC_PACKET_INDEX || packet.type == HSC_PACKET_STREAM_END)
        return UINT64_MAX;
    if (packet.line_count > 0)
        return packet.first_line;
    packet.size =
        hsc_scanner_look(scanner, offset, HSC_MIN(packet.size, HSC_PACKET_PEEK_BYTES)).size;
    HscCursor in = hsc_packet_payload(&packet);
    hsc_get_bytes(&in, 4); /* the tag */
    if (packet.type == HSC_PACKET_SOURCE || packet.type == HSC_PACKET_SCENE_END)
        hsc_get_varint(&in, UINT64_MAX); /* a count of source packets */
    uint64_t line = hsc_get_varint(&in, HSC_MAX_LINES);
    return in.failed ? UINT64_MAX : line;
}

/* Leaves the rest of the packet's room undefined. */
static bool load_start(HscScanner *scanner, uint64_t offset, HscPacket *packet, HscBuffer *buffer)
{
    size_t size = HSC_MIN(packet->size, HSC_PACKET_PEEK_BYTES + MAP_HEAD_BYTES);
    HscBytes start = hsc_scanner_look(scanner, offset, size);
    const HscCodecInfo *codec = hsc_codec_by_id(packet->codec_id);
    if (start.size > 0 && codec && codec->codes_tile_rows) { /* its pieces come first */
        HscCursor in = hsc_packet_payload(&(HscPacket){.data = start.data, .size = start.size});
        hsc_get_bytes(&in, 4);
        hsc_lines_header_read(&in);
        start = hsc_scanner_look(scanner, offset, size + hsc_get_varint(&in, packet->size - size));
    }
    buffer->size = 0;
    if (start.size == 0 || !hsc_buffer_reserve(buffer, packet->size))
        return false;
    packet->data = memcpy(buffer->data, start.data, start.size);
    return true;
}

/* A header's checksum leaves out the line numbers. They are believed if the next packet agrees with
 * them, and else only once the whole packet has been verified. */
static HscStatus load(HscScanner *scanner, uint64_t offset, HscPacket *packet, HscBuffer *buffer,
                      HscError *error)
{
    if (packet->size > scanner->storage->size - offset)
        return HSC_ERROR_DAMAGED;
    if (packet->type == HSC_PACKET_LINES && load_start(scanner, offset, packet, buffer) &&
        line_before(scanner, offset + packet->size) == packet->first_line + packet->line_count)
        return HSC_OK;
    return hsc_storage_load_packet(scanner->storage, (HscSpan){offset, packet->size}, buffer,
                                   packet, error);
}

static HscStatus take(HscDecoder *decoder, HscPacket *packet, HscError *error)
{
    if (packet->type == HSC_PACKET_FRAGMENT)
        return hsc_fail(error, HSC_ERROR_UNSUPPORTED,
                        "the stream is a recording of fragments, which can only be read from its "
                        "start; hscparse makes a plain one of it");
    HscStatus status = packet->size > 0 ? hsc_decoder_skim_packet(decoder, packet) : HSC_OK;
    if (status == HSC_OK || status == HSC_STOPPED)
        return status == HSC_OK ? HSC_OK : hsc_fail_memory(error);
    return (*error = *hsc_decoder_error(decoder)).status;
}

static HscStatus walk_packets(HscScanner *scanner, HscWalk *walk, HscDecoder *decoder,
                              HscError *error)
{
    HscBuffer buffer = {0};
    HscStatus status = HSC_OK;
    HscPacket packet;
    for (uint64_t at = walk->offset;
         status == HSC_OK && hsc_scanner_find(scanner, &at, UINT64_MAX, &packet);) {
        status = load(scanner, at, &packet, &buffer, error);
        if (status == HSC_ERROR_DAMAGED) { /* one that lost its end has the next inside it */
            status = HSC_OK;
            at++;
            continue;
        }
        HscPacket junk = {.type = HSC_PACKET_JUNK, .size = at - walk->offset};
        if (status == HSC_OK && (status = take(decoder, &junk, error)) == HSC_OK)
            status = take(decoder, &packet, error);
        walk->offset = at += packet.size;
        walk->may_end = packet.type == HSC_PACKET_STREAM_END || packet.type == HSC_PACKET_BREAK;
    }
    hsc_buffer_free(&buffer);
    return status;
}

HscStatus hsc_list_by_walking(const HscStorage *storage, HscWalk *walk, HscCatalogue *catalogue,
                              HscError *error)
{
    if (!catalogue->decoder) {
        if (!hsc_catalogue_skim(catalogue, &(HscDecoderSettings){.conceal = true}, error))
            return error->status;
        hsc_decoder_delivery(catalogue->decoder)->position.offset = walk->offset;
    }
    HscScanner scanner = {.storage = storage};
    HscStatus status = walk_packets(&scanner, walk, catalogue->decoder, error);
    hsc_buffer_free(&scanner.bytes);
    if (status == HSC_OK && scanner.error.status != HSC_OK)
        return (*error = scanner.error).status;
    if (status != HSC_OK || hsc_catalogue_count(catalogue) > 0)
        return status;

    /* The decoder knows best why there is nothing. */
    HscPacket junk = {.type = HSC_PACKET_JUNK, .size = storage->size - walk->offset};
    take(catalogue->decoder, &junk, error);
    if (hsc_decoder_finish(catalogue->decoder) == HSC_OK)
        return HSC_OK;
    return (*error = *hsc_decoder_error(catalogue->decoder)).status;
}
