"""Restores the arranged samples from their indexes (maps.md, "Values")."""

import numpy as np

from .description import Description
from .errors import require
from .exceptions import read_exceptions
from .fields import Bits, Fields
from .formats import Array, bits_type, samples_of
from .groups import Group, extend_tables, fixed_point_bits, linear_bits, read_group_changes
from .key_corrections import KeyCorrections
from .keys import bits_of, key_of
from .map_head import Head, Values


class ValueMap:
    """The groups, tables and corrections of a key unit whose values are not kept."""

    def __init__(self, head: Head, scene: Description, arranged_bands: int) -> None:
        self.head = head
        self.scene = scene
        self.format = np.dtype("f4") if head.is_widened else scene.format
        group_count = arranged_bands if head.has_band_groups else 1
        self.groups = [Group()] * group_count
        self.tables: list[list[int]] = [[] for _ in range(group_count)]
        self.corrections = KeyCorrections(group_count)

    def restore(self, fields: Fields, indexes: Array, is_padding: Array) -> Array:
        """Reads the parts from the groups to the raw bits, and gives the samples' bits."""
        self.read_changes(fields)
        exceptions = read_exceptions(fields, indexes.shape[2], indexes.size)
        if self.head.values == Values.LINEAR and not self.head.is_rounded:
            self.corrections.read(fields)
        raw = Bits(fields.block())

        bits = np.zeros(indexes.shape, bits_type(self.scene.format))
        for position, place in enumerate(np.ndindex(*indexes.shape)):
            if position in exceptions:
                bits[place] = exceptions[position]
            elif not is_padding[place]:
                group = place[1] if self.head.has_band_groups else 0
                bits[place] = self.sample(group, int(indexes[place]), raw)
        raw.finish()
        self.corrections.finish()
        return bits

    def read_changes(self, fields: Fields) -> None:
        if self.head.values == Values.TABLE:
            extend_tables(fields, self.tables)
            return
        for number, group in read_group_changes(fields, self.head.values == Values.LINEAR).items():
            require(number < len(self.groups), "a map changes a group that it does not have")
            self.groups[number] = group
            self.corrections.forget(number)

    def sample(self, group: int, index: int, raw: Bits) -> int:
        if self.head.values == Values.TABLE:
            require(index < len(self.tables[group]), "an index lies outside its table")
            bits = bits_of(self.tables[group][index], self.format)
        elif self.head.values == Values.FIXED_POINT:
            bits = fixed_point_bits(self.groups[group], index, raw, self.format)
        else:
            bits = linear_bits(self.groups[group], index, raw, self.format)
            key = key_of(bits, self.format) + self.corrections.take(group, index)
            bits = bits_of(key, self.format)
            if self.head.is_rounded:
                bits = self.avoid_no_data(bits)
        return widen(bits) if self.head.is_widened else bits

    def avoid_no_data(self, bits: int) -> int:
        """A rounded float that equals the no-data value becomes the next float above."""
        if self.format.kind != "f" or self.scene.no_data is None:
            return bits
        value = samples_of(np.array(bits, np.uint64), self.format)
        if value != samples_of(np.array(self.scene.no_data, np.uint64), self.scene.format):
            return bits
        above = np.nextafter(value, self.format.type(np.inf))
        return int(above.view(bits_type(self.format)))


def widen(bits: int) -> int:
    """Converts the bits of an F32 to those of the F64 with the same value."""
    return int(np.float64(np.uint32(bits).view(np.float32)).view(np.uint64))
