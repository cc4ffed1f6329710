"""The payloads that carry a scene's content (format.md, types 2, 3, 128 and 130).

Each reader starts after the scene's tag.
"""

from dataclasses import dataclass

import zstandard  # type: ignore[import-not-found, unused-ignore]

from .errors import DamageError, require
from .fields import Fields
from .packets import Packet, Type

MAX_SOURCE_BYTES = 2**20


@dataclass(frozen=True)
class SourceBytes:
    number: int
    next_line: int
    in_header_file: bool
    offset: int
    data: bytes


@dataclass(frozen=True)
class Lines:
    """A packet of type 3 or 128. `body` is the map and the tiles, or the uncoded samples."""

    packet: Packet
    first: int
    count: int
    dropped: int
    to_follow: int
    error_bound: int
    time: int | None
    duration: int | None
    body: bytes

    @property
    def end(self) -> int:
        return self.first + self.count

    @property
    def is_flagged(self) -> bool:
        return self.packet.type == Type.FLAGGED_LINES

    @property
    def starts_key_unit(self) -> bool:
        return self.packet.flag and not self.is_flagged


@dataclass(frozen=True)
class Note:
    """`line` is the line's own number. The kinds are 0 for a time, 1 side data and 2 tags."""

    line: int
    kind: int
    name: bytes
    time: int | None
    duration: int | None
    data: bytes


def read_time(fields: Fields) -> int | None:
    """Times and durations are stored plus 1, so that 0 can mean unknown."""
    value = fields.var()
    return value - 1 if value else None


def read_source_bytes(fields: Fields, version: int) -> SourceBytes:
    """Reads "Type 2: source bytes"."""
    number, next_line, in_header_file, offset = (fields.var() for _ in range(4))
    size = fields.var() if version >= 2 else 0
    data = decompress(fields.rest(), size) if size else fields.rest()
    return SourceBytes(number, next_line, bool(in_header_file), offset, data)


def decompress(frame: bytes, size: int) -> bytes:
    require(size <= MAX_SOURCE_BYTES, "a packet has too many source bytes")
    try:
        data = bytes(zstandard.ZstdDecompressor().stream_reader(frame).read(size + 1))
    except zstandard.ZstdError as error:
        raise DamageError(f"source bytes do not decompress: {error}") from error
    require(len(data) == size, "source bytes decompress to a wrong size")
    return data


def read_lines(fields: Fields, packet: Packet) -> Lines:
    """Reads "Type 3: lines" or "Type 128: flagged lines"."""
    first, count, dropped, to_follow, error_bound = (fields.var() for _ in range(5))
    time, duration = read_time(fields), read_time(fields)
    require(1 <= count <= 4096, "a packet has 1 to 4096 lines")
    if packet.type == Type.LINES and packet.codec == "BPC-PaCo":
        require(sum(read_piece_counts(Fields(fields.block()))) == count, "pieces do not add up")
    return Lines(
        packet, first, count, dropped, to_follow, error_bound, time, duration, fields.rest()
    )


def read_piece_counts(fields: Fields) -> list[int]:
    counts = []
    while not fields.at_end():
        count, _to_follow, _time, _duration = (fields.var() for _ in range(4))
        counts.append(count)
    return counts


def split_body(lines: Lines) -> tuple[bytes, list[bytes]]:
    """Gives the map block and the tiles' blocks of a packet of type 3."""
    fields = Fields(lines.body)
    map_block = fields.block()
    tiles = []
    while not fields.at_end():
        tiles.append(fields.block())
    return map_block, tiles


def read_notes(fields: Fields) -> tuple[int, list[Note]]:
    """Reads "Type 130: notes". Gives the first line of the packet they belong to, and the notes."""
    first_line = fields.var()
    notes = []
    while not fields.at_end():
        line, kind, name = first_line + fields.var(), fields.var(), fields.block()
        require(name.endswith(b"\0"), "a note's name does not end with a zero byte")
        time, duration = read_time(fields), read_time(fields)
        notes.append(Note(line, kind, name[:-1], time, duration, fields.block()))
    return first_line, notes
