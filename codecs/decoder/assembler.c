#include "decoder/assembler.h"

#include <inttypes.h>
#include <stdlib.h>

#include "format/tile_rows.h"
#include "format/value_map.h"

struct HscAssembler {
    HscDelivery *delivery;
    const HscScene *scene;
    HscEngine *engine;
    HscTiling tiling;
    HscRowPool rows;
    bool is_preview;

    HscLines open;       /* the buffer that the next packet may continue; count 0 if none */
    uint32_t open_added; /* how many of its lines were submitted */

    uint64_t next_delivered; /* no line before this one will be delivered */
    uint64_t next_time;      /* of that line, if known */
    uint32_t max_error;      /* of the lines that are decoded and not delivered */
};

HscAssembler *hsc_assembler_new(HscDelivery *delivery, const HscEngineSetup *setup,
                                uint64_t first_wanted)
{
    HscAssembler *assembler = malloc(sizeof *assembler);
    if (!assembler) {
        hsc_fail_memory(&delivery->error);
        return NULL;
    }
    *assembler = (HscAssembler){
        .delivery = delivery,
        .scene = setup->scene,
        .engine = hsc_engine_open(setup, &delivery->error),
        .tiling = setup->tiling,
        .is_preview = hsc_preview_is_set(&setup->preview),
        .next_delivered = first_wanted,
        .next_time = HSC_NO_TIME,
    };
    if (!assembler->engine) {
        free(assembler);
        return NULL;
    }
    assembler->rows = hsc_row_pool(setup);
    return assembler;
}

static bool allocate(const HscAssembler *assembler, HscLines *lines)
{
    return hsc_delivery_allocate(assembler->delivery, &assembler->scene->layout, lines);
}

static void release(const HscAssembler *assembler, const HscLines *lines)
{
    hsc_delivery_release(assembler->delivery, lines);
}

static void release_if_last(void *context, const HscJob *job)
{
    HscAssembler *assembler = context;
    if (assembler->tiling.lines > 0)
        hsc_row_give_back(&assembler->rows, job->buffer.data);
    else if (job->header.lines_to_follow == 0)
        release(assembler, &job->buffer);
}

void hsc_assembler_free(HscAssembler *assembler)
{
    if (!assembler)
        return;
    assembler->engine->close(assembler->engine, release_if_last, assembler);
    if (assembler->open.count > 0)
        release(assembler, &assembler->open);
    hsc_row_pool_clear(&assembler->rows);
    free(assembler);
}

static void deliver(HscAssembler *assembler, const HscLines *lines)
{
    const HscDecoderCallbacks *callbacks = &assembler->delivery->callbacks;
    bool is_timed = lines->time != HSC_NO_TIME && lines->duration != HSC_NO_TIME;
    assembler->next_delivered = lines->first_line + lines->count;
    assembler->next_time = is_timed ? lines->time + lines->duration : HSC_NO_TIME;
    hsc_delivery_answer(assembler->delivery, callbacks->lines(callbacks->user, lines));
}

/* Delivers a copy of what is due from `buffer`, up to the line before `end`. */
static void deliver_part(HscAssembler *assembler, const HscLines *buffer, uint64_t end)
{
    uint64_t first = HSC_MAX(buffer->first_line, assembler->next_delivered);
    if (first >= end)
        return;
    HscLines part = hsc_lines_part(buffer, first, end);
    part.max_error = assembler->max_error;
    if (hsc_delivery_copy(assembler->delivery, &assembler->scene->layout, buffer, &part))
        deliver(assembler, &part);
}

/* Delivers what is due of `lost`, filled with the no-data value. */
static void deliver_filled(HscAssembler *assembler, const HscLines *lost)
{
    uint64_t end = lost->first_line + lost->count;
    for (uint64_t line = HSC_MAX(lost->first_line, assembler->next_delivered); line < end;) {
        HscLines part =
            hsc_lines_part(lost, line, HSC_MIN(end, line + assembler->scene->layout.height));
        if (!allocate(assembler, &part))
            return;
        hsc_scene_fill(assembler->scene, part.data, part.count);
        deliver(assembler, &part);
        line += part.count;
    }
}

