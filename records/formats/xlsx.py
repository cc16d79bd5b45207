"""Excel workbooks, through openpyxl. A sheet is read as the text table that it would be saved as."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Source, kind
from ..text import lines
from ..text.files import read_table
from .packing import parsing

_WHAT = "an Excel workbook"
MAX_ROWS = 1 << 20  # Excel's own limit


def open_xlsx(path: Path, fs: float | None) -> Source:
    """Sheets go by number in messages, since they are often named after the patient."""
    import openpyxl  # it parses with entities off, since defusedxml is installed

    tables: dict[int, Source] = {}
    refusals: list[tuple[int, InputError]] = []
    with path.open("rb") as file, parsing(path, _WHAT):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for number, sheet in enumerate(book.worksheets, 1):
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = _Rows(path, sheet.iter_rows(values_only=True))
            try:
                tables[number] = read_table(path, rows.texts(), fs, "Excel")
            except InputError as error:
                refusals.append((rows.count, error))
    if not tables:
        raise max(refusals, key=lambda each: each[0], default=(0, InputError(f"{path}: has no sheet")))[1]
    named = [n for n, table in tables.items() if any(kind(c.name, c.unit) == "ecg" for c in table.channels)]
    longest = max(channel.length for table in tables.values() for channel in table.channels)
    for count, error in refusals:
        if count > longest and not named:
            raise error  # the recording is on that sheet, and a short table must not stand in for it
    if named or len(tables) == 1:
        number = (named or list(tables))[0]
        more = [f"{len(named)} sheets hold an ECG; took sheet {number}, so save the others apart"]
        return replace(tables[number], notes=tables[number].notes + more * (len(named) > 1))
    channels = [replace(c, name=f"sheet {n} {c.name}") for n, table in tables.items() for c in table.channels]
    limits.check_channels(path, len(channels))
    return Source("Excel", channels, [path], [note for table in tables.values() for note in table.notes])


class _Rows:
    def __init__(self, path: Path, rows: Iterable[tuple[Any, ...]]) -> None:
        self._path, self._rows, self.count = path, rows, 0

    def texts(self) -> Iterator[str]:
        batch, size = [], 0
        for row in self._rows:
            self.count += 1
            if self.count > MAX_ROWS:
                raise InputError(f"{self._path}: has more rows than Excel allows; save it as CSV")
            batch.append("\t".join(map(_text, row)).rstrip("\t") + "\n")
            if (size := size + len(batch[-1])) >= lines.BATCH:
                yield lines.plain("".join(batch))
                batch, size = [], 0
        yield lines.plain("".join(batch)) + "\n"


def _text(cell: Any) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, float):
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))  # 1.234 could pass for a thousand and more
    return "" if cell is None else " ".join(str(cell).split())
