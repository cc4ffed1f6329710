"""xarray's engine "hsc", which it finds through its entry point.

>>> xarray.open_dataset("scene.hsc", chunks={})
"""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from ._cube import Cube
from ._map_grid import transform_of

__all__ = ["HscBackend"]

MAGIC = b"\x89HSC"


class _LazyArray(BackendArray):
    """What it wraps takes NumPy's keys."""

    def __init__(self, array: Any) -> None:
        self.array = array
        self.shape = array.shape
        self.dtype = array.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        """Integers beside a list would be NumPy's advanced indexing, which moves axes."""
        is_single = [np.ndim(item) == 0 and not isinstance(item, slice) for item in key]
        block = self.array[
            tuple(slice(i, i + 1) if single else i for i, single in zip(key, is_single))
        ]
        return block[(*(0 if single else slice(None) for single in is_single), ...)]


class _Plane:
    """A map coordinate of each pixel's centre in a rotated scene."""

    dtype = np.dtype(float)

    def __init__(self, shape: tuple[int, ...], corner: float, across: float, down: float) -> None:
        self.shape, self.corner, self.across, self.down = shape, corner, across, down

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        lines, columns = (np.arange(n)[item] + 0.5 for n, item in zip(self.shape, key))
        return self.corner + np.add.outer(lines * self.down, columns * self.across)


def _lazy(dimensions: tuple[str, ...], array: Any, cube: Cube) -> xr.Variable:
    chunks = dict(zip(dimensions, (cube.key_units, *cube.shape[1:])))
    data = indexing.LazilyIndexedArray(_LazyArray(array))
    return xr.Variable(dimensions, data, encoding={"preferred_chunks": chunks})


def _spectral_coordinates(cube: Cube) -> dict[str, Any]:
    units = {"units": cube.wavelength_units} if cube.wavelength_units else {}
    lists = {"wavelength": cube.wavelengths, "fwhm": cube.fwhm}
    dimension = _band_dimension(cube)
    return {
        name: (dimension, values, units)
        for name, values in lists.items()
        if values is not None and cube.ndim == 3
    }


def _band_dimension(cube: Cube) -> str:
    return "band" if cube.wavelengths is None else "wavelength"


def _map_coordinates(cube: Cube) -> dict[str, Any]:
    if not (t := transform_of(cube.map_info)):
        return {}
    lines, columns = cube.shape[:2]
    # Line 0 of a recording that was joined late is not the line that the header knows.
    t = (t[0] + cube.first_line * t[2], t[1], t[2], t[3] + cube.first_line * t[5], t[4], t[5])
    reference = {"GeoTransform": " ".join(map(repr, t)), "map_info": cube.map_info}
    if cube.coordinate_system:
        reference["crs_wkt"] = cube.coordinate_system
    coordinates: dict[str, Any] = {"spatial_ref": ((), 0, reference)}
    if t[2] == t[4] == 0:
        coordinates["x"] = t[0] + (np.arange(columns) + 0.5) * t[1]
        coordinates["y"] = t[3] + (np.arange(lines) + 0.5) * t[5]
    else:
        for name, plane in (("xc", t[:3]), ("yc", t[3:])):
            coordinates[name] = _lazy(("y", "x"), _Plane((lines, columns), *plane), cube)
    return coordinates


class HscBackend(BackendEntrypoint):
    """Opens one scene as the variable "cube", with the dimensions y, x, and wavelength or band."""

    description = "Spectral cubes in .hsc streams"
    open_dataset_parameters = (
        "filename_or_obj",
        "drop_variables",
        "mask_and_scale",
        "scene",
        "threads",
        "on_error",
    )

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: bool = False,
        scene: int | None = None,
        threads: int | None = None,
        on_error: str | None = None,
    ) -> xr.Dataset:
        """The samples keep their dtype, unless `mask_and_scale` turns no-data into NaN. The other
        keywords are those of `hsc.open`."""
        cube = Cube(filename_or_obj, scene, threads=threads, on_error=on_error)
        variable = _lazy(("y", "x", _band_dimension(cube))[: cube.ndim], cube, cube)
        coordinates = _spectral_coordinates(cube) | _map_coordinates(cube)
        if cube.no_data is not None:
            variable.attrs["_FillValue"] = cube.no_data
        if cube.tolerance > 0:
            variable.attrs["max_error"] = cube.tolerance
        if "spatial_ref" in coordinates:
            variable.attrs["grid_mapping"] = "spatial_ref"
        dataset = xr.Dataset({"cube": variable}, coordinates)
        if mask_and_scale:
            dataset = xr.decode_cf(dataset, decode_times=False, decode_coords=False)
        dataset = dataset.drop_vars(drop_variables or [], errors="ignore")
        dataset.set_close(cube.close)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        if isinstance(filename_or_obj, str | os.PathLike):
            return os.fsdecode(filename_or_obj).lower().endswith(".hsc")
        if isinstance(filename_or_obj, bytes | memoryview):
            return bytes(filename_or_obj[: len(MAGIC)]) == MAGIC
        try:
            position = filename_or_obj.tell()
            filename_or_obj.seek(0)
            start = filename_or_obj.read(len(MAGIC))
            filename_or_obj.seek(position)
        except (AttributeError, OSError):
            return False
        return bool(start == MAGIC)
