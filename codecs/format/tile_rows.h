/* For a codec of tile rows, each packet is a key unit whose lines come from any number of buffers.
 * It lists those pieces, so that a decoder gives the same buffers back. */
#pragma once

#include "format/packet.h"
#include "format/tiling.h"

/* The most lines that a stream may put in a tile row. Narrow tiles need memory as wider ones do. */
uint32_t hsc_max_row_lines(const HscLayout *layout, HscTiling tiling);

/* A piece has a header's line count, lines to follow, time and duration. */
void hsc_piece_write(const HscLinesHeader *piece, HscBuffer *out);
/* Sets `piece` to the one after it. Before the first it has the row's first line, and no lines. */
void hsc_piece_read(HscCursor *in, HscLinesHeader *piece);
/* Whether the pieces are the row's lines, in buffers that fit the scene. */
bool hsc_pieces_fit(HscCursor pieces, const HscLinesHeader *row, uint32_t height, uint64_t end);
