"""Compression of spectral cubes, without loss unless you ask for it.

>>> data = hsc.compress(cube)             # [line, column, band]
>>> cube = hsc.decompress(data)
>>> hsc.open("scene.hsc")[100:164, :, 30]  # decodes only what it needs

`hsc.zarr`, `hsc.numcodecs` and `hsc.hdf5` put the same codecs into those formats, and xarray opens
a .hsc file by itself.
"""

from ._arrays import compress, decompress
from ._cube import Cube, open
from ._library import ArgumentError, DamageError, Error, NoImageError, version
from ._writer import Writer

__version__ = version()
__all__ = [
    "ArgumentError",
    "Cube",
    "DamageError",
    "Error",
    "NoImageError",
    "Writer",
    "compress",
    "decompress",
    "open",
]
