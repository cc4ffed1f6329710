"""hscview."""

import numpy as np
import pytest
from app import SINK, App, Gst, cube_caps, data_of, field
from PIL import Image
from support import launch, write_envi


def picture(source, settings=""):
    launch(
        f"hscfilesrc location={source} ! hscview {settings} ! videoconvert ! pngenc"
        " ! filesink location=x.png"
    )
    return np.asarray(Image.open("x.png").convert("RGB"))


def stripes():
    """Band b is bright in the columns 10b to 10b + 9."""
    cube = np.random.default_rng(0).integers(100, 200, (30, 5, 50)).astype("<u2")
    for band in range(5):
        cube[:, band, 10 * band : 10 * band + 10] += 1000
    return cube


def bright_stripes(pixels):
    return [int(pixels[:, :, c].mean(0).argmax()) // 10 for c in range(3)]


@pytest.mark.parametrize("wavelengths", ["460, 550, 640, 800, 900", ".46, .55, .64, .8, .9"])
def test_true_colour_or_chosen_bands(wavelengths):
    write_envi(stripes(), extra=f"wavelength = {{{wavelengths}}}\n")
    assert picture("x.hdr").shape == (30, 50, 3)
    assert bright_stripes(picture("x.hdr")) == [2, 1, 0]
    assert bright_stripes(picture("x.hdr", "bands=4,0,3")) == [4, 0, 3]
    assert bright_stripes(picture("x.hdr", "bands=3")) == [3, 3, 3]
    assert "one band, or three" in launch("hsctestsrc ! hscview bands=1,2 ! fakesink", fails=True)


def test_bands_change_while_it_plays_and_wrong_ones_only_warn():
    cube = stripes()
    source = f"appsrc name=in format=time caps={cube_caps(cube)}"
    with App(f"{source} ! hscview name=view bands=0,1,2 lines=8 ! {SINK}") as app:
        for number, (bands, bright) in enumerate(
            [("0,1,2", [0, 1, 2]), ("4", [4, 4, 4]), ("9", [4, 4, 4]), ("3,0,1", [3, 0, 1])]
        ):
            app["view"].props.bands = bands
            app.push(cube[number].tobytes(), number * Gst.SECOND)
            rows = np.frombuffer(data_of(app.pull()), "u1").reshape(8, -1)
            assert bright_stripes(rows[-1:, :150].reshape(1, 50, 3)) == bright
        assert len(app.warnings()) == 1 and not app.errors()


def test_outliers_and_no_data_do_not_move_the_stretch():
    ramp = np.tile(np.linspace(5, 6, 100, dtype="<f4"), (100, 1, 1))
    write_envi(ramp)
    plain = picture("x.hdr").astype(int)
    ramp[:30], ramp[40, 0, 50], ramp[41, 0, 50] = -9999, 1e30, np.nan
    write_envi(ramp, extra="data ignore value = -9999\n")
    spoilt = picture("x.hdr")
    assert spoilt[:30].max() == 0 and np.abs(spoilt[50:, 5:] - plain[50:, 5:]).max() < 9


@pytest.mark.real("cubes/*.hdr", "floats/*.hdr", "frames/*.fits")
def test_real_files_give_a_picture_with_contrast(real):
    pixels = picture(real)
    assert np.percentile(pixels, 99.9) > 230 and np.percentile(pixels, 0.1) < 25
    assert len(np.unique(pixels)) > 10


def test_a_waterfall_scrolls_at_its_refresh_rate():
    sensor = "spectral/x-cube,width=64,bands=20,framerate=100/1"
    with App(
        f"hsctestsrc num-buffers=101 ! {sensor} ! hscview lines=50 refresh-rate=10 ! {SINK}"
    ) as app:
        samples = app.samples()
    assert [s.get_buffer().pts for s in samples] == [n * Gst.SECOND // 10 for n in range(11)]
    assert (field(samples[0], "width"), field(samples[0], "height")) == (64, 50)
    frames = [np.frombuffer(data_of(sample), "u1").reshape(50, 64 * 3) for sample in samples]
    assert frames[1][:39].max() == 0 and frames[1][39].max() > 0
    assert np.corrcoef(frames[9][10:].ravel(), frames[10][:40].ravel())[0, 1] > 0.98
