"""Turns a tree of .hsc scenes into one Zarr store, and computes a band ratio from that, with Dask.

    hsc compress flights -o archive --fast
    python tree_to_zarr.py archive flights.zarr --bands 80 50

Each scene becomes a group, with the arrays `cube` and `ratio`. Without --scheduler, it starts its
own workers on this machine. A task writes whole chunks, so Dask can run it again on another worker.
"""

import argparse
import os
from pathlib import Path

import hsc
import hsc.zarr
import numpy as np
import xarray as xr
from dask.base import compute
from distributed import Client

CHUNK_BYTES = 16 << 20


def find_cubes(tree: Path) -> list[Path]:
    """An archive also has streams of logs and sidecars, and links."""
    found = []
    for path in sorted(tree.rglob("*.hsc")):
        try:
            if path.is_file() and not path.is_symlink() and hsc.open(path).ndim == 3:
                found.append(path)
        except hsc.NoImageError:
            print(f"{path} has no image")
    return found


def convert(path: Path, store: Path, group: str) -> object:
    """Returns the work that is left to do."""
    scene = xr.open_dataset(path, chunks={}, threads=1)
    # Zarr's chunks are all of one size. Most key units are too.
    unit = int(np.median(scene.cube.chunks[0]))
    lines = unit * max(1, CHUNK_BYTES // (unit * scene.cube[0].nbytes))
    codec = hsc.zarr.Hsc(interleave="bip", no_data=scene.cube.attrs.get("_FillValue"))
    encoding = {"cube": {"serializer": codec, "compressors": None}}
    return scene.chunk(y=lines).to_zarr(
        store, group=group, encoding=encoding, mode="w-", consolidated=False, compute=False
    )


def add_ratio(store: Path, group: str, bands: list[int]) -> object:
    """It is NaN where either band has no data, since xarray masks that."""
    cube = xr.open_zarr(store, group=group, consolidated=False).cube
    above, below = (cube[:, :, band].astype("float32").reset_coords(drop=True) for band in bands)
    ratio = (above / below.where(below != 0)).drop_encoding().drop_attrs().rename("ratio")
    return ratio.to_zarr(store, group=group, mode="a", consolidated=False, compute=False)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tree", type=Path)
    parser.add_argument("store", type=Path)
    parser.add_argument("--bands", type=int, nargs=2, required=True, help="from 0: A over B")
    parser.add_argument("--scheduler", help="the address of a cluster's scheduler")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="to start without one")
    arguments = parser.parse_args()
    tree, store = arguments.tree.absolute(), arguments.store.absolute()
    groups = {path: str(path.relative_to(tree).with_suffix("")) for path in find_cubes(tree)}
    own_cluster = {
        "n_workers": arguments.workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(arguments.scheduler, **({} if arguments.scheduler else own_cluster)):
        compute([convert(path, store, group) for path, group in groups.items()])
        compute([add_ratio(store, group, arguments.bands) for group in groups.values()])
    print(f"{len(groups)} scenes are in {store}")


if __name__ == "__main__":
    main()
