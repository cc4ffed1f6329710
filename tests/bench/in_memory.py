"""The part of the benchmark without files: libhsc beside the coders of array libraries."""

import os
import statistics
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from harness import Cube, print_table

AXES = {"bil": (0, 1, 2), "bip": (0, 2, 1), "bsq": (1, 0, 2)}
CALLS = 5  # of each way, in one process
# Blosc2 is faster in pieces, whose memory it need not get from the system.
PIECE_BYTES = 2 << 20


def measure(command: Sequence[object]) -> list[float]:
    """Returns the stream's bytes, and the seconds of each way."""
    result = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True)
    return list(map(float, result.stdout.split()))


def measure_in_memory(cube: Cube, work: Path, rounds: int) -> None:
    build = Path(os.environ["HSC_BUILD"])
    samples = np.fromfile(cube.data, "<u2").reshape(cube.lines, cube.bands, cube.width)
    if samples.view("<i2").min() < 0:  # signed, and every coder here is told that it is not
        samples = samples ^ np.uint16(0x8000)
    for interleave, axes in AXES.items():
        np.ascontiguousarray(samples.transpose(axes)).tofile(work / interleave)

    def peer(name: str, piece_bytes: int, calls: int = CALLS) -> list[object]:
        script = Path(__file__).with_name("array_peer.py")
        return [build / "peers/bin/python", "-B", script, name, work / "bil", piece_bytes, calls]

    def ours(codec: str, interleave: str = "bil", threads: int = 1) -> list[object]:
        shape = [interleave, cube.width, cube.lines, cube.bands]
        options = [f"codec={codec}", f"threads={threads}", "backend=cpu"]
        return [build / "tests/in_memory", work / interleave, *shape, CALLS, *options]

    commands = {
        "Blosc2, shuffle and LZ4": peer("lz4", samples.nbytes),
        "the same, 2 MB at a time": peer("lz4", PIECE_BYTES),
        "Blosc2, shuffle, bytedelta and zstd 1": peer("zstd", PIECE_BYTES, 1),
        "pcodec": peer("pcodec", samples.nbytes, 1),
        "dpcm": ours("dpcm"),
        "dpcm, 2 threads": ours("dpcm", threads=2),
        "dpcm, BIP": ours("dpcm", "bip"),
        "dpcm, BSQ": ours("dpcm", "bsq"),
        "ccsds123": ours("ccsds123"),
    }
    results = [[measure(command) for command in commands.values()] for _ in range(rounds)]
    medians = [list(map(statistics.median, zip(*runs))) for runs in zip(*results)]
    rows = []
    for name, (size, *seconds) in zip(commands, medians):
        row = [name, f"{8 * size / cube.samples:.2f}"]
        for taken, yardstick in zip(seconds, medians[0][1:]):
            row += [f"{cube.samples / taken / 1e6:.0f}", f"{yardstick / taken:.2f}"]
        rows.append(row)
    print_table(
        f"In memory, on {cube.title}, {cube.samples / 1e6:.0f} million samples",
        ["coder", "bits", "encode, M/s", "times LZ4", "decode, M/s", "times LZ4"],
        rows,
    )
    for interleave in AXES:
        (work / interleave).unlink()
