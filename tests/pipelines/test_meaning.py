"""Conversions keep what samples mean, or say what they drop. GDAL and astropy are the judges."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from osgeo import gdal
from support import (
    ENCODERS,
    copy,
    gdal_wavelengths,
    launch,
    read_with_gdal,
    same,
    smooth_cube,
    warnings_of,
    write_envi,
)


def write_fits(shape=(5, 12, 20), dtype="f4", **cards):
    unit = fits.PrimaryHDU(np.arange(np.prod(shape)).reshape(shape).astype(dtype))
    unit.header.update(cards)
    unit.writeto("x.fits")
    return fits.getdata("x.fits")


def physical_values(data):
    dataset = gdal.Open(data)
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    return np.array([b.ReadAsArray() * (b.GetScale() or 1.0) + (b.GetOffset() or 0) for b in bands])


def per_band(key, value):
    return f"{key} = {{{', '.join(5 * [value])}}}\n"


@pytest.mark.parametrize(
    ("dtype", "cards"),
    [
        ("i2", {"BSCALE": 0.5, "BZERO": 1000}),
        ("u1", {"BZERO": -128}),
        ("i2", {"BSCALE": 2, "BZERO": 32768}),
        ("f4", {"BSCALE": 0.25}),
        ("u2", {}),
    ],
)
@pytest.mark.parametrize("filters", ["", "hscconvert ! spectral/x-cube,format=F64LE"])
def test_scaling_goes_from_fits_to_envi(dtype, cards, filters):
    values = write_fits(dtype=dtype, **cards)
    assert not warnings_of(copy("x.fits", "y.hdr", filters))
    assert np.array_equal(physical_values("y.raw"), values)


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">i2", "<u4", "<f4"])
def test_scaling_goes_from_envi_to_fits(dtype):
    keys = per_band("data gain values", "0.25") + per_band("data offset values", "-5")
    write_envi(smooth_cube(dtype=dtype), extra=keys)
    assert not warnings_of(copy("x.hdr", "y.fits"))
    assert np.array_equal(fits.getdata("y.fits"), physical_values("x.raw"))


@pytest.mark.parametrize(
    "key",
    [
        "data gain values = {1, 2, 3, 4, 5}",
        "reflectance scale factor = 10000",
        "map info = {UTM, 1, 1, 500, 900, 2, 2, 33, North, WGS-84}",
        "bbl = {1, 1, 0, 1, 1}",
    ],
)
def test_what_fits_cannot_hold_is_named(key):
    write_envi(smooth_cube(), extra=key)
    assert key.split(" =")[0] in warnings_of(copy("x.hdr", "y.fits"))


@pytest.mark.parametrize("filters", ["", "hscconvert columns=3"])
def test_what_envi_cannot_hold_is_named(filters):
    write_fits(BUNIT="Jy", CTYPE1="RA---TAN", CTYPE2="DEC--TAN")
    fits.append("x.fits", np.zeros(3, [("flux", "f4")]))
    warnings = warnings_of(copy("x.fits", "y.hdr", filters))
    assert all(words in warnings for words in ("BUNIT", "world coordinates", "tables"))


def test_no_data_and_nan():
    cube = smooth_cube(dtype="<f4")
    cube[3, 2, 1] = -9999
    write_envi(cube, extra="data ignore value = -9999\n")
    copy("x.hdr", "y.fits")
    assert np.argwhere(np.isnan(fits.getdata("y.fits"))).tolist() == [[2, 3, 1]]
    copy("y.fits", "z.hdr")
    mask = gdal.Open("z.raw")
    assert np.argwhere(mask.GetRasterBand(3).GetMaskBand().ReadAsArray() == 0).tolist() == [[3, 1]]

    values = write_fits(dtype="i2", BLANK=7)
    copy("x.fits", "y.fits", "hscconvert ! spectral/x-cube,format=F32BE")
    assert np.isnan(values).sum() == 1
    assert np.array_equal(fits.getdata("y.fits"), values, equal_nan=True)


def test_nan_and_no_data_as_integers():
    cube = np.array([[[np.nan, -9999, 0, 5]]], "<f4")
    write_envi(cube, extra="data ignore value = -9999\n")
    assert not warnings_of(copy("x.hdr", "y.hdr", "hscconvert ! spectral/x-cube,format=S16LE"))
    assert read_with_gdal("y.raw").tolist() == [[[-9999, -9999, 0, 5]]]
    clipping = "hscconvert allow-loss=true ! spectral/x-cube,format=U8"
    assert "no-data value" in warnings_of(copy("x.hdr", "y.hdr", clipping))
    write_envi(cube)
    assert "NaN becomes 0" in warnings_of(copy("x.hdr", "y.hdr", clipping))


def spectrum_of(name):
    header = fits.getheader(name)
    return WCS(header).sub([3]).wcs_pix2world(np.arange(header["NAXIS3"]), 0)[0]


@pytest.mark.parametrize(("units", "metres"), [("Nanometers", 1e-9), ("um", 1e-6), ("Unknown", 1)])
def test_even_wavelengths_become_world_coordinates(units, metres):
    listed = [4, 4.3333, 4.6667, 5, 5.3333]
    keys = f"wavelength units = {units}\nwavelength = {{{str(listed)[1:-1]}}}\n"
    write_envi(smooth_cube(), extra=keys + per_band("fwhm", "0.5"))
    assert not warnings_of(copy("x.hdr", "y.fits"))
    assert spectrum_of("y.fits") / metres == pytest.approx(listed, abs=1e-4)
    copy("y.fits", "z.hdr")
    assert gdal_wavelengths("z.raw") == listed
    assert per_band("fwhm", "0.5") in Path("z.hdr").read_text()


def test_uneven_wavelengths_are_kept_in_cards():
    write_envi(smooth_cube(), extra="wavelength = {400, 410, 500, 730.25, 2000}\n")
    assert "WAV00001" in warnings_of(copy("x.hdr", "y.fits"))
    with fits.open("y.fits") as units:
        units.verify("exception")
    copy("y.fits", "y2.fits", "hscconvert bands=3,0")
    copy("y2.fits", "z.hdr")
    assert gdal_wavelengths("z.raw") == [730.25, 400]


@pytest.mark.parametrize(
    ("cards", "units", "factor"),
    [
        ({"CTYPE3": "WAVE", "CUNIT3": "nm", "CRPIX3": 2, "CDELT3": 10}, "Nanometers", 1e9),
        ({"CTYPE3": "AWAV", "CUNIT3": "Angstrom", "CD3_3": 1.25}, "Angstroms", 1e10),
        ({"CTYPE3": "WAVE-LOG", "CUNIT3": "um", "CDELT3": 9, "PC3_3": 2}, "Micrometers", 1e6),
        ({"CTYPE3": "FREQ", "CDELT3": -3}, "MHz", 1e-6),
    ],
)
def test_world_coordinates_become_wavelengths(cards, units, factor):
    write_fits(CRVAL3=500, **cards)
    copy("x.fits", "y.hdr")
    assert gdal_wavelengths("y.raw") == pytest.approx(spectrum_of("x.fits") * factor, rel=1e-10)
    assert f"wavelength units = {units}" in Path("y.hdr").read_text()


@pytest.mark.parametrize("rotation", [0, -60, 17.5, 90, 180])
@pytest.mark.parametrize("tie", ["1, 1", "2.5, 4"])
def test_a_crop_stays_in_its_place(rotation, tie):
    info = f"UTM, {tie}, 600000, 4200000, 5, 3, 10, North, WGS-84, rotation={rotation}"
    write_envi(smooth_cube(), extra=f"map info = {{{info}}}\n")
    copy("x.hdr", "y.hdr", "hscconvert first-column=4 first-line=3")
    old, new = (gdal.Open(name).GetGeoTransform() for name in ("x.raw", "y.raw"))
    expected = gdal.ApplyGeoTransform(old, 6, 8)
    assert gdal.ApplyGeoTransform(new, 2, 5) == pytest.approx(expected, abs=1e-6)


def test_ties_that_cannot_follow_a_crop_are_named():
    write_envi(smooth_cube(), extra="map info = {UTM, left}\ngeo points = {1, 1, 50, 8}\n")
    warnings = warnings_of(copy("x.hdr", "y.hdr", "hscconvert first-line=3"))
    assert all(k in warnings and k not in Path("y.hdr").read_text() for k in ("map info", "geo p"))


AXES = {"CRVAL1": 5, "CRPIX2": 3, "CRVAL3": 100, "CRVAL4": 7000, "CRPIX4": 2}
MATRICES = {
    "CDELT": {"CDELT3": 10, "CDELT4": -3},
    "PC": {"CDELT3": 10, "PC3_4": 0.5, "PC1_3": 0.25, "PC4_4": 2},
    "CD": {f"CD{i}_{j}": 2 + i if i == j else j / 8 for i in range(1, 5) for j in range(1, 5)},
}


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("letter", ["", "B"])
@pytest.mark.parametrize("bands", ["0-11", "3-8", "1,4,7,10", "0,2,6,8", "11-0", "7"])
def test_pixels_keep_their_world_coordinates(matrix, letter, bands):
    cards = {key + letter: value for key, value in (AXES | MATRICES[matrix]).items()}
    old = write_fits((4, 3, 6, 8), **cards)
    crop = f"hscconvert bands={bands} first-column=3 first-line=2 lines=3"
    assert not warnings_of(copy("x.fits", "y.fits", crop))
    new = fits.getdata("y.fits")
    # Each sample is its own index in the source.
    pixels = np.unravel_index(new.ravel().astype(int), old.shape), np.indices(new.shape)
    worlds = [
        WCS(fits.getheader(name), key=letter or " ").wcs_pix2world(
            *(p.ravel() for p in at[::-1]), 0
        )
        for name, at in zip(("x.fits", "y.fits"), pixels)
    ]
    assert np.allclose(*worlds, rtol=1e-12)


@pytest.mark.parametrize(("shape", "bands"), [((5, 6, 8), "0,1,4"), ((4, 3, 6, 8), "2-4")])
def test_world_coordinates_that_cannot_follow_are_dropped(shape, bands):
    write_fits(shape, CRVAL3=100, CD3_3=10, CRVAL3A=1)
    assert "axis 3" in warnings_of(copy("x.fits", "y.fits", f"hscconvert bands={bands}"))
    assert not {"CRVAL3", "CD3_3", "CRVAL3A"} & set(fits.getheader("y.fits"))


def test_other_conventions_follow_a_crop():
    write_fits((6, 8), BAYERPAT="RGGB", LTV1=-2.0, DATASEC="[1:8,1:6]")
    output = copy("x.fits", "y.fits", "hscconvert first-column=3 first-line=2")
    header = fits.getheader("y.fits")
    assert [header.get(key) for key in ("XBAYROFF", "YBAYROFF", "LTV1")] == [1, None, -5]
    assert "DATASEC" in warnings_of(output) and "DATASEC" not in header


@pytest.mark.parametrize(
    "encoder", [*(f"{e} max-error=2" for e in ENCODERS), "hscbpcpacoenc psnr=9"]
)
def test_classes_are_spared_loss(encoder):
    write_envi(smooth_cube(bands=1, dtype="u1"), extra="file type = ENVI Classification\n")
    output = launch(f"hscfilesrc location=x.hdr ! {encoder} ! hscdec ! hscfilesink location=y.hdr")
    assert "classification" in warnings_of(output) and same("x.raw", "y.raw")


ESRI = {
    "bil": (
        "<u2",
        "BYTEORDER I\nLAYOUT BIL\nNBANDS 5\nNBITS 16\nBANDROWBYTES 40\nTOTALROWBYTES 200",
    ),
    "dem": ("<i2", "NBANDS 5\nNBITS 16\nBYTEORDER I\nNODATA -9999"),
    "bip": (">i2", "nbands 5\r\nlayout bip\r\nnbits 16\r\npixeltype signedint\r\nnodata 21"),
    "bsq": ("u1", "NBANDS 5\nLAYOUT BSQ\nSKIPBYTES 3\nULXMAP 50.5\nULYMAP 90\nXDIM 2\nYDIM 3"),
    "flt": (
        "<f4",
        "xllcorner 10\nyllcorner 20\ncellsize 2\nNODATA_value -9999\nbyteorder LSBFIRST",
    ),
}


@pytest.mark.parametrize("kind", ESRI)
def test_esri_headers(kind):
    dtype, keys = ESRI[kind]
    cube = smooth_cube(bands=1 if kind == "flt" else 5, dtype=dtype)
    data = f"x.{kind}"
    write_envi(
        cube,
        data=data,
        interleave=kind if kind[0] == "b" else "bil",
        before=b"abc" * ("SKIP" in keys),
    )
    Path("x.hdr").write_text(f"NROWS 12\nNCOLS 20\n{keys}\n")
    copy(data, "out/")
    assert same("x.hdr", "out/x.hdr") and same(data, f"out/{data}")
    copy("x.hdr", "y.raw", "hscconvert lines=7")
    assert np.array_equal(read_with_gdal("y.raw"), read_with_gdal(data)[:7])
    old, new = gdal.Open(data), gdal.Open("y.raw")
    assert old.GetRasterBand(1).GetNoDataValue() == new.GetRasterBand(1).GetNoDataValue()
    assert kind in ("bil", "bip", "dem") or old.GetGeoTransform() == new.GetGeoTransform()


@pytest.mark.parametrize("keys", ["NBITS 4", "PIXELTYPE SIGNEDINT", "BANDROWBYTES 24"])
def test_an_esri_header_that_cannot_be_honoured_says_why(keys):
    Path("x.hdr").write_text(f"NROWS 12\nNCOLS 20\n{keys}\n")
    assert keys.split()[0] in copy("x.hdr", "y.hdr", fails=True)
