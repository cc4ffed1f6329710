#include "decoder/sequence.h"

#include <inttypes.h>
#include <stdlib.h>

#include "decoder/missing.h"
#include "format/scene.h"
#include "format/source_bytes.h"
#include "format/tile_rows.h"

static void drain(HscStreamDecoder *base)
{
    HscSequence *decoder = (HscSequence *)base;
    if (decoder->assembler)
        hsc_assembler_drain(decoder->assembler);
}

typedef struct {
    uint32_t tag;
    uint64_t line;
    uint64_t source_packets;
    uint64_t number;
    HscTiling tiling;
    uint32_t row_lines;
    const HscSceneReader *reader;
    HscCursor attributes;
} SceneHead;

static bool joined_late(const HscSequence *decoder, const HscScene *scene, const SceneHead *head)
{
    HscInputKind input = decoder->settings->input;
    if (decoder->place != JOINING)
        return false;
    if (decoder->start->was_sought || input == HSC_INPUT_LIVE)
        return true;
    return decoder->junk_bytes == 0 &&
           (input == HSC_INPUT_PIPE || scene->line_count == 0 || head->line == scene->first_line);
}

static void warn_of_late_start(const HscSequence *decoder, const SceneHead *head)
{
    if (decoder->start->was_sought || decoder->settings->input == HSC_INPUT_LIVE)
        return;
    HscError notice;
    hsc_fail(&notice, HSC_ERROR_CUT,
             "the stream's start is missing: it begins at line %" PRIu64 " of scene %" PRIu64,
             head->line, head->number);
    hsc_sequence_notify(decoder, &notice, head->line, 0);
}

static const HscCodec *accept_codec(HscSequence *decoder, unsigned id)
{
    const HscCodecInfo *codec = hsc_codec_by_id(id);
    const HscCodecInfo *only = decoder->settings->codec;
    if (!codec)
        hsc_fail(&decoder->delivery->error, HSC_ERROR_UNSUPPORTED,
                 "the stream uses codec number %u, which this version does not have", id);
    else if (only && codec != only)
        hsc_fail(&decoder->delivery->error, HSC_ERROR_UNSUPPORTED,
                 "the stream's codec is %s, and this decoder takes only %s", codec->name,
                 only->name);
    return is_sound(decoder) ? hsc_codec(codec) : NULL;
}

static const HscCodec *model_of(const HscCodec *codec, const HscPacket *packet)
{
    return codec->spectral && hsc_packet_is_spectral(packet) ? codec->spectral : codec;
}

static void announce_scene(HscSequence *decoder, const HscPacket *packet, const SceneHead *head,
                           uint64_t first_wanted)
{
    HscDelivery *delivery = decoder->delivery;
    const HscDecoderCallbacks *callbacks = &delivery->callbacks;
    delivery->need = (HscNeed){0};
    delivery->position.scene_packet = packet;
    delivery->position.attributes = (HscBytes){head->attributes.data, head->attributes.size};
    if (callbacks->begin_scene)
        hsc_delivery_answer(delivery,
                            callbacks->begin_scene(callbacks->user, &decoder->scene, first_wanted));
    HscRunUp *run_up = &decoder->run_up;
    run_up->is_on = delivery->need.is_set && delivery->need.first_line > decoder->first_line;
    run_up->target = delivery->need.first_line;
    run_up->end_line = run_up->packets.size = 0;
    if (delivery->need.is_set)
        hsc_assembler_narrow(decoder->assembler);
}

