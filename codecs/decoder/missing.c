#include "decoder/missing.h"

#include <inttypes.h>

void hsc_sequence_close_scene(HscSequence *decoder)
{
    hsc_assembler_free(decoder->assembler);
    decoder->assembler = NULL;
    hsc_scene_clear(&decoder->scene);
    decoder->held_notes.end_line = 0;
}

void hsc_sequence_forget_passed_over(HscSequence *decoder)
{
    decoder->junk_bytes = 0;
    decoder->stray_packets = 0;
}

void hsc_sequence_notify(const HscSequence *decoder, const HscError *notice, uint64_t first_line,
                         uint64_t count)
{
    const HscDecoderCallbacks *callbacks = &decoder->delivery->callbacks;
    if (callbacks->warning && is_sound(decoder))
        callbacks->warning(callbacks->user, notice, first_line, count);
}

/* The stream itself is sound. */
static void report_flagged_lines(HscSequence *decoder)
{
    uint64_t count = decoder->flagged_lines;
    decoder->flagged_lines = 0;
    if (count == 0)
        return;
    HscError notice;
    hsc_fail(&notice, HSC_ERROR_DAMAGED,
             "lines %" PRIu64 " to %" PRIu64 " were lost or corrupted before they were encoded",
             decoder->next_line - count, decoder->next_line - 1);
    hsc_sequence_notify(decoder, &notice, decoder->next_line - count, count);
}

void hsc_sequence_report(HscSequence *decoder, const HscError *damage)
{
    if (decoder->assembler && decoder->delivery->conceal)
        hsc_assembler_drain(decoder->assembler);
    else if (decoder->assembler)
        hsc_assembler_flush(decoder->assembler);
    hsc_delivery_damage(decoder->delivery, damage, decoder->next_line, 0);
    hsc_sequence_forget_passed_over(decoder);
}

void hsc_sequence_report_passed_over(HscSequence *decoder)
{
    HscError damage;
    if (decoder->junk_bytes > 0 && decoder->place == IN_SCENE)
        hsc_fail(&damage, HSC_ERROR_DAMAGED,
                 "%" PRIu64 " bytes before line %" PRIu64 " are damaged; no line is lost",
                 decoder->junk_bytes, decoder->next_line);
    else if (decoder->junk_bytes > 0)
        hsc_fail(&damage, HSC_ERROR_DAMAGED, "%" PRIu64 " bytes between scenes are damaged or cut",
                 decoder->junk_bytes);
    else if (decoder->stray_packets > 0)
        hsc_fail(&damage, HSC_ERROR_DAMAGED,
                 "%" PRIu64 " packets belong to a scene whose description is lost",
                 decoder->stray_packets);
    else
        return;
    hsc_sequence_report(decoder, &damage);
}

void hsc_sequence_catch_up(HscSequence *decoder, uint64_t line, uint64_t source_packets,
                           uint64_t time)
{
    bool had_lines = line > decoder->scene.first_line;
    report_flagged_lines(decoder);
    decoder->run_up.is_on &= line <= decoder->run_up.target;
    if (line > decoder->next_line) {
        hsc_assembler_lose(decoder->assembler, decoder->next_line, line - decoder->next_line, time,
                           decoder->junk_bytes > 0 ? "the stream is damaged there"
                                                   : "packets are missing from the stream");
        decoder->next_line = line;
        decoder->has_predictor_state = false;
        hsc_sequence_forget_passed_over(decoder);
    }
    /* Who needs only some lines needs the header, and may have left out the other bytes. */
    if (source_packets > decoder->next_source_packet &&
        (!decoder->delivery->need.is_set ||
         decoder->source_bytes_seen < decoder->scene.origin.leading_bytes)) {
        HscError damage;
        hsc_fail(&damage, HSC_ERROR_DAMAGED,
                 "part of the source file's header or other bytes is lost, near line %" PRIu64,
                 line);
        hsc_sequence_report(decoder, &damage);
        decoder->next_source_packet = source_packets;
        decoder->lost_trailing_bytes |= had_lines;
    }
    hsc_sequence_report_passed_over(decoder);
}

void hsc_sequence_end_scene(HscSequence *decoder, bool complete)
{
    const HscDecoderCallbacks *callbacks = &decoder->delivery->callbacks;
    hsc_assembler_flush(decoder->assembler);
    report_flagged_lines(decoder);
    hsc_sequence_close_scene(decoder);
    decoder->place = BETWEEN_SCENES;
    if (is_sound(decoder) && callbacks->end_scene)
        hsc_delivery_answer(decoder->delivery, callbacks->end_scene(callbacks->user, complete));
}