static void lose(HscAssembler *assembler, uint64_t first_line, uint64_t count, uint64_t end_time,
                 const char *cause)
{
    uint64_t end = first_line + count;
    HscError damage;
    if (count == 1)
        hsc_fail(&damage, HSC_ERROR_DAMAGED, "line %" PRIu64 " is lost: %s", first_line, cause);
    else
        hsc_fail(&damage, HSC_ERROR_DAMAGED, "lines %" PRIu64 " to %" PRIu64 " are lost: %s",
                 first_line, end - 1, cause);
    hsc_delivery_damage(assembler->delivery, &damage, first_line, count);
    if (count > HSC_MAX_FILLED_LINES)
        return;

    HscLines lost = {.first_line = first_line, .count = count, .concealed = true};
    bool is_timed = end_time != HSC_NO_TIME && assembler->next_time <= end_time;
    lost.time = is_timed ? assembler->next_time : HSC_NO_TIME;
    lost.duration = is_timed ? end_time - lost.time : HSC_NO_TIME;
    deliver_filled(assembler, &lost);
}

/* Takes the buffer over. */
static void finish_buffer(HscAssembler *assembler, const HscLines *buffer, uint64_t end)
{
    if (hsc_delivery_is_sound(assembler->delivery) &&
        assembler->next_delivered <= buffer->first_line &&
        end == buffer->first_line + buffer->count) {
        HscLines whole = *buffer;
        whole.max_error = assembler->max_error;
        deliver(assembler, &whole);
    } else {
        deliver_part(assembler, buffer, end);
        release(assembler, buffer);
    }
    assembler->max_error = 0;
}

/* All that was added to it must be decoded. */
static void finish_open_buffer(HscAssembler *assembler)
{
    HscLines open = assembler->open;
    if (open.count == 0 || !hsc_delivery_is_sound(assembler->delivery))
        return;
    assembler->open.count = 0;
    finish_buffer(assembler, &open, open.first_line + assembler->open_added);
}

static bool continues_open_buffer(const HscAssembler *assembler, const HscLinesHeader *header)
{
    const HscLines *open = &assembler->open;
    return open->count > 0 && header->first_line == open->first_line + assembler->open_added &&
           header->line_count + header->lines_to_follow == open->count - assembler->open_added;
}

static bool open_buffer(HscAssembler *assembler, const HscLinesHeader *header)
{
    HscLines buffer = {.first_line = header->first_line,
                       .count = header->line_count + header->lines_to_follow,
                       .time = header->time,
                       .duration = header->duration};
    if (!allocate(assembler, &buffer))
        return false;
    assembler->open = buffer;
    assembler->open_added = 0;
    return true;
}

/* Copies a tile row's pieces to their buffers. */
static void share_out_row(HscAssembler *assembler, const HscJob *job)
{
    const HscLayout *layout = &assembler->scene->layout;
    const HscLines *open = &assembler->open;
    HscLinesHeader piece = {.first_line = job->header.first_line};
    for (HscCursor pieces = job->pieces;
         pieces.size > 0 && hsc_delivery_is_sound(assembler->delivery);) {
        hsc_piece_read(&pieces, &piece);
        if (!continues_open_buffer(assembler, &piece)) {
            finish_open_buffer(assembler);
            if (!open_buffer(assembler, &piece))
                return;
        }
        hsc_view_copy(layout, hsc_view(layout, open->data, open->count, assembler->open_added),
                      hsc_view(layout, job->buffer.data, assembler->tiling.lines,
                               piece.first_line - job->header.first_line),
                      piece.line_count);
        assembler->open_added += piece.line_count;
        assembler->max_error = assembler->is_preview
                                   ? HSC_UNBOUNDED_ERROR
                                   : HSC_MAX(assembler->max_error, job->header.max_error);
        if (piece.lines_to_follow == 0)
            finish_open_buffer(assembler);
    }
}