/* Takes `scene` over. */
static void begin_scene(HscSequence *decoder, const HscPacket *packet, const SceneHead *head,
                        const HscScene *scene)
{
    bool is_late = joined_late(decoder, scene, head);
    if (is_late) {
        if (!packet->is_first || head->number > 0)
            warn_of_late_start(decoder, head);
        hsc_sequence_forget_passed_over(decoder);
    } else if (decoder->place == IN_SCENE) {
        /* A later scene of the same stream shows that this one's end is missing. */
        decoder->is_at_break &= head->number < decoder->next_scene_number;
        hsc_sequence_end_cut_scene(decoder);
        if (head->number > decoder->next_scene_number)
            hsc_sequence_check_scene_number(decoder, head->number);
    } else {
        hsc_sequence_check_scene_number(decoder, head->number);
        if (packet->is_first)
            hsc_sequence_report_passed_over(decoder);
    }

    decoder->scene = *scene;

    decoder->tag = head->tag;
    decoder->next_scene_number = head->number + 1;
    decoder->first_line = is_late ? head->line : scene->first_line;
    decoder->next_line = decoder->first_line;
    decoder->end_of_skipped_lines = 0;
    decoder->next_source_packet = is_late ? head->source_packets : 0;
    decoder->source_bytes_seen = is_late ? scene->origin.leading_bytes : 0;
    decoder->has_predictor_state = false;
    decoder->lost_trailing_bytes = false;
    decoder->has_passed_lines = false;
    decoder->restart = (HscRestartWatch){0};
    decoder->repeat_line = UINT64_MAX;
    uint64_t first_wanted = HSC_MAX(decoder->first_line, decoder->first_wanted);
    decoder->first_wanted = 0;

    const HscCodec *codec = is_sound(decoder) ? accept_codec(decoder, packet->codec_id) : NULL;
    if (!codec)
        return;
    HscEngineSetup setup = {.version = packet->version,
                            .codec = model_of(codec, packet),
                            .scene = &decoder->scene,
                            .tiling = head->tiling,
                            .resources = &decoder->settings->resources,
                            .report = decoder->report};
    head->reader->set_up(&setup, head->row_lines, decoder->settings->preview);
    decoder->assembler = hsc_assembler_new(head->reader, decoder->delivery, &setup, first_wanted);

    if (!decoder->assembler)
        return;
    decoder->place = IN_SCENE;
    decoder->delivery->codec = &codec->info;
    announce_scene(decoder, packet, head, first_wanted);
    if (is_sound(decoder) && !packet->is_first) {
        hsc_sequence_catch_up(decoder, head->line, head->source_packets, HSC_NO_TIME);
        decoder->lost_trailing_bytes = false;
    }
}

static uint64_t last_line_end(const HscScene *scene)
{
    return scene->line_count > 0 ? scene->first_line + scene->line_count : HSC_MAX_LINES;
}

/* Each of these returns false if the packet is malformed. */

static bool read_new_scene(HscSequence *decoder, const HscPacket *packet)
{
    HscCursor in = hsc_packet_payload(packet);
    SceneHead head = {.tag = hsc_get_fixed(&in, 4)};
    head.line = hsc_get_varint(&in, HSC_MAX_LINES);
    head.source_packets = hsc_get_varint(&in, UINT64_MAX);
    head.number = hsc_get_varint(&in, INT64_MAX);
    head.tiling.columns = hsc_get_varint(&in, HSC_MAX_TILES);
    head.tiling.bands = hsc_get_varint(&in, HSC_MAX_TILES);
    head.tiling.band_unit =
        packet->version >= 2 ? hsc_get_varint(&in, HSC_MAX_BANDS) : HSC_TILE_BAND_UNIT;
    const HscCodecInfo *codec = hsc_codec_by_id(packet->codec_id);
    if (!codec) { /* nor is the rest of its description known */
        drain(&decoder->base);
        accept_codec(decoder, packet->codec_id);
        return true;
    }
    head.reader = &hsc_line_reader;
    if (codec->codes_tile_rows) {
        head.reader = &hsc_tile_row_reader;
        head.row_lines = hsc_get_varint(&in, HSC_MAX_PACKET_LINES);
        if (head.row_lines == 0)
            return false;
    }
    HscScene scene;
    HscError damage;
    if (hsc_scene_read(&scene, &in, &damage) != HSC_OK) {
        hsc_sequence_report(decoder, &damage);
        return true;
    }
    if (packet->version >= 2)
        head.attributes = hsc_get_block(&in);
    if (in.failed || !hsc_tiling_fits(head.tiling, &scene.layout) ||
        head.row_lines > hsc_max_row_lines(&scene.layout, head.tiling) ||
        head.line < scene.first_line || head.line > last_line_end(&scene)) {
        hsc_scene_clear(&scene);
        return false;
    }
    begin_scene(decoder, packet, &head, &scene);
    return true;
}

static bool read_scene(HscSequence *decoder, const HscPacket *packet, uint32_t tag, HscCursor in)
{
    HscPosition *position = &decoder->delivery->position;
    position->scene_offset = position->offset;
    position->repeat_end = packet->is_first ? 0 : position->offset + packet->size;
    bool is_known = tag == decoder->tag && decoder->place != JOINING;
    bool has_no_lines_yet = decoder->place == IN_SCENE &&
                            decoder->next_line == decoder->first_line && !decoder->has_passed_lines;
    if (!is_known || (packet->is_first ? !has_no_lines_yet : decoder->place == BETWEEN_STREAMS))
        return read_new_scene(decoder, packet);
    if (!packet->is_first) {
        decoder->repeat.size = 0;
        hsc_put_bytes(&decoder->repeat, packet->data, packet->size);
        decoder->repeat_line = hsc_get_varint(&in, HSC_MAX_LINES);
    }
    return true;
}

