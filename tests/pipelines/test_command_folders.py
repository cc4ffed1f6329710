"""From a folder, everything comes back."""

import gzip
import os
import shutil
import stat
import subprocess
from pathlib import Path

import pytest
from app import App, Gst, cube_caps
from astropy.io import fits
from support import compress, hsc, isolated, listing, same, smooth_cube, write_envi


def describe(root):
    """All that is promised to come back."""
    found = {}
    for folder, folders, files in os.walk(root):
        for path in [Path(folder), *(Path(folder, name) for name in folders + files)]:
            status = path.lstat()
            content = None
            if stat.S_ISREG(status.st_mode):
                content = path.read_bytes()
            elif stat.S_ISLNK(status.st_mode):
                content = path.readlink()
            found[path.relative_to(root)] = (status.st_mode, status.st_mtime_ns, content)
    return found


@pytest.fixture
def _tree():
    Path("in/day 1/empty").mkdir(parents=True)
    write_envi(smooth_cube(), "in/a.hdr", "in/a.raw", after=b"trailer")
    write_envi(smooth_cube(seed=1), 'in/day 1/b "[x]" 5%d.HDR', 'in/day 1/b "[x]" 5%d', "bsq")
    odd = os.fsdecode(b"in/gr\xfcn\n")
    write_envi(smooth_cube(seed=2), f"{odd}.hdr", f"{odd}.dat")
    fits.writeto("in/day 1/c.fits", smooth_cube(bands=1)[:, 0])
    fits.writeto(f"in/{'n' * 250}.fits", smooth_cube())
    shutil.copy("in/day 1/c.fits", "in/no-extension")
    write_envi(smooth_cube(), "in/twice.hdr", "in/twice.raw")
    shutil.copy("in/twice.hdr", "in/twice.raw.hdr")
    Path("in/z.fits.gz").write_bytes(gzip.compress(Path("in/day 1/c.fits").read_bytes()))
    write_envi(smooth_cube(), "in/packed.hdr", "in/packed.dat", extra="file compression = 1\n")
    Path("in/packed.dat").write_bytes(gzip.compress(Path("in/packed.dat").read_bytes()))
    write_envi(smooth_cube(), "in/short.hdr", "in/short.raw")
    os.truncate("in/short.raw", 100)
    write_envi(smooth_cube(), "in/linked.hdr", "outside.raw")
    Path("in/linked.raw").symlink_to("../outside.raw")
    Path("in/cut.fits").write_bytes(Path("in/day 1/c.fits").read_bytes()[:3000])
    for name, text in {
        "a.log": "log\n" * 999,
        "a.prj": "x",
        ".hidden": "y",
        "-": "z",
        "void": "",
    }.items():
        Path("in", name).write_text(text)
    compress("in/a.hdr", "in/a.hdr.hsc")
    Path("in/a.log.hsc").mkdir()
    Path("in/void.hsc").symlink_to("nowhere")
    Path("in/folder").symlink_to("day 1")
    os.mkfifo("in/pipe")
    for path, mode in {
        "a.raw": 0o400,
        "a.hdr": 0o640,
        "a.log": 0o755,
        "day 1": 0o550,
        ".": 0o750,
    }.items():
        Path("in", path).chmod(mode)
    for number, path in enumerate(describe("in")):
        os.utime(Path("in", path), ns=(0, 10**18 + number * 10**9 + number), follow_symlinks=False)


@pytest.mark.usefixtures("_tree")
@pytest.mark.parametrize("as_root", [True, False])
def test_everything_comes_back(as_root):
    # In a namespace without a mapped user, modes hold for root too.
    prefix = [] if as_root or os.geteuid() != 0 else [*isolated("mount", "")[:1], "--user"]
    before = describe("in")
    plan = hsc("compress", "in", "--dry-run").out
    assert '"in/a.hdr" and "in/a.raw": ENVI' in plan and '"in/no-extension": FITS' in plan
    assert '"in/z.fits.gz": plain bytes' in plan and listing() == ["in", "outside.raw"]
    warnings = hsc("compress", "in/", prefix=prefix).err.splitlines()
    assert [line.split(": ")[1] for line in warnings] == [
        "in/short.hdr",
        "in/twice.hdr",
        "in/cut.fits",
    ]
    assert describe("in") == before
    assert Path("in.hsc/a.hdr.hsc").stat().st_mode & 0o777 == 0o400
    assert "Wrote 0 streams" in hsc("compress", "in", prefix=prefix).out
    hsc("verify", "in.hsc")
    Path("in").rename("original")
    hsc("decompress", "in.hsc", prefix=prefix)
    assert describe("in") == before
    assert "Decoded 0 streams" in hsc("decompress", "in.hsc", prefix=prefix).out


@pytest.mark.real("more", "public-fits", "headers", "containers")
def test_real_folders_come_back(real):
    hsc("compress", real, "-o", "out", "--fast")
    hsc("decompress", "out", "-o", "back")
    subprocess.run(["diff", "-r", real, "back"], check=True)


@pytest.fixture
def _scenes():
    Path("in").mkdir()
    for name in "abc":
        write_envi(smooth_cube(seed=ord(name)), f"in/{name}.hdr", f"in/{name}.raw")


