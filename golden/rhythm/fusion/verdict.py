"""One second's findings from those of several leads."""

from ...config import INPUT_HZ, MAX_LEADS
from ...kernel import ONE, divide, kernel, mul
from ...results import Rhythm
from ...storage import State, array
from ..beats.qrs import LATENCY
from ..second import conclusion, rate
from ..second.conclusion import Findings
from ..second.quality import CLEAR
from .merger import LEAST_WEIGHT

#: The heart beats if any lead has given a beat within this many samples.
FRESH = LATENCY + 2 * INPUT_HZ
_LOWEST = -ONE


class Verdict(State):
    #: Whether each lead fell silent while another showed ordinary beats. It is then lost, not the heart.
    dead: list[int] = array(MAX_LEADS)
    #: Over the leads of this second: whether one shows ordinary beats.
    ordinary: bool
    #: How many are usable; and how many of those have stopped, are in asystole, and doubt their beats.
    usable: int
    stopped: int
    lifeless: int
    doubting: int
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
    s.ordinary = s.too_fast = s.compressions = False
    s.usable = s.stopped = s.lifeless = s.doubting = s.unlike_sinus = s.af_odds = s.weight = s.per_minute = 0
    s.score, s.silence, s.seen_through = _LOWEST, rate.LONGEST_SILENCE, True


@kernel
def look(s: Verdict, lead: Findings, quality: int, on_time: bool) -> None:
    """First for every lead."""
    if lead.heart_rate > 0 and lead.rhythm != Rhythm.VT and on_time and quality >= CLEAR:
        s.ordinary = True


@kernel
def weigh(s: Verdict, number: int, lead: Findings, quality: int, silence: int) -> None:
    """Then for every lead."""
    if conclusion.has_stopped(lead):
        s.dead[number] |= s.ordinary and silence > FRESH
    elif lead.heart_rate > 0 or lead.rhythm == Rhythm.VF or lead.doubted:
        s.dead[number] = False
    s.score = max(s.score, lead.score)
    if s.ordinary and (lead.overruling != Rhythm.other or lead.doubted):
        return  # what this lead finds is an artefact
    s.too_fast |= lead.too_fast
    if lead.compressions:
        s.compressions, s.per_minute = True, max(s.per_minute, lead.compressions_per_minute)
        s.seen_through &= lead.rhythm == Rhythm.other
    if lead.rhythm == Rhythm.unreadable or s.dead[number]:
        return
    s.usable, s.silence = s.usable + 1, min(s.silence, silence)
    s.stopped += conclusion.has_stopped(lead)
    s.lifeless += lead.rhythm == Rhythm.asystole
    s.doubting += lead.doubted
    if lead.heart_rate > 0:
        weight = max(quality, LEAST_WEIGHT) >> 2
        s.af_odds, s.weight = s.af_odds + mul(lead.af_odds, weight), s.weight + weight
        s.unlike_sinus += weight if lead.unlike_sinus else -weight


@kernel
def _mean(total: int, weight: int) -> int:
    """Of log odds, which stay within 2**16."""
    size = divide(abs(total) << 8, weight) >> 8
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
    elif s.compressions and s.seen_through and overruling == Rhythm.unreadable:
        conclusion.take_back(findings, Rhythm.other)