/* If this lines packet shows that the sender began anew, so does the scene. */
static void follow_restart(HscSequence *decoder, const HscPacket *lines)
{
    if (!lines->is_first || lines->first_line != decoder->repeat_line)
        return;
    bool restarts = lines->first_line < decoder->next_line
                        ? hsc_restart_is_seen(&decoder->restart, lines)
                        : decoder->place == BETWEEN_SCENES;
    HscPacket scene;
    if (restarts && decoder->repeat.failed)
        hsc_fail_memory(&decoder->delivery->error);
    else if (restarts && hsc_packet_peek(decoder->repeat.data, decoder->repeat.size, &scene))
        read_new_scene(decoder, &scene);
}

static bool read_source(HscSequence *decoder, unsigned version, HscCursor in)
{
    uint64_t number = hsc_get_varint(&in, INT64_MAX);
    uint64_t line = hsc_get_varint(&in, last_line_end(&decoder->scene));
    HscSourceBytes bytes = {.in_header_file = hsc_get_varint(&in, 1)};
    bytes.offset = hsc_get_varint(&in, INT64_MAX / 2);
    HscBytes restored;
    HscStatus status = hsc_source_bytes_read(version, in, &decoder->source_bytes, &restored);
    const HscDecoderCallbacks *callbacks = &decoder->delivery->callbacks;
    if (status == HSC_ERROR_UNSUPPORTED && !callbacks->source_bytes)
        status = HSC_OK; /* only their size is needed */
    if (status == HSC_ERROR_MEMORY)
        hsc_fail_memory(&decoder->delivery->error);
    else if (status == HSC_ERROR_UNSUPPORTED)
        hsc_fail(&decoder->delivery->error, status,
                 "the stream needs a libhsc that is built with zstd");
    if (in.failed || status != HSC_OK || number < decoder->next_source_packet)
        return !in.failed && status != HSC_ERROR_DAMAGED;
    bytes.data = restored.data;
    bytes.size = restored.size;
    hsc_sequence_catch_up(decoder, line, number, HSC_NO_TIME);
    decoder->next_source_packet = number + 1;
    decoder->source_bytes_seen += bytes.size;
    hsc_assembler_flush(decoder->assembler);
    if (is_sound(decoder) && callbacks->source_bytes)
        hsc_delivery_answer(decoder->delivery, callbacks->source_bytes(callbacks->user, &bytes));
    return true;
}

static bool read_lines(HscSequence *decoder, HscPacket *packet, HscCursor in)
{
    HscLinesHeader header = hsc_lines_header_read(&in);
    if (in.failed || !hsc_assembler_accepts(decoder->assembler, packet, &header, in,
                                            last_line_end(&decoder->scene)))
        return false;
    if (header.first_line < decoder->next_line)
        return true; /* a repeat, or one that came too late */

    uint64_t follows = header.first_line - header.dropped_before;
    uint64_t end = header.first_line + header.line_count;
    if (!packet->is_first && !(decoder->has_predictor_state && follows == decoder->coded_end)) {
        decoder->end_of_skipped_lines = HSC_MAX(decoder->end_of_skipped_lines, end);
        return true;
    }
    hsc_sequence_catch_up(decoder, follows, 0, header.time);
    hsc_restart_note(&decoder->restart, packet);
    decoder->next_line = decoder->coded_end = end;
    decoder->has_predictor_state = true;
    if (is_sound(decoder))
        hsc_assembler_add(decoder->assembler, model_of(hsc_codec(decoder->delivery->codec), packet),
                          decoder->reader, packet, &header, in);
    return true;
}

static bool read_flagged_lines(HscSequence *decoder, HscCursor in)
{
    const HscLayout *layout = &decoder->scene.layout;
    HscLinesHeader header = hsc_lines_header_read(&in);
    uint64_t end = header.first_line + header.line_count;
    if (in.failed || header.line_count == 0 || header.line_count > layout->height ||
        end > last_line_end(&decoder->scene) ||
        (in.size != 0 && in.size != header.line_count * hsc_line_bytes(layout)))
        return false;
    if (header.first_line < decoder->next_line)
        return true;
    if (header.first_line > decoder->next_line)
        hsc_sequence_catch_up(decoder, header.first_line - header.dropped_before, 0, header.time);
    decoder->next_line = end;
    decoder->flagged_lines += header.line_count;
    hsc_assembler_add_flagged(decoder->assembler, &header, in);
    return true;
}

