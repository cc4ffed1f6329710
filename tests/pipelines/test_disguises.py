"""Cubes as scientists store them, and loss for floats, through the elements."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support import launch

TYPES = {"u2": 12, "i2": 2, "i4": 3, "f4": 4, "f8": 5}
PREDICTIVE = ["hscdpcmenc", "hscccsds123enc", "hscrlsenc"]


def save(cube, extra=""):
    """The cube is [line, band, column]."""
    lines, bands, width = cube.shape
    cube.tofile("a.raw")
    Path("a.hdr").write_text(
        f"ENVI\nsamples = {width}\nlines = {lines}\nbands = {bands}\ninterleave = bil\n"
        f"data type = {TYPES[cube.dtype.str[1:]]}\nbyte order = 0\n{extra}"
    )


def code(encoder, header="a.hdr", source=""):
    """Returns the stream's bits, and leaves the restored files in b.hdr and b.raw."""
    for name in ("b.hdr", "b.raw"):
        Path(name).unlink(missing_ok=True)
    launch(f"hscfilesrc location={header} {source} ! {encoder} ! filesink location=a.hsc")
    launch("filesrc location=a.hsc ! hscdec ! hscfilesink location=b.hdr")
    return 8 * Path("a.hsc").stat().st_size


def exact_bits(cube, encoder, source=""):
    save(cube)
    bits = code(encoder, source=source)
    assert Path("b.raw").read_bytes() == cube.tobytes()
    return bits


def in_a_slanted_border(counts):
    lines, bands, width = counts.shape
    cube = np.full((lines, bands, width + lines // 2), -9999, "i2")
    for line in range(lines):
        cube[line, :, line // 2 :][:, :width] = counts[line]
    return cube


def in_disguises(counts):
    random = np.random.default_rng(1)
    gains, offsets = random.uniform(0.0005, 0.002, (2, 1, counts.shape[1], 1)).astype("f4")
    table = np.cumsum(random.uniform(0.2, 3, counts.max() + 1)).astype("f4")
    yield counts / 10000
    yield counts * gains
    yield counts * gains - 300 * offsets
    yield table[counts]
    yield in_a_slanted_border(counts)
    yield np.where(random.random(counts.shape) < 0.01, np.float32("nan"), counts * gains)


@pytest.mark.real("cubes/jasper_ridge.raw")
@pytest.mark.parametrize("encoder", PREDICTIVE)
@pytest.mark.parametrize("source", ["", "lines-per-buffer=1"])
def test_a_real_cube_in_disguise_costs_about_its_counts(real, encoder, source):
    counts = np.fromfile(real, "<u2").reshape(100, 224, 100)[:60]
    plain = exact_bits(counts, encoder, source)
    ratios = [exact_bits(cube, encoder, source) / plain for cube in in_disguises(counts)]
    assert max(ratios) < 1.15, ratios


@pytest.mark.real("cubes/jasper_ridge.raw")
@pytest.mark.parametrize("encoder", PREDICTIVE)
def test_a_blank_line_does_not_hide_the_gains(real, encoder):
    """The first packet then has one line to find them from, and finds some only roughly."""
    counts = np.fromfile(real, "<u2").reshape(100, 224, 100)[:60]
    _, _, cube, *_ = in_disguises(counts)
    cube[1] = 0
    assert exact_bits(cube, encoder) < 1.25 * exact_bits(counts, encoder)


@pytest.mark.real("peers.tsv")
@pytest.mark.parametrize("name", ["emit_radiance", "hinode_eis", "vtt_fpi_bayer_raw"])
@pytest.mark.parametrize("encoder", ["hscdpcmenc", "hscrlsenc"])
def test_real_products_are_smaller_than_with_the_best_peer(real, name, encoder):
    with real.open() as table:
        row = next(row for row in csv.reader(table, delimiter="\t") if row[0].endswith(name))
    header = real.parent / "more" / f"{name}.hdr"
    bits = code(encoder, header)
    original = header.with_suffix(".raw").read_bytes()
    assert Path("b.raw").read_bytes() == original
    samples = len(original) / (2 if "raw" in name else 4)
    assert bits / samples < min(map(float, row[1:]))


@pytest.mark.real("floats/m3_aristarchus.raw")
@pytest.mark.parametrize("encoder", [*PREDICTIVE, "hscbpcpacoenc", "hsccsnnenc"])
def test_a_tolerance_holds_on_real_floats(real, encoder):
    bits = code(f"{encoder} tolerance=0.000029", real.with_suffix(".hdr"))
    errors = np.fromfile("b.raw", "<f4").astype(float) - np.fromfile(real, "<f4")
    assert 0.000028 < np.abs(errors).max() <= 0.000029
    assert abs(errors.mean()) < 0.0000003
    assert bits / errors.size < (5.15 if encoder == "hscrlsenc" else 5.7)


@pytest.mark.parametrize("tolerance", [0.0001, 0.0002])
def test_a_round_tolerance_adds_no_bias_to_counts_in_disguise(tolerance):
    cube = (np.random.default_rng(3).integers(200, 3000, (40, 9, 70)) / 10000).astype("f4")
    save(cube)
    code(f"hscdpcmenc tolerance={tolerance}")
    errors = np.fromfile("b.raw", "<f4").astype(float) - cube.ravel()
    assert np.abs(errors).max() <= tolerance and abs(errors.mean()) < 0.02 * tolerance


def noisy_floats():
    lines, bands, columns = np.mgrid[:40, :9, :70]
    noise = np.random.default_rng(2).normal(0, 1e-5, lines.shape)
    cube = (0.01 * np.sin(columns / 9 + lines / 7) * (bands + 3) + noise).astype("f4")
    cube[3, :, 5:9] = [np.nan, np.inf, -np.inf, -9999]
    return cube


@pytest.mark.parametrize(
    "target", ["bits-per-sample=2", "psnr=70", "psnr=120", "psnr=30 tolerance=0.001"]
)
def test_targets_work_on_floats_and_spare_what_is_no_data(target):
    cube = noisy_floats()
    save(cube, "data ignore value = -9999\n")
    bits = code(f"hscbpcpacoenc {target}")
    back = np.fromfile("b.raw", "<f4").reshape(cube.shape)
    assert back[3, :, 5:9].tobytes() == cube[3, :, 5:9].tobytes()
    is_data = np.isfinite(cube) & (cube != -9999)
    errors = back[is_data] - cube[is_data]
    psnr = 10 * np.log10(np.abs(cube[is_data]).max() ** 2 / np.mean(errors**2))
    assert {
        "bits-per-sample=2": bits / cube.size < 2.1 and psnr > 70,
        "psnr=70": 69.5 < psnr < 73,
        "psnr=120": 119.5 < psnr < 130,
        "psnr=30 tolerance=0.001": np.abs(errors).max() <= 0.001,
    }[target], (bits / cube.size, psnr)


def test_both_ends_report_the_tolerance():
    save(noisy_floats())
    output = launch(
        "hscfilesrc location=a.hdr ! hscdpcmenc tolerance=0.25 ! hscdec ! fakesink", "-m"
    )
    assert output.count("max-error=(uint)1, tolerance=(double)0.25") == 2


def test_headers_are_compressed():
    cube = np.zeros((2, 2, 2), "u2")
    save(cube, "description = {" + "a line of history\n" * 3000 + "}\n")
    assert code("hscdpcmenc") < 8 * 1000
    assert Path("b.hdr").read_bytes() == Path("a.hdr").read_bytes()
