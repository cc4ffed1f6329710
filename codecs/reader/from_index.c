/* Lists a finished stream from the index at its end. */
#include "reader/listing.h"

/* A header, and two numbers. */
#define MAX_STREAM_END_BYTES (HSC_PACKET_HEADER_BYTES + 20)

static HscSpan find_last_piece(HscScanner *scanner)
{
    uint64_t size = scanner->storage->size;
    HscBytes tail = hsc_scanner_look(scanner, size - HSC_MIN(size, MAX_STREAM_END_BYTES), SIZE_MAX);
    for (size_t at = 0; at < tail.size; at++) {
        HscPacket end;
        if (!hsc_packet_peek(tail.data + at, tail.size - at, &end) || at + end.size != tail.size ||
            end.type != HSC_PACKET_STREAM_END || end.version < 2 ||
            end.version > HSC_FORMAT_VERSION || !hsc_packet_verify(&hsc_checksums_scalar, &end))
            continue;
        HscCursor in = hsc_packet_payload(&end);
        hsc_get_varint(&in, UINT64_MAX); /* the number of scenes */
        uint64_t piece = hsc_get_varint(&in, size - end.size);
        return (HscSpan){size - end.size - piece, piece};
    }
    return (HscSpan){0};
}

/* Gives the pieces as buffers, the last one first. A piece that is not where it says has had bytes
 * put before it, as by cat, or taken away. */
static HscStatus load_pieces(const HscStorage *storage, HscSpan span, HscBuffer *pieces,
                             HscError *error)
{
    do {
        HscBuffer bytes = {0};
        HscPacket packet;
        HscStatus status = hsc_storage_load_packet(storage, span, &bytes, &packet, error);
        hsc_put_bytes(pieces, &bytes, sizeof bytes);
        if (pieces->failed) {
            hsc_buffer_free(&bytes);
            return HSC_ERROR_MEMORY;
        }
        if (status != HSC_OK)
            return status;
        HscIndexPiece piece = hsc_index_piece_open(&packet);
        if (packet.type != HSC_PACKET_INDEX || piece.entries.failed || piece.offset != span.offset)
            return HSC_ERROR_DAMAGED;
        span = piece.previous;
    } while (span.size > 0);
    return HSC_OK;
}

/* `end` is that of the last entry, which no later one may overlap. */
static HscStatus list_piece(const HscBuffer *bytes, uint64_t *end, HscCatalogue *catalogue)
{
    HscIndexPiece piece =
        hsc_index_piece_open(&(HscPacket){.data = bytes->data, .size = bytes->size});
    HscStatus status = HSC_OK;
    while (status == HSC_OK && hsc_index_piece_next(&piece)) {
        status = piece.entry.offset < *end ? HSC_ERROR_DAMAGED
                                           : hsc_catalogue_add(catalogue, &piece.entry);
        *end = piece.entry.offset + piece.entry.size;
    }
    return piece.entries.failed ? HSC_ERROR_DAMAGED : status;
}

HscStatus hsc_list_from_index(const HscStorage *storage, HscCatalogue *catalogue, HscError *error)
{
    HscScanner scanner = {.storage = storage};
    HscSpan last = find_last_piece(&scanner);
    hsc_buffer_free(&scanner.bytes);
    if (scanner.error.status != HSC_OK)
        return (*error = scanner.error).status;
    HscBuffer list = {0};
    HscStatus status = load_pieces(storage, last, &list, error);
    HscBuffer *pieces = (void *)list.data;
    uint64_t end = 0;
    for (size_t i = list.size / sizeof *pieces; i-- > 0;) {
        status = status == HSC_OK ? list_piece(&pieces[i], &end, catalogue) : status;
        hsc_buffer_free(&pieces[i]);
    }
    hsc_buffer_free(&list);
    if (status == HSC_OK && hsc_catalogue_count(catalogue) == 0)
        status = HSC_ERROR_DAMAGED;
    if (status != HSC_OK)
        hsc_catalogue_clear(catalogue);
    return status == HSC_ERROR_MEMORY ? hsc_fail_memory(error) : status;
}
