#include "format/tile_rows.h"

#define MIN_COUNTED_WIDTH 64

uint32_t hsc_max_row_lines(const HscLayout *layout, HscTiling tiling)
{
    HscLayout counted = *layout;
    counted.width = HSC_MAX(layout->width, tiling.columns * MIN_COUNTED_WIDTH);
    return hsc_packet_lines(&counted, HSC_MAX_PACKET_SAMPLES);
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
