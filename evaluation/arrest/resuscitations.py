"""Whole recordings of a defibrillator, with their compressions and shocks in `events.csv` beside them.

They have no rhythm labels. A run of compressions is model-labelled where the pauses on both sides agree.
"""

import csv
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ...common.errors import InputError
from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import run_fixed
from ...golden.formats import Floats, Integers
from ...golden.model import Model
from ...golden.results import AF, COMPRESSIONS, Results, Rhythm
from ...golden.rhythm.arrest.watch import NONE, SOME
from ...records.opening.reader import open_recording
from ..annotations import CLEAN_S, Flags

ASYSTOLE, ORGANISED, VF, UNKNOWN = KINDS = "asystole", "organised", "VF", "unknown"
#: Marks can be a second off, and the chest takes a moment to settle.
_SLACK_S = 1.2
#: A pause of the first length is asystole if half a second of it usually spans less than `_FLAT_MV`. Any other
#: rhythm takes the second length to tell.
_FLAT_S, _TOLD_S, _FLAT_MV = 1.5, 5, 0.1
#: Pauses further away than this say nothing of a run.
_NEAR_S = 150
#: In a pause of this length, the core should have decided after the second.
_PAUSE_S, DECIDED_S = 5, 4


def _rows(record: Path) -> list[dict[str, str]]:
    if not (path := record.with_name("events.csv")).is_file():
        return []
    with path.open(newline="", errors="replace") as file:
        return [row for row in csv.DictReader(file) if row.get("record") == record.stem]


def applies(record: Path) -> bool:
    return any(row.get("event") == "compressions" for row in _rows(record))


