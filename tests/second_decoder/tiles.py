"""Decodes the tiles of a key unit's packets (format.md, "Tiles" and "Word planes")."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from .checksums import combine, row_hash
from .corrections import correct
from .description import Tiling
from .errors import require
from .fields import Fields, divide_up
from .formats import Array, Format, Shape, bits_type, from_memory
from .spectral import SpectralModel, read_side_block
from .words import has_signed_plane, join_planes, plane_count, split_sample


class Form(IntEnum):
    CONSTANT = 0
    STORED = 1
    EXACT = 2
    BOUNDED = 3


@dataclass(frozen=True)
class Layout:
    """What the tiles are cut from: the scene's own lines, or what a map has made of them."""

    width: int
    bands: int
    tiling: Tiling
    format: Format
    no_data: int | None


def column_ranges(layout: Layout) -> list[range]:
    count = layout.tiling.column_ranges
    starts = [layout.width * c // count for c in range(count)]
    return [range(*ends) for ends in pairwise([*starts, layout.width])]


def band_ranges(layout: Layout) -> list[range]:
    count, unit = layout.tiling.band_ranges, layout.tiling.band_unit
    units = divide_up(layout.bands, unit)
    starts = [unit * divide_up(units * b, count) for b in range(count)]
    return [range(*ends) for ends in pairwise([*starts, layout.bands])]


class Tile:
    """One range of bands and columns, with a model for each of its word planes."""

    def __init__(self, layout: Layout, bands: range, columns: range) -> None:
        require(bands and columns, "a tile is empty")
        self.bands, self.columns = bands, columns
        self.format = layout.format
        self.is_signed = has_signed_plane(layout.format)
        self.no_data = None if layout.no_data is None else split_sample(layout.no_data, self.format)
        self.models = [
            SpectralModel(len(bands), self.is_signed) for _ in range(plane_count(self.format))
        ]

    def decode(self, block: bytes, line_count: int, error_bound: int) -> Array:
        """Gives the bits of the tile's samples in one packet."""
        fields = Fields(block)
        shape = (line_count, len(self.bands), len(self.columns))
        sides = [read_side_block(fields, len(self.bands)) for _ in self.models]
        planes: list[Array] = []
        for model, side in zip(reversed(self.models), sides):
            form, size = divmod(fields.u32(), 2**30)
            data = fields.take(size)
            if form in (Form.CONSTANT, Form.STORED):
                words = self.read_uncoded(form, data, shape)
                model.pass_over(words, side)
            else:
                words = model.decode(data, shape, side, error_bound if form == Form.BOUNDED else 0)
            planes.insert(0, words)
            if form == Form.BOUNDED:
                require(len(planes) == len(self.models), "an upper plane is bounded")
                corrections = fields.block()
                planes[0] = correct(planes, corrections, self.is_signed, self.no_data, error_bound)
        require(fields.u32() == checksum(planes), "a tile fails its checksum")
        fields.finish()
        return join_planes(planes, self.format)

    def read_uncoded(self, form: int, data: bytes, shape: Shape) -> Array:
        word = np.dtype("<i2" if self.is_signed else "<u2")
        if form == Form.CONSTANT:
            return np.full(shape, from_memory(data, (1, 1, 1), word, "bil"), np.int64)
        stored = self.format if self.format.itemsize == 1 else word
        return from_memory(data, shape, stored, "bil").astype(np.int64)


def checksum(planes: list[Array]) -> int:
    rows = (row for plane in planes for line in plane for row in line)
    return combine(row_hash(row.astype("<u2").tobytes()) for row in rows)


class Tiles:
    """All tiles of a key unit."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.tiles = [
            Tile(layout, bands, columns)
            for bands in band_ranges(layout)
            for columns in column_ranges(layout)
        ]

    def decode(self, blocks: list[bytes], line_count: int, error_bound: int) -> Array:
        """Gives the bits of one packet's samples, or the indexes of its map."""
        require(len(blocks) == len(self.tiles), "a packet has a wrong number of tiles")
        layout = self.layout
        bits = np.zeros((line_count, layout.bands, layout.width), bits_type(layout.format))
        for tile, block in zip(self.tiles, blocks):
            bands = slice(tile.bands.start, tile.bands.stop)
            columns = slice(tile.columns.start, tile.columns.stop)
            bits[:, bands, columns] = tile.decode(block, line_count, error_bound)
        return bits
