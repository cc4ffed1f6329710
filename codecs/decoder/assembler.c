#include "decoder/assembler.h"

#include <inttypes.h>
#include <stdlib.h>

#include "encoder/back_ends.h"
#include "format/value_map.h"

HscAssembler *hsc_assembler_new(const HscSceneReader *reader, HscDelivery *delivery,
                                const HscEngineSetup *setup, uint64_t first_wanted)
{
    HscAssembler *assembler = malloc(sizeof *assembler);
    if (!assembler) {
        hsc_fail_memory(&delivery->error);
        return NULL;
    }
    *assembler = (HscAssembler){
        .reader = reader,
        .delivery = delivery,
        .scene = setup->scene,
        .setup = *setup,
        .tiling = setup->tiling,
        .max_job_lines = setup->max_job_lines,
        .is_preview = hsc_preview_is_set(&setup->preview),
        .next_delivered = first_wanted,
        .next_time = HSC_NO_TIME,
    };
    if (delivery->skims)
        return assembler;
    assembler->engine = hsc_engine_open(setup, &delivery->error);
    if (!assembler->engine) {
        free(assembler);
        return NULL;
    }
    assembler->rows = hsc_row_pool(assembler->engine, &setup->scene->layout, setup->max_job_lines);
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

void hsc_assembler_free(HscAssembler *assembler)
{
    if (!assembler)
        return;
    if (assembler->engine)
        assembler->engine->close(assembler->engine, assembler->reader->drop_job, assembler);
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

void hsc_assembler_deliver_part(HscAssembler *assembler, const HscLines *buffer, uint64_t end)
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
        if (part.data)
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

void hsc_assembler_finish_buffer(HscAssembler *assembler, const HscLines *buffer, uint64_t end)
{
    if (hsc_delivery_is_sound(assembler->delivery) &&
        assembler->next_delivered <= buffer->first_line &&
        end == buffer->first_line + buffer->count) {
        HscLines whole = *buffer;
        whole.max_error = assembler->max_error;
        deliver(assembler, &whole);
    } else {
        hsc_assembler_deliver_part(assembler, buffer, end);
        release(assembler, buffer);
    }
    assembler->max_error = 0;
}

void hsc_assembler_finish_open_buffer(HscAssembler *assembler)
{
    HscLines open = assembler->open;
    if (open.count == 0 || !hsc_delivery_is_sound(assembler->delivery))
        return;
    assembler->open.count = 0;
    hsc_assembler_finish_buffer(assembler, &open, open.first_line + assembler->open_added);
}

bool hsc_assembler_continues(const HscAssembler *assembler, const HscLinesHeader *header)
{
    const HscLines *open = &assembler->open;
    return open->count > 0 && header->first_line == open->first_line + assembler->open_added &&
           header->line_count + header->lines_to_follow == open->count - assembler->open_added;
}

bool hsc_assembler_open_buffer(HscAssembler *assembler, const HscLinesHeader *header)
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

void hsc_assembler_fail_job(HscAssembler *assembler, const HscJob *job, const HscError *outcome)
{
    if (outcome->status == HSC_ERROR_DAMAGED)
        lose(assembler, job->header.first_line, job->header.line_count, HSC_NO_TIME,
             outcome->message);
    else
        assembler->delivery->error = *outcome;
}

static void finish_jobs(HscAssembler *assembler, bool wait)
{
    while (assembler->engine && hsc_delivery_is_sound(assembler->delivery)) {
        HscError outcome;
        const HscJob *job = assembler->engine->take(assembler->engine, wait, &outcome);
        if (!job)
            break;
        HscRuns samples = hsc_runs(&assembler->scene->layout, job->view, job->header.line_count);
        if (outcome.status == HSC_OK && job->map.size > 0 &&
            !hsc_map_undo(job->map, &samples, !assembler->is_preview))
            hsc_fail(&outcome, HSC_ERROR_DAMAGED,
                     "the decoded samples do not match their checksum");
        assembler->reader->finish_job(assembler, job, &outcome);
    }
}

void hsc_assembler_drain(HscAssembler *assembler)
{
    finish_jobs(assembler, true);
}

void hsc_assembler_flush(HscAssembler *assembler)
{
    finish_jobs(assembler, true);
    hsc_assembler_finish_open_buffer(assembler);
}

void hsc_assembler_lose(HscAssembler *assembler, uint64_t first_line, uint64_t count,
                        uint64_t end_time, const char *cause)
{
    hsc_assembler_flush(assembler);
    lose(assembler, first_line, count, end_time, cause);
}

void hsc_assembler_change_model(HscAssembler *assembler, const HscCodec *model)
{
    if (model == assembler->setup.codec || !assembler->engine)
        return;
    finish_jobs(assembler, true);
    if (!hsc_delivery_is_sound(assembler->delivery))
        return;
    assembler->engine->close(assembler->engine, NULL, NULL);
    assembler->setup.codec = model;
    assembler->engine = hsc_engine_open(&assembler->setup, &assembler->delivery->error);
}

void hsc_assembler_add(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                       const HscLinesHeader *header, HscCursor rest)
{
    if (!assembler->delivery->skims) {
        assembler->reader->add(assembler, reader, packet, header, rest);
        return;
    }
    deliver(assembler, &(HscLines){.first_line = header->first_line,
                                   .count = header->line_count,
                                   .time = header->time,
                                   .duration = hsc_lines_header_own_duration(header),
                                   .max_error = assembler->is_preview ? HSC_UNBOUNDED_ERROR
                                                                      : header->max_error});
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
        hsc_assembler_deliver_part(assembler, &lines, lines.first_line + lines.count);
    else
        deliver_filled(assembler, &lines);
}

HscJob *hsc_assembler_begin_job(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                                const HscLinesHeader *header, HscCursor *rest)
{
    HscJob *job = assembler->engine->vacant(assembler->engine);
    job->header = *header;
    job->is_key = packet->is_first;
    if (!hsc_packet_reader_keep(reader, packet, &job->packet)) {
        hsc_fail_memory(&assembler->delivery->error);
        return NULL;
    }
    rest->data = packet->data + packet->size - rest->size;
    return job;
}

void hsc_assembler_submit(HscAssembler *assembler, HscJob *job, HscCursor chunks)
{
    job->map = hsc_get_block(&chunks);
    for (uint32_t i = 0; i < hsc_tile_count(assembler->tiling); i++)
        job->chunks[i].to_decode = hsc_get_block(&chunks);
    assembler->engine->submit(assembler->engine);
    finish_jobs(assembler, false);
}
