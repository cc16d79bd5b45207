"""The findings of a lead's second, from what the VF core, the signal, the beats and the networks say."""

from collections.abc import Mapping
from typing import NamedTuple

from ...results import Rhythm
from ...vf.settings import VfSettings
from .alarms import RateMeter
from .arrest.watch import Watch
from .beats.gates import LARGEST_P_MV
from .beats.qrs import LATENCY_S
from .condition.levels import Level
from .condition.loss import LASTING_S, Loss
from .findings import Findings, limited, stands_still
from .networks import LogOdds
from .signals import samples

#: The network may take any amount from the codebook's score, but add no more than this.
MOST_CORRECTION = 2.0
#: Asystole waits this long, or until the next beat is an eighth overdue. A lone beat stands for `SLOWEST_S`.
PATIENCE_S, OVERDUE, SLOWEST_S = 3.0, 9 / 8, 4.0
#: It also stands in a standstill whose trace stays below this.
FLAT_MV = 0.2
#: Below the first, the arrest network's log odds speak against a shockable rhythm. Below the second they rule it out.
NO_VF, CLEAR_OF_VF = -2.5, -4.5
#: Under compressions, advice lasts until they are this far below zero.
PERSISTING = 3.0
#: Beats no larger than P waves have a rate only after so many intervals in a row, none longer than this.
FAINT_INTERVALS, STEADY_S = 3, 2.5
#: A trace oscillates above the second `Level.unrest`, or above the first where the score is above `NEAR_VF`.
OSCILLATING, PLAINLY, NEAR_VF = 1.5, 2.6, -2.5
#: A second reflection coefficient above this is hiss.
HISS = -0.7


class Evidence(NamedTuple):
    """What is known at the end of a second."""

    now: int
    #: From the VF core: its margin over the threshold, its gates' leave to advise, their finding, its features.
    excess: float
    allowed: bool
    gated_as: Rhythm
    features: Mapping[str, float]
    #: Whether every sample was valid; and whether the signal was lost meanwhile, in a model with gates.
    valid: bool
    lost: bool
    loss: Loss
    #: Of the spikes.
    racing: bool
    too_fast: bool
    #: Whether the VF core's gate stopped it for another reason than a racing heart.
    noise: bool
    #: Whether the last beats were too orderly for a shockable rhythm.
    organised: bool
    paced: bool
    level: Level
    normal_size_mv: float
    network: LogOdds | None

    @property
    def quiet(self) -> bool:
        """Whether whatever fills the second is too small to hide a normal beat."""
        return self.level.excursion_mv < self.normal_size_mv / 2


def advise(second: Evidence, watch: Watch, settings: VfSettings, advising: bool) -> float:
    """The score. The arrest network can speak against advice. Under compressions, only it can give any."""
    score = limited(second.excess + settings.hysteresis * advising, second.allowed)
    allowed = second.allowed and not second.lost
    if second.network:
        score += min(second.network["shock"], MOST_CORRECTION)
    seen = watch.judged and second.level.turns > 0
    if watch.has_the_say:
        score, allowed = watch.shock_odds + PERSISTING * advising, seen
    elif watch.suspected and not advising:
        score = min(score, watch.shock_odds)
    elif seen:
        score += min(watch.shock_odds - NO_VF, 0)
    return limited(score, allowed and not (settings.gates and second.organised))


def judge_signal(findings: Findings, second: Evidence, meter: RateMeter, gated: bool) -> None:
    now, flat_line = second.now, gated and second.loss.flat_line
    if flat_line:
        meter.keep_silent(now, LASTING_S)
    elif second.loss.recent(now) and samples(meter.silence_s(now)) >= samples(LASTING_S):
        meter.lose_track(now)  # a flat line has ended
    silence_s = meter.silence_s(now)
    expected_s = (meter.intervals_s[0] or SLOWEST_S) * meter.beating
    overdue = silence_s >= max(PATIENCE_S, LATENCY_S + OVERDUE * expected_s)
    # Where the complexes stop, the hiss that is left trips the VF core's gate.
    hiss = second.valid and second.quiet and not second.paced
    findings.overrule(
        unreadable=(second.lost and not flat_line) or (second.noise and not hiss),
        lifeless=flat_line
        or (gated and stands_still(silence_s) and second.level.excursion_mv < FLAT_MV)
        or (second.gated_as == Rhythm.asystole and overdue),
    )


def _looks_like_vf(second: Evidence, rhythm: Rhythm) -> bool:
    if second.network:
        return second.network["onset"] > 0
    features = second.features
    peaked, lively = features["second_reflection"] < -0.93, features["slope_level"] > 0.6
    return peaked and lively and features["envelope_floor"] > 0.25 and rhythm != Rhythm.tachycardia


def judge_claims(findings: Findings, second: Evidence, silence_s: float, has_intervals: bool) -> None:
    """Of beats that the signal has not overruled."""
    network = second.network
    if network and network["noise"] > 0 and not (findings.pause and second.quiet):
        findings.take_back(Rhythm.unreadable)
        return
    findings.qualify(
        onset=second.allowed and _looks_like_vf(second, findings.rhythm),
        silence_s=silence_s,
        unlike_sinus=second.paced or bool(network and network["sinus"] <= 0) or not has_intervals,
    )


def _oscillates(second: Evidence, score: float, silence_s: float) -> bool:
    if second.features["second_reflection"] > HISS:
        return False
    if score > NEAR_VF and not second.quiet:
        return second.level.unrest > OSCILLATING
    return second.level.unrest > PLAINLY and samples(silence_s) > samples(2 * LATENCY_S)


def judge_silence(findings: Findings, second: Evidence, watch: Watch, meter: RateMeter) -> None:
    """Where no beats are followed, the trace itself may speak against a stopped heart."""
    silence_s, faint = meter.silence_s(second.now), 0 < second.normal_size_mv < LARGEST_P_MV
    if findings.compressions:
        if watch.judged and findings.rhythm == Rhythm.unreadable and watch.shock_odds < CLEAR_OF_VF:
            findings.rhythm = Rhythm.other
    elif second.loss.recent(second.now) and (findings.stopped or findings.rhythm == Rhythm.other):
        if not (findings.rate_bpm or second.loss.flat):
            findings.await_beats()
    elif findings.stopped and second.racing:
        findings.take_back(Rhythm.unreadable)
    elif findings.stopped and _oscillates(second, findings.score, silence_s):
        findings.doubt_the_stop()
    steady = all(0 < samples(each) <= samples(STEADY_S) for each in meter.intervals_s[:FAINT_INTERVALS])
    if faint and findings.rate_bpm and not steady:
        if findings.rhythm == Rhythm.pause:
            findings.rate_bpm = 0
        elif findings.rhythm != Rhythm.VT:
            findings.take_back(Rhythm.other)
