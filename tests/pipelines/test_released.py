"""What was written for release 1, or stored with it, keeps working. The release is built from the
repository's history, so that nothing stands in for it."""

import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from app import Gst
from astropy.io import fits
from support import ENCODERS, compress, hsc, launch, packets, restore, same, smooth_cube, write_envi

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ["HSC_BUILD"])
COMMIT = "86f006c"
RELEASE = BUILD / "release-1"
NOTES_PACKET = 130


def output_of(*words, **keywords):
    return subprocess.check_output(words, text=True, timeout=500, **keywords)


@pytest.fixture(scope="module")
def released():
    """The environment in which programs find that release's plugin."""
    if not RELEASE.exists():
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", COMMIT], capture_output=True, check=False
        )
        if archive.returncode != 0:
            pytest.skip(f"this copy of the source has no git history with the commit {COMMIT}")
        RELEASE.mkdir()
        subprocess.run(["tar", "x", "-C", RELEASE], input=archive.stdout, check=True)
    if not (RELEASE / "build/build.ninja").exists():
        quick = ["-Dcuda=disabled", "-Dtests=false", "-Doptimization=0", "-Dc_args=-DHSC_SANITIZED"]
        output_of("meson", "setup", "build", *quick, cwd=RELEASE)
    output_of("meson", "compile", "-C", "build", cwd=RELEASE)
    return os.environ | {
        "LD_LIBRARY_PATH": f"{RELEASE}/build",  # meson's own has today's libhsc
        "GST_PLUGIN_PATH": f"{RELEASE}/build/gst",
        "GST_REGISTRY": f"{RELEASE}/registry.bin",
    }


def interface_in(environment):
    script = Path(__file__).with_name("interface.py")
    return json.loads(output_of(sys.executable, "-B", script, env=environment))


def losses(old, new):
    """All that `old` offers and `new` does not."""
    for name, element in old.items():
        if name not in new:
            yield name
            continue
        now = new[name]
        if now["rank"] != element["rank"] or set(element["signals"]) - set(now["signals"]):
            yield name
        for pad, caps in element["pads"].items():
            if not Gst.Caps.from_string(caps).is_subset(
                Gst.Caps.from_string(now["pads"].get(pad, "EMPTY"))
            ):
                yield f"{name}.{pad}"
        for key, before in element["properties"].items():
            after = now["properties"].get(key, {})
            low, high = before.get("range", (0, 0))
            new_low, new_high = after.get("range", (0, 0))
            if not (
                all(before[fact] == after.get(fact) for fact in ("type", "flags", "default"))
                and before.get("values", {}).items() <= after.get("values", {}).items()
                and new_low <= low
                and high <= new_high
            ):
                yield f"{name} {key}"


def test_elements_caps_properties_and_values_are_all_there(released):
    old, new = interface_in(released), interface_in(os.environ)
    assert old["version"] != new["version"] and len(old["elements"]) >= 18
    assert list(losses(old["elements"], new["elements"])) == []
    assert {"hscdpcmenc model", "hscrlsenc tolerance"} <= set(
        losses(new["elements"], old["elements"])
    )


@pytest.mark.usefixtures("released")
def test_symbols_scripts_and_build_options_are_all_there():
    def names(source, build):
        library = build / "libhsc.so.1"
        yield from output_of("nm", "-D", "--defined-only", "--format=just-symbols", library).split()
        yield from re.findall(r"option\('(\w+)'", (source / "meson_options.txt").read_text())
        yield from re.findall(r"^\./run \w+", output_of(source / "run"), re.M)
        for folder in ("docs/examples", "packaging"):
            yield from (path.name for path in (source / folder).iterdir())

    old = set(names(RELEASE, RELEASE / "build"))
    assert len(old) > 50 and old <= set(names(ROOT, BUILD))


