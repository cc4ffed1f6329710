#include "format/index.h"

#include <math.h>
#include <string.h>

bool hsc_entry_extend(HscEntry *run, const HscEntry *next)
{
    bool is_alike = next->kind == HSC_ENTRY_FLAGGED
                        ? run->kind == HSC_ENTRY_FLAGGED
                        : next->kind == HSC_ENTRY_LINES &&
                              (run->kind == HSC_ENTRY_KEY_UNIT || run->kind == HSC_ENTRY_LINES);
    if (!is_alike || next->first_line != run->first_line + run->line_count)
        return false;
    run->size = next->offset + next->size - run->offset;
    run->line_count += next->line_count;
    run->tolerance = fmax(run->tolerance, next->tolerance);
    if (run->time != HSC_NO_TIME && next->time != HSC_NO_TIME)
        run->duration = HSC_MAX(hsc_entry_end_time(run), hsc_entry_end_time(next)) - run->time;
    return true;
}

static void write_open_entry(HscIndexWriter *writer)
{
    const HscEntry *entry = &writer->open;
    const HscEntry *last = &writer->last;
    HscBuffer *out = &writer->entries;
    hsc_put_varint(out, entry->kind);
    hsc_put_varint(out, entry->offset - last->offset - last->size);
    hsc_put_varint(out, entry->size);
    writer->tolerance =
        entry->kind == HSC_ENTRY_SCENE ? 0 : fmax(writer->tolerance, entry->tolerance);
    if (hsc_entry_has_lines(entry)) {
        hsc_put_varint(out, entry->first_line - last->first_line - last->line_count);
        hsc_put_varint(out, entry->line_count);
        hsc_put_varint(out, entry->time + 1);
        hsc_put_varint(out, entry->duration + 1);
    } else if (entry->kind != HSC_ENTRY_SCENE) {
        hsc_put_block(out, &writer->tolerance, writer->tolerance > 0 ? sizeof(double) : 0);
    }
    writer->last = *entry;
    writer->open = (HscEntry){0};
}

void hsc_index_add(HscIndexWriter *writer, const HscEntry *entry)
{
    if (hsc_entry_extend(&writer->open, entry))
        return;
    if (writer->open.size > 0)
        write_open_entry(writer);
    writer->open = *entry;
}

void hsc_index_write_piece(HscIndexWriter *writer, const HscChecksums *checksums,
                           HscPacketLabel label, uint64_t offset, bool is_last, HscBuffer *out)
{
    if (is_last && writer->open.size > 0)
        write_open_entry(writer);
    size_t start = hsc_packet_begin(out);
    hsc_put_varint(out, offset);
    hsc_put_varint(out, writer->last_piece.offset);
    hsc_put_varint(out, writer->last_piece.size);
    hsc_put_bytes(out, writer->entries.data, writer->entries.size);
    out->failed |= writer->entries.failed;
    hsc_packet_seal(checksums, out, start, label);
    writer->last_piece = (HscSpan){offset, out->size - start};
    writer->entries.size = 0;
    writer->last = (HscEntry){0};
}

HscIndexPiece hsc_index_piece_open(const HscPacket *packet)
{
    HscIndexPiece piece = {.entries = hsc_packet_payload(packet)};
    piece.offset = hsc_get_varint(&piece.entries, INT64_MAX);
    piece.previous.offset = hsc_get_varint(&piece.entries, piece.offset);
    piece.previous.size = hsc_get_varint(&piece.entries, piece.offset - piece.previous.offset);
    return piece;
}

bool hsc_index_piece_next(HscIndexPiece *piece)
{
    HscCursor *in = &piece->entries;
    if (in->size == 0 || in->failed)
        return false;
    uint64_t end = piece->entry.offset + piece->entry.size;
    uint64_t end_line = piece->entry.first_line + piece->entry.line_count;
    HscEntry entry = {.kind = hsc_get_varint(in, HSC_ENTRY_END)};
    entry.offset = end + hsc_get_varint(in, piece->offset - end);
    entry.size = hsc_get_varint(in, piece->offset - entry.offset);
    if (hsc_entry_has_lines(&entry)) {
        entry.first_line = end_line + hsc_get_varint(in, HSC_MAX_LINES - end_line);
        entry.line_count = hsc_get_varint(in, HSC_MAX_LINES - entry.first_line);
        entry.time = hsc_get_varint(in, UINT64_MAX) - 1;
        entry.duration = hsc_get_varint(in, UINT64_MAX) - 1;
        in->failed |= entry.line_count == 0;
    } else if (entry.kind != HSC_ENTRY_SCENE) {
        HscCursor tolerance = hsc_get_block(in);
        if (tolerance.size == sizeof entry.tolerance)
            memcpy(&entry.tolerance, tolerance.data, tolerance.size);
        in->failed |= tolerance.size > 0 && !(entry.tolerance > 0);
    }
    in->failed |= entry.size < HSC_PACKET_HEADER_BYTES;
    piece->entry = entry;
    return !in->failed;
}
