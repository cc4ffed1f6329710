"""FITS files, made and read back with astropy."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from support import (
    ENCODERS,
    compress,
    launch,
    lines_packets,
    random_bits,
    read_with_gdal,
    restore,
    same,
    smooth_cube,
    write_envi,
)

TYPES = ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]


def frame(seed=0):
    return smooth_cube(60, 1, 90, seed=seed)[:, 0]


def table():
    return fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=np.arange(500.0))])


def check_round_trip(**keywords):
    stream = compress("x.fits", **keywords)
    restore("back.fits")
    assert same("x.fits", "back.fits")
    return stream


@pytest.mark.parametrize("encoder", ENCODERS)
@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_comes_back(encoder, dtype):
    for shape in [(50,), (13, 50), (3, 13, 50), (2, 3, 5, 7)]:
        fits.writeto("x.fits", random_bits(shape, dtype).copy(), overwrite=True)
        check_round_trip(encoder=encoder, reading="lines-per-buffer=4")


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "u4", "f4"])
def test_values_survive_between_fits_and_envi(dtype):
    cube = write_envi(smooth_cube(dtype=dtype), interleave="bip")
    launch("hscfilesrc location=x.hdr lines-per-buffer=5 ! hscfilesink location=x.fits")
    with fits.open("x.fits") as units:
        units.verify("exception")
        assert np.array_equal(units[0].data.transpose(1, 0, 2), cube)
    launch("hscfilesrc location=x.fits ! hscfilesink location=back.hdr")
    assert np.array_equal(read_with_gdal("back.raw"), cube)


def write_many_units():
    images = [
        fits.ImageHDU(frame(1)),
        fits.ImageHDU(frame(2).astype("f4")),
        fits.ImageHDU(frame(3)),
    ]
    fits.HDUList([fits.PrimaryHDU(), table(), *images, table()]).writeto("x.fits", checksum=True)


def test_each_image_is_compressed_and_tables_travel():
    write_many_units()
    assert check_round_trip().stat().st_size < 0.65 * Path("x.fits").stat().st_size


def test_loss_touches_the_first_image_only():
    write_many_units()
    compress("x.fits", encoder="hscccsds123enc max-error=2")
    restore("back.fits")
    with fits.open("back.fits") as units:
        assert np.abs(units[2].data.astype(int) - frame(1)).max() == 2
        assert np.array_equal(units[3].data, frame(2)) and np.array_equal(units[4].data, frame(3))


@pytest.mark.parametrize("change", [lambda d: d[: 2880 + 10800], lambda d: d + b"junk" * 900])
def test_missing_padding_and_trailing_bytes(change):
    fits.writeto("x.fits", frame())
    Path("x.fits").write_bytes(change(Path("x.fits").read_bytes()))
    check_round_trip()


def test_a_short_file_gives_both_sizes():
    fits.writeto("x.fits", frame())
    Path("x.fits").write_bytes(Path("x.fits").read_bytes()[:9000])
    output = launch("hscfilesrc location=x.fits ! fakesink", fails=True)
    assert "9000" in output and str(2880 + 10800) in output


@pytest.mark.parametrize(
    ("unit", "words"), [(table, "only tables"), (lambda: fits.CompImageHDU(frame()), "funpack")]
)
def test_a_file_without_a_plain_image_says_so(unit, words):
    fits.HDUList([fits.PrimaryHDU(), unit()]).writeto("x.fits")
    assert words in launch("hscfilesrc location=x.fits ! fakesink", fails=True)


def test_a_cut_stream_leaves_a_valid_file():
    cube = smooth_cube(20, 3, 30).transpose(1, 0, 2)
    fits.HDUList([fits.PrimaryHDU(frame()), fits.ImageHDU(cube)]).writeto("x.fits", checksum=True)
    stream = compress("x.fits", reading="lines-per-buffer=5").read_bytes()
    Path("s.hsc").write_bytes(stream[: lines_packets(stream)[-2][0] + 30])
    assert "10 of the scene's 20 lines" in restore("back.fits", fails=True)
    with fits.open("back.fits", checksum=True) as units:
        units.verify("exception")
        assert np.array_equal(units[0].data, frame())
        assert np.array_equal(units[1].data, cube[:, :10])
