"""The example that recompresses a tree of scenes."""

import gzip
import os
import re
import subprocess
from pathlib import Path

import pytest
from astropy.io import fits
from support import hsc, restore, same, smooth_cube, write_envi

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
    assert recompress() == 0 and done() == NAMES
    assert Path("out/a.hdr.hsc").stat().st_ino == first.st_ino
    restore("back.hdr", stream="out/a.hdr.hsc")
    assert same("in/a.raw", "back.raw")


def test_the_encoder_is_named_as_in_a_pipeline():
    assert recompress(ENCODER="hscbpcpacoenc complexity=3 max-error=0") == 0
    assert "bpcpaco" in hsc("info", "out/a.hdr.hsc").out


def test_a_file_that_does_not_come_back_is_not_done():
    assert recompress(ENCODER="hscccsds123enc max-error=2") != 0 and done() == []


def test_a_bad_file_fails_the_run_and_not_the_others():
    os.truncate("in/a.raw", 10)
    assert recompress() != 0 and done() == NAMES[1:]


def test_links_and_gzip_are_followed_and_the_rest_is_named(capfd):
    fits.writeto("real.fits", smooth_cube())
    Path("in/link.fits").symlink_to("../real.fits")
    Path("in/z.fits.gz").write_bytes(gzip.compress(Path("real.fits").read_bytes()))
    odd = os.fsdecode(b"gr\xfcn")
    write_envi(smooth_cube(), f"in/{odd}.HDR", f"in/{odd}.dat", extra="file compression = 1\n")
    Path(f"in/{odd}.dat").write_bytes(gzip.compress(Path(f"in/{odd}.dat").read_bytes()))
    Path("in/a.raw").rename("in/a.cue")
    Path("in/folder").symlink_to("day 1")
    write_envi(smooth_cube(), "in/a.v1.hdr", "in/a.v1.raw")
    fits.writeto(f"in/{'n' * 246}.fits", smooth_cube())
    for name in ("a.dat", "a.gz", "a.log", "a.log.xml", "day 1/notes"):
        Path("in", name).write_bytes(bytes(9000))
    assert recompress() == 0 and len(done()) == len(NAMES) + 5
    named = re.findall(r"not stored: .*/in/(.*) \(", capfd.readouterr().err)
    assert sorted(named) == ["a.dat", "a.gz", "a.log", "a.log.xml", "day 1/notes", "folder"]
    Path("in/gone.fits").symlink_to("nowhere")
    assert recompress() != 0 and "gone.fits" in capfd.readouterr().err
