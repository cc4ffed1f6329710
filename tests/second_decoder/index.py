"""Reads the index, and checks it against the packets (format.md, "Type 129: index")."""

from bisect import bisect_left
from dataclasses import dataclass
from enum import IntEnum

from .errors import require
from .fields import Fields
from .packets import Packet, Type
from .payloads import read_lines, read_time


class Kind(IntEnum):
    SCENE = 0
    KEY_UNIT = 1
    FURTHER_LINES = 2
    FLAGGED_LINES = 3
    EARLY_END = 4
    COMPLETE_END = 5


KINDS_WITH_LINES = (Kind.KEY_UNIT, Kind.FURTHER_LINES, Kind.FLAGGED_LINES)


@dataclass
class Entry:
    kind: int
    offset: int
    size: int
    first_line: int = 0
    line_count: int = 0
    time: int | None = None
    duration: int | None = None
    max_error: float = 0.0


def read_entries(fields: Fields) -> list[Entry]:
    entries = []
    end_offset = end_line = 0
    while not fields.at_end():
        entry = Entry(kind=fields.var(), offset=end_offset + fields.var(), size=fields.var())
        require(entry.kind in list(Kind), f"{entry.kind} is no kind of index entry")
        if entry.kind in KINDS_WITH_LINES:
            entry.first_line, entry.line_count = end_line + fields.var(), fields.var()
            entry.time, entry.duration = read_time(fields), read_time(fields)
        elif entry.kind != Kind.SCENE and (bound := fields.block()):
            entry.max_error = Fields(bound).double()
        end_offset, end_line = entry.offset + entry.size, entry.first_line + entry.line_count
        entries.append(entry)
    return entries


def read_index(packets: list[Packet]) -> list[Entry] | None:
    """Gives the checked entries of one stream, or None if it has no index that may be used.

    The offsets count from the first of `packets`, so each of several joined streams has its index.
    """
    start = packets[0].offset
    entries = []
    previous = (0, 0)
    for packet in packets:
        if packet.type == Type.INDEX:
            fields = Fields(packet.payload)
            if fields.var() != packet.offset - start:
                return None
            require((fields.var(), fields.var()) == previous, "the index packets are not chained")
            previous = (packet.offset - start, packet.size)
            entries += read_entries(fields)
    if not entries:
        return None

    offsets = [packet.offset for packet in packets]
    listed = set()
    for entry in entries:
        first, end = start + entry.offset, start + entry.offset + entry.size
        run = packets[bisect_left(offsets, first) : bisect_left(offsets, end)]
        require(run and (run[0].offset, run[-1].end) == (first, end), "an entry cuts a packet")
        check_entry(entry, run)
        listed |= {packet.offset for packet in run}
    if packets[-1].type == Type.STREAM_END:
        wanted = (Type.SCENE, Type.LINES, Type.FLAGGED_LINES, Type.SCENE_END)
        needed = {packet.offset for packet in packets if packet.type in wanted}
        require(needed <= listed, "the index leaves a packet out")
    return entries


def check_entry(entry: Entry, run: list[Packet]) -> None:
    fault = f"the index entry for byte {entry.offset} does not match the packets there"
    if entry.kind == Kind.SCENE:
        require(len(run) == 1 and run[0].type == Type.SCENE and run[0].flag, fault)
    elif entry.kind in KINDS_WITH_LINES:
        wanted = Type.FLAGGED_LINES if entry.kind == Kind.FLAGGED_LINES else Type.LINES
        lines = [read_lines(Fields(p.payload[4:]), p) for p in run if p.type == wanted]
        numbers = [number for part in lines for number in range(part.first, part.end)]
        require(lines and len(numbers) == entry.line_count, fault)
        require(numbers == list(range(entry.first_line, entry.first_line + len(numbers))), fault)
        require(lines[0].starts_key_unit == (entry.kind == Kind.KEY_UNIT), fault)
        require(not any(part.starts_key_unit for part in lines[1:]), fault)
        require(lines[0].time == entry.time, fault)
    else:
        require(len(run) == 1 and run[0].type == Type.SCENE_END, fault)
        require(run[0].payload[-1] == (entry.kind == Kind.COMPLETE_END), fault)
