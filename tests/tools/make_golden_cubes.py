"""Writes those golden streams of DPCM's spectral model and its maps that are missing.

    GST_PLUGIN_PATH=build/gst HSC_BUILD=build /usr/bin/python3 tests/tools/make_golden_cubes.py

tests/pipelines/test_second_decoder.py compares the streams with the cubes here, so a case must
never change once its stream is committed. That is why the cubes use only RandomState, whose
numbers NumPy has frozen, and arithmetic that IEEE 754 defines exactly.
"""

import contextlib
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

TESTS = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(TESTS / "pipelines"))

from recording import record
from support import compress, write_envi

CASES = {}


@dataclass
class Case:
    """A cube, [line, band, column], in an ENVI file. No sample may move by more than `bound`."""

    cube: np.ndarray
    settings: str = ""
    bound: float = 0
    no_data: float | None = None
    interleave: str = "bil"
    lines_per_packet: int = 4
    line_rate: int = 0
    header: str = ""
    around: bytes = b""

    def write_source(self):
        """Gives the names of the files, with the one to open first."""
        extra = "" if self.no_data is None else f"data ignore value = {self.no_data!r}\n"
        write_envi(
            self.cube,
            interleave=self.interleave,
            extra=extra + self.header,
            before=self.around,
            after=self.around[::-1],
        )
        return ["x.hdr", "x.raw"]

    @property
    def encoder(self):
        return f"hscdpcmenc model=spectral {self.settings}"

    def encode(self):
        """Works in the current folder, and gives the stream."""
        reading = f"lines-per-buffer={self.lines_per_packet} line-rate={self.line_rate}"
        return compress(self.write_source()[0], "s.hsc", self.encoder, reading).read_bytes()


class FitsCase(Case):
    """The unsigned cube is the primary image, and its first band is a second image, as floats."""

    def write_source(self):
        def unit(cards, data):
            header = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items())
            return (header + "END").ljust(2880).encode() + data + bytes(-len(data) % 2880)

        lines, bands, width = self.cube.shape
        axes = {"NAXIS1": width, "NAXIS2": lines}
        first = {"SIMPLE": "T", "BITPIX": 16, "NAXIS": 3, **axes, "NAXIS3": bands, "BZERO": 32768}
        second = {"XTENSION": "'IMAGE   '".ljust(20), "BITPIX": -32, "NAXIS": 2, **axes}
        stored = (self.cube.astype(int) - 32768).astype(">i2").transpose(1, 0, 2)
        Path("x.fits").write_bytes(
            unit(first, stored.tobytes())
            + unit(second | {"PCOUNT": 0, "GCOUNT": 1}, self.cube[:, 0].astype(">f4").tobytes())
        )
        return ["x.fits"]


@dataclass
class CameraCase(Case):
    """A recording of unknown length, with notes and breaks. Its format is U16LE in BIL."""

    lines_per_packet: int = 1
    dropped: tuple[int, ...] = ()
    flagged: tuple[int, ...] = ()

    def write_source(self):
        return []

    def encode(self):
        height = self.lines_per_packet
        numbers = [line for line in range(0, len(self.cube), height) if line not in self.dropped]
        rest = f"{self.encoder} name=e ! filesink location=s.hsc"
        record(self.cube, rest, numbers, height=height, flagged=self.flagged)
        return Path("s.hsc").read_bytes()


def case(function):
    """Registers a function that makes a Case from a RandomState, under its stream's name."""
    name = "v2-dpcm-" + function.__name__.replace("_", "-")
    CASES[name] = lambda seed=0: function(np.random.RandomState(seed))
    return function


def counts(random, lines=12, bands=6, width=48, noise=9, level=1):
    """A landscape of slopes, whose bands differ in brightness, with uniform noise."""
    line, band, x = np.indices((lines, bands, width))
    ground = abs((3 * x + 5 * line) % 64 - 32) + random.randint(0, 12, (lines, 1, width))
    return 100 + level * ground * (8 + band % 7) + random.randint(0, noise, line.shape)


def floats(random, dtype, **shape):
    """True floats of both signs, whose low bits are noise."""
    cube = counts(random, **shape)
    return ((cube - 250 + random.random_sample(cube.shape)) / 7).astype(dtype)


def per_band(cube, first, step):
    return first + step * np.arange(cube.shape[1]).reshape(-1, 1)


