"""The filter for HDF5 and netCDF-4. Importing this lets h5py, netCDF4 and GDAL find it.

>>> file.create_dataset(..., **hsc.hdf5.options())

For other programs, `python -m hsc.hdf5` prints the folder to put in HDF5_PLUGIN_PATH.
"""

import ctypes
import os
import re
from decimal import ROUND_DOWN, Context, Decimal
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ._library import PATH, ArgumentError, check_encoder_keywords, interleave_number, lib

__all__ = ["FILTER_ID", "PLUGIN_FOLDER", "options"]

FILTER_ID = 48531
PLUGIN_FOLDER = str(PATH.parent)
MAX_VALUE = 2**32 - 1


def options(
    interleave: str = "auto", codec: str = "dpcm", tolerance: float = 0, noise_tolerance: float = 0
) -> dict[str, Any]:
    """The keywords for h5py's `create_dataset`, or for a variable's encoding with h5netcdf.

    `interleave` says where the bands are among a chunk's last three axes: "bsq" is first, "bil" in
    the middle and "bip" last. "auto" tells from each chunk's samples. The rest is as in
    `hsc.compress`. Loss never touches the dataset's `fillvalue`, if you give it one.
    """
    check_encoder_keywords(
        {"codec": codec, "tolerance": tolerance, "noise_tolerance": noise_tolerance}
    )
    # Rounded down, so that the bound holds.
    bound = Context(prec=9, rounding=ROUND_DOWN).create_decimal(str(tolerance)).normalize()
    decimals = min(max(0, -int(bound.as_tuple().exponent)), 300)
    if tolerance > MAX_VALUE:
        raise ArgumentError(f"the filter takes a tolerance of at most {MAX_VALUE}")
    if 0 < noise_tolerance < 0.001:
        raise ArgumentError("the filter takes a noise_tolerance of at least 0.001")
    values = (
        (interleave_number(interleave) + 1) % 4,
        lib.hsc_codec_by_name(codec.encode()).contents.id,
        int(bound.scaleb(decimals)),
        decimals,
        int(Decimal(str(noise_tolerance)).scaleb(3)),
    )
    return {"compression": FILTER_ID, "compression_opts": values}


def _usual_folders() -> list[str]:
    """Those that are searched, or that netCDF4 has searched, only while the variable is not set."""
    folders = [Path("/usr/local/hdf5/lib/plugin"), *Path("/usr/lib").glob("*/hdf5/serial/plugins")]
    if (netcdf := find_spec("netCDF4")) and netcdf.origin:
        folders.insert(0, Path(netcdf.origin).with_name("plugins"))
    return [str(folder) for folder in folders if folder.is_dir()]


def _register() -> None:
    """Each wheel has a libhdf5 of its own, which reads the variable when it is loaded."""
    named = os.environ.get("HDF5_PLUGIN_PATH")
    folders = named.split(os.pathsep) if named else _usual_folders()
    if PLUGIN_FOLDER not in folders:
        os.environ["HDF5_PLUGIN_PATH"] = os.pathsep.join([PLUGIN_FOLDER, *folders])
    maps = Path("/proc/self/maps")
    mapped = os.fsdecode(maps.read_bytes()) if maps.exists() else ""
    for path in set(re.findall(r" (/.*/libhdf5[^/\n]*\.so[\d.]*)$", mapped, re.M)):
        library = ctypes.PyDLL(path, os.RTLD_NOLOAD)  # libhdf5 is not safe without the GIL
        if hasattr(library, "H5PLprepend") and "_hl" not in Path(path).name:
            library.H5PLprepend(os.fsencode(PLUGIN_FOLDER))


if __name__ == "__main__":
    print(PLUGIN_FOLDER)
else:
    _register()
