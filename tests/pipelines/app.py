"""Pipelines inside the test's own process, as an application runs them."""

import gi
import numpy as np

gi.require_version("Gst", "1.0")
from gi.repository import Gst

Gst.init(None)

TIMEOUT = 30 * Gst.SECOND
SINK = "appsink name=out sync=false"


class App:
    def __init__(self, description):
        self.pipeline = Gst.parse_launch(description)

    def __enter__(self):
        self.go(Gst.State.PLAYING)
        return self

    def __exit__(self, *_):
        self.go(Gst.State.NULL)

    def __getitem__(self, name):
        return self.pipeline.get_by_name(name)

    def go(self, state):
        assert self.pipeline.set_state(state) != Gst.StateChangeReturn.FAILURE

    def push(self, data, time=Gst.CLOCK_TIME_NONE, flagged=False, **fields):
        buffer = Gst.Buffer.new_wrapped(bytes(data))
        buffer.pts = time
        for name, value in fields.items():
            setattr(buffer, name, value)
        if flagged:
            buffer.set_flags(Gst.BufferFlags.CORRUPTED)
        assert self["in"].emit("push-buffer", buffer) == Gst.FlowReturn.OK

    def end(self):
        self["in"].emit("end-of-stream")

    def pull(self, name="out"):
        """The next sample, or None at the end."""
        sample = self[name].emit("try-pull-sample", TIMEOUT)
        assert sample or self[name].props.eos, self.errors()
        return sample

    def samples(self, name="out"):
        return list(iter(lambda: self.pull(name), None))

    def wait(self, kind=Gst.MessageType.EOS):
        message = self.pipeline.get_bus().timed_pop_filtered(TIMEOUT, kind | Gst.MessageType.ERROR)
        assert message and message.type == kind, message and message.parse_error()
        return message

    def messages(self, kinds):
        return list(iter(lambda: self.pipeline.get_bus().pop_filtered(kinds), None))

    def warnings(self):
        messages = self.messages(Gst.MessageType.WARNING)
        return [message.parse_warning()[0].message for message in messages]

    def errors(self):
        return [
            message.parse_error()[0].message for message in self.messages(Gst.MessageType.ERROR)
        ]


def data_of(sample):
    buffer = sample.get_buffer()
    return buffer.extract_dup(0, buffer.get_size())


def field(sample, name):
    return sample.get_caps().get_structure(0).get_value(name)


def lines_of(sample):
    """Of a buffer of U16LE in BIL."""
    shape = (-1, field(sample, "bands"), field(sample, "width"))
    return np.frombuffer(data_of(sample), "<u2").reshape(shape)


def is_flagged(sample):
    return sample.get_buffer().has_flags(Gst.BufferFlags.CORRUPTED)


def cube_caps(cube, rate=100):
    _, bands, width = cube.shape
    return (
        "spectral/x-cube,format=U16LE,interleave=bil,height=1,"
        f"width={width},bands={bands},framerate={rate}/1"
    )


def scene_event(element):
    pad = element.get_static_pad("sink")
    return pad.get_sticky_event(Gst.EventType.CUSTOM_DOWNSTREAM_STICKY, 0).get_structure().copy()
