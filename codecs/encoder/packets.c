#include "encoder/packets.h"

#include <string.h>

#include "format/scene.h"
#include "format/source_bytes.h"

/* Each piece of the index costs a reader one read. A link that is short of room gets small ones. */
#define INDEX_PIECE_BYTES (256 << 10)
#define SMALL_INDEX_PIECE_BYTES 512

static size_t begin_packet(const HscEncoder *encoder, HscBuffer *out)
{
    size_t start = hsc_packet_begin(out);
    hsc_put_fixed(out, encoder->tag, 4);
    return start;
}

static void seal(const HscEncoder *encoder, HscBuffer *out, size_t start, HscPacketType type,
                 bool is_first)
{
    hsc_packet_seal(encoder->checksums, out, start,
                    (HscPacketLabel){encoder->later.format_version, type,
                                     encoder->settings.codec->id, is_first,
                                     (type == HSC_PACKET_SCENE || type == HSC_PACKET_LINES) &&
                                         hsc_packets_are_spectral(encoder)});
}

static HscOutput without_lines(const HscEncoder *encoder)
{
    return (HscOutput){
        .first_line = encoder->next_line, .time = HSC_NO_TIME, .duration = HSC_NO_TIME};
}

static void write_index_piece(HscEncoder *encoder, bool is_last, HscBuffer *out)
{
    HscPacketLabel label = {.version = encoder->later.format_version,
                            .type = HSC_PACKET_INDEX,
                            .codec_id = encoder->settings.codec->id};
    hsc_index_write_piece(&encoder->index, encoder->checksums, label, encoder->offset + out->size,
                          is_last, out);
}

static void write_break(HscEncoder *encoder, HscBuffer *out)
{
    size_t start = begin_packet(encoder, out);
    hsc_put_varint(out, encoder->output_end);
    seal(encoder, out, start, HSC_PACKET_BREAK, false);
    encoder->is_at_break = true;
}

static bool may_break_in_scene(const HscEncoder *encoder)
{
    return encoder->is_recording && encoder->scene.line_count == 0;
}

/* For a key unit whose end was not foreseen when its last lines left. */
static HscStatus output_late_break(HscEncoder *encoder)
{
    if (encoder->is_at_break || !may_break_in_scene(encoder))
        return HSC_OK;
    HscBuffer out = {0};
    write_break(encoder, &out);
    HscOutput facts = without_lines(encoder);
    facts.first_line = encoder->output_end;
    return hsc_encoder_output(encoder, &out, facts);
}

/* Goes before each packet of lines, and writes nothing if they have no notes. */
static void write_notes(HscEncoder *encoder, const HscLinesHeader *header, bool is_key,
                        HscBuffer *out)
{
    encoder->output_end = header->first_line + header->line_count;
    encoder->is_recording = encoder->later.format_version >= 2 && header->time != HSC_NO_TIME &&
                            encoder->scene.origin.container == HSC_CONTAINER_NONE;
    size_t count = 0;
    if (!hsc_note_queue_take(&encoder->notes, header->first_line, encoder->output_end, is_key))
        out->failed = true;
    const HscNote *notes = hsc_taken_notes(&encoder->notes, &count);
    if (count == 0)
        return;
    size_t start = begin_packet(encoder, out);
    hsc_put_varint(out, header->first_line);
    for (size_t i = 0; i < count; i++)
        hsc_note_write(&notes[i], header->first_line, out);
    seal(encoder, out, start, HSC_PACKET_NOTES, false);
}

/* Outputs packets that the index lists. `entry` lacks only their place and their times. */
static void output_indexed(HscEncoder *encoder, HscBuffer *out, HscOutput facts, HscEntry entry,
                           bool breaks)
{
    entry.offset = encoder->offset;
    entry.size = out->size;
    entry.time = facts.time;
    entry.duration = facts.duration;
    if (encoder->later.format_version >= 2)
        hsc_index_add(&encoder->index, &entry);
    if (encoder->index.entries.size >=
        (encoder->settings.bitrate > 0 ? SMALL_INDEX_PIECE_BYTES : INDEX_PIECE_BYTES))
        write_index_piece(encoder, false, out);
    encoder->is_at_break = false;
    if (breaks)
        write_break(encoder, out);
    hsc_encoder_output(encoder, out, facts);
}

static void write_scene_packet(const HscEncoder *encoder, uint64_t line, bool opens, HscBuffer *out)
{
    size_t start = begin_packet(encoder, out);
    hsc_put_varint(out, line);
    hsc_put_varint(out, encoder->source_packets);
    hsc_put_bytes(out, encoder->description.data, encoder->description.size);
    seal(encoder, out, start, HSC_PACKET_SCENE, opens);
}

