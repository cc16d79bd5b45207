"""From columns of numbers to channels: which column keeps time, at what rate, and which hold signals."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from .. import limits
from ..signals.channel import Blocks, Channel, fold, is_counts, kind, voltage
from ..signals.gaps import Gaps, with_gaps
from . import clock

_SECONDS = {
    r"s|secs?|seconds?|sek(unden)?|secondes|segundos|с|сек|秒|초": 1.0,
    r"ms|msecs?|millis|millise[ck]\w*|мс|毫秒|ミリ秒": 1e-3,
    r"us|usecs?|micros|mi[ck]rose[ck]\w*": 1e-6,
    r"ns|nsecs?|nanos|nanose[ck]\w*": 1e-9,
    r"min|minutes?|minuten": 60.0,
    r"h|hours?": 3600.0,
}
_STEPS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_OTHER_UNITS = r"mmhg|cmh2o|k?pa|%|bpm|m?g|m/s.*|k?ohms?|°c|degc|hz|l/min|samples?"
_TIME = re.compile(
    r"time|zeit|temps|tiempo|tempo|tijd|время|時[間刻]|时间|시간|epoch|elapsed|clock|^(t|ts|utc|date)$"
)
_INDEX = re.compile(r"index|idx|seq|count|sampl|frame|packet|row|^(n|no|nr|id|#)\.?$")


@dataclass(frozen=True)
class Column:
    name: str  # empty where the file gives none
    unit: str | None
    blocks: Blocks
    clock_time: bool = False  # written as hh:mm:ss, held as seconds
    per_unit: float = 1.0  # for counts whose scale the file states: (count - zero) / per_unit is in `unit`
    zero: float = 0.0


def seconds_per(unit: str | None) -> float | None:
    return next((size for words, size in _SECONDS.items() if re.fullmatch(words, fold(unit or ""))), None)


def is_unit(text: str) -> bool:
    return bool(
        voltage(text) or seconds_per(text) or is_counts(text) or re.fullmatch(_OTHER_UNITS, fold(text))
    )


def split_unit(heading: str) -> tuple[str, str | None]:
    """('ECG', 'mV') for 'ECG (mV)', 'ECG [mV]', 'ECG_mV', 'ECG/mV' and 'ECG in mV'."""
    heading = " ".join(heading.split())
    for match in re.finditer(r"[(\[{<] ?(?:in )?([^()\[\]]+?) ?[)\]}>]", heading):
        if is_unit(match[1]) and fold(match[1]) != "raw":
            return (heading[: match.start()] + heading[match.end() :]).strip(" _"), match[1]
    last_word = re.fullmatch(r"(?:(.*?)(?: in |[ _/,.:-]+))?([^\W_]+)", heading)
    name, unit = (last_word[1] or "", last_word[2]) if last_word else (heading, "")
    if fold(unit) == "v" and (not name or re.search(r"(lead|e[ck]g) v$|lead.v$", fold(heading))):
        return heading, None  # the chest lead V
    if voltage(unit) or (seconds_per(unit) and (not name or _TIME.search(fold(name)))):
        return name, unit
    return heading, None


def to_channels(
    path: Path, columns: list[Column], rows: int, stated_fs: float | None, given_fs: float | None
) -> tuple[list[Channel], list[str]]:
    """The channels, and warnings. With `given_fs`, a time column that makes no sense is passed over."""
    if rows < limits.MIN_FS * limits.MIN_SECONDS:
        raise InputError(
            f"{path}: too short, {rows} samples; a recording needs at least {limits.MIN_SECONDS:g} s"
        )
    roles = [_role(column) for column in columns]
    columns = [replace(each, name=each.name or f"column {i + 1}") for i, each in enumerate(columns)]
    if "signal" not in roles:
        roles = ["signal" if role == "flag" else role for role in roles]  # a flat line
    clocks = [
        (column, role) for column, role in zip(columns, roles, strict=True) if role in ("time", "index")
    ]
    # A device's own stamps come before the wall clock of the computer that received them.
    clocks.sort(key=lambda each: (each[1] == "index", each[0].clock_time, not seconds_per(each[0].unit)))
    fs, gaps, notes = stated_fs, Gaps(), []
    if clocks and "signal" in roles:
        fs, gaps, notes = _timing(path, clocks, rows, stated_fs, given_fs)
    channels = []
    for column, role in zip(columns, roles, strict=True):
        counts = partial(with_gaps, column.blocks, gaps)
        scaled = column.per_unit != 1
        channels.append(
            Channel(
                column.name,
                fs,
                rows + gaps.total,
                column.unit if role == "signal" else role,
                values=partial(_scaled, counts, column) if scaled else counts,
                counts=counts if scaled else None,
                notes=gaps.notes(given_fs or fs),
            )
        )
    return channels, notes


def _scaled(counts: Blocks, column: Column) -> Iterator[np.ndarray]:
    return ((block - column.zero) / column.per_unit for block in counts())


def names_a_clock(text: str) -> bool:
    """Whether `text` is the name or the unit of a column of times or sample numbers."""
    return bool(_TIME.search(fold(text)) or _INDEX.search(fold(text)) or seconds_per(text))


def is_clock(column: Column) -> bool:
    return _role(column) in ("time", "index")


def _role(column: Column) -> str:
    name = fold(column.name)
    if column.clock_time or (_TIME.search(name) and not voltage(column.unit)):
        return "index" if fold(column.unit or "").startswith("sample") else "time"
    named = kind(name, column.unit) == "ecg" or (kind(name, None) == "other" and not _INDEX.search(name))
    if named and (column.unit or not re.fullmatch(r"d\d", name)):  # a lead, or a digital pin
        return "signal"
    values = next(column.blocks(), np.empty(0))
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(steps) < 8:
        return "flag"
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if np.mean(steps == 1) > 0.85:
        return "time" if values[0] > 1e12 or seconds_per(column.unit) else "index"
    if rising > max(50 * falling, 8, len(steps) // 300) or (falling > 0.95 * len(steps)):
        return "index" if _INDEX.search(name) else "time"
    return "flag" if np.isin(values, (0, 1)).all() else "signal"


def _timing(
    path: Path, clocks: list[tuple[Column, str]], rows: int, stated_fs: float | None, given_fs: float | None
) -> tuple[float | None, Gaps, list[str]]:
    """Steady stamps decide. Then comes a known rate with a sample index, and last the other stamps."""
    time, index = (next((each for each, role in clocks if role == want), None) for want in ("time", "index"))
    if time is None:
        assert index
        return stated_fs, *_index_gaps(index)
    known_fs, found = given_fs or stated_fs, None
    bursts = _bursts(time, known_fs)
    try:
        stamps = partial(bursts.ends, time.blocks) if bursts else time.blocks
        found = clock.fit(stamps, clock.unwrap_time_of_day if time.clock_time else None)
        if not (index and known_fs) or (found.steady and not bursts):
            fs, notes = _rate(time, found, stated_fs, bool(bursts))
            return fs, found.gaps, notes
    except clock.ClockError as error:
        if given_fs and not index:
            return stated_fs, Gaps(), [f"'{time.name}' {error}; took the rows as evenly spaced"]
        if not given_fs and (found or not (index and known_fs)):
            raise InputError(
                f"{path}: the time in '{time.name}' {error}; correct it, or give --fs to take the rows "
                "as evenly spaced"
            ) from None
    assert index and known_fs
    gaps, notes = _index_gaps(index)
    stamped_s = (rows + found.gaps.total) * _period_s(time, found.period, known_fs) if found else math.nan
    if not math.isclose(stamped_s, (rows + gaps.total) / known_fs, rel_tol=0.05, abs_tol=1):
        cause = f"spans {stamped_s:.1f} s" if found else "is uneven"
        notes.append(f"the time in '{time.name}' {cause}; went by {known_fs:g} Hz and '{index.name}' instead")
    return stated_fs, gaps, notes


def _index_gaps(index: Column) -> tuple[Gaps, list[str]]:
    try:
        return clock.fit(index.blocks, clock.unwrap_counter).gaps, []
    except clock.ClockError as error:
        return Gaps(), [f"'{index.name}' {error}; took the rows as evenly spaced"]


def _unit(time: Column) -> float | None:
    return 1.0 if time.clock_time else seconds_per(time.unit)


def _period_s(time: Column, period: float, fs: float) -> float:
    """A column with no unit takes the one that brings `period` closest to that of `fs`."""
    return period * (_unit(time) or min(_STEPS.values(), key=lambda size: abs(math.log(period * size * fs))))


def _bursts(time: Column, known_fs: float | None) -> clock.Bursts | None:
    """None where the steps between the leaps are the sampling period, so that the leaps are gaps."""
    bursts = clock.find_bursts(time.blocks)
    if bursts is None or not known_fs:
        return None if bursts and bursts.even else bursts
    inner, whole = (
        abs(math.log(_period_s(time, period, known_fs) * known_fs))
        for period in (bursts.inner, bursts.period)
    )
    return None if inner < min(whole, 0.1) else bursts


def _rate(
    time: Column, found: clock.Clock, stated_fs: float | None, bursts: bool
) -> tuple[float | None, list[str]]:
    size, notes = _unit(time), []
    if size is None:
        # The rates of ECG span less than a factor of 1000, so at most one unit fits. But steps of 1 may as
        # well count samples as milliseconds.
        counts_samples = math.isclose(found.period, 1) and not np.nanmax(next(time.blocks())) > 1e12
        word = next(
            (word for word, size in _STEPS.items() if limits.MIN_FS <= found.rate(size) <= 10_000), None
        )
        if counts_samples or word is None:
            return stated_fs, []
        size = _STEPS[word]
        if not stated_fs:
            notes = [
                f"'{time.name}' has no unit; took {word}, so {found.rate(size):g} Hz, which --fs overrides"
            ]
    fs = found.rate(size)
    if stated_fs and not math.isclose(fs, stated_fs, rel_tol=0.1 if bursts else 0.02):
        raise clock.ClockError(f"gives {fs:g} Hz, but the heading says {stated_fs:g} Hz")
    if bursts and not stated_fs:
        notes = [
            f"the times in '{time.name}' come in bursts; took their mean, {fs:g} Hz, which --fs overrides"
        ]
    return (stated_fs or fs) if bursts else fs, notes
