"""PR, QRS, QT and the axis against the cardiologists' marks in ludb, with NeuroKit2 beside them."""

import importlib.util
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.resting.beats import Floats, median
from ..analysis.resting.leads import STANDARD_LEADS, standardize
from ..analysis.resting.measure import measure
from ..common.errors import InputError
from ..common.tables import Cell, Table, percent
from ..records.opening.discover import wfdb_header
from ..records.opening.reader import open_recording
from .job import Job

INTERVALS = ("PR", "QRS", "QT")
#: ludb's classes from left to right, and the degrees between them. Its headers give no limits.
AXIS_CLASSES = ("left axis deviation", "horizontal", "normal", "vertical", "right axis deviation")
AXIS_LIMITS = (0, 30, 70, 90)
_SAME_BEAT_MS = 150

#: One lead's beats, a row each, in ms: QRS peak, P onset, QRS onset, QRS offset, T offset. NaN if unmarked.
Marks = Floats


@dataclass(frozen=True)
class _Scored:
    held_out: bool
    reference: Floats
    #: PR, QRS and QT by method.
    found: dict[str, Floats]
    axis_class: str | None
    axis_deg: float | None


def applies(record: Path) -> bool:
    """Whether the record has wave boundaries for each lead, as ludb keeps them."""
    header = wfdb_header(record)
    return bool(header) and all(header.with_suffix(f".{name.lower()}").is_file() for name in STANDARD_LEADS)


def has_neurokit() -> bool:
    return importlib.util.find_spec("neurokit2") is not None


def is_held_out(name: str) -> bool:
    """The thresholds were tuned on ludb's records 1, 2, 5, 6, 9, 10, ..., and on no others."""
    return not (name.isdecimal() and int(name) % 4 in (1, 2))


def evaluate(records: list[Path], job: Job) -> list[Table]:
    """The measurements depend on no model."""
    scored = list(job.each(_score, records))
    parts = {
        "held out": [each for each in scored if each.held_out],
        "tuning": [each for each in scored if not each.held_out],
    }
    parts = {name: part for name, part in parts.items() if part}
    return [_interval_table(parts), _axis_table(parts)] if parts else []


def combine(leads: list[Marks], rank: int = 3) -> Floats:
    """PR, QRS and QT: per beat from the third-earliest onset and third-latest offset; then the median."""
    marks = np.concatenate(leads)
    marks = marks[np.argsort(marks[:, 0])]
    rows = [[np.nan] * len(INTERVALS)]
    for beat in np.split(marks[:, 1:], np.flatnonzero(np.diff(marks[:, 0]) > _SAME_BEAT_MS) + 1):
        if len(beat) >= rank:
            p_onset, onset = np.sort(beat[:, :2], axis=0)[rank - 1]
            offset, t_offset = -np.sort(-beat[:, 2:], axis=0)[rank - 1]
            rows.append([onset - p_onset, offset - onset, t_offset - onset])
    return median(np.array(rows), 0)


def _reference_marks(header: Path, lead: str, fs: float) -> Marks:
    import wfdb

    try:
        read = wfdb.rdann(str(header.absolute().with_suffix("")), lead.lower())
    except (IndexError, KeyError, OSError, TypeError, ValueError) as error:
        path = header.with_suffix(f".{lead.lower()}")
        raise InputError(f"{path}: damaged annotations ({error}); fetch the file again") from None
    symbols, ms = ["", *(read.symbol or []), ""], np.pad(np.asarray(read.sample) * 1000 / fs, 1)
    beats, p_onset = [], np.nan
    for n, symbol in enumerate(symbols[:-1]):
        onset = ms[n - 1] if symbols[n - 1] == "(" else np.nan
        offset = ms[n + 1] if symbols[n + 1] == ")" else np.nan
        if symbol == "p":
            p_onset = onset
        elif symbol == "N":
            beats.append([ms[n], p_onset, onset, offset, np.nan])
            p_onset = np.nan
        elif symbol == "t" and beats and np.isnan(beats[-1][4]):
            beats[-1][4] = offset
    return np.array(beats).reshape(-1, 5)


