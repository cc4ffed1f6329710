"""What the codecs for Zarr 2 and 3 share: a chunk of any rank is one stream."""

from math import prod
from typing import Any

import numpy as np

from ._arrays import compress
from ._library import LOCAL_PROPERTIES, check_encoder_keywords, interleave_number
from ._samples import Array

MAX_WIDTH = 1 << 24


def check_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Returns them as JSON can hold them."""
    plain = {
        name.replace("-", "_"): value.item() if isinstance(value, np.generic) else value
        for name, value in settings.items()
        if value is not None
    }
    if isinstance(no_data := plain.get("no_data"), float) and not np.isfinite(no_data):
        plain["no_data"] = str(no_data)
    interleave_number(plain["interleave"])
    check_encoder_keywords({k: v for k, v in plain.items() if k not in ("interleave", "no_data")})
    return plain


def stored_settings(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name not in LOCAL_PROPERTIES}


def local_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """One thread unless more are asked for, since Zarr and Dask run chunks side by side."""
    return {"threads": 1} | {name: settings[name] for name in LOCAL_PROPERTIES if name in settings}


def encode_chunk(chunk: Array, settings: dict[str, Any]) -> bytes:
    """Axes before the last three join the first of them."""
    settings = settings | local_settings(settings)
    shape = chunk.shape
    if settings["interleave"] == "auto":
        shape = tuple(length for length in shape if length > 1)
    if len(shape) == 1 and shape[0] > MAX_WIDTH:
        shape = (-1, int(np.gcd(shape[0], 4096)))
    if len(shape) < 3:
        shape, settings["interleave"] = (1, 1, 1, *shape)[-3:], "bsq"
    if isinstance(settings.get("no_data"), str):
        settings["no_data"] = float(settings["no_data"])
    return compress(chunk.reshape(prod(shape[:-2]), *shape[-2:]), **settings)
