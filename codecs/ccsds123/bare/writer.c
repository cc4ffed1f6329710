#include "ccsds123/bare/writer.h"

#include <stdlib.h>

#define PIECE_BYTES (1 << 20)

HscStatus ccsds_writer_open(CcsdsWriter *writer, const HscBareSink *sink, CcsdsHeader *header,
                            bool knows_length, const HscResources *resources)
{
    *writer = (CcsdsWriter){.sink = sink,
                            .functions = HSC_PICK(ccsds_body_writer, hsc_isa()),
                            .header = header,
                            .knows_length = knows_length};
    if (ccsds_body_init(&writer->body, header))
        writer->values = malloc(ccsds_line_size(&writer->body.order) * sizeof *writer->values);
    if (!writer->values)
        return hsc_fail_memory(sink->error);
    return ccsds_prediction_open(&writer->prediction, header, false, resources, sink->back_ends,
                                 sink->error);
}

void ccsds_writer_clear(CcsdsWriter *writer)
{
    ccsds_prediction_clear(&writer->prediction);
    ccsds_body_clear(&writer->body);
    free(writer->values);
    hsc_buffer_free(&writer->held);
    hsc_buffer_free(&writer->bytes);
    *writer = (CcsdsWriter){0};
}

static bool begin_packing(CcsdsWriter *writer, size_t values)
{
    if (!hsc_buffer_reserve(&writer->bytes, ccsds_body_bound(&writer->body, values)))
        return hsc_fail_memory(writer->sink->error) == HSC_OK;
    writer->packer.at = writer->bytes.data + writer->bytes.size;
    return true;
}

static void end_packing(CcsdsWriter *writer)
{
    writer->bytes.size = writer->packer.at - writer->bytes.data;
}

/* After the last limits that were given, those stay. */
static void update_limits(CcsdsWriter *writer)
{
    const CcsdsOrder *o = &writer->body.order;
    uint32_t *value = writer->values;
    for (size_t kind = 0; kind < 2; kind++) {
        const HscList *list =
            &writer->header->lists[kind == 0 ? CCSDS_ABSOLUTE_LIMITS : CCSDS_RELATIVE_LIMITS];
        size_t count = o->limit_counts[kind];
        size_t first =
            list->count > 1 ? HSC_MIN(writer->lines / o->period * count, list->count - count) : 0;
        for (size_t i = 0; i < count; i++)
            *value++ = ccsds_list_value(list, first + i);
    }
    ccsds_prediction_update(&writer->prediction, o, writer->values);
}

HscStatus ccsds_writer_add_line(CcsdsWriter *writer, void *samples, size_t band_stride)
{
    const CcsdsOrder *o = &writer->body.order;
    HscError *error = writer->sink->error;
    size_t count = ccsds_line_size(o);
    if (ccsds_limits_in_row(o, writer->lines) > 0)
        update_limits(writer);
    if (ccsds_prediction_code(&writer->prediction, samples, band_stride, error) != HSC_OK)
        return error->status;
    if (o->is_sequential) {
        if (!hsc_buffer_reserve(&writer->held, count * ccsds_held_size(o)))
            return hsc_fail_memory(error);
        writer->functions->gather(o, writer->prediction.mapped, writer->values);
        ccsds_hold(o, writer->held.data, writer->lines * count, writer->values, count);
        writer->held.size += count * ccsds_held_size(o);
    } else if (begin_packing(writer, count)) {
        writer->functions->put_line(&writer->body, writer->lines, writer->prediction.mapped,
                                    writer->values, &writer->packer);
        end_packing(writer);
    }
    writer->lines++;
    return error->status;
}

uint64_t ccsds_writer_memory(const CcsdsWriter *writer)
{
    return ccsds_line_memory(&writer->body.order) + writer->held.size + writer->bytes.size;
}

/* A copy, since the writer's own buffer has room for the worst case. */
static HscStatus output(CcsdsWriter *writer, HscOutput facts, bool ends_image)
{
    HscBuffer out = {0};
    facts.is_entry_point = writer->sent == 0;
    facts.max_error = writer->prediction.max_error;
    if (writer->sent == 0)
        ccsds_header_write(writer->header, &out);
    hsc_put_bytes(&out, writer->bytes.data, writer->bytes.size);
    writer->bytes.size = 0;
    unsigned word = HSC_MAX(ccsds_value(writer->header, CCSDS_WORD_SIZE), 1);
    if (ends_image)
        hsc_put_fixed(&out, 0, (word - (writer->sent + out.size) % word) % word);
    writer->sent += out.size;
    hsc_buffer_reserve(&out, 0);
    return writer->sink->output(writer->sink->context, &out, facts);
}

bool ccsds_writer_flush(CcsdsWriter *writer, HscOutput facts)
{
    if (!writer->knows_length || writer->bytes.size == 0)
        return false;
    output(writer, facts, false);
    return true;
}

HscStatus ccsds_writer_end(CcsdsWriter *writer, HscOutput facts)
{
    CcsdsOrder *o = &writer->body.order;
    HscError *error = writer->sink->error;
    if (!writer->knows_length)
        writer->header->values[CCSDS_Y_SIZE] = (int32_t)(o->lines = writer->lines);
    if (ccsds_header_check(writer->header, error) != HSC_OK) /* a table may go by the lines */
        return error->status;
    HscOutput piece = {.first_line = facts.first_line, .time = facts.time, .duration = HSC_NO_TIME};
    for (uint64_t row = 0; o->is_sequential && row < ccsds_row_count(o); row++) {
        ccsds_recall(o, writer->held.data, (row % o->lines * o->bands + row / o->lines) * o->width,
                     writer->values, o->width);
        if (!begin_packing(writer, o->width))
            return error->status;
        writer->functions->put_row(&writer->body, row, writer->values, &writer->packer);
        end_packing(writer);
        if (writer->bytes.size >= PIECE_BYTES && output(writer, piece, false) != HSC_OK)
            return error->status;
    }
    if (!begin_packing(writer, 0))
        return error->status;
    writer->functions->end(&writer->body, &writer->packer);
    end_packing(writer);
    return output(writer, facts, true);
}
