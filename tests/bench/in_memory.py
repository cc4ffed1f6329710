"""The part of the benchmark without files: libhsc beside the coders of array libraries."""

import os
import statistics
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from harness import Cube, print_table, race_row

Command = Sequence[object]

AXES = {"bil": (0, 1, 2), "bip": (0, 2, 1), "bsq": (1, 0, 2)}
CALLS = 5  # of each way, in one process
# Blosc2 is faster in pieces, whose memory it need not get from the system.
PIECE_BYTES = 2 << 20


def measure(command: Command) -> list[float]:
    """Returns the stream's bytes, and the seconds of each way."""
    result = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True)
    return list(map(float, result.stdout.split()))


def peer(name: str, path: Path, dtype: str, piece_bytes: int, calls: int = CALLS) -> Command:
    python = Path(os.environ["HSC_BUILD"], "peers/bin/python")
    return [
        python,
        "-B",
        Path(__file__).with_name("array_peer.py"),
        name,
        path,
        dtype,
        piece_bytes,
        calls,
    ]


def ours(cube: Cube, path: Path, sample_format: str, interleave: str, *options: str) -> Command:
    program = Path(os.environ["HSC_BUILD"], "tests/in_memory")
    shape = [interleave, cube.width, cube.lines, cube.bands]
    return [program, path, sample_format, *shape, CALLS, "threads=1", "backend=cpu", *options]


def race(title: str, cube: Cube, commands: dict[str, Command], rounds: int) -> None:
    """The first is the yardstick."""
    results = [[measure(command) for command in commands.values()] for _ in range(rounds)]
    medians = [list(map(statistics.median, zip(*runs))) for runs in zip(*results)]
    rows = [
        race_row(name, cube, size, seconds, medians[0][1:], decimals=0)
        for name, (size, *seconds) in zip(commands, medians)
    ]
    print_table(
        f"In memory, on {title}, {cube.samples / 1e6:.0f} million samples",
        ["coder", "bits", "encode, M/s", "times the first", "decode, M/s", "times the first"],
        rows,
    )


def measure_in_memory(cube: Cube, work: Path, rounds: int) -> None:
    samples = np.fromfile(cube.data, "<u2").reshape(cube.lines, cube.bands, cube.width)
    if samples.view("<i2").min() < 0:  # signed, and every coder here is told that it is not
        samples = samples ^ np.uint16(0x8000)
    for interleave, axes in AXES.items():
        np.ascontiguousarray(samples.transpose(axes)).tofile(work / interleave)
    bil = work / "bil"
    commands = {
        "Blosc2, shuffle and LZ4": peer("lz4", bil, "u2", samples.nbytes),
        "the same, 2 MB at a time": peer("lz4", bil, "u2", PIECE_BYTES),
        "Blosc2, shuffle, bytedelta and zstd 1": peer("zstd", bil, "u2", PIECE_BYTES, 1),
        "pcodec": peer("pcodec", bil, "u2", samples.nbytes, 1),
        "dpcm": ours(cube, bil, "U16LE", "bil"),
        "dpcm, 2 threads": ours(cube, bil, "U16LE", "bil", "threads=2"),
        "dpcm, BIP": ours(cube, work / "bip", "U16LE", "bip"),
        "dpcm, BSQ": ours(cube, work / "bsq", "U16LE", "bsq"),
        "ccsds123": ours(cube, bil, "U16LE", "bil", "codec=ccsds123"),
    }
    race(cube.title, cube, commands, rounds)
    for interleave in AXES:
        (work / interleave).unlink()


def measure_floats_in_memory(cube: Cube, work: Path, rounds: int) -> None:
    counts = np.fromfile(cube.data, "<u2").reshape(cube.lines, cube.bands, cube.width)
    random = np.random.default_rng(1)
    gains, offsets = random.uniform(0.0005, 0.002, (2, cube.bands, 1)).astype("f4")
    path = work / "floats"
    for title, samples in {
        "true floats": (counts + random.random(counts.shape, np.float32)) * gains,
        "counts times gains": counts * gains,
        "counts times gains plus offsets": counts * gains + 100 * offsets,
    }.items():
        samples.tofile(path)
        commands = {
            "Blosc2, shuffle, bytedelta and zstd 1": peer("zstd", path, "f4", PIECE_BYTES, 2),
            "dpcm": ours(cube, path, "F32LE", "bil"),
        }
        race(f"{cube.title} as {title}", cube, commands, rounds)
    path.unlink()
