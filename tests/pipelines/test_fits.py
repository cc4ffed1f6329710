"""FITS files, made and read back with astropy."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from support import (
    ENCODERS,
    compress,
    copy,
    launch,
    lines_packets,
    listing,
    random_bits,
    read_with_gdal,
    restore,
    same,
    smooth_cube,
    warnings_of,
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


def groups():
    data = fits.GroupData(np.ones((3, 1, 4, 5), "f4"), parnames=["u"], pardata=[np.arange(3.0)])
    return [fits.GroupsHDU(data)]


NO_IMAGE = {
    "header": lambda: [fits.PrimaryHDU()],
    "table": lambda: [fits.PrimaryHDU(), table()],
    "tiles": lambda: [fits.PrimaryHDU(), fits.CompImageHDU(frame())],
    "groups": groups,
}


@pytest.mark.parametrize("encoder", ENCODERS)
@pytest.mark.parametrize("kind", NO_IMAGE)
def test_a_file_without_a_plain_image_comes_back(kind, encoder):
    fits.HDUList(NO_IMAGE[kind]()).writeto("x.fits")
    check_round_trip(encoder=f"{encoder} max-error=3")


def test_elements_that_need_an_image_say_that_there_is_none():
    fits.HDUList(NO_IMAGE["tiles"]()).writeto("x.fits")
    assert "funpack" in copy("x.fits", "y.hdr", fails=True) and listing() == ["x.fits"]
    assert "funpack" in copy("x.fits", "y.fits", "hscconvert columns=5") and same(
        "x.fits", "y.fits"
    )
    for element in ("hscview", "hsctovideo"):
        assert "funpack" in launch(f"hscfilesrc location=x.fits ! {element} ! fakesink")


def test_a_file_without_an_image_is_not_restored_in_part():
    fits.HDUList([fits.PrimaryHDU(), table()]).writeto("x.fits")
    stream = bytearray(compress("x.fits").read_bytes())
    stream[len(stream) // 2] ^= 1
    Path("s.hsc").write_bytes(stream)
    assert "not written" in restore("back.fits", decoder="hscdec on-error=conceal", fails=True)


@pytest.mark.parametrize("name", ["x.fits.gz", "x.fits"])
def test_a_gzipped_file_comes_back_unpacked(name):
    fits.writeto("plain", frame())
    packed = gzip.compress(Path("plain").read_bytes())
    Path(name).write_bytes(packed)
    assert "unpacked" in warnings_of(copy(name, "out/")) and same("plain", "out/x.fits")
    assert "its name says" in copy(name, "y.fits.gz", fails=True)
    for damaged in (packed[:-9], packed[:-8] + bytes(8)):
        Path(name).write_bytes(damaged)
        assert "cut or damaged" in copy(name, "y.fits", fails=True)


def test_a_path_through_a_link_and_up_again():
    Path("real/deep").mkdir(parents=True)
    Path("link").symlink_to("real/deep")
    fits.writeto("real/x.fits", frame())
    fits.writeto("x.fits", frame()[:2])
    copy("link/../x.fits", "y.hdr")
    assert np.array_equal(read_with_gdal("y.raw")[:, 0], frame())


def test_cards_out_of_order_are_named():
    cards = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 1, "EXTEND": True, "NAXIS1": 8}
    Path("x.fits").write_bytes(fits.Header(cards).tostring().encode() + bytes(2880))
    assert "card 4 is EXTEND" in copy("x.fits", "y.fits", fails=True)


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
