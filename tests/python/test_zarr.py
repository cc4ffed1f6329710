"""The codecs for Zarr 3, and for numcodecs and Zarr 2."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import hsc
import hsc.numcodecs
import hsc.zarr
import numcodecs
import numpy as np
import pytest
import zarr
from cubes import AXES, DTYPES, flipped, identical, noise, scene


def create(array, chunks, version=3, settings=None, **keywords):
    own = (
        {"serializer": hsc.zarr.Hsc(**settings or {}), "compressors": None}
        if version == 3
        else {"compressors": hsc.numcodecs.Hsc(**settings or {})}
    )
    keywords |= {"shape": array.shape, "dtype": array.dtype, "chunks": chunks, "overwrite": True}
    stored = zarr.create_array("x.zarr", zarr_format=version, **own, **keywords)
    stored[...] = array
    return zarr.open_array("x.zarr")


def stored_bytes():
    return sum(path.stat().st_size for path in Path("x.zarr").rglob("*") if path.is_file())


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("version", [2, 3])
def test_every_type_comes_back_with_padded_edges(version, dtype):
    array = noise((11, 13, 7), dtype)
    back = create(array, (4, 9, 5), version)[:]
    assert identical(back.astype(dtype), array) and np.array_equal(back, array, equal_nan=True)


@pytest.mark.parametrize(
    "chunks", [(), (50,), (7, 20), (1, 1, 1), (1, 5, 20, 12), (2, 3, 5, 20, 7), (2, 1, 6, 1)]
)
@pytest.mark.parametrize("settings", [{}, {"interleave": "bsq", "codec": "rls"}])
@pytest.mark.parametrize("version", [2, 3])
def test_any_rank_comes_back(version, settings, chunks):
    array = noise([length + 1 for length in chunks], "<i2")
    assert identical(np.asarray(create(array, chunks, version, settings)[...]), array)


@pytest.mark.parametrize("interleave", AXES)
@pytest.mark.parametrize(("version", "order"), [(3, "C"), (2, "C"), (2, "F")])
def test_the_bands_are_found_wherever_they_are(version, order, interleave):
    array = np.stack([scene(64, 64, 48, seed=n).transpose(AXES[interleave]) for n in range(2)])
    array = array[0] if order == "F" else array  # there, a leading axis runs fastest
    for settings in ({}, {"interleave": interleave}):
        back = create(
            array, array.shape, version, settings, **({"order": order} if version == 2 else {})
        )
        assert identical(np.ascontiguousarray(back[:]), array) and stored_bytes() < array.nbytes / 4


def test_shards_work_in_part_too():
    array = scene(50, 45)
    back = create(array, (8, 16, 12), shards=(32, 32, 12))
    back[30:34, 10] = array[30:34, 10] = 5
    assert identical(zarr.open_array("x.zarr")[:], array) and identical(back[40, 33], array[40, 33])


@pytest.mark.parametrize("version", [2, 3])
def test_a_reader_imports_nothing_and_a_worker_unpickles(version):
    back = create(
        scene(), (10, 40, 12), version, {"codec": "rls", "effort": np.int8(2), "threads": 2}
    )
    script = "import zarr; print(zarr.open_array('x.zarr')[:].sum())"
    assert int(subprocess.check_output([sys.executable, "-c", script])) == scene().sum()
    assert identical(pickle.loads(pickle.dumps(back))[:], scene())
    metadata = json.loads(Path("x.zarr", "zarr.json" if version == 3 else ".zarray").read_text())
    settings = {"codec": "rls", "effort": 2, "interleave": "auto"}
    if version == 3:
        assert metadata["codecs"] == [{"name": "hsc", "configuration": settings}]
    else:
        assert metadata["compressor"] == {"id": "hsc", **settings}


@pytest.mark.parametrize("fill", [-9999.0, np.nan])
def test_loss_spares_the_fill_value(fill):
    array = scene(dtype="f4")
    array[3, :5] = fill
    back = create(array, (16, 32, 12), settings={"tolerance": 2.5}, fill_value=fill)[:]
    assert 0 < np.nanmax(np.abs(back - array)) <= 2.5 and identical(back[3, :5], array[3, :5])


@pytest.mark.parametrize("version", [2, 3])
def test_a_damaged_or_foreign_chunk_is_an_exception(version):
    back = create(scene(), (24, 40, 12), version)
    path = Path("x.zarr", "c/0/0/0" if version == 3 else "0.0.0")
    data = path.read_bytes()
    for wrong in (flipped(data, 900), data[:-1], b"junk", hsc.compress(scene(23))):
        path.write_bytes(wrong)
        with pytest.raises(ValueError):
            back[:]


def test_wrong_settings_and_types_are_refused_at_once():
    for kind in (hsc.zarr.Hsc, hsc.numcodecs.Hsc):
        for settings in ({"efort": 1}, {"effort": 1}, {"interleave": "first"}):
            with pytest.raises(hsc.ArgumentError):
                kind(**settings)
    with pytest.raises(TypeError, match="complex64"):
        zarr.create_array("x.zarr", shape=(4, 4), dtype="c8", serializer=hsc.zarr.Hsc())


def test_numcodecs_takes_bytes_and_fills_a_buffer():
    codec = numcodecs.get_codec({"id": "hsc"})
    assert (
        codec == hsc.numcodecs.Hsc()
        and bytes(codec.decode(codec.encode(b"abc" * 99))) == b"abc" * 99
    )
    out = np.empty_like(scene())
    codec.decode(codec.encode(scene()), out=out)
    assert identical(out, scene())
