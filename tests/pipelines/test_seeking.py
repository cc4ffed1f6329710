"""Seeking in a .hsc file, and using a pipeline again."""

from pathlib import Path

import numpy as np
import pytest
from app import SINK, TIMEOUT, App, Gst, cube_caps, lines_of
from support import (
    compress,
    launch,
    lines_packets,
    random_bits,
    read_with_gdal,
    restore,
    same,
    smooth_cube,
    warnings_of,
    write_envi,
)

DECODERS = ["hscdec", "hscparse ! hscdec", "decodebin3", "decodebin caps=spectral/x-cube"]
LINE_TIME = Gst.SECOND // 1000


@pytest.fixture
def cube():
    cube = smooth_cube(200)
    caps = cube_caps(cube, 125).replace("height=1", "height=8")
    scene = 'hsc-scene, lines=200, map-info="UTM, 1, 1, 500, 900, 2, 2, 33, North"'
    with App(
        f"appsrc name=in format=time caps={caps} ! hscccsds123enc key-interval=30"
        " ! filesink location=s.hsc"
    ) as app:
        event_type = Gst.EventType.CUSTOM_DOWNSTREAM_STICKY
        app["in"].send_event(Gst.Event.new_custom(event_type, Gst.Structure.new_from_string(scene)))
        for line in range(0, 200, 8):
            app.push(cube[line : line + 8].tobytes(), line * LINE_TIME, duration=8 * LINE_TIME)
        app.end()
        app.wait()
    return cube


def seek(app, unit, start, stop=-1):
    assert app.pipeline.get_state(TIMEOUT)[0] == Gst.StateChangeReturn.SUCCESS
    kinds = Gst.SeekType.SET, Gst.SeekType.SET if stop >= 0 else Gst.SeekType.NONE
    assert app.pipeline.seek(1.0, unit, Gst.SeekFlags.FLUSH, kinds[0], start, kinds[1], stop)


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize(("unit", "scale"), [(Gst.Format.DEFAULT, 1), (Gst.Format.TIME, LINE_TIME)])
def test_seeks_give_exactly_the_lines_asked_for(cube, decoder, unit, scale):
    with App(f"filesrc location=s.hsc ! {decoder} ! {SINK} max-buffers=1") as app:
        for start, stop in [(133, -1), (0, 5), (60, 90), (199, -1), (29, 31), (7, 200)]:
            seek(app, unit, start * scale, max(stop * scale, -1))
            samples = app.samples()
            lines = np.concatenate([lines_of(sample) for sample in samples])
            assert np.array_equal(lines, cube[start : stop if stop > 0 else None])
            first = samples[0].get_buffer()
            assert (first.offset, first.pts) == (start, start * LINE_TIME)
            assert samples[0].get_segment().to_running_time(Gst.Format.TIME, first.pts) == 0
        assert not app.errors()


