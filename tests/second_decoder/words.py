"""How samples are split into 16-bit words (format.md, "Word planes")."""

import numpy as np

from .formats import Array, Format, bits_type


def plane_count(sample_format: Format) -> int:
    return max(1, sample_format.itemsize // 2)


def has_signed_plane(sample_format: Format) -> bool:
    return sample_format.kind == "i" and sample_format.itemsize == 2


def split_sample(bits: int, sample_format: Format) -> list[int]:
    """Gives a sample's words, from plane 0 up. The word of a signed plane is signed."""
    if has_signed_plane(sample_format):
        return [bits - 0x10000 if bits & 0x8000 else bits]
    if sample_format.kind == "i":
        bits += 0x8000
    words = [bits >> 16 * plane & 0xFFFF for plane in range(plane_count(sample_format))]
    if sample_format.kind == "f":
        words[-1] ^= 0xFFFF if words[-1] & 0x8000 else 0x8000
    return words


def join_planes(planes: list[Array], sample_format: Format) -> Array:
    """Gives the bits of the samples that have these words, from plane 0 up."""
    words = [(plane & 0xFFFF).astype(np.uint64) for plane in planes]
    if sample_format.kind == "f":
        was_positive = words[-1] >= 0x8000
        words[-1] ^= np.where(was_positive, 0x8000, 0xFFFF).astype(np.uint64)
    bits = np.zeros_like(words[0])
    for plane, word in enumerate(words):
        bits |= word << np.uint64(16 * plane)
    if sample_format.kind == "i" and not has_signed_plane(sample_format):
        bits -= np.uint64(0x8000)
    return bits.astype(bits_type(sample_format))
