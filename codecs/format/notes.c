#include "format/notes.h"

#include <string.h>

void hsc_note_write(const HscNote *note, uint64_t first_line, HscBuffer *out)
{
    bool is_time = note->kind == HSC_NOTE_TIME;
    hsc_put_varint(out, note->line - first_line);
    hsc_put_varint(out, note->kind);
    hsc_put_block(out, note->name, strlen(note->name) + 1);
    hsc_put_varint(out, is_time ? note->time + 1 : 0);
    hsc_put_varint(out, is_time ? note->duration + 1 : 0);
    hsc_put_block(out, note->data.data, is_time ? 0 : note->data.size);
}

bool hsc_note_read(HscCursor *in, uint64_t first_line, HscNote *note)
{
    while (in->size > 0 && !in->failed) {
        note->line = first_line + hsc_get_varint(in, HSC_MAX_LINES - first_line);
        uint64_t kind = hsc_get_varint(in, UINT64_MAX);
        HscCursor name = hsc_get_block(in);
        note->time = hsc_get_varint(in, UINT64_MAX) - 1;
        note->duration = hsc_get_varint(in, UINT64_MAX) - 1;
        HscCursor data = hsc_get_block(in);
        in->failed = in->failed || name.size == 0 || name.size > HSC_MAX_NOTE_NAME_BYTES + 1 ||
                     name.data[name.size - 1] != 0 || data.size > HSC_MAX_NOTE_BYTES;
        if (in->failed || kind > HSC_NOTE_TAGS)
            continue;
        note->kind = kind;
        note->name = (const char *)name.data;
        note->data = (HscBytes){data.data, data.size};
        return true;
    }
    return false;
}

void hsc_note_queue_clear(HscNoteQueue *queue)
{
    hsc_buffer_free(&queue->bytes);
    hsc_buffer_free(&queue->tags);
    hsc_buffer_free(&queue->taken);
    *queue = (HscNoteQueue){0};
}

bool hsc_note_queue_add(HscNoteQueue *queue, const HscNote *note)
{
    if (queue->head > queue->bytes.size / 2) {
        queue->bytes.size -= queue->head;
        memmove(queue->bytes.data, queue->bytes.data + queue->head, queue->bytes.size);
        queue->head = 0;
    }
    queue->last_line = note->line;
    hsc_note_write(note, 0, &queue->bytes);
    return !queue->bytes.failed;
}

static HscCursor waiting_notes(const HscNoteQueue *queue)
{
    size_t size = hsc_note_queue_size(queue);
    return (HscCursor){size > 0 ? queue->bytes.data + queue->head : NULL, size, false};
}

/* Moves the head to the notes of `line`. Returns whether the tags there have not been taken yet. */
static bool advance(HscNoteQueue *queue, uint64_t line)
{
    bool has_new_tags = false;
    HscNote note;
    for (HscCursor in = waiting_notes(queue); hsc_note_read(&in, 0, &note) && note.line <= line;) {
        if (note.kind == HSC_NOTE_TAGS) {
            queue->tags.size = 0;
            hsc_note_write(&note, 0, &queue->tags);
            has_new_tags = note.line >= queue->taken_end;
        }
        if (note.line < line)
            queue->head = queue->bytes.size - in.size;
    }
    return has_new_tags;
}

bool hsc_note_queue_take(HscNoteQueue *queue, uint64_t first, uint64_t end, bool repeats_tags)
{
    repeats_tags |= advance(queue, first);
    queue->taken.size = 0;
    queue->taken_end = end;
    HscNote note;
    if (repeats_tags &&
        hsc_note_read(&(HscCursor){queue->tags.data, queue->tags.size, false}, 0, &note)) {
        note.line = first;
        hsc_put_bytes(&queue->taken, &note, sizeof note);
    }
    for (HscCursor in = waiting_notes(queue); hsc_note_read(&in, 0, &note) && note.line < end;) {
        if (note.kind != HSC_NOTE_TAGS || note.line > first)
            hsc_put_bytes(&queue->taken, &note, sizeof note);
    }
    return !queue->tags.failed && !queue->taken.failed;
}

bool hsc_note_queue_take_part(HscNoteQueue *queue, const HscLines *whole, const HscLines *part)
{
    if (!hsc_note_queue_take(queue, whole->first_line, part->first_line + part->count, false))
        return false;
    HscNote *notes = (void *)queue->taken.data;
    size_t count = queue->taken.size / sizeof *notes;
    size_t kept = 0;
    bool has_own_time = false;
    for (size_t i = 0; i < count; i++)
        has_own_time |= notes[i].kind == HSC_NOTE_TIME && notes[i].line == part->first_line;
    for (size_t i = 0; i < count; i++) {
        HscNote note = notes[i];
        bool is_early = note.line < part->first_line;
        bool moves = !has_own_time && note.kind == HSC_NOTE_TIME &&
                     note.line == whole->first_line && note.time != HSC_NO_TIME &&
                     part->time != HSC_NO_TIME;
        if (is_early && moves) {
            note.time += part->time - whole->time;
            note.duration = note.duration == HSC_NO_TIME
                                ? HSC_NO_TIME
                                : hsc_scale(note.duration, part->count, whole->count);
        }
        note.line = HSC_MAX(note.line, part->first_line);
        if (!is_early || moves || note.kind == HSC_NOTE_TAGS)
            notes[kept++] = note;
    }
    queue->taken.size = kept * sizeof *notes;
    return true;
}
