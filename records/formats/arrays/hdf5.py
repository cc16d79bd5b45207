"""HDF5, and so MATLAB 7.3, through h5py. Its arrays stay on disk, and its attributes count as variables."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....common.errors import InputError
from ... import limits
from ..packing import parsing
from .variables import MAX_DEPTH, MAX_VARIABLES, cell

MARK = b"\x89HDF"
#: Beside one of these, a unit is not that of the stored numbers, and the flags must settle the scale.
_SCALES = re.compile(r"gain|conversion|scal(e|ing)|lsb|factor|sensitivity|per_")


class Dataset:
    """An array that stays in its file."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self._path, self._dataset = path, dataset
        self.shape, self.size = dataset.shape, dataset.size

    def __getitem__(self, where: Any) -> np.ndarray:
        with parsing(self._path, "an HDF5 file"):
            return self._dataset[where]


def load_hdf5(path: Path) -> Iterator[tuple[str, Any]]:
    """A group's attribute `fs` comes as 'group.fs', and that of the array `ecg` as 'ecg_fs'."""
    import h5py

    file, visited = h5py.File(path, "r"), 0  # it closes with its last dataset

    def walk(name: str, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
        nonlocal visited
        if depth > MAX_DEPTH or (visited := visited + 1) > MAX_VARIABLES:
            return
        if isinstance(node, h5py.Group):
            yield from ((f"{name}.{key}".lstrip("."), value) for key, value in _attributes(node).items())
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
            yield from cell(name, [walk(f"{name}.{n}", file[each], depth + 1) for n, each in items])
        elif h5py.check_string_dtype(node.dtype) and short:
            yield name, np.ravel(node.asstr(errors="replace")[()]).tolist()
        elif node.dtype.kind in "iuf":
            yield name, Dataset(path, node)
            own = _attributes(node)
            if "sensor" in own:  # OpenSignals' label is only the socket
                own["label"] = own.pop("sensor")
            yield from ((f"{name}_{key}", value) for key, value in own.items())

    return walk("", file, 0)


def _attributes(node: Any) -> dict[str, Any]:
    """Texts, and numbers too few for a signal, under names such as 'sampling_rate'."""
    found = {}
    for key in node.attrs:
        shape = node.attrs.get_id(key).shape
        if key.startswith("MATLAB_") or shape is None or not 0 < math.prod(shape) <= limits.MAX_CHANNELS:
            continue
        value, name = np.ravel(node.attrs[key]), re.sub(r"\W+", "_", key).strip("_").lower()
        if value.dtype.kind in "iuf" and value.size < limits.MIN_FS:
            found[name] = value
        elif all(isinstance(each, str | bytes) for each in value):
            found[name] = [
                (t.decode(errors="replace") if isinstance(t, bytes) else str(t)).strip() for t in value
            ]
    if any(_SCALES.search(name) and np.any(value != 1) for name, value in found.items()):
        return {name: value for name, value in found.items() if "unit" not in name}
    return found
