"""BPC-PaCo beside JPEG 2000: quality at a rate, and the speed of cubes and of colour video."""

import subprocess
from pathlib import Path

import numpy as np
from harness import Cube, median_seconds, pipeline, print_table, run, timed
from numpy.typing import NDArray
from plots import Series, draw

ENCODER = "hscbpcpacoenc"
RATES = (0.25, 0.5, 1, 2, 3)
Samples = NDArray[np.uint16]


def read(cube: Cube, data: Path) -> Samples:
    return np.fromfile(data, "<u2").reshape(cube.lines, cube.bands, cube.width)


def psnr(before: Samples, after: Samples) -> float:
    error = np.mean((before.astype(float) - after) ** 2)
    return float(10 * np.log10(float(before.max()) ** 2 / error))


def write_picture(path: Path, rows: Samples) -> None:
    head = f"P5\n{rows.shape[1]} {rows.shape[0]}\n65535\n"
    path.write_bytes(head.encode() + rows.astype(">u2").tobytes())


def our_point(cube: Cube, work: Path, encoder: str) -> tuple[float, float]:
    (work / "back.hdr").unlink(missing_ok=True)
    (work / "back.raw").unlink(missing_ok=True)
    run(pipeline(f"hscfilesrc location={cube.header} ! {encoder} ! filesink location={work}/coded"))
    run(pipeline(f"filesrc location={work}/coded ! hscdec ! hscfilesink location={work}/back.hdr"))
    bits = 8 * ((work / "coded").stat().st_size - cube.header.stat().st_size) / cube.samples
    return bits, psnr(read(cube, cube.data), read(cube, work / "back.raw"))


def openjpeg_point(cube: Cube, work: Path, rate: float) -> tuple[float, float]:
    """Band by band, each at the same rate."""
    before = read(cube, cube.data)
    after = np.empty_like(before)
    picture, coded, size = work / "band.pgm", work / "band.j2k", 0
    for band in range(cube.bands):
        write_picture(picture, before[:, band])
        levels = min(6, min(cube.lines, cube.width).bit_length())
        for command in (
            f"opj_compress -i {picture} -o {coded} -I -n {levels} -r {16 / rate}",
            f"opj_decompress -i {coded} -o {picture}",
        ):
            subprocess.run(command.split(), check=True, capture_output=True)
        size += coded.stat().st_size
        samples = np.frombuffer(picture.read_bytes()[-2 * cube.lines * cube.width :], ">u2")
        after[:, band] = samples.reshape(cube.lines, cube.width)
    return 8 * size / cube.samples, psnr(before, after)


def measure_quality(cube: Cube, work: Path, plot: Path | None, stride: int) -> None:
    rates = RATES[::stride]
    curves: Series = {
        name: [our_point(cube, work, f"{ENCODER} {options} bits-per-sample={r}") for r in rates]
        for name, options in (
            ("BPC-PaCo", ""),
            ("BPC-PaCo, bands apart", "spectral-transform=none"),
        )
    }
    curves["OpenJPEG, band by band"] = [openjpeg_point(cube, work, rate) for rate in rates]
    curves["CCSDS 123, max-error"] = [
        our_point(cube, work, f"hscccsds123enc entropy-coder-type=hybrid max-error={error}")
        for error in (400, 150, 50, 15, 5)[::stride]
    ]
    print_table(
        f"Quality of {cube.title}: PSNR in dB (at bits a sample)",
        ["coder", *map(str, rates)],
        [[name, *(f"{db:.2f} ({bits:.3f})" for bits, db in row)] for name, row in curves.items()],
    )
    if plot:
        draw(plot, cube.title, ("bits a sample", "PSNR, dB"), curves)


def measure_video(work: Path, frames: int, rounds: int, size: str) -> None:
    """Frames that zoom into a zone plate, with noise as a camera's."""
    width, height = map(int, size.split("x"))
    y, x, colour = np.ogrid[:height, :width, :3]
    random = np.random.default_rng(0)
    with (work / "video").open("wb") as file:
        for frame in range(frames):
            picture = 120 + 90 * np.sin((x * x + y * y) / (9e4 + 900 * frame) + colour / 3)
            file.write((picture + random.normal(0, 2, picture.shape)).astype(np.uint8).tobytes())
    source = (
        f"filesrc location={work}/video blocksize={3 * width * height}"
        f" ! video/x-raw,format=RGB,width={width},height={height},framerate=30/1 ! hscfromvideo"
    )
    rows = []
    for options in ("complexity=0", "", "complexity=32", "bits-per-sample=0.5"):
        encode = pipeline(f"{source} ! {ENCODER} {options} ! filesink location={work}/coded")
        decode = pipeline(f"filesrc location={work}/coded ! hscdec ! hsctovideo ! fakesink")
        seconds = median_seconds([timed(encode), timed(decode)], rounds)
        bits = 8 * (work / "coded").stat().st_size / (work / "video").stat().st_size
        rows.append([options or "default", f"{bits:.2f}", *(f"{frames / s:.1f}" for s in seconds)])
    print_table(
        f"Generated RGB video of {size} on all cores, in frames a second",
        [ENCODER, "bits", "encode", "decode"],
        rows,
    )
