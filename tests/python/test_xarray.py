"""The engine for xarray, and the example that takes it through Dask to Zarr."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import hsc
import numpy as np
import pytest
import rasterio
import xarray as xr
from cubes import ROOT, command, identical, scene, write_envi
from distributed import Client

SPECTRUM = "wavelength = {400, 500, 600}\nwavelength units = nm\ndata ignore value = 1000\n"


def test_it_is_lazy_and_its_chunks_are_the_key_units():
    array = scene(50, bands=3)
    array[0, 0, 0] = 1000
    write_envi(array, "x", SPECTRUM)
    command("compress", "x.hdr", "-s", "key-interval=20")
    dataset = xr.open_dataset("x.hdr.hsc", chunks={})
    cube = next(iter(dataset.data_vars.values()))
    assert cube.dims == ("y", "x", "wavelength") and cube.chunks == ((20, 20, 10), (40,), (3,))
    assert identical(cube.values, array) and dataset.wavelength.units == "nm"
    assert identical(cube.sel(wavelength=510, method="nearest").values, array[..., 1])
    assert np.isnan(xr.open_dataset("x.hdr.hsc", mask_and_scale=True).cube[0, 0, 0])
    assert "fwhm" not in dataset and not xr.open_dataset("x.hdr.hsc", drop_variables="cube")

    damaged = bytearray(Path("x.hdr.hsc").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    Path("damaged").write_bytes(damaged)
    with Path("damaged").open("rb") as file:
        cube = xr.open_dataset(file).cube
        assert identical(cube.isel(y=3, wavelength=[2, 0]).values, array[3][:, [2, 0]])
        assert identical(cube[[45, 1], [7, 2, 7]].values, array[[45, 1]][:, [7, 2, 7]])
        with pytest.raises(hsc.DamageError):
            cube.load()


def test_an_image_and_a_cube_without_wavelengths_open():
    assert xr.open_dataarray(hsc.compress(scene()[0]), engine="hsc").dims == ("y", "x")
    assert xr.open_dataarray(hsc.compress(scene())).dims == ("y", "x", "band")


@pytest.mark.parametrize("tie", ["1, 1", "3.5, 7"])
@pytest.mark.parametrize("rotation", ["", ", rotation=0", ", rotation=-35.5", ", rotation=180"])
def test_map_coordinates_are_gdals(tie, rotation):
    place = f"UTM, {tie}, 500000, 4000000, 2, 3, 33, North, WGS-84, units=Meters{rotation}"
    write_envi(scene(), "x", f"map info = {{{place}}}\n")
    command("compress", "x.hdr")
    dataset = xr.open_dataset("x.hdr.hsc", chunks={})
    x, y = (dataset.xc, dataset.yc) if "xc" in dataset.coords else (dataset.x, dataset.y)
    x, y = (axis.broadcast_like(dataset.cube[..., 0]).transpose("y", "x") for axis in (x, y))
    with rasterio.open("x.raw") as own:
        for line, column in [(0, 0), (23, 5), (7, 39)]:
            found = float(x[line, column]), float(y[line, column])
            assert found == pytest.approx(own.xy(line, column), abs=1e-6)


@pytest.fixture
def cubes():
    Path("in/day").mkdir(parents=True)
    Path("in/day/log.txt").write_text("log")
    found = {
        f"{name}.hdr": scene(1200, 200, 30, seed=len(name)) for name in ("a", "day/b", "day/cc")
    }
    for name, cube in found.items():
        write_envi(cube, f"in/{name[:-4]}", "data ignore value = 1000\n")
    command("compress", "in", "-o", "tree", "--fast")
    return found


def start_example(*options):
    script = ROOT / "docs/examples/tree_to_zarr.py"
    return subprocess.Popen(
        [sys.executable, script, "tree", "x.zarr", "--bands", "20", "3", *options]
    )


def check_store(cubes):
    for group, cube in cubes.items():
        stored = xr.open_zarr("x.zarr", group=group, consolidated=False, mask_and_scale=False)
        assert identical(stored.cube.values, cube)
        masked = np.where(cube == 1000, np.nan, cube).astype("f4")
        assert np.array_equal(stored.ratio, masked[..., 20] / masked[..., 3], equal_nan=True)


def test_the_example_runs_on_workers_of_its_own(cubes):
    assert start_example("--workers", "2").wait(200) == 0
    check_store(cubes)


def test_killing_a_worker_changes_no_result(cubes):
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(**settings) as client:
        workers = client.run(os.getpid)
        victim, process = next(iter(workers.items()))
        # A stopped worker is given tasks like the other, and cannot finish them.
        os.kill(process, signal.SIGSTOP)
        example = start_example("--scheduler", client.scheduler.address)
        while not client.processing()[victim]:
            assert example.poll() is None
            time.sleep(0.01)
        os.kill(process, signal.SIGCONT)
        time.sleep(0.05)
        os.kill(process, signal.SIGKILL)
        assert example.wait(200) == 0
    check_store(cubes)
