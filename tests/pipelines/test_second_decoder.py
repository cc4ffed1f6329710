"""The decoder that was written from the manual alone agrees with the library."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from recording import EPOCH, PERIOD, position, record
from second_decoder import (
    DamageError,
    NotSupportedError,
    decode_samples,
    read_scenes,
    read_streams,
    rebuild_files,
)
from second_decoder.checksums import hash32
from second_decoder.codes import read_sequence
from second_decoder.packets import HEADER_SIZE, Type, split_packets
from support import AXES, ENVI_TYPES, hsc, smooth_cube
from tools.make_golden_cubes import CASES, CameraCase, Case, counts, sprinkle, with_border

TESTS = Path(__file__).resolve().parents[1]
GOLDEN = {path.stem: path for path in sorted(TESTS.glob("golden/**/*.hsc"))}
SEED = int(os.environ.get("HSC_TEST_SEED", "1"))


def golden(name):
    return GOLDEN[name].read_bytes()


def is_spectral(scenes):
    packets = [lines.packet for scene in scenes for lines in scene.lines if not lines.is_flagged]
    return all(packet.codec == "DPCM" and packet.is_spectral for packet in packets)


def assert_matches(case, stream, cube):
    expected = case.cube.copy()
    if isinstance(case, CameraCase):
        expected[list(case.dropped)] = 0
    assert (cube.dtype, cube.shape) == (expected.dtype, expected.shape)
    exact = ~np.isfinite(expected) | (expected == case.no_data) | (case.bound == 0)
    assert cube[exact].tobytes() == expected[exact].tobytes()
    assert np.array_equal(cube == case.no_data, expected == case.no_data)
    errors = abs(cube[~exact].astype(float) - expected[~exact])
    assert errors.max(initial=0) <= stream.index[-1].max_error <= case.bound


def assert_library_agrees(path, scene, cube):
    """The command gives the data file, or the bare samples of a recording."""
    about = scene.description
    data = hsc("decompress", path, "-o", "-").stdout
    samples = cube.transpose(AXES[about.interleave]).tobytes()
    assert data[about.source.cube_offset :][: len(samples)] == samples


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_streams_parse_and_decode_or_are_refused(name):
    (stream,) = read_streams(golden(name))
    assert bool(stream.index) != name.startswith("v1")
    scene = stream.scenes[0]
    if not is_spectral(stream.scenes):
        assert name not in CASES
        with pytest.raises(NotSupportedError, match="not supported"):
            decode_samples(scene)
        return
    cube = decode_samples(scene)
    if name in CASES:
        assert_matches(CASES[name](), stream, cube)
    if len(stream.scenes) == 1:  # test_source_files_are_rebuilt compares the FITS file's images.
        assert_library_agrees(GOLDEN[name], scene, cube)


def test_every_case_has_its_golden_stream():
    assert set(CASES) <= set(GOLDEN)


@pytest.mark.parametrize("name", ["v2-dpcm-envi", "v2-dpcm-fits", "v2-dpcm-fragments"])
def test_source_files_are_rebuilt(name):
    names = CASES[name]().write_source()
    command = [sys.executable, "-B", "-m", "second_decoder", GOLDEN[name], Path("ours").resolve()]
    subprocess.run(command, cwd=TESTS, check=True, timeout=60)
    hsc("decompress", GOLDEN[name], "-o", "theirs/")
    for folder in ("ours", "theirs"):
        files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
        assert files == {name: Path(name).read_bytes() for name in names}


def test_a_file_that_was_stored_as_bytes_is_rebuilt():
    content = b"a line of a log\n" * 100_000
    Path("flight.log").write_bytes(content)
    hsc("compress", "flight.log")
    files = rebuild_files(read_scenes(Path("flight.log.hsc").read_bytes()))
    assert files == {"flight.log": content}


def test_names_stay_in_the_folder_and_apart():
    scenes = read_scenes(golden("v2-dpcm-envi") * 2 + golden("v2-dpcm-camera"))
    scenes[0].description = replace(scenes[0].description, header_name=b"..", data_name=b"../x.raw")
    names = ["scene-00000.hdr", "x.raw", "x.hdr", "x-2.raw", "scene-00002.bil"]
    assert list(rebuild_files(scenes)) == names


def test_descriptions_and_notes():
    about = read_scenes(golden("v2-dpcm-envi"))[0].description
    assert about.wavelengths == [400.5, 410.25, 419, 431, 440, 450]
    assert about.fwhm == [n / 3 for n in range(7, 13)]
    (scene,) = read_scenes(golden("v2-dpcm-camera"))
    lines = [line for line in range(20) if line not in CASES["v2-dpcm-camera"]().dropped]
    times = {note.line: note.time for note in scene.notes if note.name == b"timestamp/x-unix"}
    assert times == {line: EPOCH + line * PERIOD for line in lines}
    assert [note.data for note in scene.notes if note.name == b"gps"] == list(map(position, lines))


def test_pieces_of_a_recording_decode_alone_and_joined():
    cube = smooth_cube(30, 3, 8)
    sink = "multifilesink location=p%d.hsc next-file=key-frame min-keyframe-distance=100000000"
    record(cube, f"hscdpcmenc model=spectral key-interval=5 name=e ! {sink}")
    pieces = [path.read_bytes() for path in sorted(Path().glob("p?.hsc"))]
    assert len(pieces) >= 3
    for parts in (pieces, [b"".join(pieces)]):
        decoded = [decode_samples(scene) for part in parts for scene in read_scenes(part)]
        assert np.array_equal(np.concatenate(decoded), cube)
    with pytest.raises(DamageError):
        read_scenes(pieces[0] + pieces[2])


def test_the_manuals_example_of_a_sequence():
    data = bytes.fromhex("05000000 02 06000000 0a 3900000000f6ffffff03 42")
    assert read_sequence(data, 64) == [0] * 5 + [2] + [0] * 26 + [70, 1, 3] + [0] * 29


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


def with_payload(data, packet, payload):
    """Gives the packet another payload of the same size, and checksums that fit it."""
    header = data[packet.offset : packet.offset + 12] + hash32(payload).to_bytes(4, "little")
    header += hash32(header).to_bytes(4, "little")
    return data[: packet.offset] + header + payload + data[packet.end :]


def test_changed_cut_and_lost_bytes_are_noticed():
    data = golden("v2-dpcm-envi")
    damaged = [flipped(data, place) for place in range(len(data))]
    damaged += [data[:size] for size in range(len(data))]
    damaged += [data[: packet.offset] + data[packet.end :] for packet in split_packets(data)]
    for stream in damaged:
        with pytest.raises(DamageError):
            rebuild_files(read_scenes(stream))


def test_the_checksums_of_samples_and_the_index_are_checked():
    data = golden("v2-dpcm-map-linear-integers")
    (scene,) = read_scenes(data)
    lines = scene.lines[0]
    index = next(packet for packet in split_packets(data) if packet.type == Type.INDEX)
    map_end = len(lines.packet.payload) - len(lines.body) + lines.body[0]
    for packet, place, fault in [
        (lines.packet, lines.packet.size - HEADER_SIZE - 1, "a tile fails its checksum"),
        (lines.packet, map_end, "a map fails its checksum"),
        (index, index.size - HEADER_SIZE - 2, "an entry cuts a packet"),
    ]:
        with pytest.raises(DamageError, match=fault):
            rebuild_files(read_scenes(with_payload(data, packet, flipped(packet.payload, place))))


def random_case(random):
    types = [name for name in ENVI_TYPES.values() if name[0] != "c"]
    dtype = np.dtype(random.choice(["<", ">"]) + random.choice(types))
    cube = counts(random, *random.randint(1, [14, 20, 70]), noise=random.choice([1, 9, 200]))
    gain = random.choice([1, 4, 6.5])
    cube = cube % 256 if dtype.itemsize == 1 else cube * gain - 400 * (dtype.kind != "u")
    if dtype.kind == "f":
        cube = (cube + random.choice([0, 1]) * random.random_sample(cube.shape)) / 1000
    no_data = random.choice([None, 0, 200])
    if no_data is not None:
        cube = sprinkle(random, with_border(cube, no_data, random.random_sample()), [no_data])
    bound = random.choice([0, 0, 2]) / (1000 if dtype.kind == "f" else 1)
    settings = f"tolerance={bound} tiles={random.randint(4)} key-interval={random.randint(9)}"
    interleave = random.choice(list(AXES))
    return Case(cube.astype(dtype), settings, bound, no_data, interleave, random.randint(1, 9))


@pytest.mark.parametrize("number", range(24))
def test_fresh_streams(number):
    case = random_case(np.random.RandomState([SEED, number]))
    (stream,) = read_streams(case.encode())
    cube = decode_samples(stream.scenes[0])
    assert_matches(case, stream, cube)
    assert_library_agrees("s.hsc", stream.scenes[0], cube)
