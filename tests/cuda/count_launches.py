"""Counts what the kernels ask of a GPU, prints the manual's tables, and checks their floors.

usage: count_launches.py [--check]    after `./run test` has built all

The interpreter runs the first lines of a cube, as many as one key unit has in a batch. That gives
each thread's instructions. The whole cube then goes through the same host code without running its
kernels, which gives the launches' shapes and the memory.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ.get("HSC_BUILD", ROOT / "build"))
MANUAL = ROOT / "docs" / "cuda.md"
WIDTH, LINES, BANDS = 1000, 1000, 224
MAX_INSTRUCTIONS, MAX_FILE_BYTES, MAX_FRAME_BYTES, MAX_STEP = 20e6, 1e9, 100e6, 150
MAX_CODE_LENGTH = 35


class Launch(NamedTuple):
    kernel: str
    threads: int
    busy: int
    longest: int
    total: int


@dataclass(frozen=True)
class Run:
    launches: list[Launch]
    device_bytes: int

    def widest(self, kernel: str) -> Launch:
        own = [launch for launch in self.launches if launch.kernel.startswith(kernel)]
        return max(own, key=lambda launch: (launch.total, launch.threads))


@dataclass(frozen=True)
class Case:
    encoder: str
    lines: int  # that are run
    kernels: tuple[str, str]  # that predict, encoding and decoding
    min_threads: tuple[int, int] = (0, 0)


LANES = ("forecast_groups", "code_lanes")
SPECTRAL = Case(
    "hscdpcmenc model=spectral", 9, ("predict_samples", "follow_columns"), (100000, 8000)
)
CCSDS = Case("hscccsds123enc", 5, ("forecast_segments", "predict<"), (10752, 0))
CASES = [
    SPECTRAL,
    CCSDS,
    Case("hscbpcpacoenc", 64, ("encode_groups", "decode_groups")),
    Case("hscdpcmenc model=spatial", 3, LANES, (512, 0)),
    Case("hscrlsenc", 9, LANES, (3072, 0)),
    Case("hsccsnnenc", 9, LANES, (3072, 0)),
]
# Too slow to interpret at every check.
PUBLISHED = [
    Case("hscdpcmenc model=paper", 2, ("solve_pixels", "code_lanes"), (512, 0)),
    Case("hscrlsenc update=sample", 9, LANES, (3072, 0)),
]


def launch(pipeline: str, folder: Path, **machine: object) -> None:
    settings = {f"HSC_EMULATED_{name.upper()}": str(value) for name, value in machine.items()}
    if machine:
        settings["LD_PRELOAD"] = str(BUILD / "tests/cuda/libhsc_interpreted.so")
    settings["GST_PLUGIN_PATH"] = str(BUILD / "gst")
    command = ["gst-launch-1.0", "-q", *pipeline.split()]
    subprocess.run(command, cwd=folder, env=os.environ | settings, check=True)


def count(encoder: str, width: int, lines: int, bands: int, *, is_dry: bool) -> tuple[Run, Run]:
    """Encodes and decodes. A dry run takes zeros, which the CPU codes at once for the decoder."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if is_dry:
            sizes = f"samples = {width}\nlines = {lines}\nbands = {bands}\n"
            (folder / "x.hdr").write_text(f"ENVI\n{sizes}data type = 12\ninterleave = bil\n")
            (folder / "x.raw").touch()
            os.truncate(folder / "x.raw", 2 * width * lines * bands)
        else:
            source = f"hsctestsrc lines={lines} ! spectral/x-cube,width={width},bands={bands}"
            launch(f"{source} ! hscfilesink location=x.hdr", folder)
        encoding = f"hscfilesrc location=x.hdr ! {encoder}"
        launch(f"{encoding} backend=cpu ! filesink location=x.hsc", folder)
        decoding = "filesrc location=x.hsc ! hscdec"
        if not is_dry:
            launch(f"{decoding} backend=cpu ! filesink location=x.back", folder)
        runs = []
        for pipeline, expected in ((encoding, "x.hsc"), (decoding, "x.back")):
            machine = {"dry": int(is_dry), "memory": 24 << 30, "report": "report.json"}
            sink = "fakesink" if is_dry else "filesink location=out"
            launch(f"{pipeline} backend=cuda ! {sink}", folder, **machine)
            report = json.loads((folder / "report.json").read_text())
            runs.append(
                Run([Launch(*row) for row in report["kernels"]], report["max_device_bytes"])
            )
            if not is_dry and (folder / "out").read_bytes() != (folder / expected).read_bytes():
                raise SystemExit(f"{encoder}: the bytes differ from the CPU's")
        return runs[0], runs[1]


def rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.10g}"


class Checks:
    def __init__(self) -> None:
        self.misses: list[str] = []

    def require(self, is_met: bool, what: str) -> None:
        if not is_met:
            self.misses.append(what)

    def file_rows(self, case: Case) -> list[str]:
        small = count(case.encoder, WIDTH, case.lines, BANDS, is_dry=False)
        whole = count(case.encoder, WIDTH, LINES, BANDS, is_dry=True)
        frame = count(case.encoder, 2048, 2048, 1, is_dry=True)
        rows = []
        for i, way in enumerate(("encode", "decode")):
            ran, planned = small[i].widest(case.kernels[i]), whole[i].widest(case.kernels[i])
            busy = ran.busy * planned.threads // ran.threads
            longest = max(each.longest for each in small[i].launches)
            work = sum(each.total for each in small[i].launches) / (WIDTH * case.lines * BANDS)
            what = f"{case.encoder}, {way}"
            self.require(busy >= case.min_threads[i], f"{what}: {busy} busy threads")
            self.require(longest <= MAX_INSTRUCTIONS, f"{what}: {longest} instructions")
            self.require(whole[i].device_bytes <= MAX_FILE_BYTES, f"{what}: the file's memory")
            self.require(frame[i].device_bytes <= MAX_FRAME_BYTES, f"{what}: the frame's memory")
            figures = (
                busy,
                work,
                longest / 1e6,
                whole[i].device_bytes / 1e6,
                frame[i].device_bytes / 1e6,
            )
            rows.append(f"| `{case.encoder}` | {way} | {' | '.join(map(rounded, figures))} |")
        return rows

    def live_rows(self) -> list[str]:
        runs = count(SPECTRAL.encoder, 1024, 1, BANDS, is_dry=False)
        busy = [run.widest(kernel).busy for run, kernel in zip(runs, SPECTRAL.kernels, strict=True)]
        self.require(busy[0] >= 7000 and busy[1] >= 1000, f"a live line: {busy} busy threads")
        return [f"| busy threads for a live line | {rounded(busy[0])} | {rounded(busy[1])} |"]

    def step_rows(self) -> list[str]:
        """The difference that 8 more lines make leaves out what a launch does once."""
        width, rows = 384, []
        for loss in ("max-error=0", "max-error=1"):
            encoder = f"{CCSDS.encoder} tiles=1 entropy-coder-type=sample-adaptive {loss}"
            few, more = (count(encoder, width, lines, 16, is_dry=False) for lines in (4, 12))
            steps = []
            for i in range(2):
                kernel = CCSDS.kernels[i or loss.endswith("1")]
                longest = more[i].widest(kernel).longest - few[i].widest(kernel).longest
                steps.append(round(longest / 8 / width))
            # With loss an encoder's step also measures the code word.
            limits = MAX_STEP + (MAX_CODE_LENGTH if loss.endswith("1") else 0), MAX_STEP
            self.require(
                steps[0] <= limits[0] and steps[1] <= limits[1],
                f"CCSDS 123, {loss}: {steps} instructions a step",
            )
            rows.append(f"| instructions a step, `{loss}` | {steps[0]} | {steps[1]} |")
        return rows


def main(checks_manual: bool) -> None:
    checks = Checks()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        tables = [*pool.map(checks.file_rows, CASES if checks_manual else CASES + PUBLISHED)]
    rows = [row for table in (*tables, checks.live_rows(), checks.step_rows()) for row in table]
    print("\n".join(rows))
    if checks_manual and os.environ["HSC_NVCC_RELEASE"] == "13.0":
        for row in rows:
            checks.require(row in MANUAL.read_text(), f"docs/cuda.md lacks {row}")
    sys.exit("\n".join(checks.misses) or None)


if __name__ == "__main__":
    main("--check" in sys.argv)
