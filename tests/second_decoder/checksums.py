"""The hashes of format.md: "Packets" and "Word planes"."""

from collections.abc import Iterable

import xxhash  # type: ignore[import-not-found, unused-ignore]

MULTIPLIER = 0x9E3779B97F4A7C15


def hash64(data: bytes) -> int:
    """The manual's `hash(x)`."""
    return int(xxhash.xxh3_64_intdigest(data))


def hash32(data: bytes) -> int:
    """The low 32 bits of `hash(x)`."""
    return hash64(data) % 2**32


def row_hash(row: bytes) -> int:
    """The hash of one row of a word plane, in version 2."""
    if len(row) > 8 * 2:
        return hash64(row)
    return int(xxhash.xxh64_intdigest(row))


def combine(hashes: Iterable[int]) -> int:
    """Makes the checksum of a tile from its rows' hashes, or that of a map from its runs'."""
    state = 0
    for value in hashes:
        state = (state * MULTIPLIER + value) % 2**64
    return state >> 32
