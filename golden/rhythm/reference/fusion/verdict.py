"""One second's findings from those of several leads."""

from collections.abc import Sequence
from typing import NamedTuple

from ....results import Rhythm
from ..alarms import LONGEST_SILENCE_S, RateMeter
from ..beats.qrs import LATENCY_S
from ..findings import Findings, limited
from ..signals import samples
from .quality import weight

#: The heart beats if a lead has given a beat within this time.
FRESH_S = 2.0
#: The waves of VF do not reach this quality.
ORDINARY = 0.4
#: A lead that stopped this long before ordinary beats did is not believed to stop again, until it has had a rate
#: for the second time.
MISSED_S, PROBATION_S = 2.0, 60
#: A lead's word for VT counts unless its quality is this far behind the best.
BEHIND = 0.2


class Witness(NamedTuple):
    """A lead that is there, at the end of a second."""

    number: int
    found: Findings
    quality: float
    on_time: bool
    silence_s: float
    flat: bool
    #: Whether its normal beats are no larger than P waves.
    faint: bool

    @property
    def ordinary(self) -> bool:
        beating = self.found.rate_bpm > 0 and self.found.rhythm != Rhythm.VT
        return beating and self.on_time and self.quality >= ORDINARY


def _stale(silence_s: float) -> bool:
    return samples(silence_s) > samples(LATENCY_S + FRESH_S)


class Verdict:
    """Call it for each second. `meter` has counted the joined beats."""

    def __init__(self, leads: int) -> None:
        self._probation_s = [0] * leads

    def __call__(self, now: int, leads: Sequence[Witness], meter: RateMeter) -> Findings:
        ordinary, live = any(lead.ordinary for lead in leads), not all(lead.flat for lead in leads)
        for lead in leads:
            missed = samples(lead.silence_s - meter.silence_s(now)) > samples(MISSED_S)
            if lead.found.stopped and ordinary and missed and not lead.flat:
                self._probation_s[lead.number] = PROBATION_S
            elif lead.found.rate_bpm:
                self._probation_s[lead.number] = max(self._probation_s[lead.number] - 1, 0)
        # Beside ordinary beats, whatever speaks against beats is an artefact.
        heard = [lead for lead in leads if not (ordinary and (lead.found.overruling or lead.found.doubted))]
        lost = live and any(lead.flat for lead in leads)
        usable = [lead for lead in heard if self._is_usable(lead, lost)]
        compressed = [lead.found for lead in heard if lead.found.compressions]
        findings = Findings(
            score=limited(max(lead.found.score for lead in leads), not ordinary),
            compressions=bool(compressed),
            per_minute=max((found.per_minute for found in compressed), default=0),
            too_fast=any(lead.found.too_fast for lead in heard),
        )
        best = max(lead.quality for lead in leads)
        if any(lead.found.rhythm == Rhythm.VT and lead.quality >= best - BEHIND for lead in usable):
            meter.complete_run()
        _judge(findings, now, usable, meter)
        seen_through = compressed and all(found.rhythm == Rhythm.other for found in compressed)
        if seen_through and findings.overruling == Rhythm.unreadable:
            findings.take_back(Rhythm.other)
        return findings

    def _is_usable(self, lead: Witness, lost: bool) -> bool:
        """A flat line beside a signal is `lost`. Then a faint lead, which misses many beats, shows no stop."""
        if lost and (lead.flat or (lead.faint and lead.found.stopped)):
            return False
        if lead.found.rhythm == Rhythm.unreadable:
            return lead.found.recovering
        return not (lead.found.stopped and self._probation_s[lead.number])


def _judge(findings: Findings, now: int, usable: Sequence[Witness], meter: RateMeter) -> None:
    rhythms, stopped = {lead.found.rhythm for lead in usable}, all(lead.found.stopped for lead in usable)
    silence_s = min((lead.silence_s for lead in usable), default=LONGEST_SILENCE_S)
    # Where only a lead that is not usable shows beats, nobody can tell.
    disputed = stopped and _stale(silence_s) and meter.beating and not _stale(meter.silence_s(now))
    findings.overrule(unreadable=not usable or disputed, lifeless=stopped and Rhythm.asystole in rhythms)
    if findings.overruling in (Rhythm.VF, Rhythm.unreadable):
        meter.lose_track(now)
    elif stopped:
        meter.keep_silent(now, silence_s)

    beating = [(lead.found, weight(lead.quality)) for lead in usable if lead.found.rate_bpm]
    total = sum(share for _, share in beating)
    findings.name(meter.close_second(now), sum(found.af_odds * share / total for found, share in beating))
    if findings.overruling:
        return
    findings.qualify(
        onset=any(lead.found.doubted for lead in usable),
        silence_s=meter.silence_s(now),
        unlike_sinus=sum(share for found, share in beating if found.unlike_sinus) >= total / 2,
    )
    if findings.rhythm == Rhythm.pause and _stale(meter.silence_s(now)) and not stopped:
        findings.doubt_the_stop()
    if not findings.rate_bpm and all(lead.found.recovering for lead in usable):
        findings.await_beats()
