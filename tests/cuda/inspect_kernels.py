"""What nvcc makes of the kernels. Fails on register spills, on instructions that are approximate or
flush to zero, and if the manual's table of kernels is out of date.

usage: inspect_kernels.py NVCC FOLDER_OF_THE_BUILDS_PTX
"""

import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
# The manual's figures are for this GPU and compiler. The build checks the others for spills.
ARCHITECTURE, RELEASE = "sm_75", "release 13.0"

FAULTY_KERNEL = """
__global__ void __launch_bounds__(1024, 1) faulty(float *data) {
    float kept[100];
    _Pragma("unroll") for (int i = 0; i < 100; i++) kept[i] = ((volatile float *)data)[i];
    _Pragma("unroll") for (int i = 0; i < 100; i++)
        ((volatile float *)data)[i] = __fdividef(kept[i], kept[99 - i]);
}
"""


@dataclass(frozen=True)
class Findings:
    kernels: dict[str, tuple[int, int]]  # registers, and bytes of shared memory
    spills: int
    inexact: set[str]


def inspect(nvcc: str, ptx: Path, cubin: Path) -> Findings:
    log = subprocess.check_output(
        [nvcc, f"-arch={ARCHITECTURE}", "--fmad=false", "-cubin", "-Xptxas=-v", ptx, "-o", cubin],
        stderr=subprocess.STDOUT,
        text=True,
    )
    kernels = {}
    for symbol, usage in re.findall(r"entry function '(\w+)'.*?(Used [^\n]*)", log, re.S):
        name = subprocess.check_output(["c++filt", "-p", symbol], text=True).strip()
        if "cub::" in name:
            continue
        name = re.sub(r"(\w+|\(anonymous namespace\))::", "", name)
        shared = re.search(r"(\d+) bytes smem", usage)
        kernels[name] = int(usage.split()[1]), int(shared[1]) if shared else 0
    spills = sum(map(int, re.findall(r"(\d+) bytes spill", log)))
    inexact = re.findall(r"^\s*([\w.]+\.(?:approx|ftz|full)\b[\w.]*)", ptx.read_text(), re.M)
    return Findings(kernels, spills, set(inexact))


def main(nvcc: str, build: Path) -> None:
    manual = (ROOT / "docs" / "cuda.md").read_text()
    is_manuals_nvcc = RELEASE in subprocess.check_output([nvcc, "--version"], text=True)
    problems = []
    with tempfile.TemporaryDirectory() as name:
        source, ptx, cubin = (Path(name, f"faulty.{suffix}") for suffix in ("cu", "ptx", "cubin"))
        source.write_text(FAULTY_KERNEL)
        subprocess.run([nvcc, f"-arch={ARCHITECTURE}", "-ptx", source, "-o", ptx], check=True)
        faulty = inspect(nvcc, ptx, cubin)
        if not faulty.spills or not faulty.inexact:
            problems.append(f"this script misses a kernel's faults: {faulty}")
        for source in sorted(ROOT.glob("cuda/*.cu")):
            if source.stem == "probe":
                continue
            found = inspect(nvcc, build / f"{source.stem}.ptx", cubin)
            if found.spills or found.inexact:
                problems.append(f"{source.name}: {found.spills} bytes of spills, {found.inexact}")
            for kernel, (registers, shared) in found.kernels.items():
                row = f"| `{kernel}` | {registers} | {shared} |"
                print(row)
                if is_manuals_nvcc and row not in manual:
                    problems.append(f"docs/cuda.md lacks {row}")
    if problems:
        raise SystemExit("\n".join(problems))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
