#include "decoder/held_notes.h"

bool hsc_held_notes_read(HscHeldNotes *held, HscDelivery *delivery, uint32_t tag, HscCursor in)
{
    held->tag = tag;
    held->first_line = hsc_get_varint(&in, HSC_MAX_LINES);
    held->notes.size = 0;
    HscCursor notes = in;
    HscNote note;
    for (uint64_t line = 0; hsc_note_read(&in, held->first_line, &note); line = note.line)
        in.failed = note.line < line;
    if (in.failed || notes.size > HSC_MAX_WAITING_NOTE_BYTES)
        return false;
    hsc_put_bytes(&held->notes, notes.data, notes.size);
    if (held->notes.failed)
        hsc_fail_memory(&delivery->error);

    HscPosition *position = &delivery->position;
    position->notes_offset = position->offset;
    position->notes_end = position->offset + position->packet->size;
    if (position->repeat_end == position->offset && position->offset > 0)
        position->repeat_end = position->notes_end;
    return true;
}

/* What still waits after a drain belongs to lines that cannot be decoded. */
static void make_room(HscAssembler *assembler, uint64_t line)
{
    HscNoteQueue *queue = &assembler->notes;
    if (hsc_note_queue_size(queue) <= HSC_MAX_WAITING_NOTE_BYTES)
        return;
    hsc_assembler_flush(assembler);
    if (!hsc_note_queue_take(queue, line, line, false))
        hsc_fail_memory(&assembler->delivery->error);
}

void hsc_held_notes_pass_on(HscHeldNotes *held, HscAssembler *assembler, uint32_t tag,
                            const HscPacket *lines)
{
    HscDelivery *delivery = assembler->delivery;
    const HscNeed *need = &delivery->need;
    HscCursor in = {held->notes.data, held->notes.size, false};
    if (in.size == 0 || delivery->skims || held->tag != tag ||
        delivery->position.notes_end != delivery->position.offset ||
        held->first_line != lines->first_line || lines->first_line < held->end_line)
        return;
    held->end_line = lines->first_line + lines->line_count;
    make_room(assembler, lines->first_line);
    HscNote note;
    while (hsc_note_read(&in, held->first_line, &note) && note.line < held->end_line) {
        bool is_needed =
            !need->is_set || (note.line < need->end_line &&
                              (note.line + assembler->scene->layout.height > need->first_line ||
                               note.kind == HSC_NOTE_TAGS));
        if (is_needed && !hsc_note_queue_add(&assembler->notes, &note))
            hsc_fail_memory(&delivery->error);
    }
}
