"""The example that recompresses a tree of scenes."""

import os
import subprocess
from pathlib import Path

import pytest
from astropy.io import fits
from support import restore, same, smooth_cube, write_envi

SCRIPT = Path(__file__).parents[2] / "docs/examples/recompress"
NAMES = ["a.hdr", 'day 1/b "[x]" 5%d.hdr', "day 1/deep/c.fits"]


@pytest.fixture(autouse=True)
def _tree():
    Path("in/day 1/deep").mkdir(parents=True)
    for seed, name in enumerate(NAMES[:2]):
        write_envi(smooth_cube(seed=seed), f"in/{name}", f"in/{name[:-3]}raw")
    fits.writeto(f"in/{NAMES[2]}", smooth_cube(bands=1)[:, 0])


def recompress(**variables):
    environment = os.environ | {"PARALLEL_HOME": str(Path.cwd())} | variables
    return subprocess.run([SCRIPT, "in", "out"], env=environment, check=False).returncode


def done():
    return sorted(str(path.relative_to("out"))[:-4] for path in Path("out").rglob("*.hsc"))


def test_a_stopped_run_goes_on():
    assert recompress(SHARD="0/2") == 0 and done() == NAMES[::2]
    first = Path("out/a.hdr.hsc").stat()
    left_behind = Path(f"out/{NAMES[1]}.hsc.unverified")
    left_behind.mkdir()
    (left_behind / "stream").write_text("half a stream")
    assert recompress() == 0 and done() == NAMES
    assert (
        Path("out/a.hdr.hsc").stat().st_mtime_ns == first.st_mtime_ns and not left_behind.exists()
    )
    restore("back.hdr", stream="out/a.hdr.hsc")
    assert same("in/a.raw", "back.raw")


def test_a_file_that_does_not_come_back_is_not_done():
    assert recompress(ENCODER="hscccsds123enc max-error=2") != 0 and done() == []


def test_a_bad_file_fails_the_run_and_not_the_others():
    os.truncate("in/a.raw", 10)
    assert recompress() != 0 and done() == NAMES[1:]
