"""The command among its neighbours in a shell: pipes, terminals, signals, full disks, help."""

import os
import pty
import re
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest
from astropy.io import fits
from support import HSC, hsc, isolated, listing, random_bits, same, smooth_cube, write_envi

ROOT = Path(__file__).parents[2]
VERBS = ["compress", "decompress", "verify", "info", "view"]
SLOW = ["-c", "rls", "-s", "update=sample", "-T", "1"]


def test_pipes_carry_only_data():
    write_envi(smooth_cube())
    fits.writeto("y.fits", smooth_cube())
    packed = hsc("compress", "x.hdr", "-o", "-")
    assert not packed.err and listing() == ["x.hdr", "x.raw", "y.fits"]
    hsc("verify", "-", input=packed.stdout)
    assert "12 lines" in hsc("info", "-", input=packed.stdout).out
    assert hsc("view", "-", "-o", "-", input=packed.stdout).stdout.startswith(b"\x89PNG")
    assert (
        hsc("decompress", "-", "-o", "-", input=packed.stdout).stdout == Path("x.raw").read_bytes()
    )
    hsc("decompress", "-", "-o", "back", input=hsc("compress", "x.hdr", "y.fits", "-o", "-").stdout)
    assert all(same(name, f"back/{name}") for name in ("x.hdr", "x.raw", "y.fits"))

    packed = hsc("compress", "-", input=Path("y.fits").read_bytes()).stdout
    assert hsc("decompress", "-", "-o", "-", input=packed).stdout == Path("y.fits").read_bytes()
    assert (
        "standard input: " in hsc("decompress", "-", "-o", "cut", input=packed[:-99], status=1).err
    )
    assert listing("cut") == []


def start(*words):
    """Returns the process once it is writing, and stopped."""
    process = subprocess.Popen([HSC, *words], stderr=subprocess.PIPE, stdout=subprocess.PIPE)
    while not list(Path().glob("out/.hsc-unfinished-*/files/*")):
        assert process.poll() is None
        time.sleep(0.002)
    process.send_signal(signal.SIGSTOP)
    return process


@pytest.fixture
def _slow_folder():
    Path("in").mkdir()
    write_envi(smooth_cube(300, 64, 256), "in/x.hdr", "in/x.raw")


@pytest.mark.usefixtures("_slow_folder")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("verb", ["compress", "decompress"])
def test_a_signal_leaves_nothing(verb, number):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    if verb == "decompress":
        hsc("compress", "in", *SLOW)
    process = start(
        *(["compress", "in", *SLOW] if verb == "compress" else [verb, "in.hsc"]), "-o", "out"
    )
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    assert process.communicate(timeout=20) == (b"", b"") and process.returncode == -number
    assert listing("out") == []


@pytest.mark.usefixtures("_slow_folder")
def test_a_killed_run_is_cleared_away_and_a_live_one_is_not():
    process = start("compress", "in", "-o", "out", *SLOW)
    assert "another job" in hsc("compress", "in", "-o", "out", status=1).err
    process.kill()
    process.communicate()
    assert [name[:15] for name in listing("out")] == [".hsc-unfinished"]
    hsc("compress", "in", "-o", "out")
    assert listing("out") == ["x.hdr.hsc"]


@pytest.mark.usefixtures("_slow_folder")
@pytest.mark.parametrize("keeps_time", [False, True])
def test_a_source_that_changes_gets_no_result(keeps_time):
    before = Path("in/x.hdr").stat()
    process = start("compress", "in", "-o", "out", *SLOW)
    Path("in/x.hdr").write_text(Path("in/x.hdr").read_text().replace("bil", "bip"))
    os.utime("in/x.hdr", ns=(0, before.st_mtime_ns + (not keeps_time)))
    process.send_signal(signal.SIGCONT)
    said = process.communicate(timeout=60)[1].decode()
    assert ("differs from the source" if keeps_time else "changed while") in said
    assert process.returncode == 1 and listing("out") == []


def test_a_full_disk_costs_only_the_file_that_does_not_fit():
    write_envi(random_bits((100, 10, 400), "<u2"))
    write_envi(smooth_cube(), "y.hdr", "y.raw")
    hsc("compress", "x.hdr", "y.hdr")
    Path("small").mkdir()
    script = "mount -t tmpfs -o size=200k none small; trap 'ls -A small' EXIT"
    for words, left in (
        (["compress", "x.hdr", "y.hdr"], ["y.hdr.hsc"]),
        (["decompress", "x.hdr.hsc", "y.hdr.hsc"], ["y.hdr", "y.raw"]),
    ):
        result = hsc(*words, "-T1", "-o", "small", prefix=isolated("mount", script), status=1)
        assert "No space left" in result.err and ".hsc-unfinished" not in result.err
        assert result.out.splitlines()[1:] == left


def test_a_limit_on_size_is_named():
    write_envi(random_bits((100, 10, 400), "<u2"))
    said = hsc("compress", "x.hdr", prefix=["prlimit", "--fsize=50000"], status=1).err
    assert "File too large" in said and listing() == ["x.hdr", "x.raw"]


def on_terminal(*words):
    own, other = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen([HSC, *words], stdout=other, stderr=other, env=environment)
    os.close(other)
    shown = b""
    with suppress(OSError):  # when the other end closes
        while piece := os.read(own, 4096):
            shown += piece
    os.close(own)
    return process.wait(), shown.decode()


def test_a_terminal_gets_a_progress_bar_and_no_data():
    write_envi(smooth_cube(500, 64, 256))
    status, shown = on_terminal("compress", "x.hdr", *SLOW)
    assert status == 0 and re.search(r"\[#+\.+\] +\d+% +[\d.]+ .B/s +\d:\d\d:\d\d left", shown)
    assert re.search(r"\r\033\[KWrote 1 stream.*\r\n$", shown)
    assert on_terminal("compress", "x.hdr", "-o", "-")[0] == 2
    assert on_terminal("compress", "-qf", "x.hdr") == (0, "")


def options_of(verb):
    return re.findall(r"^  (?:-., )?(--[a-z-]+)", hsc(verb, "--help").out, re.M)


def test_the_man_page_has_every_verb_and_option():
    command = ["groff", "-man", "-Tascii", "-ww", "-P-cbou", ROOT / "cli/hsc.1"]
    page = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not page.stderr and "Examples:" in hsc("--help").out
    for verb in VERBS:
        assert f"hsc {verb}" in page.stdout and f"  hsc {verb} " in hsc(verb, "--help").out
        assert len(options_of(verb)) > 1 and all(name in page.stdout for name in options_of(verb))


def complete(*words):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _hsc; echo "${COMPREPLY[@]}"'
    command = ["bash", "-c", script, ROOT / "cli/hsc.bash", HSC, *words]
    return subprocess.check_output(command, text=True).split()


def test_bash_completes_verbs_options_and_values():
    assert complete("ve") == ["verify"] and complete("compress", "-c", "c") == ["ccsds123", "csnn"]
    assert complete("decompress", "--s") == ["--scene", "--salvage"]
    assert all(complete(verb, "-") == options_of(verb) for verb in VERBS)
    write_envi(smooth_cube())
    for setting in complete("compress", "-s", ""):
        hsc("compress", "-n", "x.hdr", "-s", f"{setting}1")
