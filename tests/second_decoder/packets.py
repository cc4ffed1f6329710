"""Cuts a stream into packets (format.md, "Packets" and "Type 6: fragment")."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import groupby

from .checksums import hash32
from .errors import NotSupportedError, require
from .fields import Fields, divide_up

SYNC_WORD = b"\x89HSC"
HEADER_SIZE = 20
FIRST_OPTIONAL_TYPE = 128
CODECS = {1: "CCSDS 123", 2: "DPCM", 3: "BPC-PaCo", 4: "RLS", 5: "CSNN"}


class Type(IntEnum):
    SCENE = 1
    SOURCE = 2
    LINES = 3
    SCENE_END = 4
    STREAM_END = 5
    FRAGMENT = 6
    FLAGGED_LINES = 128
    INDEX = 129
    NOTES = 130
    BREAK = 131


@dataclass(frozen=True)
class Packet:
    offset: int
    version: int
    type: int
    codec: str
    flag: bool
    is_spectral: bool
    payload: bytes

    @property
    def size(self) -> int:
        return HEADER_SIZE + len(self.payload)

    @property
    def end(self) -> int:
        return self.offset + self.size


def split_packets(stream: bytes) -> Iterator[Packet]:
    """Gives each packet after checking both its checksums. It does not search past damage."""
    fields = Fields(stream)
    while not fields.at_end():
        offset = fields.position
        require(fields.take(4) == SYNC_WORD, f"no packet starts at byte {offset}")
        version, kind, codec, flags = fields.take(4)
        size, payload_checksum = fields.u32(), fields.u32()
        header = stream[offset : fields.position]
        require(fields.u32() == hash32(header), f"the header at byte {offset} fails its checksum")
        payload = fields.take(size)
        require(payload_checksum == hash32(payload), f"the packet at {offset} fails its checksum")
        if version not in (1, 2):
            raise NotSupportedError(f"format version {version} is not supported")
        if kind < FIRST_OPTIONAL_TYPE and kind not in list(Type):
            raise NotSupportedError(f"packet type {kind} is not supported")
        name = CODECS.get(codec, f"codec {codec}")
        yield Packet(offset, version, kind, name, bool(flags & 1), bool(flags & 2), payload)


def join_fragments(fragments: list[Packet]) -> bytes:
    """Gives the stream that fragments carry. They must be in order, and parity is not used."""
    stream = b""
    blocks = groupby(fragments, key=lambda fragment: Fields(fragment.payload).u32())
    expected = 0
    for number, block in blocks:
        require(number in (0, expected), f"block {expected} of the fragments is missing")
        expected = number + 1
        stream += join_block(list(block))
    return stream


def join_block(fragments: list[Packet]) -> bytes:
    shards = {}
    for fragment in fragments:
        fields = Fields(fragment.payload)
        _, size, count, index = fields.u32(), fields.u32(), fields.u8(), fields.u8()
        shards[index] = fields.rest()
        require(count and len(shards[index]) == divide_up(size, count), "a shard has a wrong size")
    if any(index not in shards for index in range(count)):
        raise NotSupportedError("a data fragment is missing, and parity repair is not supported")
    return b"".join(shards[index] for index in range(count))[:size]


def read_packets(stream: bytes) -> list[Packet]:
    """Gives the packets of a stream, or those of the stream that its fragments carry."""
    packets = list(split_packets(stream))
    if packets and all(packet.type == Type.FRAGMENT for packet in packets):
        return list(split_packets(join_fragments(packets)))
    return packets
