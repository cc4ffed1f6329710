"""The codec "hsc" for numcodecs and Zarr's format 2. A reader finds it through its entry point.

>>> zarr.create_array(..., zarr_format=2, compressors=hsc.numcodecs.Hsc())
"""

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray, ndarray_copy

from ._arrays import decompress
from ._chunks import check_settings, encode_chunk, local_settings, stored_settings

__all__ = ["Hsc"]

TRANSPOSED = {"bip": "bsq", "bsq": "bip"}


class Hsc(Codec):  # type: ignore[misc]
    """Stores each chunk as a .hsc stream. The keywords are those of `hsc.zarr.Hsc`, but this codec
    is not told the fill value, so give `no_data` if you allow loss."""

    codec_id = "hsc"

    def __init__(self, interleave: str = "auto", codec: str = "dpcm", **properties: Any) -> None:
        self._settings = check_settings({"interleave": interleave, "codec": codec, **properties})

    def get_config(self) -> dict[str, Any]:
        return {"id": self.codec_id, **stored_settings(self._settings)}

    def __repr__(self) -> str:
        return f"Hsc({', '.join(f'{name}={value!r}' for name, value in self._settings.items())})"

    def encode(self, buf: Any) -> bytes:
        """Keeps the order that the samples have in memory, in which Zarr expects them back."""
        chunk = buf if isinstance(buf, np.ndarray) else ensure_ndarray(buf)
        settings = self._settings
        if chunk.flags.f_contiguous and not chunk.flags.c_contiguous:
            interleave = settings["interleave"]
            chunk, settings = (
                chunk.T,
                settings | {"interleave": TRANSPOSED.get(interleave, interleave)},
            )
        return encode_chunk(chunk, settings)

    def decode(self, buf: Any, out: Any = None) -> Any:
        samples = decompress(ensure_contiguous_ndarray(buf), **local_settings(self._settings))
        return ndarray_copy(samples.reshape(-1), out)
