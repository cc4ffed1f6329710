"""The benchmark: size, speed and memory, beside other coders in the same run.

Prints Markdown. Run it through `./run bench`, on a machine that does nothing else.
"""

import argparse
import csv
import filecmp
import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from command import measure_folders, measure_windows
from floats import measure_products, measure_tolerance
from harness import (
    Cube,
    coded_bytes,
    generate_cube,
    long_frame,
    median_seconds,
    open_cube,
    pipeline,
    print_table,
    race_row,
    repeat_cube,
    run,
)
from in_memory import PIECE_BYTES, measure, measure_floats_in_memory, measure_in_memory, peer
from live import measure_line_rate, measure_live, measure_loss
from plots import Series, draw_points
from recorder import measure_recorder
from scaling import measure_scaling
from wavelet import measure_quality, measure_video, read, write_picture

ENCODER = "hscdpcmenc"
CCSDS = "hscccsds123enc"
ENCODERS = [ENCODER, CCSDS, "hscbpcpacoenc", "hscrlsenc", "hsccsnnenc"]
TITLES = ["DPCM", "CCSDS 123", "BPC-PaCo", "RLS", "CSNN"]
PAVIA = ("pavia_university", 340, 103)
ARRAY_PEERS = {
    "shuffle + deflate": "deflate",
    "Blosc2 + LZ4": "lz4",
    "Blosc2 + zstd": "zstd",
    "pcodec": "pcodec",
}
WIDE = ("emit_raw_002601", 1280, 328)


@dataclass(frozen=True)
class Options:
    reference: Path | None
    work: Path
    rounds: int
    samples: float
    large_bytes: float
    live_seconds: float
    stride: int  # through the scenes
    plots: Path | None


@dataclass(frozen=True)
class Coder:
    """Commands from a cube's data to work/coded, and from there to work/back.raw."""

    name: str
    encode: Sequence[object]
    decode: Sequence[object]
    instruction_set: str = ""
    runs_once: bool = False  # too slow for more, and no yardstick
    coded: str = "coded"
    restores: tuple[str, str] | None = None  # files to compare, if not the cube's


def ours(
    cube: Cube,
    work: Path,
    threads: int,
    encoder: str = ENCODER,
    lines: int = 0,
    instruction_set: str = "",
    backend: str = "cpu",
    is_bare: bool = False,
) -> Coder:
    resources = f"threads={threads} backend={backend} cuda-devices=all"
    name = f"{encoder}, {threads} thread{'s' * (threads > 1)}"
    name += ", one line a buffer" * (lines == 1) + f", {instruction_set}" * bool(instruction_set)
    name += ", cuda" * (backend == "cuda")
    caps, decoder = ("video/x-ccsds123", "hscccsds123dec") if is_bare else ("video/x-hsc", "hscdec")
    encode = (
        f"hscfilesrc location={cube.header} lines-per-buffer={lines}"
        f" ! {encoder} {resources} ! {caps} ! filesink location={work}/coded"
    )
    decode = (
        f"filesrc location={work}/coded ! {decoder} {resources}"
        f" ! hscfilesink location={work}/back.hdr"
    )
    return Coder(name, pipeline(encode), pipeline(decode), instruction_set)


def peers(cube: Cube, work: Path) -> list[Coder]:
    coded, back = work / "coded", work / "back.raw"
    aec = ["aec", "-n", 16, "-j", 32, "-r", 128]
    charls = Path(os.environ["HSC_BUILD"], "tests", "jpeg_ls_peer")
    shape = [cube.width, cube.lines, cube.bands]
    zstd = ["zstd", "-q", "--single-thread"]
    return [
        Coder("libaec", [*aec, cube.data, coded], [*aec, "-d", coded, back]),
        Coder(
            "CharLS",
            [charls, "encode", *shape, cube.data, coded],
            [charls, "decode", *shape, coded, back],
            runs_once=True,
        ),
        Coder("zstd -3", [*zstd, "-3", cube.data, "-o", coded], [*zstd, "-d", coded, "-o", back]),
    ]


def time_step(coder: Coder, command: Sequence[object], outputs: Sequence[Path]) -> float:
    for output in outputs:
        output.unlink(missing_ok=True)
    return run(command, coder.instruction_set).seconds


def check_restored(coder: Coder, cube: Cube, back: Path) -> None:
    size = 2 * cube.samples
    if coder.restores:  # pictures, whose headers may differ
        before, after = (back.with_name(name).read_bytes()[-size:] for name in coder.restores)
        is_same = before == after
    else:
        os.truncate(back, min(back.stat().st_size, size))  # libaec fills its last block
        filecmp.clear_cache()
        is_same = filecmp.cmp(cube.data, back, shallow=False)
    if not is_same:
        raise SystemExit(f"{coder.name} did not give {cube.title} back")


