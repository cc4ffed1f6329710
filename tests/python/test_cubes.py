"""hsc.open and hsc.Writer."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import hsc
import numpy as np
import pytest
from cubes import AXES, DTYPES, ROOT, command, flipped, identical, noise, scene, write_envi


def random_item(random, length):
    low, high = random.integers(-length - 3, length + 3, 2).tolist()
    return [
        int(random.integers(-length, length)),
        np.uint8(random.integers(length)),
        slice(None),
        slice(low, high),
        slice(low, high, int(random.choice([-11, -2, -1, 3, 17]))),
        slice(None, None, int(random.choice([-7, 2, 25]))),
        random.integers(-length, length, 3).tolist(),
        random.integers(0, length, (2, 1)),
        random.random(length) < 0.1,
        [],
        length,
    ][random.integers(11)]


def test_keys_mean_what_they_mean_to_numpy():
    array, random = scene(70, 9, 6), np.random.default_rng(0)
    cube = hsc.open(hsc.compress(array.transpose(0, 2, 1), "bil", key_interval=8))
    keys = [
        ...,
        (),
        array > 1500,
        (array[:, :, 0] > 1500, 2),
        (0, ..., 1, 2),
        True,
        (1, 2, 3, 4),
        1.5,
        (..., ...),
    ]
    for _ in range(1500):
        key = [random_item(random, length) for length in array.shape][: random.integers(1, 4)]
        for extra in (None, ...):
            if random.random() < 0.2:
                key.insert(random.integers(len(key) + 1), extra)
        keys.append(tuple(key))
    for key in keys:
        try:
            expected = array[key]
        except IndexError:
            with pytest.raises(IndexError):
                cube[key]
        else:
            if expected.size > 0:  # NumPy checks no bounds where nothing is picked
                assert type(cube[key]) is type(expected) and identical(cube[key], expected), key
    assert cube[5:5].shape == (0, 9, 6) and cube[[]].shape == (0, 9, 6)
    assert identical(np.asarray(cube), array) and identical(np.stack(list(cube)), array)


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_type_comes_in_the_machines_byte_order(dtype):
    array = noise((9, 8, 7), dtype)
    native = array.byteswap().view(array.dtype.newbyteorder()) if dtype[0] == ">" else array
    for interleave, axes in AXES.items():
        cube = hsc.open(hsc.compress(array.transpose(axes), interleave, no_data=100))
        assert identical(cube[2:7, :, 1:], native[2:7, :, 1:]) and cube.no_data == 100
    assert identical(hsc.open(hsc.compress(array[0]))[1:, ::2], native[0, 1:, ::2])


def test_it_has_the_headers_facts_and_the_scenes_of_a_series():
    extra = "wavelength = {400, 500.5, 600}\nfwhm = {1, 2, 3}\n"
    extra += "wavelength units = nm\ndata ignore value = -9\n"
    write_envi(scene(bands=3, dtype="<i2"), "a", extra)
    write_envi(scene(5), "b")
    Path("log").write_text("text")
    command("compress", "log", "a.hdr", "b.hdr")
    Path("all.hsc").write_bytes(
        b"".join(Path(f"{n}.hsc").read_bytes() for n in ("log", "a.hdr", "b.hdr"))
    )
    with hsc.open("all.hsc") as cube:
        assert (cube.scene, cube.scene_count, cube.shape, cube.no_data) == (1, 3, (24, 40, 3), -9)
        assert cube.wavelengths.tolist() == [400, 500.5, 600] and cube.fwhm.tolist() == [1, 2, 3]
        assert cube.wavelength_units == "nm" and cube.tolerance == 0 and cube.gaps == []
    with pytest.raises(ValueError, match="closed"):
        cube[0]
    last = pickle.loads(pickle.dumps(hsc.open(Path("all.hsc"), scene=-1)))
    assert identical(last[:], scene(5)) and last.wavelengths is None and last.no_data is None
    for source, keywords, kind in [
        ("all.hsc", {"scene": 3}, IndexError),
        ("all.hsc", {"scene": 0}, hsc.NoImageError),
        ("gone.hsc", {}, FileNotFoundError),
        (".", {}, IsADirectoryError),
        ("a.raw", {}, hsc.DamageError),
    ]:
        with pytest.raises(kind):
            hsc.open(source, **keywords)


class Counting(io.BytesIO):
    count = 0
    error = None

    def read(self, size=-1):
        if self.error:
            raise self.error
        self.count += min(size, 1000)
        return super().read(min(size, 1000))


def test_a_file_object_is_asked_only_for_what_is_needed():
    array = scene(1000)
    file = Counting(data := hsc.compress(array, key_interval=10))
    cube = hsc.open(file)
    assert identical(cube[[3, 997], :, 5], array[[3, 997], :, 5]) and file.count < len(data) / 30
    file.error = ConnectionError("the link is down")
    with pytest.raises(ConnectionError, match="link is down"):
        cube[:]
    file.error = None
    cubes = [cube, hsc.open(file)]
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda i: cubes[i % 2][50 * i : 50 * i + 50], range(20))
    assert identical(np.concatenate(list(parts)), array)


def test_fsspec_reaches_it():
    with fsspec.open("memory://bucket/x.hsc", "wb") as file, hsc.Writer(file) as writer:
        writer.write(scene())
    with fsspec.open("memory://bucket/x.hsc") as file:
        assert identical(hsc.open(file)[3:9], scene()[3:9])
    assert identical(pickle.loads(pickle.dumps(hsc.open("memory://bucket/x.hsc")))[:], scene())


def test_only_damaged_lines_fail():
    array = scene(30)
    data = hsc.compress(array, key_interval=10)
    damaged = flipped(data, len(data) // 2)
    assert identical(hsc.open(damaged)[[9, 20]], array[[9, 20]])
    with pytest.raises(hsc.DamageError, match="line 12 is lost"):
        hsc.open(damaged)[12]
    with pytest.warns(RuntimeWarning, match="lost"):
        assert not hsc.open(damaged, on_error="conceal")[12].any()
    with pytest.warns(RuntimeWarning, match="cut"):
        cut = hsc.open(data[: len(data) // 2])
    assert cut.gaps == [range(10, 30)] and identical(cut[:10], array[:10])
    with pytest.raises(hsc.DamageError):
        cut[:11]


@pytest.mark.parametrize("interleave", AXES)
@pytest.mark.parametrize(("codec", "dtype"), [("dpcm", ">f4"), ("rls", "i1"), ("bpcpaco", "<u2")])
def test_a_writer_takes_one_line_or_many(interleave, codec, dtype):
    array = scene(700, 30, 20, dtype)
    own, axis = array.transpose(AXES[interleave]), AXES[interleave].index(0)
    with hsc.Writer("x.hsc", interleave, codec, wavelengths=range(20), threads=2) as writer:
        line = own.take(0, axis)
        for number in range(3):
            line[:] = own.take(number, axis)  # a camera fills the same buffer again
            writer.write(line)
        writer.write(own.take(range(3, 700), axis))
    assert identical(hsc.decompress(Path("x.hsc").read_bytes()), own) and writer.lines == 700
    assert hsc.open("x.hsc").wavelengths[-1] == 19


def test_what_is_written_can_be_read_at_once_and_outlives_an_error():
    array = scene()
    with pytest.raises(ValueError, match="the first had"), hsc.Writer("x.hsc") as writer:
        writer.write(array[:5])
        with pytest.warns(RuntimeWarning, match="still being written"):
            assert identical(hsc.open("x.hsc")[:], array[:5])
        writer.write(array[5].astype("f4"))
    assert identical(hsc.open("x.hsc")[:], array[:5])
    with pytest.raises(ValueError, match="closed"):
        writer.write(array)
    with pytest.raises(ValueError, match="no option"):
        hsc.Writer("x.hsc", efort=3)
    with pytest.raises(ValueError, match="12 bands"), hsc.Writer("x.hsc", fwhm=[1]) as writer:
        writer.write(array)
    assert identical(hsc.open("x.hsc")[:], array[:5]) and not hsc.open("x.hsc").complete
    with hsc.Writer("x.hsc") as writer:
        writer.write(array[7])
    assert identical(hsc.open("x.hsc")[:], array[7:8]) and hsc.open("x.hsc").complete
    with pytest.raises(OSError, match="No space"), hsc.Writer("/dev/full") as writer:
        writer.write(array)


def test_a_recording_has_its_times_side_data_and_tags():
    stream = (ROOT / "tests/golden/v2-dpcm-notes.hsc").read_bytes()
    repeats = [at for at in range(len(stream)) if stream.startswith(b"\x89HSC\x02\x01", at)]
    for first, end, data in [(0, 40, stream), (8, 24, stream[repeats[1] : repeats[3]])]:
        cube, lines = hsc.open(data), np.arange(first, end)
        assert (cube.utc == np.datetime64("2023-11-14T22:13:20", "ns") + lines).all()
        assert list(cube.times) == ["timestamp/x-unix"]
        assert cube.side_data == {"gps": [line.tobytes() for line in lines.astype("<u8")]}
        assert cube.tags == {0: "north", 21 - first: "south"}
    damaged = stream.replace(b"gps", b"gpx", 1)
    with pytest.raises(hsc.DamageError, match="notes may be lost"):
        _ = hsc.open(damaged).utc
    with pytest.warns(RuntimeWarning, match="notes may be lost"):
        cube = hsc.open(damaged, on_error="conceal")
        assert np.isnat(cube.utc).nonzero()[0].tolist() == [0] and cube.side_data["gps"][0] is None
    plain = hsc.open(hsc.compress(scene()))
    assert (plain.utc, plain.times, plain.side_data, plain.tags) == (None, {}, {}, {})