def with_border(cube, value, share=0.4):
    """Fills a slanted border, which covers that share of the pixels."""
    line, _, x = np.indices(cube.shape)
    width = cube.shape[2]
    cube[(x + line) % width < share * width] = value
    return cube


def sprinkle(random, cube, values, count=12):
    cube.flat[random.randint(0, cube.size, count)] = np.resize(np.array(values, cube.dtype), count)
    return cube


def filtered(random, across, down, **shape):
    cube = counts(random, **shape)
    line, _, x = np.indices(cube.shape)
    gains = 1 + random.permutation(across * down).reshape(down, across)
    return cube // 4 + 400 * gains[line % down, x % across]


@case
def envi(random):
    header = "wavelength = {400.5, 410.25, 419, 431, 440, 450}\nwavelength units = nm\n"
    header += "fwhm = {" + ", ".join(repr(n / 3) for n in range(7, 13)) + "}\n"
    header += "description = {" + "generated " * 40 + "}\n"
    cube = (counts(random) - 300).astype(">i2")
    return Case(cube, interleave="bsq", header=header, around=b"not a sample")


@case
def fits(random):
    return FitsCase(counts(random, width=20).astype(">u2"))


@case
def camera(random):
    cube = counts(random, 20, 3, 8).astype("<u2")
    return CameraCase(cube, "key-interval=8", dropped=(5, 6, 13), flagged=(9, 14))


@case
def fragments(random):
    return Case(counts(random, 8, 4, 24).astype("<u2"), "packet-size=256")


@case
def tiles(random):
    return Case(
        counts(random, 6, 4, 100).astype("<u2"), "tiles=3 key-interval=4", lines_per_packet=2
    )


@case
def band_ranges(random):
    return CameraCase(counts(random, 3, 101, 12, noise=3).astype("<u2"))


@case
def plane_forms(random):
    cube = counts(random, 14, 20, 24) // 4
    cube[4:6] = 7
    cube[8:10] = random.randint(0, 256, cube[8:10].shape)
    return Case(cube.astype("u1"), interleave="bip", lines_per_packet=2)


@case
def signed_forms(random):
    cube = counts(random, 14, 6, 32) - 300
    cube[4:6] = -7
    cube[8:10] = random.randint(-32768, 32768, cube[8:10].shape)
    return Case(cube.astype("<i2"), lines_per_packet=2)


@case
def code_classes(random):
    cube = np.full((18, 2, 64), 1000)
    for line in range(1, 18):
        cube[line, 1] += random.randint(0, 2 ** min(line - 1, 16), 64)
    return Case(sprinkle(random, cube, [1001]).astype("<u2"), lines_per_packet=18)


@case
def large_constants(random):
    cube = counts(random, 12, 6, 128, noise=3)
    cube[:, 1::2] += 45000
    return Case(cube.astype("<u2"))


@case
def signed_64(random):
    cube = counts(random, 8, 4, 24).astype(">i8")
    cube[:2] = np.frombuffer(random.bytes(cube[:2].nbytes), ">i8").reshape(2, 4, 24)
    cube[2:] -= 300
    return Case(cube)


@case
def unsigned_64(random):
    cube = counts(random, 8, 4, 24, noise=5000, level=300).astype("<u8")
    return Case(cube + np.uint64(2**63 - 60000))


@case
def float_planes(random):
    cube = np.frombuffer(random.bytes(4 * 3 * 8 * 8), "<f8").reshape(4, 3, 8)
    return Case(cube)


