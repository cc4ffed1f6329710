"""Whatever goes wrong, nothing that exists is destroyed, and the lines that came are kept."""

import re
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from support import (
    AXES,
    compress,
    isolated,
    launch,
    lines_packets,
    listing,
    packets,
    read_with_gdal,
    restore,
    same,
    smooth_cube,
    write_envi,
)


def make_stream(interleave="bil"):
    """Twelve packets of two lines, in key units of six."""
    cube = write_envi(
        smooth_cube(24), interleave=interleave, extra="data ignore value = 9\n", before=b"abcd"
    )
    stream = compress(
        "x.hdr", encoder="hscccsds123enc key-interval=6", reading="lines-per-buffer=2"
    )
    return cube, bytearray(stream.read_bytes())


def cut_in_packet(stream, index):
    Path("s.hsc").write_bytes(stream[: lines_packets(stream)[index][0] + 25])


@pytest.mark.parametrize("interleave", AXES)
@pytest.mark.parametrize("decoder", ["hscdec", "hscdec on-error=conceal", "queue ! hscdec ! queue"])
def test_a_cut_stream_gives_a_shorter_file_and_fails_with_its_count(interleave, decoder):
    cube, stream = make_stream(interleave)
    cut_in_packet(stream, 7)
    output = restore("back.hdr", decoder=decoder, fails=True)
    assert "cut" in output and "14 lines of 24" in output
    assert "queue" in decoder or output.count("ERROR: from element") == 1
    (data,) = Path().glob("back*.raw")
    assert data.name == "back.raw"
    assert np.array_equal(read_with_gdal(data), cube[:14])


@pytest.mark.parametrize("data", ["x.raw", "x", "x.v2.bil"])
def test_a_cut_stream_replaces_nothing(data):
    header = data.removesuffix(".raw") + ".hdr"
    cube = write_envi(smooth_cube(24), header, data)
    cut_in_packet(compress(header, reading="lines-per-buffer=2").read_bytes(), 7)
    before = {name: Path(name).read_bytes() for name in listing()}
    for count in (1, 2):
        assert "partial" in restore(header, fails=True)
        assert len(listing()) == len(before) + 2 * count
    assert all(Path(name).read_bytes() == content for name, content in before.items())
    for name in set(listing()) - set(before):
        assert name.endswith(".hdr") or np.array_equal(read_with_gdal(name), cube[:14])


def test_a_stream_without_a_whole_line_writes_nothing():
    _, stream = make_stream()
    cut_in_packet(stream, 0)
    assert "0 lines" in restore("back.hdr", fails=True)
    for content, words in ((b"", "empty"), (b"no stream" * 99, "not a .hsc stream")):
        Path("s.hsc").write_bytes(content)
        assert words in restore("back.hdr", fails=True)
    assert listing() == ["s.hsc", "x.hdr", "x.raw"]


@pytest.mark.parametrize("parser", ["", "hscparse !"])
def test_damage_stops_or_is_concealed(parser):
    cube, stream = make_stream()
    stream[lines_packets(stream)[4][0] + 50] ^= 4
    Path("s.hsc").write_bytes(stream)
    assert "lines 8 to 11" in restore("stop.hdr", decoder=f"{parser} hscdec", fails=True)
    assert np.array_equal(read_with_gdal("stop.raw"), cube[:8])
    output = restore("on.hdr", decoder=f"{parser} hscdec on-error=conceal")
    assert "lines 8 to 11" in output and "they are 8-11." in output
    cube[8:12] = 9
    assert np.array_equal(read_with_gdal("on.raw"), cube) and same("x.hdr", "on.hdr")


