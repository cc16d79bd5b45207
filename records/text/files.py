"""Text tables. They are parsed once, into a temporary file of numbers, so that memory stays bounded."""

import json
import math
import re
import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Source
from ..tables.table import Column, is_clock, to_channels
from .bids import fitted, read_sidecars, sidecars
from .cells import clock_time, is_comment, is_empty, split
from .gzipped import is_gzipped, unpacked_size
from .heading import read_heading
from .layout import CLOCK, Layout, find_layout
from .lines import batches, texts
from .packed import open_packed
from .programs import Heading

MIN_EMPTY_RUN = 4  # without a time column, this many empty rows together are missing samples, not spacing


class _Spool:
    """Rows of float64, in memory while they are few."""

    def __init__(self, width: int) -> None:
        self.width, self.rows = width, 0
        self.first = 0  # the rows before it are no samples
        self._file, self._lock = tempfile.SpooledTemporaryFile(8 << 20), threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: np.ndarray) -> None:
        self._file.write(rows.tobytes())
        self.rows += len(rows)

    def column(self, index: int) -> Iterator[np.ndarray]:
        stride = max(limits.BLOCK // self.width, 1)
        for start in range(self.first, self.rows, stride):
            with self._lock:
                self._file.seek(start * self.width * 8)
                content = self._file.read(stride * self.width * 8)
            yield np.frombuffer(content)[index :: self.width].copy()


class _Parser:
    """Turns lines into rows, and keeps count of what it could not read."""

    def __init__(self, layout: Layout, heading: list[str]) -> None:
        self.layout, self.heading = layout, set(heading)
        self.clock: int | None = None  # the column that keeps time
        self.line = layout.start
        self.skipped = 0
        self.unread, self.first_unread = 0, 0
        self._empty = 0
        self._doubtful: list[int] = []  # lines of text: missing samples, unless they end the file

    def parse(self, lines: list[str]) -> np.ndarray:
        rows = None if self._empty or self._doubtful else self._parse_plain(lines)
        if rows is None:
            flat = [
                value for i, line in enumerate(lines, self.line + 1) for value in self._parse_line(i, line)
            ]
            rows = np.array(flat, dtype=np.float64).reshape(-1, len(self.layout.columns))
        self.line += len(lines)
        return rows

    def _parse_plain(self, lines: list[str]) -> np.ndarray | None:
        """The fast way, for a batch with nothing odd in it."""
        layout, marks = self.layout, set(self.layout.columns.values()) - {CLOCK}
        if not lines or not lines[0].strip() or len(marks) > 1:
            return None
        if marks == {","}:
            text = "\n".join(lines)
            if "." in text or layout.delimiter == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            rows = np.loadtxt(
                lines,
                delimiter={" ": None, None: "\x01"}.get(layout.delimiter, layout.delimiter),
                usecols=list(layout.columns),
                converters={i: _stamp for i, mark in layout.columns.items() if mark == CLOCK},
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return rows if len(rows) == len(lines) else None

    def _parse_line(self, number: int, line: str) -> list[float | None]:
        if is_empty(line):
            self._empty += 1
            return []
        if is_comment(line):
            return []
        cells = split(line, self.layout.delimiter)
        values = self.layout.values(cells)
        missing = 0
        if None in values:
            if line in self.heading:
                return []
            if self.clock is not None and values[self.clock] is None and line.strip() != "!":
                self.skipped += 1
                return []
            if all(value is None or math.isnan(value) for value in values):
                self._doubtful.append(number)
                if len(self._doubtful) < 1000:
                    return []
                values = []
            else:
                self._count_unread(number)
        for each in self._doubtful:
            self._count_unread(each)
        if self.clock is None and self._empty >= MIN_EMPTY_RUN:
            missing = self._empty
        elif self.clock is None:
            self.skipped += self._empty
        missing += len(self._doubtful)
        self._empty, self._doubtful = 0, []
        return [None] * (missing * len(self.layout.columns)) + values if missing else values

    def _count_unread(self, number: int) -> None:
        self.unread += 1
        self.first_unread = self.first_unread or number

    def notes(self) -> list[str]:
        notes = []
        if self.unread:  # the text is not quoted, since it may name the patient
            notes.append(
                f"{self.unread} rows with text for a number count as missing, first on line {self.first_unread}"
            )
        if self.skipped:
            notes.append(
                f"passed over {self.skipped} rows without {'data' if self.clock is None else 'a time'}"
            )
        if self._doubtful:
            notes.append(f"passed over the text from line {self._doubtful[0]} to the end")
        return notes


def _stamp(cell: str) -> float:
    if (seconds := clock_time(cell.strip(" '"))) is None:
        raise ValueError(cell)
    return seconds


def open_text(path: Path, fs: float | None) -> Source:
    size = unpacked_size(path) if is_gzipped(path) else path.stat().st_size
    pieces = texts(path)
    first = next(pieces, "")
    if _is_json(first):
        raise InputError(
            f"{path}: JSON, which ecgate does not read; save it as CSV, with a column for each lead"
        )
    if re.match(r"\s*<\?xml", first):
        raise InputError(f"{path}: a gzip archive of XML; unpack it first")
    if described := sidecars(path):
        source = read_table(path, chain([first], pieces), fs, "BIDS", read_sidecars(described))
        return replace(source, files=[path, *described])
    return open_packed(path, size, first, pieces) or read_table(path, chain([first], pieces), fs, "text")


def _is_json(first: str) -> bool:
    """Whether a text is objects or nested lists. One list of numbers is a row, and an object may head a table."""
    first = re.sub(r"(?m)^[ \t]*(//|#|```).*", "", first).lstrip()  # comments, and the fence of Markdown
    if not re.match(r'\{\s*["\'}]|\[\s*[\[{]', first):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(first)
    except (ValueError, RecursionError):
        return True
    return first[end:].lstrip(", \t\n")[:1] in ("", "{", "[")


def read_table(
    path: Path, pieces: Iterator[str], fs: float | None, form: str, stated: Heading | None = None
) -> Source:
    """The table in a text that comes in pieces. `stated` is what another file says of its columns."""
    lines = batches(path, pieces)
    first = next(lines)
    layout = find_layout(path, first)
    above, body = first[: layout.start], first[layout.start :]
    filled = {i for line in body for i, cell in enumerate(split(line, layout.delimiter)) if cell}
    if stated:
        stated = fitted(path, stated, max(filled, default=0) + 1, layout.width)
    heading = Heading([""] * layout.width, [None] * layout.width)

    def columns(spool: _Spool) -> list[Column]:
        return [
            Column(
                heading.names[cell],
                layout.units.get(cell) or heading.units[cell],
                partial(spool.column, index),
                mark == CLOCK,
                *heading.scales.get(cell, (1.0, 0.0)),
            )
            for index, (cell, mark) in enumerate(layout.columns.items())
        ]

    def trial(rows: int) -> dict[int, Column]:
        spool = _Spool(len(layout.columns))
        spool.append(_Parser(layout, above).parse(body[:rows]))
        return dict(zip(layout.columns, columns(spool), strict=True))

    # Which columns a list of names stands for, and what an odd row means, depends on which columns keep time.
    # So the first rows are read on trial.
    clocks = {
        cell: is_clock(column) for cell, column in trial(20_000 if above else 1).items() if cell in filled
    }
    heading = stated or read_heading(above, layout.delimiter, layout.width, clocks)
    for cell in [cell for cell in layout.columns if cell not in filled and not heading.names[cell]]:
        if len(layout.columns) > 1:
            del layout.columns[cell]  # stray delimiters
    parser, spool = _Parser(layout, above), _Spool(len(layout.columns))
    parser.clock = next((i for i, column in enumerate(trial(2000).values()) if is_clock(column)), None)
    opening = parser.parse(body)
    for rows in chain([opening], map(parser.parse, lines)):
        spool.append(rows)
    spool.first = int(_starts_with_counts(opening, spool.rows, heading.counts_rows))
    channels, notes = to_channels(path, columns(spool), spool.rows - spool.first, heading.fs, fs)
    return Source(form, channels, [path], [*heading.notes, *parser.notes(), *notes])


def _starts_with_counts(opening: np.ndarray, rows: int, expected: bool) -> bool:
    """Whether the first row holds each channel's number of samples. It takes two signs of that."""
    if len(opening) < 2 or not (filled := np.isfinite(opening[0])).any():
        return False
    counts, after = opening[0, filled], np.nan_to_num(opening[1:500, filled])
    if (counts % 1).any() or counts.min() < limits.MIN_FS:
        return False
    apart = ((counts > after.max(axis=0)) | (counts < after.min(axis=0))).all()
    unlike = (counts > 10 * np.abs(after).max(axis=0)).all() and (after % 1).any()
    return sum(map(bool, (expected, counts.max() == rows - 1, apart, unlike))) > 1
