"""A stored scene as a lazy array."""

import ctypes
import io
import os
import threading
import warnings
import weakref
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ._indexing import Wanted, split_key
from ._library import (
    TEXTS,
    Failure,
    LineRange,
    NoteFunction,
    ReadFunction,
    SceneInfo,
    View,
    Window,
    lib,
    options_of,
)
from ._notes import UTC_CLOCK, Notes
from ._samples import Array, Form, narrow

# Of the lines that are decoded at once, where only some of their samples are wanted.
BATCH_BYTES = 64 << 20


class _Reader:
    """An HscReader. It is freed with the last reference, so no read can outlive it."""

    def __init__(self, source: Any, properties: dict[str, Any]) -> None:
        failure = Failure()
        self.errors: list[BaseException] = []  # of the file object
        owned = None
        if isinstance(source, str) and "://" in source:
            import fsspec

            # Our reads are large, and far apart.
            system, path = fsspec.core.url_to_fs(source)
            source = owned = system.open(path, "rb", cache_type="none")
        elif isinstance(source, bytes | bytearray | memoryview):
            source = io.BytesIO(source)
        with options_of(properties) as options:
            if isinstance(source, str | os.PathLike):
                Path(source).open("rb").close()  # for the exceptions that Python's users expect
                self.handle = lib.hsc_reader_open(os.fsencode(source), options, failure)
            else:
                self.function = ReadFunction(_read_from(source, self.errors))
                source.seek(0, os.SEEK_END)
                self.handle = lib.hsc_reader_new(
                    self.function, None, source.tell(), options, failure
                )
        weakref.finalize(self, _free, self.handle, owned).atexit = False
        self.check(self.handle, failure)

    def check(self, is_done: object, failure: Failure) -> None:
        if not is_done:
            raise self.errors.pop() if self.errors else failure.exception()

    def scene(self, number: int) -> SceneInfo:
        failure = Failure()
        info = lib.hsc_reader_scene(self.handle, number, failure)
        self.check(info, failure)
        contents: SceneInfo = info.contents
        return contents


def _free(handle: int, file: Any) -> None:
    lib.hsc_reader_free(handle)
    if file:
        file.close()


# Cubes may share a file object, which has only one position.
_file_locks: "weakref.WeakKeyDictionary[Any, threading.Lock]" = weakref.WeakKeyDictionary()


def _lock_for(file: Any) -> threading.Lock:
    try:
        return _file_locks.setdefault(file, threading.Lock())
    except TypeError:  # it has no hash, or takes no weak reference
        return threading.Lock()


def _read_from(file: Any, errors: list[BaseException]) -> Callable[[int, int, int, int], bool]:
    lock = _lock_for(file)

    def read(_user: int, offset: int, data: int, size: int) -> bool:
        try:
            with lock:
                file.seek(offset)
                while size > 0 and (piece := bytes(file.read(size))[:size]):
                    ctypes.memmove(data, piece, len(piece))
                    data, size = data + len(piece), size - len(piece)
            return size == 0
        except BaseException as error:  # ctypes would only print it
            errors[:] = [error]
            return False

    return read


