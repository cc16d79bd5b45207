"""From the measures of each segment to advice: gates, averaging over the last seconds, hysteresis.

A segment that a gate stops never advises, stays out of the average, and takes one segment of evidence away.
The average weighs a new segment by 1 / evidence, so it starts afresh after a long gap and barely notices a
short one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..config import ANALYSIS_HZ, Config
from ..formats import COEFFICIENT, INVALID, SCORE, SIGNAL, Floats, Format, Integers
from ..kernel import clamp, divide, grouped, kernel, mul
from ..results import SHOCK, Rhythm
from ..storage import array
from . import codebook, features
from .features import COUNT, FLOOR, REFLECTION, SLOPE, Measures
from .settings import Gates, VfSettings, segments

Flags = NDArray[np.bool_]

#: The table's formats: a level in mV, a ratio, and a plain number.
LEVEL, SHARE, WHOLE = Format(16, 10), Format(16, 14), Format(16, 0)
#: The highest score of a segment that may not advise.
WITHHELD = -1.0

ADVICE = SHOCK | int(Rhythm.VF)
_ASYSTOLE, _UNREADABLE = int(Rhythm.asystole), int(Rhythm.unreadable)
_WITHHELD, _LARGEST_SCORE = SCORE.code(WITHHELD), SCORE.largest
_LEVEL_SHIFT, _SHARE_SHIFT = SIGNAL.fraction - LEVEL.fraction, COEFFICIENT.fraction - SHARE.fraction


def _correlation(hz: float) -> float:
    """The first reflection coefficient of a tone."""
    return float(np.cos(2 * np.pi * hz / ANALYSIS_HZ))


def gate(gates: Gates | None, measures: Measures) -> tuple[Flags, Flags, Flags]:
    """The float model: which segments are unreadable, too faint for VF, and too faint for any rhythm."""
    if gates is None:
        none = np.zeros_like(measures.invalid)
        return none, none, none
    low = measures.peak_mv < gates.least_peak_mv
    faint = low | (measures.features[:, SLOPE] < features.slope_level(gates.least_slope_mv_s))
    saturated = (measures.peak_mv > gates.most_peak_mv) | (measures.stuck > gates.most_stuck)
    broad = measures.features[:, REFLECTION] > gates.noise_reflection
    high = measures.first_reflection < _correlation(gates.noise_hz)
    noise = (measures.features[:, FLOOR] > gates.noise_floor) & (broad | high)
    silent = low | (faint & (measures.bend_mv < gates.least_bend_mv))
    return measures.invalid | ((saturated | noise) & ~silent), faint, silent


class FloatAverage:
    """The float model of gates and averaging. Call it with the measures of consecutive blocks."""

    def __init__(self, settings: VfSettings, config: Config) -> None:
        self._gates = settings.gates
        self._memory, self._needed, self._patience = _durations(settings, config)
        self._average, self._evidence, self._alive = np.zeros(COUNT), 0, 0

    def __call__(self, measures: Measures) -> tuple[Floats, Flags, Integers]:
        """For each segment: the averaged features, whether it may advise, and its rhythm unless VF."""
        gated = (each.tolist() for each in gate(self._gates, measures))
        averages, allowed, rhythms = zip(*map(self.take, measures.features, *gated), strict=True)
        return np.array(averages), np.array(allowed), np.array(rhythms)

    def take(self, shown: Floats, unreadable: bool, faint: bool, silent: bool) -> tuple[Floats, bool, Rhythm]:
        """The same for one segment, from its features and what `gate` says of it."""
        if usable := not (unreadable or faint):
            self._evidence = min(self._evidence + 1, self._memory)
            self._average = self._average + (shown - self._average) / self._evidence
        else:
            self._evidence = max(self._evidence - 1, 0)
        self._alive = max(self._alive - 1, 0) if silent or unreadable else self._patience
        rhythm = Rhythm.unreadable if unreadable else Rhythm.other if self._alive else Rhythm.asystole
        return self._average, usable and self._evidence >= self._needed, rhythm

    def forget(self) -> None:
        """The average starts afresh with the next segment."""
        self._evidence = 0


def scores(excess: Floats, allowed: Flags, hysteresis: float, advising: bool = False) -> Floats:
    """The float model of hysteresis, from the margin less the threshold. A score above zero is advice."""
    starts, stops = allowed & (excess > 0), ~allowed | (excess <= -hysteresis)
    latest = np.maximum.accumulate(np.where(starts | stops, np.arange(1, len(excess) + 1), 0))
    advised_before = np.r_[advising, starts][np.r_[0, latest][:-1]]
    score = excess + hysteresis * advised_before
    limit = _LARGEST_SCORE / SCORE.one
    return np.clip(score, -limit, np.where(allowed, limit, WITHHELD))


def _durations(settings: VfSettings, config: Config) -> list[int]:
    asystole_s = (settings.gates or Gates()).asystole_s
    return [segments(each, config) for each in (settings.memory_s, settings.evidence_s, asystole_s)]


class DecisionTable(codebook.CodebookTable):
    """`table_fields` gives each field's format and meaning."""

    threshold: int
    hysteresis: int
    memory: int
    needed_evidence: int
    asystole_segments: int
    #: The lowest sample is raised by this before it is tested, so 1 lets invalid samples pass.
    trust_invalid: int
    least_peak: int
    least_slope: int
    least_bend: int
    most_peak: int
    most_stuck: int
    noise_floor: int
    noise_reflection: int
    noise_correlation: int


