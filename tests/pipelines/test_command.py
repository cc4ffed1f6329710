"""The command's verbs, on single files."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from app import App, Gst, cube_caps
from astropy.io import fits
from PIL import Image
from support import (
    compress,
    gdal_wavelengths,
    hsc,
    launch,
    lines_packets,
    listing,
    read_with_gdal,
    same,
    smooth_cube,
    write_envi,
)

EXTRA = (
    "wavelength = {400, 500, 600, 700, 800}\nwavelength units = nm\ndata ignore value = 7\n"
    "map info = {UTM, 1, 1, 500, 900, 2, 2, 33, North}\n"
)


@pytest.fixture
def cube():
    return write_envi(smooth_cube(100, 5, 40), extra=EXTRA)


def info(path="x.hdr.hsc"):
    return json.loads(hsc("info", "--json", path).out)


def flip(path, packet):
    stream = bytearray(Path(path).read_bytes())
    offset, size = lines_packets(stream)[packet]
    stream[offset + size // 2] ^= 1
    Path(path).write_bytes(stream)


@pytest.mark.usefixtures("cube")
@pytest.mark.parametrize("names", [["x.hdr"], ["x.raw"], ["x.hdr", "./x.raw"]])
def test_a_pair_is_one_stream_and_comes_back(names):
    result = hsc("compress", *names)
    assert listing() == ["x.hdr", "x.hdr.hsc", "x.raw"]
    assert result.out.count("\n") == 1 and "ratio" in result.out and not result.err
    hsc("decompress", "x.hdr.hsc", "-o", "back")
    assert listing("back") == ["x.hdr", "x.raw"]
    assert same("x.hdr", "back/x.hdr") and same("x.raw", "back/x.raw")
    launch("filesrc location=x.hdr.hsc ! hscdec ! hscfilesink location=piped.hdr")
    assert same("x.raw", "piped.raw")


@pytest.mark.parametrize(
    ("bands", "options", "codec"),
    [
        (20, [], "rls"),
        (1, [], "dpcm"),
        (20, ["--fast"], "dpcm"),
        (1, ["--fast"], "ccsds123"),
        (20, ["-c", "csnn"], "csnn"),
        (20, ["-s", "psnr=50"], "bpcpaco"),
        (1, ["-s", "effort=2"], "rls"),
    ],
)
def test_the_codec_suits_the_shape_and_the_settings(bands, options, codec):
    write_envi(smooth_cube(40, bands, 40))
    assert f"with {codec}" in hsc("compress", "--dry-run", "x.hdr", *options).out
    assert listing() == ["x.hdr", "x.raw"]
    hsc("compress", "x.hdr", *options)
    assert info()["scenes"][0]["codec"] == codec


@pytest.mark.real("cubes/[a-o]*.hdr", "floats/*.hdr", "frames/*_1.fits")
def test_no_other_codec_is_much_smaller(real):
    hsc("compress", real, "-o", "chosen.hsc")
    for codec in ("dpcm", "rls", "ccsds123", "bpcpaco"):
        hsc("compress", real, "-c", codec, "-fo", "other.hsc")
        assert Path("chosen.hsc").stat().st_size < 1.01 * Path("other.hsc").stat().st_size


@pytest.mark.usefixtures("cube")
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["squeeze", "x.hdr"], "squeeze"),
        (["compress"], "no file"),
        (["compress", "--best", "x.hdr"], "--best"),
        (["compress", "x.hdr", "-c", "zip"], "must be one of"),
        (["compress", "x.hdr", "-c", "rls", "--fast"], "--fast"),
        (["compress", "x.hdr", "-s", "effort"], "PROPERTY=VALUE"),
        (["compress", "x.hdr", "-s", "efort=1"], "efort"),
        (["compress", "x.hdr", "-s", "effort=99"], "effort"),
        (["compress", "x.hdr", "-s", "max_error=-1"], "max-error"),
        (["compress", "x.hdr", "-c", "ccsds123", "-o", "x.ccsds"], "video/x-ccsds123"),
        (["compress", "x.hdr", "-s", "tiles=1e0"], "tiles"),
        (["compress", "x.hdr", "-s", "on-error=stop"], "on-error"),
        (["compress", "x.hdr", "-c", "rls", "-s", "psnr=40"], "psnr"),
        (["decompress", "x.hsc", "--lines", "5:5"], "--lines"),
        (["decompress", "x.hsc", "--columns", "5"], "--columns"),
        (["view", "x.hdr", "-o", "x.jpg"], ".png"),
    ],
)
def test_a_wrong_command_does_nothing(words, cause):
    assert cause in hsc(*words, status=2).err and listing() == ["x.hdr", "x.raw"]


@pytest.mark.usefixtures("cube")
def test_an_error_names_its_file_and_the_rest_go_on():
    write_envi(smooth_cube(), "short.hdr", "short.raw")
    Path("short.raw").write_bytes(b"few")
    Path("alone.raw").write_bytes(bytes(99))
    Path("notes.txt").write_text("notes")
    result = hsc(
        "compress",
        "short.hdr",
        "gone.hdr",
        "alone.raw",
        "x.hdr",
        "notes.txt",
        "-o",
        "out",
        status=1,
    )
    lines = result.err.splitlines()
    assert [line.split(": ")[1] for line in lines] == [
        "short.hdr",
        "gone.hdr",
        "alone.raw",
        "notes.txt",
    ]
    assert "too short" in lines[0] and "No such file" in lines[1] and "no ENVI header" in lines[2]
    assert listing("out") == ["notes.txt.hsc", "x.hdr.hsc"] and "3 errors" in result.out


@pytest.mark.usefixtures("cube")
def test_nothing_is_replaced_without_force():
    Path("x.hdr.hsc").write_text("mine")
    assert "--force" in hsc("compress", "x.hdr", status=1).err
    assert Path("x.hdr.hsc").read_text() == "mine"
    hsc("compress", "x.hdr", "--force")
    for source in ("x.raw", "x.hdr"):
        assert "its own result" in hsc("compress", "x.hdr", "-fo", source, status=1).err

    Path("back.raw").write_text("mine")
    for words in ([], ["-o", "back.hdr"], ["-o", "x.hdr", "--bands", "1"]):
        assert "--force" in hsc("decompress", "x.hdr.hsc", *words, status=1).err
    assert Path("back.raw").read_text() == "mine" and not Path("back.hdr").exists()
    hsc("decompress", "x.hdr.hsc", "-fo", "back.hdr")
    assert same("x.raw", "back.raw")
    assert "--force" in hsc("view", "x.hdr", "-o", Path("x.raw").rename("x.png"), status=1).err


def test_two_files_of_one_name_do_not_meet():
    for folder in "ab":
        Path(folder).mkdir()
        write_envi(smooth_cube(seed=ord(folder)), f"{folder}/x.hdr", f"{folder}/x.raw")
    assert 'as "a/x.raw" does' in hsc("compress", "a/x.hdr", "b/x.hdr", "-fo", "out", status=1).err
    hsc("compress", "a/x.hdr", "b/x.hdr")
    hsc("decompress", "a/x.hdr.hsc", "b/x.hdr.hsc", "-fo", "back", status=1)
    assert same("a/x.raw", "back/x.raw") or same("b/x.raw", "back/x.raw")


def test_a_named_gzip_comes_back_unpacked():
    fits.writeto("x.fits", smooth_cube())
    Path("y.fits.gz").write_bytes(gzip.compress(Path("x.fits").read_bytes()))
    assert "unpacked" in hsc("compress", "y.fits.gz").err
    hsc("decompress", "y.fits.gz.hsc")
    assert same("x.fits", "y.fits")


def test_loss_is_bounded_and_told():
    cube = write_envi(smooth_cube(40, 5, 40, "<f4") * np.float32(0.37))
    hsc("compress", "x.hdr", "-s", "tolerance=0.5")
    scene = info()["scenes"][0]
    assert not scene["lossless"] and 0.4 < scene["max_error"] <= 0.5
    hsc("decompress", "x.hdr.hsc", "-o", "back.hdr")
    assert 0 < np.abs(read_with_gdal("back.raw") - cube).max() <= 0.5


def test_a_window_has_a_header_that_fits(cube):
    hsc("compress", "x.hdr", "-s", "key-interval=10")
    flip("x.hdr.hsc", 0)
    window = ["--lines", "33:57", "--columns", "4:", "--bands", "3,1"]
    hsc("decompress", "x.hdr.hsc", *window)
    assert np.array_equal(read_with_gdal("x-part.raw"), cube[33:57, [3, 1], 4:])
    assert gdal_wavelengths("x-part.raw") == [700, 500]
    assert "UTM, -3, -32, 500, 900" in Path("x-part.hdr").read_text()
    hsc("decompress", "x.hdr.hsc", *window, "-o", "part.fits")
    assert np.array_equal(fits.getdata("part.fits"), cube[33:57, [3, 1], 4:].transpose(1, 0, 2))
    before = listing()
    assert (
        "100 lines"
        in hsc("decompress", "x.hdr.hsc", "--lines", "90:101", "-o", "no.hdr", status=1).err
    )
    assert "0 to 4" in hsc("decompress", "x.hdr.hsc", "--bands", "5", "-o", "no.hdr", status=1).err
    assert listing() == before


def test_one_image_of_a_fits_file_is_cut():
    images = [smooth_cube(lines, 1, 30)[:, 0] for lines in (3, 20)]
    fits.HDUList([fits.PrimaryHDU(images[0]), fits.ImageHDU(images[1])]).writeto("x.fits")
    hsc("compress", "x.fits")
    hsc("decompress", "x.fits.hsc", "--scene", "1", "--lines", "5:15")
    assert np.array_equal(np.squeeze(fits.getdata("x-part.fits")), images[1][5:15])
    for source in ("x.fits", "x.fits.hsc"):
        hsc("view", source, "--scene", "1")
        assert Image.open(f"{source}.png").size == (30, 20)


def test_damage_is_named_and_salvaged(cube):
    hsc("compress", "x.hdr", "-s", "key-interval=10", "-o", "s.hsc")
    assert "Verified 1" in hsc("verify", "s.hsc").out
    flip("s.hsc", 2)
    flip("s.hsc", 7)
    said = hsc("verify", "s.hsc", status=1).err
    assert "s.hsc: lines 20 to 29 are lost" in said and "s.hsc: lines 70 to 79 are lost" in said
    said = hsc("decompress", "s.hsc", "-o", "out", status=1).err
    assert "lines 20 to 29" in said and "--salvage" in said and listing("out") == []
    assert (
        ".hsc-unfinished" not in hsc("decompress", "s.hsc", "-o", "out", "--salvage", status=1).err
    )
    cube[20:30] = cube[70:80] = 7
    assert np.array_equal(read_with_gdal("out/x.raw"), cube)

    stream = Path("s.hsc").read_bytes()
    Path("s.hsc").write_bytes(stream[: lines_packets(stream)[5][0] + 30])
    assert "cut" in hsc("verify", "s.hsc", status=1).err and "cut" in info("s.hsc")["fault"]
    hsc("decompress", "s.hsc", "-o", "cut.hdr", "--salvage", status=1)
    assert np.array_equal(read_with_gdal("cut.raw"), cube[:50])


@pytest.mark.usefixtures("cube")
@pytest.mark.parametrize("verb", ["verify", "info", "decompress"])
def test_what_is_no_stream_is_refused(verb):
    assert "x.raw: " in hsc(verb, "x.raw", status=1).err
    assert "No such file" in hsc(verb, "gone.hsc", status=1).err
    assert listing() == ["x.hdr", "x.raw"]


@pytest.mark.usefixtures("cube")
@pytest.mark.parametrize("settings", ["", "format-version=1", "packet-size=500"])
def test_info_tells_of_a_pipelines_stream(settings):
    compress("x.hdr", encoder=f"hscccsds123enc max-error=2 {settings}")
    stream = info("s.hsc")
    scene = stream["scenes"][0]
    assert stream["indexed"] == ("version" not in settings) and stream["fault"] is None
    assert [scene[name] for name in ("lines", "bands", "columns", "dtype")] == [
        100,
        5,
        40,
        "uint16",
    ]
    assert scene["wavelengths"] == [400, 500, 600, 700, 800] and scene["no_data"] == 7
    assert scene["max_error"] == 2 and scene["ratio"] == pytest.approx(40000 / scene["bytes"])
    text = hsc("info", "s.hsc").out
    assert "100 lines by 40 columns by 5 bands" in text and "400 to 800 nm" in text


def test_a_recording_with_gaps_is_sound():
    cube = smooth_cube(30)
    caps = cube_caps(cube, 1000)
    with App(
        f"appsrc name=in format=time caps={caps} ! hscdpcmenc ! filesink location=flight.hsc"
    ) as app:
        for line in [*range(10), *range(14, 30)]:
            buffer = Gst.Buffer.new_wrapped(cube[line].tobytes())
            buffer.offset, buffer.offset_end = line, line + 1
            buffer.pts, buffer.duration = (5000 + line) * Gst.MSECOND, Gst.MSECOND
            if line == 20:
                buffer.set_flags(Gst.BufferFlags.CORRUPTED)
            app["in"].emit("push-buffer", buffer)
        app.end()
        app.wait()
    scene = info("flight.hsc")["scenes"][0]
    assert scene["lines"] == 30 and scene["gaps"] == [[10, 14], [20, 21]]
    assert (scene["start_time"], scene["end_time"]) == (5000 * Gst.MSECOND, 5030 * Gst.MSECOND)
    hsc("verify", "flight.hsc")
    assert "10-13, 20-20" in hsc("decompress", "flight.hsc").err
    assert np.array_equal(read_with_gdal("flight.raw")[14:], cube[14:])
    cube[10:14] = 0
    for first, end in [(12, 18), (5, 13), (11, 13)]:
        said = hsc("decompress", "-f", "flight.hsc", "--lines", f"{first}:{end}").err
        assert np.array_equal(read_with_gdal("flight-part.raw"), cube[first:end])
        assert "no measurements" in said
    hsc("view", "flight.hsc")
    assert Image.open("flight.hsc.png").size == (20, 30)


def test_a_window_past_a_recordings_end_is_no_damage():
    launch(
        "hsctestsrc num-buffers=9 ! spectral/x-cube,width=8,bands=2"
        " ! hscdpcmenc ! filesink location=s.hsc"
    )
    assert "has 9 lines" in hsc("decompress", "s.hsc", "--lines", "9:12", status=1).err
    hsc("decompress", "s.hsc", "--lines", "8:")


@pytest.mark.usefixtures("cube")
def test_a_picture_is_that_of_the_element():
    launch(
        "hscfilesrc location=x.hdr ! hscview ! videoconvert ! pngenc ! filesink location=gst.png"
    )
    hsc("compress", "x.hdr")
    for source in ("x.hdr", "x.hdr.hsc"):
        hsc("view", source, "-fo", "own.png")
        assert np.array_equal(Image.open("own.png"), Image.open("gst.png").convert("RGB"))
    hsc("view", "x.hdr.hsc", "--bands", "2", "--lines", "10:30", "-o", "grey.png")
    grey = np.array(Image.open("grey.png"))
    assert (
        grey.shape == (20, 40, 3) and np.array_equal(grey[..., 0], grey[..., 2]) and grey.std() > 0
    )


def test_a_whole_extension_keeps_its_header():
    units = [
        fits.PrimaryHDU(),
        *(fits.ImageHDU(smooth_cube(seed=n), name=f"E{n}") for n in range(2)),
    ]
    fits.HDUList(units).writeto("x.fits")
    hsc("compress", "x.fits")
    for number in range(2):
        hsc("decompress", "x.fits.hsc", "--scene", number, "-fo", "one.fits")
        with fits.open("one.fits") as (unit,):
            assert unit.name == f"E{number}" and np.array_equal(unit.data, smooth_cube(seed=number))


def test_what_comes_after_a_window_cannot_fail_it(cube):
    hsc("compress", "x.hdr", "-s", "key-interval=10", "-o", "s.hsc")
    whole = Path("s.hsc").read_bytes()
    cut = whole[: lines_packets(whole)[5][0] + 30]
    for stream, scene in [(cut, 0), (whole[:-40] + b"?" + whole[-39:], 0), (cut + whole, 1)]:
        Path("s.hsc").write_bytes(stream)
        choice = ["--scene", scene] if scene else []
        hsc("decompress", "s.hsc", "--lines", "23:50", "-fo", "part.hdr", *choice)
        assert np.array_equal(read_with_gdal("part.raw"), cube[23:50])
    Path("s.hsc").write_bytes(cut)
    assert "after 50 of" in hsc("decompress", "s.hsc", "--lines", "70:80", status=1).err
    assert "cut" in hsc("view", "s.hsc").err


def test_a_stream_of_fragments_restores_its_own_file():
    fits.writeto("x.fits", smooth_cube())
    hsc("compress", "x.fits", "-s", "packet-size=500")
    hsc("decompress", "x.fits.hsc", "-o", "back")
    assert (
        same("x.fits", "back/x.fits")
        and info("x.fits.hsc")["bytes"] == Path("x.fits.hsc").stat().st_size
    )
