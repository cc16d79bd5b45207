"""MATLAB files: up to version 7 through SciPy, which loads them whole, and 7.3 as the HDF5 that it is."""

import math
import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ... import limits
from ...signals.channel import Source
from ...signals.pieces import Piece, join
from ..packing import inflate, parsing
from . import hdf5
from .variables import MAX_DEPTH, MAX_VARIABLES, Variables, cell, to_source

# The types of data elements, and how many elements an array of each class has. A complex one has one more.
_NUMBERS, _MATRIX, _COMPRESSED = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}, 14, 15
_ELEMENTS = dict.fromkeys(range(4, 16), 4) | {5: 6}


def open_mat(path: Path, fs: float | None) -> Source:
    with path.open("rb") as file:
        head = file.read(520)
    plain = head.startswith(hdf5.MARK) or path.suffix.lower() in (".h5", ".hdf5")
    with parsing(path, "an HDF5 file" if plain else "a MATLAB file"):
        found = hdf5.load_hdf5(path) if hdf5.MARK in (head[:4], head[512:516]) else _load(path, head)
        variables = dict(islice(found, MAX_VARIABLES))
        if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
            channels, notes = join(path, _labchart_blocks(path, variables))
            return Source("LabChart MATLAB", channels, [path], notes)
        return to_source(path, "HDF5" if plain else "MATLAB", variables, fs)


def _load(path: Path, head: bytes) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat, whosmat

    limits.check_loaded(path, path.stat().st_size)
    with path.open("rb") as file:
        if head[126:128] in (b"IM", b"MI") and b"\0" not in head[:4]:
            _check_elements(path, file, "<" if head[126:128] == b"IM" else ">")
        for _, shape, form in whosmat(file):
            limits.check_loaded(path, math.prod(shape) * (8 if form in ("cell", "struct") else 1))
        loaded = loadmat(file)
    for name, value in loaded.items():
        if not name.startswith("__"):
            yield from _flatten(name, value, 0)


def _check_elements(path: Path, file: BinaryIO, order: str) -> None:
    """Measures what is compressed, which zlib checks, and walks the rest, where a wrong type would crash SciPy."""
    unpacked = 0

    def walk(position: int, end: int) -> list[int]:
        nonlocal unpacked
        types = []
        while position + 8 <= end:
            file.seek(position)
            element, size = struct.unpack(f"{order}II", file.read(8))
            if element >> 16:  # a small element, with its content in place of the size
                element, size = element & 0xFFFF, 0
            types.append(element)
            if element == _COMPRESSED:
                for content in inflate(file, size):
                    limits.check_loaded(path, unpacked := unpacked + len(content))
            elif element == _MATRIX and size:
                (flags,) = struct.unpack(f"{order}8xI", file.read(12))
                inside, expected = walk(position + 8, position + 8 + size), _ELEMENTS.get(flags & 0xFF)
                if expected and (len(inside) != expected + (flags >> 11 & 1) or set(inside) - _NUMBERS):
                    raise ValueError
            position += 8 + size + (-size % 8) * (element != _COMPRESSED)
        return types

    walk(128, path.stat().st_size)


def _flatten(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if type(value) is not np.ndarray or depth > MAX_DEPTH:  # sparse matrices, objects and functions
        return
    if value.dtype.kind in "iuf":
        yield name, value
    elif value.dtype.kind == "U":
        yield name, [text.strip() for text in value.ravel().tolist()]
    elif value.dtype.names:
        for n, item in enumerate(value.ravel(), 1):
            for field in value.dtype.names:
                yield from _flatten(f"{name}{f'({n})' * (value.size > 1)}.{field}", item[field], depth + 1)
    elif value.dtype.kind == "O":
        yield from cell(
            name, [_flatten(f"{name}.{n}", each, depth + 1) for n, each in enumerate(value.flat, 1)]
        )


def _labchart_blocks(path: Path, variables: Variables) -> list[list[Piece]]:
    """LabChart puts all channels and blocks in one vector, and their bounds in matrices of channels by blocks."""
    limits.check_loaded(path, 8 * variables["data"].size)
    data, titles = np.ravel(variables["data"][()]), variables["titles"]

    def matrix(name: str, default: float = 0) -> np.ndarray:
        value = variables.get(name)
        if value is None:
            return np.full_like(matrix("datastart"), default, float)
        return value[()].T if isinstance(value, hdf5.Dataset) else value

    first, last, rate, unit = map(matrix, ("datastart", "dataend", "samplerate", "unittextmap"))
    scale, offset = matrix("scaleunits", 1), matrix("scaleoffset")
    return [
        [
            Piece(
                title,
                float(rate[at]),
                variables["unittext"][int(unit[at]) - 1] if unit[at] > 0 else None,
                data[int(first[at]) - 1 : int(last[at])],
                float(scale[at]),
                float(offset[at] * scale[at]),
            )
            for channel, title in enumerate(titles)
            if first[at := (channel, block)] > 0
        ]
        for block in range(first.shape[1])
    ]
