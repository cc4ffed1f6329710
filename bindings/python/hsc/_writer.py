"""Writes lines as they come."""

import ctypes
import os
import warnings
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._library import NO_TIME, ArgumentError, EncoderCallbacks, Failure, Lines, OutputFunction, lib
from ._samples import AXES, Array, describe, encoder_keywords, scene_of, widen

BUFFER_SAMPLES = 1 << 17
DESCRIPTION = ("wavelengths", "fwhm", "no_data", "line_rate", *_library.TEXTS[:3])


class _Sink:
    """Apart from the writer, so that the callback keeps no reference to that."""

    def __init__(self, file: Any) -> None:
        self.file = file
        self.error: BaseException | None = None
        self.exceeds_bitrate = False

    def take(self, _user: int, pointer: Any) -> bool:
        output = pointer.contents
        try:
            self.exceeds_bitrate |= output.exceeds_bitrate
            data = ctypes.string_at(output.data, output.size)
            while data:  # a raw file may take only some
                count = self.file.write(data)
                data = data[count:] if count is not None else b""
            return True
        except BaseException as error:  # ctypes would only print it
            self.error = error
            return False
        finally:
            lib.free(output.data)


class Writer:
    """Compresses a scene of any length into a path or a binary file object.

    >>> with hsc.Writer("flight.hsc", wavelengths=wavelengths) as writer:
    ...     for line in camera:
    ...         writer.write(line)

    The first lines set the width, the bands and the dtype. The other arguments are those of
    `hsc.compress`. What has been written can be read at once, and outlives a crash. Only
    BPC-PaCo holds lines back, until it has a row of tiles.
    """

    def __init__(
        self, target: Any, interleave: str = "bip", codec: str = "dpcm", **properties: Any
    ) -> None:
        if interleave not in AXES:
            raise ArgumentError(
                f"interleave is {interleave!r}, but must be one of: {', '.join(AXES)}"
            )
        self._interleave = interleave
        self._keywords = {"codec": codec, **properties}
        _library.check_encoder_keywords(
            {k: v for k, v in self._keywords.items() if k not in DESCRIPTION}
        )
        self._owns_file = isinstance(target, str | os.PathLike)
        self._sink = _Sink(Path(target).open("ab") if self._owns_file else target)  # noqa: SIM115
        self._callbacks = EncoderCallbacks(output=OutputFunction(self._sink.take))
        self._encoder = 0
        self._form: tuple[tuple[int, ...], np.dtype[Any]] | None = None
        self._height = 1
        self._is_closed = False
        self.lines = 0
        """How many have been written."""

    def _check(self, status: int) -> None:
        if status:
            raise self._sink.error or lib.hsc_encoder_error(self._encoder).contents.exception()

    def _begin(self, samples: Array, dtype: np.dtype[Any]) -> None:
        scene, failure = scene_of(samples, self._interleave), Failure()
        layout = scene.layout
        scene.line_count = 0
        layout.height = max(1, BUFFER_SAMPLES // (layout.width * layout.bands))
        layout.rate_denominator = 1
        keywords = encoder_keywords(dtype, False, self._keywords)
        describe(scene, dtype, keywords)
        self._height = layout.height
        with _library.options_of(keywords) as options:
            self._encoder = lib.hsc_encoder_open(options, self._callbacks, failure)
        if not self._encoder:
            raise failure.exception()
        self._free = weakref.finalize(self, lib.hsc_encoder_free, self._encoder)
        self._free.atexit = False
        if self._owns_file and self._sink.file.seekable() and self._sink.file.tell() > 0:
            self._sink.file.truncate(0)  # only now that nothing is left to refuse
        self._check(lib.hsc_encoder_begin_scene(self._encoder, scene))

    def write(self, lines: ArrayLike) -> None:
        """Takes one line, as an array without the axis of the lines, or several with it."""
        if self._is_closed:
            raise ValueError("the writer is closed")
        array, axis = np.asarray(lines), AXES[self._interleave].index(0)
        if array.ndim not in (2, 3):
            raise ArgumentError(f"lines have {array.ndim} dimensions, and must have 2 or 3")
        array = np.expand_dims(array, axis) if array.ndim == 2 else array
        form = (array.shape[:axis] + array.shape[axis + 1 :], array.dtype)
        if self._form not in (None, form):
            raise ArgumentError(
                f"a line has the shape and dtype {form}, and the first had {self._form}"
            )
        if array.shape[axis] == 0:
            return
        if self._form is None:
            self._begin(widen(array.take([0], axis)), array.dtype)
            self._form = form
        held = []  # the encoder's threads read them until it is drained
        try:
            for part in np.split(array, range(self._height, array.shape[axis], self._height), axis):
                held.append(widen(part))
                count = part.shape[axis]
                buffer = Lines(held[-1].ctypes.data, None, self.lines, count, NO_TIME, NO_TIME)
                self._check(lib.hsc_encoder_add_lines(self._encoder, buffer))
                self.lines += count
        finally:
            status = lib.hsc_encoder_drain(self._encoder)
        self._check(status)
        self._flush()

    def _flush(self) -> None:
        if hasattr(self._sink.file, "flush"):
            self._sink.file.flush()

    def close(self, complete: bool = True) -> None:
        """Ends the stream with its index. `complete=False` records that the source ended early."""
        if self._is_closed:
            return
        self._is_closed = True
        try:
            if self._encoder and (
                complete or not lib.hsc_encoder_error(self._encoder).contents.status
            ):
                self._check(lib.hsc_encoder_end_scene(self._encoder, complete))
                self._check(lib.hsc_encoder_finish(self._encoder))
                self._flush()
        finally:
            if self._encoder:
                self._free()
            if self._owns_file:
                self._sink.file.close()
        if self._sink.exceeds_bitrate:
            warnings.warn("the bitrate was too low, and was exceeded", RuntimeWarning, stacklevel=2)

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.close(complete=kind is None)
