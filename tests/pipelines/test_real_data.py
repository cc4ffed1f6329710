"""The main job on real scenes and real headers."""

import gzip
import re
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pytest
from support import (
    ENVI_TYPES,
    compress,
    gdal_wavelengths,
    launch,
    listing,
    reference,
    restore,
    same,
)


def bits_per_sample(scene, **keywords):
    """Less the source's own header."""
    samples = int(reference(scene)["samples"])
    header = scene.stat().st_size - (2 * samples if scene.suffix == ".fits" else 0)
    return 8 * (compress(scene, **keywords).stat().st_size - header) / samples


def size_ratio(scene, column, **keywords):
    return bits_per_sample(scene, **keywords) / float(reference(scene)[column])


@pytest.mark.real("cubes/*.hdr", "floats/*.hdr", "frames/*.fits", "more/*.hdr")
def test_files_come_back(real):
    compress(real)
    restore("back" + real.suffix)
    assert same(real, "back" + real.suffix)
    assert real.suffix == ".fits" or same(real.with_suffix(".raw"), "back.raw")


@pytest.mark.real("public-fits/*")
def test_every_kind_of_fits_file_comes_back(real):
    compress(real)
    restore("out/")
    original = gzip.decompress(real.read_bytes()) if real.suffix == ".gz" else real.read_bytes()
    assert Path("out", real.name.removesuffix(".gz")).read_bytes() == original


@pytest.mark.real("cubes")
def test_cubes_are_as_small_as_the_reference_coder_makes_them(real):
    ratios = {header.stem: size_ratio(header, "ccsds123") for header in real.glob("*.hdr")}
    assert max(ratios.values()) < 1.05, ratios
    assert geometric_mean(ratios.values()) < 1.02, ratios


@pytest.mark.real("frames")
def test_dpcm_makes_frames_smaller_than_the_image_codecs(real):
    rows = {frame: reference(frame) for frame in real.glob("*.fits")}
    bits = {frame: bits_per_sample(frame, encoder="hscdpcmenc") for frame in rows}
    assert all(bits[frame] < float(row["jpeg_xl"]) for frame, row in rows.items())
    for column, most in (("jpeg_ls", 0.94), ("rice", 0.89)):
        assert geometric_mean(bits[frame] / float(rows[frame][column]) for frame in rows) < most


@pytest.mark.real("frames")
def test_bpcpaco_is_near_jpeg_2000_on_frames(real):
    frames = real.glob("*.fits")
    assert geometric_mean(size_ratio(f, "jpeg2000", encoder="hscbpcpacoenc") for f in frames) < 1.03


def tall_cubes(folder):
    lines = {
        path: re.search(rb"\nlines\s*=\s*(\d+)", path.read_bytes()) for path in folder.glob("*.hdr")
    }
    return [path for path, found in lines.items() if int(found[1]) >= 30]


@pytest.mark.real("cubes")
@pytest.mark.parametrize(
    ("encoder", "column", "most"),
    [("hscbpcpacoenc", "jpeg2000", 0.75), ("hsccsnnenc", "ccsds123", 0.96)],
)
def test_tall_cubes_are_smaller_than_a_peer_makes_them(real, encoder, column, most):
    assert geometric_mean(size_ratio(c, column, encoder=encoder) for c in tall_cubes(real)) < most


@pytest.mark.real("floats/*.hdr")
def test_floats_are_far_smaller_than_zstd_makes_them(real):
    assert size_ratio(real, "zstd") < 0.70
    assert size_ratio(real, "zstd", encoder="hscrlsenc") < 0.635


@pytest.mark.real("cubes")
def test_rls_makes_every_cube_smaller_than_any_peer(real):
    ratios = []
    for cube in real.glob("*.hdr"):
        bits, (_, _, *peers) = bits_per_sample(cube, encoder="hscrlsenc"), reference(cube).values()
        assert bits < min(map(float, peers)), cube
        ratios += [bits / float(peers[-1])] * (cube.stem != "ntnu_hg_lamp_raw")
    assert geometric_mean(ratios) < 0.89


@pytest.mark.real("cubes/ntnu_hg_lamp_raw.hdr")
def test_widened_counts_cost_what_they_hold(real):
    assert bits_per_sample(real) < 2.9


