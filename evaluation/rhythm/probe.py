"""The rhythm kernels with their fuzzy inputs laid open, for training and for scoring beat times."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...golden.config import INPUT_HZ, Config
from ...golden.engines import FLUSH_SEGMENTS
from ...golden.formats import SAMPLE, Floats, Integers
from ...golden.kernel import ONE, entry, sink
from ...golden.network.unit import NetworkUnit
from ...golden.results import BEAT_WORDS
from ...golden.rhythm import af, alarms, beats, core, qrs, trace
from ...golden.rhythm.fuzzy import rules
from ...golden.rhythm.settings import SHAPE_REACH, RhythmSettings
from ..annotations import Flags

_SHAPE_STEP = 2
_SHAPE_SAMPLES = 2 * SHAPE_REACH // _SHAPE_STEP + 1
_TIME, _VERDICT, _JUDGED, _AF, _INPUTS = range(5)
_SHAPE = _INPUTS + rules.INPUTS


@dataclass(frozen=True)
class Probe:
    """One row for each candidate, or for each interval where only beat times were given."""

    seconds: Floats
    verdicts: Integers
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
    return core.RhythmState.new(), *_read_only(settings, config)


def _probe(rows: Integers) -> Probe:
    return Probe(
        rows[:, _TIME] / INPUT_HZ,
        rows[:, _VERDICT],
        rows[:, _JUDGED] != 0,
        rows[:, _AF] != 0,
        rows[:, _INPUTS:_SHAPE] / ONE,
        rows[:, _SHAPE:] / trace.MILLIVOLT,
    )


@entry
def _follow_signal(s: Any, c: Any, t: Any, unit: Any, steps: Integers, o: Integers, rows: Integers) -> int:
    count = 0
    for n in range(len(steps) // 2):
        for half in range(2):
            trace.take_difference(s, c, steps[2 * n + half])
        o[0], novelty = 0, s.inputs[rules.NOVELTY]
        if core.take_pair(s, c, t, o, 0, steps[2 * n] + steps[2 * n + 1]) == beats.OPEN:
            verdict = core.take_candidate(s, c, t, unit, o, 0, 0)
            row, count = rows[count], count + 1
            row[_TIME], row[_VERDICT] = 2 * n + 1 - qrs.LATENCY + s.centre_offset, verdict
            row[_JUDGED] = s.inputs[rules.NOVELTY] != novelty and s.interval_count >= af.JUDGED_FROM
            row[_AF] = af.fibrillating(s)
            for k in range(rules.INPUTS):
                row[_INPUTS + k] = s.inputs[k]
            start = s.clock - 2 * qrs.LOOKAHEAD + s.centre_offset - SHAPE_REACH
            for k in range(_SHAPE_SAMPLES):
                row[_SHAPE + k] = trace.trace_at(s, start + k * _SHAPE_STEP)
    return count


def probe_signal(millivolts: Floats, settings: RhythmSettings, config: Config) -> Probe:
    """Runs the fixed model without the VF core, which takes no part in finding or labelling beats."""
    steps = np.nan_to_num(np.diff(np.round(millivolts * SAMPLE.one), prepend=np.nan))
    steps = np.pad(steps.clip(-ONE, ONE), (0, FLUSH_SEGMENTS * INPUT_HZ)).astype(np.int64)
    rows = np.zeros((len(steps) // (2 * qrs.ISOLATION) + 1, _SHAPE + _SHAPE_SAMPLES), np.int64)
    records = *_records(settings, config), NetworkUnit.holding(None)
    return _probe(rows[: _follow_signal(*records, steps, sink(BEAT_WORDS + 1), rows)])


@entry
def _follow_beats(s: Any, c: Any, t: Any, places: Integers, rows: Integers) -> None:
    for n in range(1, len(places)):
        row, interval = rows[n - 1], places[n] - places[n - 1]
        if 0 < interval <= alarms.SILENT:
            af.take_interval(s, c, t, interval, af.UNKNOWN_P_WAVE, af.UNKNOWN_FAMILIAR)
            row[_JUDGED] = s.interval_count >= af.JUDGED_FROM
        row[_TIME], row[_VERDICT], row[_AF] = places[n], beats.NORMAL, af.fibrillating(s)
        for k in range(rules.INPUTS):
            row[_INPUTS + k] = s.inputs[k]


def probe_beat_times(seconds: Floats, settings: RhythmSettings, config: Config) -> Probe:
    """Runs the fixed model's AF block on beat times alone: no beat is ventricular, and no P wave is known."""
    rows = np.zeros((max(len(seconds) - 1, 0), _SHAPE), np.int64)
    _follow_beats(*_records(settings, config), np.round(seconds * INPUT_HZ).astype(np.int64), rows)
    return _probe(rows)
