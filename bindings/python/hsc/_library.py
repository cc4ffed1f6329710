"""hsc.h, as ctypes sees it. ctypes releases the GIL in each call."""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from ctypes import (
    CFUNCTYPE,
    POINTER,
    Structure,
    c_bool,
    c_char,
    c_char_p,
    c_double,
    c_int,
    c_size_t,
    c_uint,
    c_uint32,
    c_uint64,
    c_void_p,
)
from pathlib import Path
from typing import Any

PATH = Path(__file__).with_name("lib") / "libh5hsc.so"
NO_TIME = 2**64 - 1
INTERLEAVES = ("bil", "bip", "bsq", "auto")
# These change no byte of a result: they belong to the machine, and not to the data.
LOCAL_PROPERTIES = ("threads", "backend", "cuda_devices")
TEXTS = ("wavelength_units", "map_info", "coordinate_system", "header_name", "data_name")


class Error(Exception):
    """Any failure that libhsc reports, with its message."""


class ArgumentError(Error, ValueError):
    """A setting or a shape that is refused."""


class DamageError(Error, ValueError):
    """The data is damaged, is cut, lacks lines, or is no .hsc stream."""


class NoImageError(Error, ValueError):
    """The scene is a file without an image, such as a log in an archive."""


def _fields(**types: Any) -> list[tuple[str, Any]]:
    return list(types.items())


class Failure(Structure):
    _fields_ = _fields(status=c_int, message=c_char * 256)

    def text(self) -> str:
        return bytes(self.message).decode(errors="replace")

    def exception(self) -> Exception:
        kinds = {
            2: ArgumentError,
            3: MemoryError,
            5: DamageError,
            7: DamageError,
            8: DamageError,
            9: OSError,
        }
        return kinds.get(self.status, Error)(self.text())


class FormatInfo(Structure):
    _fields_ = _fields(name=c_char_p, kind=c_int, bytes=c_uint, big_endian=c_bool)


class Layout(Structure):
    _fields_ = _fields(
        format=c_int,
        interleave=c_int,
        width=c_uint32,
        height=c_uint32,
        bands=c_uint32,
        depth=c_uint32,
        rate_numerator=c_uint32,
        rate_denominator=c_uint32,
    )


class View(Structure):
    _fields_ = _fields(
        data=c_void_p, pixel_stride=c_size_t, band_stride=c_size_t, line_stride=c_size_t
    )


class Origin(Structure):
    _fields_ = _fields(
        container=c_int,
        format=c_int,
        interleave=c_int,
        width=c_uint32,
        bands=c_uint32,
        part=c_uint32,
        parts=c_uint32,
        header_offset=c_uint64,
        cube_offset=c_uint64,
        leading_bytes=c_uint64,
    )


class Scene(Structure):
    _fields_ = _fields(
        layout=Layout,
        first_line=c_uint64,
        line_count=c_uint64,
        wavelengths=POINTER(c_double),
        fwhm=POINTER(c_double),
        has_no_data=c_bool,
        no_data=c_uint64,
        texts=c_char_p * len(TEXTS),
        origin=Origin,
    )


class Lines(Structure):
    _fields_ = _fields(
        data=c_void_p,
        handle=c_void_p,
        first_line=c_uint64,
        count=c_uint32,
        time=c_uint64,
        duration=c_uint64,
        max_error=c_uint32,
        concealed=c_bool,
    )


class CodecInfo(Structure):
    """Only its start."""

    _fields_ = _fields(name=c_char_p, title=c_char_p, id=ctypes.c_uint8)


class Output(Structure):
    _fields_ = _fields(
        data=c_void_p,
        size=c_size_t,
        is_entry_point=c_bool,
        first_line=c_uint64,
        line_count=c_uint32,
        time=c_uint64,
        duration=c_uint64,
        max_error=c_uint32,
        exceeds_bitrate=c_bool,
        warning=c_char_p,
    )


OutputFunction = CFUNCTYPE(c_bool, c_void_p, POINTER(Output))
ReadFunction = CFUNCTYPE(c_bool, c_void_p, c_uint64, c_void_p, c_size_t)


class EncoderCallbacks(Structure):
    _fields_ = _fields(user=c_void_p, output=OutputFunction, release=c_void_p)


class LineRange(Structure):
    _fields_ = _fields(first_line=c_uint64, count=c_uint64)


class SceneInfo(Structure):
    _fields_ = _fields(
        scene=Scene,
        codec=POINTER(CodecInfo),
        max_error=c_uint32,
        missing_lines=c_uint64,
        cube_offset=c_uint64,
        cube_size=c_uint64,
        is_complete=c_bool,
        tolerance=c_double,
        format_version=c_uint,
        attributes=c_char_p,
        stream_size=c_uint64,
        end_line=c_uint64,
        start_time=c_uint64,
        end_time=c_uint64,
        gaps=POINTER(LineRange),
        gap_count=c_size_t,
        key_lines=POINTER(c_uint64),
        key_unit_count=c_size_t,
    )


