"""The real aravissrc and Aravis's fake GigE camera, in a network that has only loopback."""

import os
import re
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from app import SINK, App, is_flagged, lines_of
from support import isolated, launch

MANUAL = (Path(__file__).parents[2] / "docs/live.md").read_text()
CAPS = "video/x-raw,format=GRAY16_LE,width=128,height=32,framerate=100/1"
FRAMES = 400


@pytest.fixture
def camera():
    return isolated(
        "net",
        """PATH=$PATH:/usr/sbin
        ip link set lo up
        arv-fake-gv-camera-0.8 -i 127.0.0.1 >/dev/null 2>&1 &
        trap "kill $!" EXIT
        until arv-tool-0.8 | grep -q 127.0.0.1; do sleep 0.1; done""",
    )


def stalling_disk():
    """It stalls for longer than the camera's ring and a default queue last together."""
    with Path("flight.hsc").open("rb", buffering=0) as pipe:
        start = pipe.read(1)
        time.sleep(2.5)
        Path("s.hsc").write_bytes(start + pipe.readall())


def test_the_manuals_pipeline_records_exactly_through_a_stalling_disk(camera):
    pipeline = re.search(r"gst-launch-1.0 -e (aravissrc.*?)```", MANUAL, re.S)[1]
    pipeline = pipeline.replace("\\\n", "").replace("video/x-raw,format=GRAY16_LE", CAPS)
    os.mkfifo("flight.hsc")
    disk = threading.Thread(target=stalling_disk, daemon=True)
    disk.start()
    launch(pipeline.replace("aravissrc", f"aravissrc num-buffers={FRAMES}"), prefix=camera)
    disk.join()

    with App(f"filesrc location=s.hsc ! hscdec ! {SINK}") as app:
        samples = app.samples()
    assert len(samples) == FRAMES and not any(map(is_flagged, samples))
    # The camera draws a diagonal ramp, which moves on by a pixel with each frame.
    frames = np.array([lines_of(sample)[0] for sample in samples], int)
    corners = frames[:, :1, :1]
    assert np.array_equal(frames, (corners + 256 * np.indices((32, 128)).sum(0)) % 65535)
    steps = np.diff(corners.ravel()) * 256 % 65535  # 256 is its own inverse
    assert steps.min() == 1 and steps.sum() < FRAMES + 40


def test_packing_does_not_take_unpacked_frames(camera):
    pipeline = f"aravissrc ! {CAPS} ! hscfromvideo packing=mono12packed ! fakesink"
    assert "bpp=12" in launch(pipeline, prefix=camera, fails=True)


@pytest.mark.parametrize("queue", ["", "queue !"])
def test_a_queue_that_holds_the_cameras_memory_is_warned_of(camera, queue):
    pipeline = f"aravissrc num-buffers=3 ! {CAPS} ! {queue} hscfromvideo ! fakesink"
    assert ("queue after hscfromvideo" in launch(pipeline, prefix=camera)) == bool(queue)
