"""GStreamer's leak tracer finds nothing, after success and after failure."""

import os
from pathlib import Path

import pytest
from support import ENCODERS, compress, launch, smooth_cube, write_envi

TRACING = os.environ | {"GST_TRACERS": "leaks", "GST_DEBUG": "GST_TRACER:7"}
VIDEO = "videotestsrc num-buffers=3 ! video/x-raw,format={} ! hscfromvideo"
FILE = "hscfilesrc location=x.hdr"
SOUND = [
    *(f"{FILE} ! {encoder} ! hscdec ! hscfilesink location=b.hdr" for encoder in ENCODERS),
    VIDEO.format("RGB") + " ! hscbpcpacoenc psnr=40 ! hscdec reduce=1 ! hsctovideo ! fakesink",
    VIDEO.format("GRAY8") + " ! hscccsds123enc packet-size=999 ! hscparse ! hscdec ! fakesink",
    "hsctestsrc lines=3 ! hscconvert ! hscview ! fakesink",
    f"hsccompare name=c {FILE} ! c.reference {FILE} ! c.test",
]
FAILING = [
    "filesrc location=cut.hsc ! hscdec ! hscfilesink location=b.hdr",
    f"{FILE} ! hscbpcpacoenc ! identity error-after=2 ! fakesink",
]


@pytest.mark.parametrize("pipeline", SOUND + FAILING)
def test_nothing_is_left_alive(pipeline):
    write_envi(smooth_cube(90))
    Path("cut.hsc").write_bytes(compress("x.hdr", reading="lines-per-buffer=9").read_bytes()[:-900])
    output = launch(pipeline, fails=pipeline in FAILING, env=TRACING)
    assert "object-alive.class" in output and "address=(gpointer)0x" not in output, output
