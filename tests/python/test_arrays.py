"""hsc.compress and hsc.decompress."""

import ctypes
import re
import subprocess
import sys
import threading
from pathlib import Path

import hsc
import numpy as np
import pytest
from cubes import AXES, DTYPES, ROOT, command, flipped, identical, noise, scene
from hsc import _library


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("interleave", [*AXES, "auto"])
def test_every_bit_comes_back(dtype, interleave):
    for cube in (scene(dtype=dtype), noise((30, 41, 17), dtype), noise((1, 1, 1), dtype)):
        for part in (cube, cube[0], cube[..., :1], cube[::-2, ::3].T, np.asfortranarray(cube)):
            data = hsc.compress(part, interleave=interleave)
            assert type(data) is bytes and identical(hsc.decompress(data), part)


def test_every_half_float_comes_back():
    every = np.arange(2**16, dtype="<u2").view("<f2").reshape(256, 256)
    assert identical(hsc.decompress(hsc.compress(every)), every)


@pytest.mark.parametrize("codec", ["dpcm", "rls", "ccsds123", "bpcpaco", "csnn"])
def test_each_codec_compresses_and_takes_its_properties(codec):
    own = {"dpcm": {"model": "spectral"}, "rls": {"effort": 2}, "bpcpaco": {"complexity": 3}}
    cube = scene(60)
    data = hsc.compress(cube, codec=codec, key_interval=20, threads=2, **own.get(codec, {}))
    assert len(data) < cube.nbytes / 2 and hsc.open(data).codec == codec
    assert hsc.open(data).key_units == (20, 20, 20) and identical(hsc.decompress(data), cube)


def test_a_stream_larger_than_its_samples_fits():
    cube = noise((3000, 1, 1), "u1")
    data = hsc.compress(cube, key_interval=1)
    assert len(data) > 20 * cube.nbytes and identical(hsc.decompress(data), cube)


@pytest.mark.parametrize("dtype", ["i1", "<i2", "<f2", ">f4", "<f8"])
def test_loss_is_bounded_and_spares_no_data(dtype):
    cube = scene(dtype=dtype)
    cube[:5, :9] = -99
    data = hsc.compress(cube, tolerance=3, no_data=-99)
    back = hsc.decompress(data)
    assert 0 < np.abs(back.astype(float) - cube).max() <= hsc.open(data).tolerance <= 3
    assert np.array_equal(back == -99, cube == -99) and back.dtype == cube.dtype


def test_a_bit_rate_is_held():
    data = hsc.compress(scene(400, 64, 32), codec="ccsds123", bitrate=600_000, line_rate=100)
    assert 0.8 < 8 * len(data) / 4 / 600_000 < 1.05


def test_the_command_reads_the_stream():
    cube = scene(dtype="i1") - 60
    Path("x.hsc").write_bytes(hsc.compress(cube, wavelengths=range(400, 412), attributes="mine"))
    command("decompress", "x.hsc")
    assert np.array_equal(np.fromfile("x.raw", "<i2"), cube.ravel())
    assert "411" in Path("x.hdr").read_text() and hsc.open("x.hsc").attributes == "mine"


@pytest.mark.parametrize(
    ("cube", "keywords", "kind", "words"),
    [
        (scene(), {"codec": "zip"}, hsc.ArgumentError, "must be one of"),
        (scene(), {"efort": 1}, hsc.ArgumentError, "no option"),
        (scene(), {"effort": 1}, ValueError, "dpcm has no option effort"),
        (scene(), {"interleave": "xyz"}, ValueError, "interleave"),
        (scene(), {"wavelengths": [1, 2]}, ValueError, "12 bands"),
        (scene(), {"no_data": -1}, ValueError, "no_data"),
        (scene(dtype="f4"), {"max_error": 1}, hsc.Error, "tolerance instead"),
        (scene()[0], {"format_version": 1}, ValueError, "three dimensions"),
        (scene()[0, 0], {}, ValueError, "1 dimensions"),
        (scene()[:0], {}, ValueError, "empty"),
        (np.zeros((1, 1, 70000), "u1"), {}, ValueError, "bands"),
        (scene(dtype="c8"), {}, TypeError, "complex64"),
        (np.ma.masked_less(scene(), 900), {}, ValueError, "filled"),
    ],
)
def test_a_refusal_names_its_cause(cube, keywords, kind, words):
    with pytest.raises(kind, match=words):
        hsc.compress(cube, **keywords)


