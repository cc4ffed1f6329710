"""DPCM's spectral model for one word plane of one tile (dpcm.md, "The spectral model")."""

from dataclasses import dataclass

import numpy as np

from .codes import read_sequence
from .errors import require
from .fields import Fields, unfold
from .formats import Array, Shape

COEFFICIENTS = 11
OWN_LINE_DISTANCES = (1, 2, 3, 4, 6, 10, 16)
LINE_BEFORE_DISTANCES = (0, 1, 2)


@dataclass(frozen=True)
class SideBlock:
    """What to add to the coefficients, [coefficient, band], around a packet's first line."""

    before: Array
    after: Array


def wrap(values: Array, bits: int) -> Array:
    """Wraps to signed numbers of that many bits, and keeps them in 64 bits for further sums."""
    return values.astype(f"i{bits // 8}").astype(np.int64)


def read_signed_codes(data: bytes, shape: tuple[int, ...]) -> Array:
    codes = read_sequence(data, int(np.prod(shape)))
    return np.array([unfold(code) for code in codes], np.int64).reshape(shape)


def read_side_block(fields: Fields, bands: int) -> SideBlock:
    """Reads one of the "Side blocks"."""
    present = fields.var()
    require(present <= 3, "a side block starts with more than 3")
    no_change = np.zeros((COEFFICIENTS, bands), np.int64)
    before = read_update(Fields(fields.block()), bands) if present & 1 else no_change
    after = read_update(Fields(fields.block()), bands) if present & 2 else no_change
    return SideBlock(before, after)


def read_update(fields: Fields, bands: int) -> Array:
    shifts = list(fields.take(COEFFICIENTS))
    require(max(shifts) <= 31, "an update's shift is more than 31")
    rows = read_signed_codes(fields.rest(), (COEFFICIENTS + 1, bands))
    update = np.array([row << shift for row, shift in zip(rows, shifts)])
    update[0] += rows[COEFFICIENTS] << shifts[0] + 16
    return update


class SpectralModel:
    """The state that lasts for a key unit: the coefficients, and the line before."""

    def __init__(self, bands: int, is_signed: bool) -> None:
        self.centre = 0 if is_signed else 32768
        self.coefficients: Array = np.zeros((COEFFICIENTS, bands), np.int64)
        self.line_before: Array | None = None

    def decode(self, data: bytes, shape: Shape, side: SideBlock, error_bound: int) -> Array:
        """Gives the words of an exact plane, whose bound is 0, or a bounded one ("Residuals")."""
        residuals = read_signed_codes(data, shape)
        centred = np.zeros(shape, np.int64)
        self.update(side.before)
        for y, line in enumerate(centred):
            for z in range(len(line)):
                prediction = self.predict(line, z)
                if error_bound:
                    step = 2 * error_bound + 1
                    line[z] = np.clip(prediction + residuals[y, z] * step, -32768, 32767)
                else:
                    line[z] = wrap(prediction + residuals[y, z], 16)
            self.line_before = line
            if y == 0:
                self.update(side.after)
        return centred + self.centre

    def pass_over(self, words: Array, side: SideBlock) -> None:
        """A constant or stored plane still updates the coefficients and gives the line before."""
        self.update(side.before + side.after)
        self.line_before = words[-1] - self.centre

    def update(self, change: Array) -> None:
        self.coefficients = wrap(self.coefficients + change, 32)

    def predict(self, line: Array, z: int) -> Array:
        """Predicts band z of a line from the centred words of its earlier bands ("Prediction")."""
        c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, c10 = self.coefficients[:, z]
        own_line = [4096 + c1 - c2 + c3, c6 - c3, c7 - c6, c8 - c7, c9 - c8, c10 - c9, -c10]
        line_before = [c4, c2 - c4 + c5, -c5]
        weights = wrap(np.array(own_line + line_before), 16)
        total = 256 * c0 + self.centre * c1 + 2048 + weights @ self.taps(line, z)
        prediction: Array = np.clip(wrap(total, 32) >> 12, -32768, 32767)
        return prediction

    def taps(self, line: Array, z: int) -> Array:
        """Gives the ten taps, [tap, column]."""
        before = self.line_before
        substitute = np.zeros_like(line[0]) if before is None else before[0]

        def row(source: Array, band: int) -> Array:
            return np.asarray(source[band] if band >= 0 else substitute)

        taps = [row(line, z - distance) for distance in OWN_LINE_DISTANCES]
        if before is None:
            taps += [row(line, z - 1)] * len(LINE_BEFORE_DISTANCES)
        else:
            taps += [row(before, z - distance) for distance in LINE_BEFORE_DISTANCES]
        return np.array(taps)