static bool read_any_lines(HscSequence *decoder, HscPacket *packet)
{
    HscCursor in = hsc_packet_payload(packet);
    hsc_get_bytes(&in, 4); /* the tag */
    return packet->type == HSC_PACKET_LINES ? read_lines(decoder, packet, in)
                                            : read_flagged_lines(decoder, in);
}

/* Decodes the packets that were held. `next` comes after them. */
static void end_run_up(HscSequence *decoder, const HscPacket *next)
{
    const HscRunUp *run_up = &decoder->run_up;
    const HscBuffer *held = &run_up->packets;
    if (held->failed) {
        hsc_fail_memory(&decoder->delivery->error);
        return;
    }
    decoder->next_line =
        HSC_MAX(decoder->first_line,
                held->size > 0 ? run_up->first_line : HSC_MIN(next->first_line, run_up->target));
    uint64_t junk_bytes = decoder->junk_bytes; /* it lies after the first of them */
    hsc_sequence_forget_passed_over(decoder);
    HscPacket packet;
    for (size_t at = 0; at < held->size && is_sound(decoder) &&
                        hsc_packet_peek(held->data + at, held->size - at, &packet);
         at += packet.size)
        read_any_lines(decoder, &packet);
    decoder->junk_bytes = junk_bytes;
}

/* Whether the user has no use for this packet of lines, or not yet. */
static bool passes_over(HscSequence *decoder, const HscPacket *packet)
{
    const HscNeed *need = &decoder->delivery->need;
    if (!need->is_set || packet->line_count == 0)
        return false;
    decoder->has_passed_lines = true;
    if (decoder->run_up.is_on) {
        if (packet->is_first && packet->first_line <= need->first_line)
            hsc_sequence_forget_passed_over(decoder);
        if (need->first_line == need->end_line || hsc_run_up_take(&decoder->run_up, packet))
            return true;
        end_run_up(decoder, packet);
    }
    if (packet->first_line < need->end_line)
        return !is_sound(decoder);
    HscCursor in = hsc_packet_payload(packet);
    hsc_get_bytes(&in, 4);
    uint64_t follows = packet->first_line - hsc_lines_header_read(&in).dropped_before;
    if (decoder->next_line < need->end_line) {
        hsc_sequence_catch_up(decoder, HSC_MIN(follows, need->end_line), 0, HSC_NO_TIME);
        decoder->next_line = need->end_line;
    }
    hsc_assembler_flush(decoder->assembler);
    return true;
}

static bool read_scene_end(HscSequence *decoder, HscCursor in)
{
    uint64_t source_packets = hsc_get_varint(&in, UINT64_MAX);
    uint64_t line = hsc_get_varint(&in, last_line_end(&decoder->scene));
    bool complete = hsc_get_varint(&in, 1);
    if (in.failed)
        return false;
    hsc_sequence_catch_up(decoder, line, source_packets, HSC_NO_TIME);
    hsc_sequence_end_scene(decoder, complete && !decoder->lost_trailing_bytes);
    return true;
}

static bool read_stream_end(HscSequence *decoder, HscCursor in)
{
    uint64_t scenes = hsc_get_varint(&in, UINT64_MAX);
    if (in.failed)
        return false;
    if (decoder->place == JOINING && (scenes > 0 || decoder->junk_bytes > 0)) {
        decoder->stray_packets++;
        return true;
    }
    if (decoder->place == IN_SCENE)
        hsc_sequence_end_cut_scene(decoder);
    if (decoder->place != BETWEEN_STREAMS || decoder->stray_packets > 0)
        hsc_sequence_check_scene_number(decoder, scenes);
    hsc_sequence_report_passed_over(decoder);
    decoder->place = BETWEEN_STREAMS;
    decoder->next_scene_number = 0;
    return true;
}

