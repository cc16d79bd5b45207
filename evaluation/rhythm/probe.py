"""The rhythm kernels with their fuzzy inputs laid open, for training and for scoring beat times."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...golden.config import INPUT_HZ, Config
from ...golden.engines import FLUSH_SEGMENTS
from ...golden.formats import SAMPLE, Floats, Integers
from ...golden.kernel import ONE, entry, words
from ...golden.network.unit import NetworkUnit
from ...golden.rhythm import core
from ...golden.rhythm.beats import qrs, trace
from ...golden.rhythm.fuzzy import rules
from ...golden.rhythm.lead import beats, samples
from ...golden.rhythm.lead.state import Lead
from ...golden.rhythm.second import af, rate
from ...golden.rhythm.settings import SHAPE_REACH, RhythmSettings
from ..annotations import Flags

_SHAPE_STEP = 2
_SHAPE_SAMPLES = 2 * SHAPE_REACH // _SHAPE_STEP + 1
_TIME, _TAKEN, _JUDGED, _AF, _INPUTS = range(5)
_SHAPE = _INPUTS + rules.INPUTS


@dataclass(frozen=True)
class Probe:
    """One row for each candidate, or for each interval where only beat times were given."""

    seconds: Floats
    #: Whether it was taken for a beat.
    taken: Flags
    #: Whether the AF rules were applied here, and whether AF stood afterwards.
    judged: Flags
    af: Flags
    inputs: Floats
    #: The trace around the complex, as `RhythmSettings` takes a reference.
    shapes: Floats


@functools.lru_cache(maxsize=8)
def _read_only(settings: RhythmSettings, config: Config) -> tuple[Any, Any]:
    return core.RhythmConstants.of(config), core.RhythmTable.filled(settings.table_values(config))


def _records(settings: Any, config: Any) -> tuple[Any, Any, Any]:
    return Lead.new(), *_read_only(settings, config)


def _probe(rows: Integers) -> Probe:
    return Probe(
        rows[:, _TIME] / INPUT_HZ,
        rows[:, _TAKEN] != 0,
        rows[:, _JUDGED] != 0,
        rows[:, _AF] != 0,
        rows[:, _INPUTS:_SHAPE] / ONE,
        rows[:, _SHAPE:] / trace.MILLIVOLT,
    )


@entry
def _follow_signal(s: Any, c: Any, t: Any, unit: Any, steps: Integers, rows: Integers) -> int:
    count = 0
    for n in range(len(steps) // 2):
        for half in range(2):
            samples.follow_step(s, c, steps[2 * n + half])
        samples.follow_tick(s, c, t, steps[2 * n], steps[2 * n + 1])
        if beats.finds_peak(s) and beats.examine(s, c, t):
            row, count, novelty = rows[count], count + 1, s.inputs.af.novelty
            row[_TAKEN] = beats.settle(s, c, t, unit, False)
            row[_TIME] = 2 * n + 1 - qrs.LATENCY + s.outline.centre_offset
            row[_JUDGED] = s.inputs.af.novelty != novelty and s.af.interval_count >= af.JUDGED_FROM
            row[_AF] = af.fibrillating(s.af)
            for k in range(rules.INPUTS):
                row[_INPUTS + k] = words(s.inputs)[k]
            for k in range(_SHAPE_SAMPLES):
                row[_SHAPE + k] = trace.trace_at(s.trace, s.outline.centre - SHAPE_REACH + k * _SHAPE_STEP)
    return count


def steps_of(millivolts: Floats) -> Integers:
    """From each sample to the next, as the core takes them."""
    steps = np.nan_to_num(np.diff(np.round(millivolts * SAMPLE.one), prepend=np.nan))
    return steps.clip(-ONE, ONE).astype(np.int64)


def probe_signal(millivolts: Floats, settings: RhythmSettings, config: Config) -> Probe:
    """Runs the fixed model without the VF core, which takes no part in finding or labelling beats."""
    steps = np.pad(steps_of(millivolts), (0, FLUSH_SEGMENTS * INPUT_HZ))
    rows = np.zeros((len(steps) // (2 * qrs.ISOLATION) + 1, _SHAPE + _SHAPE_SAMPLES), np.int64)
    records = *_records(settings, config), NetworkUnit.holding(None)
    return _probe(rows[: _follow_signal(*records, steps, rows)])


@entry
def _follow_beats(s: Any, c: Any, t: Any, places: Integers, rows: Integers) -> None:
    for n in range(1, len(places)):
        row, interval = rows[n - 1], places[n] - places[n - 1]
        if 0 < interval <= rate.SILENT:
            beats.weigh_interval(s, c, t, interval, af.UNKNOWN_P_WAVE, af.UNKNOWN_FAMILIAR)
            row[_JUDGED] = s.af.interval_count >= af.JUDGED_FROM
        row[_TIME], row[_TAKEN], row[_AF] = places[n], True, af.fibrillating(s.af)
        for k in range(rules.INPUTS):
            row[_INPUTS + k] = words(s.inputs)[k]


def probe_beat_times(seconds: Floats, settings: RhythmSettings, config: Config) -> Probe:
    """Runs the fixed model's AF block on beat times alone: no beat is ventricular, and no P wave is known."""
    rows = np.zeros((max(len(seconds) - 1, 0), _SHAPE), np.int64)
    _follow_beats(*_records(settings, config), np.round(seconds * INPUT_HZ).astype(np.int64), rows)
    return _probe(rows)
