"""Running and timing commands, and the cubes to run them on."""

import os
import re
import shlex
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

SOURCE_PACKET = 2


@dataclass(frozen=True)
class Cube:
    """A 16-bit BIL cube: `stem`.hdr and `stem`.raw."""

    title: str
    stem: Path
    width: int
    lines: int
    bands: int

    @property
    def samples(self) -> int:
        return self.width * self.lines * self.bands

    @property
    def header(self) -> Path:
        return self.stem.with_suffix(".hdr")

    @property
    def data(self) -> Path:
        return self.stem.with_suffix(".raw")


def open_cube(header: Path) -> Cube:
    text = header.read_text(errors="replace")
    numbers = [
        re.findall(rf"^{key}\s*=\s*(\d+)", text, re.M) for key in ("samples", "lines", "bands")
    ]
    width, lines, bands = (int(found[0]) for found in numbers)
    return Cube(header.stem, header.with_suffix(""), width, lines, bands)


def repeat_cube(cube: Cube, stem: Path, samples: float) -> Cube:
    """Repeats a scene's lines until start-up no longer counts."""
    times = max(1, round(samples / cube.samples))
    longer = Cube(cube.title, stem, cube.width, cube.lines * times, cube.bands)
    text = cube.header.read_text(errors="replace")
    longer.header.write_text(re.sub(r"^lines\s*=.*", f"lines = {longer.lines}", text, flags=re.M))
    data = cube.data.read_bytes()
    with longer.data.open("wb") as output:
        for _ in range(times):
            output.write(data)
    return longer


def coded_bytes(stream: Path) -> int:
    """Without the packets of the source's header and other bytes, which no peer keeps."""
    data = stream.read_bytes()
    total = at = 0
    while at < len(data):
        size = 20 + int.from_bytes(data[at + 8 : at + 12], "little")
        total += 0 if data[at + 5] == SOURCE_PACKET else size
        at += size
    return total


def pipeline(description: str) -> list[str]:
    return ["gst-launch-1.0", "-q", *shlex.split(description)]


def generate_cube(stem: Path, width: int, lines: int, bands: int) -> Cube:
    cube = Cube(f"synthetic {width} by {bands}", stem, width, lines, bands)
    caps = f"spectral/x-cube,width={width},bands={bands}"
    run(pipeline(f"hsctestsrc lines={lines} ! {caps} ! hscfilesink location={cube.header}"))
    return cube


def long_frame(reference: Path | None, stem: Path, samples: float) -> Cube:
    """A 4-megapixel spectrograph frame, or as much of it as is asked for, repeated."""
    if not reference:
        return generate_cube(stem, 966, int(samples / 966), 1)
    source, once = reference / "data" / "frames" / "isis_g93_48_1.fits", stem.with_name("frame")
    run(
        pipeline(
            f"hscfilesrc location={source} ! hscconvert lines={min(4200, int(samples / 966))}"
            f" ! spectral/x-cube,format=U16LE,interleave=bil ! hscfilesink location={once}.hdr"
        )
    )
    return replace(
        repeat_cube(open_cube(once.with_suffix(".hdr")), stem, samples), title=source.stem
    )


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_megabytes: float
    processor_seconds: float  # outside the kernel


def run(command: Sequence[object], instruction_set: str = "") -> Cost:
    environment = os.environ | ({"HSC_CPU": instruction_set} if instruction_set else {})
    start = time.perf_counter()
    # GNU time gives the command's own peak; a child of Python would start with Python's.
    result = subprocess.run(
        ["time", "-f", "%M %U", *map(str, command)],
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=False,
    )
    seconds = time.perf_counter() - start
    if result.returncode != 0:
        raise SystemExit(f"{shlex.join(map(str, command))} failed:\n{result.stderr}")
    kilobytes, processor_seconds = map(float, result.stderr.split()[-2:])
    return Cost(seconds, kilobytes * 1024 / 1e6, processor_seconds)


def timed(command: Sequence[object]) -> Callable[[], float]:
    return lambda: run(command).seconds


def median_seconds(jobs: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """The jobs take turns, so that a busy spell of the machine meets all of them."""
    times = [[job() for job in jobs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times)]


def race_row(
    name: str,
    cube: Cube,
    size: float,
    seconds: list[float],
    yardstick: list[float],
    decimals: int,
) -> list[str]:
    """Bits a sample, and for each way the speed and its ratio to the yardstick's."""
    row = [name, f"{8 * size / cube.samples:.2f}"]
    for taken, usual in zip(seconds, yardstick):
        row += [f"{cube.samples / taken / 1e6:.{decimals}f}", f"{usual / taken:.2f}"]
    return row


def print_table(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
