"""EDF, EDF+ and BDF files, block by block.

The data records are read here and not through edfio, which loads a BDF file whole and closes up the gaps of a
discontinuous recording.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Channel, Source
from ..signals.gaps import Gaps, with_gaps
from ..text.encoding import detect

MAX_RECORD_BYTES = 64 << 20
#: In the transducer field of what ecgate records.
MINIMUM_IS_MISSING = "digital minimum = no sample"
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefilter": 80,
    "samples per record": 8,
}


@dataclass(frozen=True)
class _Data:
    path: Path
    start: int
    records: int
    width: int  # bytes per sample
    edges: list[int]  # of each signal within a data record, in bytes

    def rows(self, signal: int) -> Iterator[np.ndarray]:
        """The signal's bytes, one row per data record."""
        size = self.edges[-1]
        stride = max(limits.BLOCK * self.width // size, 1)
        with self.path.open("rb") as file:
            file.seek(self.start)
            for first in range(0, self.records, stride):
                wanted = min(stride, self.records - first) * size
                if len(content := file.read(wanted)) < wanted:
                    raise InputError(f"{self.path}: the file shrank while it was read; try again")
                yield np.frombuffer(content, np.uint8).reshape(-1, size)[
                    :, self.edges[signal] : self.edges[signal + 1]
                ]

    def values(self, signal: int, invalid: float | None, slope: float, offset: float) -> Iterator[np.ndarray]:
        for rows in self.rows(signal):
            words = np.zeros((rows.size // self.width, 4), np.uint8)
            words[:, 4 - self.width :] = rows.reshape(-1, self.width)
            counts = words.view("<i4")[:, 0] >> 32 - 8 * self.width
            block = counts * slope + offset
            if invalid is not None:
                block[counts == invalid] = np.nan
            yield block


def is_edf(head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and b"\n" not in head[:256])


def open_edf(path: Path) -> Source:
    size = limits.check_file(path)
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256 or not is_edf(head):
            raise InputError(f"{path}: truncated, or not an EDF or BDF file; export or copy it again")
        count = _whole(path, "number of signals", head[252:256], 1)
        limits.check_channels(path, count)
        if size < 256 * (count + 1):
            raise InputError(f"{path}: truncated within its header; copy it again")
        fields = {name: [file.read(length) for _ in range(count)] for name, length in _SIGNAL_FIELDS.items()}
    width, notes = 3 if head[0] == 0xFF else 2, []
    lengths = [_whole(path, "samples per record", each, 0) for each in fields["samples per record"]]
    record_bytes, seconds = sum(lengths) * width, _number(path, "record duration", head[244:252])
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise InputError(
            f"{path}: data records of {record_bytes} bytes are outside 1 B to 64 MiB; export it again"
        )
    if seconds <= 0:
        raise InputError(
            f"{path}: its data records have no duration, so it holds no signals; choose another file"
        )
    records, held = (
        _whole(path, "number of records", head[236:244], -1),
        (size - 256 * (count + 1)) // record_bytes,
    )
    if held < records:
        raise InputError(f"{path}: truncated, it holds {held} of {records} data records; copy it again")
    if held > records:
        notes.append(f"the header counts {records} data records; took the {held} that the file holds")
    limits.check_duration(path, held * seconds)
    data = _Data(path, 256 * (count + 1), held, width, [sum(lengths[:i]) * width for i in range(count + 1)])
    labels = [_text(label) for label in fields["label"]]
    timekeepers = [i for i, label in enumerate(labels) if label[1:] == "DF Annotations"]
    pauses = _pauses(data, timekeepers, seconds) if head[193:197] == b"DF+D" else np.empty((0, 2))
    channels = [
        _channel(data, i, {name: values[i] for name, values in fields.items()}, lengths[i], seconds, pauses)
        for i in range(count)
        if i not in timekeepers
    ]
    return Source(("BDF" if width == 3 else "EDF") + "+" * (head[195:196] == b"+"), channels, [path], notes)


def _channel(
    data: _Data, index: int, fields: dict[str, bytes], per_record: int, seconds: float, pauses: np.ndarray
) -> Channel:
    low, high, lowest, highest = (
        _number(data.path, f"{scale} {end}", fields[f"{scale} {end}"])
        for scale in ("physical", "digital")
        for end in ("minimum", "maximum")
    )
    fs = per_record / seconds
    # Rounding the running total keeps many pauses from adding up to a drift.
    missing = np.diff(np.rint(np.cumsum(pauses[:, 1]) * fs), prepend=0)
    gaps = Gaps(pauses[:, 0].astype(np.int64) * per_record, missing.astype(np.int64))
    invalid = -(1 << 8 * data.width - 1)
    if MINIMUM_IS_MISSING in _text(fields["transducer"]):
        invalid = lowest
    elif invalid >= lowest:  # a value of the ADC, so saturation
        invalid = None
    counts = partial(with_gaps, partial(data.values, index, invalid, 1.0, 0.0), gaps)
    name, length = _text(fields["label"]) or f"signal {index}", data.records * per_record + gaps.total
    if low == high or lowest >= highest:
        return Channel(name, fs, length, "counts", counts)
    slope = (high - low) / (highest - lowest)
    values = partial(with_gaps, partial(data.values, index, invalid, slope, low - lowest * slope), gaps)
    return Channel(name, fs, length, _text(fields["unit"]) or None, values, counts, gaps.notes(fs))


def _pauses(data: _Data, timekeepers: list[int], seconds: float) -> np.ndarray:
    """Rows of (data record, seconds missing before it)."""
    pauses, expected = [], None
    if not timekeepers:
        raise InputError(
            f"{data.path}: a discontinuous file without the times of its records; export it again"
        )
    for record, row in enumerate(row for rows in data.rows(timekeepers[0]) for row in rows):
        stamp = re.match(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])", row[:40].tobytes())
        if not stamp or (expected is not None and float(stamp[0]) < expected - 1e-3):
            raise InputError(
                f"{data.path}: data record {record + 1} has no time or goes back in time; export it again"
            )
        if expected is None:
            expected = float(stamp[0])
        elif float(stamp[0]) > expected + 1e-3:
            pauses.append((record, float(stamp[0]) - expected))
            expected = float(stamp[0])
        expected += seconds
    limits.check_duration(data.path, data.records * seconds + sum(length for _, length in pauses))
    return np.array(pauses).reshape(-1, 2)


def _text(field: bytes) -> str:
    field = field.strip(b" \0")
    text = field.decode("latin-1" if b"\0" in field else detect(field + b" "), errors="replace")
    return " ".join(text.split())


def _number(path: Path, name: str, field: bytes) -> float:
    try:
        if math.isfinite(value := float(_text(field).replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{path}: the header's {name} is {_text(field)!r}, not a number; export it again")


def _whole(path: Path, name: str, field: bytes, least: int) -> int:
    value = _number(path, name, field)
    if value < least or value % 1:
        raise InputError(f"{path}: the header's {name} cannot be {value:g}; export it again")
    return int(value)