class StreamInfo(Structure):
    _fields_ = _fields(
        cubes_size=c_uint64, scene_count=c_size_t, scenes=POINTER(POINTER(SceneInfo))
    )


class Window(Structure):
    _fields_ = _fields(
        first_line=c_uint64,
        line_count=c_uint64,
        first_column=c_uint32,
        column_count=c_uint32,
        bands=c_void_p,
        band_count=c_uint32,
    )


class Bytes(Structure):
    _fields_ = _fields(data=c_void_p, size=c_size_t)


class Note(Structure):
    _fields_ = _fields(
        kind=c_int, line=c_uint64, name=c_char_p, time=c_uint64, duration=c_uint64, data=Bytes
    )


NoteFunction = CFUNCTYPE(c_bool, c_void_p, POINTER(Note))

lib = ctypes.CDLL(str(PATH))
_failure, _size = POINTER(Failure), POINTER(c_size_t)
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "free": (None, c_void_p),
    "madvise": (c_int, c_void_p, c_size_t, c_int),
    "hsc_version": (c_char_p,),
    "hsc_format_info": (POINTER(FormatInfo), c_int),
    "hsc_format_find": (c_int, c_int, c_uint, c_bool),
    "hsc_codec_by_name": (POINTER(CodecInfo), c_char_p),
    "hsc_options_new": (c_void_p,),
    "hsc_options_free": (None, c_void_p),
    "hsc_options_set": (c_int, c_void_p, c_char_p, c_char_p, _failure),
    "hsc_scene_of_array": (None, POINTER(Scene), c_int, c_int, c_uint32 * 3, c_void_p),
    "hsc_compress_into": (
        c_int,
        POINTER(Scene),
        c_void_p,
        c_void_p,
        c_void_p,
        c_size_t,
        _size,
        _failure,
    ),
    "hsc_inspect": (POINTER(StreamInfo), c_void_p, c_size_t, c_void_p, _failure),
    "hsc_stream_info_free": (None, POINTER(StreamInfo)),
    "hsc_decompress": (c_int, c_void_p, c_size_t, c_void_p, c_void_p, c_size_t, _size, _failure),
    "hsc_encoder_open": (c_void_p, c_void_p, POINTER(EncoderCallbacks), _failure),
    "hsc_encoder_free": (None, c_void_p),
    "hsc_encoder_error": (_failure, c_void_p),
    "hsc_encoder_begin_scene": (c_int, c_void_p, POINTER(Scene)),
    "hsc_encoder_add_lines": (c_int, c_void_p, POINTER(Lines)),
    "hsc_encoder_drain": (c_int, c_void_p),
    "hsc_encoder_end_scene": (c_int, c_void_p, c_bool),
    "hsc_encoder_finish": (c_int, c_void_p),
    "hsc_reader_open": (c_void_p, c_char_p, c_void_p, _failure),
    "hsc_reader_new": (c_void_p, ReadFunction, c_void_p, c_uint64, c_void_p, _failure),
    "hsc_reader_free": (None, c_void_p),
    "hsc_reader_has_index": (c_bool, c_void_p),
    "hsc_reader_fault": (_failure, c_void_p),
    "hsc_reader_scene_count": (c_size_t, c_void_p),
    "hsc_reader_scene": (POINTER(SceneInfo), c_void_p, c_size_t, _failure),
    "hsc_reader_read": (c_int, c_void_p, c_size_t, POINTER(Window), View, _failure),
    "hsc_reader_notes": (c_int, c_void_p, c_size_t, LineRange, NoteFunction, c_void_p, _failure),
}
for _name, (_result, *_arguments) in _SIGNATURES.items():
    getattr(lib, _name).restype = _result
    getattr(lib, _name).argtypes = _arguments


def version() -> str:
    return str(lib.hsc_version().decode())


def _text_of(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


@contextmanager
def options_of(keywords: Mapping[str, object]) -> Iterator[int]:
    """A keyword has underscores where its property has hyphens. None is the default."""
    options, failure = lib.hsc_options_new(), Failure()
    try:
        for name, value in keywords.items():
            words = name.replace("_", "-").encode(), _text_of(value).encode()
            if value is not None and lib.hsc_options_set(options, *words, failure):
                raise failure.exception()
        yield options
    finally:
        lib.hsc_options_free(options)


def check_encoder_keywords(keywords: Mapping[str, object]) -> None:
    """Refuses now what an encoder would refuse later."""
    failure, callbacks = Failure(), EncoderCallbacks(output=OutputFunction(lambda *_: False))
    with options_of(keywords) as options:
        encoder = lib.hsc_encoder_open(options, callbacks, failure)
    if not encoder:
        raise failure.exception()
    lib.hsc_encoder_free(encoder)


def interleave_number(name: str) -> int:
    if not isinstance(name, str) or name.lower() not in INTERLEAVES:
        raise ArgumentError(f"interleave is {name!r}, but must be one of: {', '.join(INTERLEAVES)}")
    return INTERLEAVES.index(name.lower())
