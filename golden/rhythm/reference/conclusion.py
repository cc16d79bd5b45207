"""The one rhythm of a second, from what the VF core, the beats and the second's network say."""

from collections.abc import Mapping
from typing import NamedTuple

from ...results import AF, BRADYCARDIA, PAUSE, SHOCK, TACHYCARDIA, Rhythm
from ...vf.settings import VfSettings
from .alarms import Alarms
from .networks import LogOdds
from .qrs import LATENCY_S
from .signals import samples

#: The network may take any amount from the codebook's score, but add no more than this.
MOST_CORRECTION = 2.0
#: The largest score, and the largest of a second that may not advise.
LARGEST_SCORE, WITHHELD = 128.0, -1.0
#: Asystole waits this long, or until the next beat is an eighth overdue. A lone beat stands for `SLOWEST_S`.
PATIENCE_S, OVERDUE, SLOWEST_S = 3.0, 9 / 8, 4.0
#: It also stands after this long without a beat, in a second whose trace stays below this.
STANDSTILL_S, FLAT_MV = 5.0, 0.2


class Evidence(NamedTuple):
    """What is known at the end of a second."""

    #: From the VF core: its margin over the threshold, its gates' leave to advise, their finding, its features.
    excess: float
    allowed: bool
    gated_as: Rhythm
    features: Mapping[str, float]
    #: Whether every sample was valid.
    valid: bool
    #: Whether the last beats were too orderly for a shockable rhythm.
    organised: bool
    paced: bool
    excursion_mv: float
    normal_size_mv: float
    #: The time since the last beat; and the interval before it, which is None without beats and 0 if unknown.
    silence_s: float
    interval_s: float | None
    network: LogOdds | None

    @property
    def quiet(self) -> bool:
        """Whether whatever fills the second is too small to hide a normal beat."""
        return self.excursion_mv < self.normal_size_mv / 2

    @property
    def standstill(self) -> bool:
        return samples(self.silence_s) >= samples(LATENCY_S + STANDSTILL_S)


class Advice:
    """Call it for each second. It gives `VF`, `unreadable` or `asystole`, or None if the beats are to speak."""

    def __init__(self, settings: VfSettings) -> None:
        self._hysteresis, self._gated = settings.hysteresis, settings.gates is not None
        #: Above zero while a shock is advised.
        self.score = 0.0

    def __call__(self, second: Evidence) -> Rhythm | None:
        score = _limited(second.excess + (self._hysteresis if self.score > 0 else 0), second.allowed)
        if second.network:
            score += min(second.network["shock"], MOST_CORRECTION)
        self.score = _limited(score, second.allowed and not (self._gated and second.organised))
        if self.score > 0:
            return Rhythm.VF
        # Where the complexes stop, the hiss that is left trips the VF core's gate.
        if second.gated_as == Rhythm.unreadable and not (second.valid and second.quiet and not second.paced):
            return Rhythm.unreadable
        if self._gated and second.standstill and second.excursion_mv < FLAT_MV:
            return Rhythm.asystole
        expected_s = 0.0 if second.interval_s is None else second.interval_s or SLOWEST_S
        overdue = second.silence_s >= max(PATIENCE_S, LATENCY_S + OVERDUE * expected_s)
        return Rhythm.asystole if second.gated_as == Rhythm.asystole and overdue else None


def _limited(score: float, may_advise: bool) -> float:
    return max(-LARGEST_SCORE, min(score, LARGEST_SCORE if may_advise else WITHHELD))


def _looks_like_vf(second: Evidence, rhythm: Rhythm) -> bool:
    if second.network:
        return second.network["onset"] > 0
    features = second.features
    peaked, lively = features["second_reflection"] < -0.93, features["slope_level"] > 0.6
    return peaked and lively and features["envelope_floor"] > 0.25 and rhythm != Rhythm.tachycardia


def conclude(finding: Rhythm | None, alarms: Alarms, af: bool, second: Evidence) -> tuple[int, int]:
    """The status and the heart rate."""
    flags = BRADYCARDIA * alarms.bradycardia | TACHYCARDIA * alarms.tachycardia | PAUSE * alarms.pause
    if finding:
        return finding | flags | SHOCK * (finding == Rhythm.VF), 0
    sinus = alarms.rate_bpm > 0 and not second.paced and (not second.network or second.network["sinus"] > 0)
    by_priority = {
        Rhythm.VT: alarms.vt,
        Rhythm.pause: alarms.pause,
        Rhythm.AF: af,
        Rhythm.tachycardia: alarms.tachycardia,
        Rhythm.bradycardia: alarms.bradycardia,
        Rhythm.sinus: sinus,
    }
    rhythm = next((each for each, applies in by_priority.items() if applies), Rhythm.other)
    if second.network and second.network["noise"] > 0 and not (alarms.pause and second.quiet):
        return Rhythm.unreadable, 0
    # The beats lag, and say nothing of a VF that has just begun. If no advice follows, the pause alarm must.
    if second.allowed and _looks_like_vf(second, rhythm) and not (alarms.vt or second.standstill):
        return Rhythm.other, 0
    return rhythm | flags | AF * af, alarms.rate_bpm
