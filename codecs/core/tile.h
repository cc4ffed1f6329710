/* A tile is a range of columns that is coded on its own: the unit of work of a thread.
 * It turns its share of a packet's lines into a chunk of bytes, and back. */
#pragma once

#include "core/codec.h"

typedef struct HscTile HscTile;

/* One tile's share of one packet. */
typedef struct {
    HscView view; /* of the whole lines */
    uint32_t lines;
    uint32_t max_error;
    bool is_key;
} HscTileWork;

/* Tile `index` of `count`. `parameters` is NULL for decoding. Returns NULL without memory. */
HscTile *hsc_tile_new(const HscCodec *codec, const int32_t *parameters, const HscScene *scene,
                      uint32_t index, uint32_t count);
void hsc_tile_free(HscTile *tile);

HscStatus hsc_tile_encode(HscTile *tile, const HscTileWork *work, HscBuffer *chunk);
/* After a failure it fails until the next key unit. */
HscStatus hsc_tile_decode(HscTile *tile, const HscTileWork *work, HscCursor chunk);
