"""The rhythm core: shock advice, beats, AF and alarms, in the fixed model and on the sequencer alike."""

from ..config import ANALYSIS_HZ
from ..kernel import Port, entry, get, kernel, put
from ..network.unit import NetworkUnit
from ..results import BEAT, SUPRAVENTRICULAR, VENTRICULAR
from ..storage import State
from ..vf import core as vf
from ..vf.burg import BurgUnit
from . import lead
from .second import conclusion


class RhythmConstants(lead.LeadConstants):
    pass


class RhythmTable(lead.LeadTable):
    pass


class RhythmState(State):
    lead: lead.Lead


@kernel
def report_beat(o: Port, beat: lead.Beat, newest: int) -> None:
    """`newest` is the number of the last sample in this second."""
    put(
        o,
        BEAT | (VENTRICULAR if beat.ventricular else 0) | (SUPRAVENTRICULAR if beat.supraventricular else 0),
    )
    put(o, newest - beat.peak_age)


@kernel
def step(
    s: RhythmState,
    c: RhythmConstants,
    t: RhythmTable,
    burg: BurgUnit,
    unit: NetworkUnit,
    i: Port,
    o: Port,
    pulses: Port,
) -> None:
    """One second, from samples to its beats and its result. An R pulse is the number of the sample before it."""
    for n in range(ANALYSIS_HZ):
        first = lead.take_sample(s.lead, c, get(i))
        second = lead.take_sample(s.lead, c, get(i))
        lead.take_tick(s.lead, c, t, n, first, second)
        if lead.fires_pulse(s.lead):
            put(pulses, 2 * n + 1)
        if lead.finds_peak(s.lead) and lead.examine(s.lead, c, t):
            if lead.settle(s.lead, c, t, unit, lead.ask_beat_network(s.lead, t, unit)):
                report_beat(o, s.lead.beat, 2 * n + 1)
    allowed, valid = lead.finish_segment(s.lead, c, t, burg)
    lead.conclude(s.lead, t, unit, allowed, valid)
    findings, spectrum = s.lead.findings, lead.spectrum(s.lead)
    vf.report(spectrum, o, conclusion.status_word(findings, spectrum.converged), findings.heart_rate)


@entry
def run(
    s: RhythmState,
    c: RhythmConstants,
    t: RhythmTable,
    burg: BurgUnit,
    unit: NetworkUnit,
    i: Port,
    o: Port,
    pulses: Port,
    segments: int,
) -> None:
    """Counts the samples of `pulses` from the start of the first segment."""
    for segment in range(segments):
        before = pulses[0]
        step(s, c, t, burg, unit, i, o, pulses)
        for n in range(before, pulses[0]):
            pulses[n + 1] += 2 * ANALYSIS_HZ * segment
