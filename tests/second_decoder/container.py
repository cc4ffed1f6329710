"""Sorts packets into scenes, and checks their order (format.md, "Packets").

This works for every codec and both versions, because it does not look inside maps or tiles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from .checksums import hash32
from .description import Description, read_description
from .errors import require
from .fields import Fields
from .index import Entry, read_index
from .packets import Packet, Type, read_packets
from .payloads import Lines, Note, SourceBytes, read_lines, read_notes, read_source_bytes

TYPES_WITH_A_TAG = set(Type) - {Type.STREAM_END, Type.FRAGMENT, Type.INDEX}


@dataclass
class Scene:
    """A scene whose samples are still coded. A piece of a recording may lack its start or end."""

    tag: int
    description: Description
    first_line: int
    end_line: int
    source_count: int
    has_ended: bool = False
    is_complete: bool = False
    sources: list[SourceBytes] = field(default_factory=list)
    lines: list[Lines] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


@dataclass
class Stream:
    scenes: list[Scene]
    index: list[Entry] | None


def read_streams(data: bytes) -> list[Stream]:
    """Parses a file, which holds one stream or several that were joined."""
    return [read_stream(packets) for packets in split_streams(read_packets(data))]


def read_scenes(data: bytes) -> list[Scene]:
    return [scene for stream in read_streams(data) for scene in stream.scenes]


def split_streams(packets: list[Packet]) -> Iterator[list[Packet]]:
    """A stream stops at its stream end, or at a break if nothing or another stream follows."""
    require(packets, "the stream is empty")
    require(packets[-1].type in (Type.STREAM_END, Type.BREAK), "the stream is cut")
    start = 0
    for end, (packet, after) in enumerate(pairwise(packets), 1):
        if packet.type == Type.STREAM_END or (packet.type == Type.BREAK and opens_stream(after)):
            yield packets[start:end]
            start = end
    yield packets[start:]


def opens_stream(packet: Packet) -> bool:
    if packet.type != Type.SCENE or not packet.flag:
        return False
    return open_scene(packet).description.scene_number == 0


def read_stream(packets: list[Packet]) -> Stream:
    scenes: list[Scene] = []
    for packet, after in zip(packets, [*packets[1:], None]):
        if packet.type == Type.SCENE and (packet.flag or not scenes):
            require(not scenes or scenes[-1].has_ended, "a scene has no end")
            scenes.append(open_scene(packet))
        elif packet.type in TYPES_WITH_A_TAG:
            require(scenes, "a packet comes before any scene")
            add_packet(scenes[-1], packet, after)
    require(
        not scenes or scenes[-1].has_ended or may_stop(scenes[-1], packets[-1]), "the stream is cut"
    )
    if packets[-1].type == Type.STREAM_END:
        check_stream_end(packets, scenes)
    return Stream(scenes, read_index(packets))


def may_stop(scene: Scene, last: Packet) -> bool:
    """See "Type 131: break"."""
    return last.type == Type.BREAK and scene.description.line_count == 0


def open_scene(packet: Packet) -> Scene:
    """Reads "Type 1: scene"."""
    fields = Fields(packet.payload)
    tag, line, source_count, data = fields.u32(), fields.var(), fields.var(), fields.rest()
    require(tag == hash32(data), "a scene's tag does not match its description")
    description = read_description(data, packet.version, packet.codec)
    return Scene(tag, description, first_line=line, end_line=line, source_count=source_count)


def add_packet(scene: Scene, packet: Packet, after: Packet | None) -> None:
    fields = Fields(packet.payload)
    require(fields.u32() == scene.tag, "a packet belongs to another scene")
    require(not scene.has_ended or packet.type == Type.BREAK, "a packet follows its scene's end")
    match packet.type:
        case Type.SCENE:
            require(open_scene(packet).source_count == scene.source_count, "source bytes are lost")
        case Type.SOURCE:
            scene.sources.append(read_source_bytes(fields, packet.version))
            require(scene.sources[-1].number == scene.source_count, "source bytes are lost")
            scene.source_count += 1
        case Type.LINES | Type.FLAGGED_LINES:
            add_lines(scene, read_lines(fields, packet))
        case Type.NOTES:
            first_line, notes = read_notes(fields)
            if after and first_line_of(after) == first_line:
                scene.notes += notes
        case Type.BREAK:
            require(fields.var() == scene.end_line, "lines are lost before a break")
        case Type.SCENE_END:
            require(fields.var() == scene.source_count, "source bytes are lost")
            require(fields.var() == scene.end_line, "lines are lost at a scene's end")
            scene.has_ended, scene.is_complete = True, bool(fields.var())


def first_line_of(packet: Packet) -> int | None:
    if packet.type not in (Type.LINES, Type.FLAGGED_LINES):
        return None
    return Fields(packet.payload[4:]).var()


def add_lines(scene: Scene, lines: Lines) -> None:
    """A gap in the line numbers is damage unless the packet declares it as dropped lines."""
    coded_ends = (earlier.end for earlier in reversed(scene.lines) if not earlier.is_flagged)
    gap = lines.first - next(coded_ends, scene.first_line)
    require(gap <= lines.dropped, f"lines are lost before line {lines.first}")
    require(lines.first >= scene.end_line, f"line {lines.first} is repeated")
    scene.lines.append(lines)
    scene.end_line = lines.end


def check_stream_end(packets: list[Packet], scenes: list[Scene]) -> None:
    """Reads "Type 5: stream end". A last piece of a recording lacks the earlier scenes."""
    fields = Fields(packets[-1].payload)
    count = fields.var()
    numbers = [scene.description.scene_number for scene in scenes]
    require(numbers == list(range(count - len(scenes), count)), "a scene is lost")
    if packets[-1].version >= 2 and count:
        require(len(packets) > 1 and packets[-2].type == Type.INDEX, "the index is lost")
        require(fields.var() == packets[-2].size, "the stream end has a wrong size of the index")
    fields.finish()
