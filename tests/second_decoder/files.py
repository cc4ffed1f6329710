"""Rebuilds the files that scenes were read from (format.md, "Type 2: source bytes")."""

from dataclasses import dataclass
from itertools import count
from pathlib import PurePosixPath

from .container import Scene
from .description import Container
from .errors import NotSupportedError, require
from .formats import Array, bits_type, samples_of, to_memory
from .samples import decode_samples


@dataclass
class File:
    name: str
    content: bytearray

    def append(self, offset: int, data: bytes) -> None:
        require(offset == len(self.content), f"bytes of {self.name} are missing or repeated")
        self.content += data


def rebuild_files(scenes: list[Scene]) -> dict[str, bytes]:
    """Gives each file's content by its name. A scene without a source becomes bare BIL samples."""
    files: list[File] = []
    for number, scene in enumerate(scenes):
        about = scene.description
        fallback = f"scene-{number:05}"
        if about.source.container == Container.NONE:
            samples = to_memory(decode_samples(scene), "bil")
            files.append(File(f"{fallback}.bil", bytearray(samples)))
            continue
        if about.source.container == Container.ENVI:
            header = File(safe_name(about.header_name, f"{fallback}.hdr"), bytearray())
            for source in scene.sources:
                if source.in_header_file:
                    header.append(source.offset, source.data)
            files.append(header)
        # The later images of a FITS file continue the data file of the scene before.
        if about.source.part == 0 or not files:
            files.append(File(safe_name(about.data_name, f"{fallback}.raw"), bytearray()))
        for offset, data in data_pieces(scene):
            files[-1].append(offset, data)

    contents: dict[str, bytes] = {}
    for file in files:
        contents[unused_name(file.name, contents)] = bytes(file.content)
    return contents


def data_pieces(scene: Scene) -> list[tuple[int, bytes]]:
    """Gives the scene's share of the data file, in order, as offsets and bytes."""
    about = scene.description
    pieces = [(source.offset, source.data) for source in scene.sources if not source.in_header_file]
    if about.source.width:
        cube = decode_samples(scene)
        described = (
            about.source.format,
            (about.line_count, about.source.bands, about.source.width),
        )
        if not scene.is_complete or (cube.dtype, cube.shape) != described:
            raise NotSupportedError("a cube that its source's header does not fit is not supported")
        if about.source.container == Container.FITS:
            cube = as_stored_in_fits(cube)
        pieces.append((about.source.cube_offset, to_memory(cube, about.source.interleave)))
    return sorted(pieces)


def as_stored_in_fits(cube: Array) -> Array:
    """FITS stores unsigned samples of 16 bits or more as signed ones, less half their range."""
    if cube.dtype.kind != "u" or cube.itemsize == 1:
        return cube
    top_bit = bits_type(cube.dtype).type(1 << 8 * cube.itemsize - 1)
    return samples_of(cube ^ top_bit, cube.dtype)


def safe_name(stored: bytes, fallback: str) -> str:
    """A name from a stream must not lead out of the folder that is written to."""
    name = PurePosixPath(stored.decode(errors="surrogateescape")).name
    return fallback if name in ("", "..") or "\0" in name else name


def unused_name(name: str, taken: dict[str, bytes]) -> str:
    path = PurePosixPath(name)
    names = (name if n == 1 else f"{path.stem}-{n}{path.suffix}" for n in count(1))
    return next(candidate for candidate in names if candidate not in taken)
