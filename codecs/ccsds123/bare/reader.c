#include "ccsds123/bare/reader.h"

#include <inttypes.h>
#include <stdlib.h>

#include "interface/bare.h"

/* No sound block is this long, so after so many bytes it is not tried again for every piece. */
#define LONG_WAIT 4096

void ccsds_reader_init(CcsdsReader *reader, const HscBareSettings *settings)
{
    *reader =
        (CcsdsReader){.settings = settings, .functions = HSC_PICK(ccsds_body_reader, hsc_isa())};
    ccsds_header_init(&reader->header);
}

static void close_image(CcsdsReader *reader)
{
    ccsds_body_clear(&reader->body);
    free(reader->values);
    free(reader->held);
    reader->values = reader->held = NULL;
    reader->rows = reader->lines = 0;
}

void ccsds_reader_clear(CcsdsReader *reader)
{
    close_image(reader);
    ccsds_header_clear(&reader->header);
    hsc_buffer_free(&reader->input);
}

static uint64_t received(const CcsdsReader *reader)
{
    return reader->dropped + reader->input.size;
}

static uint64_t consumed(const CcsdsReader *reader)
{
    return reader->dropped + hsc_divide_up(reader->position, 8);
}

static bool holds_image(const CcsdsReader *reader)
{
    return reader->body.order.is_sequential || reader->body.type == CCSDS_HYBRID;
}

static uint64_t held_bytes(const CcsdsReader *reader)
{
    const CcsdsOrder *o = &reader->body.order;
    return holds_image(reader) ? ccsds_row_start(o, ccsds_row_count(o)) * ccsds_held_size(o) : 0;
}

HscStatus ccsds_reader_add(CcsdsReader *reader, HscBytes bytes, bool at_end, HscError *error)
{
    HscBuffer *input = &reader->input;
    size_t done = HSC_MIN((size_t)reader->position / 8, input->size);
    if (done > input->size / 2) {
        memmove(input->data, input->data + done, input->size -= done);
        reader->position -= 8 * (int64_t)done;
        reader->dropped += done;
    } else if (input->size - done > hsc_memory_limit(reader->settings)) {
        return hsc_fail(error, HSC_ERROR_MEMORY,
                        "%zu bytes of the stream wait to be decoded, which is over memory-limit",
                        input->size - done);
    }
    hsc_put_bytes(input, bytes.data, bytes.size);
    reader->is_at_end = at_end;
    return input->failed ? hsc_fail_memory(error) : HSC_OK;
}

static bool must_wait(const CcsdsReader *reader)
{
    return !reader->is_at_end && received(reader) < reader->awaited;
}

HscStatus ccsds_reader_begin_image(CcsdsReader *reader, HscError *error)
{
    if (must_wait(reader))
        return error->status = HSC_ERROR_CUT;
    close_image(reader);
    size_t start = reader->position / 8;
    uint64_t size = 0;
    HscBytes bytes = {start > 0 ? reader->input.data + start : reader->input.data,
                      reader->input.size - start};
    HscStatus status =
        ccsds_header_read(&reader->header, bytes, hsc_memory_limit(reader->settings), &size, error);
    reader->image_start = consumed(reader);
    reader->awaited = reader->image_start + size;
    uint64_t stream_bytes = reader->settings->stream_bytes;
    if (status == HSC_ERROR_CUT && stream_bytes > 0 && reader->awaited > stream_bytes)
        return hsc_fail(error, HSC_ERROR_DAMAGED,
                        "the stream is cut or damaged: its header needs at least %" PRIu64
                        " bytes, and it has %" PRIu64,
                        size, stream_bytes - HSC_MIN(reader->image_start, stream_bytes));
    if (status != HSC_OK)
        return status;
    HscError rule;
    if (ccsds_header_check(&reader->header, &rule) != HSC_OK)
        return hsc_fail(error, HSC_ERROR_DAMAGED, "the header is not legal: %s", rule.message);
    for (CcsdsListName name = 0; name < CCSDS_LIST_COUNT; name++) {
        HscList *list = &reader->header.lists[name];
        bool is_in_body = name == CCSDS_ABSOLUTE_LIMITS || name == CCSDS_RELATIVE_LIMITS ||
                          name == CCSDS_HYBRID_ACCUMULATORS;
        if (!is_in_body && list->count == 0 && ccsds_list_is_used(&reader->header, name) &&
            !ccsds_list_copy(list, &reader->settings->lists[name]))
            return hsc_fail_memory(error);
    }
    if (ccsds_header_check(&reader->header, error) != HSC_OK)
        return error->status;
    reader->position += 8 * (int64_t)size;
    if (!ccsds_body_init(&reader->body, &reader->header))
        return hsc_fail_memory(error);
    /* Nothing large is allocated before the bytes have come that could fill it. */
    reader->awaited +=
        ccsds_min_body_bytes(&reader->body, holds_image(reader) ? reader->body.order.lines : 1);
    return HSC_OK;
}