def table_fields(settings: VfSettings, config: Config) -> dict[str, tuple[str, Format, Any]]:
    """For each field of the table: the key of the model that sets it, its format and its value."""
    memory, needed, patience = _durations(settings, config)
    gates = settings.gates or Gates(
        least_peak_mv=0, least_slope_mv_s=0, most_peak_mv=31, most_stuck=1, noise_floor=1
    )
    return {
        "planes": ("scales", SCORE, codebook.planes(settings)),
        "threshold": ("threshold", SCORE, settings.threshold),
        "hysteresis": ("hysteresis", SCORE, settings.hysteresis),
        "memory": ("memory_s", WHOLE, memory),
        "needed_evidence": ("evidence_s", WHOLE, needed),
        "asystole_segments": ("asystole_s", WHOLE, patience),
        "trust_invalid": ("gates", WHOLE, settings.gates is None),
        "least_peak": ("least_peak_mv", LEVEL, gates.least_peak_mv),
        "least_slope": ("least_slope_mv_s", SHARE, features.slope_level(gates.least_slope_mv_s)),
        "least_bend": ("least_bend_mv", LEVEL, gates.least_bend_mv),
        "most_peak": ("most_peak_mv", LEVEL, gates.most_peak_mv),
        "most_stuck": ("most_stuck", SHARE, gates.most_stuck),
        "noise_floor": ("noise_floor", SHARE, gates.noise_floor),
        "noise_reflection": ("noise_reflection", SHARE, gates.noise_reflection),
        "noise_correlation": ("noise_hz", SHARE, _correlation(gates.noise_hz)),
    }


class DecisionState(features.FeatureState):
    averages: list[int] = array(COUNT)
    #: The evidence: how many segments the averages stand for.
    usable_segments: int
    #: Silent or unreadable segments that it still takes to call asystole.
    alive: int
    #: In `SCORE` format; above zero while a shock is advised.
    score: int


@kernel
def gate_fixed(
    s: DecisionState, c: features.FeatureConstants, t: DecisionTable, first: int
) -> tuple[bool, bool, bool]:
    """As `gate`. `first` is the first reflection coefficient."""
    low = s.peak < t.least_peak << _LEVEL_SHIFT
    faint = low or s.features[SLOPE] < t.least_slope << _SHARE_SHIFT
    large = s.peak > t.most_peak << _LEVEL_SHIFT
    stuck = features.stuck_share(s, c) > t.most_stuck << _SHARE_SHIFT
    broad = s.features[REFLECTION] > t.noise_reflection << _SHARE_SHIFT
    high = first < t.noise_correlation << _SHARE_SHIFT
    noise = s.features[FLOOR] > t.noise_floor << _SHARE_SHIFT and (broad or high)
    silent = low or (faint and s.sharpest_bend < t.least_bend << _LEVEL_SHIFT)
    invalid = s.lowest_sample + t.trust_invalid <= INVALID
    return invalid or ((large or stuck or noise) and not silent), faint, silent


@kernel
def weigh(
    s: DecisionState, c: features.FeatureConstants, t: DecisionTable, first: int
) -> tuple[int, bool, int]:
    """Counts the evidence. Gives the segment's weight in the averages, then two words for `advise`."""
    unreadable, faint, silent = gate_fixed(s, c, t, first)
    stopped = unreadable or faint
    s.usable_segments = max(s.usable_segments - 1, 0) if stopped else min(s.usable_segments + 1, t.memory)
    s.alive = max(s.alive - 1, 0) if silent or unreadable else t.asystole_segments

    weight = divide(1, s.usable_segments)
    withheld = stopped or s.usable_segments < t.needed_evidence
    rhythm = _UNREADABLE if unreadable else _ASYSTOLE if s.alive == 0 else 0
    return 0 if stopped else weight, withheld, rhythm


@kernel
def average(s: DecisionState, n: int, weight: int) -> None:
    s.averages[n] += mul(s.features[n] - s.averages[n], weight)


@kernel
def advise(s: DecisionState, t: DecisionTable, margin: int, withheld: int, rhythm: int) -> int:
    """Sets `s.score` from the codebook's margin, and gives the status."""
    score = clamp(margin - t.threshold + (t.hysteresis if s.score > 0 else 0), _LARGEST_SCORE)
    s.score = min(score, _WITHHELD) if withheld else score
    return ADVICE if s.score > 0 else rhythm


@kernel
def decide(s: DecisionState, c: features.FeatureConstants, t: DecisionTable, first: int) -> int:
    """Sets `s.score` from the segment's features, and gives the rhythm code with `SHOCK`."""
    weight, withheld, rhythm = weigh(s, c, t, first)
    for n in grouped(COUNT):
        average(s, n, weight)
    return advise(s, t, codebook.margin_fixed(t, s.averages), withheld, rhythm)
