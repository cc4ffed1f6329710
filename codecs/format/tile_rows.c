#include "format/tile_rows.h"

#include <stdlib.h>
#include <string.h>

#define MIN_COUNTED_WIDTH 64

uint32_t hsc_max_row_lines(const HscLayout *layout, HscTiling tiling)
{
    HscLayout counted = *layout;
    counted.width = HSC_MAX(layout->width, tiling.columns * MIN_COUNTED_WIDTH);
    return hsc_packet_lines(&counted, HSC_MAX_PACKET_SAMPLES);
}

HscRowPool hsc_row_pool(const HscEngineSetup *setup)
{
    size_t size = setup->tiling.lines * hsc_line_bytes(&setup->scene->layout);
    return (HscRowPool){HSC_MAX(size, sizeof(void *)), setup->report->backend == HSC_BACKEND_CUDA,
                        NULL};
}

void *hsc_row_take(HscRowPool *pool)
{
    void *row = pool->spare;
    if (!row)
        return pool->is_pinned ? hsc_pinned_alloc(pool->size) : hsc_alloc_large(pool->size);
    memcpy(&pool->spare, row, sizeof pool->spare);
    return row;
}

void hsc_row_give_back(HscRowPool *pool, void *row)
{
    if (!row)
        return;
    memcpy(row, &pool->spare, sizeof pool->spare);
    pool->spare = row;
}

void hsc_row_pool_clear(HscRowPool *pool)
{
    while (pool->spare)
        (pool->is_pinned ? hsc_pinned_free : free)(hsc_row_take(pool));
}

void hsc_piece_write(const HscLinesHeader *piece, HscBuffer *out)
{
    hsc_put_varint(out, piece->line_count);
    hsc_put_varint(out, piece->lines_to_follow);
    hsc_put_varint(out, piece->time + 1);
    hsc_put_varint(out, piece->duration + 1);
}

void hsc_piece_read(HscCursor *in, HscLinesHeader *piece)
{
    piece->first_line += piece->line_count;
    piece->line_count = hsc_get_varint(in, HSC_MAX_PACKET_LINES);
    piece->lines_to_follow = hsc_get_varint(in, HSC_MAX_HEIGHT);
    piece->time = hsc_get_varint(in, UINT64_MAX) - 1;
    piece->duration = hsc_get_varint(in, UINT64_MAX) - 1;
}

bool hsc_pieces_fit(HscCursor pieces, const HscLinesHeader *row, uint32_t height, uint64_t end)
{
    HscLinesHeader piece = {.first_line = row->first_line};
    while (pieces.size > 0) {
        hsc_piece_read(&pieces, &piece);
        uint32_t lines = piece.line_count + piece.lines_to_follow;
        if (pieces.failed || piece.line_count == 0 || lines > height ||
            piece.first_line + lines > end)
            return false;
    }
    return piece.first_line + piece.line_count == row->first_line + row->line_count;
}

uint32_t hsc_row_gather(HscOpenRow *row, const HscLayout *layout, HscTiling tiling,
                        const HscLines *buffer, uint32_t done)
{
    HscLinesHeader *header = &row->header;
    HscLines rest =
        hsc_lines_part(buffer, buffer->first_line + done, buffer->first_line + buffer->count);
    uint32_t count = HSC_MIN(rest.count, row->lines - header->line_count);
    HscLinesHeader piece = {.line_count = count,
                            .lines_to_follow = rest.count - count,
                            .time = rest.time,
                            .duration = rest.duration};
    hsc_piece_write(&piece, &row->pieces);
    hsc_view_copy(layout, hsc_view(layout, row->samples, tiling.lines, header->line_count),
                  hsc_view(layout, buffer->data, buffer->count, done), count);
    if (header->line_count == 0)
        header->time = rest.time;
    uint64_t duration = hsc_lines_header_own_duration(&piece);
    header->duration = duration == HSC_NO_TIME || header->duration == HSC_NO_TIME
                           ? HSC_NO_TIME
                           : header->duration + duration;
    header->line_count += count;
    return count;
}
