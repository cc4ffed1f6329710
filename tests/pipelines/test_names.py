"""Which file is read, which is replaced, and what it is called."""

import gzip
import os
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from osgeo import gdal
from support import (
    copy,
    launch,
    listing,
    read_with_gdal,
    same,
    smooth_cube,
    warnings_of,
    write_envi,
)


def contents():
    return {name: Path(name).read_bytes() for name in listing()}


@pytest.mark.parametrize(("header", "data"), [("x.hdr", "x.raw"), ("x.HDR", "x"), ("x.hdr", "y")])
def test_another_files_header_is_not_replaced(header, data):
    write_envi(smooth_cube(), header, data)
    cube = write_envi(smooth_cube(seed=1), "in.hdr", "in.raw", "bsq")
    before = contents()
    for _ in range(2):
        copy("in.hdr", "x.bsq")
        assert contents() == before | {
            "x.bsq": Path("in.raw").read_bytes(),
            "x.bsq.hdr": before["in.hdr"],
        }
    assert np.array_equal(read_with_gdal("x.bsq"), cube)


@pytest.mark.parametrize(
    ("others", "location"),
    [(["x.raw"], "x.hdr"), (["x.hdr", "x.raw"], "x.raw.hdr"), (["x.hdr", "x.raw"], "x")],
)
def test_a_partner_that_belongs_to_another_is_refused(others, location):
    write_envi(smooth_cube(), "in.hdr", "in.raw")
    write_envi(smooth_cube(seed=1))
    for name in {"x.hdr", "x.raw"} - set(others):
        Path(name).unlink()
    before = contents()
    assert "does not belong" in copy("in.hdr", location, fails=True)
    assert contents() == before


@pytest.mark.parametrize("data", ["x.img", "x"])
def test_a_replaced_header_leaves_no_data_file_wrongly_described(data):
    new = write_envi(smooth_cube(5), "in.hdr", "in.raw", after=b"trailer")
    old = write_envi(smooth_cube(seed=1), data=data)
    copy("in.hdr", "x.hdr")
    copy("x.hdr", "y.hdr")
    assert np.array_equal(read_with_gdal("y.raw"), new)
    assert np.array_equal(read_with_gdal(data), new if data == "x" else old)


@pytest.mark.parametrize("location", ["x.hdr", "x.raw"])
def test_a_pair_is_replaced_by_either_name(location):
    write_envi(smooth_cube(5), "in.hdr", "in.raw")
    write_envi(smooth_cube(seed=1))
    copy("in.hdr", location)
    assert same("in.hdr", "x.hdr") and same("in.raw", "x.raw") and len(listing()) == 4


@pytest.mark.parametrize(
    ("data", "trailer", "sidecar", "size", "is_named"),
    [
        ("x.cue", b"", "x.dat", 9000, True),
        ("x.raw", b"end", "x.dat", 9000, True),
        ("x.hyspex", b"", "x.bin", 4, False),
        ("x.hyspex", b"end", "x.log", 9000, False),
        ("x.raw", b"", "x.bak", 2400, True),
    ],
)
def test_the_size_tells_the_data_from_a_sidecar(data, trailer, sidecar, size, is_named):
    write_envi(smooth_cube(), data=data, after=trailer)
    Path(sidecar).write_bytes(bytes(size))
    assert (sidecar in warnings_of(copy("x.hdr", "out/"))) == is_named
    assert listing("out") == sorted(["x.hdr", data]) and same(data, f"out/{data}")


def test_a_large_sidecar_does_not_stand_in_for_a_cut_cube():
    write_envi(smooth_cube())
    os.truncate("x.raw", 1000)
    Path("x.dat").write_bytes(bytes(9000))
    assert 'Both "x.dat" and "x.raw"' in copy("x.hdr", "out/", fails=True)


@pytest.mark.parametrize(
    ("name", "driver"), [("x.tif", "GTiff"), ("x.img", "HFA"), ("x.dat", "GTiff")]
)
def test_a_file_of_another_format_is_not_read_as_samples(name, driver):
    write_envi(smooth_cube())
    gdal.Translate(name, "x.raw", format=driver)
    assert "not raw samples" in copy(name, "y.hdr", fails=True)
    Path("x.raw").unlink()
    copy("x.hdr", "y.hdr", fails=True)


def test_a_log_is_not_read_with_its_namesakes_header():
    write_envi(smooth_cube())
    Path("x.log").write_bytes(bytes(9000))
    assert 'describes "x.raw"' in copy("x.log", "y.hdr", fails=True)


