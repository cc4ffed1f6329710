"""The elements as gst-launch-1.0 shows them."""

import os
import re
from pathlib import Path

import pytest
from support import compress, launch, restore, same, smooth_cube, write_envi


@pytest.mark.parametrize(
    "decoder",
    [
        "hscccsds123dec",
        "hscparse ! hscdec",
        "queue ! hscparse ! queue ! hscdec",
        "queue ! hscdec",
        "decodebin3",
        "decodebin caps=spectral/x-cube",
    ],
)
def test_every_way_to_decode(decoder):
    write_envi(smooth_cube(200), after=b"trailer")
    compress("x.hdr", reading="lines-per-buffer=16")
    restore("back.hdr", decoder=decoder)
    assert same("x.hdr", "back.hdr") and same("x.raw", "back.raw")


def test_a_stream_through_a_pipe():
    write_envi(smooth_cube())
    stream = compress("x.hdr").read_bytes()
    launch("fdsrc blocksize=7 ! hscdec ! hscfilesink location=back.hdr", input=stream)
    assert same("x.raw", "back.raw")


@pytest.mark.parametrize(
    "pipeline",
    [
        "hscfilesrc location=x.hdr lines-per-buffer=1 ! {} ! hscccsds123enc ! fakesink",
        "hscfilesrc location=x.hdr lines-per-buffer=1 ! hscccsds123enc ! {} ! fakesink",
        "filesrc location=s.hsc ! hscdec ! {} ! hscfilesink location=back.hdr",
    ],
)
def test_progressreport_shows_progress(pipeline):
    write_envi(smooth_cube(40, 100, 600))
    compress("x.hdr", reading="lines-per-buffer=1")
    output = launch(pipeline.format("identity sleep-time=50000 ! progressreport update-freq=1"))
    shares = [float(share) for share in re.findall(r"\(\s*([\d.]+) %\)", output)]
    assert any(0 < share < 100 for share in shares) and shares[-1] == 100, output


def test_the_test_source_is_seeded():
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        launch(f"hsctestsrc seed={seed} lines=3 ! filesink location={name}")
    assert same("a", "b") and not same("a", "c")
    assert Path("a").stat().st_size == 3 * 640 * 224 * 2


def test_properties_reach_the_codec():
    launch("hsctestsrc lines=20 ! spectral/x-cube,width=99,bands=40 ! hscfilesink location=x.hdr")
    sizes = []
    for setting in (
        "",
        "prediction-bands=0",
        "prediction-mode=reduced",
        "local-sum-type=wide-column",
    ):
        sizes.append(compress("x.hdr", encoder=f"hscccsds123enc {setting}").stat().st_size)
        restore("back.hdr")
        assert same("x.raw", "back.raw")
    assert len(set(sizes)) == len(sizes) and sizes[1] > sizes[0]


@pytest.mark.parametrize(
    ("pipeline", "words"),
    [
        (
            "hsctestsrc ! spectral/x-cube,format=F32LE ! hscccsds123enc max-error=1",
            "floating point",
        ),
        ("hsctestsrc ! hscccsds123enc backend=cuda cuda-devices=63", "CUDA"),
        ("hsctestsrc ! spectral/x-cube,depth=17,format=U16LE ! hscccsds123enc", "depth is 17"),
        ("fakesrc sizetype=2 ! hscccsds123enc", "caps"),
        (
            "fakesrc sizetype=2 sizemax=7"
            " ! spectral/x-cube,format=U8,interleave=bil,width=2,height=9,bands=2 ! hscccsds123enc",
            "7 bytes",
        ),
    ],
)
def test_bad_requests_name_their_cause(pipeline, words):
    assert words in launch(f"{pipeline} ! fakesink", fails=True)


def test_an_early_error_does_not_hang_gst_launch():
    """On one core, the streaming thread often runs before gst-launch-1.0 has started its loop."""
    Path("s.hsc").write_bytes(b"garbage")
    core = str(min(os.sched_getaffinity(0)))
    for _ in range(20):
        assert "not a .hsc stream" in restore("x.hdr", fails=True, prefix=["taskset", "-c", core])
