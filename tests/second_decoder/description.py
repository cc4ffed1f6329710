"""A scene's description (format.md, "Type 1: scene")."""

from dataclasses import dataclass
from enum import IntEnum

from .errors import require
from .fields import Fields, unfold
from .formats import Format, format_of, interleave_of


class Container(IntEnum):
    NONE = 0
    ENVI = 1
    FITS = 2


@dataclass(frozen=True)
class Tiling:
    column_ranges: int
    band_ranges: int
    band_unit: int


@dataclass(frozen=True)
class Source:
    """The file that the scene was read from."""

    container: int
    format: Format
    interleave: str
    width: int
    bands: int
    part: int
    parts: int
    header_offset: int
    cube_offset: int
    leading_bytes: int


@dataclass(frozen=True)
class Description:
    scene_number: int
    tiling: Tiling
    tile_row_lines: int | None
    format: Format
    interleave: str
    width: int
    buffer_height: int
    bands: int
    depth: int
    rate: tuple[int, int]
    first_line: int
    line_count: int
    no_data: int | None
    source: Source
    wavelengths: list[float] | None
    fwhm: list[float] | None
    wavelength_units: bytes
    map_info: bytes
    coordinate_system: bytes
    header_name: bytes
    data_name: bytes
    attributes: bytes


def read_description(data: bytes, version: int, codec: str) -> Description:
    """Python evaluates arguments from first to last, which is the order of the fields.

    Whatever follows the last field is ignored.
    """
    fields = Fields(data)
    return Description(
        scene_number=fields.var(),
        tiling=read_tiling(fields, version),
        tile_row_lines=fields.var() if codec == "BPC-PaCo" else None,
        format=format_of(fields.var()),
        interleave=interleave_of(fields.var()),
        width=fields.var(),
        buffer_height=fields.var(),
        bands=(bands := fields.var()),
        depth=fields.var(),
        rate=(fields.var(), fields.var()),
        first_line=fields.var(),
        line_count=fields.var(),
        no_data=read_no_data(fields),
        source=read_source(fields),
        wavelengths=read_band_list(fields, bands),
        fwhm=read_band_list(fields, bands),
        wavelength_units=fields.block(),
        map_info=fields.block(),
        coordinate_system=fields.block(),
        header_name=fields.block(),
        data_name=fields.block(),
        attributes=fields.block()[:255] if version >= 2 else b"",
    )


def read_tiling(fields: Fields, version: int) -> Tiling:
    tiling = Tiling(fields.var(), fields.var(), fields.var() if version >= 2 else 16)
    require(1 <= tiling.column_ranges * tiling.band_ranges <= 64, "a scene has 1 to 64 tiles")
    require(tiling.band_unit >= 1, "the band unit is 0")
    return tiling


def read_no_data(fields: Fields) -> int | None:
    is_present, bits = fields.var(), fields.var()
    return bits if is_present else None


def read_source(fields: Fields) -> Source:
    return Source(
        container=fields.var(),
        format=format_of(fields.var()),
        interleave=interleave_of(fields.var()),
        width=fields.var(),
        bands=fields.var(),
        part=fields.var(),
        parts=fields.var(),
        header_offset=fields.var(),
        cube_offset=fields.var(),
        leading_bytes=fields.var(),
    )


def read_band_list(fields: Fields, bands: int) -> list[float] | None:
    form = fields.var()
    if form == 0:
        return None
    if form == 1:
        return [fields.double() for _ in range(bands)]
    numbers = []
    step = total = 0
    for _ in range(bands):
        step += unfold(fields.var())
        total += step
        numbers.append(total / 10 ** (form - 2))
    return numbers