def write_sources():
    """Between them, they would take all that version 2 adds."""
    counts = smooth_cube(30, 20, 40)
    bordered = counts.astype("<i2")
    bordered[:, :, :9] = -9999
    Path("in").mkdir()
    write_envi(counts, "in/counts.hdr", "in/counts.raw", after=bytes(5000))
    write_envi(bordered, "in/border.hdr", "in/border.raw", "bip", "data ignore value = -9999\n")
    write_envi((counts * 0.25).astype(">f4"), "in/floats.hdr", "in/floats.raw", "bsq")
    write_envi(counts[:5].astype("<u8") * 7, "in/wide.hdr", "in/wide.raw")
    fits.HDUList([fits.PrimaryHDU(counts[:, 0]), fits.ImageHDU(counts[:3])]).writeto(
        "in/frame.fits"
    )
    return sorted(Path("in").iterdir())


@pytest.mark.parametrize(
    "encoder", [*ENCODERS, "hscdpcmenc packet-size=500", "hscdpcmenc model=paper tiles=2"]
)
@pytest.mark.parametrize("is_writer_new", [True, False])
def test_either_release_restores_the_others_version_1(released, encoder, is_writer_new):
    files = write_sources()
    writer, reader = (os.environ, released) if is_writer_new else (released, os.environ)
    for pattern in ("*.hdr", "*.fits"):
        launch(
            f"hscfilesrc location=in/{pattern} ! {encoder} key-interval=12"
            f" {'format-version=1' * is_writer_new} ! filesink location=s.hsc",
            env=writer,
        )
        Path("out").mkdir(exist_ok=True)
        restore("out/", env=reader)
    assert all(same(path, Path("out", path.name)) for path in files)


@pytest.mark.parametrize(
    "encoder", [*(f"{name} max-error=2" for name in ENCODERS), "hscbpcpacoenc bits-per-sample=2"]
)
def test_both_releases_decode_loss_alike(released, encoder):
    cube = write_envi(smooth_cube(30, 20, 40))
    compress("x.hdr", encoder=f"{encoder} format-version=1")
    restore("old.hdr", env=released)
    restore("new.hdr")
    assert same("old.raw", "new.raw")
    assert 0 < np.abs(np.fromfile("old.raw", "<u2").astype(int) - cube.ravel()).max() < 20


def test_release_1_passes_over_times_and_tags(released):
    launch(
        "videotestsrc num-buffers=20 ! video/x-raw,format=GRAY16_LE,width=40,height=8"
        " ! hscfromvideo utc=true ! taginject tags=title=flight"
        " ! hscdpcmenc format-version=1 key-interval=8 ! filesink location=s.hsc"
    )
    assert NOTES_PACKET in [kind for _, _, kind in packets(Path("s.hsc").read_bytes())]
    assert "WARNING" not in restore("old.hdr", env=released)
    restore("new.hdr")
    assert same("old.raw", "new.raw") and Path("old.raw").stat().st_size == 20 * 8 * 40 * 2


@pytest.mark.parametrize("settings", ["", "packet-size=500"])
def test_release_1_calls_version_2_a_later_version(released, settings):
    write_envi(smooth_cube())
    compress("x.hdr", encoder=f"hscdpcmenc {settings}")
    output = restore("back.hdr", env=released, fails=True)
    assert "later" in output and "damaged" not in output


def test_the_golden_archive_gives_its_files_modes_and_times():
    hsc("decompress", ROOT / "tests/golden/archive", "-o", "back")
    found = {
        path.name: (hashlib.sha256(path.read_bytes()).hexdigest()[:16], path.stat().st_mode & 0o777)
        for path in Path("back").iterdir()
        if path.stat().st_mtime_ns == 1_700_000_000_123_456_789
    }
    assert found == {
        "flight.log": ("a948801228290713", 0o600),
        "frame.fits": ("f9170199deb259b0", 0o444),
        "scene.hdr": ("610a71326b1a6c97", 0o644),
        "scene.raw": ("7ea2018b991bd3e3", 0o640),
    }
