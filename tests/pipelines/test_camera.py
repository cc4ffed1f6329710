"""Camera frames in and out."""

import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from app import SINK, App, Gst, data_of, field, is_flagged, lines_of
from astropy.io import fits
from support import (
    ENCODERS,
    command,
    gdal_wavelengths,
    launch,
    lines_packets,
    listing,
    random_bits,
    read_with_gdal,
    restore,
    same,
)

PERIOD = 10 * Gst.MSECOND


def camera(width, height, video_format="GRAY16_LE", extra=""):
    caps = f"video/x-raw,format={video_format},width={width},height={height},framerate=100/1"
    return f"appsrc name=in format=time caps={caps}{extra}"


def padded(frame, multiple=4):
    rows = [row.tobytes() for row in frame]
    return b"".join(row + b"\xff" * (-len(row) % multiple) for row in rows)


@pytest.mark.parametrize("padding", [1, 4, 64])
@pytest.mark.parametrize("mode", ["bands-down", "bands-across"])
@pytest.mark.parametrize(
    ("video_format", "dtype"), [("GRAY8", "u1"), ("GRAY16_LE", "<u2"), ("GRAY16_BE", ">u2")]
)
def test_frames_become_lines(video_format, dtype, mode, padding):
    frames = random_bits((6, 5, 7), dtype)
    with App(
        f"{camera(7, 5, video_format)} ! hscfromvideo mode={mode} wavelengths=400:1000"
        " ! hscccsds123enc ! hscdec ! hscfilesink location=x.hdr"
    ) as app:
        for number, frame in enumerate(frames):
            app.push(padded(frame, padding), number * PERIOD)
        app.end()
        app.wait()
    cube = frames if mode == "bands-down" else frames.transpose(0, 2, 1)
    assert np.array_equal(read_with_gdal("x.raw"), cube)
    assert gdal_wavelengths("x.raw") == list(np.linspace(400, 1000, cube.shape[1]))


@pytest.mark.parametrize("mode", ["auto", "bands-across", "scenes"])
@pytest.mark.parametrize("video_format", ["GRAY8", "GRAY16_LE"])
def test_frames_come_back(mode, video_format):
    source = "videotestsrc num-buffers=5 pattern=snow ! video/x-raw,width=36,height=21,format="
    launch(
        f"{source}{video_format} ! tee name=t ! queue ! filesink location=before"
        f" t. ! queue ! hscfromvideo mode={mode} ! hscccsds123enc ! hscdec ! hsctovideo"
        f" ! video/x-raw,width=36,height=21,framerate=30/1 ! filesink location=after"
    )
    assert same("before", "after")


def test_scenes_become_numbered_files():
    frames = random_bits((3, 4, 6), "<u2")
    with App(f"{camera(6, 4)} ! hscfromvideo mode=scenes ! hscfilesink location=f%02d.fits") as app:
        for frame in frames:
            app.push(frame.tobytes())
        app.end()
        app.wait()
    assert listing() == ["f00.fits", "f01.fits", "f02.fits"]
    assert np.array_equal([fits.getdata(name) for name in listing()], frames)


@pytest.mark.parametrize(
    ("packing", "three_bytes"), [("mono12p", "23 c1 ab"), ("mono12packed", "12 c3 ab")]
)
@pytest.mark.parametrize("row_padding", [b"", b"\0\0"])
def test_packed_pixels(packing, three_bytes, row_padding):
    with App(f"{camera(4, 3)} ! hscfromvideo packing={packing} ! {SINK}") as app:
        app.push((bytes.fromhex(three_bytes) * 2 + row_padding) * 3)
        sample = app.pull()
        assert lines_of(sample).tolist() == [[[0x123, 0xABC] * 2] * 3]
        assert field(sample, "depth") == 12


def pack_10_bits(packing, pixels):
    if packing == "mono10p":
        bits = pixels[:, None] >> np.arange(10) & 1
        return np.packbits(bits.ravel().astype(bool), bitorder="little").tobytes()
    first, second = pixels[::2], pixels[1::2]
    return (
        np.stack([first >> 2, first & 3 | (second & 3) << 4, second >> 2], 1).astype("u1").tobytes()
    )


