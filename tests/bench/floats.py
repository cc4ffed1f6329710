"""The parts of the benchmark for cubes as scientists store them."""

import csv
import os
import re
import subprocess
from pathlib import Path

import numpy as np
from harness import coded_bytes, pipeline, print_table, run
from plots import Series, draw

ENCODERS = ["hscdpcmenc", "hscccsds123enc", "hscrlsenc"]
PEERS = ["sperr", "sz3", "lerc", "zfp"]
TOLERANCES = {"avirisng_radiance": 0.00095, "m3_aristarchus": 0.000029}
FACTORS = [1, 4, 16, 64, 1 / 4, 1 / 16]  # of those


def shape_of(header: Path) -> list[int]:
    """From the slowest axis to the fastest."""
    text = header.read_text(errors="replace")
    order = {
        "bil": "lines bands samples",
        "bip": "lines samples bands",
        "bsq": "bands lines samples",
    }
    axes = order[re.findall(r"^interleave\s*=\s*(\w+)", text, re.M)[0].lower()].split()
    return [int(re.findall(rf"^{axis}\s*=\s*(\d+)", text, re.M)[0]) for axis in axes]


def our_bits(header: Path, encoder: str, work: Path) -> float:
    run(pipeline(f"hscfilesrc location={header} ! {encoder} ! filesink location={work}/coded"))
    return 8 * coded_bytes(work / "coded") / float(np.prod(shape_of(header)))


def measure_products(data: Path, work: Path, stride: int) -> None:
    with (data / "peers.tsv").open() as table:
        peers = list(csv.reader(table, delimiter="\t"))[1:]
    rows = []
    for name, *sizes in peers[::stride]:
        header = next(data.glob(f"*/{name}.hdr"))
        if header.parent.name != "cubes":
            bits = [min(map(float, sizes)), *(our_bits(header, coder, work) for coder in ENCODERS)]
            rows.append([name, *(f"{value:.2f}" for value in bits)])
    print_table("Products, in bits a sample", ["scene", "best peer", *ENCODERS], rows)


def bounded_bits(header: Path, tolerance: float, work: Path) -> dict[str, float]:
    script = Path(__file__).with_name("bounded_peers.py")
    python = Path(os.environ["HSC_BUILD"], "peers/bin/python")
    command = [python, "-B", script, header.with_suffix(".raw"), tolerance, *shape_of(header)]
    bits = dict(zip(PEERS, map(float, subprocess.check_output(list(map(str, command))).split())))
    original = np.fromfile(header.with_suffix(".raw"), "<f4").astype(float)
    for encoder in ENCODERS[::2]:
        bits[encoder] = our_bits(header, f"{encoder} tolerance={tolerance}", work)
        for name in ("back.hdr", "back.raw"):
            (work / name).unlink(missing_ok=True)
        run(
            pipeline(
                f"filesrc location={work}/coded ! hscdec ! hscfilesink location={work}/back.hdr"
            )
        )
        if np.abs(np.fromfile(work / "back.raw", "<f4") - original).max() > tolerance:
            raise SystemExit(f"{encoder} broke its tolerance on {header.stem}")
    return bits


def measure_tolerance(data: Path, work: Path, stride: int, plots: Path | None) -> None:
    rows = []
    for name, usual in list(TOLERANCES.items())[::stride]:
        results = {
            usual * factor: bounded_bits(data / "floats" / f"{name}.hdr", usual * factor, work)
            for factor in FACTORS[::stride]
        }
        rows.append([name, f"{usual:f}", *(f"{bits:.2f}" for bits in results[usual].values())])
        if plots and len(rows) == 1:
            series: Series = {
                coder: sorted((tolerance, bits[coder]) for tolerance, bits in results.items())
                for coder in results[usual]
            }
            draw(plots / "tolerance.svg", name, ("tolerance", "bits a sample"), series, log_x=True)
    print_table(
        "Floats within a tolerance, in bits a sample",
        ["scene", "tolerance", *PEERS, *ENCODERS[::2]],
        rows,
    )
