"""Running pipelines, and making and reading files with tools that are not ours."""

import csv
import os
import shlex
import socket
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

gdal.UseExceptions()

HSC = Path(os.environ["HSC_BUILD"], "cli", "hsc")
ENCODERS = ["hscccsds123enc", "hscdpcmenc", "hscbpcpacoenc", "hscrlsenc", "hsccsnnenc"]
ENVI_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 6: "c8", 9: "c16"}
ENVI_TYPES |= {12: "u2", 13: "u4", 14: "i8", 15: "u8"}
AXES = {"bil": (0, 1, 2), "bip": (0, 2, 1), "bsq": (1, 0, 2)}


def command(pipeline, *options):
    return ["gst-launch-1.0", *options, *shlex.split(pipeline)]


def launch(pipeline, *options, fails=False, prefix=(), **keywords):
    """Returns all that was printed."""
    result = subprocess.run(
        [*prefix, *command(pipeline, *options)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=120,
        check=False,
        **keywords,
    )
    output = result.stdout.decode(errors="replace")
    assert result.returncode in ((1, 255) if fails else (0,)), output
    assert "CRITICAL" not in output and "-WARNING **" not in output, output
    return output


def hsc(*words, status=0, prefix=(), **keywords):
    """Runs the command as one that is installed runs: without a plugin path."""
    result = subprocess.run(
        [*prefix, HSC, *map(str, words)],
        capture_output=True,
        timeout=120,
        check=False,
        env={name: value for name, value in os.environ.items() if not name.startswith("GST_")},
        **keywords,
    )
    result.out = result.stdout.decode(errors="replace")
    result.err = result.stderr.decode(errors="replace")
    assert result.returncode == status, result.err
    assert "CRITICAL" not in result.err and "-WARNING **" not in result.err, result.err
    return result


def isolated(namespace, script):
    """The prefix of a command that runs in a namespace of its own, after `script`."""
    prefix = ["unshare", "--map-root-user", f"--{namespace}"]
    if subprocess.run([*prefix, "true"], check=False).returncode != 0:
        pytest.skip("this user may not make namespaces")
    return [*prefix, "bash", "-ec", f'{script}\n"$@"', "-"]


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def warnings_of(output):
    return "\n".join(line for line in output.splitlines() if line.startswith("WARNING"))


def copy(source, target, filters="", **keywords):
    """Through a stream, and through `filters` after it. Returns all that was printed."""
    return launch(
        f"hscfilesrc location='{source}' ! {ENCODERS[0]} ! hscdec ! {filters or 'identity'}"
        f" ! hscfilesink location='{target}'",
        **keywords,
    )


def compress(source, target="s.hsc", encoder=ENCODERS[0], reading=""):
    launch(f"hscfilesrc location='{source}' {reading} ! {encoder} ! filesink location={target}")
    return Path(target)


def restore(target, stream="s.hsc", decoder="hscdec", **keywords):
    return launch(
        f"filesrc location={stream} ! {decoder} ! hscfilesink location='{target}'", **keywords
    )


def same(first, second):
    return Path(first).read_bytes() == Path(second).read_bytes()


def listing(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


def smooth_cube(lines=12, bands=5, width=20, dtype="<u2", seed=0):
    """Indexed [line, band, x], as all cubes in these tests."""
    noise = np.random.default_rng(seed).integers(0, 9, (lines, bands, width))
    line, band, x = np.indices(noise.shape)
    return (20 + (line + x) % 50 + 3 * band + noise).astype(dtype)


def random_bits(shape, dtype, seed=0):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(seed).bytes(size), dtype).reshape(shape)


def write_envi(
    cube, header="x.hdr", data="x.raw", interleave="bil", extra="", before=b"", after=b""
):
    code = next(code for code, name in ENVI_TYPES.items() if name == cube.dtype.str[1:])
    lines, bands, width = cube.shape
    Path(header).write_text(
        f"ENVI\nsamples = {width}\nlines = {lines}\nbands = {bands}\n"
        f"header offset = {len(before)}\ndata type = {code}\ninterleave = {interleave}\n"
        f"byte order = {int(cube.dtype.str[0] == '>')}\n{extra}"
    )
    Path(data).write_bytes(before + cube.transpose(AXES[interleave]).tobytes() + after)
    return cube


def read_with_gdal(data):
    samples = gdal.Open(str(data)).ReadAsArray()
    return samples.reshape(-1, *samples.shape[-2:]).transpose(1, 0, 2)


def gdal_wavelengths(data):
    dataset = gdal.Open(str(data))
    bands = range(1, dataset.RasterCount + 1)
    return [float(dataset.GetRasterBand(band).GetMetadataItem("wavelength")) for band in bands]


def packets(stream):
    """The offset, size and type of each packet, as docs/format.md defines them."""
    offset = 0
    while offset + 20 <= len(stream):
        kind, size = struct.unpack_from("<5xB2xI", stream, offset)
        yield offset, size + 20, kind
        offset += size + 20


def lines_packets(stream):
    return [(offset, size) for offset, size, kind in packets(stream) if kind == 3]


def reference(path):
    """What other coders make of a file of the reference data."""
    with (path.parent.parent / "reference.tsv").open() as table:
        rows = {row["name"]: row for row in csv.DictReader(table, delimiter="\t")}
    return rows[f"{path.parent.name}/{path.stem}"]
