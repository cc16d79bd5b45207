"""ISHNE Holter files, block by block. The fields that describe the patient are passed over.

The header is read here and not through ishneholterlib, which loads all samples at once.
"""

import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import TWELVE_LEADS, Channel, Source, lead_name
from .packing import parsing

MARK = b"ISHNE1.0"
#: The number and the offset of the samples; the leads' number, names, qualities and nV per count; the rate.
_HEADER = struct.Struct("<14xI4xI130xh24s24s24s42xH248x")
_MAX_LEADS = 12
_NAMES = dict(enumerate(["X", "Y", "Z", *TWELVE_LEADS, "E-S", "A-S", "A-I"], 2))
_DISCONNECTED = {4: "now and then", 5: "often"}
_LEAD_FAULT = -32768


def open_ishne(path: Path) -> Source:
    with parsing(path, "an ISHNE file"), path.open("rb") as file:
        stated, start, count, *fields, fs = _HEADER.unpack(file.read(_HEADER.size))
        if not 0 < count <= _MAX_LEADS or not _HEADER.size <= start <= path.stat().st_size:
            raise ValueError
    codes, qualities, nanovolts = (np.frombuffer(each, "<i2").tolist() for each in fields)
    length = (path.stat().st_size - start) // (2 * count)
    channels = []
    for index in range(count):
        name, scale = lead_name(_NAMES.get(codes[index], str(index + 1))), nanovolts[index]
        counts, how_often = (
            partial(_blocks, path, start, length, count, index),
            _DISCONNECTED.get(qualities[index]),
        )
        notes = (f"the file says that lead {name} came off {how_often}",) if how_often else ()
        if scale > 0:
            channels.append(
                Channel(name, fs or None, length, "mV", partial(counts, scale / 1e6), counts, notes)
            )
        else:
            channels.append(Channel(name, fs or None, length, "counts", counts, None, notes))
    agrees = stated in (length, length * count)  # some programs count the samples of all leads
    note = f"the header counts {stated} samples; took the {length} that the file holds"
    return Source("ISHNE", channels, [path], [] if agrees else [note])


def _blocks(
    path: Path, start: int, length: int, count: int, index: int, scale: float = 1
) -> Iterator[np.ndarray]:
    stride = max(limits.BLOCK // count, 1)
    with path.open("rb") as file:
        file.seek(start)
        for first in range(0, length, stride):
            wanted = 2 * count * min(stride, length - first)
            if len(content := file.read(wanted)) < wanted:
                raise InputError(f"{path}: the file shrank while it was read; try again")
            stored = np.frombuffer(content, "<i2")[index::count]
            yield np.where(stored == _LEAD_FAULT, np.nan, stored * float(scale))