def test_a_lost_header_is_replaced_by_a_new_one():
    cube, stream = make_stream()
    offset, size = next((at, size) for at, size, kind in packets(stream) if kind == 2)
    stream[offset + size // 2] ^= 1
    Path("s.hsc").write_bytes(stream)
    assert "header" in restore("back.hdr", fails=True)
    restore("back.hdr", decoder="hscdec on-error=conceal")
    assert np.array_equal(read_with_gdal("back.raw"), cube)


@pytest.mark.parametrize("data", ["x.raw", "x"])
def test_reading_and_writing_the_same_path(data):
    cube = write_envi(smooth_cube(300), data=data, interleave="bsq")
    launch(
        "hscfilesrc location=x.hdr lines-per-buffer=7 ! hscccsds123enc ! hscdec"
        " ! hscfilesink location=x.hdr"
    )
    assert listing() == sorted(["x.hdr", data])
    assert np.array_equal(read_with_gdal(data), cube)


def limit_file_size():
    """A write then fails as it does on a full disk, without the need to mount one."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (30000, 30000))


def test_a_failed_write_is_an_error_and_destroys_nothing():
    write_envi(smooth_cube(300))
    compress("x.hdr")
    old = write_envi(smooth_cube(seed=5), "back.hdr", "back.raw")
    assert 'Cannot write "back.raw"' in restore("back.hdr", fails=True, preexec_fn=limit_file_size)
    assert listing() == ["back.hdr", "back.raw", "s.hsc", "x.hdr", "x.raw"]
    assert np.array_equal(read_with_gdal("back.raw"), old)


def test_a_failed_write_keeps_a_cameras_lines():
    output = launch(
        "hsctestsrc ! spectral/x-cube,width=100,bands=7 ! hscfilesink location=live.hdr",
        fails=True,
        preexec_fn=limit_file_size,
    )
    assert "21 lines are kept" in output
    assert read_with_gdal("live.raw").shape == (21, 7, 100)


def on_small_disk(kilobytes):
    """Its files are copied to the folder `kept` afterwards."""
    Path("disk").mkdir()
    script = f"mount -t tmpfs -o size={kilobytes}k none disk; trap 'cp -r disk kept' EXIT"
    return isolated("mount", script)


def read_recording():
    (data,) = (path for path in Path("kept").iterdir() if path.suffix != ".hdr")
    return fits.getdata(data).transpose(1, 0, 2) if data.suffix == ".fits" else read_with_gdal(data)


def expected_lines(caps, count):
    launch(f"hsctestsrc lines={count} ! {caps} ! hscfilesink location=expected.hdr")
    return read_with_gdal("expected.raw")


@pytest.mark.parametrize(
    ("geometry", "name", "kilobytes"),
    [
        ("width=64,bands=16", "b.hdr", 2000),
        ("width=1024,bands=8,interleave=bip,height=50", "b.hdr", 2000),
        ("width=128,bands=16,interleave=bsq", "b.hdr", 4000),
        ("width=100,bands=7", "b.fits", 4000),
        ("width=16,bands=300", "b.fits", 1000),
    ],
)
@pytest.mark.parametrize("source", ["", "is-live=true lines=99999"])
def test_a_full_disk_keeps_a_recordings_lines(geometry, name, kilobytes, source):
    caps = f"spectral/x-cube,framerate=9000/1,{geometry}"
    pipeline = f"hsctestsrc {source} ! {caps} ! hscfilesink location=disk/{name}"
    output = launch(pipeline, prefix=on_small_disk(kilobytes), fails=True)
    lines = read_recording()
    assert re.search(rf"No space.* {len(lines)} lines (of 99999 )?are kept", output)
    assert lines.nbytes > 0.85 * 1024 * kilobytes
    assert np.array_equal(lines, expected_lines(caps, len(lines)))
    assert (name not in listing("kept")) == ("stay in BIL" in output) == ("bands=300" in caps)


def test_a_recording_of_more_than_half_the_disk_becomes_fits():
    caps = "spectral/x-cube,width=100,bands=7"
    pipeline = f"hsctestsrc num-buffers=2000 ! {caps} ! hscfilesink location=disk/b.fits"
    launch(pipeline, prefix=on_small_disk(4000))
    assert listing("kept") == ["b.fits"]
    assert np.array_equal(read_recording(), expected_lines(caps, 2000))


def test_only_regular_files_are_replaced():
    make_stream()
    Path("back.raw").mkdir()
    assert "not a regular file" in restore("back.hdr", fails=True)
    assert "No such file" in restore("nowhere/back.hdr", fails=True)


def test_joined_streams_give_each_scene_a_file():
    write_envi(smooth_cube(seed=1), "a.hdr", "a.raw")
    write_envi(smooth_cube(7, 2, 9, ">f8"), "b.hdr", "b.raw")
    streams = [compress(f"{name}.hdr").read_bytes() for name in "ab"]
    Path("s.hsc").write_bytes(b"".join(streams))
    restore("back.hdr")
    assert same("a.raw", "back.raw") and same("b.raw", "back-2.raw") and same("b.hdr", "back-2.hdr")