def test_damage_anywhere_is_an_exception():
    data = hsc.compress(scene(6, 9, 4), key_interval=2)
    for at in range(len(data)):
        for changed in (flipped(data, at), data[:at]):
            with pytest.raises(hsc.DamageError):
                hsc.decompress(changed)
    with pytest.raises(ValueError, match="2 scenes"):
        hsc.decompress(data + data)


def test_damage_can_be_concealed():
    cube = scene(30)
    data = hsc.compress(cube, key_interval=10, no_data=7)
    with pytest.warns(RuntimeWarning, match="lines 10 to 19 are lost"):
        back = hsc.decompress(flipped(data, len(data) // 2), on_error="conceal")
    cube[10:20] = 7
    assert identical(back, cube)


@pytest.mark.parametrize("dtype", ["<u2", "i1"])
def test_it_decodes_into_an_array_from_any_buffer(dtype):
    cube = scene(dtype=dtype)
    data, out = hsc.compress(cube), np.empty_like(cube)
    assert hsc.decompress(memoryview(bytearray(data)), out=out) is out and identical(out, cube)
    for wrong in (out[1:], out.astype("f4"), np.asfortranarray(out)):
        with pytest.raises(ValueError, match="out must be"):
            hsc.decompress(data, out=wrong)
    assert hsc.decompress(data, reduce=1).shape == (12, 20, 12)


def test_other_threads_run_meanwhile():
    """A thread that held the GIL through the call would let this one see no state in between."""
    cube = scene(600, 256, 32) | 1
    data, out = hsc.compress(cube, codec="rls"), np.zeros_like(cube)
    worker = threading.Thread(target=hsc.decompress, args=(data, out), kwargs={"threads": 1})
    worker.start()
    states = set()
    while worker.is_alive():
        states.add((bool(out[0, 0, 0]), bool(out[-1, -1, -1])))
    assert (True, False) in states


@pytest.mark.real("cubes/*.hdr", "floats/*.hdr", "more/*.hdr")
def test_auto_is_about_as_small_as_the_right_interleave(real):
    command("compress", real, "--fast", "-o", "x.hsc")
    cube = hsc.open("x.hsc")[:128]
    for interleave, axes in AXES.items():
        right, guessed = (hsc.compress(cube.transpose(axes), name) for name in (interleave, "auto"))
        assert len(guessed) < 1.12 * len(right), interleave


def test_the_structs_are_those_of_the_header():
    names = {"Failure": "Error"}
    checks = ""
    for name, struct in vars(_library).items():
        if (
            isinstance(struct, type)
            and issubclass(struct, ctypes.Structure)
            and name != "Structure"
        ):
            own = f"Hsc{names.get(name, name)}"
            for field, kind in struct._fields_:
                place = f"offsetof({own}, {field}) == {getattr(struct, field).offset}"
                size = f"sizeof((({own} *)0)->{field}) == {ctypes.sizeof(kind)}"
                checks += f'_Static_assert({place} && {size}, "");\n'
            if name != "CodecInfo":
                checks += f'_Static_assert(sizeof({own}) == {ctypes.sizeof(struct)}, "");\n'
    Path("check.c").write_text(f'#include "{ROOT}/codecs/hsc.h"\n{checks}')
    subprocess.run(["cc", "-fsyntax-only", "check.c"], check=True)
    assert checks.count("\n") > 90


def test_it_needs_only_numpy():
    script = "import hsc, sys; print(*sys.modules); print(open('/proc/self/maps').read())"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "libh5hsc" in loaded and not re.search(
        r"\b(zarr|xarray|h5py|fsspec|libgst|libglib)", loaded
    )


def test_rounding_to_half_floats_makes_no_sample_no_data():
    cube = np.random.default_rng(0).uniform(0.01, 100, (40, 40, 8)).astype("f2")
    data = hsc.compress(cube, tolerance=2, no_data=0)
    for back in (hsc.decompress(data), hsc.open(data)[:]):
        assert back.all() and np.abs(back.astype(float) - cube).max() <= 2
