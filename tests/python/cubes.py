"""Arrays for the tests of the Python package, and files that the command makes of them."""

import os
import subprocess
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
DTYPES = ["i1", "u1", *(order + kind + size for order in "<>" for kind in "iuf" for size in "248")]
AXES = {"bip": (0, 1, 2), "bil": (0, 2, 1), "bsq": (2, 0, 1)}


def scene(lines=24, columns=40, bands=12, dtype="<u2", seed=0):
    """[line, column, band]: ground that differs from pixel to pixel, times a smooth spectrum."""
    random = np.random.default_rng(seed)
    ground = random.uniform(20, 100, (lines, columns, 1))
    spectrum = 1 + 0.2 * np.sin(np.arange(bands) / 9)
    scale = 1 if np.dtype(dtype).itemsize == 1 else 20
    return (scale * ground * spectrum + random.uniform(0, 3, (lines, columns, bands))).astype(dtype)


def noise(shape, dtype):
    """Every bit random, so floats have NaNs of every kind."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(1).bytes(size), dtype).reshape(shape)


def identical(a, b):
    return a.shape == b.shape and a.dtype == b.dtype and a.tobytes() == b.tobytes()


def flipped(data, at):
    changed = bytearray(data)
    changed[at] ^= 0x10
    return bytes(changed)


def write_envi(cube, stem, extra=""):
    code = {"<u2": 12, "<i2": 2, "<f4": 4}[cube.dtype.str]
    lines, columns, bands = cube.shape
    Path(f"{stem}.hdr").write_text(
        f"ENVI\nsamples = {columns}\nlines = {lines}\nbands = {bands}\ndata type = {code}\n"
        f"interleave = bil\nbyte order = 0\n{extra}"
    )
    Path(f"{stem}.raw").write_bytes(cube.transpose(AXES["bil"]).tobytes())


def command(*words):
    subprocess.run([Path(os.environ["HSC_BUILD"], "cli/hsc"), *map(str, words), "-q"], check=True)
