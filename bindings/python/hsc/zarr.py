"""The codec "hsc" for Zarr 3. A reader finds it through its entry point.

>>> zarr.create_array(..., serializer=hsc.zarr.Hsc(), compressors=None)
"""

import asyncio
import operator
import re
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from zarr.abc.buffer import Buffer, NDBuffer
from zarr.abc.codec import ArrayBytesCodec

from ._arrays import decode_into, form_from_index
from ._chunks import check_settings, encode_chunk, local_settings, stored_settings
from ._library import ArgumentError, DamageError, options_of
from ._samples import Array, narrow, stored_type

__all__ = ["Hsc"]


def _shape_without_padding(chunk: Array, fill: Any) -> tuple[int, ...]:
    """Zarr pads the chunks at an edge, and the padding would take as long to code as samples do."""
    words = chunk.view(f"u{chunk.itemsize}")
    padding = np.array(fill, chunk.dtype).view(words.dtype)
    if chunk.ndim == 0 or words[(-1,) * chunk.ndim] != padding:
        return chunk.shape
    is_sample = words != padding
    axes = range(chunk.ndim)
    used = (is_sample.any(tuple(other for other in axes if other != axis)) for axis in axes)
    return tuple(int(np.flatnonzero(along).max(initial=0)) + 1 for along in used)


@dataclass(frozen=True)
class Hsc(ArrayBytesCodec):
    """Stores each chunk as a .hsc stream.

    `interleave` says where the bands are among a chunk's last three axes: "bsq" is first, "bil" in
    the middle and "bip" last. "auto" tells from each chunk's samples. `codec`, `no_data` and the
    encoder's properties are as in `hsc.compress`.

    `no_data` is by default the array's fill value.
    """

    is_fixed_size = False

    settings: tuple[tuple[str, Any], ...]

    def __init__(self, *, interleave: str = "auto", codec: str = "dpcm", **properties: Any) -> None:
        settings = check_settings({"interleave": interleave, "codec": codec, **properties})
        object.__setattr__(self, "settings", tuple(sorted(settings.items())))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Hsc":
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "hsc", "configuration": stored_settings(dict(self.settings))}

    def evolve_from_array_spec(self, array_spec: Any) -> "Hsc":
        stored_type(array_spec.dtype.to_native_dtype())  # to refuse it when the array is made
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("a compressed chunk's size depends on its samples")

    def _encode(self, chunk: Array, fill: Any) -> bytes:
        settings = {"no_data": fill} | dict(self.settings)
        shape = _shape_without_padding(chunk, fill)
        if shape != chunk.shape and str(settings.get("format_version")) != "1":
            settings["attributes"] = (
                f"part={','.join(map(str, shape))} {settings.get('attributes', '')}"
            )
            chunk = chunk[tuple(map(slice, shape))]
        return encode_chunk(chunk.astype(chunk.dtype.newbyteorder("="), copy=False), settings)

    def _decode(self, stream: Array, spec: Any) -> Array:
        """The array tells the type, so only a chunk without its padding is asked for a shape."""
        dtype = spec.dtype.to_native_dtype()
        native = dtype.newbyteorder("=")
        chunk = np.empty(spec.shape, stored_type(native))
        settings = {"no_data": spec.fill_value} | dict(self.settings)
        with options_of(local_settings(settings)) as options:
            try:
                count, rest = divmod(decode_into(stream, chunk, options), chunk.itemsize)
            except ArgumentError as error:
                raise DamageError(f"a chunk is not one of this array's: {error}") from None
        if count == chunk.size:
            return narrow(chunk, native, settings["no_data"]).astype(dtype, copy=False)
        form = form_from_index(stream)
        mark = re.match(r"part=(\d+(?:,\d+)*) ", form.attributes) if form else None
        shape = tuple(map(int, mark[1].split(","))) if mark else ()
        if (
            rest
            or count != prod(shape)
            or len(shape) != chunk.ndim
            or any(map(operator.gt, shape, chunk.shape))
        ):
            raise DamageError(f"a chunk has {count} samples, and those of this array {chunk.size}")
        part = narrow(chunk.reshape(-1)[:count], native, settings["no_data"]).reshape(shape)
        fill = np.array(spec.fill_value, dtype)
        padded = np.full(spec.shape, fill) if any(fill.tobytes()) else np.zeros(spec.shape, dtype)
        padded[tuple(map(slice, shape))] = part
        return padded

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: Any) -> Buffer:
        stream = await asyncio.to_thread(
            self._encode, chunk_data.as_numpy_array(), chunk_spec.fill_value
        )
        buffer: Buffer = chunk_spec.prototype.buffer.from_bytes(stream)
        return buffer

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: Any) -> NDBuffer:
        chunk = await asyncio.to_thread(self._decode, chunk_data.as_numpy_array(), chunk_spec)
        buffer: NDBuffer = chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)
        return buffer
