"""NumPy's arrays as scenes, and back.

libhsc has no int8, no float16 and no two-dimensional shape. Those types are widened, so that any
other reader gets the same values, and a word at the start of the scene's attributes tells what the
array was.
"""

import re
from ctypes import c_double, c_uint32
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import (
    INTERLEAVES,
    TEXTS,
    ArgumentError,
    NoImageError,
    Scene,
    SceneInfo,
    interleave_number,
    lib,
)

Array = NDArray[Any]

KINDS = "uif"  # in the order of HscNumberKind
WIDER = {"|i1": "<i2", "<f2": "<f4", ">f2": "<f4"}
# The axes of each interleave, as places in [line, column, band].
AXES = {"bil": (0, 2, 1), "bip": (0, 1, 2), "bsq": (2, 0, 1)}


def stored_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    if dtype.kind not in KINDS or dtype.itemsize > 8:
        raise TypeError(f"samples must be integers or floats of up to 64 bits, and not {dtype}")
    return np.dtype(WIDER.get(dtype.str, dtype.str))


def widen(array: Array) -> Array:
    """Also puts the array in C order."""
    if array.dtype.str[1:] != "f2":
        return np.require(array, stored_type(array.dtype), ["C", "A"])
    with np.errstate(invalid="ignore"):
        wide = array.astype("<f4", order="C")
    is_nan = np.isnan(wide)  # a CPU may change its bits
    bits = array[is_nan].astype("<f2").view("<u2").astype("<u4")
    wide.view("<u4")[is_nan] = (bits & 0x8000) << 16 | 0x7F800000 | (bits & 0x3FF) << 13
    return wide


def narrow(array: Array, dtype: np.dtype[Any], no_data: Any = None) -> Array:
    if array.dtype == dtype:
        return array
    if dtype.kind == "i":
        return array.clip(-128, 127).astype(dtype)
    limit = np.finfo("f2").max  # loss may have moved a sample past it
    with np.errstate(invalid="ignore"):
        result = np.where(np.isfinite(array), array.clip(-limit, limit), array).astype("<f2")
    if no_data is not None:  # rounding must not make a sample that was moved look like it
        fill = np.float16(no_data)
        is_mistaken = (result == fill) & (array != fill)
        side = np.where(array[is_mistaken] > fill, limit, -limit).astype("f2")
        result[is_mistaken] = np.nextafter(fill, side)
    is_nan = np.isnan(array)
    bits = array.view("<u4")[is_nan]
    result.view("<u2")[is_nan] = bits >> 16 & 0x8000 | 0x7C00 | bits >> 13 & 0x3FF
    return result.astype(dtype, copy=False)


def encoder_keywords(
    dtype: np.dtype[Any], is_image: bool, keywords: dict[str, Any]
) -> dict[str, Any]:
    keywords = {name.replace("-", "_"): value for name, value in keywords.items()}
    if dtype.str[1:] == "f2":  # rounding back may move a sample as far again
        for name in ("tolerance", "noise_tolerance"):
            keywords[name] = float(keywords[name]) / 2 if keywords.get(name) else None
    own = keywords.get("attributes") or ""
    if dtype.str in WIDER or is_image or own.startswith("numpy="):
        if str(keywords.get("format_version")) == "1":
            raise ArgumentError("format_version=1 takes three dimensions, and no int8 or float16")
        keywords["attributes"] = f"numpy={dtype.str},{2 if is_image else 3} {own}"
    return keywords


def scene_of(array: Array, interleave: str) -> Scene:
    """For a widened array of three dimensions."""
    if array.size == 0 or max(array.shape) >= 2**32:
        raise ArgumentError(f"the shape {array.shape} has an axis that is empty or too long")
    dtype, scene = array.dtype, Scene()
    number = lib.hsc_format_find(KINDS.index(dtype.kind), dtype.itemsize, dtype.str[0] == ">")
    shape = (c_uint32 * 3)(*array.shape)
    lib.hsc_scene_of_array(scene, number, interleave_number(interleave), shape, array.ctypes.data)
    return scene


def no_data_bits(value: Any, dtype: np.dtype[Any]) -> int:
    with np.errstate(invalid="ignore", over="ignore"):
        sample = np.array([value]).astype(dtype)
    if sample[0] != value if dtype.kind != "f" else np.isinf(sample[0]) != np.isinf(float(value)):
        raise ArgumentError(f"no_data is {value}, which no sample of {dtype} can be")
    wide = widen(sample)
    return int(wide.view(wide.dtype.str[0] + f"u{wide.itemsize}")[0])


def describe(scene: Scene, dtype: np.dtype[Any], keywords: dict[str, Any]) -> None:
    """Takes the keywords that describe the samples out of those for the encoder."""
    for name in ("wavelengths", "fwhm"):
        given: ArrayLike | None = keywords.pop(name, None)
        if given is not None:
            values = np.asarray(given, float)
            if values.shape != (scene.layout.bands,):
                raise ArgumentError(
                    f"{name} has the shape {values.shape}, and there are {scene.layout.bands} bands"
                )
            setattr(scene, name, (c_double * values.size)(*values))
    for number, name in enumerate(TEXTS[:3]):
        if text := keywords.pop(name, None):
            scene.texts[number] = text.encode()
    if (no_data := keywords.pop("no_data", None)) is not None:
        scene.has_no_data, scene.no_data = True, no_data_bits(no_data, dtype)
    if (line_rate := keywords.pop("line_rate", None)) is not None:
        if not 1e-3 <= line_rate <= 1e6:
            raise ArgumentError("line_rate must be from 0.001 to 1000000 lines a second")
        layout = scene.layout
        layout.height = 1
        layout.rate_numerator, layout.rate_denominator = (
            Fraction(float(line_rate)).limit_denominator(2000).as_integer_ratio()
        )


@dataclass(frozen=True)
class Form:
    """The array that a scene becomes."""

    stored: np.dtype[Any]
    dtype: np.dtype[Any]
    interleave: str
    size: tuple[int, int, int]  # lines, columns, bands
    is_image: bool
    attributes: str
    no_data: Any  # as it is stored, or None

    @classmethod
    def of(cls, info: SceneInfo) -> "Form":
        layout, origin = info.scene.layout, info.scene.origin
        if origin.container != 0 and origin.width == 0:
            raise NoImageError("the scene is a file without an image; `hsc decompress` restores it")
        sample = lib.hsc_format_info(layout.format).contents
        stored = np.dtype(f"{'>' if sample.big_endian else '<'}{KINDS[sample.kind]}{sample.bytes}")
        attributes, dtype, is_image = info.attributes.decode(errors="replace"), stored, False
        if mark := re.match(r"numpy=(\S+),([23]) ", attributes):
            attributes, is_image = attributes[mark.end() :], mark[2] == "2" and layout.bands == 1
            dtype = np.dtype(mark[1]) if WIDER.get(mark[1]) == stored.str else stored
        bits = np.array([info.scene.no_data], f"u{stored.itemsize}")
        no_data = bits.view(stored.newbyteorder("="))[0] if info.scene.has_no_data else None
        size = (info.scene.line_count, layout.width, layout.bands)
        return cls(
            stored, dtype, INTERLEAVES[layout.interleave], size, is_image, attributes, no_data
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """In the scene's own interleave."""
        return (
            self.size[:2] if self.is_image else tuple(self.size[a] for a in AXES[self.interleave])
        )