/* No key unit will come to end a run of lost lines. */
static void deliver_rest(HscSequence *decoder)
{
    if (decoder->end_of_skipped_lines > decoder->next_line)
        hsc_sequence_catch_up(decoder, decoder->end_of_skipped_lines, 0, HSC_NO_TIME);
    hsc_assembler_flush(decoder->assembler);
}

/* Tells of it, if the stream stops where a piece of a recording may. */
static bool stops_at_break(const HscSequence *decoder)
{
    if (!decoder->is_at_break || decoder->junk_bytes > 0 || decoder->stray_packets > 0)
        return false;
    HscError notice;
    hsc_fail(&notice, HSC_ERROR_CUT,
             "the stream stops after a whole key unit of scene %" PRIu64
             ": it is a piece of a longer recording, or was cut there",
             decoder->next_scene_number - 1);
    hsc_sequence_notify(decoder, &notice, decoder->next_line, 0);
    return true;
}

void hsc_sequence_end_cut_scene(HscSequence *decoder)
{
    const HscNeed *need = &decoder->delivery->need;
    deliver_rest(decoder);
    if (decoder->scene.line_count == 0 && stops_at_break(decoder)) {
        hsc_sequence_end_scene(decoder, true);
        return;
    }
    if (need->is_set && decoder->next_line >= need->end_line) {
        hsc_sequence_notify(
            decoder,
            &(HscError){HSC_ERROR_CUT, "the stream is cut, but not in the lines that are needed"},
            decoder->next_line, 0);
        hsc_sequence_forget_passed_over(decoder);
        hsc_sequence_end_scene(decoder, false);
        return;
    }
    HscError damage;
    uint64_t lines = HSC_MAX(decoder->next_line, decoder->run_up.end_line) - decoder->first_line;
    if (decoder->scene.line_count > 0)
        hsc_fail(&damage, HSC_ERROR_CUT,
                 "the stream is cut: it ends after %" PRIu64 " of the scene's %" PRIu64 " lines",
                 lines, decoder->scene.line_count);
    else
        hsc_fail(&damage, HSC_ERROR_CUT, "the stream is cut: it ends after %" PRIu64 " lines",
                 lines);
    hsc_sequence_report(decoder, &damage);
    hsc_sequence_end_scene(decoder, false);
}

void hsc_sequence_check_scene_number(HscSequence *decoder, uint64_t number)
{
    HscError damage;
    if (number > decoder->next_scene_number)
        hsc_fail(&damage, HSC_ERROR_DAMAGED,
                 "all lines of scenes %" PRIu64 " to %" PRIu64 " are lost",
                 decoder->next_scene_number, number - 1);
    else if (number < decoder->next_scene_number && !stops_at_break(decoder))
        hsc_fail(&damage, HSC_ERROR_CUT,
                 "a stream is cut after its scene %" PRIu64 ", and another begins",
                 decoder->next_scene_number - 1);
    else
        return;
    hsc_sequence_report(decoder, &damage);
}

static void fail_without_scene(HscSequence *decoder)
{
    HscError *error = &decoder->delivery->error;
    if (decoder->stray_packets > 0)
        hsc_fail(error, HSC_ERROR_DAMAGED,
                 "no line can be decoded: the start of every key unit is damaged or missing");
    else if (decoder->start->not_bare.status != HSC_OK)
        hsc_fail(error, HSC_ERROR_NOT_HSC,
                 "this is not a .hsc stream, and not a bare %s stream: %s",
                 decoder->settings->codec->title, decoder->start->not_bare.message);
    else if (decoder->junk_bytes > 0)
        hsc_fail(error, HSC_ERROR_NOT_HSC,
                 "%" PRIu64 " bytes hold no whole packet: this is not a .hsc stream, or it is cut "
                 "before its first line",
                 decoder->junk_bytes);
    else
        hsc_fail(error, HSC_ERROR_CUT, "the stream is empty, or cut before its first byte");
}

void hsc_sequence_finish(HscSequence *decoder)
{
    HscError damage;
    if (decoder->place == JOINING) {
        fail_without_scene(decoder);
    } else if (decoder->place == IN_SCENE) {
        hsc_sequence_end_cut_scene(decoder);
    } else if (decoder->place == BETWEEN_SCENES && !stops_at_break(decoder)) {
        hsc_fail(&damage, HSC_ERROR_CUT,
                 "the stream is cut after scene %" PRIu64 ", whose %" PRIu64 " lines are whole",
                 decoder->next_scene_number - 1, decoder->next_line - decoder->first_line);
        hsc_sequence_report(decoder, &damage);
    } else {
        hsc_sequence_report_passed_over(decoder);
    }
}

void hsc_sequence_leave(HscStreamDecoder *base)
{
    HscSequence *decoder = (HscSequence *)base;
    if (decoder->place != IN_SCENE)
        return;
    deliver_rest(decoder);
    hsc_sequence_end_scene(decoder, decoder->scene.line_count == 0);
}
