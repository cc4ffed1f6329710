"""How a group turns an index into a sample's bits (maps.md, "Values")."""

import struct
from dataclasses import dataclass

import numpy as np

from .codes import read_number_list
from .errors import require
from .fields import Bits, Fields, signed, unfold
from .formats import Format, bits_type

SIGNIFICAND_BITS = {4: 24, 8: 53}


@dataclass(frozen=True)
class Group:
    base: int = 0
    shift: int = 0
    rounds_product: bool = False
    gain: float = 0.0
    offset: float = 0.0


def read_group_changes(fields: Fields, is_linear: bool) -> dict[int, Group]:
    """Reads "Groups". Gives those that change, by their numbers."""
    changes = {}
    number = -1
    for _ in range(fields.var()):
        number += 1 + fields.var()
        base, shift = unfold(fields.var()), fields.var()
        require(shift < 2**11, "a group's shift is too large")
        if is_linear:
            rounds_product = bool(fields.var())
            gain, offset = read_reversed_double(fields), read_reversed_double(fields)
            changes[number] = Group(base, shift, rounds_product, gain, offset)
        else:
            changes[number] = Group(base, shift)
    return changes


def read_reversed_double(fields: Fields) -> float:
    return float(struct.unpack(">d", fields.var().to_bytes(8, "little"))[0])


def extend_tables(fields: Fields, tables: list[list[int]]) -> None:
    """Reads "Tables", and sorts the new keys into each group's table."""
    counts, numbers = read_number_list(fields), read_number_list(fields)
    require(len(counts) <= len(tables) and sum(counts) == len(numbers), "a table is invalid")
    remaining = iter(numbers)
    for table, count in zip(tables, counts):
        for position in range(count):
            number = next(remaining)
            table.append(signed(table[-1] + number, 64) if position else unfold(number))
        table.sort()


def linear_bits(group: Group, index: int, raw: Bits, sample_format: Format) -> int:
    """Gives the sample of a linear map, before its correction."""
    count = signed(group.base + (index << group.shift) + raw.take(group.shift), 64)
    product = float(count) * group.gain
    if sample_format.kind != "f":
        return round(product + group.offset) % (1 << 8 * sample_format.itemsize)
    if group.rounds_product and sample_format.itemsize == 4:
        product = float(np.float32(product))
    return int(sample_format.type(product + group.offset).view(bits_type(sample_format)))


def fixed_point_bits(group: Group, index: int, raw: Bits, sample_format: Format) -> int:
    """Gives the sample of a fixed-point map."""
    require(sample_format.kind == "f", "a fixed-point map has integer samples")
    sign_position = 8 * sample_format.itemsize - 1
    sign = int(index < group.base) << sign_position
    d = abs(index - group.base)
    if d == 0:
        return 0
    if d == 1:
        return sign | raw.take(sign_position)
    precision = SIGNIFICAND_BITS[sample_format.itemsize]
    n = (d - 1).bit_length()
    significand = (d - 1) << precision - n | raw.take(precision - n)
    hidden_bit = 1 << precision - 1
    return sign | (group.shift + n - 1) << precision - 1 | significand - hidden_bit
