"""One second's findings from those of several leads."""

from ...config import INPUT_HZ, MAX_LEADS
from ...kernel import ONE, divide, kernel, mul
from ...results import Rhythm
from ...storage import State, array
from ..beats.qrs import LATENCY
from ..second import conclusion, rate
from ..second.conclusion import Findings
from ..second.quality import ORDINARY, weight

#: The heart beats if any lead has given a beat within this many samples.
FRESH = LATENCY + 2 * INPUT_HZ
#: A lead that stopped so many samples before ordinary beats did is not believed to stop again, until it has had a
#: rate for this long.
MISSED, PROBATION_S = 2 * INPUT_HZ, 60
#: A lead's word for VT counts unless its quality is this far behind the best.
BEHIND = ONE // 5
_LOWEST = -ONE


class Verdict(State):
    #: What is left of that for each lead.
    probation: list[int] = array(MAX_LEADS)
    #: Over the leads of this second: whether one shows ordinary beats.
    ordinary: bool
    #: Whether one has any signal, and whether one is an exactly flat line. Beside a signal, that is a lost lead.
    live: bool
    lost: bool
    #: Their highest quality.
    best: int
    #: How many are usable; and how many of those have stopped, are in asystole, doubt their beats, and recover.
    usable: int
    stopped: int
    lifeless: int
    doubting: int
    recovering: int
    #: Their weights for and against, summed.
    unlike_sinus: int
    #: The shortest silence of a usable lead.
    silence: int
    score: int
    af_odds: int
    weight: int
    too_fast: bool
    compressions: bool
    per_minute: int
    #: Whether every lead under compressions is sure that no VF is beneath.
    seen_through: bool


@kernel
def start(s: Verdict) -> None:
    s.ordinary = s.live = s.lost = s.too_fast = s.compressions = False
    s.usable = s.stopped = s.lifeless = s.doubting = s.recovering = 0
    s.unlike_sinus = s.af_odds = s.weight = s.per_minute = s.best = 0
    s.score, s.silence, s.seen_through = _LOWEST, rate.LONGEST_SILENCE, True


@kernel
def look(s: Verdict, lead: Findings, quality: int, on_time: bool, flat: bool) -> None:
    """First for every lead."""
    s.live, s.lost, s.best = s.live or not flat, s.lost or flat, max(s.best, quality)
    if lead.heart_rate > 0 and lead.rhythm != Rhythm.VT and on_time and quality >= ORDINARY:
        s.ordinary = True


@kernel
def weigh(
    s: Verdict,
    number: int,
    lead: Findings,
    quality: int,
    silence: int,
    flat: bool,
    faint: bool,
    beats: rate.Rate,
) -> None:
    """Then for every lead. `beats` has counted the joined beats.

    A lead whose beats are `faint` misses many, so where another is lost its silence says nothing.
    """
    stopped = conclusion.has_stopped(lead)
    if stopped and s.ordinary and silence > beats.silence + MISSED and not flat:
        s.probation[number] = PROBATION_S
    elif lead.heart_rate > 0:
        s.probation[number] = max(s.probation[number] - 1, 0)
    s.score = max(s.score, lead.score)
    if s.ordinary and (lead.overruling != Rhythm.other or lead.doubted):
        return  # what this lead finds is an artefact
    s.too_fast |= lead.too_fast
    if lead.compressions:
        s.compressions, s.per_minute = True, max(s.per_minute, lead.compressions_per_minute)
        s.seen_through &= lead.rhythm == Rhythm.other
    if (
        (lead.rhythm == Rhythm.unreadable and not lead.recovering)
        or (stopped and (s.probation[number] or (faint and s.lost and not flat)))
        or (flat and s.live)
    ):
        return
    s.usable, s.silence = s.usable + 1, min(s.silence, silence)
    s.stopped += stopped
    s.lifeless += lead.rhythm == Rhythm.asystole
    s.doubting += lead.doubted
    if lead.rhythm == Rhythm.VT and quality >= s.best - BEHIND:
        rate.complete_run(beats)
    s.recovering += lead.recovering
    if lead.heart_rate > 0:
        share = weight(quality)
        s.af_odds, s.weight = s.af_odds + mul(lead.af_odds, share), s.weight + share
        s.unlike_sinus += share if lead.unlike_sinus else -share


@kernel
def _mean(total: int, weights: int) -> int:
    """Of log odds, which stay within 2**16."""
    size = divide(abs(total) << 8, weights) >> 8
    return size if total > 0 else -size


@kernel
def conclude(s: Verdict, findings: Findings, beats: rate.Rate, t: rate.RateTable) -> None:
    """`beats` has counted the joined beats."""
    all_stopped = s.stopped == s.usable
    conclusion.advise(findings, s.score, withheld=s.ordinary)
    conclusion.note_signal(findings, s.compressions, s.per_minute, s.too_fast)
    # Where only a lead that is not usable shows beats, nobody can tell.
    disputed = all_stopped and s.silence > FRESH and beats.beating and beats.silence <= FRESH
    unreadable = s.usable == 0 or disputed or s.compressions or s.too_fast
    conclusion.overrule(findings, unreadable, lifeless=all_stopped and s.lifeless > 0)
    overruling = findings.overruling
    if overruling == Rhythm.VF or overruling == Rhythm.unreadable:
        rate.lose_track(beats)
    elif all_stopped:
        rate.keep_silent(beats, s.silence)
    rate.close_second(beats, t)
    conclusion.name_rhythm(findings, beats, overruling, _mean(s.af_odds, s.weight) if s.weight else 0)
    if overruling == Rhythm.other:
        conclusion.qualify(findings, False, s.doubting > 0, beats.silence, unlike_sinus=s.unlike_sinus >= 0)
        if findings.rhythm == Rhythm.pause and beats.silence > FRESH and not all_stopped:
            conclusion.doubt_the_stop(findings)
        if findings.heart_rate == 0 and s.recovering == s.usable:
            conclusion.await_beats(findings)
    elif s.compressions and s.seen_through and overruling == Rhythm.unreadable:
        conclusion.take_back(findings, Rhythm.other)
