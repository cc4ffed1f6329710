"""A link that is slower than the sensor."""

import numpy as np
import pytest
from app import SINK, App, Gst, cube_caps, data_of, lines_of
from support import launch, read_with_gdal, smooth_cube

RATE = 100


@pytest.fixture
def cube():
    launch(
        "hsctestsrc lines=500 ! spectral/x-cube,width=128,bands=32,depth=14 ! filesink location=x"
    )
    return np.fromfile("x", "<u2").reshape(500, 32, 128)


def transmit(cube, settings, encoder="hscccsds123enc"):
    """Returns the bits and the largest error of each line, and the warnings."""
    with App(
        f"appsrc name=in format=time max-bytes=0 caps={cube_caps(cube, RATE)}"
        f" ! {encoder} {settings} ! tee name=t ! queue ! appsink name=coded sync=false"
        f" t. ! queue ! hscdec ! {SINK}"
    ) as app:
        for number, line in enumerate(cube):
            app.push(line.tobytes(), number * Gst.SECOND // RATE)
        app.end()
        decoded = np.concatenate([lines_of(sample) for sample in app.samples()])
        bits = np.zeros(len(cube))
        for sample in app.samples("coded"):
            moment = sample.get_buffer().pts
            if moment != Gst.CLOCK_TIME_NONE:
                bits[moment * RATE // Gst.SECOND] += 8 * len(data_of(sample))
        warnings = [m.parse_warning()[0].message for m in app.messages(Gst.MessageType.WARNING)]
    return bits, np.abs(decoded.astype(int) - cube).max(axis=(1, 2)), warnings


def each_second(bits):
    return np.convolve(bits, np.ones(RATE), "valid")


def check_rate_is_held(cube, share, settings=""):
    bitrate = int(share * each_second(transmit(cube, settings)[0]).min())
    bits, errors, warnings = transmit(cube, f"bitrate={bitrate} {settings}")
    assert not warnings
    assert 0.95 * bitrate < each_second(bits).min() and each_second(bits).max() < 1.05 * bitrate
    # No much smaller bound would have done.
    smaller = int(np.percentile(errors, 95) * 0.7)
    assert each_second(transmit(cube, f"max-error={smaller} {settings}")[0]).max() > bitrate


@pytest.mark.parametrize("share", [0.9, 0.7, 0.4])
@pytest.mark.parametrize("settings", ["", "key-interval=8", "packet-size=500"])
def test_the_rate_is_held_with_the_least_error(cube, share, settings):
    check_rate_is_held(cube, share if share > 0.5 or not settings else 0.55, settings)


@pytest.mark.real("cubes/pavia_university.raw")
@pytest.mark.parametrize("share", [0.8, 0.35])
def test_the_rate_is_held_on_a_real_scene(real, share):
    check_rate_is_held(np.fromfile(real, "<u2").reshape(610, 103, 340), share)


@pytest.mark.parametrize("bits_per_sample", [3, 0.8, 0.3])
def test_spectral_dpcm_holds_rates_down_to_a_fraction_of_a_bit(cube, bits_per_sample):
    bitrate = int(bits_per_sample * cube[0].size * RATE)
    seconds = each_second(transmit(cube, f"bitrate={bitrate}", "hscdpcmenc model=spectral")[0])
    assert 0.9 * bitrate < seconds[RATE:].min() and seconds[RATE:].max() < 1.06 * bitrate


def test_nothing_is_lost_while_that_fits(cube):
    bitrate = int(1.01 * each_second(transmit(cube, "")[0]).max())
    assert transmit(cube, f"bitrate={bitrate}")[1].max() == 0


def test_loss_ends_when_the_scene_calms_down(cube):
    cube = cube.copy()
    cube[:150] >>= 4
    cube[300:] >>= 4
    bitrate = int(1.2 * each_second(transmit(cube[:150], "")[0]).max())
    bits, errors, _ = transmit(cube, f"bitrate={bitrate}")
    assert errors[:150].max() == 0 and errors[160:300].min() > 0 and errors[330:].max() == 0
    assert each_second(bits).max() < 1.05 * bitrate


def test_a_rate_out_of_reach_is_a_warning_and_max_error_is_the_limit(cube):
    bits, errors, warnings = transmit(cube, "bitrate=1000")
    assert len(warnings) == 1 and "too low" in warnings[0]
    # It stops short of ruining the data, where a larger bound would save little more.
    assert np.median(errors) < 2000
    assert bits.sum() < 2 * transmit(cube, "max-error=8000")[0].sum()
    assert transmit(cube, "bitrate=1000 max-error=5")[1].max() == 5


def test_the_bytes_do_not_depend_on_the_threads():
    for threads in (1, 3):
        launch(
            "hsctestsrc lines=200 ! spectral/x-cube,width=99,bands=20,height=50,framerate=2/1"
            f" ! hscccsds123enc bitrate=500000 tiles=3 threads={threads}"
            f" ! filesink location={threads}"
        )
    assert np.array_equal(np.fromfile("1", "u1"), np.fromfile("3", "u1"))
    launch("filesrc location=3 ! hscdec ! hscfilesink location=back.hdr")
    assert read_with_gdal("back.raw").shape == (200, 20, 99)
    pipeline = "hscfilesrc location=back.hdr ! hscccsds123enc bitrate=9 ! fakesink"
    assert "no frame rate" in launch(pipeline, fails=True)


def test_max_error_changes_while_playing_and_is_reported():
    cube = smooth_cube(6, 10, 100)
    bounds = [0, 3, 3, 1, 0, 0]
    with App(
        f"appsrc name=in caps={cube_caps(cube)} ! hscccsds123enc name=encoder"
        f" ! hscdec name=decoder ! {SINK}"
    ) as app:
        for line, bound in zip(cube, bounds):
            app["encoder"].props.max_error = bound
            app.push(line.tobytes())
            assert np.abs(lines_of(app.pull())[0].astype(int) - line).max() == bound
            assert app["encoder"].props.stats.get_value("max-error") == bound
            assert app["decoder"].props.stats.get_value("max-error") == bound
        reports = [
            (
                message.get_structure().get_value("line"),
                message.get_structure().get_value("max-error"),
            )
            for message in app.messages(Gst.MessageType.ELEMENT)
            if message.src == app["decoder"]
        ]
    assert reports == [(1, 3), (3, 1), (4, 0)]