@pytest.mark.real("cubes/pavia_university.hdr")
def test_line_by_line_is_as_small_as_whole(real):
    whole = size_ratio(real, "ccsds123", reading="lines-per-buffer=610")
    assert size_ratio(real, "ccsds123", reading="lines-per-buffer=1") < 1.01 * whole


@pytest.mark.real("cubes/enmap_potsdam.hdr")
def test_max_error_holds_and_no_data_stays(real):
    Path("x.hdr").write_text(real.read_text() + "\ndata ignore value = 0\n")
    Path("x.raw").symlink_to(real.with_suffix(".raw"))
    lossless = compress("x.hdr").stat().st_size
    assert compress("x.hdr", encoder="hscccsds123enc max-error=3").stat().st_size < 0.7 * lossless
    restore("back.hdr")
    before, after = (np.fromfile(name, "<i2").astype(int) for name in ("x.raw", "back.raw"))
    assert np.abs(after - before).max() == 3
    assert np.array_equal(before == 0, after == 0)


NO_RAW_CUBE = {
    "enmapbox_tif_sidecar": "data type",
    "hylite_hypercloud": "data type",
    "gdal_bigendian_gzip": "compressed",
}


def give_data(header):
    """Copies a header, beside a sparse file of the size it implies."""
    text = header.read_bytes()
    Path("x.hdr").write_bytes(text)

    def number(key, default):
        found = re.search(rb"[\r\n]" + key + rb"\s*=\s*(\d+)", text)
        return int(found[1]) if found else default

    size = number(b"samples", 1) * number(b"lines", 1) * number(b"bands", 1)
    size *= np.dtype(ENVI_TYPES[number(b"data type", 1)]).itemsize
    with Path("x.raw").open("wb") as data:
        data.write(bytes(range(251)))
        data.truncate(size + number(b"header offset", 0))
    return size


@pytest.mark.real("headers/*.hdr")
def test_headers_open_or_say_why_not(real):
    size = give_data(real)
    if real.stem in NO_RAW_CUBE:
        assert NO_RAW_CUBE[real.stem] in launch("hscfilesrc location=x.hdr ! fakesink", fails=True)
    elif size > 200e6:  # opening is the point, and gigabytes of zeros would only take time
        encoder = "hscccsds123enc format-version=1"  # which stores the header as it is
        launch(f"hscfilesrc location=x.hdr num-buffers=1 ! {encoder} ! filesink location=s.hsc")
        assert real.read_bytes() in Path("s.hsc").read_bytes()
    else:
        compress("x.hdr")
        restore("back.hdr")
        assert same("x.hdr", "back.hdr") and same("x.raw", "back.raw")
        assert listing() == ["back.hdr", "back.raw", "s.hsc", "x.hdr", "x.raw"]


WAVELENGTH_ENDS = {
    "soc710": (377.804178, 1035.990343),  # decimal commas
    "resonon_nir640_no_braces": (683.26957, None),
    "envi_jasper_stray_braces": (None, 2506.810059),
    "wiser_avirisng": (None, 2500.540039),
}


@pytest.mark.real(*(f"headers/{name}.hdr" for name in WAVELENGTH_ENDS))
def test_wavelengths_are_understood(real):
    give_data(real)
    # With other caps, the header no longer fits and is written from what was understood.
    launch(
        "hscfilesrc location=x.hdr lines-per-buffer=1 num-buffers=1"
        " ! capssetter caps=spectral/x-cube,interleave=bip ! hscfilesink location=new.hdr",
        fails=True,
    )
    wavelengths = gdal_wavelengths("new.raw")
    first, last = WAVELENGTH_ENDS[real.stem]
    assert first in (None, wavelengths[0]) and last in (None, wavelengths[-1])


@pytest.mark.real(
    "cubes/jasper_ridge.hdr", "cubes/specim_fx10_raw.hdr", "frames/sprat_lhs6328_1.fits"
)
@pytest.mark.parametrize("encoder", ["hscrlsenc", "hsccsnnenc", "hscdpcmenc model=spatial"])
def test_a_wider_bound_gives_a_smaller_stream(real, encoder):
    def size(coder, bound):
        return compress(real, encoder=f"{coder} max-error={bound}").stat().st_size

    sizes = [size(encoder, bound) for bound in (3, 6, 12, 25)]
    assert sizes == sorted(sizes, reverse=True)
    if (encoder == "hscdpcmenc model=spatial") == (real.suffix == ".fits"):
        assert sizes[2] < size("hscccsds123enc", 12)