@pytest.mark.parametrize("packing", ["mono10p", "mono10packed"])
@pytest.mark.parametrize("width", [14, 64])
def test_packed_pixels_of_10_bits(packing, width):
    frame = random_bits((3, width), "<u2") >> 6
    with App(f"{camera(width, 3)} ! hscfromvideo packing={packing} ! {SINK}") as app:
        app.push(pack_10_bits(packing, frame.ravel()))
        app.push(
            b"".join(
                pack_10_bits(packing, row).ljust(-(-len(pack_10_bits(packing, row)) // 4) * 4)
                for row in frame
            )
        )
        for sample in (app.pull(), app.pull()):
            assert np.array_equal(lines_of(sample)[0], frame) and field(sample, "depth") == 10
        app.push(frame.tobytes())
        assert "not packed" in app.wait(Gst.MessageType.ERROR).parse_error()[0].message


def test_a_vendors_header_describes_the_bands():
    Path("cal.hdr").write_text(
        "ENVI\r\nbands = 3\r\nWavelength Units = Micrometers\r\ndata ignore value = 255\r\n"
        "wavelength = {\r\n0.4,\r\n0.55,\r\n0.7\r\n}\r\nfwhm = {0.01, 0.02, 0.03}\r\n"
    )

    def record(settings, bands=3, **keywords):
        return launch(
            f"videotestsrc num-buffers=2 ! video/x-raw,format=GRAY8,height={bands} ! hscfromvideo"
            f" {settings} ! hscdpcmenc ! hscdec ! hscfilesink location=x.hdr",
            **keywords,
        )

    record("header=cal.hdr")
    assert gdal_wavelengths("x.raw") == [0.4, 0.55, 0.7]
    for text in ("Micrometers", "0.02", "data ignore value = 255"):
        assert text in Path("x.hdr").read_text()
    record("header=cal.hdr wavelengths=400:600")
    assert gdal_wavelengths("x.raw") == [400, 500, 600] and "fwhm" not in Path("x.hdr").read_text()
    assert "each of the frames' 4 bands" in record("header=cal.hdr", 4, fails=True)
    assert "absent.hdr" in record("header=absent.hdr", fails=True)
    assert "has no" in record("header=x.raw", fails=True)


def test_depth_passes_and_a_packed_frame_is_recognised():
    with App(f"{camera(4, 2, extra=',depth=10')} ! hscfromvideo ! {SINK}") as app:
        app.push(bytes(16))
        assert field(app.pull(), "depth") == 10
        app.push(bytes(12))
        assert "packing" in app.wait(Gst.MessageType.ERROR).parse_error()[0].message


def test_wrong_wavelengths_are_refused():
    pipeline = "videotestsrc ! video/x-raw,height=3 ! hscfromvideo wavelengths=1,2 ! fakesink"
    assert "each of the 3 bands" in launch(pipeline, fails=True)


def test_dropped_frames_are_a_gap_and_times_survive():
    frames = random_bits((10, 2, 4), "<u2")
    numbers = [0, 1, 2, 6, 7, 9]
    times = [Gst.SECOND + number * PERIOD + number % 3 * Gst.MSECOND for number in numbers]
    with App(f"{camera(4, 2)} ! hscfromvideo ! hscccsds123enc ! filesink location=s.hsc") as app:
        for number, moment in zip(numbers, times):
            app.push(frames[number].tobytes(), moment)
        app.end()
        app.wait()

    app = App(f"filesrc location=s.hsc ! hscdec name=decoder ! {SINK}")
    events = []
    app["decoder"].get_static_pad("src").add_probe(
        Gst.PadProbeType.EVENT_DOWNSTREAM,
        lambda _, info: events.append(info.get_event().type) or Gst.PadProbeReturn.OK,
    )
    with app:
        samples = app.samples()
    buffers = [sample.get_buffer() for sample in samples]
    assert [(buffer.offset, buffer.pts) for buffer in buffers] == list(zip(numbers, times))
    assert [b.offset for b in buffers[1:] if b.has_flags(Gst.BufferFlags.DISCONT)] == [6, 9]
    assert events.count(Gst.EventType.GAP) == 2
    assert [data_of(sample) for sample in samples] == [frames[n].tobytes() for n in numbers]

    restore("x.hdr")
    expected = np.where(np.isin(np.arange(10), numbers)[:, None, None], frames, 0)
    assert np.array_equal(read_with_gdal("x.raw"), expected)


@pytest.mark.parametrize("width", [5, 16, 64, 127])
def test_unpacked_frames_are_not_taken_for_packed(width):
    with App(f"{camera(width, 4)} ! hscfromvideo packing=mono12p ! {SINK}") as app:
        app.push(padded(np.zeros((4, width), "<u2")))
        assert "not packed" in app.wait(Gst.MessageType.ERROR).parse_error()[0].message


def line_numbers(moments, counters=None):
    """The moments are in frame periods."""
    with App(f"{camera(4, 2)} ! hscfromvideo ! {SINK}") as app:
        for index, moment in enumerate(moments):
            offsets = counters[index] if counters else {}
            app.push(bytes(16), int(moment * PERIOD), **offsets)
        app.end()
        return [sample.get_buffer().offset for sample in app.samples()]


KEPT = [n for n in range(600) if n not in (36, 70, 71, 72, 236) and not 300 <= n < 340]
CLOCKS = {
    "a late frame in ten": lambda n: n + 0.6 * (n % 10 == 5),
    "very late frames": lambda n: n + 0.85 * (n % 7 == 3),
    "every second frame late": lambda n: n + 0.6 * (n % 2),
    "the first frame late": lambda n: n + 0.7 * (n == 0),
    "runs of late frames": lambda n: n + 0.7 * (n % 20 in (3, 4, 5)),
    "a slow clock": lambda n: n * 1.005 + 0.5 * (n % 10 == 5),
    "a fast clock": lambda n: n * 0.998,
    "a long exposure": lambda n: n * 1.3,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_only_dropped_frames_are_a_gap(clock):
    assert line_numbers([CLOCKS[clock](n) for n in KEPT]) == KEPT


def test_a_frame_counter_outranks_the_clock():
    numbers, moments = [0, 1, 2, 5, 6], [0, 3.4, 3.5, 5, 6]
    frames = [{"offset": 70 + n, "offset_end": 71 + n} for n in numbers]
    assert line_numbers(moments, frames) == numbers
    delivered = [{"offset": n, "offset_end": n + 1} for n in range(7)]
    assert line_numbers([0, 1, 4, 5, 6, 9, 10], delivered) == [0, 1, 2, 3, 4, 7, 8]
    sizes = [{"offset": 16 * n, "offset_end": 16 * n + 16} for n in range(5)]
    assert line_numbers(numbers, sizes) == numbers


@pytest.mark.parametrize("encoder", ENCODERS)
@pytest.mark.parametrize("mode", ["bands-down", "scenes"])
def test_a_corrupted_frame_stays_flagged_through_every_element(encoder, mode):
    frames = random_bits((9, 4, 6), "<u2")
    flags = [number in (0, 3, 4, 8) for number in range(9)]
    with App(
        f"{camera(6, 4)} ! hscfromvideo mode={mode} ! {encoder} ! hscparse ! hscdec ! hscconvert"
        " ! spectral/x-cube,format=U16BE ! hscrlsenc packet-size=300 ! hscdec ! hscconvert"
        f" ! spectral/x-cube,format=U16LE ! hsctovideo ! {SINK}"
    ) as app:
        for number, frame in enumerate(frames):
            app.push(frame.tobytes(), number * PERIOD, flags[number])
        app.end()
        samples = app.samples()
        assert any("corrupted before" in warning for warning in app.warnings())
    assert [is_flagged(sample) for sample in samples] == flags
    assert [data_of(sample) for sample in samples] == [frame.tobytes() for frame in frames]


def test_a_frame_that_lacks_rows_is_flagged():
    caps = "spectral/x-cube,format=U8,interleave=bil,width=4,bands=1,height=2"
    with App(f"appsrc name=in caps={caps} ! hsctovideo ! {SINK}") as app:
        for line in (0, 1, 2, 5, 6, 7):
            app.push(bytes(4), offset=line, offset_end=line + 1)
        app.end()
        assert [is_flagged(sample) for sample in app.samples()] == [False, True, True, False]


@pytest.mark.parametrize("first", [30, 2**21])
@pytest.mark.parametrize("branch", ["", "hscccsds123enc ! hscdec !"])
def test_a_recording_that_starts_late_has_only_its_own_lines(first, branch):
    frames = random_bits((5, 2, 4), "<u2")
    with App(
        f"{camera(4, 2)} ! hscfromvideo ! tee name=t ! {SINK} async=false"
        f" t. ! valve name=button drop=true ! {branch} hscfilesink location=x.hdr async=false"
    ) as app:
        app.push(bytes(16), 0)
        app.push(bytes(16), PERIOD)
        app.pull(), app.pull()
        time.sleep(0.1)  # for the tee's other branch
        app["button"].props.drop = False
        for number, frame in enumerate(frames, first):
            app.push(frame.tobytes(), number * PERIOD)
        app.end()
        app.samples()
        app.wait()
    assert np.array_equal(read_with_gdal("x.raw"), frames)
    assert f"y start = {first + 1}" in Path("x.hdr").read_text()


def test_lines_that_a_queue_drops_at_the_end_are_warned_of():
    output = launch(
        "videotestsrc num-buffers=100 ! video/x-raw,format=GRAY8,width=8,height=4 ! hscfromvideo"
        " ! queue leaky=upstream max-size-buffers=3 ! identity sleep-time=200000"
        " ! hscccsds123enc ! fakesink"
    )
    assert "lines were dropped on the way" in output


def test_a_pause_too_long_to_fill_begins_another_file():
    with App(f"{camera(4, 2)} ! hscfromvideo ! hscfilesink location=x.hdr") as app:
        for number in (0, 1, 2**21):
            app.push(bytes(16), number * PERIOD)
        app.end()
        app.wait()
    assert [len(read_with_gdal(name)) for name in ("x.raw", "x-2.raw")] == [2, 1]


def test_a_late_recording_of_release_1_restores():
    """Its scene claims to start at line 0, and its five lines count up from 0 at line 2^21."""
    restore("x.hdr", Path(__file__).parents[1] / "golden/recordings/v1-late-start.hsc")
    assert read_with_gdal("x.raw").ravel().tolist() == list(range(40))


SENSOR = "spectral/x-cube,width=200,bands=30,framerate=200/1"


def test_a_live_source_never_runs_ahead_and_states_its_latency():
    with App(
        f"hsctestsrc is-live=true lines=20 ! {SENSOR} ! hscccsds123enc ! hscdec ! {SINK}"
    ) as app:
        while sample := app.pull():
            now = app.pipeline.get_pipeline_clock().get_time() - app["out"].get_base_time()
            assert now >= sample.get_buffer().pts
        query = Gst.Query.new_latency()
        assert app["out"].get_static_pad("sink").peer_query(query)
        assert query.parse_latency()[:2] == (True, 5 * Gst.MSECOND)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_recorder_that_is_stopped(ending):
    pipeline = f"hsctestsrc is-live=true ! {SENSOR} ! hscccsds123enc ! filesink location=s.hsc"
    with subprocess.Popen(command(pipeline, "-q", "-e")) as recorder:
        while recorder.poll() is None and not (listing() and Path("s.hsc").stat().st_size > 2e5):
            time.sleep(0.02)
        recorder.send_signal(ending)
    stream = Path("s.hsc").read_bytes()
    count = sum(offset + size <= len(stream) for offset, size in lines_packets(stream))
    output = restore("back.hdr", fails=ending == signal.SIGKILL)
    assert ("is cut" in output) == (ending == signal.SIGKILL)
    launch(f"hsctestsrc lines={count} ! {SENSOR} ! filesink location=expected")
    assert count > 20 and same("expected", "back.raw")