@dataclass(frozen=True)
class Resuscitation:
    name: str
    millivolts: Floats
    #: Start and end of each run of compressions in seconds, and the rhythm beneath it.
    runs: Floats
    beneath: list[str]

    @classmethod
    def read(cls, record: Path) -> Self:
        millivolts, rows = open_recording(record).leads[0].read(INPUT_HZ), _rows(record)
        try:
            runs = np.array(
                sorted((float(r["start_s"]), float(r["end_s"])) for r in rows if r["event"] == "compressions")
            )
            shocks = np.array([float(row["start_s"]) for row in rows if row["event"] == "shock"])
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{record.with_name('events.csv')}: a row of {record.stem} has no times; give start_s and end_s"
            ) from None
        return cls(record.stem, millivolts, runs, _labels(millivolts, runs, shocks))

    def within(self, after_s: float, before_s: float = 0, beneath: str | None = None) -> Flags:
        """The seconds that end from `after_s` after the start of a run until `before_s` before its end."""
        t = np.arange(1, len(self.millivolts) // INPUT_HZ + 1)[:, None]
        runs = self.runs[[beneath in (None, each) for each in self.beneath]]
        return np.any((t >= runs[:, 0] + after_s) & (t <= runs[:, 1] - before_s), axis=1)

    @property
    def told(self) -> Integers:
        """The table's word for each second, as an accelerometer would set it."""
        return np.where(self.within(0.5, -0.5), SOME, NONE)

    @property
    def artefacts(self) -> list[Floats]:
        """The runs on asystole, which are nothing but artefact."""
        places = np.round((self.runs + [_SLACK_S, -_SLACK_S]) * INPUT_HZ).astype(int)
        parts = [
            self.millivolts[a:b]
            for (a, b), each in zip(places, self.beneath, strict=True)
            if each == ASYSTOLE
        ]
        return [each for each in parts if np.isfinite(each).all()]


def _label(pause: Floats) -> str:
    halves = pause[: len(pause) // (INPUT_HZ // 2) * (INPUT_HZ // 2)].reshape(-1, INPUT_HZ // 2)
    if len(pause) < _FLAT_S * INPUT_HZ or not np.isfinite(pause).all():
        return UNKNOWN
    if (
        np.median(np.ptp(halves, axis=1)) < _FLAT_MV
        and np.ptp(halves[len(halves) // 2 :], axis=1).max() < 2 * _FLAT_MV
    ):
        return ASYSTOLE
    if len(pause) < _TOLD_S * INPUT_HZ:
        return UNKNOWN
    last = run_fixed(pause, Model.load("rules"), Config())
    return VF if last.shock[-1] else ORGANISED if last.heart_rate[-1] else UNKNOWN


def _labels(millivolts: Floats, runs: Floats, shocks: Floats) -> list[str]:
    """A shock is taken to have met VF, and says nothing of what follows it."""
    looks = [(time - 0.01, VF) for time in shocks] + [(time, None) for time in shocks]
    for start, end in zip([0, *runs[:, 1]], [*runs[:, 0], len(millivolts) / INPUT_HZ], strict=True):
        first, last = start + _SLACK_S, end - _SLACK_S / 2
        for a, b in {(first, min(last, first + 10)), (max(first, last - 10), last)}:
            if b > a and not np.any((shocks > a - 4) & (shocks < b)):
                looks.append(((a + b) / 2, _label(millivolts[round(a * INPUT_HZ) : round(b * INPUT_HZ)])))
    looks = sorted((look for look in looks if look[1] != UNKNOWN), key=lambda look: look[0])
    labels = []
    for start, end in runs:
        before = [kind for time, kind in looks if start - _NEAR_S < time < start][-1:]
        after = [kind for time, kind in looks if end - _SLACK_S < time < end + _NEAR_S][:1]
        labels.append(before[0] if before and before == after and before[0] else UNKNOWN)
    return labels


def _count(case: Resuscitation, found: Results) -> Counter[str]:
    flagged, under, free = found.flag(COMPRESSIONS), case.within(CLEAN_S), ~case.within(-_SLACK_S, -DECIDED_S)
    claims = (found.heart_rate > 0) | found.flag(AF) | (found.rhythm == Rhythm.VT)
    counts = {
        "under": under,
        "known": under & flagged,
        "claims": under & claims,
        "free": free,
        "false": free & flagged,
    }
    for kind in KINDS:
        own = case.within(CLEAN_S, beneath=kind)
        counts |= {kind: own, f"{kind} advised": own & found.shock}
    ends = case.runs[np.r_[case.runs[1:, 0], len(flagged)] - case.runs[:, 1] >= _PAUSE_S, 1]
    rows = (ends + DECIDED_S).astype(int) - 1
    decided = found.shock[rows] | ~(flagged[rows] | (found.rhythm[rows] == Rhythm.unreadable))
    return Counter(
        {name: int(each.sum()) for name, each in counts.items()}
        | {"pauses": len(ends), "decided": int(decided.sum())}
    )


def score(case: Resuscitation, model: Model, config: Config) -> list[Counter[str]]:
    """From the ECG alone, and when told."""
    return [
        _count(case, run_fixed(case.millivolts, model, config, "rhythm", told)) for told in (None, case.told)
    ]


def table(scores: dict[str, list[Counter[str]]], title: str) -> Table:
    rows: list[list[Cell]] = []
    for name, both in scores.items():
        for how, own in zip(("ECG alone", "told"), both, strict=True):
            shares = [
                percent(own[part], own[whole])
                for part, whole in (("known", "under"), ("claims", "under"), ("false", "free"))
            ]
            advice = [
                f"{percent(own[f'{kind} advised'], own[kind]):.1f} of {own[kind]}" if own[kind] else None
                for kind in KINDS
            ]
            rows.append([name, how, own["under"], *shares, *advice, f"{own['decided']} of {own['pauses']}"])
    columns = ["record", "compressions", "seconds", "known %", "rate, AF or VT %", "false %"]
    columns += [*(f"advice on {kind}, %" for kind in KINDS), f"pauses decided in {DECIDED_S} s"]
    notes = [
        f"Over the seconds in which compressions have lasted {CLEAN_S} s; 'false' is over those without any.",
        "The rhythm beneath is model-labelled from the pauses on both sides.",
    ]
    return Table(f"Resuscitations, {title}", columns, rows, notes)
