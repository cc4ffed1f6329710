/* The state of the decoder of .hsc, and the half of it that works out what is missing from a stream
 * and reports that. sequence.c reads the packets. */
#pragma once

#include "decoder/held_notes.h"
#include "decoder/restart.h"
#include "decoder/run_up.h"
#include "decoder/sequence.h"

typedef enum {
    JOINING, /* no scene was seen yet */
    IN_SCENE,
    BETWEEN_SCENES,
    BETWEEN_STREAMS,
} Place;

typedef struct {
    HscStreamDecoder base;
    const HscDecoderSettings *settings;
    HscDelivery *delivery;
    HscBackendReport *report;
    const HscSequenceStart *start;
    HscPacketReader *reader;
    Place place;
    uint64_t first_wanted;
    uint64_t next_scene_number;

    /* Passed over since the last packet that followed on: */
    uint64_t junk_bytes;
    uint64_t stray_packets;

    HscHeldNotes held_notes;
    bool is_at_break; /* the last packet lets a piece of a recording end */

    /* Of the open scene, or the last one: */
    HscAssembler *assembler;
    HscScene scene;

    uint32_t tag;
    uint64_t first_line;
    uint64_t next_line;
    uint64_t coded_end;     /* the line after the last that the codec was given */
    uint64_t flagged_lines; /* just before next_line, and not reported yet */
    uint64_t end_of_skipped_lines;
    uint64_t next_source_packet;
    bool has_predictor_state;
    bool lost_trailing_bytes;
    HscRestartWatch restart;
    HscBuffer repeat; /* the last repeat of its scene packet */
    uint64_t repeat_line;
    HscBuffer source_bytes;
    uint64_t source_bytes_seen;
    HscRunUp run_up;
    bool has_passed_lines; /* perhaps without a change of next_line */
} HscSequence;

static inline bool is_sound(const HscSequence *decoder)
{
    return hsc_delivery_is_sound(decoder->delivery);
}

void hsc_sequence_close_scene(HscSequence *decoder);
void hsc_sequence_forget_passed_over(HscSequence *decoder);
/* For what is never an error. */
void hsc_sequence_notify(const HscSequence *decoder, const HscError *notice, uint64_t first_line,
                         uint64_t count);
/* For damage that costs no lines of the open scene. */
void hsc_sequence_report(HscSequence *decoder, const HscError *damage);
void hsc_sequence_report_passed_over(HscSequence *decoder);
/* A packet follows on that must come after `line` lines and `source_packets` source packets.
 * Reports whatever is missing before it. */
void hsc_sequence_catch_up(HscSequence *decoder, uint64_t line, uint64_t source_packets,
                           uint64_t time);
void hsc_sequence_end_scene(HscSequence *decoder, bool complete);
void hsc_sequence_end_cut_scene(HscSequence *decoder);
/* Scene or stream end `number` follows on. */
void hsc_sequence_check_scene_number(HscSequence *decoder, uint64_t number);
void hsc_sequence_finish(HscSequence *decoder);
void hsc_sequence_leave(HscStreamDecoder *base);