static void finish_job(HscAssembler *assembler, const HscJob *job, const HscError *outcome)
{
    const HscLinesHeader *header = &job->header;
    bool is_row = assembler->tiling.lines > 0;
    if (outcome->status == HSC_ERROR_DAMAGED) {
        if (is_row)
            finish_open_buffer(assembler);
        else
            deliver_part(assembler, &job->buffer, header->first_line);
        lose(assembler, header->first_line, header->line_count, HSC_NO_TIME, outcome->message);
    } else if (outcome->status != HSC_OK) {
        assembler->delivery->error = *outcome;
    } else if (is_row) {
        share_out_row(assembler, job);
    }
    if (is_row) {
        hsc_row_give_back(&assembler->rows, job->buffer.data);
        return;
    }
    assembler->max_error = HSC_MAX(assembler->max_error, header->max_error);
    if (header->lines_to_follow == 0)
        finish_buffer(assembler, &job->buffer, header->first_line + header->line_count);
}

static void finish_jobs(HscAssembler *assembler, bool wait)
{
    while (hsc_delivery_is_sound(assembler->delivery)) {
        HscError outcome;
        const HscJob *job = assembler->engine->take(assembler->engine, wait, &outcome);
        if (!job)
            break;
        HscRuns samples = hsc_runs(&assembler->scene->layout, job->view, job->header.line_count);
        if (outcome.status == HSC_OK && job->map.size > 0 &&
            !hsc_map_undo(job->map, &samples, !assembler->is_preview))
            hsc_fail(&outcome, HSC_ERROR_DAMAGED,
                     "the decoded samples do not match their checksum");
        finish_job(assembler, job, &outcome);
    }
}

void hsc_assembler_drain(HscAssembler *assembler)
{
    finish_jobs(assembler, true);
}

void hsc_assembler_flush(HscAssembler *assembler)
{
    finish_jobs(assembler, true);
    finish_open_buffer(assembler);
}

void hsc_assembler_lose(HscAssembler *assembler, uint64_t first_line, uint64_t count,
                        uint64_t end_time, const char *cause)
{
    hsc_assembler_flush(assembler);
    lose(assembler, first_line, count, end_time, cause);
}

void hsc_assembler_add_flagged(HscAssembler *assembler, const HscLinesHeader *header,
                               HscCursor samples)
{
    HscLines lines = {.data = (void *)samples.data,
                      .first_line = header->first_line,
                      .count = header->line_count,
                      .time = header->time,
                      .duration = header->duration,
                      .concealed = true};
    hsc_assembler_flush(assembler);
    if (samples.size > 0)
        deliver_part(assembler, &lines, lines.first_line + lines.count);
    else
        deliver_filled(assembler, &lines);
}

/* Gives a job the memory to decode into. */
static bool place_job(HscAssembler *assembler, HscJob *job)
{
    const HscLayout *layout = &assembler->scene->layout;
    if (assembler->tiling.lines > 0) {
        job->buffer = (HscLines){.data = hsc_row_take(&assembler->rows)};
        job->view = hsc_view(layout, job->buffer.data, assembler->tiling.lines, 0);
        return job->buffer.data != NULL;
    }
    HscLines *open = &assembler->open;
    job->buffer = *open;
    job->view = hsc_view(layout, open->data, open->count, assembler->open_added);
    assembler->open_added += job->header.line_count;
    if (job->header.lines_to_follow == 0)
        open->count = 0;
    return true;
}

void hsc_assembler_add(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                       const HscLinesHeader *header, HscCursor chunks)
{
    bool is_row = assembler->tiling.lines > 0;
    if (!is_row && !continues_open_buffer(assembler, header)) {
        if (assembler->open.count > 0)
            hsc_assembler_flush(assembler);
        if (!open_buffer(assembler, header))
            return;
    }
    HscJob *job = assembler->engine->vacant(assembler->engine);
    job->header = *header;
    job->is_key = packet->is_first;
    if (!hsc_packet_reader_keep(reader, packet, &job->packet) || !place_job(assembler, job)) {
        hsc_fail_memory(&assembler->delivery->error);
        return;
    }
    chunks.data = packet->data + packet->size - chunks.size;
    if (is_row)
        job->pieces = hsc_get_block(&chunks);
    job->map = hsc_get_block(&chunks);
    for (uint32_t i = 0; i < hsc_tile_count(assembler->tiling); i++)
        job->chunks[i].to_decode = hsc_get_block(&chunks);
    assembler->engine->submit(assembler->engine);
    finish_jobs(assembler, false);
}
