"""NumPy arrays: one signal, a matrix whose longer side is time, or named fields; and .npz archives of them."""

import math
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tokenize import TokenError

import numpy as np

from ....common.errors import InputError
from ... import limits
from ...signals.channel import Source
from ...tables.table import Column, split_unit, to_channels
from ..packing import parsing
from .variables import Variables, to_source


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


def open_npz(path: Path, fs: float | None) -> Source:
    """For an archive whose size has been checked. Arrays of objects are passed over, never unpickled."""
    variables: Variables = {}
    pickled = 0
    with parsing(path, "a .npz archive"), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
                shape, _, dtype = header(file)
                if dtype.hasobject:
                    pickled += 1
                    continue
                if math.prod(shape) * max(dtype.itemsize, 1) > member.file_size:
                    raise EOFError
                file.seek(0)
                array = np.lib.format.read_array(file, allow_pickle=False)
            name = member.filename.removesuffix(".npy")
            fields = {f"{name}.{each}": array[each] for each in dtype.names or ()}
            for key, value in (fields or {name: array}).items():
                if value.dtype.kind in "iuf":
                    variables[key] = value
                elif value.dtype.kind in "SU" and value.size <= limits.MAX_CHANNELS:
                    texts = value.ravel().tolist()
                    variables[key] = [
                        t.decode(errors="replace") if isinstance(t, bytes) else t for t in texts
                    ]
    if pickled and not any(np.size(value) >= limits.MIN_FS for value in variables.values()):
        raise InputError(
            f"{path}: holds pickled objects, which are never loaded; save plain arrays of numbers"
        )
    return to_source(path, "NumPy", variables, fs)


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
