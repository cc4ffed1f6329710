/* Which columns and bands each tile of a scene has. */
#pragma once

#include "interface/codec.h"

/* How many ranges a line is cut into, each way. Tiles are numbered with the columns fastest. */
typedef struct {
    uint32_t columns;
    uint32_t bands;
    uint32_t band_unit; /* the ranges of bands start at its multiples */
} HscTiling;

static inline uint32_t hsc_tile_count(HscTiling tiling)
{
    return tiling.columns * tiling.bands;
}

static inline bool hsc_tiling_fits(HscTiling tiling, const HscLayout *layout)
{
    return hsc_tile_count(tiling) >= 1 && hsc_tile_count(tiling) <= HSC_MAX_TILES &&
           tiling.columns <= layout->width && tiling.band_unit >= 1 &&
           tiling.bands <= hsc_divide_up(layout->bands, tiling.band_unit);
}

typedef struct {
    HscLayout layout; /* with the tile's width and bands */
    uint32_t first_column;
    uint32_t first_band;
    uint64_t line_samples; /* of all tiles */
} HscTileArea;

HscTileArea hsc_tile_area(const HscLayout *layout, HscTiling tiling, uint32_t index);

HSC_FORMULA HscView hsc_tile_view(const HscTileArea *area, HscView view)
{
    view.data += area->first_column * view.pixel_stride + area->first_band * view.band_stride;
    return view;
}
