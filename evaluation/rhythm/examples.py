"""Labelled examples for the three sets of rules, from running the fixed model over a record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...golden.config import Config
from ...golden.formats import Floats
from ...golden.rhythm.fuzzy import rules
from ...golden.rhythm.settings import RhythmSettings
from ...records.opening.reader import open_recording
from ...records.reference import Marks
from ..annotations import Flags
from ..labels import AF, FLUTTER
from . import cases as beat_cases
from .cases import EITHER, VENTRICULAR, Case, Rhythms, match
from .probe import Probe, probe_beat_times, probe_signal
from .variants import variants

#: The weight of a second lead, whose beats were marked on the first.
_SECOND_LEAD = 0.3
#: Beyond about this many ventricular beats, a patient has little more to teach.
_ENOUGH_VENTRICULAR = 400
#: With this many beats of a kind, a record counts in full towards the reference for that kind.
_ENOUGH_SHAPES = 30
#: Paced beats are ventricular in shape but not by label, so they teach little.
_PACED, _PACED_WEIGHT = ("/", "f"), 0.15
#: Distorted versions count for less again in the beat rules, which they would make timid.
_DISTORTED = 0.4
#: A missed beat weighs this much more than a false one, since the variants hold more noise than real records.
_MISSED = 1.5
#: Of the intervals in long records one in this many is kept, since neighbours say the same.
_THINNING, _LONG_RECORD = 16, 5000
#: The weights of a second outside and in AF. Beat times come by the day and the targets for them favour
#: specificity; in signals with marked beats AF is rare; and short recordings are of a new patient each.
_BEAT_TIMES, _MARKED, _UNMARKED = (0.16, 0.1), (1, 4), (1.5, 2.5)


@dataclass(frozen=True)
class Examples:
    inputs: Floats
    truth: Flags
    weights: Floats

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        parts = parts or [cls(np.zeros((0, rules.INPUTS)), np.zeros(0, bool), np.zeros(0))]
        return cls(
            *(np.concatenate(columns) for columns in zip(*(vars(p).values() for p in parts), strict=True))
        )


@dataclass(frozen=True)
class BeatLesson:
    """What one record teaches about candidates and beats."""

    candidates: Examples
    beats: Examples
    #: The mean outer product of the unit-length shapes of its supraventricular and its ventricular beats.
    scatter: Floats


def read_leads(record: Path) -> list[Case]:
    """The first lead, and the second where there is one and beats are marked."""
    first = Case.read(record)
    return (
        [first, Case.read(record, 1)]
        if len(first.beats) and len(open_recording(record).leads) > 1
        else [first]
    )


def _versions(leads: Sequence[Case]) -> Iterator[tuple[Case, float]]:
    yield from zip(leads, (1.0, _SECOND_LEAD), strict=False)
    if len(leads[0].beats):
        yield from variants(leads[0])


def _scatter(shapes: Floats) -> Floats:
    centred = shapes - shapes.mean(1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9)
    return unit.T @ unit / max(len(unit), _ENOUGH_SHAPES)


def beat_lesson(leads: Sequence[Case], settings: RhythmSettings, config: Config) -> BeatLesson:
    candidates, labelled, scatters, rarity = [], [], [], 1.0
    for case, weight in _versions(leads):
        probe = probe_signal(case.millivolts, settings, config)
        usable = ~case.within(case.vf, probe.seconds)
        truth = match(probe.seconds, case.beats)[usable] >= 0
        candidates.append(Examples(probe.inputs[usable], truth, weight * np.where(truth, _MISSED, 1)))

        found = np.flatnonzero(usable & (probe.taken))
        symbols = np.r_[case.symbols, [""]][match(probe.seconds[found], case.beats)]
        known = ~np.isin(symbols, EITHER)
        found, ventricular = found[known], np.isin(symbols[known], VENTRICULAR)
        if not scatters:  # the record itself
            rarity = min(2, (_ENOUGH_VENTRICULAR / max(np.count_nonzero(ventricular), 1)) ** 0.5)
            scatters = [_scatter(probe.shapes[found[kind]]) for kind in (~ventricular, ventricular)]
        weights = np.where(
            ventricular, _MISSED * rarity, np.where(np.isin(symbols[known], _PACED), _PACED_WEIGHT, 1)
        )
        labelled.append(
            Examples(probe.inputs[found], ventricular, weights * weight * (1 if weight == 1 else _DISTORTED))
        )
    return BeatLesson(Examples.join(candidates), Examples.join(labelled), np.array(scatters))


def _af_examples(probe: Probe, rhythms: Rhythms, usable: Flags, weights: ArrayLike) -> Examples:
    names = rhythms.at(probe.seconds)
    rows = np.flatnonzero(usable & probe.judged & (names != FLUTTER))
    step = _THINNING if len(rows) > _LONG_RECORD else 1
    inputs, truth = probe.inputs[rows[::step]], names[rows[::step]] == AF
    return Examples(inputs, truth, step * inputs[:, rules.PERIOD] * np.take(weights, truth.astype(int)))


def af_lesson(record: Path, settings: RhythmSettings, config: Config) -> Examples:
    """Examples weighted by their seconds. The AF weights in `settings` have no part in them."""
    if beat_cases.beat_times_file(record):
        probe = probe_beat_times(beat_cases.read_beat_times(record), settings, config)
        return _af_examples(probe, Rhythms.of(Marks.read(record)), probe.judged, _BEAT_TIMES)
    parts = []
    for case, weight in _versions(read_leads(record)):
        probe = probe_signal(case.millivolts, settings, config)
        weights = np.multiply(weight, _MARKED if len(case.beats) else _UNMARKED)
        parts.append(_af_examples(probe, case.rhythms, ~case.within(case.vf, probe.seconds), weights))
    return Examples.join(parts)
