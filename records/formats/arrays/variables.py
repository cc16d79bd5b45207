"""From the named variables of a MATLAB, HDF5 or .npz file to channels: signals, and what is said beside them."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ....common.errors import InputError
from ... import limits
from ...signals.channel import Channel, Source, fold, is_lead, kind
from ...tables.table import Column, is_clock, is_unit, seconds_per, split_unit, to_channels

#: By dotted name: an array of numbers, which may still be on disk, or a list of strings.
Variables = dict[str, Any]
MAX_DEPTH = 6  # of structs, cells and groups
MAX_VARIABLES = 10_000

_RATE = r"fs|fsample|sf|sr|sfreq|srate|sampl(e|ing)?_?(rate|freq(uency)?)"
_ANY_RATE = r"rate|freq(uency)?|hz"  # which may be the heart's or the mains'
_LOWEST_ANY_RATE = 100
_INTERVAL = r"isi|dt|(sampl(e|ing)_?)?interval|sampl(e|ing)_?period"
_UNITS = r"(y_?|phys(ical)?_?)?units?"
_LABELS = (
    r"labels?|leads?|channels?|titles|columns|names|"
    r"(lead|channel|chan|ch|sig|signal|col|column)_?(names?|labels?)"
)


def cell(name: str, items: list[Iterator[tuple[str, Any]]]) -> Iterator[tuple[str, Any]]:
    """A cell of strings is one list, and any other is a struct with numbers for names."""
    inside = [entry for item in items for entry in islice(item, MAX_VARIABLES)]
    if all(isinstance(value, list) for _, value in inside):
        yield name, ["".join(value) for _, value in inside]
    else:
        yield from inside


def to_source(path: Path, form: str, variables: Variables, fs: float | None) -> Source:
    """Arrays of one length in one struct are a table. Those named as ECG are taken, or else the longest."""
    tables: dict[tuple[str, int], list[str]] = {}
    for key, value in variables.items():
        sides = [] if isinstance(value, list) else sorted(side for side in value.shape if side != 1)
        if len(sides) in (1, 2) and sides[0] and sides[-1] >= limits.MIN_FS * limits.MIN_SECONDS:
            limits.check_channels(path, sides[0] if len(sides) == 2 else 1)
            tables.setdefault((key.rpartition(".")[0], sides[-1]), []).append(key)
    _refuse_stacks(path, variables, [key for keys in tables.values() for key in keys])
    if not tables:
        raise InputError(
            f"{path}: holds no array of real numbers long enough for an ECG; save samples by leads"
        )
    longest = max(rows for _, rows in tables)
    channels, notes = [], []
    for (_, rows), keys in sorted(tables.items(), key=lambda each: -each[0][1]):
        columns = [column for key in keys for column in _columns(variables, key)]
        limits.check_channels(path, len(channels) + len(columns))
        named = [key for key in keys if kind(_name(key), None) == "ecg"]
        if rows < longest and not any(
            kind(each.name, None) == "ecg" and not is_clock(each) for each in columns
        ):
            channels += [Channel(each.name, None, rows, "other", each.blocks) for each in columns]
            continue
        found, said = to_channels(path, columns, rows, _rate(variables, (named or keys)[0]), fs)
        channels, notes = channels + found, notes + said
    return Source(form, channels, [path], notes)


def _refuse_stacks(path: Path, variables: Variables, signals: list[str]) -> None:
    """A data set in one array, of recordings by samples by leads, is as a rule of many patients."""
    if any(kind(_name(key), None) == "ecg" for key in signals):
        return
    largest = max((variables[key].size for key in signals), default=0)
    for value in variables.values():
        sides = [] if isinstance(value, list) else [side for side in value.shape if side != 1]
        if len(sides) == 3 and math.prod(sides) > largest and max(sides) >= limits.MIN_FS:
            count, (leads, samples) = sides[0], sorted(sides[1:])
            if leads >= limits.MIN_FS or samples < limits.MIN_FS:
                continue
            raise InputError(
                f"{path}: holds {count} recordings of {leads} leads and {samples} samples in one array; "
                "save each apart, as samples by leads"
            )


def _name(key: str) -> str:
    """'ecg' for 'study.ecg', but all of 'ECG.data'."""
    parent, _, leaf = key.rpartition(".")
    parent = parent.rpartition(".")[2]
    telling = kind(parent, None) != "unknown" and kind(leaf, None) == "unknown"
    return f"{parent}.{leaf}" if telling or leaf.isdecimal() else leaf


def _beside(variables: Variables, key: str, words: str) -> Iterator[Any]:
    """What describes the variable `key`, the closest first: ecg_fs, then fs in its struct, then further out."""
    parent, _, leaf = key.rpartition(".")
    own, scopes = re.escape(fold(split_unit(leaf)[0] or leaf)), [parent]
    while scopes[-1]:
        scopes.append(scopes[-1].rpartition(".")[0])
    patterns = [rf"{own}_?({words})(_?hz)?|({words})_?{own}", rf"({words})(_?hz)?"]
    for scope in scopes:
        inside = re.escape(fold(scope) + ".") if scope else ""
        for pattern in patterns:
            wanted = re.compile(rf"{inside}((hdr|header|info|meta|metadata|params)\.)?(?:{pattern})")
            yield from (value for name, value in variables.items() if wanted.fullmatch(fold(name)))


def _number(value: Any) -> float | None:
    """A scalar, or the one value that a short list repeats for every channel."""
    if isinstance(value, list):
        match = re.fullmatch(r"(\d+\.?\d*) ?(hz)?", fold(value[0])) if len(value) == 1 else None
        return float(match[1]) if match else None
    if not 0 < value.size <= limits.MAX_CHANNELS or len(unique := np.unique(value[()])) > 1:
        return None
    return float(unique[0]) if 0 < unique[0] < np.inf else None


def _rate(variables: Variables, key: str) -> float | None:
    for words, lowest in ((_RATE, 0), (_ANY_RATE, _LOWEST_ANY_RATE)):
        for rate in filter(None, map(_number, _beside(variables, key, words))):
            if rate >= lowest:
                return rate
    step = next(filter(None, map(_number, _beside(variables, key, _INTERVAL))), None)
    unit = _strings(variables, key, rf"({_INTERVAL})_?units?", 1)
    size = seconds_per(unit[0]) if unit else 1.0
    # With no unit, a step is taken as seconds only if that gives the rate of an ECG.
    return round(1 / (step * size), 6) if step and size and (unit or step <= 1 / limits.MIN_FS) else None


def _strings(variables: Variables, key: str, words: str, count: int) -> list[str] | None:
    """A list of `count` texts, which may also stand in one, with commas between."""
    for texts in _beside(variables, key, words):
        if isinstance(texts, list) and len(texts) == 1 < count:
            texts = re.split(r" ?[,;] ?", texts[0])
            if not any(kind(split_unit(each)[0], None) == "ecg" or is_unit(each) for each in texts):
                continue  # it may be a patient's two names
        if isinstance(texts, list) and len(texts) == count:
            return texts
    return None


def _columns(variables: Variables, key: str) -> list[Column]:
    array = variables[key]
    rows = max(array.shape)
    width = array.size // rows
    name, own = split_unit(_name(key))
    columns = [Column("", None, partial(_blocks, array, index)) for index in range(width)]
    # A matrix named ECG may still have its time in one column.
    signals = [i for i, column in enumerate(columns) if not is_clock(column)]
    if width == 1 and not signals and kind(name, None) != "ecg":
        return [replace(columns[0], name=name, unit=own)]
    signals = signals or [0]
    labels = _strings(variables, key, _LABELS, width)
    named = dict(enumerate(labels or []))
    named = named or dict(zip(signals, _strings(variables, key, _LABELS, len(signals)) or [], strict=False))
    units = _strings(variables, key, _UNITS, width) or _strings(variables, key, _UNITS, 1)
    for index, column in enumerate(columns):
        label, unit = split_unit(named.get(index, ""))
        if width == 1 and (kind(label, None) == "unknown" or kind(name, None) != "unknown"):
            label = label * is_lead(label)  # a lone label may as well be the patient or a diagnosis
        if index in signals:
            label = label or (name if len(signals) == 1 else f"{name} {signals.index(index) + 1}")
            stated = units[index % len(units)] if units else None
            unit = unit or own or (stated if stated and (is_unit(stated) or len(stated) < 8) else None)
        columns[index] = replace(column, name=label, unit=unit)
    return columns


def _blocks(array: Any, index: int) -> Iterator[np.ndarray]:
    """One signal of an array whose longest side is time."""
    time = int(np.argmax(array.shape))
    for start in range(0, array.shape[time], limits.BLOCK):
        where: list[int | slice] = [index if side > 1 else 0 for side in array.shape]
        where[time] = slice(start, start + limits.BLOCK)
        with np.errstate(invalid="ignore"):
            block = np.array(array[tuple(where)], dtype=np.float64)
        yield block