def test_a_seek_reads_no_earlier_key_unit(cube):
    stream = bytearray(Path("s.hsc").read_bytes())
    for offset, size in lines_packets(stream)[5:15]:
        stream[offset + size // 2] ^= 1
    stream[lines_packets(stream)[9][0]] ^= 1  # a header too, which the search must get past
    Path("s.hsc").write_bytes(stream)
    with App(f"filesrc location=s.hsc ! hscdec name=decoder ! {SINK} max-buffers=1") as app:
        seek(app, Gst.Format.DEFAULT, 160)
        assert np.array_equal(np.concatenate([lines_of(s) for s in app.samples()]), cube[160:])
        assert not app.errors()


def test_positions_count_on_over_scenes(cube):
    Path("s.hsc").write_bytes(2 * Path("s.hsc").read_bytes())
    with App(f"filesrc location=s.hsc ! hscdec name=decoder ! {SINK} max-buffers=1") as app:
        seek(app, Gst.Format.DEFAULT, 190, 210)
        lines = np.concatenate([lines_of(sample) for sample in app.samples()])
        assert np.array_equal(lines, np.concatenate([cube[190:], cube[:10]]))
        assert app["decoder"].query_position(Gst.Format.DEFAULT) == (True, 210)


def test_an_endless_recording_has_a_duration():
    sensor = "spectral/x-cube,width=9,bands=3"
    launch(f"hsctestsrc num-buffers=77 ! {sensor} ! hscccsds123enc ! filesink location=s.hsc")
    with App(f"filesrc location=s.hsc ! hscdec ! {SINK} max-buffers=1") as app:
        app.pull()
        assert app.pipeline.query_duration(Gst.Format.DEFAULT) == (True, 77)
        assert app.pipeline.query_duration(Gst.Format.TIME) == (True, 770 * Gst.MSECOND)


def test_a_part_is_written_with_its_own_header(cube):
    app = App("filesrc location=s.hsc ! hscdec ! hscfilesink location=part.hdr")
    app.go(Gst.State.PAUSED)
    seek(app, Gst.Format.DEFAULT, 50, 70)
    with app:
        app.wait()
    assert np.array_equal(read_with_gdal("part.raw"), cube[50:70])
    assert "UTM, 1, -49, 500, 900" in Path("part.hdr").read_text()


def test_a_pipeline_runs_again_after_null():
    app = App(
        "hscfilesrc name=source ! hscconvert ! hscccsds123enc ! hscparse ! hscdec ! tee name=t"
        " ! queue ! hscfilesink name=sink t. ! queue ! hscview ! fakesink"
    )
    for name, cube in (
        ("a", smooth_cube()),
        ("b", smooth_cube(7, 2, 9, ">f4")),
        ("c", smooth_cube()),
    ):
        write_envi(cube, f"{name}.hdr", f"{name}.raw")
        app["source"].props.location = f"{name}.hdr"
        app["sink"].props.location = f"back-{name}.hdr"
        with app:
            app.wait()
        assert same(f"{name}.raw", f"back-{name}.raw") and same(f"{name}.hdr", f"back-{name}.hdr")


def damage(packets):
    stream = bytearray(Path("s.hsc").read_bytes())
    for offset, size in lines_packets(stream)[packets]:
        stream[offset + size // 2] ^= 1
    Path("s.hsc").write_bytes(stream)


@pytest.mark.parametrize("decoder", [*DECODERS, "queue ! hscdec ! queue"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_crop_decodes_only_its_own_key_units(decoder, version):
    cube = write_envi(smooth_cube(200, 30, 400), extra="sensor type = ours\n")
    encoder = f"hscdpcmenc key-interval=20 format-version={version}"
    compress("x.hdr", encoder=encoder, reading="lines-per-buffer=5")
    damage(slice(0, 24))
    damage(slice(28, None))
    crop = f"{decoder} ! hscconvert first-line=127"
    assert not warnings_of(restore("part.hdr", decoder=f"{crop} lines=13"))
    assert np.array_equal(read_with_gdal("part.raw"), cube[127:140])
    assert "sensor type = ours" in Path("part.hdr").read_text()
    assert "line 140 is lost" in restore("more.hdr", decoder=f"{crop} lines=14", fails=True)


def test_a_crop_leaves_the_rest_of_the_file_unread():
    write_envi(random_bits((400, 30, 400), "<u2"))
    size = compress("x.hdr", encoder="hscdpcmenc key-interval=10").stat().st_size
    crop = "hscconvert first-line=300 lines=5"
    with App(f"filesrc location=s.hsc ! hscdec name=decoder ! {crop} ! fakesink") as app:
        app.wait()
        assert app["decoder"].props.stats["bytes"] < size / 10


def test_a_crop_on_one_branch_takes_no_lines_from_another(cube):
    launch(
        "filesrc location=s.hsc ! hscdec ! tee name=t ! queue ! hscconvert first-line=150"
        " ! hscfilesink location=part.hdr t. ! queue ! hscfilesink location=all.hdr"
    )
    assert np.array_equal(read_with_gdal("part.raw"), cube[150:])
    assert np.array_equal(read_with_gdal("all.raw"), cube)


def test_one_scene_is_decoded_alone():
    for number in range(3):
        write_envi(smooth_cube(10 + number, seed=number), f"{number}.hdr", f"{number}.raw")
    compress("?.hdr")
    damage(slice(0, 1))
    for before in ("", "queue !"):
        restore("back.hdr", decoder=f"{before} hscdec scene=1")
        assert same("1.raw", "back.raw") and not Path("back-2.hdr").exists()
    assert "no scene 3" in restore("none.hdr", decoder="hscdec scene=3", fails=True)


def test_a_growing_file_gets_longer(cube):
    whole = Path("s.hsc").read_bytes()
    Path("s.hsc").write_bytes(whole[: lines_packets(whole)[12][0] + 30])
    with App(f"filesrc location=s.hsc ! hscparse ! {SINK} max-buffers=1") as app:
        app.pull()
        assert 0 < app.pipeline.query_duration(Gst.Format.DEFAULT)[1] < 100
        with Path("s.hsc").open("r+b") as file:
            file.write(whole)
        assert app.pipeline.query_duration(Gst.Format.DEFAULT) == (True, 200)
