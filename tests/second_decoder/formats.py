"""Sample formats and interleaves (format.md, "Type 1: scene").

Every array of samples or words in this package is indexed [line, band, column]. Until they are
handed out, samples are held as their bits: unsigned numbers of the sample's size.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import require

Array: TypeAlias = NDArray[Any]
Format: TypeAlias = np.dtype[Any]
Shape: TypeAlias = tuple[int, int, int]

WIDE_TYPES = ["u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
FORMATS = ["u1", *(byte_order + name for name in WIDE_TYPES for byte_order in "<>")]

# The axes of [line, band, column] in the order of memory. Each permutation is its own inverse.
AXES = {"bil": (0, 1, 2), "bip": (0, 2, 1), "bsq": (1, 0, 2)}


def format_of(code: int) -> Format:
    require(code < len(FORMATS), f"{code} is no sample format")
    return np.dtype(FORMATS[code])


def interleave_of(code: int) -> str:
    require(code < len(AXES), f"{code} is no interleave")
    return list(AXES)[code]


def bits_type(sample_format: Format) -> Format:
    return np.dtype(f"u{sample_format.itemsize}")


def samples_of(bits: Array, sample_format: Format) -> Array:
    """Gives the samples that have these bits, in the format's byte order."""
    return bits.astype(bits_type(sample_format).newbyteorder(sample_format.byteorder)).view(
        sample_format
    )


def to_memory(samples: Array, interleave: str) -> bytes:
    return samples.transpose(AXES[interleave]).tobytes()


def from_memory(data: bytes, shape: Shape, sample_format: Format, interleave: str) -> Array:
    axes = AXES[interleave]
    size = shape[0] * shape[1] * shape[2] * sample_format.itemsize
    require(len(data) == size, "uncoded samples have a wrong size")
    return np.frombuffer(data, sample_format).reshape([shape[a] for a in axes]).transpose(axes)
