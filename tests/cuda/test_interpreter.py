"""The interpreter runs what nvcc made of a source, and not what the source means."""

import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent

# The kernel `k` sets `failed` in a call, and or-s false to it in the same expression.
DRIVER = """
#include <cstdio>
#include <cuda_runtime.h>
#include "%s"
int main() {
    P *p; int *in; cudaStream_t stream;
    cudaHostAlloc((void **)&p, sizeof *p, 0);
    cudaHostAlloc((void **)&in, 2 * sizeof *in, 0);
    cudaStreamCreateWithFlags(&stream, 0);
    in[0] = 4, in[1] = 7;
    void *arguments[] = {&p, &in};
    if (cudaLaunchKernel(k, 1, 1, arguments, 0, stream) || cudaStreamSynchronize(stream))
        return 1;
    std::printf("%%d", p->failed);
}
"""


def run(*command: object) -> str:
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0", "HSC_PTX_FOLDER": "."}
    return subprocess.check_output([*map(str, command)], text=True, env=environment)


def test_a_fault_of_nvccs_code_alone_shows() -> None:
    nvcc, emulation, interpreter = os.environ["HSC_TOOLS"].split(os.pathsep)
    source = Path(os.environ["HSC_REFERENCE_DATA"], "faults", "evaluation_order.cu")
    if not source.exists():
        pytest.skip("there is no reference data")
    if "release 13.0" not in run(nvcc, "--version"):
        pytest.skip("the fault is that of nvcc 13.0")
    Path("driver.cu").write_text(DRIVER % source)

    includes = [f"-I{HERE / folder}" for folder in ("emulation", "machine")]
    run("c++", "-std=c++17", "-fsanitize=address", *includes, "-xc++", "-c", "driver.cu")
    run("c++", "-fsanitize=address", "driver.o", emulation, "-o", "emulated")
    # Unoptimised host code keeps a call for managed memory, which the stand-in lacks.
    run(nvcc, "-O2", "-arch=compute_75", "--keep", "-c", "driver.cu")
    run("c++", "driver.o", interpreter, "-o", "interpreted")
    assert (run("./emulated"), run("./interpreted")) == ("1", "0")