void hsc_packets_begin(HscEncoder *encoder, const HscCodec *model, HscTiling tiling,
                       uint32_t row_lines, uint32_t max_job_lines, uint64_t key_unit_lines)
{
    encoder->first_settings = encoder->settings;
    const HscEncoderSettings *settings = &encoder->first_settings;
    const HscScene *scene = &encoder->scene;
    encoder->coded_end = scene->first_line;
    encoder->source_packets = 0;
    encoder->has_output_lines = encoder->is_recording = false;

    HscBuffer *description = &encoder->description;
    hsc_put_varint(description, encoder->scene_number++);
    hsc_put_varint(description, tiling.columns);
    hsc_put_varint(description, tiling.bands);
    if (encoder->later.format_version >= 2)
        hsc_put_varint(description, tiling.band_unit);
    if (row_lines > 0)
        hsc_put_varint(description, row_lines);
    hsc_scene_write(scene, description);
    if (encoder->later.format_version >= 2)
        hsc_put_block(description, encoder->later.attributes, strlen(encoder->later.attributes));
    if (description->failed) {
        hsc_fail_memory(&encoder->error);
        return;
    }
    encoder->coding.source = (HscEngineSetup){.version = encoder->later.format_version,
                                              .codec = model,
                                              .parameters = settings->parameters,
                                              .scene = scene,
                                              .tiling = tiling,
                                              .resources = &settings->resources,
                                              .report = &encoder->report,
                                              .max_job_lines = max_job_lines,
                                              .key_unit_lines = key_unit_lines,
                                              .is_lossless_encoder = !hsc_encoder_may_lose(encoder),
                                              .has_only_key_jobs = row_lines > 0};
    encoder->coding.openings = 0;
    HscAreaHandling areas = model->skips_flat_areas ? HSC_AREAS_FLAT
                            : row_lines > 0         ? HSC_AREAS_FILLED
                                                    : HSC_AREAS_PACKED;
    if (encoder->later.format_version >= 2 &&
        !(encoder->mapper = hsc_mapper_new(scene, areas, max_job_lines))) {
        hsc_fail_memory(&encoder->error);
        return;
    }
    encoder->engine = hsc_coding_open(&encoder->coding, model, &(HscMapPlan){0}, &encoder->error);
    if (!encoder->engine)
        return;
    encoder->tag = (uint32_t)encoder->checksums->bytes(description->data, description->size);

    HscBuffer out = {0};
    write_scene_packet(encoder, scene->first_line, true, &out);
    HscOutput facts = without_lines(encoder);
    facts.is_entry_point = true;
    output_indexed(encoder, &out, facts, (HscEntry){.kind = HSC_ENTRY_SCENE}, false);
}

bool hsc_packets_are_spectral(const HscEncoder *encoder)
{
    return encoder->coding.setup.codec == hsc_codec(encoder->settings.codec)->spectral;
}

void hsc_packets_close(HscEncoder *encoder)
{
    if (encoder->engine)
        encoder->engine->close(encoder->engine, encoder->writer->release_job, encoder);
    encoder->engine = NULL;
    hsc_mapper_free(encoder->mapper);
    encoder->mapper = NULL;
    hsc_mapper_v1_clear(&encoder->mapper_v1);
    hsc_buffer_free(&encoder->description);
    hsc_note_queue_clear(&encoder->notes);
}

HscStatus hsc_packets_map(HscEncoder *encoder, HscMapping *mapping)
{
    mapping->head = (HscMapHead){.lines = mapping->source.lines};
    mapping->coded = mapping->source.view;
    mapping->team = encoder->engine->idle_threads;
    if (encoder->mapper && !hsc_mapper_run(encoder->mapper, mapping))
        return hsc_fail_memory(&encoder->error);
    return HSC_OK;
}

static void swap_buffers(HscBuffer *a, HscBuffer *b)
{
    HscBuffer first = *a;
    *a = *b;
    *b = first;
}

HscJob *hsc_packets_begin_job(HscEncoder *encoder, const HscCodec *model, const HscMapping *mapping)
{
    const HscMapPlan *plan = &mapping->head.plan;
    if (!hsc_coding_adapt(&encoder->coding, model, plan)) {
        if (hsc_packets_output_finished(encoder, true) != HSC_OK)
            return NULL;
        encoder->engine->close(encoder->engine, NULL, NULL);
        encoder->engine = hsc_coding_open(&encoder->coding, model, plan, &encoder->error);
        if (!encoder->engine)
            return NULL;
    }
    HscJob *job = encoder->engine->vacant(encoder->engine);
    job->is_key = mapping->is_key;
    job->map_head = mapping->head;
    job->view = mapping->coded;
    job->lines = mapping->head.lines;
    job->map_block.size = 0;
    if (!hsc_plan_is_empty(plan)) {
        swap_buffers(&job->map_block, mapping->block);
        swap_buffers(&job->mapped, mapping->memory);
    }
    return job;
}