def measure_speed(
    cube: Cube, options: Options, coders: Sequence[Coder], array_peers: Sequence[str] = ()
) -> Series:
    """The first coder is libaec. Returns the speed of each one's slower way, and its bits."""
    work = options.work
    sizes: dict[str, int] = {}

    def decode(coder: Coder) -> float:
        seconds = time_step(coder, coder.decode, [work / "back.raw", work / "back.hdr"])
        if coder.name not in sizes:
            sizes[coder.name] = (work / coder.coded).stat().st_size
            check_restored(coder, cube, work / "back.raw")
        return seconds

    jobs: list[Callable[[], float]] = []
    for coder in coders:
        encode = partial(time_step, coder, coder.encode, [work / coder.coded])
        for job in (encode, partial(decode, coder)):
            if coder.runs_once:
                jobs.append(cache(job))
            else:
                jobs.append(job)
    seconds = median_seconds(jobs, options.rounds)
    results = {
        coder.name: [sizes[coder.name], *seconds[2 * i :][:2]] for i, coder in enumerate(coders)
    }
    for name in array_peers:
        results[name] = measure(peer(ARRAY_PEERS[name], cube.data, "u2", PIECE_BYTES, 1))
    print_table(
        f"Speed on {cube.title}, {cube.samples / 1e6:.0f} million samples",
        ["coder", "bits", "encode, M/s", "times libaec", "decode, M/s", "times libaec"],
        [
            race_row(name, cube, size, ways, seconds[:2], decimals=1)
            for name, (size, *ways) in results.items()
        ],
    )
    return {
        name: [(min(seconds[0] / encode, seconds[1] / decode), 8 * size / cube.samples)]
        for name, (size, encode, decode) in results.items()
    }


def long_cube(options: Options, name: str, width: int, bands: int) -> Cube:
    stem = options.work / "cube"
    if options.reference:
        scene = open_cube(options.reference / "data" / "cubes" / f"{name}.hdr")
        return repeat_cube(scene, stem, options.samples)
    return generate_cube(stem, width, max(1, int(options.samples / width / bands)), bands)


def speed(options: Options, with_gpu: bool = False) -> None:
    work = options.work
    for scene in (PAVIA, WIDE):
        cube = long_cube(options, *scene)
        coders = peers(cube, work)
        coders += [ours(cube, work, threads, lines=lines) for lines in (0, 1) for threads in (1, 2)]
        coders += [ours(cube, work, threads, CCSDS) for threads in (1, 2)]
        if "avx512bw" in Path("/proc/cpuinfo").read_text():
            coders.append(ours(cube, work, 1, instruction_set="avx2"))
        if with_gpu:
            coders.append(ours(cube, work, 1, backend="cuda"))
        measure_speed(cube, options, coders)


def in_memory(options: Options) -> None:
    for scene in (PAVIA, WIDE):
        cube = long_cube(replace(options, samples=options.samples / 10), *scene)
        measure_in_memory(cube, options.work, options.rounds)


def windows(options: Options) -> None:
    cube = long_cube(replace(options, samples=options.samples / 10), *PAVIA)
    measure_windows(cube, 2 * options.large_bytes, options.rounds)


def folders(options: Options) -> None:
    cube = long_cube(replace(options, samples=options.samples / 10), *PAVIA)
    measure_folders(cube, options.samples, options.work, options.rounds)


def stores(options: Options) -> None:
    cube = long_cube(replace(options, samples=options.samples / 10), *PAVIA)
    python = Path(os.environ["HSC_BUILD"], "python/bin/python")
    with tempfile.TemporaryDirectory(dir=options.work) as work:
        script = Path(__file__).with_name("stores.py")
        arguments = [cube.header, cube.title, work, options.rounds]
        subprocess.run([python, "-B", script, *map(str, arguments)], check=True)


def bare(options: Options) -> None:
    cube = long_cube(options, *PAVIA)
    coders = [
        ours(cube, options.work, 1, f"{CCSDS} entropy-coder-type={coder}", is_bare=True)
        for coder in ("sample-adaptive", "hybrid", "block-adaptive")
    ]
    measure_speed(cube, options, peers(cube, options.work)[:1] + coders)


def frames(options: Options) -> None:
    cube = long_frame(options.reference, options.work / "cube", options.samples / 5)
    coders = peers(cube, options.work)[:2]
    for encoder in ("hscdpcmenc", "hscdpcmenc model=paper"):
        coders += [ours(cube, options.work, threads, encoder) for threads in (1, 2)]
    measure_speed(cube, options, coders)


