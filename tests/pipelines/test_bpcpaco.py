"""BPC-PaCo's rate and distortion targets, previews and colour video."""

from pathlib import Path

import numpy as np
import pytest
from app import App
from support import compress, launch, read_with_gdal, restore, same, smooth_cube, write_envi

ENCODER = "hscbpcpacoenc"


def scene(lines=150, bands=6, width=130):
    line, band, x = np.indices((lines, bands, width))
    shape = 3000 + (900 + 100 * band) * np.sin(line / 29) * np.cos(x / 23)
    return (shape + np.random.default_rng(0).normal(0, 30, shape.shape)).astype("<u2")


def decode(decoder="hscdec"):
    for old in Path().glob("back.*"):
        old.unlink()
    restore("back.hdr", decoder=decoder)
    return read_with_gdal("back.raw").astype(float)


def psnr(before, after, peak):
    return 10 * np.log10(float(peak) ** 2 / np.mean((before - after) ** 2))


@pytest.mark.parametrize(("decibels", "peak"), [(45, 0), (60, 0), (70, 65535)])
def test_psnr_is_met_with_little_to_spare(decibels, peak):
    cube = write_envi(scene())
    compress("x.hdr", encoder=f"{ENCODER} psnr={decibels} peak={peak}")
    assert 0 <= psnr(cube, decode(), peak or cube.max()) - decibels < 0.5


def test_a_lossy_stream_says_so_and_keeps_no_data():
    cube = scene()
    cube[40:60, :, :30] = 0
    write_envi(cube, extra="data ignore value = 0\n")
    compress("x.hdr", encoder=f"{ENCODER} bits-per-sample=1")
    assert np.array_equal(decode() == 0, cube == 0)
    with App("filesrc location=s.hsc ! hscdec name=decoder ! fakesink") as app:
        app.wait()
        assert app["decoder"].props.stats.get_value("max-error") == 65535


def test_format_version_1_refuses_floats():
    write_envi(smooth_cube(dtype="<f4"))
    message = launch(
        f"hscfilesrc location=x.hdr ! {ENCODER} format-version=1 psnr=50 ! fakesink", fails=True
    )
    assert "format-version=1" in message and "floating point" in message


def test_bitrate_holds_on_a_live_source():
    source = "hsctestsrc num-buffers=640 ! spectral/x-cube,width=100,bands=16,height=1"
    launch(f"{source},framerate=320/1 ! {ENCODER} bitrate=600000 ! filesink location=s.hsc")
    assert 0.97 < 8 * Path("s.hsc").stat().st_size / (2 * 600000) < 1.005
    assert decode().shape == (640, 16, 100)


@pytest.mark.parametrize(
    "encoder",
    [ENCODER, f"{ENCODER} bits-per-sample=2 tiles=2", f"{ENCODER} max-error=2", "hscdpcmenc"],
)
@pytest.mark.parametrize("levels", [1, 3])
def test_a_preview_has_fewer_pixels(encoder, levels):
    cube = write_envi(scene(width=128), interleave="bip")
    compress("x.hdr", encoder=encoder, reading="lines-per-buffer=7")
    expected = cube[:: 1 << levels, :, :: 1 << levels]
    preview = decode(f"hscdec reduce={levels}")
    assert preview.shape == expected.shape and np.std(preview - expected) < 45


@pytest.mark.parametrize("options", ["complexity=0", "bits-per-sample=4"])
def test_a_preview_loses_more_with_each_plane(options):
    cube = write_envi(scene())
    compress("x.hdr", encoder=f"{ENCODER} {options}")
    errors = [np.std(decode(f"hscbpcpacodec drop-planes={n}") - cube) for n in (0, 4, 6)]
    assert errors[0] < errors[1] < errors[2] < 64


@pytest.mark.parametrize("width", [64, 33])
def test_colour_video_comes_back(width):
    video = f"videotestsrc num-buffers=3 ! video/x-raw,format=RGB,width={width},height=50"
    launch(f"{video} ! pnmenc ! filesink location=before")
    launch(
        f"{video} ! hscfromvideo ! {ENCODER} ! hscdec ! hsctovideo"
        " ! pnmenc ! filesink location=after"
    )
    assert same("before", "after")


@pytest.mark.real("cubes/pavia_university.hdr")
@pytest.mark.parametrize(("transform", "least"), [("auto", 45.7), ("none", 37.2)])
def test_one_bit_of_a_real_cube(real, transform, least):
    stream = compress(real, encoder=f"{ENCODER} bits-per-sample=1 spectral-transform={transform}")
    cube = read_with_gdal(real.with_suffix(".raw"))
    assert abs(8 * stream.stat().st_size / cube.size - 1) < 0.02
    assert psnr(cube, decode(), 8000) > least
