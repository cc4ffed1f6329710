"""Times, side data and tags stay with their lines."""

import csv
import time
from pathlib import Path

import numpy as np
import pytest
from app import SINK, App, Gst, data_of
from recording import (
    EPOCH,
    META,
    PERIOD,
    UTC,
    assert_own_notes,
    camera,
    position,
    push_lines,
    push_tags,
    record,
    record_of,
    records,
    time_of,
)
from support import ENCODERS, free_port, hsc, launch, listing, packets, smooth_cube

CUBE = smooth_cube(60)
TO_FILE = "hscdpcmenc name=e key-interval=8 ! filesink location=s.hsc"


def play(rest="hscdec", stream="s.hsc"):
    """The samples, and the title that held for each."""
    titles, title = [], [None]

    def watch(_, info):
        if info.type & Gst.PadProbeType.BUFFER:
            titles.append(title[0])
        elif info.get_event().type == Gst.EventType.TAG:
            title[0] = info.get_event().parse_tag().get_string("title")[1]
        return Gst.PadProbeReturn.OK

    app = App(f"filesrc location={stream} ! {rest} ! {SINK}")
    app["out"].get_static_pad("sink").add_probe(Gst.PadProbeType.DATA_DOWNSTREAM, watch)
    with app:
        return app.samples(), titles


@pytest.mark.parametrize(
    "encoder", [*ENCODERS, "hscdpcmenc format-version=1", "hscdpcmenc packet-size=256"]
)
def test_a_file_gives_each_line_its_own(encoder):
    numbers = [*range(20), *range(25, 60)]
    record(
        CUBE, f"{encoder} name=e key-interval=8 ! filesink location=s.hsc", numbers, flagged={7, 40}
    )
    samples, titles = play()
    assert_own_notes(samples, numbers)
    assert set(titles) == {"flight"}
    assert b"".join(map(data_of, samples)) == CUBE[numbers].tobytes()


@pytest.mark.parametrize(
    "chain",
    [
        "",
        "! hscparse",
        "! hscdec",
        "! hscparse ! hscdec ! hscconvert bands=0-1",
        "! hscdec ! hsctovideo",
        "! hscdec ! hsctovideo ! hscfromvideo",
    ],
)
def test_every_element_keeps_metas_that_are_not_ours(chain):
    if not Gst.Meta.get_info("TestMeta"):
        Gst.Meta.register_custom("TestMeta", [], None)
    with camera(CUBE, f"hscdpcmenc name=e {chain} ! {SINK}") as app:
        for line in range(6):
            buffer = Gst.Buffer.new_wrapped(CUBE[line].tobytes())
            buffer.pts, buffer.offset, buffer.offset_end = line * PERIOD, line, line + 1
            buffer.add_reference_timestamp_meta(UTC, EPOCH + line * PERIOD, PERIOD)
            if line == 4:
                buffer.add_custom_meta("TestMeta")
            app["in"].emit("push-buffer", buffer)
        app.end()
        timed = [sample for sample in app.samples() if time_of(sample)]
    assert [time_of(sample) - EPOCH for sample in timed] == [line * PERIOD for line in range(6)]
    assert [record_of(sample) for sample in timed] == [position(line) for line in range(6)]
    has_meta = [bool(sample.get_buffer().get_custom_meta("TestMeta")) for sample in timed]
    assert has_meta == [line == 4 for line in range(6)]


def test_a_preview_has_the_time_of_its_newest_line():
    frames = record(CUBE, f"hscdpcmenc name=e ! hscdec ! hscview ! {SINK}")
    assert len(frames) > 5
    assert all(time_of(frame) == EPOCH + frame.get_buffer().pts for frame in frames)


def test_cutting_a_buffer_moves_its_time_and_its_records():
    with camera(CUBE, "hscdpcmenc name=e ! filesink location=s.hsc", height=4) as app:
        app["e"].connect(
            "need-side-data", lambda _, lines: records(line=2, gps=position(lines.offset + 2))
        )
        push_lines(app, CUBE, range(0, 12, 4), height=4)
        app.end()
        app.wait()
    samples, _ = play("hscdec ! hscconvert ! spectral/x-cube,height=1")
    assert [time_of(sample) for sample in samples] == [EPOCH + n * PERIOD for n in range(12)]
    assert [record_of(sample) for sample in samples] == [
        position(n) if n % 4 == 2 else None for n in range(12)
    ]


def test_a_crop_that_starts_inside_a_buffer_has_its_time():
    record(CUBE, TO_FILE, range(0, 60, 4), height=4)
    samples, titles = play("hscdec ! hscconvert first-line=22 lines=9")
    assert [time_of(sample) for sample in samples] == [EPOCH + n * PERIOD for n in (22, 24, 28)]
    assert [record_of(sample) for sample in samples] == [None, position(24), position(28)]
    assert set(titles) == {"flight"}


def test_tags_hold_from_their_line_also_after_a_late_start_and_in_a_crop():
    with camera(CUBE, f"hscdpcmenc name=e key-interval=8 ! {SINK}") as app:
        push_tags(app, "north")
        push_lines(app, CUBE, range(19))
        outputs = [app.pull() for _ in range(20)]
        push_tags(app, "south")
        push_lines(app, CUBE, range(19, 60))
        app.end()
        outputs += app.samples()
    Path("s.hsc").write_bytes(b"".join(map(data_of, outputs)))
    Path("late.hsc").write_bytes(b"".join(map(data_of, outputs[9:])))
    assert b"bitrate" not in Path("s.hsc").read_bytes()
    samples, titles = play(stream="late.hsc")
    assert_own_notes(samples, range(8, 60))
    assert titles == ["north"] * 11 + ["south"] * 41
    samples, titles = play("hscdec ! hscconvert first-line=21 lines=5")
    assert [record_of(sample) for sample in samples] == [position(n) for n in range(21, 26)]
    assert titles == ["south"] * 5


