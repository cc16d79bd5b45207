"""The result of a second: what the VF core found, weighed against the beats and the second's network.

The limits here hold whatever a network says.
"""

from ...config import INPUT_HZ
from ...formats import COEFFICIENT, SCORE
from ...kernel import clamp, kernel, words
from ...network.layout import ACTIVATION
from ...network.second import Answers
from ...results import AF, BRADYCARDIA, COMPRESSIONS, CONVERGED, PAUSE, SHOCK, TACHYCARDIA, TOO_FAST, Rhythm
from ...storage import Signals
from ...vf import decision
from ...vf.features import FLOOR, REFLECTION, SLOPE
from ..beats.qrs import LATENCY
from ..beats.trace import MILLIVOLT
from .rate import Rate

_WITHHELD, _LARGEST_SCORE = SCORE.code(decision.WITHHELD), SCORE.largest
_TO_SCORE = ACTIVATION.fraction - SCORE.fraction

#: The network may take any amount from the codebook's score, but add no more than this.
MOST_CORRECTION = 2 * ACTIVATION.one
#: Beside a network, the rules' log odds of AF count a quarter. Their unit is twice as fine.
AF_VOTE_SHIFT = 3
#: Asystole waits for 3 s without a beat, or until the next beat of a slower rhythm is overdue: down to 15 bpm.
LEAST_PATIENCE, SLOWEST_INTERVAL = 3 * INPUT_HZ, 4 * INPUT_HZ
#: Pacing pulses and P waves keep the VF core from calling asystole. So it also stands after 5 s without a beat,
#: in a second whose trace stays below this.
STANDSTILL, FLAT = LATENCY + 5 * INPUT_HZ, MILLIVOLT // 5
#: Below the first, the arrest network's log odds speak against a shockable rhythm. Below the second they rule it out.
NO_VF, CLEAR_OF_VF = SCORE.code(-2.5), SCORE.code(-4.5)
#: Compressions do not end VF, so under them advice lasts until those log odds are this far below zero.
PERSISTING = 3 * SCORE.one
#: A score above this is not far from advice. A second reflection coefficient above that is hiss.
NEAR_VF, HISS = SCORE.code(-2.5), COEFFICIENT.code(-0.7)
#: Without a network, a second looks like VF if its envelope has no pauses, and its spectrum one strong peak.
_RESTLESS, _PEAKED, _LIVELY = (COEFFICIENT.code(each) for each in (0.25, -0.93, 0.6))


class Findings(Signals):
    """Of the last whole second."""

    #: `VF`, `asystole` or `unreadable` where the signal overrules the beats, or else `other`.
    overruling: int
    rhythm: int
    #: Of shock advice, in `SCORE` units.
    score: int
    heart_rate: int
    af: bool
    bradycardia: bool
    tachycardia: bool
    pause: bool
    #: The log odds behind `af`, in `ACTIVATION` format.
    af_odds: int
    compressions: bool
    compressions_per_minute: int
    too_fast: bool
    #: Whether the trace looks like VF or oscillates, so that the beats' claims were taken back.
    doubted: bool
    unlike_sinus: bool
    #: Whether it is unreadable only until its beats have come through again.
    recovering: bool


_WORDS = Findings.size()


@kernel
def corrected(score: int, answers: Answers) -> int:
    """The codebook's `score`, with what the second's network makes of it."""
    return score + (min(answers.shock, MOST_CORRECTION) >> _TO_SCORE)


@kernel
def as_score(odds: int) -> int:
    return odds >> _TO_SCORE


@kernel
def advise(s: Findings, score: int, withheld: bool) -> None:
    s.score = clamp(score, _LARGEST_SCORE)
    if withheld:
        s.score = min(s.score, _WITHHELD)


@kernel
def note_signal(s: Findings, compressions: bool, per_minute: int, too_fast: bool) -> None:
    s.compressions, s.compressions_per_minute, s.too_fast = compressions, per_minute, too_fast


@kernel
def stands_still(rate: Rate, excursion: int) -> bool:
    return rate.silence >= STANDSTILL and excursion < FLAT


@kernel
def is_overdue(rate: Rate) -> bool:
    """Whether a lead that has fallen silent should have shown its next beat."""
    interval = rate.intervals[0]
    if interval == 0 and rate.beating:
        interval = SLOWEST_INTERVAL
    return rate.silence >= max(LEAST_PATIENCE, LATENCY + interval + (interval >> 3))


