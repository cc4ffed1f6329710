"""ENVI files as users have them."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from support import (
    AXES,
    ENCODERS,
    ENVI_TYPES,
    compress,
    gdal_wavelengths,
    launch,
    listing,
    random_bits,
    read_with_gdal,
    restore,
    same,
    smooth_cube,
    write_envi,
)


@pytest.mark.parametrize("encoder", ENCODERS)
@pytest.mark.parametrize("code", ENVI_TYPES)
def test_every_bit_of_every_type_comes_back(encoder, code):
    for order, interleave in zip("<><", AXES):
        cube = random_bits((9, 4, 70), order + ENVI_TYPES[code]).copy()
        cube[0, 0, :2] = (-0.0, np.nan) if cube.dtype.kind in "fc" else 0
        write_envi(cube, interleave=interleave, before=b"leading", after=b"trailing")
        compress("x.hdr", encoder=encoder, reading="lines-per-buffer=4")
        restore("back.hdr")
        assert same("x.hdr", "back.hdr") and same("x.raw", "back.raw")


@pytest.mark.parametrize("interleave", AXES)
def test_buffers_hold_lines_in_the_files_interleave(interleave):
    cube = write_envi(smooth_cube(), interleave=interleave)
    launch("hscfilesrc location=x.hdr ! spectral/x-cube,height=5 ! filesink location=lines")
    slabs = (cube[line : line + 5].transpose(AXES[interleave]).tobytes() for line in (0, 5, 10))
    assert Path("lines").read_bytes() == b"".join(slabs)


@pytest.mark.parametrize(
    ("header", "data", "restored"),
    [
        ("x.hdr", "x", "back.raw"),
        ("x.hdr", "x.bil", "back.bil"),
        ("x.hdr", "x.img", "back.img"),
        ("x.hdr", "x.dat", "back.dat"),
        ("x.hdr", "x.float", "back.float"),
        ("x.bil.hdr", "x.bil", "back.bil"),
        ("X.HDR", "X.RAW", "back.RAW"),
        ("x.Hdr", "X.img", "back.img"),
        ("run 1.v2 [é].hdr", "run 1.v2 [é]", "back.raw"),
    ],
)
def test_either_file_names_the_pair(header, data, restored):
    write_envi(smooth_cube(), header, data)
    for location in (header, data):
        compress(f'"{location}"')
        restore("back.hdr")
        assert listing() == sorted([header, data, "s.hsc", "back.hdr", restored])
        assert same(header, "back.hdr") and same(data, restored)


@pytest.mark.parametrize(
    ("location", "header", "data"),
    [("b.img", "b.hdr", "b.img"), ("b.bil.hdr", "b.bil.hdr", "b.bil"), ("b", "b.hdr", "b")],
)
def test_the_sink_takes_either_name(location, header, data):
    write_envi(smooth_cube())
    compress("x.hdr")
    restore(location)
    assert same("x.hdr", header) and same("x.raw", data)


def test_two_possible_data_files_are_not_guessed_between():
    write_envi(smooth_cube(), data="x.bil")
    write_envi(smooth_cube(seed=1), data="x.img")
    output = launch("hscfilesrc location=x.hdr ! fakesink", fails=True)
    assert "x.bil" in output and "x.img" in output


PLAIN = (
    "ENVI\ndescription = {Größe: 3 °C,\n bands = 9}\nsamples = 20\nlines = 12\nbands = 3\n"
    "data type = 12\ninterleave = bil\nwavelength = {400.5,\n 500, 600.25}\n"
)
HEADER_FORMS = {
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "upper case": PLAIN.upper().encode(),
    "latin-1": PLAIN.encode("latin-1"),
    "utf-8 with mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 big-endian": PLAIN.encode("utf-16-be"),
    "comments": PLAIN.replace("lines = 12", "; lines = 3\nlines = 12 ; so far").encode(),
    "tabs": PLAIN.replace(" = ", "\t=\t").replace("data type", " data\ttype").encode(),
    "no closing brace": PLAIN.replace(",\n bands = 9}", "").replace("25}", "25").encode(),
    "stray braces": (PLAIN.replace("samples", "}\nsamples") + "{x start = 1}").encode(),
    "no braces": PLAIN.replace("{400.5,\n 500, 600.25}", "400.5 500\n600.25").encode(),
    "brace on next line": PLAIN.replace("= {400", "=\n{400").encode(),
    "decimal commas": PLAIN.replace("400.5", "400,5").replace("600.25", "600,25").encode(),
    "floats": PLAIN.replace("samples = 20", "samples = 20.0").encode(),
    "long line": (PLAIN + "history = " + "x" * 3_000_000).encode(),
}


@pytest.mark.parametrize("form", HEADER_FORMS)
def test_header_forms_read_alike_and_come_back(form):
    cube = write_envi(smooth_cube(bands=3))
    Path("x.hdr").write_bytes(HEADER_FORMS[form])
    compress("x.hdr")
    restore("back.hdr")
    assert same("x.hdr", "back.hdr")
    restore("new.hdr", decoder="hscdec ! capssetter caps=spectral/x-cube,format=S16LE")
    assert np.array_equal(read_with_gdal("new.raw"), cube)
    assert gdal.Open("new.raw").GetRasterBand(1).DataType == gdal.GDT_Int16
    assert gdal_wavelengths("new.raw") == [400.5, 500, 600.25]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("data type = 12\n", "", ['no "data type"']),
        ("data type = 12", "data type = 7", ["data type 7"]),
        ("samples = 20", "samples = -20", ["samples = -20"]),
        ("samples = 20", "samples = 1.000", ["samples = 1.000"]),
        ("bands = 5", "bands = 5\nbands = 6", ["twice"]),
        ("interleave = bil", "interleave = tiled", ["tiled"]),
        ("ENVI\n", "ENVI\nfile compression = 1\n", ["compressed"]),
        ("ENVI\n", "ENVI\nmajor frame offsets = {8, 0}\n", ["frame offsets"]),
        ("lines = 12", "lines = 13", ["2400", "2600"]),
        pytest.param("ENVI\n", "ENVI\n" + "lines = 12\n" * 10**6, ["10000 keys"], id="keys"),
    ],
)
def test_a_header_that_cannot_be_honoured_says_why(old, new, words):
    write_envi(smooth_cube())
    Path("x.hdr").write_text(Path("x.hdr").read_text().replace(old, new))
    output = launch("hscfilesrc location=x.hdr ! fakesink", fails=True)
    assert all(word in output for word in words), output


def test_missing_files_are_named():
    assert "x.hdr" in launch("hscfilesrc location=x.hdr ! fakesink", fails=True)
    write_envi(smooth_cube(), data="y.raw")
    assert "no data file" in launch("hscfilesrc location=x.hdr ! fakesink", fails=True)
    assert "no ENVI header" in launch("hscfilesrc location=y.raw ! fakesink", fails=True)


@pytest.mark.parametrize("interleave", AXES)
@pytest.mark.parametrize("sample_format", ["U16LE", "S16BE", "U32BE", "S32LE"])
def test_gdal_reads_a_new_header(interleave, sample_format):
    source = "hsctestsrc num-buffers=3 ! spectral/x-cube,width=30,bands=4,height=5,depth="
    launch(f"{source}12 ! filesink location=plain")
    depth = 13 if sample_format[0] == "S" else 12
    launch(
        f"{source}{depth},interleave={interleave},format={sample_format}"
        " ! hscccsds123enc ! hscdec ! hscfilesink location=new.hdr"
    )
    assert np.array_equal(read_with_gdal("new.raw"), np.fromfile("plain", "<u2").reshape(15, 4, 30))
    assert gdal_wavelengths("new.raw") == [400, 600, 800, 1000]
    assert f"interleave = {interleave}" in Path("new.hdr").read_text()
