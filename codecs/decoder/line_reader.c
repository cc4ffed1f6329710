/* Reads a scene whose packets each hold a part of one buffer. They are decoded straight into it. */
#include "decoder/assembler.h"

/* A preview saves such a codec no work. */
static void set_up(HscEngineSetup *setup, uint32_t row_lines, HscPreview preview)
{
    (void)row_lines;
    (void)preview;
    const HscLayout *layout = &setup->scene->layout;
    setup->max_job_lines =
        HSC_MIN(layout->height, hsc_packet_lines(layout, HSC_MAX_PACKET_SAMPLES));
}

static bool fits(const HscAssembler *assembler, const HscPacket *packet,
                 const HscLinesHeader *header, HscCursor rest, uint64_t end)
{
    (void)packet;
    (void)rest;
    uint64_t buffer_lines = (uint64_t)header->line_count + header->lines_to_follow;
    return buffer_lines <= assembler->scene->layout.height &&
           header->first_line + buffer_lines <= end && header->max_error <= HSC_MAX_ERROR &&
           header->line_count <= assembler->max_job_lines;
}

static void add(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                const HscLinesHeader *header, HscCursor rest)
{
    HscLines *open = &assembler->open;
    if (!hsc_assembler_continues(assembler, header)) {
        if (open->count > 0)
            hsc_assembler_flush(assembler);
        if (!hsc_assembler_open_buffer(assembler, header))
            return;
    }
    HscJob *job = hsc_assembler_begin_job(assembler, reader, packet, header, &rest);
    if (!job)
        return;
    job->buffer = *open;
    job->view = hsc_view(&assembler->scene->layout, open->data, open->count, assembler->open_added);
    assembler->open_added += header->line_count;
    if (header->lines_to_follow == 0)
        open->count = 0; /* the job has it now */
    hsc_assembler_submit(assembler, job, rest);
}

static void finish_job(HscAssembler *assembler, const HscJob *job, const HscError *outcome)
{
    const HscLinesHeader *header = &job->header;
    if (outcome->status == HSC_ERROR_DAMAGED)
        hsc_assembler_deliver_part(assembler, &job->buffer, header->first_line);
    if (outcome->status != HSC_OK)
        hsc_assembler_fail_job(assembler, job, outcome);
    assembler->tolerance =
        fmax(assembler->tolerance, hsc_map_tolerance(&job->map_head, header->max_error));
    if (header->lines_to_follow == 0)
        hsc_assembler_finish_buffer(assembler, &job->buffer,
                                    header->first_line + header->line_count);
}

static void drop_job(void *assembler, const HscJob *job)
{
    if (job->header.lines_to_follow == 0)
        hsc_delivery_release(((HscAssembler *)assembler)->delivery, &job->buffer);
}

const HscSceneReader hsc_line_reader = {set_up, fits, add, finish_job, drop_job};