@pytest.mark.usefixtures("_scenes")
def test_a_run_goes_on_only_from_results_that_still_hold():
    hsc("compress", "in", "-o", "out")
    Path("out/a.hdr.hsc").unlink()
    assert "Wrote 1 stream: " in hsc("compress", "in", "-o", "out").out
    assert "3 errors" not in hsc("compress", "in", "-o", "out", "-s", "threads=1").out
    assert (
        hsc("compress", "in", "-o", "out", "-s", "max-error=1", status=1).err.count("--force") == 3
    )

    write_envi(smooth_cube(seed=9), "in/b.hdr", "in/b.raw")
    os.utime("in/b.raw", (1, 1))
    os.truncate("out/c.hdr.hsc", 500)
    result = hsc("compress", "in", "-o", "out", status=1)
    assert "out/b.hdr.hsc: exists" in result.err and "out/c.hdr.hsc: exists" in result.err
    hsc("compress", "in", "-fo", "out")
    hsc("decompress", "out", "-o", "back")
    assert describe("in") == describe("back")


@pytest.mark.usefixtures("_scenes")
def test_a_pipelines_result_is_compared_in_full():
    Path("out").mkdir()
    compress("in/a.hdr", "out/a.hdr.hsc")
    compress("in/b.hdr", "out/b.hdr.hsc", "hscdpcmenc max-error=1")
    compress("in/c.hdr", "out/c.hdr.hsc")
    with Path("in/c.raw").open("r+b") as data:
        data.write(b"\1")
    result = hsc("compress", "in", "-o", "out", status=1)
    assert "1 done before; 2 errors" in result.out and "a.hdr" not in result.err


@pytest.mark.usefixtures("_scenes")
def test_the_result_may_lie_inside_its_source_and_not_be_it():
    hsc("compress", ".", "-o", "out", cwd="in")
    assert listing("in/out") == ["a.hdr.hsc", "b.hdr.hsc", "c.hdr.hsc"]
    before = describe("in")
    assert "being read" in hsc("compress", "in", "-o", "in/", status=1).err
    assert describe("in") == before


@pytest.mark.usefixtures("_scenes")
def test_a_folder_that_exists_keeps_its_mode():
    Path("in").chmod(0o700)
    Path("out").mkdir(0o755)
    Path("more").mkdir()
    hsc("compress", "in", "-o", "out")
    assert Path("out").stat().st_mode & 0o777 == 0o755
    hsc("compress", "in", "more", "-o", "both")
    assert listing("both") == ["in", "more"]


@pytest.mark.usefixtures("_scenes")
def test_nothing_is_written_through_a_link():
    Path("in/sub").mkdir()
    Path("in/sub/note").write_text("note")
    hsc("compress", "in", "-o", "out")
    Path("out/added.txt").write_text("added")
    for folder in ("elsewhere", "back"):
        Path(folder).mkdir()
    Path("elsewhere/mine").write_text("mine")
    Path("back/sub").symlink_to("../elsewhere")
    Path("back/a.raw").symlink_to("../elsewhere/mine")
    assert "back/sub: is in the way" in hsc("decompress", "out", "-fo", "back", status=1).err
    assert listing("elsewhere") == ["mine"] and Path("elsewhere/mine").read_text() == "mine"
    assert same("in/a.raw", "back/a.raw") and same("out/added.txt", "back/added.txt")


def test_a_link_from_one_archive_does_not_lead_another_astray():
    for folder in ("outer/inner.hsc", "elsewhere", "other"):
        Path(folder).mkdir(parents=True)
    Path("outer/inner.hsc/note").write_text("note")
    for name in ("outer/inner", "outer/other"):
        Path(name).symlink_to("../elsewhere")
    Path("other/note").write_text("note")
    assert "in the way" in hsc("decompress", "outer/inner.hsc", status=1).err
    assert (
        "in the way" in hsc("decompress", "other", "outer/inner.hsc", "-o", "outer", status=1).err
    )
    assert listing("elsewhere") == []
    hsc("decompress", "other", "-o", "outer/other")
    assert listing("elsewhere") == ["note"]


def test_a_name_in_a_stream_stays_in_the_folder():
    Path("deep/back").mkdir(parents=True)
    scene = r'hsc-scene, data-name="../escaped.raw", header-name="../escaped.hdr"'
    cube = smooth_cube(1)
    with App(
        f"appsrc name=in caps={cube_caps(cube)} ! hscdpcmenc ! filesink location=s.hsc"
    ) as app:
        kind = Gst.EventType.CUSTOM_DOWNSTREAM_STICKY
        app["in"].send_event(Gst.Event.new_custom(kind, Gst.Structure.new_from_string(scene)))
        app.push(cube.tobytes())
        app.end()
        app.wait()
    assert "../escaped.raw" in hsc("info", "s.hsc").out
    hsc("decompress", "s.hsc", "-o", "deep/back")
    assert listing("deep") == ["back"] and listing("deep/back") == ["s.hdr", "s.raw"]


@pytest.mark.usefixtures("_scenes")
def test_size_and_time_do_not_pass_one_file_for_another():
    hsc("compress", "in", "-o", "exact")
    hsc("compress", "in", "-o", "near", "-s", "max-error=3")
    assert "lossy" in hsc("decompress", "near", "-o", "back").err
    assert "back/a.raw: exists" in hsc("decompress", "exact", "-o", "back", status=1).err

    before = Path("in/a.raw").stat()
    shutil.copy("in/b.raw", "in/a.raw")
    os.utime("in/a.raw", ns=(0, before.st_mtime_ns))
    for name in ("c.hdr", "c.raw"):
        Path("in", name).unlink()
    said = hsc("compress", "in", "-o", "exact", status=1).err
    assert "exact/a.hdr.hsc: exists" in said and "they stay: c.hdr.hsc" in said
