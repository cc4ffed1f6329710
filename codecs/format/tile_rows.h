/* For a codec of tile rows, each packet is a key unit whose lines come from any number of buffers.
 * It lists those pieces, so that a decoder gives the same buffers back. */
#pragma once

#include "engine/engine.h"

/* The most lines that a stream may put in a tile row. Narrow tiles need memory as wider ones do. */
uint32_t hsc_max_row_lines(const HscLayout *layout, HscTiling tiling);

/* Memory for the samples of tile rows, laid out as buffers of `tiling.lines` lines. */
typedef struct {
    size_t size;
    bool is_pinned;
    void *spare; /* each starts with the address of the next */
} HscRowPool;

HscRowPool hsc_row_pool(const HscEngineSetup *setup);
void *hsc_row_take(HscRowPool *pool);
void hsc_row_give_back(HscRowPool *pool, void *row);
void hsc_row_pool_clear(HscRowPool *pool);

/* A piece has a header's line count, lines to follow, time and duration. */
void hsc_piece_write(const HscLinesHeader *piece, HscBuffer *out);
/* Sets `piece` to the one after it. Before the first it has the row's first line, and no lines. */
void hsc_piece_read(HscCursor *in, HscLinesHeader *piece);
/* Whether the pieces are the row's lines, in buffers that fit the scene. */
bool hsc_pieces_fit(HscCursor pieces, const HscLinesHeader *row, uint32_t height, uint64_t end);

/* The tile row that an encoder is filling. */
typedef struct {
    void *samples;  /* NULL if there is none */
    uint32_t lines; /* that it will have when full */
    HscLinesHeader header;
    HscBuffer pieces;
} HscOpenRow;

/* Copies as much of a buffer as fits, from its line `done` on, and returns how many lines. */
uint32_t hsc_row_gather(HscOpenRow *row, const HscLayout *layout, HscTiling tiling,
                        const HscLines *buffer, uint32_t done);
