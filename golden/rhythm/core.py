"""The rhythm core: shock advice, beats, AF and alarms, in the fixed model and on the sequencer alike."""

from ..config import ANALYSIS_HZ
from ..formats import INVALID
from ..kernel import Port, entry, get, kernel, put
from ..network import inputs
from ..network.unit import BEAT_NETWORK, NetworkTable, NetworkUnit, consult
from ..results import BEAT, SUPRAVENTRICULAR
from ..vf import burg
from ..vf import core as vf
from . import af, alarms, band, beats, conclusion, prompt, qrs, trace
from .fuzzy import rules

#: With the input still for this many ticks, the signal ended inside the complex, whose shape then says nothing.
_CUT_OFF = qrs.LATENCY // 2 - 6


class RhythmConstants(beats.BeatConstants, band.BandConstants, vf.VfConstants):
    pass


class RhythmState(conclusion.ConclusionState, prompt.PromptState):
    #: Ticks for which the input has not changed, as while it is invalid.
    still: int


class RhythmTable(NetworkTable, beats.BeatTable, band.BandTable, conclusion.ConclusionTable):
    pass


@kernel
def ask_network(s: RhythmState, t: RhythmTable, unit: NetworkUnit) -> int:
    """Gives 1 if the beat network has answered."""
    if not (unit.fitted and t.use_networks):
        return 0
    inputs.show_candidate(s)
    return consult(s, unit, BEAT_NETWORK)


@kernel
def take_candidate(
    s: RhythmState, c: RhythmConstants, t: RhythmTable, unit: NetworkUnit, o: Port, n: int, learned: int
) -> int:
    """Settles the candidate of pair `n`, and sends it if it is a beat. Gives the verdict."""
    after_normal = s.after_normal
    beat = odds = 0
    if learned:
        beat, odds = s.activations[inputs.IS_BEAT], s.activations[inputs.IS_VENTRICULAR]
    verdict = beats.settle(s, c, t, s.run >= alarms.VT_BEATS or s.finding != 0, learned, beat, odds)
    if unit.fitted and t.use_networks:
        inputs.note_candidate(s, verdict != beats.REJECTED)
    if verdict == beats.REJECTED:
        return verdict
    kind = verdict - beats.NORMAL
    if s.still == _CUT_OFF:
        kind = 0
    elif learned and kind == 0 and s.activations[inputs.IS_SUPRAVENTRICULAR] > 0:
        kind = SUPRAVENTRICULAR
    put(o, BEAT | kind)
    put(o, n + n + s.peak_offset - (qrs.LATENCY - 1))
    ventricular = kind & 1
    conclusion.note_beat(s)
    interval = alarms.count_beat(s, t, ventricular, qrs.LATENCY - s.centre_offset)
    if interval > 0 and after_normal > ventricular and s.finding == 0:
        af.take_interval(s, c, t, interval, s.inputs[rules.P_WAVE], s.inputs[rules.FAMILIAR])
    return verdict


@kernel
def take_pair(s: RhythmState, c: RhythmConstants, t: RhythmTable, pulses: Port, n: int, change: int) -> int:
    """Follows pair `n` of the second, over which the input changed by `change`. Gives `beats.examine`'s verdict."""
    trace.extend_envelope(s)
    if prompt.fires(s):
        put(pulses, n + n + 1)
    band.take_band(s, c, t, change)
    alarms.pass_time(s, 2)
    s.still = min(s.still + 1, _CUT_OFF) if change == 0 else 0
    return beats.examine(s, c, t)


@kernel
def step(
    s: RhythmState,
    c: RhythmConstants,
    t: RhythmTable,
    burg_unit: burg.BurgUnit,
    unit: NetworkUnit,
    i: Port,
    o: Port,
    pulses: Port,
) -> None:
    """One second, from samples to its beats and its result. An R pulse is the number of the sample before it."""
    for n in range(ANALYSIS_HZ):
        first, second = 0, 0
        for _ in range(2):
            first = second
            second = vf.take_input(s, c, get(i))
            trace.take_difference(s, c, second)
        vf.take_pair(s, c, n, first, second)
        if take_pair(s, c, t, pulses, n, first + second) == beats.OPEN:
            take_candidate(s, c, t, unit, o, n, ask_network(s, t, unit))
    # A gate that stops a segment takes evidence away.
    needed, lowest = max(s.usable_segments, t.needed_evidence), s.lowest_sample
    vf.finish_segment(s, c, t, burg_unit)
    s.advice = s.score
    status = conclusion.conclude(
        s, t, unit, t.use_networks, s.status, s.usable_segments >= needed, lowest > INVALID
    )
    s.score = s.advice  # so the VF core's hysteresis follows the advice that was given
    vf.report(s, o, status, s.heart_rate)


@entry
def run(
    s: RhythmState,
    c: RhythmConstants,
    t: RhythmTable,
    burg_unit: burg.BurgUnit,
    unit: NetworkUnit,
    i: Port,
    o: Port,
    pulses: Port,
    segments: int,
) -> None:
    """Counts the samples of `pulses` from the start of the first segment."""
    for segment in range(segments):
        before = pulses[0]
        step(s, c, t, burg_unit, unit, i, o, pulses)
        for n in range(before, pulses[0]):
            pulses[n + 1] += 2 * ANALYSIS_HZ * segment
