/* A tile is a range of columns and bands that is coded on its own: the unit of work of a thread.
 * It turns its share of a packet's lines into a chunk of bytes, and back. */
#pragma once

#include "format/tiling.h"
#include "interface/back_end.h"
#include "interface/word_planes.h"

typedef struct HscTile HscTile;

/* A tile's share of a packet's target, less what a chunk needs around its coded plane. */
HSC_FORMULA HscTarget hsc_tile_target(const HscTileArea *area, HscTarget target)
{
    const uint64_t framing = 16;
    uint64_t share = target.bytes * area->layout.width * area->layout.bands / area->line_samples;
    target.bytes = target.bytes > 0 ? HSC_MAX(share, framing + 1) - framing : 0;
    return target;
}

/* What a tile needs only while it works. Each thread has one, however many tiles there are. */
typedef struct {
    HscWordPlanes planes;
    HscScratch restored;
    HscScratch of_codec;
} HscWorkspace;

void hsc_workspace_clear(HscWorkspace *workspace);

/* One tile's share of one packet. */
typedef struct {
    HscView view; /* of the whole lines */
    uint32_t lines;
    uint32_t max_error;
    bool is_key;
    HscTarget target; /* of the whole packet */
    HscPreview preview;
    HscWorkspace *workspace;
} HscTileWork;

/* Returns NULL without memory. */
HscTile *hsc_tile_new(const HscEngineSetup *setup, uint32_t index);
void hsc_tile_free(HscTile *tile);

HscStatus hsc_tile_encode(HscTile *tile, const HscTileWork *work, HscBuffer *chunk);
/* After a failure it fails until the next key unit. */
HscStatus hsc_tile_decode(HscTile *tile, const HscTileWork *work, HscCursor chunk);
