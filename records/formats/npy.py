"""NumPy .npy arrays: one signal, a matrix whose longer side is time, or named fields."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tokenize import TokenError

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..channel import Source
from ..table import Column, split_unit, to_channels


def open_npy(path: Path, fs: float | None) -> Source:
    array = _map(path)
    if array.dtype.names and array.ndim == 1:
        keys = [name for name in array.dtype.names if array.dtype[name].kind in "iuf"]
    elif array.dtype.kind in "iuf" and array.ndim <= 2:
        keys = range(array.shape[1])
    else:
        raise InputError(
            f"{path}: holds {array.dtype} of shape {array.shape}; save real numbers, samples by leads"
        )
    limits.check_channels(path, len(keys))
    columns = [
        Column(
            *split_unit(key if isinstance(key, str) else ""),
            partial(_blocks, path, key, len(array), len(keys)),
        )
        for key in keys
    ]
    channels, notes = to_channels(path, columns, len(array), None, fs)
    return Source("NumPy", channels, [path], notes)


def _map(path: Path) -> np.ndarray:
    try:
        array = np.atleast_1d(np.lib.format.open_memmap(path, mode="r").squeeze())
    except (ValueError, OverflowError, SyntaxError, TokenError):
        raise InputError(
            f"{path}: truncated, or not a .npy array of numbers; save it again with numpy.save"
        ) from None
    if array.ndim == 1 and not array.dtype.names:
        return array[:, None]
    return array.T if array.ndim == 2 and array.shape[0] < array.shape[1] else array


def _blocks(path: Path, key: str | int, rows: int, width: int) -> Iterator[np.ndarray]:
    stride = max(limits.BLOCK // width, 1)
    for start in range(0, rows, stride):
        part = _map(path)[start : start + stride]  # mapped anew, so that pages once read are let go
        yield np.array(part[key] if isinstance(key, str) else part[:, key], dtype=np.float64)
