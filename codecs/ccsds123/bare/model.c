#include "ccsds123/bare/model.h"

#include "ccsds123/bare/reader.h"

#define PIECE_BYTES (1 << 20)

/* Calls `step` until it has enough input. */
static HscStatus advance(CcsdsReader *reader, HscBytes *rest,
                         HscStatus (*step)(CcsdsReader *, HscError *), HscError *error)
{
    HscStatus status = HSC_OK;
    while ((status = step(reader, error)) == HSC_ERROR_CUT && !reader->is_at_end) {
        HscBytes piece = {rest->data, HSC_MIN(rest->size, PIECE_BYTES)};
        *rest = (HscBytes){rest->data + piece.size, rest->size - piece.size};
        if (ccsds_reader_add(reader, piece, rest->size == 0, error) != HSC_OK)
            return error->status;
    }
    return status;
}

static bool take_values(HscList *list, HscBuffer *values)
{
    bool has_memory =
        !values->failed && ccsds_list_copy(list, &(HscList){(const int64_t *)values->data,
                                                            values->size / sizeof(int64_t)});
    hsc_buffer_free(values);
    return has_memory;
}

/* Returns false without memory. */
static bool read_body(CcsdsReader *reader, HscBytes rest)
{
    const CcsdsOrder *o = &reader->body.order;
    bool is_hybrid = reader->body.type == CCSDS_HYBRID;
    HscBuffer limits[2] = {{0}};
    HscBuffer accumulators = {0};
    HscError ignored;
    bool is_sound = ccsds_reader_check_memory(reader, &ignored) == HSC_OK;
    uint32_t lines = ccsds_limits_in_row(o, 0) > 0 ? o->lines : is_hybrid;
    for (uint32_t line = 0; is_sound && line < lines; line++) {
        is_sound = advance(reader, &rest, ccsds_reader_next_line, &ignored) == HSC_OK;
        for (size_t i = 0; is_sound && i < ccsds_limits_in_row(o, line); i++)
            hsc_put_fixed(&limits[i >= o->limit_counts[0]], reader->values[i], sizeof(int64_t));
    }
    for (uint32_t band = 0; is_sound && is_hybrid && band < o->bands; band++)
        hsc_put_fixed(&accumulators, reader->body.hybrid_bands[band].accumulator, sizeof(int64_t));
    HscList *lists = reader->header.lists;
    bool has_memory = take_values(&lists[CCSDS_HYBRID_ACCUMULATORS], &accumulators);
    if (ccsds_limits_in_row(o, 0) > 0) {
        has_memory &= take_values(&lists[CCSDS_ABSOLUTE_LIMITS], &limits[0]);
        has_memory &= take_values(&lists[CCSDS_RELATIVE_LIMITS], &limits[1]);
    }
    return has_memory;
}

HscStatus ccsds_read_model(CcsdsHeader *header, const HscBareSettings *settings, HscError *error)
{
    CcsdsReader reader;
    ccsds_reader_init(&reader, settings);
    HscBytes rest = settings->model;
    HscError reason;
    HscStatus status = advance(&reader, &rest, ccsds_reader_begin_image, &reason);
    if (status != HSC_OK) {
        status = hsc_fail(error, HSC_ERROR_ARGUMENT, "header-from needs a CCSDS 123 stream: %s",
                          reason.message);
    } else if (!read_body(&reader, rest)) {
        status = hsc_fail_memory(error);
    } else {
        *header = reader.header;
        ccsds_header_init(&reader.header);
    }
    ccsds_reader_clear(&reader);
    return status;
}
