"""A few bytes that claim more than a limit allows are refused before memory is taken for them.

The streams are forged as docs/format.md describes them, with valid checksums.
"""

import gzip
import os
import struct
from pathlib import Path

import pytest
import xxhash
import zstandard
from support import hsc, listing

# AddressSanitizer reserves terabytes.
CAPPED = (
    ()
    if "asan" in os.environ.get("LD_PRELOAD", "")
    else ("prlimit", "--data=200000000", "--cpu=20")
)
SCENE, SOURCE, LINES, SCENE_END, STREAM_END, INDEX, NOTES = 1, 2, 3, 4, 5, 129, 130
TIME, SIDE_DATA, TAGS = 0, 1, 2
TAG = bytes(4)
WIDTH = 8
HUGE = 2**40


def var(*numbers):
    out = bytearray()
    for number in numbers:
        rest = number
        while rest >= 128:
            out.append(rest % 128 + 128)
            rest //= 128
        out.append(rest)
    return bytes(out)


def block(data):
    return var(len(data)) + data


def packet(kind, payload, flag=0):
    head = b"\x89HSC" + struct.pack(
        "<4BII", 2, kind, 2, flag, len(payload), xxhash.xxh3_64_intdigest(payload) % 2**32
    )
    return head + struct.pack("<I", xxhash.xxh3_64_intdigest(head) % 2**32) + payload


def stream(
    width=WIDTH,
    bands=1,
    tiles=1,
    lines=1,
    source=None,
    notes=None,
    mapping=b"",
    side=b"\0",
    index=None,
):
    """With the defaults, one line of zeros in spectral DPCM."""
    description = var(0, tiles, 1, 1, 1, 0, width, 1, bands, 0, 0, 1, 0, 1, 0, 0) + bytes(
        10 + 2 + 5 + 1
    )
    checksum = struct.pack("<I", xxhash.xxh64_intdigest(bytes(2 * WIDTH)) >> 32)
    tile = side + struct.pack("<IH", 2, 0) + checksum
    body = packet(SCENE, TAG + var(0, 0) + description, 3)
    if source:
        body += packet(SOURCE, TAG + var(0, 0, 0, 0) + source)
    if notes:
        body += packet(NOTES, TAG + var(0) + notes)
    body += packet(LINES, TAG + var(0, lines, 0, 0, 0, 0, 0) + block(mapping) + block(tile), 3)
    body += packet(SCENE_END, TAG + var(bool(source), 1, 1))
    listed = packet(INDEX, var(len(body), 0, 0) + index) if index else b""
    return body + listed + packet(STREAM_END, var(1, len(listed)))


def note(name, data, kind=SIDE_DATA):
    return var(0, kind) + block(name + b"\0") + var(kind == TIME, 0) + block(data)


def zeros_in_zstd(size, claim=None):
    return var(claim or size) + zstandard.compress(bytes(size))


def packed(width=WIDTH, runs=None):
    return var(1, width, 1, 0, 0) + var(0) + (runs or var(1, WIDTH))


def table(count):
    return var(0, 3, 0) + var(1, count) + var(1, 0) + var(0, 0, 0, 0) + block(b"")


def run_capped(*words, status):
    result = hsc(*words, status=status, prefix=CAPPED)
    assert "memory" not in result.err
    return result


WITHIN = {
    "plain": {},
    "source bytes": {"source": zeros_in_zstd(2**20)},
    "side data": {"notes": note(b"n" * 255, bytes(2**16))},
    "many records": {"notes": b"".join(note(b"n%d" % i, b"") for i in range(200_000))},
    "nested tags": {"notes": note(b"", b"taglist, a=" + b"{" * 65000, TAGS)},
    "nameless clock": {"notes": note(b"9,a=1", b"", TIME) + note(b"a(b=c)", b"", TIME)},
    "mask": {"mapping": packed()},
    "table": {"mapping": table(1)},
}
BEYOND = {
    "width": {"width": 2**24 + 1},
    "bands": {"bands": 2**16 + 1},
    "line": {"width": 2**24, "bands": 5},
    "tiles": {"width": 1000, "tiles": 65},
    "lines of a packet": {"lines": 4097},
    "source bytes": {"source": zeros_in_zstd(2**20 + 1)},
    "claimed source bytes": {"source": zeros_in_zstd(9, claim=HUGE)},
    "hidden source bytes": {"source": zeros_in_zstd(2**28, claim=9)},
    "name of side data": {"notes": note(b"n" * 256, b"")},
    "side data": {"notes": note(b"n", bytes(2**16 + 1))},
    "packed width": {"mapping": packed(width=2**24)},
    "runs of a mask": {"mapping": packed(runs=var(2**31) + block(bytes(9)) + block(b""))},
    "mosaic": {"mapping": var(2, 6, 1, 0, 0)},
    "table": {"mapping": table(2**31)},
    "update of weights": {"side": var(1, 2**31)},
}


@pytest.mark.parametrize("case", WITHIN)
def test_a_forged_stream_within_the_limits_decodes(case):
    Path("s.hsc").write_bytes(stream(**WITHIN[case]))
    run_capped("decompress", "s.hsc", "-o", "back.hdr", status=0)
    assert Path("back.raw").read_bytes() == bytes(2 * WIDTH)


@pytest.mark.parametrize("case", BEYOND)
def test_a_stream_beyond_a_limit_is_refused(case):
    Path("s.hsc").write_bytes(stream(**BEYOND[case]))
    said = run_capped("verify", "s.hsc", status=1).err
    assert ("description is refused" in said) == (case in ("width", "bands", "line", "tiles"))
    run_capped("decompress", "s.hsc", "-o", "back.hdr", status=1)
    assert listing() == ["s.hsc"]


def test_an_index_that_claims_too_much_is_not_used():
    Path("s.hsc").write_bytes(stream(index=var(0, 0, HUGE) + var(1, 0, HUGE, 0, HUGE, 0, 0)))
    assert '"indexed" : false' in run_capped("info", "--json", "s.hsc", status=0).out


def fits_header(*sizes):
    cards = {"SIMPLE": "T", "BITPIX": 16, "NAXIS": len(sizes)}
    cards |= {f"NAXIS{axis}": size for axis, size in enumerate(sizes, 1)}
    text = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items())
    return (text + "END").ljust(2880).encode()


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("x.hdr", b"NROWS 1\nNCOLS 99999999999\nNBITS 16\n", "samples"),
        ("x.hdr", b"NROWS 1\nNCOLS 9\nNBANDS 70000\n", "bands"),
        ("x.fits.gz", gzip.compress(fits_header(2**23, 2**30)), "bytes"),
        # cfitsio would unpack the inner one itself, into the size that its last four bytes claim.
        (
            "x.fits.gz",
            gzip.compress(gzip.compress(fits_header(1))[:-4] + b"\xff" * 4),
            "is not FITS",
        ),
    ],
)
def test_a_source_that_claims_too_much_is_refused(name, data, words):
    Path(name).write_bytes(data)
    Path("x.bil").write_bytes(bytes(18))
    assert words in run_capped("compress", name, status=1).err


def test_gzipped_data_is_unpacked_in_little_memory():
    Path("x.hdr").write_text(
        "ENVI\nsamples = 1000\nlines = 1500\nbands = 100\ndata type = 2\n"
        "interleave = bil\nfile compression = 1\n"
    )
    Path("x.raw").write_bytes(gzip.compress(bytes(300_000_000), 1))
    assert "300.0 MB" in run_capped("compress", "--fast", "-T2", "x.hdr", status=0).out
