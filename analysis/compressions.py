"""Chest compressions that are known from elsewhere, as the core is told of them."""

import csv
import logging
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..common.errors import InputError
from ..golden.formats import Integers
from ..golden.rhythm.arrest.watch import FASTEST, NONE, SLOWEST, SOME
from ..records.text.encoding import decode

log = logging.getLogger(__name__)

#: The names that each column may have, without a unit.
_COLUMNS = {
    "record": "record|recording|case",
    "event": "event|kind|type|label|trial_type",
    "start": "start|onset|begin|from",
    "end": "end|stop|offset|to",
    "duration": "duration",
    "rate": "(compression_)?rate|per_minute|cpm|bpm",
}
_UNIT = r"(_(s|secs?|seconds|time|[bc]pm|(per|1)_min(ute)?))?"
_COMPRESSIONS = re.compile(r"(chest[ _])?compressions?|cpr|cc", re.IGNORECASE)
_REMEDY = "give a table with the columns start_s and end_s"


class Span(NamedTuple):
    start: float
    end: float
    #: Per minute.
    rate: float | None = None

    @classmethod
    def checked(cls, values: Iterable[object], where: str) -> Self:
        try:
            span = cls(*(None if each is None else float(each) for each in values))  # type: ignore[arg-type]
            if 0 <= span.start <= span.end < math.inf and (span.rate is None or 0 < span.rate < 1000):
                return span
        except (TypeError, ValueError):
            pass
        raise InputError(f"{where}: give a start and a later end in seconds from 0, and any rate per minute")


@dataclass(frozen=True)
class Compressions:
    source: str
    #: By record, or under None where they hold for any.
    spans: dict[str | None, list[Span]]

    @classmethod
    def of(cls, spans: Iterable[Sequence[float | None]]) -> Self:
        return cls("compressions", {None: [Span.checked(each, f"compressions {each}") for each in spans]})

    @classmethod
    def read(cls, path: Path) -> Self:
        """A table with named columns, or with none but start, end and perhaps rate."""
        rows = _rows(path)
        names = [_column(cell) for cell in rows[0][1]]
        if not any(names) and re.match(r"[-+.\d]", rows[0][1][0]):
            names = ["start", "end", "rate"]
        elif "start" in names and ("end" in names or "duration" in names):
            rows = rows[1:]
        else:
            raise InputError(f"{path}: no columns for the start and the end; {_REMEDY}")
        spans: dict[str | None, list[Span]] = {} if "record" in names else {None: []}
        for line, cells in rows:
            row = dict(zip(names, cells, strict=False))
            own = spans.setdefault(row.get("record", "") if "record" in names else None, [])
            if _COMPRESSIONS.fullmatch(row.get("event", "cpr")):
                own.append(_span(row, f"{path}, line {line}"))
        if rows and not any(spans.values()):
            raise InputError(f"{path}: no row's event is 'compressions'; name them so, or drop that column")
        return cls(str(path), spans)

    def words(self, record: str, duration_s: float) -> Integers | None:
        """The table's word for each second. None, so that the ECG must tell, for a record that is not listed."""
        spans = self.spans.get(None, self.spans.get(record))
        if spans is None:
            log.warning(
                f"{record}: warning: {self.source} does not list it, so compressions are left to the ECG"
            )
            return None
        if late := sum(span.start >= duration_s for span in spans):
            log.warning(
                f"{record}: warning: {late} spans of {self.source} start after its end; they must be in s"
            )
        covered, words = np.zeros(int(duration_s) + 1), np.full(int(duration_s) + 1, SOME)
        for start, end, rate in spans:
            seconds = np.arange(min(int(start), len(words)), min(math.ceil(end), len(words)))
            covered[seconds] += np.minimum(end, seconds + 1) - np.maximum(start, seconds)
            if rate and SLOWEST <= round(rate) <= FASTEST:
                words[seconds] = round(rate)
        return np.where(covered >= 0.5, words, NONE)


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """The number and the cells of each line that has any."""
    try:
        text = decode(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check --compressions") from None
    except InputError:
        raise InputError(f"{path}: is no text; {_REMEDY}") from None
    lines = [(n, line.strip(" ")) for n, line in enumerate(text.splitlines(), 1)]
    if not (lines := [(n, line) for n, line in lines if line.strip(" \t,;") and not line.startswith("#")]):
        raise InputError(f"{path}: is empty; {_REMEDY}")
    delimiter = next((each for each in "\t;," if each in lines[0][1]), " ")
    try:
        rows = [
            (n, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))) for n, line in lines
        ]
    except csv.Error as error:
        raise InputError(f"{path}: {error}; {_REMEDY}") from None
    return [(n, [cell.strip() for cell in cells]) for n, cells in rows]


def _column(heading: str) -> str | None:
    name = re.sub(r"\W+", "_", heading.lower()).strip("_")
    return next((key for key, names in _COLUMNS.items() if re.fullmatch(f"(?:{names}){_UNIT}", name)), None)


def _span(row: dict[str | None, str], where: str) -> Span:
    start, end, duration, rate = (
        row.get(key, "").replace(",", ".") for key in Span._fields[:2] + ("duration", "rate")
    )
    per_minute = None if rate.lower() in ("", "n/a", "nan", "0") else rate
    if end or not duration:
        return Span.checked((start, end, per_minute), where)
    first, length = (Span.checked((0, each, per_minute), where) for each in (start, duration))
    return Span(first.end, first.end + length.end, first.rate)
