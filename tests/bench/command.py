"""The parts of the benchmark for windows, and for the command on folders."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import Cube, print_table, repeat_cube, run
from in_memory import measure

WINDOW_LINES = 64
PLACES = 12
SMALL_LINES = 4


def bytes_read_by(command: list[object]) -> int:
    """The kernel adds a child's reads to its shell's."""
    script = '"$@" && sed -n "s/^rchar: //p" /proc/$$/io'
    return int(subprocess.check_output(["sh", "-c", script, "-", *map(str, command)]))


def window_rows(cube: Cube, stream: Path, rounds: int) -> list[list[str]]:
    """The worst of many places. `hsc verify` decodes all and writes nothing."""
    size, part = stream.stat().st_size, stream.with_name("part.hdr")
    verifying = run(["hsc", "verify", stream]).seconds
    restoring = run(["hsc", "decompress", stream, "-o", part.with_name("all")]).seconds
    shutil.rmtree(part.with_name("all"))
    lines = min(WINDOW_LINES, cube.lines)
    samples = np.memmap(cube.data, "<u2", "r", shape=(cube.lines, cube.bands, cube.width))
    library, command = [], []
    for first in np.random.default_rng(1).integers(0, cube.lines - lines + 1, PLACES):
        program = [Path(os.environ["HSC_BUILD"], "tests/window"), stream, first, lines, 1]
        library.append(np.median([measure(program) for _ in range(rounds)], axis=0)[:2])
        cut: list[object] = ["hsc", "decompress", "-qf", stream, "-o", part, "--bands", 0]
        cut += ["--lines", f"{first}:{first + lines}"]
        seconds = statistics.median(run(cut).seconds for _ in range(rounds))
        command.append([seconds, bytes_read_by(cut)])
        if part.with_suffix(".raw").read_bytes() != samples[first : first + lines, 0].tobytes():
            raise SystemExit(f"the window at line {first} is wrong")
    return [
        [
            name,
            f"{read / size:.2%}",
            f"{1000 * seconds:.0f}",
            *(f"{seconds / whole:.2%}" for whole in (verifying, restoring)),
        ]
        for name, costs in (("`hsc_reader_read`", library), ("`hsc decompress`", command))
        for seconds, read in [np.max(costs, axis=0)]
    ]


def measure_windows(scene: Cube, size_bytes: float, rounds: int) -> None:
    with tempfile.TemporaryDirectory(dir=os.environ["HSC_BUILD"]) as folder:
        cube = repeat_cube(scene, Path(folder, "long"), size_bytes / 2)
        stream = Path(folder, "long.hsc")
        rows = []
        for options in (
            ["-c", "dpcm"],
            ["-c", "rls"],
            ["-c", "ccsds123", "-s", "format-version=1"],
        ):
            run(["hsc", "compress", "-f", cube.header, "-o", stream, *options])
            name = " ".join(options[1::2])
            rows += [[name, *row] for row in window_rows(cube, stream, rounds)]
    print_table(
        f"{WINDOW_LINES} lines of one band of {cube.title}, {2 * cube.samples / 1e9:.2g} GB",
        ["stream", "through", "of the file's bytes", "ms", "of verifying all", "of restoring all"],
        rows,
    )


def cut_into_files(cube: Cube, folder: Path, max_count: int = sys.maxsize) -> int:
    text = cube.header.read_text().replace(f"lines = {cube.lines}", f"lines = {SMALL_LINES}")
    count = min(cube.lines // SMALL_LINES, max_count)
    with cube.data.open("rb") as data:
        for number in range(count):
            (folder / f"{number}.hdr").write_text(text)
            (folder / f"{number}.raw").write_bytes(
                data.read(2 * SMALL_LINES * cube.width * cube.bands)
            )
    return count


def measure_folders(scene: Cube, samples: float, work: Path, rounds: int) -> None:
    large, small, out = work / "large", work / "small", work / "out"
    for folder in (large, small):
        folder.mkdir()
    cube = repeat_cube(scene, large / "cube", samples)
    count = cut_into_files(cube, small)
    rows = []
    for title, folder in (("one file", large), (f"{count} files", small)):
        commands: list[list[object]] = [["zstd", "-qr", "-3", folder, "--output-dir-flat", out]]
        for options in (["--fast"], []):
            commands += [["hsc", "compress", folder, "-o", out, *options, "-T", n] for n in (1, 2)]
        times: list[list[float]] = [[] for _ in commands]
        for _ in range(rounds):
            for taken, command in zip(times, commands):
                out.mkdir()
                taken.append(run(command).seconds)
                shutil.rmtree(out)
        peer, *own = map(statistics.median, times)
        rows.append(
            [title, f"{2 * cube.samples / peer / 1e6:.0f}", *(f"{peer / t:.2f}" for t in own)]
        )
        shutil.rmtree(folder)
    print_table(
        f"`hsc compress` on {cube.title}, {2 * cube.samples / 1e6:.0f} MB, times zstd",
        ["folder", "zstd -3, MB/s", "`--fast`", "2 threads", "smallest", "2 threads"],
        rows,
    )
