"""Where each sample of a packet lies among the arranged ones (maps.md, "Arrangements")."""

from dataclasses import dataclass

import numpy as np

from .codes import read_number_list
from .description import Description
from .errors import require
from .fields import Fields, divide_up
from .formats import Array
from .map_head import Arrangement, Head
from .payloads import Lines


@dataclass(frozen=True)
class Placement:
    """`places` has the arranged line, band and column of each sample that `is_kept`."""

    arranged_lines: int
    places: tuple[Array, Array, Array]
    is_kept: Array
    is_packed: bool = False
    masked_bits: int = 0

    def padding(self, shape: tuple[int, ...]) -> Array:
        """Only packed lines have padding. A mosaic's unused places count as samples."""
        is_padding = np.full(shape, self.is_packed)
        is_padding[self.places] = False
        return is_padding

    def put_back(self, arranged: Array) -> Array:
        bits = np.full(self.is_kept.shape, self.masked_bits, arranged.dtype)
        bits[self.is_kept] = arranged[self.places]
        return bits


def read_placement(fields: Fields, head: Head, scene: Description, lines: Lines) -> Placement:
    shape = (lines.count, scene.bands, scene.width)
    if head.arrangement == Arrangement.PACKED:
        return read_packed(fields, head, shape)

    # Samples that stay in place are a mosaic whose periods are both 1.
    p, q = head.period_across, head.period_down
    is_kept = np.ones(shape, bool)
    line, z, x = np.nonzero(is_kept)
    y = lines.first + line
    places = (y // q - lines.first // q, (y % q * p + x % p) * scene.bands + z, x // p)
    return Placement((lines.end - 1) // q - lines.first // q + 1, places, is_kept)


def read_packed(fields: Fields, head: Head, shape: tuple[int, int, int]) -> Placement:
    line_count, _, width = shape
    masked_bits, runs = fields.var(), read_number_list(fields)
    require(sum(runs) == line_count * width, "a mask has a wrong number of pixels")
    pixel_is_kept = np.repeat(np.arange(len(runs)) % 2 == 0, runs)
    require(head.packed_width >= 1, "packed lines have no width")
    fewest_lines = max(1, divide_up(int(pixel_is_kept.sum()), head.packed_width))
    require(head.packed_lines == fewest_lines, "a map has a wrong number of packed lines")

    is_kept = np.broadcast_to(pixel_is_kept.reshape(line_count, 1, width), shape)
    line, z, x = np.nonzero(is_kept)
    i = (np.cumsum(pixel_is_kept) - 1)[line * width + x]
    places = (i % head.packed_lines, z, i // head.packed_lines)
    return Placement(head.packed_lines, places, is_kept, is_packed=True, masked_bits=masked_bits)