HscStatus ccsds_reader_check_memory(const CcsdsReader *reader, HscError *error)
{
    const CcsdsOrder *o = &reader->body.order;
    uint64_t needed = ccsds_line_memory(o) + held_bytes(reader);
    if (needed <= hsc_memory_limit(reader->settings))
        return HSC_OK;
    return hsc_fail(
        error, HSC_ERROR_MEMORY,
        "the header claims %u pixels by %u lines by %u bands. Decoding %s takes %" PRIu64
        " bytes, and memory-limit is %" PRIu64,
        o->width, o->lines, o->bands,
        holds_image(reader) ? "this order or coder holds them all, which" : "such lines", needed,
        hsc_memory_limit(reader->settings));
}

static HscStatus check_size(const CcsdsReader *reader, uint64_t stream_bytes, HscError *error)
{
    const CcsdsOrder *o = &reader->body.order;
    uint64_t minimum = ccsds_min_body_bytes(&reader->body, o->lines);
    uint64_t left = stream_bytes - HSC_MIN(consumed(reader), stream_bytes);
    if (stream_bytes == 0 || minimum <= left)
        return HSC_OK;
    return hsc_fail(error, HSC_ERROR_DAMAGED,
                    "the stream is cut or damaged: the header claims %u pixels by %u lines by %u "
                    "bands, which take at least %" PRIu64 " bytes, and the body has %" PRIu64,
                    o->width, o->lines, o->bands, minimum, left);
}

HscStatus ccsds_reader_check_size(const CcsdsReader *reader, HscError *error)
{
    return check_size(reader, reader->is_at_end ? received(reader) : reader->settings->stream_bytes,
                      error);
}

static HscStatus take_row(CcsdsReader *reader, HscError *error)
{
    const CcsdsOrder *o = &reader->body.order;
    HscUnpacker in = {reader->input.data, (int64_t)reader->input.size, reader->position};
    HscStatus status =
        reader->functions->take_row(&reader->body, reader->rows, reader->values, &in);
    reader->position = in.position;
    if (status == HSC_OK) {
        reader->rows++;
        return HSC_OK;
    }
    uint64_t waiting = received(reader) - consumed(reader);
    reader->awaited = received(reader) + (waiting > LONG_WAIT ? waiting : 1);
    const char *fault = status == HSC_ERROR_CUT ? "cut" : "damaged";
    if (o->is_sequential)
        return hsc_fail(error, status,
                        "the stream is %s in band %" PRIu64
                        " of %u. In band-sequential order no line is whole before the last band",
                        fault, reader->rows / o->lines, o->bands);
    return hsc_fail(error, status, "the stream is %s after %" PRIu64 " of the image's %u lines%s",
                    fault, reader->rows, o->lines,
                    status == HSC_ERROR_CUT ? ""
                                            : ". It has no checksum, so those may be wrong too");
}

static HscStatus hold_forwards(CcsdsReader *reader, HscError *error)
{
    const CcsdsOrder *o = &reader->body.order;
    while (reader->rows < ccsds_row_count(o)) {
        if (take_row(reader, error) != HSC_OK)
            return error->status;
        ccsds_hold(o, reader->held, ccsds_row_start(o, reader->rows - 1), reader->values, o->width);
    }
    return HSC_OK;
}

