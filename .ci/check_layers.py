"""Fails if a source includes a header of a layer that is not below its own."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# From the bottom up. Folders on one line do not know each other.
LIBRARY = """
    codecs/base
    codecs/simd
    codecs/interface
    codecs/lanes
    codecs/dpcm/spectral
    codecs/ccsds123 codecs/dpcm codecs/bpcpaco codecs/rls codecs/csnn
    codecs/ccsds123/framed
    codecs/ccsds123/bare
    codecs/format
    codecs/maps
    codecs/mapper
    codecs/engine
    codecs/encoder
    codecs/decoder
    codecs/reader
    cuda
"""
# Of the library, the plugin sees only hsc.h.
PLUGIN = """
    gst/base
    gst/files
    gst/cube
    gst/stream
    gst/coders
    gst/elements
    gst
    cli
"""


def faults(root: Path, layers: str) -> Iterator[str]:
    ranks = {name: rank for rank, line in enumerate(layers.split("\n")) for name in line.split()}
    tops = sorted({name.split("/")[0] for name in ranks})
    for source in sorted(path for top in tops for path in (root / top).rglob("*.[ch]*")):
        name = source.relative_to(root)
        own = str(name.parent)
        if own not in ranks and source.name != "hsc.h":
            yield f"{name} is in no layer"
            continue
        for header in re.findall(r'^\s*#\s*include "(?!hsc\.h")(.*)"', source.read_text(), re.M):
            found = [Path(top, header) for top in tops if (root / top / header).exists()]
            other = str(found[0].parent) if found else ""
            if other != own and not (other in ranks and ranks[other] < ranks[own]):
                yield f"{name} may not include {header}"


if __name__ == "__main__":
    messages = [*faults(Path(sys.argv[1]), LIBRARY), *faults(Path(sys.argv[1]), PLUGIN)]
    sys.exit("\n".join(messages) or None)
