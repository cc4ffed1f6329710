"""Recordings that are split into files, and joined again."""

import itertools
from pathlib import Path

import gi
import pytest
from app import SINK, App, Gst, data_of
from recording import PERIOD, assert_own_notes, camera, push_lines, record
from support import ENCODERS, hsc, launch, lines_packets, restore, smooth_cube

gi.require_version("GstVideo", "1.0")
from gi.repository import GstVideo

CUBE = smooth_cube(100)
FILES = "multifilesink location=p%02d.hsc"
SPLITS = {
    "duration": "next-file=max-duration max-file-duration=300000000 aggregate-gops=true",
    "size": "next-file=max-size max-file-size=6000 aggregate-gops=true",
    "key frame": "next-file=key-frame min-keyframe-distance=300000000",
}


def pieces():
    return sorted(Path().glob("p??.hsc"))


def join(paths):
    Path("s.hsc").write_bytes(b"".join(path.read_bytes() for path in paths))


def decode(stream):
    with App(f"filesrc location={stream} ! hscdec ! {SINK}") as app:
        samples = app.samples()
        assert not app.errors()
    return samples


@pytest.mark.parametrize("parser", ["", "! hscparse"])
@pytest.mark.parametrize("split", SPLITS)
@pytest.mark.parametrize("encoder", ["hscdpcmenc", "hscbpcpacoenc"])
def test_each_piece_restores_alone_and_all_make_the_whole(encoder, split, parser):
    record(CUBE, f"{encoder} name=e key-interval=10 {parser} ! {FILES} {SPLITS[split]}")
    assert len(pieces()) >= 3
    assert_own_notes([sample for piece in pieces() for sample in decode(piece)], range(100))
    for piece in pieces():
        hsc("decompress", piece)
    assert b"".join(piece.with_suffix(".raw").read_bytes() for piece in pieces()) == CUBE.tobytes()
    join(pieces())
    assert "WARNING" not in restore("all.hdr")
    assert Path("all.raw").read_bytes() == CUBE.tobytes()


@pytest.mark.parametrize("parser", ["", "! hscparse"])
@pytest.mark.parametrize("split", SPLITS)
def test_so_do_pieces_with_a_scene_for_each_frame(split, parser):
    caps = "video/x-raw,format=GRAY8,width=32,height=32,framerate=10/1"
    frames = f"videotestsrc pattern=snow num-buffers=20 ! {caps}"
    launch(f"{frames} ! hscfromvideo mode=scenes ! hscdpcmenc {parser} ! {FILES} {SPLITS[split]}")
    assert len(pieces()) >= 3
    alone = [data_of(sample) for piece in pieces() for sample in decode(piece)]
    hsc("verify", *pieces())
    join(pieces())
    assert len(alone) == 20 and alone == [data_of(sample) for sample in decode("s.hsc")]


def test_a_cut_inside_a_key_unit_fails_and_so_does_a_missing_piece():
    record(CUBE, f"hscdpcmenc name=e key-interval=10 ! {FILES} {SPLITS['key frame']}")
    first, second, third, *_ = pieces()
    assert "a piece of a longer recording" in restore("whole.hdr", second)
    piece = second.read_bytes()
    offset, size = lines_packets(piece)[14]
    for number, end in enumerate([offset, offset + size, offset + 9, len(piece) - 1]):
        Path("s.hsc").write_bytes(piece[:end])
        assert "the stream is cut" in restore(f"cut{number}.hdr", fails=True)
    offset, size = lines_packets(piece)[-1]
    Path("s.hsc").write_bytes(piece[:offset] + piece[offset + size :])
    hsc("verify", "s.hsc", status=1)
    join([first, third])
    assert "lines 30 to 59" in restore("gap.hdr", fails=True)


def test_pieces_of_fragments_are_called_after_their_streams():
    record(
        CUBE, f"hscdpcmenc name=e key-interval=10 packet-size=400 ! {FILES} {SPLITS['key frame']}"
    )
    hsc("decompress", *pieces())
    assert b"".join(piece.with_suffix(".raw").read_bytes() for piece in pieces()) == CUBE.tobytes()


def at_line(app, line, action):
    def watch(_, info):
        if info.get_buffer().offset == line:
            action()
        return Gst.PadProbeReturn.OK

    app["e"].get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, watch)


def lines_of_pieces(app):
    with app:
        push_lines(app, CUBE, range(100))
        app.end()
        app.wait()
    samples = [decode(piece) for piece in pieces()]
    assert_own_notes(list(itertools.chain(*samples)), range(100))
    assert b"".join(map(data_of, itertools.chain(*samples))) == CUBE.tobytes()
    return [len(piece) for piece in samples]


