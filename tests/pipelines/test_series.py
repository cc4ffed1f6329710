"""Many files in one stream."""

from pathlib import Path

import pytest
from app import SINK, App, Gst, cube_caps, data_of
from astropy.io import fits
from support import compress, launch, listing, restore, same, smooth_cube, write_envi


@pytest.mark.parametrize("pattern", ["in/f*.fits", "in/f%d.fits"])
def test_frames_come_back_under_their_own_names(pattern):
    Path("in").mkdir()
    for number in (1, 2, 4, 10):
        fits.writeto(f"in/f{number}.fits", smooth_cube(number + 3, 1, seed=number)[:, 0])
    compress(pattern)
    restore("out/")
    assert listing("out") == listing("in")
    assert all(same(f"in/{name}", f"out/{name}") for name in listing("in"))
    with App(f"hscfilesrc location={pattern} ! {SINK}") as app:
        assert [len(data_of(sample)) // 40 - 3 for sample in app.samples()] == [1, 2, 4, 10]


def test_a_pattern_may_match_both_files_of_a_scene():
    Path("in").mkdir()
    write_envi(smooth_cube(), "in/a.hdr", "in/a.bil")
    write_envi(smooth_cube(seed=1), "in/b.img.hdr", "in/b.img")
    write_envi(smooth_cube(seed=2), "in/c.hdr", "in/c")
    compress("in/*")
    restore("out/")
    assert listing("out") == listing("in")
    assert all(same(f"in/{name}", f"out/{name}") for name in listing("in"))


def test_a_name_from_a_stream_replaces_nothing():
    write_envi(smooth_cube())
    compress("x.hdr")
    Path("x.raw").write_bytes(b"newer work")
    restore(".")
    assert Path("x.raw").read_bytes() == b"newer work"
    assert listing() == ["s.hsc", "x-2.hdr", "x-2.raw", "x.hdr", "x.raw"]


def test_a_pattern_without_a_match_says_so():
    assert "No file matches" in launch("hscfilesrc location=*.fits ! fakesink", fails=True)


@pytest.mark.parametrize("name", ["../evil", "/evil", ".evil", "..", "a\nb"])
def test_texts_from_a_stream_cannot_leave_the_folder_or_add_a_key(name):
    cube = smooth_cube()
    Path("deep").mkdir()
    scene = Gst.Structure.new_empty("hsc-scene")
    scene["header-name"], scene["data-name"] = f"{name}.hdr", name
    scene["map-info"] = scene["wavelength-units"] = "x}\nheader offset = 8\n{"
    with App(
        f"appsrc name=in caps={cube_caps(cube)} ! hscccsds123enc ! hscdec"
        " ! hscfilesink location=deep/out/"
    ) as app:
        app["in"].send_event(Gst.Event.new_custom(Gst.EventType.CUSTOM_DOWNSTREAM_STICKY, scene))
        app.push(cube[0].tobytes())
        app.end()
        app.wait()
    assert (listing(), listing("deep")) == (["deep"], ["out"])
    assert listing("deep/out") == ["scene-00000.hdr", "scene-00000.raw"]
    assert "\nheader offset = 8" not in Path("deep/out/scene-00000.hdr").read_text()