/* Loss is measured in samples, not in version 1's indexes. */
void hsc_packets_submit(HscEncoder *encoder, HscJob *job)
{
    if (!encoder->mapper && !hsc_encoder_may_lose(encoder))
        hsc_mapper_v1_run(&encoder->mapper_v1, &encoder->scene, job);
    encoder->engine->submit(encoder->engine);
}

size_t hsc_packets_coded_size(const HscEncoder *encoder, const HscJob *job)
{
    size_t size = job->map_block.size;
    for (uint32_t i = 0; i < hsc_tile_count(encoder->coding.setup.tiling); i++)
        size += job->chunks[i].encoded.size;
    return size;
}

void hsc_packets_output_job(HscEncoder *encoder, const HscJob *job, const HscLinesHeader *header,
                            const HscBuffer *pieces, bool exceeds_bitrate)
{
    uint32_t tiles = hsc_tile_count(encoder->coding.setup.tiling);
    /* The first key unit has the scene's opening packet before it already. */
    bool repeats_scene = job->is_key && encoder->has_output_lines;
    encoder->has_output_lines = true;
    if (repeats_scene && output_late_break(encoder) != HSC_OK)
        return;

    HscBuffer out = {0};
    hsc_buffer_reserve(&out, hsc_packets_coded_size(encoder, job) +
                                 (size_t)HSC_PACKET_PEEK_BYTES * (3 + tiles) +
                                 (repeats_scene ? encoder->description.size : 0));
    if (repeats_scene)
        write_scene_packet(encoder, header->first_line, false, &out);
    write_notes(encoder, header, job->is_key, &out);
    size_t start = begin_packet(encoder, &out);
    hsc_lines_header_write(header, &out);
    if (pieces)
        hsc_put_block(&out, pieces->data, pieces->size);
    hsc_put_block(&out, job->map_block.data, job->map_block.size);
    for (uint32_t i = 0; i < tiles; i++)
        hsc_put_block(&out, job->chunks[i].encoded.data, job->chunks[i].encoded.size);
    if (out.size - start > HSC_MAX_PACKET_BYTES) {
        hsc_buffer_free(&out);
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "a line is too large for one packet");
        return;
    }
    seal(encoder, &out, start, HSC_PACKET_LINES, job->is_key);

    encoder->tolerance = hsc_map_tolerance(&job->map_head, header->max_error);
    HscOutput facts = {
        .is_entry_point = repeats_scene,
        .first_line = header->first_line,
        .line_count = header->line_count,
        .time = header->time,
        .duration = hsc_lines_header_own_duration(header),
        .max_error = hsc_whole_tolerance(encoder->tolerance),
        .exceeds_bitrate = exceeds_bitrate,
    };
    output_indexed(encoder, &out, facts,
                   (HscEntry){.kind = job->is_key ? HSC_ENTRY_KEY_UNIT : HSC_ENTRY_LINES,
                              .first_line = header->first_line,
                              .line_count = header->line_count,
                              .tolerance = encoder->tolerance},
                   job->ends_key_unit && may_break_in_scene(encoder));
}

HscStatus hsc_packets_output_finished(HscEncoder *encoder, bool wait)
{
    while (hsc_encoder_is_sound(encoder) && encoder->engine) {
        HscError outcome;
        const HscJob *job = encoder->engine->take(encoder->engine, wait, &outcome);
        if (!job)
            break;
        encoder->writer->release_job(encoder, job);
        if (outcome.status == HSC_OK)
            encoder->writer->output_job(encoder, job);
        else
            encoder->error = outcome;
    }
    if (!hsc_encoder_is_sound(encoder))
        encoder->writer->close(encoder);
    return encoder->error.status;
}

void hsc_packets_drain(HscEncoder *encoder)
{
    hsc_packets_output_finished(encoder, true);
}

static HscStatus output_all_lines(HscEncoder *encoder)
{
    if (encoder->writer->submit_waiting_lines)
        encoder->writer->submit_waiting_lines(encoder);
    return hsc_packets_output_finished(encoder, true);
}

