/* A tile is a range of columns and bands that is coded on its own: the unit of work of a thread.
 * It turns its share of a packet's lines into a chunk of bytes, and back. */
#pragma once

#include "interface/codec.h"

typedef struct HscTile HscTile;

/* How many ranges a line is cut into, each way. Tiles are numbered with the columns fastest. */
typedef struct {
    uint32_t columns;
    uint32_t bands;
    uint32_t lines; /* the most in a tile row; 0 for a codec without those */
} HscTiling;

/* Ranges of bands start at multiples of this, which suits every vector width. */
#define HSC_TILE_BAND_UNIT 16

static inline uint32_t hsc_tile_count(HscTiling tiling)
{
    return tiling.columns * tiling.bands;
}

static inline bool hsc_tiling_fits(HscTiling tiling, const HscLayout *layout)
{
    return hsc_tile_count(tiling) >= 1 && hsc_tile_count(tiling) <= HSC_MAX_TILES &&
           tiling.columns <= layout->width &&
           tiling.bands <= hsc_divide_up(layout->bands, HSC_TILE_BAND_UNIT);
}

typedef struct {
    HscLayout layout; /* with the tile's width and bands */
    uint32_t first_column;
    uint32_t first_band;
    uint64_t line_samples; /* of all tiles */
} HscTileArea;

/* A tile's share of a packet's target, less what a chunk needs around its coded plane. */
HSC_FORMULA HscTarget hsc_tile_target(const HscTileArea *area, HscTarget target)
{
    const uint64_t framing = 16;
    uint64_t share = target.bytes * area->layout.width * area->layout.bands / area->line_samples;
    target.bytes = target.bytes > 0 ? HSC_MAX(share, framing + 1) - framing : 0;
    return target;
}

HscTileArea hsc_tile_area(const HscLayout *layout, HscTiling tiling, uint32_t index);

HSC_FORMULA HscView hsc_tile_view(const HscTileArea *area, HscView view)
{
    view.data += area->first_column * view.pixel_stride + area->first_band * view.band_stride;
    return view;
}

/* One tile's share of one packet. */
typedef struct {
    HscView view; /* of the whole lines */
    uint32_t lines;
    uint32_t max_error;
    bool is_key;
    HscTarget target; /* of the whole packet */
    HscPreview preview;
} HscTileWork;

/* `parameters` is NULL for decoding. Returns NULL without memory. */
HscTile *hsc_tile_new(const HscCodec *codec, const int32_t *parameters, const HscScene *scene,
                      HscTiling tiling, uint32_t index);
void hsc_tile_free(HscTile *tile);

HscStatus hsc_tile_encode(HscTile *tile, const HscTileWork *work, HscBuffer *chunk);
/* After a failure it fails until the next key unit. */
HscStatus hsc_tile_decode(HscTile *tile, const HscTileWork *work, HscCursor chunk);
