"""The rhythm core: shock advice, beats, AF and alarms, in the fixed model and on the sequencer alike."""

from ..config import ANALYSIS_HZ, MAX_LEADS, Config
from ..kernel import Port, entry, get, kernel, put, unrolled
from ..network.unit import NetworkUnit
from ..results import ALARM_SHIFT, BEAT, SUPRAVENTRICULAR, VENTRICULAR, Rhythm
from ..storage import State, array
from ..vf import core as vf
from ..vf.burg import BurgUnit
from .alarms import ectopy, events
from .fusion import leads as fusion
from .lead import beats, samples, seconds
from .lead.state import Lead, LeadConstants, LeadTable
from .second import conclusion


class RhythmConstants(LeadConstants):
    pass


class RhythmTable(events.AlarmLimits, LeadTable):
    pass


class _Shared(State):
    fusion: fusion.Fusion
    ectopy: ectopy.Ectopy
    events: events.Events


class RhythmState(_Shared):
    """With room for any number of leads, so that the fixed model is compiled once."""

    leads: list[Lead] = array(MAX_LEADS)


def sized_state(config: Config) -> type[State]:
    """As the hardware has it."""

    class RhythmState(_Shared):
        leads: list[Lead] = array(config.leads)

    return RhythmState


@kernel
def report_beat(
    s: RhythmState, o: Port, ventricular_odds: int, supraventricular_odds: int, place: int
) -> None:
    """`place` is that of its R peak, in samples from the start of this second."""
    ectopy.take_beat(s.ectopy, ventricular_odds > 0, place)
    put(
        o,
        BEAT
        | (VENTRICULAR if ventricular_odds > 0 else SUPRAVENTRICULAR if supraventricular_odds > 0 else 0),
    )
    put(o, place)


@kernel
def report_second(s: RhythmState, t: RhythmTable, o: Port, findings: conclusion.Findings, lead: Lead) -> None:
    """With the poles of `lead`."""
    events.close_second(s.events, t, findings, s.ectopy, o)
    ectopy.start_second(s.ectopy, followed=findings.overruling == Rhythm.other)
    spectrum = seconds.spectrum(lead)
    status = conclusion.status_word(findings, spectrum.converged != 0) | s.events.priority << ALARM_SHIFT
    vf.report(spectrum, o, status, findings.score, findings.heart_rate)


@kernel
def follow_one(
    s: RhythmState, c: RhythmConstants, t: RhythmTable, unit: NetworkUnit, newest: int, o: Port, pulses: Port
) -> None:
    """After a tick whose last sample is the `newest` of this second."""
    lead = s.leads[0]
    if samples.fires_pulse(lead):
        put(pulses, newest)
    if beats.finds_beat(lead, c, t, unit):
        beat = lead.beat
        report_beat(s, o, beat.ventricular_odds, beat.supraventricular_odds, newest - beat.peak_age)


@kernel
def follow_several(
    s: RhythmState, c: RhythmConstants, t: RhythmTable, unit: NetworkUnit, newest: int, o: Port, pulses: Port
) -> None:
    fusion.follow_tick(s.fusion, c, s.leads)
    if fusion.fires_pulse(s.fusion, c, s.leads):
        put(pulses, newest)
    for number in range(c.leads):
        if beats.finds_beat(s.leads[number], c, t, unit):
            fusion.take_vote(s.fusion, s.leads[number])
    if fusion.finds_beat(s.fusion, c, t, s.leads):
        ventricular_odds, supraventricular_odds, peak_age = fusion.joined_beat(s.fusion)
        report_beat(s, o, ventricular_odds, supraventricular_odds, newest - peak_age)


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
    """One second, from the leads' samples in turn to its beats and its result.

    An R pulse is the number of the sample before it.
    """
    for n in range(ANALYSIS_HZ):
        for number in unrolled(0, c.leads):
            samples.take_first(s.leads[number], c, get(i))
        for number in unrolled(0, c.leads):
            samples.take_second(s.leads[number], c, t, n, get(i))
        if c.leads == 1:
            follow_one(s, c, t, unit, 2 * n + 1, o, pulses)
        else:
            follow_several(s, c, t, unit, 2 * n + 1, o, pulses)
    for number in range(c.leads):
        allowed, valid = seconds.finish_segment(s.leads[number], c, t, burg)
        seconds.conclude(s.leads[number], c, t, unit, allowed, valid)
    if c.leads == 1:
        report_second(s, t, o, s.leads[0].findings, s.leads[0])
    else:
        leading = fusion.conclude(s.fusion, c, t, s.leads)
        report_second(s, t, o, s.fusion.findings, s.leads[leading])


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
