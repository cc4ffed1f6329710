"""The corrections of a bounded plane (format.md, "Corrections")."""

import numpy as np

from .errors import require
from .fields import Bits, Fields, signed
from .formats import Array


def correct(
    planes: list[Array], block: bytes, is_signed: bool, no_data: list[int] | None, error_bound: int
) -> Array:
    """Gives plane 0 with its corrections. `no_data` has the no-data value's word in each plane."""
    fields = Fields(block)
    lowest, highest = fields.u16(), fields.u16()
    if is_signed:
        lowest, highest = signed(lowest, 16), signed(highest, 16)
    words: Array = np.clip(planes[0], lowest, highest)

    if no_data is not None and lowest <= no_data[0] <= highest:
        n = no_data[0]
        in_doubt = np.abs(words - n) <= error_bound
        for plane, word in zip(planes[1:], no_data[1:]):
            in_doubt &= plane == word
        decoded = words[in_doubt]
        corrections = read_runs(Bits(fields.rest(), "big"), len(decoded))
        moved_away = np.where(corrections == 1, n + 1, n - 1)
        words[in_doubt] = np.where(corrections == 0, n, np.where(decoded == n, moved_away, decoded))
    fields.finish()
    return words


def read_runs(bits: Bits, count: int) -> Array:
    corrections: list[int] = []
    while len(corrections) < count:
        correction = bits.take(2)
        low_bits = bits.unary()
        length = (1 << low_bits) + bits.take(low_bits)
        require(correction <= 2 and len(corrections) + length <= count, "a correction is invalid")
        corrections += [correction] * length
    bits.finish()
    return np.array(corrections, np.int64)
