#!/usr/bin/python3
"""Takes decoded lines from an appsink into NumPy, and prints the scene's mean spectrum.

usage: lines_to_numpy.py scene.hsc
"""

import sys
from collections.abc import Iterator
from typing import Any

import gi
import numpy as np
from numpy.typing import NDArray

gi.require_version("Gst", "1.0")
from gi.repository import Gst


def to_array(sample: Gst.Sample) -> NDArray[Any]:
    """A buffer of any format and interleave, indexed [line, band, pixel]."""
    caps = sample.get_caps().get_structure(0)
    name, bands, width = caps["format"], caps["bands"], caps["width"]
    kind = {"U": "u", "S": "i", "F": "f"}[name[0]]
    dtype = f"{'>' if name.endswith('BE') else '<'}{kind}{int(name[1:].rstrip('LBE')) // 8}"
    buffer = sample.get_buffer()
    samples = np.frombuffer(buffer.extract_dup(0, buffer.get_size()), dtype)
    if caps["interleave"] == "bip":
        return samples.reshape(-1, width, bands).transpose(0, 2, 1)
    if caps["interleave"] == "bsq":
        return samples.reshape(bands, -1, width).transpose(1, 0, 2)
    return samples.reshape(-1, bands, width)


def wavelengths(sink: Gst.Element) -> list[float]:
    """The scene's description is a sticky event, so it stays on the pad."""
    pad = sink.get_static_pad("sink")
    index = 0
    while event := pad.get_sticky_event(Gst.EventType.CUSTOM_DOWNSTREAM_STICKY, index):
        if event.has_name("hsc-scene") and event.get_structure().has_field("wavelengths"):
            return list(event.get_structure()["wavelengths"].array)
        index += 1
    return []


def pull_lines(pipeline: Gst.Pipeline, sink: Gst.Element) -> Iterator[NDArray[Any]]:
    while True:
        sample = sink.emit("try-pull-sample", 100 * Gst.MSECOND)
        if sample:
            # With on-error=conceal, or a live source, this flag marks lines that were filled in.
            if not sample.get_buffer().has_flags(Gst.BufferFlags.CORRUPTED):
                yield to_array(sample)
        elif error := pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR):
            raise SystemExit(error.parse_error()[0].message)
        elif sink.props.eos:
            return


def main(path: str) -> None:
    Gst.init(None)
    pipeline = Gst.parse_launch(
        "filesrc name=file ! hscdec ! appsink name=sink sync=false max-buffers=4"
    )
    pipeline.get_by_name("file").props.location = path
    sink = pipeline.get_by_name("sink")
    pipeline.set_state(Gst.State.PLAYING)
    try:
        total, count = np.zeros(1), 0
        for lines in pull_lines(pipeline, sink):
            total = total + lines.mean(axis=2, dtype=float).sum(axis=0)
            count += len(lines)
        print(f"{count} lines")
        for label, value in zip(wavelengths(sink) or range(len(total)), total / max(count, 1)):
            print(f"{label} {value:.2f}")
    finally:
        pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
