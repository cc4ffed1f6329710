/* The notes of a notes packet, and the queue in which notes wait for their lines. */
#pragma once

#include "base/bytes.h"

/* The most bytes of notes that wait for their lines, and so the most in a packet. */
#define HSC_MAX_WAITING_NOTE_BYTES (1 << 26)

/* A note's line is counted from `first_line`. */
void hsc_note_write(const HscNote *note, uint64_t first_line, HscBuffer *out);
/* False after the last note, and at a malformed one, which fails `in`. It passes over kinds that it
 * does not know. The note points into `in`. */
bool hsc_note_read(HscCursor *in, uint64_t first_line, HscNote *note);

/* Starts as zeros. */
typedef struct {
    HscBuffer bytes;
    size_t head;        /* the notes before it are done with */
    uint64_t last_line; /* of the newest note */
    uint64_t taken_end; /* of the last lines that were taken */
    HscBuffer tags;     /* the note that holds at the head */
    HscBuffer taken;    /* of HscNote; valid until the queue is used again */
} HscNoteQueue;

void hsc_note_queue_clear(HscNoteQueue *queue);
/* Its line must not be before `last_line`. False without memory. */
bool hsc_note_queue_add(HscNoteQueue *queue, const HscNote *note);
/* Fills `taken` with the notes of the lines from `first` to before `end`, and drops earlier ones.
 * The tags that hold at `first` lead, if they are new or `repeats_tags`. False without memory. */
bool hsc_note_queue_take(HscNoteQueue *queue, uint64_t first, uint64_t end, bool repeats_tags);
/* The same for a part of a buffer. The times of the buffer's start move to the part's. */
bool hsc_note_queue_take_part(HscNoteQueue *queue, const HscLines *whole, const HscLines *part);

static inline size_t hsc_note_queue_size(const HscNoteQueue *queue)
{
    return queue->bytes.size - queue->head;
}

static inline const HscNote *hsc_taken_notes(const HscNoteQueue *queue, size_t *count)
{
    *count = queue->taken.size / sizeof(HscNote);
    return (const void *)queue->taken.data;
}