@case
def bounded_no_data(random):
    cube = sprinkle(random, counts(random) // 8 - 40, [-3], 60).astype("<i2")
    return Case(cube, "max-error=3", 3, no_data=-3)


@case
def bounded_32(random):
    cube = sprinkle(random, counts(random) // 8 - 40, [-3, 65533, 65532], 60).astype("<i4")
    return Case(cube, "max-error=2", 2, no_data=-3)


@case
def bounded_extremes(random):
    cube = np.clip(counts(random, level=200) - 20000, 0, 65535).astype("<u2")
    return Case(cube, "max-error=300", 300)


@case
def map_packed(random):
    cube = with_border(counts(random, 16, 16, 64), -9999).astype("<i2")
    cube[8:12] = -9999
    return Case(cube, no_data=-9999)


@case
def map_packed_bounded(random):
    cube = with_border(counts(random, 8, 16, 64) // 8 - 20, 0)
    return Case(cube.astype("<i2"), "max-error=2", 2, no_data=0, interleave="bip")


@case
def map_packed_bands(random):
    cube = with_border(counts(random, 4, 100, 32, noise=2) // 8, 0, 0.6).astype("<u2")
    return Case(cube, "tiles=3", no_data=0, lines_per_packet=2)


@case
def map_packed_linear(random):
    cube = with_border(counts(random, 8, 16, 64) * 0.25, np.nan).astype("<f4")
    cube[:, :, 50] = np.inf
    return Case(sprinkle(random, cube, [-np.inf]), interleave="bsq")


@case
def map_packed_widened(random):
    cube = (counts(random, 4, 16, 64).astype("f4") / np.float32(10000)).astype("<f8")
    return Case(with_border(cube, -9999.1, 0.55), no_data=-9999.1)


@case
def map_packed_fixed_point(random):
    return Case(with_border(floats(random, "<f4", lines=4, bands=16, width=64), np.nan, 0.55))


@case
def map_mosaic(random):
    cube = filtered(random, 3, 2, lines=39, bands=1, width=100).astype("<u2")
    return Case(cube, "tiles=2", lines_per_packet=13)


@case
def map_mosaic_linear(random):
    cube = filtered(random, 4, 4, lines=34, bands=2, width=66) * 0.5
    return Case(cube.astype("<f4"), lines_per_packet=17)


@case
def map_mosaic_rounded(random):
    cube = filtered(random, 2, 2, lines=26, bands=1, width=65)
    cube = (cube + random.random_sample(cube.shape)).astype("<f4")
    return Case(cube, "tolerance=0.01", 0.01, lines_per_packet=13)


@case
def map_mosaic_narrow(random):
    cube = filtered(random, 5, 2, lines=24, bands=1, width=100).astype("<u2")
    return Case(cube, "tiles=30", lines_per_packet=24)


@case
def map_mosaic_groups(random):
    cube = filtered(random, 2, 2, lines=26, bands=1, width=65)
    line, _, x = np.indices(cube.shape)
    gains = 0.013 + 0.0017 * (line % 2 * 2 + x % 2)
    return Case((cube * gains).astype("<f4"), lines_per_packet=13)


@case
def map_mosaic_band_ranges(random):
    cube = filtered(random, 2, 2, lines=12, bands=99, width=32).astype("<u2")
    return CameraCase(cube, lines_per_packet=12)


@case
def map_linear_integers(random):
    return Case((counts(random) * 16 - 4000).astype("<i2"))


@case
def map_linear_stretched(random):
    return Case(np.rint(counts(random, 16, 8, 64) * 6.5 + 3).astype("<u2"))


@case
def map_linear_ties(random):
    return Case(np.rint(counts(random, 8, 4, 64) * 1000.5).astype("<i4"))


@case
def map_linear_clipped(random):
    cube = np.rint(counts(random, 12, 6, 64) * 150.7 - 18000)
    return Case(np.clip(cube, 0, 65535).astype("<u2"))


@case
def map_linear_64(random):
    cube = counts(random, 8, 4, 24, noise=5000, level=300) - 60000
    return Case(sprinkle(random, cube.astype(">i8"), [-(2**63), 2**63 - 1, 2**40], 3))


@case
def map_linear_bands(random):
    cube = counts(random, width=96).astype("f4")
    gains, offsets = per_band(cube, 0.013, 0.0017), per_band(cube, -1.7, 0.31)
    return Case((cube * gains.astype("f4") + offsets.astype("f4")).astype(">f4"), interleave="bsq")


@case
def map_linear_doubles(random):
    return Case(counts(random, width=64) / 10000 - 0.1, interleave="bip")


@case
def map_linear_widened(random):
    cube = (counts(random).astype("f4") / np.float32(10000)).astype("<f8")
    cube[5:] = sprinkle(random, cube[5:], [0.1, np.nan], 4)
    return Case(cube)


@case
def map_linear_jitter(random):
    cube = (counts(random, width=64) * 0.0137).astype("<f4")
    return Case((cube.view("<i4") + random.randint(-1, 2, cube.shape)).astype("<i4").view("<f4"))


@case
def map_linear_slots(random):
    cube = counts(random, 8, 66, 16, noise=3) // 16 + 8192 * random.randint(0, 4, (8, 1, 16))
    return Case(cube / per_band(cube, 1000, 17) - 0.1)


@case
def map_linear_shifted(random):
    cube = counts(random, 8, 4, 64, noise=900, level=700)
    return Case((cube * 0.25).astype("<f4"))


@case
def map_linear_drifting(random):
    cube = counts(random, 24, 4, 48) + 30000 * (np.arange(24) // 8).reshape(-1, 1, 1)
    return Case(cube / 10000 - 0.1)


@case
def map_linear_regained(random):
    cube = counts(random, 24, 4, 48) / np.repeat([10000, 7000], 12).reshape(-1, 1, 1) - 0.1
    cube[4:8] = np.nan
    return Case(cube)


@case
def map_linear_one_band(random):
    cube = counts(random, 20, 4, 64)
    cube[8:, 2] += 70000
    return Case(cube / per_band(cube, 1000, 17) - 0.1)


@case
def map_linear_modes(random):
    cube = counts(random, 24, 4, 48) / 10000 - 0.1
    cube[8:12].view("<i8")[...] += random.randint(-2, 3, cube[8:12].shape)
    cube[16:20] = 0
    return Case(cube)


@case
def map_changing(random):
    cube = (counts(random, 20, 3, 48) * 0.25).astype("<f4")
    cube[4:8] = floats(random, "<f4", lines=4, bands=3)
    return Case(cube)


@case
def map_exceptions(random):
    cube = (counts(random) * 0.01).astype("<f4")
    cube[:, :, 20:23] = -9999
    return Case(sprinkle(random, cube, [np.nan, np.inf, -np.inf, -0.0], 40), no_data=-9999)


@case
def map_fixed_point(random):
    cube = floats(random, "<f4", lines=8)
    return Case(sprinkle(random, cube, [0.0, -0.0, 1e-30, -1e-40, np.nan]))


@case
def map_fixed_point_doubles(random):
    cube = floats(random, ">f8", lines=8, bands=4, width=32)
    return Case(sprinkle(random, cube, [0.0, -0.0, 1e-300, np.inf]), interleave="bsq")


@case
def map_fixed_point_widened(random):
    cube = floats(random, "f4", lines=8, bands=4)
    cube = (cube * per_band(cube, 1, 900).astype("f4")).astype("<f8")
    return Case(sprinkle(random, cube, [0.0, np.nan], 4))


@case
def map_table(random):
    cube = counts(random, 16, width=96) // 8
    cube[8:] += 9
    return Case((np.sqrt(cube) - 6.5).astype("<f4"))


@case
def map_table_integers(random):
    cube = counts(random, 16, width=96) // 8
    return Case((cube * cube * 3 - 5000).astype("<i2"))


@case
def map_table_64(random):
    cube = (counts(random, 16, width=96) // 8).astype("<u8")
    return Case(cube**3 * np.uint64(12345678901) + np.uint64(2**63 - 10**15))


@case
def map_table_widened(random):
    return Case(np.sqrt(counts(random, 16, width=96) // 8).astype("f4").astype("<f8"))


@case
def map_table_bands(random):
    cube = counts(random, 16, 8, 128) // 32
    return Case(np.sqrt(cube * per_band(cube, 1.1, 0.37)).astype("<f4"))


@case
def map_rounded(random):
    cube = sprinkle(random, floats(random, "<f4"), [np.nan, 0.0, np.inf])
    return Case(cube, "tolerance=0.25", 0.25, no_data=0)


@case
def map_rounded_doubles(random):
    cube = with_border(floats(random, "<f8"), -9999)
    return Case(cube, "tolerance=0.0001", 0.0001, no_data=-9999)


@case
def map_rounded_noise(random):
    cube = floats(random, "<f4", width=96)
    return Case(cube, "noise-tolerance=0.5 tolerance=2", 2)


@case
def map_rounded_bitrate(random):
    cube = floats(random, "<f4", lines=16)
    return Case(cube, "bitrate=600000 tolerance=3", 3, no_data=0, line_rate=500)


def main():
    for name, make_case in CASES.items():
        path = TESTS / "golden" / f"{name}.hsc"
        if not path.exists():
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                path.write_bytes(make_case().encode())
            print(path)


if __name__ == "__main__":
    main()
