#include "format/tiling.h"

static uint32_t first_band(uint32_t bands, uint64_t range, HscTiling tiling)
{
    uint64_t units = hsc_divide_up(hsc_divide_up(bands, tiling.band_unit) * range, tiling.bands);
    return HSC_MIN(units * tiling.band_unit, bands);
}

HscTileArea hsc_tile_area(const HscLayout *layout, HscTiling tiling, uint32_t index)
{
    uint32_t column = index % tiling.columns;
    uint32_t row = index / tiling.columns;
    HscTileArea area = {*layout, hsc_scale(layout->width, column, tiling.columns),
                        first_band(layout->bands, row, tiling),
                        (uint64_t)layout->width * layout->bands};
    area.layout.width = hsc_scale(layout->width, column + 1, tiling.columns) - area.first_column;
    area.layout.bands = first_band(layout->bands, row + 1, tiling) - area.first_band;
    return area;
}