@pytest.mark.parametrize(
    ("header", "data", "extra", "unpacked"),
    [
        ("x.hdr", "x.raw.gz", "", ["x.hdr", "x.raw"]),
        ("x.hdr", "x.gz", "", ["x", "x.hdr"]),
        ("x.bil.hdr", "x.bil.gz", "", ["x.bil", "x.bil.hdr"]),
        ("x.bil.gz.hdr", "x.bil.gz", "file compression = 1\n", ["x.bil", "x.bil.hdr"]),
        ("x.hdr", "x.dat", "file compression = 1\n", ["x.dat", "x.hdr"]),
    ],
)
def test_gzipped_data_comes_back_unpacked(header, data, extra, unpacked):
    cube = write_envi(smooth_cube(), header, data, "bsq", extra, before=b"leading")
    Path(data).write_bytes(gzip.compress(Path(data).read_bytes()))
    for number, location in enumerate((header, data, "x*")):
        assert "unpacked" in warnings_of(copy(location, f"{number}/"))
        assert listing(str(number)) == unpacked
        (name,) = (name for name in unpacked if not name.endswith(".hdr"))
        assert np.array_equal(read_with_gdal(f"{number}/{name}"), cube)


@pytest.mark.parametrize(
    "stem", [os.fsdecode(b"gr\xfcn"), ".hidden", "a" * 251, "back\\slash", "two\nlines", "5%d"]
)
def test_names_come_back_as_they_were(stem):
    Path("in").mkdir()
    write_envi(smooth_cube(), f"in/{stem}.hdr", f"in/{stem}.raw")
    fits.writeto(f"in/{stem}.fts", smooth_cube())
    pattern = "in/.h*" if stem[0] == "." else "in/*"
    assert not warnings_of(copy(pattern, "out/")) and listing("out") == listing("in")
    assert "is taken" in copy(pattern, "out/") and len(listing("out")) == 6


@pytest.mark.parametrize("folder", ["M31[Ha]", "my%20data", "50%done", "what?"])
@pytest.mark.parametrize("pattern", ["f%d.fits", "*.fits"])
def test_a_folders_name_is_text(folder, pattern):
    Path(folder).mkdir()
    for number in (1, 2):
        fits.writeto(f"{folder}/f{number}.fits", smooth_cube(seed=number))
    copy(f"{folder}/{pattern}", f"{folder}/leaf%20dry-%02d.fts")
    assert same(f"{folder}/f2.fits", f"{folder}/leaf%20dry-01.fts")


def test_a_series_names_what_it_passes_over():
    Path("in/folder").mkdir(parents=True)
    write_envi(smooth_cube(), "in/x.hdr", "in/x.raw")
    for name in ("README", "x.log", "x.png"):
        Path("in", name).write_text("words")
    Path("in/gone.fits").symlink_to("nowhere")
    warnings = warnings_of(copy("in/*", "out/"))
    assert listing("out") == ["x.hdr", "x.raw"]
    assert all(
        (f'"in/{name}" is passed' in warnings) != (name in listing("out")) for name in listing("in")
    )


def test_a_bad_file_fails_a_series_but_does_not_stop_it():
    for name in ("f1", "f2", "f4", "f007"):
        fits.writeto(f"{name}.fits", smooth_cube())
    os.truncate("f2.fits", 3000)
    fits.BinTableHDU.from_columns([fits.Column("x", "J", array=[1])]).writeto("f3.fits")
    output = copy("f%d.fits", "out/", "queue", fails=True)
    assert "f007.fits" in output and '"f2.fits" is too short' in output
    assert listing("out") == ["f1.fits", "f3.fits", "f4.fits"] and same("f3.fits", "out/f3.fits")


@pytest.mark.parametrize(
    "pipeline",
    [
        "hscfilesrc location=none.hdr ! fakesink",
        "hscfilesrc location=x.hdr ! hscfilesink",
        "hscfilesrc location=x.hdr ! hscfilesink location=nowhere/y.hdr",
        "hscfilesrc location=x.hdr ! hscconvert bands=99 ! fakesink",
        "hsctestsrc ! spectral/x-cube,format=U16LE,depth=17 ! fakesink",
    ],
)
def test_a_refusal_is_one_message(pipeline):
    write_envi(smooth_cube())
    assert launch(pipeline, fails=True).count("ERROR: from element") == 1


def test_a_failure_that_only_gstreamer_reports_is_still_reported():
    write_envi(smooth_cube())
    pipeline = "hscfilesrc location=x.hdr ! spectral/x-cube,format=U8 ! fakesink"
    assert "not-negotiated" in launch(pipeline, fails=True)