static HscStatus hold_backwards(CcsdsReader *reader, HscError *error)
{
    CcsdsBody *body = &reader->body;
    const CcsdsOrder *o = &body->order;
    size_t start = reader->position / 8;
    HscUnpacker in = {reader->input.data + start, (int64_t)(reader->input.size - start), 0};
    reader->functions->take_tail(body, &in);
    bool is_sound = true;
    for (uint64_t row = ccsds_row_count(o); is_sound && row-- > 0;) {
        is_sound = reader->functions->take_row(body, row, reader->values, &in) == HSC_OK;
        ccsds_hold(o, reader->held, ccsds_row_start(o, row), reader->values,
                   ccsds_row_size(o, row));
    }
    CcsdsHybrid hybrid = ccsds_body_hybrid(body);
    if (!is_sound || in.position != 0 || !ccsds_hybrid_is_empty(&hybrid))
        return hsc_fail(error, HSC_ERROR_DAMAGED,
                        "the stream is cut or damaged, or other bytes follow it. The hybrid coder "
                        "is decoded from its end, so no line can be given");
    reader->rows = ccsds_row_count(o);
    reader->dropped = received(reader);
    reader->position = 0;
    hsc_buffer_free(&reader->input);
    return HSC_OK;
}

static HscStatus prepare_body(CcsdsReader *reader, HscError *error)
{
    if (received(reader) < reader->awaited)
        return check_size(reader, received(reader), error) != HSC_OK
                   ? error->status
                   : hsc_fail(error, HSC_ERROR_CUT, "the stream is cut in its first line");
    reader->values = malloc(ccsds_line_size(&reader->body.order) * sizeof *reader->values);
    reader->held = holds_image(reader) ? hsc_alloc_large(held_bytes(reader)) : NULL;
    return reader->values && (reader->held || !holds_image(reader)) ? HSC_OK
                                                                    : hsc_fail_memory(error);
}

HscStatus ccsds_reader_next_line(CcsdsReader *reader, HscError *error)
{
    const CcsdsOrder *o = &reader->body.order;
    bool runs_backwards = reader->body.type == CCSDS_HYBRID;
    if (reader->rows < ccsds_row_count(o)) {
        if (must_wait(reader) || (runs_backwards && !reader->is_at_end))
            return error->status = HSC_ERROR_CUT;
        if (!reader->values && prepare_body(reader, error) != HSC_OK)
            return error->status;
        if ((runs_backwards     ? hold_backwards
             : o->is_sequential ? hold_forwards
                                : take_row)(reader, error) != HSC_OK)
            return error->status;
    }
    for (size_t band = 0; o->is_sequential && band < o->bands; band++)
        ccsds_recall(o, reader->held, ccsds_row_start(o, band * o->lines + reader->lines),
                     reader->values + band * o->width, o->width);
    if (runs_backwards && !o->is_sequential)
        ccsds_recall(o, reader->held, ccsds_row_start(o, reader->lines), reader->values,
                     ccsds_row_size(o, reader->lines));
    if (++reader->lines == o->lines) {
        uint64_t word = HSC_MAX(ccsds_value(&reader->header, CCSDS_WORD_SIZE), 1);
        uint64_t end = reader->image_start +
                       hsc_divide_up(consumed(reader) - reader->image_start, word) * word;
        reader->position = 8 * (int64_t)(end - reader->dropped);
    }
    return HSC_OK;
}

bool ccsds_reader_has_more(CcsdsReader *reader)
{
    /* No header starts with so many zeros, so any more need not be kept. */
    const size_t max_zeros = 64;
    HscBuffer *input = &reader->input;
    size_t start = reader->position / 8;
    for (size_t i = start; i < input->size; i++) {
        if (input->data[i] != 0)
            return true;
    }
    input->size = HSC_MIN(input->size, start + max_zeros);
    return false;
}