void hsc_packets_add_source_bytes(HscEncoder *encoder, const HscSourceBytes *bytes)
{
    output_all_lines(encoder);
    for (size_t done = 0; hsc_encoder_is_sound(encoder) && done < bytes->size;
         done += HSC_SOURCE_PACKET_BYTES) {
        HscBuffer out = {0};
        size_t start = begin_packet(encoder, &out);
        hsc_put_varint(&out, encoder->source_packets++);
        hsc_put_varint(&out, encoder->next_line);
        hsc_put_varint(&out, bytes->in_header_file);
        hsc_put_varint(&out, bytes->offset + done);
        hsc_source_bytes_write(
            encoder->later.format_version,
            (HscBytes){bytes->data + done, HSC_MIN(bytes->size - done, HSC_SOURCE_PACKET_BYTES)},
            &out);
        seal(encoder, &out, start, HSC_PACKET_SOURCE, false);
        hsc_encoder_output(encoder, &out, without_lines(encoder));
    }
}

/* Flagged lines bypass the codec, so that a reader which skips their packet sees a gap, and never
 * takes them for exact. Returns the packet's number of lines. */
static uint32_t output_flagged_lines(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    const HscLayout *layout = &encoder->scene.layout;
    uint32_t count = HSC_MIN(lines->count - done, hsc_packet_lines(layout, HSC_PACKET_SAMPLES));
    HscLines part =
        hsc_lines_part(lines, lines->first_line + done, lines->first_line + done + count);
    if (output_all_lines(encoder) != HSC_OK)
        return 0;
    HscBuffer out = {0};
    HscLinesHeader header = {.first_line = part.first_line,
                             .line_count = count,
                             .dropped_before = part.first_line - encoder->coded_end,
                             .time = part.time,
                             .duration = part.duration};
    write_notes(encoder, &header, false, &out);
    size_t start = begin_packet(encoder, &out);
    hsc_lines_header_write(&header, &out);
    /* A camera's frame may be nearly whole, and is worth keeping unless the link is short of room.
     */
    size_t size = count * hsc_line_bytes(layout);
    if (encoder->settings.bitrate == 0 && hsc_buffer_reserve(&out, 2 * size)) {
        uint8_t *samples = out.data + out.size;
        hsc_view_copy(layout, hsc_view(layout, samples, count, 0),
                      hsc_view(layout, lines->data, lines->count, done), count);
        hsc_scene_fill(&encoder->scene, samples + size, count);
        out.size += memcmp(samples, samples + size, size) == 0 ? 0 : size;
    }
    seal(encoder, &out, start, HSC_PACKET_FLAGGED_LINES, false);
    encoder->next_line = part.first_line + count;
    output_indexed(
        encoder, &out,
        (HscOutput){.first_line = part.first_line, .time = part.time, .duration = part.duration},
        (HscEntry){.kind = HSC_ENTRY_FLAGGED, .first_line = part.first_line, .line_count = count},
        false);
    return count;
}

void hsc_packets_add_flagged_lines(HscEncoder *encoder, const HscLines *lines)
{
    for (uint32_t done = 0; hsc_encoder_is_sound(encoder) && done < lines->count;)
        done += output_flagged_lines(encoder, lines, done);
    hsc_encoder_release(encoder, lines);
}

void hsc_packets_end_key_unit(HscEncoder *encoder)
{
    if (output_all_lines(encoder) == HSC_OK && encoder->has_output_lines)
        output_late_break(encoder);
}

void hsc_packets_end(HscEncoder *encoder, bool complete)
{
    if (output_all_lines(encoder) != HSC_OK)
        return;
    const HscScene *scene = &encoder->scene;
    HscBuffer out = {0};
    size_t start = begin_packet(encoder, &out);
    hsc_put_varint(&out, encoder->source_packets);
    hsc_put_varint(&out, encoder->next_line);
    complete &= encoder->next_line - scene->first_line >= scene->line_count;
    hsc_put_varint(&out, complete);
    seal(encoder, &out, start, HSC_PACKET_SCENE_END, false);
    output_indexed(encoder, &out, without_lines(encoder),
                   (HscEntry){.kind = complete ? HSC_ENTRY_END : HSC_ENTRY_EARLY_END},
                   encoder->is_recording);
}

void hsc_packets_end_stream(HscEncoder *encoder)
{
    HscBuffer out = {0};
    bool has_index = encoder->later.format_version >= 2 && encoder->scene_number > 0;
    if (has_index)
        write_index_piece(encoder, true, &out);
    size_t start = hsc_packet_begin(&out);
    hsc_put_varint(&out, encoder->scene_number);
    if (has_index)
        hsc_put_varint(&out, encoder->index.last_piece.size);
    seal(encoder, &out, start, HSC_PACKET_STREAM_END, false);
    encoder->scene_number = 0;
    hsc_encoder_output(encoder, &out, without_lines(encoder));
    encoder->offset = 0;
    hsc_buffer_free(&encoder->index.entries);
    encoder->index = (HscIndexWriter){0};
}
