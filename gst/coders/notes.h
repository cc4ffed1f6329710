/* Turns metas and tags into the notes of a stream, and back. */
#pragma once

#include "base/metas.h"

/* Each starts as zeros. */
typedef struct {
    GstTagList *tags;
    gboolean has_new_tags;
    gboolean has_warned;
    GQueue metas; /* buffers from gst_hsc_hold_metas(), stamped as their lines were */
} GstHscNoteWriter;

typedef struct {
    GBytes *tags; /* the last that were sent */
    GQueue metas; /* the same, with the first line of their packets as the offset */
} GstHscNoteReader;

void gst_hsc_note_writer_clear(GstHscNoteWriter *writer);
void gst_hsc_note_writer_begin_scene(GstHscNoteWriter *writer);
void gst_hsc_note_writer_add_tags(GstHscNoteWriter *writer, GstEvent *event);
/* Before the encoder gets the lines. Lines matter more than their notes, so what cannot be stored
 * is a warning. */
void gst_hsc_note_writer_add_lines(GstHscNoteWriter *writer, gpointer element, HscEncoder *encoder,
                                   GstBuffer *buffer, const HscLines *lines);
/* Gives an output buffer the metas of its lines. */
void gst_hsc_note_writer_mark(GstHscNoteWriter *writer, GstBuffer *buffer, const HscOutput *output);

void gst_hsc_note_reader_clear(GstHscNoteReader *reader);
void gst_hsc_note_reader_end_scene(GstHscNoteReader *reader);
/* Holds an input buffer's metas for the lines in it. */
void gst_hsc_note_reader_add_input(GstHscNoteReader *reader, GstBuffer *buffer, HscBytes bytes);
/* In the decoder's callback: gives the buffer its metas, and pushes new tags. */
void gst_hsc_note_reader_mark(GstHscNoteReader *reader, GstPad *source_pad,
                              const HscDecoder *decoder, GstBuffer *buffer);
