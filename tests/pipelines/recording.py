"""A camera whose lines each have a time and a record, for the tests of recordings."""

import gi
from app import SINK, App, Gst, cube_caps

gi.require_version("GLib", "2.0")
from gi.repository import GLib

UTC = Gst.Caps.from_string("timestamp/x-unix")
PTP = Gst.Caps.from_string("timestamp/x-ptp, domain=(int)3")
EPOCH = 1_700_000_000 * Gst.SECOND
PERIOD = 10 * Gst.MSECOND
META = "GstHscSideDataMeta"


def records(**values):
    fields = Gst.Structure.new_empty("side-data")
    for name, value in values.items():
        fields.set_value(name, GLib.Bytes.new(value) if isinstance(value, bytes) else value)
    return fields


def position(line):
    return b"\0fix %d" % line


def camera(cube, rest, height=1):
    """`rest` has an element `e` that asks for side data."""
    caps = cube_caps(cube, 100 // height).replace("height=1", f"height={height}")
    app = App(f"appsrc name=in format=time max-bytes=0 caps={caps} ! {rest}")
    app["e"].connect("need-side-data", lambda _, lines: records(gps=position(lines.offset)))
    return app


def push_lines(app, cube, numbers, height=1, flagged=()):
    for line in numbers:
        buffer = Gst.Buffer.new_wrapped(cube[line : line + height].tobytes())
        buffer.pts, buffer.duration = line * PERIOD, height * PERIOD
        buffer.offset, buffer.offset_end = line, line + height
        if line in flagged:
            buffer.set_flags(Gst.BufferFlags.CORRUPTED)
        buffer.add_reference_timestamp_meta(UTC, EPOCH + line * PERIOD, height * PERIOD)
        buffer.add_reference_timestamp_meta(PTP, 37 + line * PERIOD, Gst.CLOCK_TIME_NONE)
        assert app["in"].emit("push-buffer", buffer) == Gst.FlowReturn.OK


def push_tags(app, title):
    tags = Gst.TagList.new_from_string(f"taglist, title=(string){title}, bitrate=(uint)5")
    assert app["in"].send_event(Gst.Event.new_tag(tags))


def record(cube, rest, numbers=None, **keywords):
    with camera(cube, rest, keywords.get("height", 1)) as app:
        push_tags(app, "flight")
        push_lines(app, cube, range(len(cube)) if numbers is None else numbers, **keywords)
        app.end()
        samples = app.samples() if SINK in rest else app.wait()
        assert not app.errors()
    return samples


def time_of(sample, clock=UTC):
    meta = sample.get_buffer().get_reference_timestamp_meta(clock)
    return meta and meta.timestamp


def record_of(sample, name="gps"):
    meta = sample.get_buffer().get_custom_meta(META)
    return meta and meta.get_structure().get_value(name).get_data()


def assert_own_notes(samples, numbers):
    assert [sample.get_buffer().offset for sample in samples] == list(numbers)
    for sample, line in zip(samples, numbers):
        assert time_of(sample) == EPOCH + line * PERIOD
        assert time_of(sample, PTP) == 37 + line * PERIOD
        assert record_of(sample) == position(line)
