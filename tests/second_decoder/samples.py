"""Decodes a scene's samples (format.md, "Type 3: lines"; maps.md, "The map block")."""

import numpy as np

from .arrangements import read_placement
from .checksums import combine, hash64
from .container import Scene
from .description import Description
from .errors import DamageError, NotSupportedError, require
from .fields import Fields
from .formats import Array, from_memory, samples_of, to_memory
from .map_head import Values, layout_of, read_head
from .payloads import Lines, split_body
from .tiles import Tiles
from .values import ValueMap


class KeyUnit:
    """All state that passes from one lines packet to the next."""

    def __init__(self, scene: Description, first: Lines) -> None:
        if first.packet.codec != "DPCM":
            raise NotSupportedError(f"{first.packet.codec} is not supported")
        if first.packet.version < 2 or not first.packet.is_spectral:
            raise NotSupportedError("DPCM's spatial and published models are not supported")
        self.scene = scene
        self.head = read_head(Fields(split_body(first)[0]))
        layout = layout_of(self.head, scene)
        self.tiles = Tiles(layout)
        self.value_map = ValueMap(self.head, scene, layout.bands)

    def decode(self, lines: Lines) -> Array:
        """Decodes the tiles, restores the values, and then puts the pixels back."""
        map_block, tile_blocks = split_body(lines)
        fields = Fields(map_block)
        head = read_head(fields)
        require(head == self.head, "the map's head changes inside a key unit")
        placement = read_placement(fields, head, self.scene, lines)
        arranged = self.tiles.decode(tile_blocks, placement.arranged_lines, lines.error_bound)
        if head.values != Values.KEPT:
            arranged = self.value_map.restore(fields, arranged, placement.padding(arranged.shape))
        samples = samples_of(placement.put_back(arranged), self.scene.format)
        if head.has_checksum:
            checksum = map_checksum(samples, self.scene.interleave)
            require(fields.u32() == checksum, "a map fails its checksum")
        fields.finish()
        return samples


def map_checksum(samples: Array, interleave: str) -> int:
    if interleave == "bsq":
        return combine(hash64(band.tobytes()) for band in samples.transpose(1, 0, 2))
    return combine([hash64(to_memory(samples, interleave))])


def decode_samples(scene: Scene) -> Array:
    """Gives the scene's cube, [line, band, column], from the line `scene.first_line` on.

    Dropped lines, and flagged lines whose samples were left out, hold the no-data value or 0.
    """
    about = scene.description
    shape = (scene.end_line - scene.first_line, about.bands, about.width)
    cube = samples_of(np.full(shape, about.no_data or 0, np.uint64), about.format)
    key_unit = None
    for lines in scene.lines:
        rows = slice(lines.first - scene.first_line, lines.end - scene.first_line)
        if lines.is_flagged:
            if lines.body:
                part = (lines.count, about.bands, about.width)
                cube[rows] = from_memory(lines.body, part, about.format, about.interleave)
            continue
        if lines.starts_key_unit:
            key_unit = KeyUnit(about, lines)
        if key_unit is None:
            raise DamageError("a lines packet comes before any key unit")
        cube[rows] = key_unit.decode(lines)
    return cube
