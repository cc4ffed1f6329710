"""The part of the benchmark that gives the command and the Python package ten times the data."""

import os
import tempfile
from pathlib import Path

from command import cut_into_files
from harness import Cost, Cube, print_table, repeat_cube, run

BYTES_PER_FILE = 1e6  # of the cube, for each file in the folder

WRITE = """
import sys, hsc, numpy
source, stream, bands, width = sys.argv[1:3] + list(map(int, sys.argv[3:]))
with open(source, "rb") as file, hsc.Writer(stream, interleave="bil") as writer:
    while line := file.read(2 * bands * width):
        writer.write(numpy.frombuffer(line, "<u2").reshape(bands, width))
"""
READ = """
import sys, hsc
scene = hsc.open(sys.argv[1])
for first in range(0, scene.shape[0], 200):
    scene[first : first + 200]
"""


def costs_of(scene: Cube, size_bytes: float) -> dict[str, Cost]:
    build = Path(os.environ["HSC_BUILD"])
    python = build / "python/bin/python"
    with tempfile.TemporaryDirectory(dir=build) as folder:
        work = Path(folder)
        cube = repeat_cube(scene, work / "cube", size_bytes / 2)
        stream, files = work / "s.hsc", work / "files"
        files.mkdir()
        cut_into_files(cube, files, max(round(size_bytes / BYTES_PER_FILE), 1))
        os.sync()  # else the first command that syncs its result waits for these too
        commands: dict[str, list[object]] = {
            "`dd conv=fsync`": ["dd", f"if={cube.data}", f"of={work}/copy", "bs=1M", "conv=fsync"],
            "`hsc compress`": ["hsc", "compress", cube.header, "-o", work / "smallest.hsc"],
            "`hsc compress --fast`": ["hsc", "compress", "--fast", cube.header, "-o", stream],
            "`hsc verify`": ["hsc", "verify", stream],
            "`hsc decompress`": ["hsc", "decompress", stream, "-o", work / "back"],
            "`hsc compress --fast`, a folder": ["hsc", "compress", "--fast", files],
            "`hsc decompress`, a folder": [
                "hsc",
                "decompress",
                f"{files}.hsc",
                "-o",
                work / "again",
            ],
            "`hsc.Writer`, line by line": [
                python,
                "-c",
                WRITE,
                cube.data,
                work / "w.hsc",
                cube.bands,
                cube.width,
            ],
            "`hsc.open`, 200 lines at a time": [python, "-c", READ, stream],
        }
        return {name: run(command) for name, command in commands.items()}


def row_of(name: str, small: Cost, large: Cost) -> list[str]:
    return [
        name,
        f"{small.seconds:.2f}, {large.seconds:.2f}",
        f"{small.processor_seconds:.2f}, {large.processor_seconds:.2f}",
        f"{small.peak_megabytes:.0f}, {large.peak_megabytes:.0f}",
    ]


def measure_scaling(scene: Cube, large_bytes: float) -> None:
    """A disk may take a small file faster than a large one, which the plain copy shows."""
    small, large = costs_of(scene, large_bytes / 10), costs_of(scene, large_bytes)
    print_table(
        f"{scene.title} repeated to {large_bytes / 1e10:g} and {large_bytes / 1e9:g} GB, on a disk",
        ["job", "seconds", "processor seconds outside the kernel", "peak MB"],
        [row_of(name, small[name], large[name]) for name in small],
    )