def jpeg_2000_peers(cube: Cube, work: Path) -> list[Coder]:
    """They get the bands one below the other, as one picture."""
    picture, coded, back = work / "cube.pgm", work / "coded.j2c", work / "back.pgm"
    write_picture(picture, read(cube, cube.data).transpose(1, 0, 2).reshape(-1, cube.width))
    tools = {
        "OpenJPH": (["ojph_compress", "-reversible", "true"], ["ojph_expand"]),
        "OpenJPEG": (["opj_compress", "-threads", "1"], ["opj_decompress", "-threads", "1"]),
    }
    return [
        Coder(
            name,
            [*encode, "-i", picture, "-o", coded],
            [*decode, "-i", coded, "-o", back],
            runs_once=name == "OpenJPEG",
            coded=coded.name,
            restores=(picture.name, back.name),
        )
        for name, (encode, decode) in tools.items()
    ]


def codecs(options: Options) -> None:
    cube = long_cube(replace(options, samples=options.samples / 2), *PAVIA)
    work = options.work
    coders = peers(cube, work) + jpeg_2000_peers(cube, work)
    others = [*(coder.name for coder in coders), *ARRAY_PEERS]
    coders += [ours(cube, work, threads, encoder) for threads in (1, 2) for encoder in ENCODERS]
    coders += [ours(cube, work, 1, f"hscbpcpacoenc complexity={k}") for k in (0, 32)]
    slow = ("hscrlsenc effort=9", "hscrlsenc update=sample", "hsccsnnenc model=paper")
    coders += [replace(ours(cube, work, 1, encoder), runs_once=True) for encoder in slow]
    points = measure_speed(cube, options, coders, list(ARRAY_PEERS))
    if options.plots:
        draw_points(
            options.plots / "codecs.svg",
            f"Lossless coding of {cube.title} on one core",
            ("speed of the slower of encoding and decoding, times libaec", "bits a sample"),
            {name: points[f"{encoder}, 1 thread"] for encoder, name in zip(ENCODERS, TITLES)},
            {name: points[name] for name in others},
        )


def video(options: Options) -> None:
    frames, size = (2, "320x200") if options.stride > 1 else (8, "3840x2160")
    measure_video(options.work, frames, options.rounds, size)


