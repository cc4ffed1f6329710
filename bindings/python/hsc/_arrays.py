"""Whole arrays in memory."""

import ctypes
import io
import mmap
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._library import (
    LOCAL_PROPERTIES,
    ArgumentError,
    DamageError,
    Failure,
    ReadFunction,
    lib,
    options_of,
)
from ._samples import Array, Form, describe, encoder_keywords, narrow, scene_of, widen

HUGE_PAGE = 1 << 21


def compress(
    cube: ArrayLike, interleave: str = "bip", codec: str = "dpcm", **properties: Any
) -> bytes:
    """Compresses an array into a .hsc stream, without loss unless a property asks for it.

    `cube` has integers or floats, in two dimensions (lines and columns) or three. `interleave`
    names those: "bip" is [line, column, band], "bil" is [line, band, column], and "bsq" is
    [band, line, column]. "auto" tells from the samples.

    `codec` is "dpcm" (the fastest), "rls" (the smallest), "ccsds123", "bpcpaco" or "csnn". Each
    property of its encoder is a keyword, such as `tolerance`, `key_interval` or `threads`. So are
    `wavelengths`, `fwhm`, `wavelength_units`, `no_data`, `map_info`, `coordinate_system` and
    `line_rate`, which are stored with the samples.
    """
    if isinstance(cube, np.ma.MaskedArray) and np.ma.getmaskarray(cube).any():
        raise ArgumentError("a mask cannot be stored: pass cube.filled(value), and no_data=value")
    array = np.asarray(cube)
    if array.ndim not in (2, 3):
        raise ArgumentError(f"the array has {array.ndim} dimensions, and must have 2 or 3")
    samples = widen(array)
    scene = (
        scene_of(samples[..., None], "bip") if array.ndim == 2 else scene_of(samples, interleave)
    )
    keywords = encoder_keywords(array.dtype, array.ndim == 2, {"codec": codec, **properties})
    describe(scene, array.dtype, keywords)

    failure, size = Failure(), ctypes.c_size_t(samples.nbytes + samples.nbytes // 16 + 4096)
    with options_of(keywords) as options:
        while True:
            # BytesIO gives its bytes up without a copy, which would take a third as long again.
            capacity = size.value
            stream = io.BytesIO(bytes(capacity))
            with stream.getbuffer() as room:
                start = ctypes.addressof(ctypes.c_char.from_buffer(room))
                if capacity > 4 * HUGE_PAGE:
                    lib.madvise(start - start % mmap.PAGESIZE, capacity, mmap.MADV_HUGEPAGE)
                status = lib.hsc_compress_into(
                    scene, samples.ctypes.data, options, start, capacity, size, failure
                )
            if status == 0:
                stream.truncate(size.value)
                return stream.getvalue()
            if size.value <= capacity:
                raise failure.exception()


def form_from_index(stream: Array) -> Form | None:
    """Spares the pass over all bytes that hsc_inspect makes. Decoding then verifies them."""

    def read(_user: int, offset: int, data: int, size: int) -> bool:
        ctypes.memmove(data, start + offset, size)
        return True

    start, function = stream.ctypes.data, ReadFunction(read)
    reader = lib.hsc_reader_new(function, None, stream.size, None, None)
    try:
        is_plain = (
            reader and lib.hsc_reader_has_index(reader) and lib.hsc_reader_scene_count(reader) == 1
        )
        info = lib.hsc_reader_scene(reader, 0, None) if is_plain else None
        return Form.of(info.contents) if info and not info.contents.missing_lines else None
    finally:
        lib.hsc_reader_free(reader)


def _inspect(stream: Array, options: int) -> Form:
    failure = Failure()
    info = lib.hsc_inspect(stream.ctypes.data, stream.size, options, failure)
    if not info:
        raise failure.exception()
    try:
        if info.contents.scene_count != 1:
            raise ArgumentError(
                f"the stream has {info.contents.scene_count} scenes: hsc.open reads one of them"
            )
        return Form.of(info.contents.scenes[0].contents)
    finally:
        lib.hsc_stream_info_free(info)


def decode_into(stream: Array, samples: Array, options: int) -> int:
    """Returns how many bytes the stream held."""
    failure, written = Failure(), ctypes.c_size_t()
    if lib.hsc_decompress(
        stream.ctypes.data,
        stream.size,
        options,
        samples.ctypes.data,
        samples.nbytes,
        written,
        failure,
    ):
        raise failure.exception()
    if failure.status:
        warnings.warn(failure.text(), RuntimeWarning, stacklevel=3)
    return written.value


def decompress(data: Any, out: Array | None = None, **properties: Any) -> Array:
    """Gives back the array, with the shape, dtype and byte order that it had.

    `data` is bytes, or any object with such a buffer. `out` is a C-contiguous array of that shape
    and dtype to decode into. The decoder's properties are keywords, such as `threads`. Damage
    raises DamageError; with `on_error="conceal"` it is a warning, and lost lines hold the no-data
    value.
    """
    stream = np.frombuffer(data, np.uint8)
    with options_of(properties) as options:
        is_usual = properties.keys() <= set(LOCAL_PROPERTIES)
        form = (form_from_index(stream) if is_usual else None) or _inspect(stream, options)
        if out is not None and not (
            out.shape == form.shape and out.dtype == form.dtype and out.flags.carray
        ):
            raise ArgumentError(
                f"out must be writable, in C order, of {form.dtype} and of the shape {form.shape}"
            )
        cube = (
            out
            if out is not None and out.dtype == form.stored
            else np.empty(form.shape, form.stored)
        )
        if decode_into(stream, cube, options) != cube.nbytes:
            raise DamageError("the stream holds fewer samples than its index says")
    cube = narrow(cube, form.dtype, form.no_data)
    if out is None or out is cube:
        return cube
    out[...] = cube
    return out