@kernel
def overrule(s: Findings, unreadable: bool, lifeless: bool) -> None:
    if s.score > 0:
        s.overruling = Rhythm.VF
    elif unreadable:
        s.overruling = Rhythm.unreadable
    elif lifeless:
        s.overruling = Rhythm.asystole
    else:
        s.overruling = Rhythm.other


@kernel
def af_odds(answers: Answers, learned: bool, evidence: int) -> int:
    """From the network's `answers`, if it has `learned`, and the rules' `evidence`."""
    return answers.af + (evidence >> AF_VOTE_SHIFT) if learned else evidence + 1 >> 1


@kernel
def name_rhythm(s: Findings, rate: Rate, overruling: int, af_odds: int) -> None:
    af = af_odds > 0 and overruling == Rhythm.other
    s.af, s.bradycardia, s.tachycardia, s.pause = af, rate.bradycardia, rate.tachycardia, rate.pause
    s.af_odds, s.doubted, s.recovering = af_odds, False, False
    s.heart_rate = 0
    if overruling != Rhythm.other:
        s.rhythm = overruling
        return
    s.heart_rate = rate.heart_rate
    if rate.vt:
        s.rhythm = Rhythm.VT
    elif rate.pause:
        s.rhythm = Rhythm.pause
    elif af:
        s.rhythm = Rhythm.AF
    elif rate.tachycardia:
        s.rhythm = Rhythm.tachycardia
    elif rate.bradycardia:
        s.rhythm = Rhythm.bradycardia
    elif rate.heart_rate > 0:
        s.rhythm = Rhythm.sinus
    else:
        s.rhythm = Rhythm.other


@kernel
def looks_like_vf(s: Findings, answers: Answers, learned: bool, features: list[int]) -> bool:
    if learned:
        return answers.onset > 0
    peaked = features[REFLECTION] < _PEAKED and features[SLOPE] > _LIVELY
    return peaked and features[FLOOR] > _RESTLESS and s.rhythm != Rhythm.tachycardia


@kernel
def take_back(s: Findings, rhythm: int) -> None:
    """Replaces what the beats claim."""
    s.rhythm, s.heart_rate = rhythm, 0
    s.af = s.bradycardia = s.tachycardia = s.pause = False


@kernel
def qualify(s: Findings, noisy: bool, onset: bool, silence: int, unlike_sinus: bool) -> None:
    """Takes back what the beats claim where the evidence is against it."""
    s.unlike_sinus = unlike_sinus
    # The beats lag, and say nothing of a VF that has just begun. If no advice follows, the pause alarm must.
    if noisy or (onset and s.rhythm != Rhythm.VT and silence < STANDSTILL):
        take_back(s, Rhythm.unreadable if noisy else Rhythm.other)
        s.doubted = not noisy
    elif s.rhythm == Rhythm.sinus and unlike_sinus:
        s.rhythm = Rhythm.other


@kernel
def has_stopped(s: Findings) -> bool:
    return s.rhythm == Rhythm.asystole or s.rhythm == Rhythm.pause


@kernel
def doubt_the_stop(s: Findings) -> None:
    """For a trace that oscillates. The pause alarm stays, since no beat has been found."""
    s.rhythm, s.heart_rate, s.doubted = Rhythm.other, 0, True


@kernel
def doubt_the_rate(s: Findings) -> None:
    if s.rhythm == Rhythm.pause:
        s.heart_rate = 0
    elif s.rhythm != Rhythm.VT:
        take_back(s, Rhythm.other)


@kernel
def await_beats(s: Findings) -> None:
    take_back(s, Rhythm.unreadable)
    s.overruling, s.recovering = Rhythm.other, not s.doubted


@kernel
def see_through(s: Findings, odds: int) -> None:
    """Names a second of compressions that has these log `odds` of a shockable rhythm, in `SCORE` units."""
    if odds < CLEAR_OF_VF:
        s.rhythm = Rhythm.other


@kernel
def status_word(s: Findings, converged: bool) -> int:
    return (
        s.rhythm
        | (SHOCK if s.score > 0 else 0)
        | (CONVERGED if converged else 0)
        | (AF if s.af else 0)
        | (BRADYCARDIA if s.bradycardia else 0)
        | (TACHYCARDIA if s.tachycardia else 0)
        | (PAUSE if s.pause else 0)
        | (COMPRESSIONS if s.compressions else 0)
        | (TOO_FAST if s.too_fast else 0)
    )


@kernel
def adopt(s: Findings, other: Findings) -> None:
    for n in range(_WORDS):
        words(s)[n] = words(other)[n]
