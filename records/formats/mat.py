"""MATLAB files: up to version 7 through SciPy, which loads them whole, and 7.3 through h5py, block by block."""

import math
import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Source
from ..signals.pieces import Piece, join
from .packing import inflate, parsing
from .variables import Variables, to_source

_WHAT = "a MATLAB file"
# The types of data elements, and how many elements an array of each class has. A complex one has one more.
_NUMBERS, _MATRIX, _COMPRESSED = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}, 14, 15
_ELEMENTS = dict.fromkeys(range(4, 16), 4) | {5: 6}
MAX_DEPTH = 6  # of structs and cells
MAX_VARIABLES = 10_000


def open_mat(path: Path, fs: float | None) -> Source:
    with path.open("rb") as file:
        head = file.read(520)
    with parsing(path, _WHAT):
        found = _load_hdf5(path) if b"\x89HDF" in (head[:4], head[512:516]) else _load(path, head)
        variables = dict(islice(found, MAX_VARIABLES))
        if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
            channels, notes = join(path, _labchart_blocks(path, variables))
            return Source("LabChart MATLAB", channels, [path], notes)
        return to_source(path, "HDF5" if head.startswith(b"\x89HDF") else "MATLAB", variables, fs)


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
        yield from _cell(
            name, [_flatten(f"{name}.{n}", each, depth + 1) for n, each in enumerate(value.flat, 1)]
        )


def _cell(name: str, items: list[Iterator[tuple[str, Any]]]) -> Iterator[tuple[str, Any]]:
    """A cell of strings is one list, and any other is a struct with numbers for names."""
    inside = [entry for item in items for entry in islice(item, MAX_VARIABLES)]
    if all(isinstance(value, list) for _, value in inside):
        yield name, ["".join(value) for _, value in inside]
    else:
        yield from inside


class _Dataset:
    """An array that stays in its HDF5 file."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self._path, self._dataset = path, dataset
        self.shape, self.size = dataset.shape, dataset.size

    def __getitem__(self, where: Any) -> np.ndarray:
        with parsing(self._path, _WHAT):
            return self._dataset[where]


def _load_hdf5(path: Path) -> Iterator[tuple[str, Any]]:
    import h5py

    file, visited = h5py.File(path, "r"), 0  # it closes with its last dataset

    def walk(name: str, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
        nonlocal visited
        if depth > MAX_DEPTH or (visited := visited + 1) > MAX_VARIABLES:
            return
        if isinstance(node, h5py.Group):
            for key in node:
                if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from walk(f"{name}.{key}".lstrip("."), node[key], depth + 1)
            return
        if not isinstance(node, h5py.Dataset) or node.attrs.get("MATLAB_empty") or not node.size:
            return
        if node.external or node.is_virtual:
            raise InputError(f"{path}: its data lie in other files; save them in the file itself")
        limits.check_loaded(path, math.prod(node.chunks or ()) * node.dtype.itemsize)
        form, short = node.attrs.get("MATLAB_class"), node.size <= MAX_VARIABLES
        if form in (b"char", "char"):
            if short:
                yield name, ["".join(map(chr, row)).strip("\0 ") for row in np.atleast_2d(node[()].T)]
        elif h5py.check_ref_dtype(node.dtype) and short:
            items = enumerate(node[()].flat, 1)
            yield from _cell(name, [walk(f"{name}.{n}", file[each], depth + 1) for n, each in items])
        elif h5py.check_string_dtype(node.dtype) and short:
            yield name, np.ravel(node.asstr(errors="replace")[()]).tolist()
        elif node.dtype.kind in "iuf":
            yield name, _Dataset(path, node)

    return walk("", file, 0)


def _labchart_blocks(path: Path, variables: Variables) -> list[list[Piece]]:
    """LabChart puts all channels and blocks in one vector, and their bounds in matrices of channels by blocks."""
    limits.check_loaded(path, 8 * variables["data"].size)
    data, titles = np.ravel(variables["data"][()]), variables["titles"]

    def matrix(name: str, default: float = 0) -> np.ndarray:
        value = variables.get(name)
        if value is None:
            return np.full_like(matrix("datastart"), default, float)
        return value[()].T if isinstance(value, _Dataset) else value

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
