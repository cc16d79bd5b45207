"""The float model of the rhythm core: its kernels run on unrounded numbers, after the float VF core."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..config import ANALYSIS_HZ, Config
from ..formats import SAMPLE, SCORE, Floats, Integers
from ..kernel import ONE, Port, entry, put, sent, sink
from ..model import Model
from ..network.unit import NetworkUnit
from ..results import BEAT_WORDS, CONVERGED, SECOND_WORDS, Results
from ..vf.features import COUNT
from ..vf.filters import FloatFilters
from ..vf.reference import FloatVf
from ..vf.settings import FEATURES
from . import beats, conclusion, core, trace
from .core import RhythmConstants, RhythmState, RhythmTable
from .prompt import MOST_PULSES

#: No second holds more beats than this.
MOST_BEATS = 12
#: The columns of what the VF core found in each second, after its features.
_RADII, _STATUS, _ALLOWED, _VALID = COUNT, COUNT + 2, COUNT + 3, COUNT + 4


@entry
def _follow(
    s: RhythmState,
    c: RhythmConstants,
    t: RhythmTable,
    unit: NetworkUnit,
    steps: Any,
    found: Integers,
    scores: Any,
    hysteresis: Any,
    o: Port,
    pulses: Port,
) -> None:
    """`core.step` with the VF core's part done. `steps` is by second, pair and sample; `scores` is corrected."""
    for second in range(len(scores)):
        for n in range(ANALYSIS_HZ):
            for half in range(2):
                trace.take_difference(s, c, steps[second, n, half])
            if core.take_pair(s, c, t, pulses, n, steps[second, n, 0] + steps[second, n, 1]) == beats.OPEN:
                core.take_candidate(s, c, t, unit, o, n, core.ask_network(s, t, unit))
        row, pulses[0] = found[second], 0
        for k in range(COUNT):
            s.features[k] = row[k]
        s.pole_radius[0], s.pole_radius[1] = row[_RADII], row[_RADII + 1]
        s.advice = scores[second] + hysteresis * (s.advice > 0)
        put(o, conclusion.conclude(s, t, unit, t.use_networks, row[_STATUS], row[_ALLOWED], row[_VALID]))
        scores[second] = s.advice
        for _ in range(SECOND_WORDS - 2):
            put(o, 0)
        put(o, s.heart_rate)


class FloatRhythm:
    """Feed it consecutive blocks of whole seconds at 250 Hz, in mV, with NaN for invalid samples."""

    def __init__(self, config: Config, model: Model) -> None:
        self._vf, self._input, self._seconds = FloatVf(config, model), FloatFilters(), 0
        table = RhythmTable.filled(model.core_values(config))
        state, unit = RhythmState.new(unrounded=True), NetworkUnit.holding(model.networks)
        self._records = state, RhythmConstants.of(config), table, unit
        self._hysteresis = model.vf.hysteresis * SCORE.one

    def feed(self, millivolts: Floats) -> Results:
        if not len(millivolts):
            return Results.decode([])
        measures, excess, allowed, rhythm = self._vf.weigh(millivolts)
        shares = np.hstack([measures.features / list(FEATURES.values()), measures.poles.radius])
        found = np.column_stack(
            [np.round(shares * ONE), rhythm | CONVERGED, allowed, ~measures.invalid]
        ).astype(np.int64)
        steps = self._input.differences(millivolts).reshape(-1, ANALYSIS_HZ, 2) * SAMPLE.one
        words, scores = sink(len(steps) * (SECOND_WORDS + MOST_BEATS * BEAT_WORDS)), excess * SCORE.one
        _follow(*self._records, steps, found, scores, self._hysteresis, words, sink(MOST_PULSES))
        results = Results.decode(sent(words), self._seconds)
        self._seconds += len(steps)
        return replace(
            results,
            score=SCORE.real(scores.clip(-SCORE.largest, SCORE.largest)),
            pole_hz=measures.poles.hz,
            pole_radius=measures.poles.radius,
        )
