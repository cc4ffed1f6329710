"""A second decoder of .hsc streams, written from docs/format.md, dpcm.md and maps.md alone.

It shows that those pages suffice, and is a reference for whoever must read an archive without the
library. It prefers clarity to speed, and stops at the first damage.

    for scene in read_scenes(Path("scene.hsc").read_bytes()):
        cube = decode_samples(scene)

It parses the container of any stream, but decodes only the samples of DPCM's spectral model.

| layer | modules, from the outside in |
|---|---|
| the container | packets, container, description, payloads, index |
| a scene | files, samples |
| the map | map_head, arrangements, values, groups, exceptions, key_corrections, keys |
| the tiles | tiles, words, corrections, spectral, codes |
| for all | fields, formats, checksums, errors |
"""

from .container import Scene, Stream, read_scenes, read_streams
from .errors import DamageError, NotSupportedError
from .files import rebuild_files
from .samples import decode_samples

__all__ = [
    "DamageError",
    "NotSupportedError",
    "Scene",
    "Stream",
    "decode_samples",
    "read_scenes",
    "read_streams",
    "rebuild_files",
]
