/* Reads notes. It steps from header to header, and loads only the notes packets. */
#include <inttypes.h>

#include "format/notes.h"
#include "reader/reader.h"

typedef struct {
    HscScanner scanner;
    HscBuffer bytes;
    uint64_t first_line;
    uint64_t end_line;
    HscNoteFunction take;
    void *user;
    bool conceals;
    HscError *error;
} Search;

static HscStatus meet_damage(const Search *search, uint64_t offset)
{
    if (search->error->status == HSC_OK)
        hsc_fail(search->error, HSC_ERROR_DAMAGED,
                 "the stream is damaged at byte %" PRIu64 ", and notes may be lost", offset);
    return search->conceals ? HSC_OK : HSC_ERROR_DAMAGED;
}

static HscStatus read_packet(Search *search, const HscEntry *entry, HscSpan span)
{
    HscPacket packet;
    HscError failure;
    HscStatus status =
        hsc_storage_load_packet(search->scanner.storage, span, &search->bytes, &packet, &failure);
    if (status == HSC_ERROR_DAMAGED)
        return meet_damage(search, span.offset);
    if (status != HSC_OK)
        return (*search->error = failure).status;
    HscCursor in = hsc_packet_payload(&packet);
    hsc_get_bytes(&in, 4); /* the tag */
    uint64_t packet_line = hsc_get_varint(&in, HSC_MAX_LINES);
    uint64_t first = HSC_MAX(search->first_line, entry->first_line);
    uint64_t end = HSC_MIN(search->end_line, entry->first_line + entry->line_count);
    for (HscNote note; hsc_note_read(&in, packet_line, &note);) {
        if (note.line >= first && note.line < end && !search->take(search->user, &note))
            return hsc_fail(search->error, HSC_STOPPED, "the callback stopped the reader");
    }
    return in.failed ? meet_damage(search, span.offset) : HSC_OK;
}

static HscStatus read_entry(Search *search, const HscEntry *entry)
{
    HscStatus status = HSC_OK;
    uint64_t end = entry->offset + entry->size;
    HscPacket packet;
    for (uint64_t at = entry->offset; status == HSC_OK && at < end; at += packet.size) {
        uint64_t expected = at;
        bool is_found =
            hsc_scanner_find(&search->scanner, &at, end, &packet) && packet.size <= end - at;
        if (search->scanner.error.status != HSC_OK)
            return (*search->error = search->scanner.error).status;
        if (!is_found || at != expected)
            status = meet_damage(search, expected);
        if (!is_found)
            break;
        if (status == HSC_OK && packet.type == HSC_PACKET_NOTES)
            status = read_packet(search, entry, (HscSpan){at, packet.size});
    }
    return status;
}

HscStatus hsc_reader_notes(HscReader *reader, size_t scene, HscLineRange lines,
                           HscNoteFunction take, void *user, HscError *error)
{
    HscError own;
    error = error ? error : &own;
    const HscListedScene *listed = (const HscListedScene *)hsc_reader_scene(reader, scene, error);
    if (!listed)
        return error->status;
    *error = (HscError){0};
    uint64_t first_line = HSC_MIN(lines.first_line, HSC_MAX_LINES);
    Search search = {.scanner.storage = &reader->storage,
                     .first_line = first_line,
                     .end_line = first_line + HSC_MIN(lines.count, HSC_MAX_LINES),
                     .take = take,
                     .user = user,
                     .conceals = reader->settings.conceal,
                     .error = error};
    HscStatus status = HSC_OK;
    size_t count = hsc_entry_count(listed);
    for (size_t i = count > 0 ? hsc_entry_of_line(listed, first_line) : 0;
         status == HSC_OK && i < count && hsc_entries(listed)[i].first_line < search.end_line; i++)
        status = read_entry(&search, &hsc_entries(listed)[i]);
    hsc_buffer_free(&search.scanner.bytes);
    hsc_buffer_free(&search.bytes);
    return status;
}
