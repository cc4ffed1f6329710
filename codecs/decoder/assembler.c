#include "decoder/assembler.h"

#include <stdlib.h>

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
        .coding.source = *setup,
        .max_job_lines = setup->max_job_lines,
        .is_preview = hsc_preview_is_set(&setup->preview),
        .next_delivered = first_wanted,
        .next_time = HSC_NO_TIME,
        .last_key_line = UINT64_MAX,
    };
    if (delivery->skims)
        return assembler;
    assembler->restorer = hsc_restorer_new(setup->scene, assembler->is_preview);
    if (assembler->restorer)
        assembler->engine =
            hsc_coding_open(&assembler->coding, setup->codec, &(HscMapPlan){0}, &delivery->error);
    else
        hsc_fail_memory(&delivery->error);
    if (!assembler->engine) {
        hsc_restorer_free(assembler->restorer);
        free(assembler);
        return NULL;
    }
    assembler->rows = hsc_row_pool(assembler->engine, &setup->scene->layout, setup->max_job_lines);
    return assembler;
}

static bool touches(const HscTileArea *area, const HscWindow *window)
{
    bool has_band = false;
    for (uint32_t i = 0; i < window->band_count && !has_band; i++)
        has_band = (window->bands ? window->bands[i] : i) - area->first_band < area->layout.bands;
    return has_band && area->first_column < window->first_column + window->column_count &&
           window->first_column < area->first_column + area->layout.width;
}

void hsc_assembler_narrow(HscAssembler *assembler)
{
    const HscNeed *need = &assembler->delivery->need;
    HscTiling tiling = assembler->coding.source.tiling;
    assembler->next_delivered = HSC_MAX(assembler->next_delivered, need->first_line);
    for (uint32_t i = 0; need->window && i < hsc_tile_count(tiling); i++) {
        HscTileArea area = hsc_tile_area(&assembler->scene->layout, tiling, i);
        assembler->needless_tiles |= (uint64_t)!touches(&area, need->window) << i;
    }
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
    hsc_restorer_free(assembler->restorer);
    hsc_row_pool_clear(&assembler->rows);
    hsc_note_queue_clear(&assembler->notes);
    free(assembler);
}

static void deliver(HscAssembler *assembler, const HscLines *whole, HscLines *lines,
                    double tolerance)
{
    assembler->delivery->tolerance = tolerance;
    lines->max_error = hsc_whole_tolerance(tolerance);
    const HscDecoderCallbacks *callbacks = &assembler->delivery->callbacks;
    bool is_timed = lines->time != HSC_NO_TIME && lines->duration != HSC_NO_TIME;
    assembler->next_delivered = lines->first_line + lines->count;
    assembler->next_time = is_timed ? lines->time + lines->duration : HSC_NO_TIME;
    HscDelivery *delivery = assembler->delivery;
    if (!hsc_note_queue_take_part(&assembler->notes, whole, lines)) {
        release(assembler, lines);
        hsc_fail_memory(&delivery->error);
        return;
    }
    delivery->notes = hsc_taken_notes(&assembler->notes, &delivery->note_count);
    hsc_delivery_answer(delivery, callbacks->lines(callbacks->user, lines));
    delivery->note_count = 0;
}

void hsc_assembler_deliver_part(HscAssembler *assembler, const HscLines *buffer, uint64_t end)
{
    uint64_t first = HSC_MAX(buffer->first_line, assembler->next_delivered);
    if (first >= end)
        return;
    HscLines part = hsc_lines_part(buffer, first, end);
    if (hsc_delivery_copy(assembler->delivery, &assembler->scene->layout, buffer, &part))
        deliver(assembler, buffer, &part, assembler->tolerance);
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
        deliver(assembler, &part, &part, 0);
        line += part.count;
    }
}

static void lose(HscAssembler *assembler, uint64_t first_line, uint64_t count, uint64_t end_time,
                 const char *cause)
{
    const HscNeed *need = &assembler->delivery->need;
    uint64_t end = first_line + count;
    if (need->is_set) {
        end_time = first_line < need->first_line || end > need->end_line ? HSC_NO_TIME : end_time;
        first_line = HSC_MAX(first_line, need->first_line);
        end = HSC_MIN(end, need->end_line);
        if (first_line >= end)
            return;
        count = end - first_line;
    }
    HscError damage;
    hsc_fail_lost_lines(&damage, first_line, end, cause);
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
        deliver(assembler, buffer, &whole, assembler->tolerance);
    } else {
        hsc_assembler_deliver_part(assembler, buffer, end);
        release(assembler, buffer);
    }
    assembler->tolerance = 0;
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

static HscStatus undo_map(const HscAssembler *assembler, const HscJob *job)
{
    const HscLayout *layout = &assembler->scene->layout;
    if (assembler->coding.source.version >= 2)
        return job->is_restored ? job->restoration
                                : hsc_job_restore(job, layout, assembler->restorer);
    HscRuns samples = hsc_runs(layout, job->view, job->header.line_count);
    return hsc_map_undo(job->map, &samples, !assembler->is_preview) ? HSC_OK : HSC_ERROR_DAMAGED;
}

