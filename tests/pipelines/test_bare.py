"""Standard CCSDS 123 streams, as users write and read them."""

import json
from pathlib import Path

import numpy as np
import pytest
from app import SINK, App, cube_caps, lines_of
from support import (
    compress,
    gdal_wavelengths,
    launch,
    listing,
    read_with_gdal,
    reference,
    restore,
    same,
    smooth_cube,
    write_envi,
)

BARE = "video/x-ccsds123"
CODERS = ["sample-adaptive", "hybrid", "block-adaptive"]


def encode(settings="", target="s.ccsds", source="x.hdr", **keywords):
    encoder = f"hscccsds123enc {settings} ! {BARE}"
    return launch(
        f"hscfilesrc location={source} ! {encoder} ! filesink location={target}", **keywords
    )


def decode(settings="", target="back.hdr", **keywords):
    return restore(target, "s.ccsds", f"{BARE} ! hscccsds123dec {settings}", **keywords)


@pytest.mark.real("cubes/*.hdr")
def test_real_scenes_come_back(real):
    encode(source=real)
    decode()
    assert same("back.raw", real.with_suffix(".raw"))
    row = reference(real)
    assert 8 * Path("s.ccsds").stat().st_size / int(row["samples"]) < 1.06 * float(row["ccsds123"])


@pytest.mark.parametrize("coder", CODERS)
@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
def test_the_decoder_needs_no_caps_and_keeps_the_wavelengths(coder, interleave):
    extra = "wavelength = {400.5, 410, 420, 430, 440.25}\nwavelength units = Nanometers\n"
    cube = write_envi(smooth_cube(dtype=">i2") - np.int16(50), interleave=interleave, extra=extra)
    encode(f"entropy-coder-type={coder}")
    restore("back.hdr", "s.ccsds", "hscccsds123dec")
    assert np.array_equal(read_with_gdal("back.raw"), cube)
    assert gdal_wavelengths("back.raw") == [400.5, 410, 420, 430, 440.25]


@pytest.mark.parametrize(
    ("settings", "rule"),
    [
        ("register-size=32 weight-component-resolution=19", "dynamic-range + weight-component"),
        ("sub-frame-interleaving-depth=6", "at most the number of bands"),
        ("block-size=16", "needs entropy-coder-type=block-adaptive"),
        ("entropy-coder-type=block-adaptive block-size=24", "a power of two"),
        ("max-error=1 sample-encoding-order=bsq periodic-updating-flag=1", "order=bi"),
        ("absolute-error-limit-values=1,2", "has 2 values, but an image of 5 bands needs 5"),
        ("offset-values=1", "in lossless coding"),
        ("weight-initialization-method=custom", "need weight-initialization-table"),
        ("dynamic-range=4", "dynamic-range"),
        ("bitrate=1000", "bitrate"),
        ("header-from=x.hdr", "header"),
    ],
)
def test_an_illegal_combination_is_refused_with_its_rule(settings, rule):
    write_envi(smooth_cube())
    assert rule in encode(settings, fails=True)


def test_floats_and_parameters_without_a_bare_stream_are_refused():
    write_envi(smooth_cube(dtype="<f4"))
    assert "floating point" in encode(fails=True)
    pipeline = "hscfilesrc location=x.hdr ! hscccsds123enc register-size=64 ! fakesink"
    assert BARE in launch(pipeline, fails=True)


def test_a_table_that_is_not_stored_comes_from_a_file():
    cube = write_envi(smooth_cube())
    Path("tables.json").write_text(json.dumps({"damping-values": [0, 1, 2, 3, 1]}))
    encode("tables=tables.json damping-table-flag=0")
    assert "damping-values" in decode(fails=True) and not Path("back.raw").exists()
    decode("tables=tables.json")
    assert np.array_equal(read_with_gdal("back.raw"), cube)


def test_header_from_fits_another_length_and_yields_to_properties():
    settings = "max-error=3 prediction-bands=2 output-word-size=4 local-sum-type=narrow-column"
    settings += " weight-update-scaling-exponent-initial-parameter=0 prediction-mode=full"
    write_envi(smooth_cube())
    encode(settings, "model")
    write_envi(smooth_cube(lines=30, seed=1))
    encode(f"{settings} user-defined-data=7", "expected")
    encode("header-from=model user-defined-data=7")
    assert same("s.ccsds", "expected")


def test_claims_beyond_the_limit_or_the_body_are_refused_at_once():
    write_envi(smooth_cube(200, 20, 100))
    encode("sample-encoding-order=bsq")
    assert "memory-limit" in decode("memory-limit=500000", fails=True)
    encode()
    decode("memory-limit=500000", "bounded.hdr")
    stream = bytearray(Path("s.ccsds").read_bytes())
    stream[3:5] = (60000).to_bytes(2, "big")
    Path("s.ccsds").write_bytes(stream)
    assert "bytes" in decode(fails=True) and not Path("back.raw").exists()


def test_a_cut_stream_gives_its_whole_lines():
    cube = write_envi(smooth_cube(40))
    encode()
    stream = Path("s.ccsds").read_bytes()
    Path("s.ccsds").write_bytes(stream[: len(stream) // 2])
    assert "cut after" in decode("on-error=conceal", fails=True)
    back = read_with_gdal("back.raw")
    assert 15 < len(back) <= 20 and np.array_equal(back, cube[: len(back)])


def test_y_size_cuts_a_scene_into_images():
    cube = write_envi(smooth_cube(25))
    encode("y-size=10")
    decode(target="part-%d.hdr")
    parts = [
        read_with_gdal(name) for name in listing() if name.startswith("part") and "raw" in name
    ]
    assert [len(part) for part in parts] == [10, 10, 5]
    assert np.array_equal(np.concatenate(parts), cube)
    assert "hybrid" in encode("y-size=10 entropy-coder-type=hybrid", fails=True)


def test_live_lines_flow_once_the_length_is_stated():
    cube = smooth_cube(6, 10, 100)
    settings = "y-size=6 prediction-mode=full local-sum-type=wide-neighbor"
    with App(
        f"appsrc name=in is-live=true caps={cube_caps(cube)} ! hscccsds123enc {settings}"
        f" ! {BARE} ! hscccsds123dec ! {SINK}"
    ) as app:
        app.push(cube[0].tobytes())
        for number in range(1, 6):  # a line's last bits share a byte with the next one's first
            app.push(cube[number].tobytes())
            assert np.array_equal(lines_of(app.pull())[0], cube[number - 1])


@pytest.mark.real("cubes/abu_beach_1.hdr")
@pytest.mark.parametrize("coder", ["auto", *CODERS])
def test_hsc_goes_below_a_bit_with_max_error(real, coder):
    original = read_with_gdal(real.with_suffix(".raw"))
    stream = compress(real, encoder=f"hscccsds123enc max-error=20 entropy-coder-type={coder}")
    restore("back.hdr")
    assert np.abs(read_with_gdal("back.raw").astype(int) - original).max() == 20
    assert (8 * stream.stat().st_size < 0.7 * original.size) == (coder != "sample-adaptive")
