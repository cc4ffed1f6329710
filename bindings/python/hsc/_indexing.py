"""Splits one of NumPy's keys into what to read, and a key for that."""

import operator
from typing import Any

import numpy as np

from ._samples import Array

Wanted = range | Array  # ascending, and each once


def _expand(key: Any, shape: tuple[int, ...]) -> list[Any]:
    """Turns lists into arrays, and checks what NumPy checks of the key as a whole."""
    items = []
    for item in key if isinstance(key, tuple) else (key,):
        if not (item is None or item is Ellipsis or isinstance(item, slice)):
            is_empty_list = isinstance(item, list | tuple) and len(item) == 0
            item = np.asarray(item, np.intp if is_empty_list else None)
            if item.dtype.kind not in "iub":
                raise IndexError(
                    "an index is an integer, a slice, ..., None, or an array of integers or bools"
                )
        items.append(item)
    if sum(item is Ellipsis for item in items) > 1:
        raise IndexError("an index can only have a single ellipsis ('...')")
    if (used := sum(map(_axes_used_by, items))) > len(shape):
        raise IndexError(
            f"too many indices: the array has {len(shape)} dimensions, and {used} were indexed"
        )
    return items


def _axes_used_by(item: Any) -> int:
    if isinstance(item, np.ndarray) and item.dtype == bool:
        return item.ndim
    return 0 if item is None or item is Ellipsis else 1


def _pick(numbers: Array, length: int, axis: int) -> tuple[Wanted, Any]:
    if numbers.size and not (-length <= int(numbers.min()) and int(numbers.max()) < length):
        raise IndexError(f"an index is out of bounds for axis {axis} with size {length}")
    if numbers.ndim == 0:
        first = operator.index(numbers) % length
        return range(first, first + 1), 0
    wanted, places = np.unique(numbers.astype(np.int64) % max(length, 1), return_inverse=True)
    return wanted, places.reshape(numbers.shape)


def split_key(key: Any, shape: tuple[int, ...]) -> tuple[list[Wanted], tuple[Any, ...]]:
    """`array[key]` is `block[rest]`, where the block has the wanted places of each axis."""
    items = _expand(key, shape)
    spare_axes = len(shape) - sum(map(_axes_used_by, items))
    wanted: list[Wanted] = []
    rest: list[Any] = []
    for item in items:
        axis, count = len(wanted), _axes_used_by(item)
        if count == 0:
            wanted += map(range, shape[axis : axis + spare_axes] if item is Ellipsis else ())
            rest.append(item)
        elif isinstance(item, slice):
            places = range(shape[axis])[item]
            direction = 1 if places.step > 0 else -1
            wanted.append(places[::direction])
            rest.append(slice(None, None, direction))
        else:
            if item.dtype == bool and item.shape != shape[axis : axis + count]:
                raise IndexError(
                    f"a mask of the shape {item.shape} does not fit {shape} at axis {axis}"
                )
            for numbers in item.nonzero() if item.dtype == bool else [item]:
                own, places = _pick(numbers, shape[len(wanted)], len(wanted))
                wanted.append(own)
                rest.append(places)
    return wanted + [range(length) for length in shape[len(wanted) :]], tuple(rest)