static bool read_packet(HscSequence *decoder, HscPacket *packet)
{
    if (packet->type == HSC_PACKET_JUNK)
        return false;
    if (packet->version < 1 || packet->version > HSC_FORMAT_VERSION ||
        (packet->type > HSC_PACKET_STREAM_END && packet->type < HSC_FIRST_OPTIONAL_PACKET)) {
        drain(&decoder->base);
        if (is_sound(decoder))
            hsc_fail(&decoder->delivery->error, HSC_ERROR_UNSUPPORTED,
                     "the stream needs a later release: it has format version %u and packet type "
                     "%u, and this release reads versions 1 to %d",
                     packet->version, packet->type, HSC_FORMAT_VERSION);
        return true;
    }
    HscCursor in = hsc_packet_payload(packet);
    if (packet->type >= HSC_FIRST_OPTIONAL_PACKET && packet->type != HSC_PACKET_FLAGGED_LINES &&
        packet->type != HSC_PACKET_NOTES)
        return true;
    if (packet->type == HSC_PACKET_STREAM_END)
        return read_stream_end(decoder, in);

    uint32_t tag = hsc_get_fixed(&in, 4);
    if (packet->type == HSC_PACKET_SCENE)
        return read_scene(decoder, packet, tag, in);
    if (packet->type == HSC_PACKET_NOTES)
        return hsc_held_notes_read(&decoder->held_notes, decoder->delivery, tag, in);
    if (packet->type == HSC_PACKET_LINES && tag == decoder->tag &&
        (decoder->place == IN_SCENE || decoder->place == BETWEEN_SCENES))
        follow_restart(decoder, packet);
    if (!is_sound(decoder))
        return true;
    if (decoder->place != IN_SCENE || tag != decoder->tag) {
        bool is_repeat = decoder->place == BETWEEN_SCENES && tag == decoder->tag;
        decoder->stray_packets += !is_repeat;
        return true;
    }
    if (packet->type == HSC_PACKET_SOURCE)
        return read_source(decoder, packet->version, in);
    if (packet->type == HSC_PACKET_SCENE_END)
        return read_scene_end(decoder, in);
    if (packet->first_line >= decoder->next_line)
        hsc_held_notes_pass_on(&decoder->held_notes, decoder->assembler, tag, packet);
    return passes_over(decoder, packet) || read_any_lines(decoder, packet);
}

/* A break counts only if no line before it is missing. */
static bool is_break(const HscSequence *decoder, const HscPacket *packet)
{
    if (packet->type != HSC_PACKET_BREAK)
        return false;
    HscCursor in = hsc_packet_payload(packet);
    uint32_t tag = hsc_get_fixed(&in, 4);
    uint64_t line = hsc_get_varint(&in, HSC_MAX_LINES);
    return !in.failed && tag == decoder->tag &&
           line == HSC_MAX(decoder->next_line, decoder->run_up.end_line);
}

void hsc_sequence_take(HscStreamDecoder *stream, HscPacket *packet)
{
    HscSequence *decoder = (HscSequence *)stream;
    HscPosition *position = &decoder->delivery->position;
    position->packet = packet;
    if (!read_packet(decoder, packet))
        decoder->junk_bytes += packet->size;
    decoder->is_at_break = is_break(decoder, packet);
    position->offset += packet->size;
    position->packet = NULL;
}

static HscStatus read_packets(HscSequence *decoder, HscBytes input, bool at_end)
{
    while (is_sound(decoder)) {
        HscPacket packet;
        if (hsc_packet_reader_next(decoder->reader, &input, at_end, &packet) != HSC_OK)
            return hsc_fail_memory(&decoder->delivery->error);
        if (packet.size == 0)
            break;
        hsc_sequence_take(&decoder->base, &packet);
    }
    return decoder->delivery->error.status;
}

static void feed(HscStreamDecoder *base, HscBytes bytes, bool at_end)
{
    if (read_packets((HscSequence *)base, bytes, at_end) == HSC_OK && at_end)
        hsc_sequence_finish((HscSequence *)base);
}

static void close_sequence(HscStreamDecoder *base)
{
    HscSequence *decoder = (HscSequence *)base;
    hsc_sequence_close_scene(decoder);
    hsc_buffer_free(&decoder->repeat);
    hsc_buffer_free(&decoder->held_notes.notes);
    hsc_buffer_free(&decoder->run_up.packets);
    hsc_buffer_free(&decoder->source_bytes);
    hsc_packet_reader_free(decoder->reader);
    free(decoder);
}

HscStreamDecoder *hsc_sequence_open(const HscDecoderSettings *settings, HscDelivery *delivery,
                                    HscBackendReport *report, const HscSequenceStart *start)
{
    HscSequence *decoder = malloc(sizeof *decoder);
    if (!decoder)
        return NULL;
    *decoder = (HscSequence){.base = {feed, drain, hsc_sequence_leave, close_sequence},
                             .settings = settings,
                             .delivery = delivery,
                             .report = report,
                             .start = start,
                             .reader = hsc_packet_reader_new(),
                             .first_wanted = start->first_wanted};
    if (decoder->reader && start->input_stays)
        hsc_packet_reader_borrow_input(decoder->reader);
    if (decoder->reader)
        return &decoder->base;
    free(decoder);
    return NULL;
}
