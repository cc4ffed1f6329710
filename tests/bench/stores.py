"""The package beside libhsc, and our codecs beside the usual ones of Zarr and HDF5.

It runs in the Python that has the package: stores.py HEADER TITLE FOLDER ROUNDS
"""

import os
import shutil
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import hsc
import hsc.hdf5
import hsc.zarr
import numpy as np
import zarr
from harness import Cube, median_seconds, open_cube, print_table, repeat_cube, run
from in_memory import CALLS, measure, ours
from zarr.codecs import BloscCodec

Array = np.ndarray[Any, Any]
Job = Callable[[], float]
SCENES = 4


def timed(work: Callable[[], object]) -> Job:
    def job() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return job


def compare_with_library(cube: Cube, bil: Array, rounds: int) -> None:
    data, out = hsc.compress(bil, "bil"), np.zeros_like(bil)
    jobs = [
        timed(lambda: hsc.compress(bil, "bil", threads=1)),
        timed(lambda: hsc.decompress(data, out=out, threads=1)),
        timed(lambda: hsc.decompress(data, threads=1)),
    ]
    ratios = []
    for _ in range(3 * rounds):
        _, encode, decode = measure(ours(cube, cube.data, "U16LE", "bil"))
        ratios.append(np.divide([encode, decode, decode], median_seconds(jobs, CALLS)))
    print_table(
        f"The package on {cube.title}, one thread, as a multiple of libhsc's speed",
        ["`compress`", "`decompress` with `out`", "into a new array"],
        [[f"{ratio:.2f}" for ratio in np.median(ratios, axis=0)]],
    )


def in_zarr(
    path: Path, array: Array, chunks: tuple[int, ...], **codecs: Any
) -> list[Callable[..., Any]]:
    def write() -> None:
        stored = zarr.create_array(
            path, shape=array.shape, dtype=array.dtype, chunks=chunks, overwrite=True, **codecs
        )
        stored[:] = array

    return [write, lambda key: zarr.open_array(path)[key]]


def in_hdf5(
    path: Path, array: Array, chunks: tuple[int, ...], **filters: Any
) -> list[Callable[..., Any]]:
    def write() -> None:
        with h5py.File(path, "w") as file:
            file.create_dataset("cube", data=array, chunks=chunks, **filters)

    def read(key: Any) -> Any:
        with h5py.File(path) as file:
            return file["cube"][key]

    return [write, read]


def size_of(path: Path) -> int:
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def compare_stores(
    title: str, array: Array, chunks: tuple[int, ...], work: Path, rounds: int
) -> None:
    blosc = BloscCodec(cname="zstd", clevel=5, shuffle="shuffle")
    stores: dict[str, tuple[Callable[..., list[Callable[..., Any]]], dict[str, Any]]] = {
        "Zarr, Blosc with shuffle and zstd 5": (in_zarr, {"compressors": blosc}),
        "Zarr, zstd": (in_zarr, {}),
        "Zarr, ours": (in_zarr, {"serializer": hsc.zarr.Hsc(), "compressors": None}),
        "HDF5, shuffle and deflate 4": (in_hdf5, {"compression": "gzip", "shuffle": True}),
        "HDF5, ours": (in_hdf5, hsc.hdf5.options()),
    }
    keys: list[Any] = [np.s_[...], np.s_[:, :, array.shape[2] // 2], np.s_[len(array) // 2, 7]]
    jobs = []
    for number, (kind, settings) in enumerate(stores.values()):
        write, read = kind(work / f"store{number}", array, chunks, **settings)
        write()
        if not all(np.array_equal(read(key), array[key]) for key in keys):
            raise SystemExit(f"store {number} does not give the cube back")
        jobs += [timed(write), *(timed(partial(read, key)) for key in keys)]
    seconds = np.reshape(median_seconds(jobs, 2 * rounds - 1), (len(stores), -1))
    rows = []
    for number, name in enumerate(stores):
        peer = 0 if name.startswith("Zarr") else 3
        times = [
            f"{1000 * own:.1f} ({usual / own:.2f})"
            for own, usual in zip(seconds[number], seconds[peer])
        ]
        rows.append([name, f"{8 * size_of(work / f'store{number}') / array.size:.2f}", *times])
    print_table(
        f"{title} in chunks of {chunks}, one core: ms (times the speed of the format's first row)",
        ["store", "bits", "write", "read all", "one band", "one spectrum"],
        rows,
    )


def compare_workers(scene: Cube, work: Path, rounds: int) -> None:
    tree, store = work / "tree", work / "scenes.zarr"
    tree.mkdir()
    cube = repeat_cube(scene, work / "long", (20 if rounds > 1 else 1) * scene.samples)
    run(["hsc", "compress", "--fast", cube.header, "-o", tree / "0.hsc"])
    cube.data.unlink()
    for number in range(1, SCENES):
        os.link(tree / "0.hsc", tree / f"{number}.hsc")
    script = Path(__file__).parents[2] / "docs/examples/tree_to_zarr.py"
    times: list[list[float]] = [[], []]
    for _ in range(min(rounds, 3)):
        for workers, taken in enumerate(times, 1):
            taken.append(
                run(
                    [sys.executable, script, tree, store, "--bands", 80, 50, "--workers", workers]
                ).seconds
            )
            shutil.rmtree(store)
    one, two = map(statistics.median, times)
    print_table(
        f"The Dask example on {SCENES} scenes, {2 * SCENES * cube.samples / 1e9:.2g} GB",
        ["one worker, s", "two workers, s", "times as fast"],
        [[f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]],
    )


def main() -> None:
    cube = replace(open_cube(Path(sys.argv[1])), title=sys.argv[2])
    work, rounds = Path(sys.argv[3]), int(sys.argv[4])
    bil = np.fromfile(cube.data, "<u2").reshape(cube.lines, cube.bands, cube.width)
    compare_with_library(cube, bil, rounds)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})  # all threads that start from here on share it
    bip = np.ascontiguousarray(bil.transpose(0, 2, 1))
    for lines, columns in ((96, cube.width), (64, 64)):
        compare_stores(cube.title, bip, (min(lines, cube.lines), columns, cube.bands), work, rounds)
    os.sched_setaffinity(0, cores)
    compare_workers(cube, work, rounds)


if __name__ == "__main__":
    main()
