"""Prints the bits a sample of SPERR, SZ3, LERC and ZFP, each at its best order of the axes.

bounded_peers.py FILE TOLERANCE LENGTH LENGTH LENGTH

It runs in the environment of array_peer.py.
"""

import sys
from collections.abc import Callable
from itertools import permutations

import imagecodecs
import numpy as np
from numpy.typing import NDArray


def main() -> None:
    path, text, *shape = sys.argv[1:]
    bound = float(text)
    cube = np.fromfile(path, "<f4").reshape(list(map(int, shape)))
    coders: list[Callable[[NDArray[np.float32]], bytes]] = [
        lambda data: imagecodecs.sperr_encode(data, level=bound, mode="pwe"),
        lambda data: imagecodecs.sz3_encode(data, mode="abs", abs=bound),
        lambda data: imagecodecs.lerc_encode(data, level=bound),
        lambda data: imagecodecs.zfp_encode(data, level=bound, mode="a"),
    ]
    orders = [np.ascontiguousarray(cube.transpose(axes)) for axes in permutations(range(3))]
    print(*(min(8 * len(encode(data)) / cube.size for data in orders) for encode in coders))


if __name__ == "__main__":
    main()
