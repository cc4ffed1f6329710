"""A sample's key, which orders floats as it does integers (maps.md, "Values")."""

from .fields import signed
from .formats import Format


def key_of(bits: int, sample_format: Format) -> int:
    size = 8 * sample_format.itemsize
    if sample_format.kind == "u":
        return signed(bits, 64)
    key = signed(bits, size)
    if sample_format.kind == "f" and key < 0:
        key ^= (1 << size - 1) - 1
    return key


def bits_of(key: int, sample_format: Format) -> int:
    size = 8 * sample_format.itemsize
    key = signed(key, size)
    if sample_format.kind == "f" and key < 0:
        key ^= (1 << size - 1) - 1
    return key % (1 << size)