@pytest.mark.parametrize("encoder", ENCODERS)
def test_force_key_unit_from_either_side_now_or_at_a_time(encoder):
    app = camera(CUBE, f"{encoder} name=e key-interval=1000 ! {FILES} next-file=key-unit-event")
    source, sink = app["e"].get_static_pad("src"), app["e"].get_static_pad("sink")
    upstream, none = GstVideo.video_event_new_upstream_force_key_unit, Gst.CLOCK_TIME_NONE
    downstream = GstVideo.video_event_new_downstream_force_key_unit(none, none, none, True, 1)
    at_line(app, 5, lambda: source.send_event(upstream(70 * PERIOD, True, 1)))
    at_line(app, 13, lambda: source.send_event(upstream(none, True, 1)))
    at_line(app, 40, lambda: sink.send_event(downstream))
    assert lines_of_pieces(app) == [13, 27, 30, 30]


def test_the_signal_starts_a_scene():
    app = camera(CUBE, f"hscdpcmenc name=e ! {FILES} next-file=key-unit-event")
    for line in (30, 31):
        at_line(app, line, lambda: app["e"].emit("new-scene"))
    assert lines_of_pieces(app) == [30, 1, 69]
    join(pieces())
    hsc("decompress", "s.hsc", "--scene", "2", "-o", "last.hdr")
    assert Path("last.raw").read_bytes() == CUBE[31:].tobytes()


def test_a_window_counts_from_the_start_of_each_piece_and_scene():
    app = camera(CUBE, f"hscdpcmenc name=e key-interval=8 ! {FILES} next-file=key-unit-event")
    event = GstVideo.video_event_new_upstream_force_key_unit(Gst.CLOCK_TIME_NONE, True, 1)
    at_line(app, 30, lambda: app["e"].emit("new-scene"))
    at_line(app, 60, lambda: app["e"].get_static_pad("src").send_event(event))
    lines_of_pieces(app)
    hsc("decompress", pieces()[2], "--lines", "10:13", "-o", "piece.hdr")
    assert Path("piece.raw").read_bytes() == CUBE[70:73].tobytes()
    join(pieces())
    hsc("decompress", "s.hsc", "--lines", "10:13", "-o", "each.hdr")
    assert Path("each.raw").read_bytes() == CUBE[10:13].tobytes()
    assert Path("each-2.raw").read_bytes() == CUBE[40:43].tobytes()


def test_a_missing_piece_is_noticed_also_at_a_scenes_end():
    app = camera(CUBE, f"hscdpcmenc name=e ! {FILES} next-file=key-unit-event")
    event = GstVideo.video_event_new_upstream_force_key_unit(Gst.CLOCK_TIME_NONE, True, 1)
    at_line(app, 10, lambda: app["e"].get_static_pad("src").send_event(event))
    at_line(app, 30, lambda: app["e"].emit("new-scene"))
    assert lines_of_pieces(app) == [10, 20, 70]
    join(pieces()[::2])
    assert "the stream is cut" in hsc("verify", "s.hsc", status=1).err


def make_recording(lines, name):
    caps = "spectral/x-cube,width=16,bands=4,framerate=100/1"
    launch(
        f"hsctestsrc num-buffers={lines} ! {caps} ! hscdpcmenc key-interval=32"
        f" ! filesink location={name}"
    )
    return Path(name)


def seek(app, flags, start):
    kind = Gst.SeekType
    assert app.pipeline.seek(1, Gst.Format.TIME, flags, kind.SET, start, kind.NONE, -1)


@pytest.mark.parametrize("decoder", ["hscdec", "hscparse ! hscdec"])
@pytest.mark.parametrize("lengths", [(100, 400), (400, 100), (5, 5, 490)])
def test_joined_recordings_have_one_time_line(lengths, decoder):
    join([make_recording(lines, f"{number}.hsc") for number, lines in enumerate(lengths)])

    def stream_times(samples):
        return [
            s.get_segment().to_stream_time(Gst.Format.TIME, s.get_buffer().pts) for s in samples
        ]

    with App(f"filesrc location=s.hsc ! {decoder} ! {SINK}") as app:
        assert stream_times(app.samples()) == list(range(0, 500 * PERIOD, PERIOD))
        assert app.pipeline.query_duration(Gst.Format.TIME)[1] == 500 * PERIOD
        for line in (450, 3, 250):
            seek(app, Gst.SeekFlags.FLUSH, line * PERIOD)
            assert stream_times(app.samples()) == list(range(line * PERIOD, 500 * PERIOD, PERIOD))


@pytest.mark.parametrize("decoder", ["hscdec", "hscparse ! hscdec"])
def test_a_loop_of_segment_seeks_runs_on_without_a_jump(decoder):
    make_recording(100, "s.hsc")
    with App(f"filesrc location=s.hsc ! {decoder} ! {SINK}") as app:
        app.samples()
        seek(app, Gst.SeekFlags.FLUSH | Gst.SeekFlags.SEGMENT, 0)
        for flags in (Gst.SeekFlags.SEGMENT, Gst.SeekFlags.NONE):
            app.wait(Gst.MessageType.SEGMENT_DONE)
            seek(app, flags, 40 * PERIOD)
        samples = app.samples()
    times = [s.get_segment().to_running_time(Gst.Format.TIME, s.get_buffer().pts) for s in samples]
    assert times == list(range(0, 220 * PERIOD, PERIOD))
