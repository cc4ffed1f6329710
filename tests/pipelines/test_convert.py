"""hscconvert and hsccompare."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from app import App, Gst
from astropy.io import fits
from osgeo import gdal
from support import AXES, gdal_wavelengths, launch, read_with_gdal, same, smooth_cube, write_envi

KEYS = (
    "wavelength = {400, 500, 600, 700, 800}\nband names = {a, b, c, d, e}\nsensor type = Ours\n"
    "default bands = {5, 3, 2}\nmap info = {UTM, 1, 1, 500, 900, 2, 2, 33, North, WGS-84}\n"
    "data ignore value = 21\n"
)


def convert(settings, source="x.hdr", target="y.hdr", **keywords):
    return launch(
        f"hscfilesrc location={source} lines-per-buffer=5 ! hscconvert {settings}"
        f" ! hscccsds123enc ! hscdec ! hscfilesink location={target}",
        **keywords,
    )


def test_no_change_gives_the_same_files():
    write_envi(smooth_cube(), extra=KEYS, before=b"1", after=b"2")
    convert("")
    assert same("x.hdr", "y.hdr") and same("x.raw", "y.raw")


@pytest.mark.parametrize(("old", "new"), list(itertools.product(AXES, AXES)))
@pytest.mark.parametrize("sample_format", ["U16LE", "U16BE", "F32LE", "U8"])
def test_the_header_follows_every_change(old, new, sample_format):
    cube = write_envi(smooth_cube(), interleave=old, extra=KEYS, before=b"leading")
    convert(
        "bands=4,1-2 first-column=3 columns=11 first-line=2 lines=9"
        f" ! spectral/x-cube,interleave={new},format={sample_format}"
    )
    assert np.array_equal(read_with_gdal("y.raw"), cube[2:11, [4, 1, 2], 3:14])
    assert gdal_wavelengths("y.raw") == [800, 500, 600]
    dataset = gdal.Open("y.raw")
    assert dataset.GetGeoTransform() == (506, 2, 0, 896, 0, -2)
    assert dataset.GetRasterBand(1).GetNoDataValue() == 21
    text = Path("y.hdr").read_text()
    for line in ("names = {e, b, c}", "sensor type = Ours", "bands = {1, 3, 2}", f"= {new}"):
        assert line in text


@pytest.mark.parametrize(
    "odd",
    [
        "lines = {12}x",
        "lines =\n{12}",
        "description = {open\ndata ignore value = {none}\nlines = 12\n}",
    ],
)
def test_odd_braces_do_not_spoil_an_edited_header(odd):
    cube = write_envi(smooth_cube())
    Path("x.hdr").write_text(Path("x.hdr").read_text().replace("lines = 12", odd))
    convert("lines=9")
    assert np.array_equal(read_with_gdal("y.raw"), cube[:9])
    launch("hscfilesrc location=y.hdr ! fakesink")


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbfENVI\n", b"E\0\0\xdc\n"])
def test_an_edited_header_starts_as_readers_expect(start):
    cube = write_envi(smooth_cube())
    Path("x.hdr").write_bytes(start + Path("x.hdr").read_bytes().removeprefix(b"ENVI\n"))
    convert("lines=9")
    assert Path("y.hdr").read_bytes().startswith(b"ENVI\n")
    assert np.array_equal(read_with_gdal("y.raw"), cube[:9])
    launch("hscfilesrc location=y.hdr ! fakesink")


@pytest.mark.parametrize("sample_format", ["U16BE", "S32LE", "F64LE"])
def test_a_fits_header_follows(sample_format):
    cube = smooth_cube().transpose(1, 0, 2)
    image = fits.ImageHDU(cube, fits.Header({"OBJECT": "Sky", "CRPIX1": 10.0, "CRPIX3": 1.0}))
    fits.HDUList([fits.PrimaryHDU(), image]).writeto("x.fits", checksum=True)
    convert(
        f"bands=1-3 first-column=4 ! spectral/x-cube,format={sample_format}", "x.fits", "y.fits"
    )
    with fits.open("y.fits", checksum=True) as units:
        units.verify("exception")
        assert np.array_equal(units[0].data, cube[1:4, :, 4:])
        assert [units[0].header[key] for key in ("OBJECT", "CRPIX1", "CRPIX3")] == ["Sky", 6, 0]
    assert Path("y.fits").stat().st_size % 2880 == 0


def test_loss_must_be_asked_for():
    write_envi(np.array([[[1.0, 2.6, -7, 300]]], "<f4"))
    assert "column 1 does not fit U8" in convert("! spectral/x-cube,format=U8", fails=True)
    convert("allow-loss=true ! spectral/x-cube,format=U8")
    assert read_with_gdal("y.raw").tolist() == [[[1, 3, 0, 255]]]


@pytest.mark.parametrize(
    ("settings", "words"), [("bands=5", "0 to 4"), ("bands=a", "0 to 4"), ("lines=13", "12 lines")]
)
def test_a_part_outside_the_scene_is_refused(settings, words):
    write_envi(smooth_cube())
    assert words in convert(settings, fails=True)


def test_a_crop_ends_an_endless_scene():
    launch("hsctestsrc ! hscconvert first-line=3 lines=4 bands=7 ! hscfilesink location=y.hdr")
    assert read_with_gdal("y.raw").shape == (4, 1, 640)


PAIR = "hscfilesrc location=x.hdr lines-per-buffer=5 ! c. hscfilesrc location=y.hdr ! c."


def compare(description):
    with App(f"hsccompare name=c {description}") as app:
        app.wait()
        return app["c"].props.stats


def test_differences_are_those_that_numpy_finds():
    a = write_envi(smooth_cube()).astype(float)
    b = write_envi(smooth_cube(14, dtype=">f8", seed=1), "y.hdr", "y.raw", "bsq")[:12]
    result = compare(PAIR)
    cosines = (a * b).sum(1) / np.linalg.norm(a, axis=1) / np.linalg.norm(b, axis=1)
    expected = {
        "max-error": np.abs(a - b).max(),
        "psnr": 10 * np.log10(a.max() ** 2 / np.mean((a - b) ** 2)),
        "mean-spectral-angle": np.degrees(np.arccos(cosines)).mean(),
        "max-spectral-angle": np.degrees(np.arccos(cosines)).max(),
        "missing-lines": 2,
    }
    assert {key: result.get_value(key) for key in expected} == pytest.approx(expected)
    assert "2 lines are missing" in launch(f"hsccompare name=c tolerance=99 {PAIR}", fails=True)


@pytest.mark.parametrize(("bound", "queue"), [(0, ""), (2, "queue !")])
def test_comparing_the_branches_of_a_tee(bound, queue):
    result = compare(
        f"hsctestsrc lines=30 ! tee name=t ! {queue} c.reference"
        f" t. ! {queue} hscccsds123enc max-error={bound} ! hscdec ! c.test"
    )
    assert result.get_value("max-error") == bound and result.get_value("lines") == 30
    assert math.isinf(result.get_value("psnr")) == (bound == 0)


def test_cubes_of_other_shapes_are_refused():
    write_envi(smooth_cube())
    write_envi(smooth_cube(bands=4), "y.hdr", "y.raw")
    with App(f"hsccompare name=c {PAIR}") as app:
        assert "20 by 4" in app.wait(Gst.MessageType.ERROR).parse_error()[0].message