def _neurokit_marks(lead: Floats, fs: float) -> Marks:
    """NeuroKit2's defaults: its cleaning, its peaks, and the wavelet delineator."""
    neurokit: Any = importlib.import_module("neurokit2")
    try:
        with warnings.catch_warnings(action="ignore"):
            clean = neurokit.ecg_clean(lead, sampling_rate=round(fs))
            peaks = neurokit.ecg_peaks(clean, sampling_rate=round(fs))[1]["ECG_R_Peaks"]
            waves = neurokit.ecg_delineate(clean, peaks, sampling_rate=round(fs), method="dwt")[1]
        keys = ("ECG_P_Onsets", "ECG_R_Onsets", "ECG_R_Offsets", "ECG_T_Offsets")
        return np.array([peaks, *(waves[key] for key in keys)], float).T * 1000 / fs
    except (IndexError, KeyError, ValueError, ZeroDivisionError):  # it gives up on leads with few peaks
        return np.empty((0, 5))


def _score(record: Path) -> _Scored:
    recording = open_recording(record)
    leads, fs = standardize({lead.name: lead.read() for lead in recording.leads}), recording.leads[0].fs
    ours = measure(leads, fs)
    found = {"ecgate": np.array([ours.pr_ms, ours.qrs_ms, ours.qt_ms], float)}
    if has_neurokit():
        marks = {name: _neurokit_marks(lead, fs) for name, lead in leads.items()}
        found["NeuroKit2, 12 leads"] = combine(list(marks.values()))
        found["NeuroKit2, lead II"] = combine([marks.get("II", np.empty((0, 5)))], rank=1)
    comments = recording.path.read_text(errors="replace")
    return _Scored(
        is_held_out(recording.name),
        combine([_reference_marks(recording.path, name, fs) for name in STANDARD_LEADS]),
        found,
        next((name for name in AXIS_CLASSES if f"axis of the heart: {name}" in comments), None),
        ours.axis_deg,
    )


def _interval_table(parts: dict[str, list[_Scored]]) -> Table:
    rows: list[list[Cell]] = []
    notes = ["Errors are ours less the reference's. 'Records' counts those that have a reference value."]
    for name, part in parts.items():
        reference = np.array([each.reference for each in part])
        for method in part[0].found:
            found = np.array([each.found[method] for each in part])
            for interval, errors, marked in zip(
                INTERVALS, (found - reference).T, np.isfinite(reference).sum(axis=0).tolist(), strict=True
            ):
                errors = errors[np.isfinite(errors)]
                mean = float(errors.mean()) if len(errors) else None
                deviation = float(errors.std(ddof=1)) if len(errors) > 1 else None
                rows.append([name, method, interval, marked, percent(len(errors), marked), mean, deviation])
        without = [each for each in part if np.isnan(each.reference[0])]
        given = sum(bool(np.isfinite(each.found["ecgate"][0])) for each in without)
        notes.append(f"{name.capitalize()}: ecgate gave a PR for {given} of {len(without)} with no P marked.")
    if not has_neurokit():
        notes.append('NeuroKit2 was skipped; install it with: pip install "ecgate[compare]"')
    columns = ["part", "method", "interval", "records", "measured %", "mean error ms", "SD ms"]
    return Table("Intervals", columns, rows, notes)


def _axis_table(parts: dict[str, list[_Scored]]) -> Table:
    rows: list[list[Cell]] = []
    for name, part in parts.items():
        classed = [each for each in part if each.axis_class]
        labels = np.array([AXIS_CLASSES.index(each.axis_class or "") for each in classed])
        degrees = np.array([each.axis_deg for each in classed], float)
        apart = np.where(np.isnan(degrees), np.inf, np.abs(np.digitize(degrees, AXIS_LIMITS) - labels))
        groups = {label: labels == n for n, label in enumerate(AXIS_CLASSES)} | {"all": labels >= 0}
        for label, members in groups.items():
            if count := int(members.sum()):
                agreement = [percent((apart[members] <= steps).sum(), count) for steps in (0, 1)]
                rows.append([name, label, count, float(median(degrees[members], 0)), *agreement])
    columns = ["part", "ludb's class", "records", "median deg", "same class %", "same or next %"]
    return Table(
        "Frontal axis", columns, rows, ["The classes are taken to meet at 0, 30, 70 and 90 degrees."]
    )
