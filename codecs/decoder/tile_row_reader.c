/* Reads a scene whose packets are tile rows. Each is decoded into memory of its own, and then
 * shared out to its buffers. */
#include "decoder/assembler.h"
#include "format/tile_rows.h"

static void set_up(HscEngineSetup *setup, uint32_t row_lines, HscPreview preview)
{
    setup->preview = preview;
    setup->max_job_lines = row_lines;
    setup->has_only_key_jobs = true;
}

static bool fits(const HscAssembler *assembler, const HscPacket *packet,
                 const HscLinesHeader *header, HscCursor rest, uint64_t end)
{
    HscCursor pieces = hsc_get_block(&rest);
    return packet->is_first && !rest.failed && header->line_count <= assembler->max_job_lines &&
           hsc_pieces_fit(pieces, header, assembler->scene->layout.height, end);
}

static void add(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                const HscLinesHeader *header, HscCursor rest)
{
    HscJob *job = hsc_assembler_begin_job(assembler, reader, packet, header, &rest);
    if (!job)
        return;
    job->buffer = (HscLines){.data = hsc_row_take(&assembler->rows)};
    if (!job->buffer.data) {
        hsc_fail_memory(&assembler->delivery->error);
        return;
    }
    job->view = hsc_view(&assembler->scene->layout, job->buffer.data, assembler->max_job_lines, 0);
    job->pieces = hsc_get_block(&rest);
    hsc_assembler_submit(assembler, job, rest);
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
        if (!hsc_assembler_continues(assembler, &piece)) {
            hsc_assembler_finish_open_buffer(assembler);
            if (!hsc_assembler_open_buffer(assembler, &piece))
                return;
        }
        hsc_view_copy(layout, hsc_view(layout, open->data, open->count, assembler->open_added),
                      hsc_view(layout, job->buffer.data, assembler->max_job_lines,
                               piece.first_line - job->header.first_line),
                      piece.line_count);
        assembler->open_added += piece.line_count;
        assembler->tolerance = assembler->is_preview
                                   ? INFINITY
                                   : fmax(assembler->tolerance,
                                          hsc_map_tolerance(&job->map_head, job->header.max_error));
        if (piece.lines_to_follow == 0)
            hsc_assembler_finish_open_buffer(assembler);
    }
}

static void drop_job(void *assembler, const HscJob *job)
{
    hsc_row_give_back(&((HscAssembler *)assembler)->rows, job->buffer.data);
}

static void finish_job(HscAssembler *assembler, const HscJob *job, const HscError *outcome)
{
    if (outcome->status == HSC_ERROR_DAMAGED)
        hsc_assembler_finish_open_buffer(assembler);
    if (outcome->status == HSC_OK)
        share_out_row(assembler, job);
    else
        hsc_assembler_fail_job(assembler, job, outcome);
    drop_job(assembler, job);
}

const HscSceneReader hsc_tile_row_reader = {set_up, fits, add, finish_job, drop_job};