LINKS = {
    "tcp": ("tcpserversrc host=127.0.0.1 port={}", "! tcpclientsink host=127.0.0.1 port={}"),
    "rtp": (
        "udpsrc address=127.0.0.1 port={} caps=application/x-rtp,media=application,"
        "clock-rate=90000,encoding-name=X-GST ! rtpgstdepay",
        "packet-size=1380 ! rtpgstpay config-interval=1 ! udpsink host=127.0.0.1 port={}",
    ),
    "srt": (
        "srtsrc uri=srt://127.0.0.1:{}?mode=listener",
        "packet-size=1316 ! srtsink uri=srt://127.0.0.1:{}?mode=caller",
    ),
}


@pytest.mark.parametrize("link", LINKS)
def test_they_cross_a_link(link):
    port = free_port()
    source, sink = (end.format(port) for end in LINKS[link])
    with App(f"{source} ! hscdec ! {SINK}") as receiver:
        time.sleep(0.3)
        with camera(CUBE, f"hscdpcmenc name=e {sink}") as sender:
            push_lines(sender, CUBE, range(60))
            assert_own_notes([receiver.pull() for _ in range(50)], range(50))


def test_a_damaged_note_is_damage_and_no_line_gets_anothers():
    record(CUBE, TO_FILE)
    stream = bytearray(Path("s.hsc").read_bytes())
    offset, size = [(offset, size) for offset, size, kind in packets(stream) if kind == 130][11]
    stream[offset + size - 1] ^= 1
    Path("s.hsc").write_bytes(stream)
    assert "no line is lost" in launch("filesrc location=s.hsc ! hscdec ! fakesink", fails=True)
    samples, _ = play("hscdec on-error=conceal")
    assert not samples.pop(11).get_buffer().get_custom_meta(META)
    assert_own_notes(samples, [*range(11), *range(12, 60)])


@pytest.mark.parametrize(
    ("values", "rest", "reason"),
    [
        ({"gps": bytes(65537)}, "", "the limit is 65536"),
        ({"gps": b"x", "line": 1}, "", "names no line"),
        ({"gps": b"x"}, "! video/x-ccsds123", "bare stream"),
    ],
)
def test_what_cannot_be_stored_is_one_warning(values, rest, reason):
    app = App(
        f"hsctestsrc lines=5 ! spectral/x-cube,height=1 ! hscccsds123enc name=e {rest} ! {SINK}"
    )
    app["e"].connect("need-side-data", lambda *_: records(**values))
    with app:
        assert app.samples() and app["e"].props.stats.get_value("lines") == 5
        assert sum(reason in warning for warning in app.warnings()) == 1


def test_a_camera_without_a_clock_is_stamped_and_one_with_a_clock_is_not():
    caps = "video/x-raw,format=GRAY8,width=8,height=4,framerate=100/1"
    app = App(
        f"appsrc name=in format=time caps={caps} ! hscfromvideo name=v utc=true"
        f" ! hscrlsenc ! hscdec ! {SINK}"
    )
    app["v"].connect("need-side-data", lambda *_: records(exposure=2.5, mode="high gain"))
    with app:
        before = time.time_ns() // 1000 * 1000
        app.push(bytes(32), 0)
        frame = Gst.Buffer.new_wrapped(bytes(32))
        frame.add_reference_timestamp_meta(UTC, EPOCH, 0)
        app["in"].emit("push-buffer", frame)
        app.end()
        stamped, own = app.samples()
    assert before <= time_of(stamped) <= time.time_ns() and time_of(own) == EPOCH
    assert (record_of(own, "exposure"), record_of(own, "mode")) == (b"2.5", b"high gain")


def test_the_command_writes_a_table_beside_the_cube():
    numbers = [*range(3, 20), *range(25, 60)]
    app = camera(CUBE, TO_FILE)
    app["e"].connect(
        "need-side-data",
        lambda _, lines: records(
            gps=position(lines.offset), **{"a,b": b"\n", "utc": b"x"} if lines.offset == 30 else {}
        ),
    )
    with app:
        push_lines(app, CUBE, numbers)
        app.end()
        app.wait()
    hsc("decompress", "s.hsc", "-o", "out/")
    assert listing("out") == ["s.hdr", "s.lines.csv", "s.raw"]
    cube = np.fromfile("out/s.raw", "<u2").reshape(-1, *CUBE.shape[1:])
    with Path("out/s.lines.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert [int(row["line"]) for row in rows] == numbers
    for row, line in zip(rows, numbers):
        assert (cube[int(row["row"])] == CUBE[line]).all() and int(row["pts"]) == line * PERIOD
        assert np.datetime64(row["utc"].removesuffix("Z")).astype(int) == EPOCH + line * PERIOD
        assert int(row["timestamp/x-ptp, domain=(int)3"]) == 37 + line * PERIOD
        assert bytes.fromhex(row["gps"]) == position(line)
        assert row["a,b"] == ("0a" if line == 30 else "")
    assert {row["side-data/utc"] for row in rows} == {"", "78"}
    launch("hsctestsrc lines=2 ! hscdpcmenc ! filesink location=plain.hsc")
    assert "s.lines.csv" in hsc("decompress", "plain.hsc", "-o", "out/s.hdr", "--force").err
    hsc("decompress", "s.hsc", "--lines", "27:29", "-o", "part.hdr")
    with Path("part.lines.csv").open() as table:
        assert [bytes.fromhex(row["gps"]) for row in csv.DictReader(table)] == [
            position(30),
            position(31),
        ]