def quality(options: Options) -> None:
    if options.reference and options.stride == 1:
        cube = open_cube(options.reference / "data" / "cubes" / f"{PAVIA[0]}.hdr")
    else:
        cube = generate_cube(options.work / "cube", 256, 256, 64 // options.stride)
    plot = options.plots / "quality.svg" if options.plots else None
    measure_quality(cube, options.work, plot, options.stride)


# A folder of the reference data, the peers' columns, and our encoders.
SIZE_TABLES = [
    (
        "cubes",
        ["jpeg2000", "jpeg_xl", "ccsds123"],
        ENCODERS,
    ),
    (
        "frames",
        ["rice", "jpeg_ls", "jpeg2000", "jpeg_xl"],
        ["hscdpcmenc", "hscdpcmenc model=paper", "hscbpcpacoenc"],
    ),
]


def bits_per_sample(scene: Path, samples: int, encoder: str, work: Path) -> float:
    run(pipeline(f"hscfilesrc location={scene} ! {encoder} ! filesink location={work}/coded"))
    return 8 * coded_bytes(work / "coded") / samples


def size(options: Options) -> None:
    if not options.reference:
        print("\nSizes are skipped: they need the reference data.")
        return
    data = options.reference / "data"
    with (data / "reference.tsv").open() as table:
        references = list(csv.DictReader(table, delimiter="\t"))
    for folder, columns, encoders in SIZE_TABLES:
        bits = {}
        for row in [row for row in references if row["name"].startswith(folder)][:: options.stride]:
            scene = data / (row["name"] + (".fits" if folder == "frames" else ".hdr"))
            bits[scene.stem] = [float(row[column]) for column in columns] + [
                bits_per_sample(scene, int(row["samples"]), encoder, options.work)
                for encoder in encoders
            ]
        bits["geometric mean"] = list(map(statistics.geometric_mean, zip(*bits.values())))
        rows = [[name, *(f"{value:.3f}" for value in values)] for name, values in bits.items()]
        print_table(f"Size of {folder}, in bits a sample", ["scene", *columns, *encoders], rows)


# Each is compared with its encoder's defaults.
SETTINGS = {
    "hscdpcmenc": ["model=spatial"],
    "hscbpcpacoenc": ["complexity=0", "complexity=32", "spectral-transform=none"],
    "hscrlsenc": ["effort=1", "effort=9", "update=sample"],
    "hsccsnnenc": [
        "spatial-units=0",
        "spatial-units=5 spectral-units=5",
        "weights=shared",
        "model=paper",
    ],
}


def settings(options: Options) -> None:
    if not options.reference:
        print("\nSettings are skipped: they need the reference data.")
        return
    cubes = sorted((options.reference / "data/cubes").glob("*.hdr"))[
        options.stride - 1 :: options.stride
    ]

    def mean_bits(encoder: str) -> float:
        return statistics.geometric_mean(
            bits_per_sample(cube, open_cube(cube).samples, encoder, options.work) for cube in cubes
        )

    rows = []
    for encoder, choices in SETTINGS.items():
        usual = mean_bits(encoder)
        rows += [
            [f"`{encoder} {choice}`", f"{mean_bits(f'{encoder} {choice}') / usual - 1:+.1%}"]
            for choice in choices
        ]
    print_table("Size of cubes, against the default", ["setting", "size"], rows)


def floats(options: Options) -> None:
    cube = long_cube(replace(options, samples=options.samples / 10), *PAVIA)
    measure_floats_in_memory(cube, options.work, options.rounds)
    if not options.reference:
        print("\nSizes of floats are skipped: they need the reference data.")
        return
    measure_products(options.reference / "data", options.work, options.stride)
    measure_tolerance(options.reference / "data", options.work, options.stride, options.plots)


def memory(options: Options) -> None:
    """On a disk, because the large cube need not fit in memory."""
    width, bands = 1280, 328
    cases = [(ENCODER, "bip"), (ENCODER, "bsq"), *((encoder, "bil") for encoder in ENCODERS)]
    rows = [list(case) for case in cases]
    sizes = (options.large_bytes / 10, options.large_bytes)
    with tempfile.TemporaryDirectory(dir=os.environ["HSC_BUILD"]) as folder:
        work = Path(folder)
        for size_bytes in sizes:
            lines = max(1, int(size_bytes / 2 / width / bands))
            cube = generate_cube(work / "cube", width, lines, bands)
            libaec = run(peers(cube, work)[0].encode)
            text = cube.header.read_text()
            for row, (encoder, interleave) in zip(rows, cases):
                cube.header.write_text(text.replace("= bil", f"= {interleave}"))
                coder = ours(cube, work, 2, encoder)
                costs = [run(command) for command in (coder.encode, coder.decode)]
                check_restored(coder, cube, work / "back.raw")
                (work / "back.raw").unlink()
                peak = max(cost.peak_megabytes for cost in costs)
                row.append(f"{peak:.0f} ({peak / libaec.peak_megabytes:.1f})")
                row.append(f"{libaec.seconds / costs[0].seconds:.1f}")
    print_table(
        "With two threads: peak MB of either way (times libaec), and encoding speed times libaec",
        [
            "encoder",
            "interleave",
            *(f"{what}, {s / 1e9:g} GB" for s in sizes for what in ("MB", "speed")),
        ],
        rows,
    )


def scaling(options: Options) -> None:
    cube = long_cube(replace(options, samples=options.samples / 10), *PAVIA)
    measure_scaling(cube, options.large_bytes)


PARTS: dict[str, Callable[[Options], None]] = {
    "codecs": codecs,
    "size": size,
    "settings": settings,
    "speed": speed,
    "in-memory": in_memory,
    "windows": windows,
    "folders": folders,
    "stores": stores,
    "floats": floats,
    "bare": bare,
    "frames": frames,
    "video": video,
    "quality": quality,
    "gpu": partial(speed, with_gpu=True),
    "memory": memory,
    "scaling": scaling,
    "live": lambda options: measure_live(ENCODER, options.live_seconds),
    "line-rate": lambda options: measure_line_rate(max(options.live_seconds / 20, 0.1)),
    "recorder": lambda options: measure_recorder(options.work, 10 * options.live_seconds),
    "loss": lambda options: measure_loss(ENCODER, round(50 * options.live_seconds)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (all but gpu)"
    )
    parser.add_argument("--reference", type=Path, help="folder with data/cubes; else synthetic")
    parser.add_argument("--rounds", type=int, default=5, help="runs to take the median of")
    parser.add_argument("--quick", action="store_true", help="tiny cubes: only shows that it runs")
    parser.add_argument("--plots", type=Path, help="a folder to draw the manual's plots in")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as work:
        rounds: int = arguments.rounds
        scale = (1, 1e6, 4e6, 0.5, 9) if arguments.quick else (rounds, 2e8, 2e9, 60.0, 1)
        options = Options(arguments.reference, Path(work), *scale, arguments.plots)
        for name in arguments.parts or [name for name in PARTS if name != "gpu"]:
            PARTS[name](options)


if __name__ == "__main__":
    main()