class Cube:
    """One scene of a .hsc stream, indexed [line, column, band] as a NumPy array is.

    Indexing decodes only the key units that it needs, and gives an array in the machine's byte
    order. Threads may share a cube, and one that has a path can be pickled. See `hsc.open`.
    """

    shape: tuple[int, ...]
    """Lines, columns and bands. An array that was compressed in two dimensions has no bands."""
    dtype: np.dtype[Any]
    wavelengths: Array | None
    fwhm: Array | None
    wavelength_units: str | None
    no_data: Any
    """A scalar of the dtype, or None."""
    map_info: str | None
    coordinate_system: str | None
    codec: str
    tolerance: float
    """The most that a sample has moved. 0 is lossless."""
    complete: bool
    """False if the scene is cut, or its source ended early."""
    first_line: int
    """The camera's number for line 0."""
    gaps: list[range]
    """The lines that were dropped, flagged or cut off."""
    key_units: tuple[int, ...]
    """The lengths of the runs of lines that decode alone."""
    attributes: str
    scene: int
    scene_count: int

    def __init__(self, source: Any, scene: int | None = None, **properties: Any) -> None:
        self._source = Path(source).absolute() if _is_path(source) else source
        self._properties = properties
        reader = _Reader(source, properties)
        self._reader: _Reader | None = reader
        self.scene_count = lib.hsc_reader_scene_count(reader.handle)
        if scene is None:
            with_lines = (n for n in range(self.scene_count) if reader.scene(n).end_line > 0)
            scene = next(with_lines, 0)
        self.scene = scene + self.scene_count if -self.scene_count <= scene < 0 else scene
        if not 0 <= self.scene < self.scene_count:
            raise IndexError(
                f"there is no scene {scene}: the stream has {self.scene_count}, from 0"
            )
        self._describe(reader.scene(self.scene))
        if (fault := lib.hsc_reader_fault(reader.handle).contents).status:
            warnings.warn(fault.text(), RuntimeWarning, stacklevel=3)

    def _describe(self, info: SceneInfo) -> None:
        scene, form = info.scene, Form.of(info)
        self._form = form
        self.shape = form.size[:2] if form.is_image else form.size
        self.dtype = form.dtype.newbyteorder("=")
        bands = scene.layout.bands
        self.wavelengths = np.array(scene.wavelengths[:bands]) if scene.wavelengths else None
        self.fwhm = np.array(scene.fwhm[:bands]) if scene.fwhm else None
        for name, text in zip(TEXTS[:3], scene.texts):
            setattr(self, name, text.decode(errors="replace") if text else None)
        self.no_data = None if form.no_data is None else self.dtype.type(form.no_data)
        self.complete = info.is_complete
        self.codec = info.codec.contents.name.decode()
        self.tolerance = info.tolerance * (2 if self.dtype == "f2" else 1)
        self.first_line = first = scene.first_line
        gaps = info.gaps[: info.gap_count]
        self.gaps = [
            range(gap.first_line - first, gap.first_line + gap.count - first) for gap in gaps
        ]
        self._starts = [
            0,
            *(line - first for line in info.key_lines[1 : info.key_unit_count]),
            len(self),
        ]
        self.key_units = tuple(np.diff(self._starts).tolist())
        self.attributes = form.attributes

    def _open_reader(self) -> _Reader:
        if self._reader is None:
            raise ValueError("the cube is closed")
        return self._reader

    @cached_property
    def _notes(self) -> Notes:
        reader, failure, notes = self._open_reader(), Failure(), Notes(self.first_line, len(self))
        lines, take = LineRange(self.first_line, len(self)), NoteFunction(notes.take)
        status = lib.hsc_reader_notes(reader.handle, self.scene, lines, take, None, failure)
        if notes.errors:
            raise notes.errors.pop()
        reader.check(status == 0, failure)
        if failure.status:
            warnings.warn(failure.text(), RuntimeWarning, stacklevel=4)
        return notes

    @property
    def times(self) -> dict[str, Array]:
        """For each clock, each line's time since that clock's epoch. NaT where it has none."""
        return self._notes.times

    @property
    def utc(self) -> Array | None:
        """Each line's time as a datetime64, or None if the scene has no UTC."""
        return self.times[UTC_CLOCK].view("M8[ns]") if UTC_CLOCK in self.times else None

    @property
    def side_data(self) -> dict[str, list[bytes | None]]:
        """For each name, each line's record. None where it has none."""
        return self._notes.side_data

    @property
    def tags(self) -> dict[int, str]:
        """GStreamer's tags as text, by the line from which they hold."""
        return self._notes.tags

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<hsc.Cube {self.shape} {self.dtype}, {self.codec}, scene {self.scene}>"

    def _read_window(self, first_line: int, first_column: int, bands: Array, out: Array) -> None:
        reader, failure = self._open_reader(), Failure()
        lines, columns, _ = out.shape
        window = Window(
            self.first_line + first_line,
            lines,
            first_column,
            columns,
            bands.ctypes.data,
            bands.size,
        )
        view = View(out.ctypes.data, out.strides[1], out.strides[2], out.strides[0])
        reader.check(
            lib.hsc_reader_read(reader.handle, self.scene, window, view, failure) == 0, failure
        )
        if failure.status:
            warnings.warn(failure.text(), RuntimeWarning, stacklevel=4)

    def _batches(self, lines: Wanted, line_bytes: int) -> Iterator[tuple[int, int]]:
        """Runs of places in `lines` that have neither a needless key unit nor a gap between."""
        barriers = [gap.start for gap in self.gaps]
        start = 0
        while start < len(lines):
            first = int(lines[start])
            unit = bisect_left(self._starts, first + 1)
            while (
                (end := bisect_left(lines, self._starts[unit])) < len(lines)
                and lines[end] < self._starts[unit + 1]
                and (self._starts[unit] - first) * line_bytes < BATCH_BYTES
            ):
                unit += 1
            limit = first + max(1, 4 * BATCH_BYTES // line_bytes)
            if (gap := bisect_left(barriers, first + 1)) < len(barriers):
                limit = min(limit, barriers[gap])
            end = min(end, bisect_left(lines, limit))
            yield start, end
            start = end

    def _read_block(self, lines: Wanted, columns: Wanted, bands: Wanted) -> Array:
        block = np.empty((len(lines), len(columns), len(bands)), self._form.stored)
        if block.size == 0:
            return block
        band_list = np.array(bands, np.uint32)
        first_column, width = int(columns[0]), int(columns[-1] - columns[0]) + 1
        if lines[-1] - lines[0] + 1 == len(lines) and width == len(columns):
            self._read_window(int(lines[0]), first_column, band_list, block)
            return block
        for start, end in self._batches(lines, width * len(bands) * block.itemsize):
            places = np.array(lines[start:end]) - lines[start]
            whole = np.empty((places[-1] + 1, width, len(bands)), block.dtype)
            self._read_window(int(lines[start]), first_column, band_list, whole)
            block[start:end] = whole[np.ix_(places, np.array(columns) - first_column)]
        return block

    def __getitem__(self, key: Any) -> Any:
        wanted, rest = split_key(key, self.shape)
        block = self._read_block(*wanted, *[range(1)] * (3 - self.ndim))
        if not block.dtype.isnative:
            block = block.byteswap(inplace=True).view(block.dtype.newbyteorder())
        return narrow(block, self.dtype, self.no_data).reshape(block.shape[: self.ndim])[rest]

    def __iter__(self) -> Iterator[Any]:
        step = max(1, BATCH_BYTES * len(self) // max(self.nbytes, 1))
        for start in range(0, len(self), step):
            yield from self[start : start + step]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a cube must be decoded, which makes a copy")
        return np.asarray(self[...], dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self._source, self.scene, self._properties)

    def close(self) -> None:
        """Closes the file if the cube opened it."""
        self._reader = None

    def __enter__(self) -> "Cube":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _is_path(source: Any) -> bool:
    return isinstance(source, os.PathLike) or (isinstance(source, str) and "://" not in source)


def _reopen(source: Any, scene: int, properties: dict[str, Any]) -> Cube:
    return Cube(source, scene, **properties)


def open(source: Any, scene: int | None = None, **properties: Any) -> Cube:
    """Opens a scene of a .hsc stream as a lazy array, indexed [line, column, band].

    `source` is a path, a URL that fsspec knows, a binary file object that can seek, or bytes.
    `scene` counts from 0, and by default is the first that has lines. The keywords are `threads`
    and `on_error`. Reading damaged or missing lines raises DamageError; with `on_error="conceal"`
    it is a warning, and they hold the no-data value.
    """
    return Cube(source, scene, **properties)
