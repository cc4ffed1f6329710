"""The start of a map block, and what it makes the tiles hold (maps.md, "The head")."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from .description import Description, Tiling
from .errors import require
from .fields import Fields, divide_up
from .tiles import Layout


class Arrangement(IntEnum):
    IN_PLACE = 0
    PACKED = 1
    MOSAIC = 2


class Values(IntEnum):
    KEPT = 0
    LINEAR = 1
    FIXED_POINT = 2
    TABLE = 3


@dataclass
class Head:
    """The defaults stand for no map. Two heads are equal if they may share a key unit."""

    arrangement: int = Arrangement.IN_PLACE
    packed_width: int = 0
    packed_lines: int = field(default=0, compare=False)
    period_across: int = 1
    period_down: int = 1
    values: int = Values.KEPT
    has_band_groups: bool = False
    is_widened: bool = False
    is_rounded: bool = False
    has_checksum: bool = field(default=False, compare=False)
    rounding_bound: float = field(default=0.0, compare=False)
    bound_per_step: float = field(default=0.0, compare=False)


def read_head(fields: Fields) -> Head:
    head = Head()
    if fields.at_end():
        return head
    head.arrangement = fields.var()
    if head.arrangement == Arrangement.PACKED:
        head.packed_width, head.packed_lines = fields.var(), fields.var()
    elif head.arrangement == Arrangement.MOSAIC:
        head.period_across, head.period_down = fields.var(), fields.var()
    head.values, flags = fields.var(), fields.var()
    require(head.arrangement <= 2 and head.values <= 3 and flags < 16, "a map's head is invalid")
    require(1 <= head.period_across <= 5 and 1 <= head.period_down <= 5, "a period is invalid")
    head.has_band_groups, head.is_widened = bool(flags & 1), bool(flags & 2)
    head.is_rounded, head.has_checksum = bool(flags & 4), bool(flags & 8)
    if head.is_rounded:
        head.rounding_bound, head.bound_per_step = fields.double(), fields.double()
    return head


def layout_of(head: Head, scene: Description) -> Layout:
    width, bands, tiling = scene.width, scene.bands, scene.tiling
    if head.arrangement == Arrangement.PACKED:
        width = head.packed_width
        tile_count = tiling.column_ranges * tiling.band_ranges
        band_ranges = max(1, min(tile_count, bands // max(tiling.band_unit, 48)))
        tiling = Tiling(1, band_ranges, tiling.band_unit)
    elif head.arrangement == Arrangement.MOSAIC:
        width = divide_up(width, head.period_across)
        bands *= head.period_across * head.period_down
        tiling = Tiling(min(tiling.column_ranges, width), tiling.band_ranges, tiling.band_unit)
    if head.values == Values.KEPT:
        return Layout(width, bands, tiling, scene.format, scene.no_data)
    return Layout(width, bands, tiling, np.dtype("u2"), no_data=None)
