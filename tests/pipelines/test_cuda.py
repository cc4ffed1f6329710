"""The real elements on the emulated GPUs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ENCODERS, compress, launch, restore, same, smooth_cube, write_envi

ON_GPU = "backend=cuda"
WITH_STATS = """
import sys
from app import App
with App(sys.argv[1]) as app:
    app.wait()
    print(app["coder"].props.stats.to_string())
"""


def emulated(**machine):
    """The plugin then gets the libhsc that is built against the interpreter of PTX."""
    settings = {f"HSC_EMULATED_{name.upper()}": str(value) for name, value in machine.items()}
    return os.environ | {
        "LD_PRELOAD": os.environ["HSC_EMULATED_PRELOAD"],
        "HSC_EMULATED_REPORT": "report.json",
        "XDG_CACHE_HOME": str(Path("cache").absolute()),
        "PYTHONPATH": str(Path(__file__).parent),
        **settings,
    }


def run_on_gpu(pipeline, **machine):
    """Returns the stats of the element named coder, and what the GPUs did."""
    Path("report.json").write_text("{}")
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", WITH_STATS, pipeline],
        env=emulated(**machine),
        text=True,
        timeout=300,
    )
    stats = dict(re.findall(r"([\w-]+)=\(\w+\)([\w.]+)", output))
    return stats | json.loads(Path("report.json").read_text())


def encode(source, settings=ON_GPU, encoder=ENCODERS[0], **machine):
    pipeline = f"{source} ! {encoder} name=coder {settings} ! filesink location=gpu.hsc"
    return run_on_gpu(pipeline, **machine)


def decode(target, **machine):
    pipeline = (
        f"filesrc location=s.hsc ! hscdec name=coder {ON_GPU} ! hscfilesink location={target}"
    )
    return run_on_gpu(pipeline, **machine)


@pytest.mark.real(
    "cubes/jasper_ridge.hdr",
    "cubes/emit_raw_002601.hdr",
    "cubes/plantcv_corn_kernel.hdr",
    "floats/avirisng_radiance.hdr",
    "frames/floyds_science.fits",
)
@pytest.mark.parametrize("encoder", ENCODERS)
def test_real_crops_give_the_cpus_bytes_both_ways(real, encoder):
    crop = "columns=400 lines=40" if real.suffix == ".fits" else "columns=21 lines=3"
    name = "x" + real.suffix
    launch(f"hscfilesrc location={real} ! hscconvert {crop} ! hscfilesink location={name}")
    for loss in ("", "max-error=3")[: 1 if "floats" in str(real) else 2]:
        compress(name, encoder=f"{encoder} backend=cpu {loss}")
        assert (
            encode(f"hscfilesrc location={name}", f"{ON_GPU} {loss}", encoder)["backend"] == "cuda"
        )
        assert same("s.hsc", "gpu.hsc")
        restore("cpu" + real.suffix, decoder="hscdec backend=cpu")
        assert decode("gpu" + real.suffix)["backend"] == "cuda"
        data = real.suffix.replace("hdr", "raw")
        assert same("cpu" + data, "gpu" + data)


FRAMES = "videotestsrc num-buffers=3 ! video/x-raw,format=GRAY16_LE,height=5"


@pytest.mark.parametrize(
    "source",
    [
        "hscfilesrc location=x.hdr lines-per-buffer=5",
        "hsctestsrc lines=3 ! spectral/x-cube,width=30,bands=5",
        "hscfilesrc location=x.hdr ! hscconvert bands=1-3 ! queue",
        f"{FRAMES},width=30 ! hscfromvideo",
        f"{FRAMES},width=31 ! hscfromvideo",
        f"{FRAMES},width=30 ! identity drop-allocation=true ! hscfromvideo",
    ],
)
def test_sources_fill_pinned_memory(source):
    write_envi(smooth_cube())
    # In format version 2 the test pattern's few values get a map, which makes a copy.
    result = encode(source, f"{ON_GPU} format-version={1 if FRAMES in source else 2}")
    assert (result["backend"], result["staging-copies"]) == ("cuda", "0")


def test_foreign_buffers_work_and_are_counted():
    write_envi(smooth_cube())
    compress("x.hdr", reading="lines-per-buffer=4")
    source = "hscfilesrc location=x.hdr lines-per-buffer=4 ! identity drop-allocation=true"
    for integrated in (0, 1):
        assert encode(source, integrated=integrated)["staging-copies"] == "3"
        assert same("s.hsc", "gpu.hsc")


@pytest.mark.parametrize("loss", ["", "max-error=2"])
def test_only_compressed_bytes_come_back(loss):
    cube = write_envi(smooth_cube(20, 16, 60), extra="data ignore value = 50\n")
    result = encode("hscfilesrc location=x.hdr", f"{ON_GPU} {loss}")
    assert result["bytes_down"] < Path("gpu.hsc").stat().st_size < cube.nbytes / 2
    # A codec's tables go up too, whatever the cube's size.
    longer = write_envi(smooth_cube(40, 16, 60), extra="data ignore value = 50\n")
    growth = (
        encode("hscfilesrc location=x.hdr", f"{ON_GPU} {loss}")["bytes_up"] - result["bytes_up"]
    )
    assert 1 <= growth / (longer.nbytes - cube.nbytes) < 1.05


@pytest.mark.parametrize("interleave", ["bil", "bsq"])
def test_samples_stay_in_place_where_the_device_shares_the_memory(interleave):
    cube = write_envi(smooth_cube(60, 20, 80), interleave=interleave)
    compress("x.hdr", encoder="hscccsds123enc key-interval=5")
    results = [
        encode("hscfilesrc location=x.hdr", f"{ON_GPU} key-interval=5", integrated=1),
        decode("back.hdr", integrated=1),
    ]
    for result in results:
        assert result["staging-copies"] == "0"
        assert (
            Path("s.hsc").stat().st_size / 2
            < result["bytes_up"] + result["bytes_down"]
            < cube.nbytes
        )
    assert same("s.hsc", "gpu.hsc") and same("x.raw", "back.raw")


@pytest.mark.parametrize(("devices", "used"), [("1", [False, True]), ("0,1", [True, True])])
def test_cuda_devices_chooses_the_gpus(devices, used):
    write_envi(smooth_cube(120))
    compress("x.hdr", encoder="hscccsds123enc key-interval=4", reading="lines-per-buffer=2")
    settings = f"{ON_GPU} key-interval=4 cuda-devices={devices}"
    result = encode("hscfilesrc location=x.hdr lines-per-buffer=2", settings, memory=600000)
    assert [count > 0 for count in result["launches"]] == used and same("s.hsc", "gpu.hsc")


def write_blank_file(lines=1000, width=1000, bands=224):
    """It takes no room, and little time to code."""
    sizes = f"samples = {width}\nlines = {lines}\nbands = {bands}\n"
    Path("x.hdr").write_text(f"ENVI\n{sizes}data type = 12\ninterleave = bil\n")
    Path("x.raw").touch()
    os.truncate("x.raw", 2 * lines * width * bands)


WIDE = "hscfilesrc location=x.hdr ! hscrlsenc name=coder ! fakesink"
LARGE = {"memory": 8 << 30}


def pass_self_test(**machine):
    """Returns what is then in the cache. The pipeline ends as soon as its scene has begun."""
    write_blank_file()
    scene = WIDE.replace("!", "num-buffers=1 lines-per-buffer=1 !", 1)
    result = run_on_gpu(scene, **LARGE | machine)
    return result, [path.read_text() for path in Path("cache/gst-hsc").iterdir()]


def self_test_launches(result):
    return sum(name.startswith("predict<") for name, *_ in result.get("kernels", []))


def test_auto_trusts_a_gpu_after_a_self_test_for_each_driver():
    result, verdicts = pass_self_test()
    assert result["backend"] == "cuda" and self_test_launches(result) > 0
    assert len(verdicts) == 1 and verdicts[0].startswith("passed: Emulated GPU")
    result, verdicts = pass_self_test()
    assert (result["backend"], self_test_launches(result), len(verdicts)) == ("cuda", 0, 1)

    for launches_some in (True, False):
        result, verdicts = pass_self_test(driver=13010, wrong=1)
        assert result["backend"] == "cpu" and (self_test_launches(result) > 0) == launches_some
        assert sorted(verdict[:6] for verdict in verdicts) == ["failed", "passed"]

    # Wide work, in both directions and from pinned memory, with kernels that are only counted.
    result = run_on_gpu(WIDE, dry=1, **LARGE)
    assert result["backend"] == "cuda" and int(result["staging-copies"]) < 20
    assert run_on_gpu(WIDE, dry=1, memory=1000)["backend"] == "cpu"
    compress("x.hdr", encoder="hscbpcpacoenc backend=cpu")
    result = run_on_gpu("filesrc location=s.hsc ! hscdec name=coder ! fakesink", dry=1, **LARGE)
    assert (result["backend"], result["staging-copies"]) == ("cuda", "0")


@pytest.mark.parametrize(
    ("shape", "coder"),
    [
        ((500, 1000, 224), "hscrlsenc"),  # too short
        ((1000, 1000, 224), "hscrlsenc key-interval=0"),
        ((1000, 1000, 224), "hscrlsenc max-error=1"),
        ((1000, 1000, 224), "hsccsnnenc weights=shared"),
        ((1000, 1000, 224), "hscdpcmenc"),
        ((1000, 1000, 224), "hscccsds123enc"),
        ((70000, 2048, 1), "hscdpcmenc"),
    ],
)
def test_auto_leaves_cuda_alone_for_narrow_or_short_work(shape, coder):
    write_blank_file(*shape)
    for pipeline in (
        f"hscfilesrc location=x.hdr ! {coder} name=coder ! filesink location=s.hsc",
        "filesrc location=s.hsc ! hscdec name=coder ! fakesink",
    ):
        result = run_on_gpu(pipeline, **LARGE)
        assert result["backend"] == "cpu" and "launches" not in result  # no call was made


@pytest.mark.parametrize(
    ("machine", "settings", "words"),
    [
        ({"gpus": 0}, "", "no driver"),
        ({"memory": 1000}, "", "out of memory"),
        ({"gpus": 1}, "cuda-devices=1", "no CUDA device 1"),
        ({"capability": 62}, "", "too old: its compute capability is 6.2"),
    ],
)
def test_auto_falls_back_and_cuda_says_why_not(machine, settings, words):
    write_blank_file()
    assert run_on_gpu(WIDE.replace("name=", f"{settings} name="), **machine)["backend"] == "cpu"
    assert not list(Path().glob("cache/gst-hsc/*"))
    write_envi(smooth_cube())
    compress("x.hdr")
    for pipeline in (
        "hscfilesrc location=x.hdr ! hscccsds123enc",
        "filesrc location=s.hsc ! hscdec",
    ):
        failing = f"{pipeline} {ON_GPU} {settings} ! fakesink"
        assert words in launch(failing, fails=True, env=emulated(**machine))