static void finish_jobs(HscAssembler *assembler, bool wait)
{
    while (assembler->engine && hsc_delivery_is_sound(assembler->delivery)) {
        HscError outcome;
        const HscJob *job = assembler->engine->take(assembler->engine, wait, &outcome);
        if (!job)
            break;
        HscStatus status =
            outcome.status == HSC_OK && job->map.size > 0 ? undo_map(assembler, job) : HSC_OK;
        if (status == HSC_ERROR_MEMORY)
            hsc_fail_memory(&outcome);
        else if (status != HSC_OK)
            hsc_fail(&outcome, status, "the decoded samples do not match their checksum");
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

bool hsc_assembler_accepts(HscAssembler *assembler, const HscPacket *packet,
                           const HscLinesHeader *header, HscCursor rest, uint64_t end)
{
    if (header->line_count == 0 || !assembler->reader->fits(assembler, packet, header, rest, end))
        return false;
    if (assembler->coding.source.has_only_key_jobs)
        hsc_get_block(&rest); /* a tile row's pieces */
    HscCursor map = assembler->coding.source.version >= 2 ? hsc_get_block(&rest) : (HscCursor){0};
    assembler->map_head =
        hsc_map_head_read(&map, &assembler->scene->layout, header->first_line, header->line_count);
    return !map.failed;
}

/* A window is too little work for a GPU. */
static bool moves_to_gpu(HscAssembler *assembler, uint64_t key_line)
{
    uint64_t last = assembler->last_key_line;
    assembler->last_key_line = key_line;
    return key_line > last && !assembler->delivery->need.is_set &&
           hsc_coding_note_key_unit_lines(&assembler->coding, key_line - last);
}

static void change_coding(HscAssembler *assembler, const HscCodec *model, uint64_t key_line)
{
    const HscMapPlan *plan = &assembler->map_head.plan;
    if (!moves_to_gpu(assembler, key_line) && hsc_coding_adapt(&assembler->coding, model, plan))
        return;
    finish_jobs(assembler, true);
    if (!hsc_delivery_is_sound(assembler->delivery))
        return;
    assembler->engine->close(assembler->engine, NULL, NULL);
    assembler->engine =
        hsc_coding_open(&assembler->coding, model, plan, &assembler->delivery->error);
    if (assembler->engine && assembler->engine->back_end != assembler->rows.back_end) {
        hsc_row_pool_clear(&assembler->rows);
        assembler->rows.back_end = assembler->engine->back_end;
    }
}

void hsc_assembler_add(HscAssembler *assembler, const HscCodec *model, HscPacketReader *reader,
                       HscPacket *packet, const HscLinesHeader *header, HscCursor rest)
{
    if (assembler->delivery->skims) {
        HscLines lines = {.first_line = header->first_line,
                          .count = header->line_count,
                          .time = header->time,
                          .duration = hsc_lines_header_own_duration(header)};
        deliver(assembler, &lines, &lines,
                assembler->is_preview ? INFINITY
                                      : hsc_map_tolerance(&assembler->map_head, header->max_error));
        return;
    }
    if (packet->is_first)
        change_coding(assembler, model, header->first_line);
    if (hsc_delivery_is_sound(assembler->delivery))
        assembler->reader->add(assembler, reader, packet, header, rest);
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

/* A packet with another plan than its key unit's is decoded as a damaged one. */
static bool keeps_to_plan(const HscAssembler *assembler)
{
    return hsc_plans_are_equal(&assembler->map_head.plan, &assembler->coding.plan);
}

HscJob *hsc_assembler_begin_job(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                                const HscLinesHeader *header, HscCursor *rest)
{
    HscJob *job = assembler->engine->vacant(assembler->engine);
    job->header = *header;
    job->is_key = packet->is_first;
    job->map_head = assembler->map_head;
    job->lines = keeps_to_plan(assembler) ? job->map_head.lines : 1;
    job->mapped.size = 0;
    size_t coded_size = job->lines * hsc_line_bytes(&assembler->coding.scene.layout);
    if ((!hsc_plan_is_empty(&assembler->coding.plan) &&
         !hsc_buffer_reserve(&job->mapped, coded_size)) ||
        !hsc_packet_reader_keep(reader, packet, &job->packet)) {
        hsc_fail_memory(&assembler->delivery->error);
        return NULL;
    }
    rest->data = packet->data + packet->size - rest->size;
    return job;
}

void hsc_assembler_submit(HscAssembler *assembler, HscJob *job, HscCursor chunks)
{
    const HscCoding *coding = &assembler->coding;
    job->map = hsc_get_block(&chunks);
    job->source = job->view;
    if (!hsc_plan_is_empty(&coding->plan))
        job->view = hsc_view(&coding->scene.layout, job->mapped.data, job->lines, 0);
    /* A map is undone and verified as a whole. In version 1 it may start within a key unit. */
    if (job->is_key)
        assembler->skipped_tiles = job->map.size == 0 ? assembler->needless_tiles : 0;
    job->skipped_tiles = assembler->skipped_tiles;
    chunks.failed |= !keeps_to_plan(assembler) || (job->skipped_tiles != 0 && job->map.size > 0);
    for (uint32_t i = 0; i < hsc_tile_count(coding->setup.tiling); i++)
        job->chunks[i].to_decode = hsc_get_block(&chunks);
    assembler->engine->submit(assembler->engine);
    finish_jobs(assembler, false);
}
