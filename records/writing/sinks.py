"""WFDB and EDF+ files that are valid after every single write.

A file appears under its name with one second of missing samples already in it, which real samples overwrite.
Data always goes to disk before the header that announces it.
"""

import os
import re
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from io import FileIO
from math import ceil
from pathlib import Path

import numpy as np

from ...common import files
from ...common.errors import InputError
from ..formats.edf import MINIMUM_IS_MISSING
from . import annotations
from .annotations import NOISE, SYMBOLS, Annotation

GAIN = {2: 1000, 3: 4000}  # counts per mV by bytes per sample: +-32 mV and +-2097 mV
_WFDB_INVALID = -(1 << 23)
#: The EDF's digital range is this far either side of 0. With `GAIN`, the range in mV fits 8 characters.
_EDF_TOP = {2: 32_767, 3: 8_388_000}
#: What ecgate records has passed the board's offset removal, `golden.device.acquisition`.
PREFILTER = "HP:0.039Hz"
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()


def refuse_existing(paths: Sequence[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path}: exists already; choose another name or remove it")


def _create(path: Path, content: bytes) -> FileIO:
    with files.atomic(path) as scratch:
        scratch.write_bytes(content)
        refuse_existing([path])
    return FileIO(path, "r+")


def _put(file: FileIO, position: int, content: bytes) -> None:
    file.seek(position)
    while content:
        content = content[file.write(content) :]


def _digitize(millivolts: np.ndarray, width: int, missing: int) -> tuple[np.ndarray, int]:
    """Counts above `missing`, the code of a missing sample; and how many were clipped."""
    top = -missing - 1
    counts, valid = np.rint(millivolts * GAIN[width]), np.isfinite(millivolts)
    clipped = int(np.count_nonzero(valid & (np.abs(counts) > top)))
    return np.where(valid, np.clip(counts, -top, top), missing).astype("<i4"), clipped


def _pack(counts: np.ndarray, width: int) -> bytes:
    return np.ascontiguousarray(counts).reshape(-1, 1).view(np.uint8)[:, :width].tobytes()


class WfdbSink:
    """Format 24. Until `close` the header states no length, so readers take the signal file's."""

    def __init__(self, path: Path, leads: Sequence[str], fs: float, start: datetime) -> None:
        if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
            raise InputError(
                f"{path}: a WFDB name has only letters, digits, - and _; rename it, or end it in .edf"
            )
        self.files = [path.with_suffix(suffix) for suffix in (".hea", ".dat", ".atr")]
        refuse_existing(self.files)
        self._leads, self._fs, self._start = leads, fs, start
        self._frames = 0
        self._first, self._sums = np.zeros(len(leads), int), np.zeros(len(leads), np.int64)
        self._annotations: list[Annotation] = []
        self._annotation_file: FileIO | None = None
        self._signal_file = _create(
            self.files[1], _pack(np.full(ceil(fs) * len(leads), _WFDB_INVALID, "<i4"), 3)
        )
        _create(self.files[0], self._header(final=False).encode()).close()

    def _header(self, final: bool) -> str:
        lines = [f"{self.files[0].stem} {len(self._leads)} {self._fs:.12g}"]
        if final:
            lines[0] += f" {self._frames} {self._start:%H:%M:%S %d/%m/%Y}"
        for name, first, total in zip(self._leads, self._first, self._sums, strict=True):
            checks = f"{first} {(total + 2**15) % 2**16 - 2**15}" if final else "0 0"
            lines.append(f"{self.files[1].name} 24 {GAIN[3]}(0)/mV 24 0 {checks} 0 {name}")
        return "\n".join(lines) + "\n"

    def write(self, block: np.ndarray) -> int:
        counts, clipped = _digitize(block, 3, _WFDB_INVALID)
        _put(self._signal_file, self._frames * 3 * len(self._leads), _pack(counts, 3))
        if not self._frames:
            self._first = counts[0]
        self._frames += len(counts)
        self._sums += counts.sum(axis=0, dtype=np.int64)
        return clipped

    def annotate(self, annotation: Annotation) -> None:
        if self._annotation_file is None:
            self._annotation_file = _create(self.files[2], annotations.encode_file([annotation], self._fs))
        else:
            words = annotations.encode([annotation], self._annotations[-1].sample) + annotations.END
            _put(self._annotation_file, self._annotation_file.seek(-2, os.SEEK_END), words)
        self._annotations.append(annotation)

    def close(self) -> None:
        with self._signal_file:
            if self._frames < self._fs:
                self.write(np.full((ceil(self._fs) - self._frames, len(self._leads)), np.nan))
            os.fsync(self._signal_file)
        if self._annotation_file:
            self._annotation_file.close()
            files.write(self.files[2], annotations.encode_file(self._annotations, self._fs))
        files.write(self.files[0], self._header(final=True))


class EdfSink:
    """EDF+C, or BDF+C for a name that ends in .bdf.

    EDF has no code for a missing sample, so the digital minimum is kept for it, and the transducer field says so.
    Its 16 bits cannot span an electrode offset either, so each lead's range is centred on its first samples.
    """

    ANNOTATION_BYTES = 600  # per data record: some 40 beats

    def __init__(self, path: Path, leads: Sequence[str], fs: float, start: datetime) -> None:
        self.files = [path]
        refuse_existing(self.files)
        if fs >= 1 and fs % 0.25 != 0:
            # A measured rate such as 502.317 Hz gives records of not quite a second. The field has 8 characters.
            self._per_record, self._record_seconds = round(fs), Decimal(f"{round(fs) / fs:.6f}")
        else:
            rate = Fraction(fs).limit_denominator(100)
            if abs(rate - fs) > 1e-9 * fs:
                raise InputError(f"{path}: EDF cannot state a rate of {fs} Hz; record as WFDB (.hea)")
            self._per_record, self._record_seconds = rate.numerator, rate.denominator
        self._leads, self._fs, self._start = leads, fs, start
        self._width = 3 if path.suffix.lower() == ".bdf" else 2
        self._signal_bytes = self._per_record * self._width * len(leads)
        self._centres = np.full(len(leads), np.nan if self._width == 2 else 0.0)
        self._frames, self._records = 0, 1
        self._waiting: deque[bytes] = deque()
        self._note_record, self._note_offset = 0, len(self._stamp(0))
        self._file = _create(path, self._header() + self._blank_record(0))

    def _header(self) -> bytes:
        form, count, start = "EDF" if self._width == 2 else "BDF", len(self._leads), self._start
        top = _EDF_TOP[self._width]
        span, centres = top / GAIN[self._width], np.nan_to_num(self._centres)
        fields: list[tuple[int, Sequence[object]]] = [
            (8, ["0" if form == "EDF" else "\xffBIOSEMI"]),
            (80, ["X X X X", f"Startdate {start:%d}-{_MONTHS[start.month - 1]}-{start:%Y} X X ecgate"]),
            (8, [f"{start:%d.%m.%y}", f"{start:%H.%M.%S}", 256 * (count + 2)]),
            (44, [f"{form}+C"]),
            (8, [self._records, self._record_seconds]),
            (4, [count + 1]),
            (16, [*self._leads, f"{form} Annotations"]),
            (80, [f"ECG electrodes; {MINIMUM_IS_MISSING}"] * count + [""]),
            (8, ["mV"] * count + [""]),
            (8, [*(f"{centre - span:.7g}" for centre in centres), -1]),
            (8, [*(f"{centre + span:.7g}" for centre in centres), 1]),
            (8, [-top] * count + [-(1 << 8 * self._width - 1)]),
            (8, [top] * count + [(1 << 8 * self._width - 1) - 1]),
            (80, [PREFILTER] * count + [""]),
            (8, [self._per_record] * count + [self.ANNOTATION_BYTES // self._width]),
            (32, [""] * (count + 1)),
        ]
        return "".join(str(value).ljust(size) for size, values in fields for value in values).encode(
            "latin-1"
        )

    def _stamp(self, record: int) -> bytes:
        return f"+{record * self._record_seconds}\x14\x14\0".encode()

    def _blank_record(self, record: int) -> bytes:
        samples = np.full(self._per_record * len(self._leads), -_EDF_TOP[self._width], "<i4")
        return _pack(samples, self._width) + self._stamp(record).ljust(self.ANNOTATION_BYTES, b"\0")

    def _position(self, record: int) -> int:
        return 256 * (len(self._leads) + 2) + record * (self._signal_bytes + self.ANNOTATION_BYTES)

    def _add_record(self) -> None:
        _put(self._file, self._position(self._records), self._blank_record(self._records))
        self._records += 1
        _put(self._file, 236, f"{self._records:<8}".encode())
        self._place_notes()

    def write(self, block: np.ndarray) -> int:
        for lead in np.flatnonzero(np.isnan(self._centres) & np.isfinite(block).any(axis=0)):
            self._centres[lead] = np.clip(
                np.rint(np.median(block[np.isfinite(block[:, lead]), lead])), -900, 900
            )
            _put(self._file, 0, self._header())
        counts, clipped = _digitize(block - self._centres, self._width, -_EDF_TOP[self._width])
        while len(counts):
            record, done = divmod(self._frames, self._per_record)
            if record == self._records:
                self._add_record()
            part, counts = counts[: self._per_record - done], counts[self._per_record - done :]
            for lead, column in enumerate(part.T):
                offset = (lead * self._per_record + done) * self._width
                _put(self._file, self._position(record) + offset, _pack(column, self._width))
            self._frames += len(part)
        return clipped

    def annotate(self, annotation: Annotation) -> None:
        text = re.sub(r"[\x00-\x1f]", " ", annotation.text[:120]) or SYMBOLS.get(annotation.code, "?")
        text += f" {annotation.subtype}" * (annotation.code == NOISE)
        self._waiting.append(f"+{annotation.sample / self._fs:.4f}\x14{text}\x14\0".encode())
        self._place_notes()

    def _place_notes(self) -> None:
        """EDF+ lets an annotation stand in any data record, so each takes the first free place."""
        while self._waiting and self._note_record < self._records:
            if self._note_offset + len(self._waiting[0]) > self.ANNOTATION_BYTES:
                self._note_record += 1
                self._note_offset = len(self._stamp(self._note_record))
                continue
            note = self._waiting.popleft()
            _put(self._file, self._position(self._note_record) + self._signal_bytes + self._note_offset, note)
            self._note_offset += len(note)

    def close(self) -> None:
        with self._file:
            while self._waiting:
                self._add_record()
            os.fsync(self._file)
