"""The manual's examples and launch lines run, and it names every property."""

import csv
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from app import Gst
from astropy.io import fits
from support import HSC, compress, free_port, hsc, launch, smooth_cube, write_envi

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NEEDS_A_CAMERA = "aravissrc"


def scripts():
    for page in PAGES:
        for number, block in enumerate(re.findall(r"```sh\n(.*?)```", page.read_text(), re.S)):
            if (
                re.search(r"^(gst-launch|hsc (?!.*/data/))", block, re.M)
                and NEEDS_A_CAMERA not in block
            ):
                yield pytest.param(block, id=f"{page.stem}-{number}")


def source_comments():
    """The launch lines at the top of each element's file."""
    for path in sorted(ROOT.glob("gst/*/*.c")):
        text = re.sub(r"\\\n \*\s+", "", path.read_text())
        for number, line in enumerate(re.findall(r"\*   (gst-launch-1.0 .*)", text)):
            if NEEDS_A_CAMERA not in line:
                yield pytest.param(line, id=f"{path.stem}-{number}")


@pytest.fixture
def files():
    launch(
        "hsctestsrc lines=40 ! spectral/x-cube,width=64,bands=32 ! hscfilesink location=scene.hdr"
    )
    compress("scene.hdr", "scene.hsc")
    Path("night").mkdir()
    for number in range(3):
        fits.writeto(f"night/frame-{number}.fits", smooth_cube(bands=1, seed=number)[:, 0])
    compress("night/*.fits", "night.hsc")


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("script", [*scripts(), *source_comments()])
def test_launch_lines_run(script):
    port = free_port(socket.SOCK_STREAM)
    script = f"PATH={shlex.quote(str(HSC.parent))}:$PATH\n" + script.replace(
        "autovideosink", "fakesink"
    )
    script = re.sub(r"(?<=port=)5000|(?<=:)5000", str(port), script)
    result = subprocess.run(
        ["timeout", "60", "bash", "-ec", script], capture_output=True, text=True, check=False
    )
    assert result.returncode == 0 and "ERROR" not in result.stderr, result.stderr


def test_the_manual_names_every_element_and_property():
    manual = "".join(page.read_text() for page in PAGES)
    Gst.Plugin.load_by_name("hsc")
    features = Gst.Registry.get().get_feature_list_by_plugin("hsc")
    factories = [feature for feature in features if isinstance(feature, Gst.ElementFactory)]
    assert len(factories) >= 12
    for factory in factories:
        assert f"`{factory.get_name()}`" in manual
        for spec in factory.create().list_properties():
            assert not spec.owner_type.name.startswith("GstHsc") or f"`{spec.name}`" in manual


def test_the_monitor_records_and_reports():
    monitor = Path(os.environ["HSC_BUILD"], "tests", "monitor")
    camera = "videotestsrc is-live=true num-buffers=150 ! video/x-raw,framerate=100/1"
    source = f"{camera} ! identity drop-probability=0.2 ! hscfromvideo"
    output = subprocess.check_output([monitor, "s.hsc", source, "fakesink"], text=True, timeout=60)
    reports = re.findall(r"(\d+) lines, +\d+ lines/s, +([\d.]+) bits a sample, (\d+) lost", output)
    lines, bits, lost = map(float, reports[-1])
    assert len(reports) >= 2 and 0 < bits < 16 and lost > 0 and 135 < lines + lost <= 150
    launch("filesrc location=s.hsc ! hscdec ! fakesink")


def test_the_monitor_pauses_rotates_and_records_positions():
    monitor = Path(os.environ["HSC_BUILD"], "tests", "monitor")
    os.mkfifo("gps")
    source = "hsctestsrc is-live=true ! spectral/x-cube,width=16,bands=4"
    words = [monitor, "p%d.hsc", source, "fakesink", "gps", "1"]
    with (
        subprocess.Popen(words, stdin=subprocess.PIPE, bufsize=0) as run,
        Path("gps").open("wb", 0) as gps,
    ):

        def wait_for(count):
            deadline = time.monotonic() + 30
            while len(list(Path().glob("p?.hsc"))) < count and time.monotonic() < deadline:
                time.sleep(0.02)
            time.sleep(0.3)

        gps.write(b"$GPGGA,1\r\n")
        wait_for(2)
        run.stdin.write(b"\n")
        gps.write(b"$GPGGA,2\r\n")
        time.sleep(0.3)
        run.stdin.write(b"\n")
        wait_for(4)
        run.send_signal(signal.SIGINT)
        assert run.wait(30) == 0
    hsc("decompress", *Path().glob("p?.hsc"))
    tables = [
        csv.DictReader(path.read_text().splitlines()) for path in sorted(Path().glob("*.csv"))
    ]
    rows = [(int(row["line"]), bytes.fromhex(row["gps"])) for table in tables for row in table]
    assert len(tables) >= 4 and (rows[0][1], rows[-1][1]) == (b"$GPGGA,1", b"$GPGGA,2")
    assert (np.diff([line for line, _ in rows]) != 1).sum() == 1


@pytest.mark.usefixtures("files")
def test_the_python_example_gets_the_lines():
    example = ROOT / "docs/examples/lines_to_numpy.py"
    output = subprocess.check_output([sys.executable, example, "scene.hsc"], text=True, timeout=60)
    spectrum = np.fromfile("scene.raw", "<u2").reshape(40, 32, 64).mean(axis=(0, 2))
    assert "40 lines" in output and f"400.0 {spectrum[0]:.2f}\n" in output
    assert output.endswith(f"1000.0 {spectrum[-1]:.2f}\n")


def test_the_window_example_gets_its_band():
    cube = write_envi(smooth_cube(200))
    compress("x.hdr", encoder="hscdpcmenc key-interval=30")
    window = Path(os.environ["HSC_BUILD"], "tests", "window_example")
    mean = subprocess.check_output([window, "s.hsc", "100", "3"], text=True)
    assert mean == f"{cube[100:164, 3].mean():.3f}\n"


def test_links_and_paths_lead_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in PAGES:
        text = page.read_text()
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                page,
                name,
                anchor,
            )
        for path in re.findall(
            r"`((?:bindings|cli|codecs|cuda|gst|tests|docs|\.ci)/[\w./-]*)`", text
        ):
            assert (ROOT / path).exists(), (page, path)
