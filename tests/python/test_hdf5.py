"""The filter, under the libhdf5 of h5py, of netCDF4, and of Debian's tools."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import hsc
import hsc.hdf5
import netCDF4
import numpy as np
import pytest
import xarray as xr
from cubes import AXES, DTYPES, ROOT, flipped, identical, noise, scene

ID = hsc.hdf5.FILTER_ID
FOLDERS = {"wheel": hsc.hdf5.PLUGIN_FOLDER, "package": f"{os.environ['HSC_BUILD']}/bindings/hdf5"}


def write(array, chunks, settings=None, **keywords):
    with h5py.File("x.h5", "w") as file:
        file.create_dataset(
            "cube", data=array, chunks=chunks, **hsc.hdf5.options(**settings or {}), **keywords
        )
    return read("x.h5")


def read(path, name="cube"):
    """HDF5 stores a chunk as it is if an optional filter fails."""
    with h5py.File(path) as file:
        mask, chunk = file[name].id.read_direct_chunk((0,) * file[name].ndim)
        assert mask == 0 and chunk.startswith(b"\x89HSC")
        return file[name][...]


def run(*words, folder="wheel"):
    subprocess.run(words, env=os.environ | {"HDF5_PLUGIN_PATH": FOLDERS[folder]}, check=True)


@pytest.mark.parametrize("dtype", [*DTYPES, "c8", "S5", "u2,f8"])
def test_every_type_comes_back_with_padded_edges(dtype):
    array = noise((11, 13, 7), dtype)
    assert identical(write(array, (4, 9, 5)), array)


@pytest.mark.parametrize(
    "chunks", [(50,), (7, 20), (1, 1, 1), (1, 5, 20, 12), (2, 3, 5, 20, 7), (2, 1, 6, 1)]
)
@pytest.mark.parametrize("settings", [{}, {"interleave": "bsq", "codec": "rls"}])
def test_any_rank_comes_back(settings, chunks):
    array = noise([length + 1 for length in chunks], "<i2")
    assert identical(write(array, chunks, settings, fletcher32=True), array)


@pytest.mark.parametrize("interleave", AXES)
def test_the_bands_are_found_wherever_they_are(interleave):
    cube = scene(64, 64, 48).transpose(AXES[interleave])
    for array, settings in ((cube, {"interleave": interleave}), (cube[None, ..., None], {})):
        assert identical(write(array, array.shape, settings), array)
        assert Path("x.h5").stat().st_size < array.nbytes / 4


@pytest.mark.parametrize("dtype", ["<i2", ">i4", "<f4", ">f8"])
def test_loss_is_bounded_and_spares_the_fill_value(dtype):
    array = scene(dtype=dtype)
    array[3, :5] = 999
    back = write(array, (16, 32, 12), {"tolerance": 7 / 3}, fillvalue=999)
    assert 0 < np.abs(back - array).max() <= 7 / 3 and np.array_equal(back == 999, array == 999)


@pytest.mark.parametrize("dtype", ["i1", "f2", "c8"])
def test_a_type_that_only_stands_for_its_bytes_loses_nothing(dtype):
    array = (scene(dtype="f4") / 20 - 60).astype(dtype)
    assert identical(write(array, array.shape, {"tolerance": 2}), array)


def test_refusals_name_their_cause():
    with pytest.raises(ValueError, match="turn shuffle"):
        write(scene(), True, shuffle=True)
    with pytest.raises(hsc.ArgumentError, match="must be one of"):
        hsc.hdf5.options(codec="zip")
    with h5py.File("y.h5", "w") as file, pytest.raises(ValueError, match="at most 3"):
        file.create_dataset("cube", data=scene(), compression=ID, compression_opts=(9,))


def test_a_damaged_or_foreign_chunk_is_an_exception():
    write(scene(), scene().shape)
    data = hsc.compress(scene())
    for wrong in (
        flipped(data, 900),
        data[:-1],
        b"junk",
        hsc.compress(scene(23)),
        hsc.compress(scene(25)),
    ):
        with h5py.File("x.h5", "r+") as file:
            file["cube"].id.write_direct_chunk((0, 0, 0), wrong)
        with (
            h5py.File("x.h5") as file,
            pytest.raises(OSError, match="hsc: |filter returned failure"),
        ):
            file["cube"][...]


@pytest.mark.parametrize(
    "modules", ["hsc.hdf5, h5py, netCDF4, rasterio", "rasterio, netCDF4, h5py, hsc.hdf5"]
)
def test_python_readers_find_it_in_either_order(modules):
    cube = xr.DataArray(scene().transpose(AXES["bsq"]), dims=("band", "y", "x"), name="cube")
    cube.to_netcdf("x.nc", engine="h5netcdf", encoding={"cube": hsc.hdf5.options()})
    assert identical(read("x.nc"), cube.values)
    script = (
        f"import {modules}; print(h5py.File('x.nc')['cube'][:].sum(),"
        "netCDF4.Dataset('x.nc')['cube'][:].sum(),"
        "rasterio.open('x.nc').read().sum(), netCDF4.Dataset('y.nc', 'w').has_zstd_filter())"
    )
    environment = {name: value for name, value in os.environ.items() if name != "HDF5_PLUGIN_PATH"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output.split() == [str(scene().sum())] * 3 + ["True"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_debians_tools_write_and_read(folder):
    cube = scene().transpose(AXES["bsq"])
    with netCDF4.Dataset("plain.nc", "w") as file:
        names = [file.createDimension(name, n).name for name, n in zip("byx", cube.shape)]
        file.createVariable("cube", "u2", names)[:] = cube
    run(
        "nccopy",
        "-c",
        "b/12,y/10,x/40",
        "-F",
        f"cube,{ID},3,4",
        "plain.nc",
        "copied.nc",
        folder=folder,
    )
    run(
        "h5repack",
        "-l",
        "cube:CHUNK=12x24x16",
        "-f",
        f"cube:UD={ID},0,1,0",
        "plain.nc",
        "x.h5",
        folder=folder,
    )
    run("h5repack", "-l", "cube:CHUNK=5x6x7", "x.h5", "again.h5", folder=folder)
    for path in ("copied.nc", "x.h5", "again.h5"):
        assert identical(read(path), np.ascontiguousarray(cube))
    with netCDF4.Dataset("copied.nc") as file:
        assert np.array_equal(file["cube"][:], cube)
    run("gdal_translate", "-q", "-of", "ENVI", 'HDF5:"x.h5"://cube', "x.raw", folder=folder)
    assert Path("x.raw").read_bytes() == cube.tobytes()
    libraries = subprocess.check_output(
        ["readelf", "-d", f"{FOLDERS[folder]}/libh5hsc.so"], text=True
    )
    assert "libc.so" in libraries and "libhdf5" not in libraries


def contents(path):
    """Every value and attribute, but not netCDF's own bookkeeping."""
    found = {}

    def note(name, item):
        for key, value in item.attrs.items():
            if key == "DIMENSION_LIST":
                found[name, key] = [[item.file[scale].name for scale in scales] for scales in value]
            elif key != "REFERENCE_LIST" and not key.startswith(("_NC", "_Netcdf4")):
                found[name, key] = repr(value)
        if isinstance(item, h5py.Dataset):
            values = np.asarray(item[()])
            found[name] = (
                values.dtype,
                values.tolist() if values.dtype == object else values.tobytes(),
            )

    with h5py.File(path) as file:
        note("/", file)
        file.visititems(note)
    return found


@pytest.mark.real("containers/*")
def test_the_manuals_recipe_keeps_values_and_attributes(real):
    recipes = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/hdf5.md").read_text(), re.S)
    recipe = next(text for text in recipes if "h5ls" in text).replace(".h5", real.suffix)
    shutil.copy(real, f"product{real.suffix}")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    environment = {name: value for name, value in os.environ.items() if name != "HDF5_PLUGIN_PATH"}
    subprocess.run(["bash", "-ec", recipe], env=environment | {"PATH": path}, check=True)
    small = Path(f"small{real.suffix}")
    assert contents(small) == contents(real) and b"\x89HSC" in small.read_bytes()
    assert small.stat().st_size < real.stat().st_size
    if real.suffix == ".nc":
        assert xr.open_datatree(small, engine="netcdf4").identical(
            xr.open_datatree(real, engine="netcdf4")
        )
