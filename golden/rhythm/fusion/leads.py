"""The blocks that join the leads, and the wires between them."""

from ...kernel import kernel, unrolled
from ...storage import State
from ..beats.prompt import REFRACTORY
from ..lead import beats, samples, seconds
from ..lead.state import Lead, LeadConstants, LeadTable
from ..second import conclusion, rate
from . import merger, presence, verdict


class Fusion(State):
    presence: presence.Presence
    merger: merger.Merger
    verdict: verdict.Verdict
    rate: rate.Rate
    findings: conclusion.Findings
    #: Ticks until the next R pulse may fire.
    refractory: int


@kernel
def follow_tick(s: Fusion, c: LeadConstants, leads: list[Lead]) -> None:
    merger.tick(s.merger)
    rate.pass_time(s.rate, 2)
    for number in unrolled(0, c.leads):
        if not samples.is_invalid(leads[number]):
            presence.see(s.presence, number)


@kernel
def fires_pulse(s: Fusion, c: LeadConstants, leads: list[Lead]) -> bool:
    """Whether the best lead does."""
    best, firing = 0, -1
    for number in unrolled(0, c.leads):
        level = leads[number].quality.level
        if samples.fires_pulse(leads[number]):
            firing = max(firing, level)
        if not samples.is_invalid(leads[number]):
            best = max(best, level)
    s.refractory = max(s.refractory - 1, 0)
    if s.refractory or firing < best:
        return False
    s.refractory = REFRACTORY
    return True


@kernel
def take_vote(s: Fusion, lead: Lead) -> None:
    merger.take_vote(s.merger, lead.beat, lead.quality.level, alone=s.presence.count < 2)


@kernel
def finds_beat(s: Fusion, c: LeadConstants, t: LeadTable, leads: list[Lead]) -> bool:
    """After the votes of a tick. If there is one, `joined_beat` gives it."""
    if not merger.is_due(s.merger, s.presence.count):
        return False
    best = 0
    for number in unrolled(0, c.leads):
        if beats.is_on_time(leads[number]) and s.presence.count > 1:
            best = max(best, leads[number].quality.level)
    if not merger.decide(s.merger, best) or (s.findings.compressions and s.presence.count > 1):
        return False
    rate.count_beat(s.rate, t, s.merger.ventricular > 0, s.merger.age)
    return True


@kernel
def joined_beat(s: Fusion) -> tuple[int, int, int]:
    """Its log odds of being ventricular and supraventricular, and the age of its R peak."""
    return s.merger.ventricular, s.merger.supraventricular, s.merger.peak_age


@kernel
def conclude(s: Fusion, c: LeadConstants, t: LeadTable, leads: list[Lead]) -> int:
    """Sets `s.findings` from those of the leads. Gives the lead whose poles are reported."""
    verdict.start(s.verdict)
    for number in range(c.leads):
        lead = leads[number]
        if presence.is_there(s.presence, number):
            verdict.look(
                s.verdict, lead.findings, lead.quality.level, beats.is_on_time(lead), seconds.is_flat(lead)
            )
    leading, best, ties = 0, -1, 0
    for number in range(c.leads):
        lead = leads[number]
        if presence.is_there(s.presence, number):
            verdict.weigh(
                s.verdict,
                number,
                lead.findings,
                lead.quality.level,
                seconds.silence(lead),
                seconds.is_flat(lead),
                seconds.is_faint(lead),
                s.rate,
            )
            if lead.quality.level > best or (lead.quality.level == best and seconds.sharpness(lead) > ties):
                leading, best, ties = number, lead.quality.level, seconds.sharpness(lead)
    verdict.conclude(s.verdict, s.findings, s.rate, t)
    if s.presence.count < 2:
        conclusion.adopt(s.findings, leads[leading].findings)
    presence.start_second(s.presence, c.leads)
    return leading
