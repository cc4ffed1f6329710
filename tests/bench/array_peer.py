"""Times Blosc2, deflate or pcodec as in_memory.c times libhsc, and prints the same three numbers.

array_peer.py lz4|zstd|deflate|pcodec FILE DTYPE PIECE_BYTES ROUNDS

It runs in an environment of its own, since these packages need a later NumPy than the system's.
"""

import statistics
import sys
import time
import zlib
from collections.abc import Callable

import blosc2
import numpy as np
from numpy.typing import NDArray
from pcodec import ChunkConfig, standalone

Samples = NDArray[np.generic]
Coder = tuple[Callable[[Samples], bytes], Callable[[bytes, Samples], object]]


def blosc(codec: object, level: int, *filters: object) -> Coder:
    settings = {"codec": codec, "clevel": level, "filters": list(filters)}
    return (
        lambda samples: blosc2.compress2(
            samples, typesize=samples.itemsize, nthreads=1, **settings
        ),
        lambda stream, back: blosc2.decompress2(stream, dst=back, nthreads=1),
    )


def deflate(samples: Samples) -> bytes:
    """After a byte shuffle, as HDF5's usual filters do."""
    return zlib.compress(samples.view("u1").reshape(-1, samples.itemsize).T.tobytes(), 4)


def inflate(stream: bytes, back: Samples) -> None:
    planes = np.frombuffer(zlib.decompress(stream), "u1").reshape(back.itemsize, -1)
    for number, plane in enumerate(planes):
        back.view("u1")[number :: back.itemsize] = plane


CODERS: dict[str, Coder] = {
    "deflate": (deflate, inflate),
    "lz4": blosc(blosc2.Codec.LZ4, 5, blosc2.Filter.SHUFFLE),
    "zstd": blosc(blosc2.Codec.ZSTD, 1, blosc2.Filter.SHUFFLE, blosc2.Filter.BYTEDELTA),
    "pcodec": (
        lambda samples: standalone.simple_compress(samples, ChunkConfig()),
        standalone.simple_decompress_into,
    ),
}


def main() -> None:
    name, path, dtype, piece_bytes, rounds = sys.argv[1:]
    encode, decode = CODERS[name]
    cube = np.fromfile(path, dtype)
    back = np.ones_like(cube)
    step = int(piece_bytes) // cube.itemsize
    cuts = range(step, cube.size, step)
    encoding, decoding = [], []
    for _ in range(int(rounds)):
        start = time.perf_counter()
        streams = [encode(piece) for piece in np.split(cube, cuts)]
        middle = time.perf_counter()
        for stream, piece in zip(streams, np.split(back, cuts)):
            decode(stream, piece)
        encoding.append(middle - start)
        decoding.append(time.perf_counter() - middle)
    if cube.tobytes() != back.tobytes():
        raise SystemExit(f"{name} did not give the cube back")
    print(sum(map(len, streams)), statistics.median(encoding), statistics.median(decoding))


if __name__ == "__main__":
    main()
