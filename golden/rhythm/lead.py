"""All blocks of one lead, and the wires between them."""

from ..formats import INVALID
from ..kernel import at_most, divide, kernel, words
from ..network import beat as beat_network
from ..network import second as second_network
from ..network.layout import ACTIVATION
from ..network.unit import NetworkTable, NetworkUnit, Workspace
from ..results import RHYTHM_MASK, Rhythm
from ..storage import Signals, State
from ..vf import core as vf
from ..vf.burg import BurgUnit
from .beats import envelope, gates, hamming, morphology, outline, pacing, prompt, qrs, trace
from .fuzzy import rules
from .fuzzy.inference import LOG_ODDS, FuzzyConstants, FuzzyTable, infer
from .fuzzy.inputs import RuleInputs
from .second import af, band, conclusion, levels, rate, trains

#: A network's log odds count twice as much as the rules', which keep a vote since their mistakes are other ones.
NETWORK_VOTE = 2 * LOG_ODDS // ACTIVATION.one


class LeadConstants(
    trace.TraceConstants, hamming.HammingConstants, FuzzyConstants, band.BandConstants, vf.VfConstants
):
    pass


class RulesTable(FuzzyTable, hamming.HammingTable, band.BandTable, af.AfTable, rate.RateTable):
    pass


class LeadTable(NetworkTable, RulesTable, vf.VfTable):
    pass


class Beat(Signals):
    """The last beat."""

    ventricular: bool
    supraventricular: bool
    #: Samples from its R peak, and from the centre of its complex, to the newest input.
    peak_age: int
    age: int


class Lead(State):
    vf: vf.VfState
    # For each sample or tick.
    pacing: pacing.Pacing
    trace: trace.Trace
    envelope: envelope.Envelope
    prompt: prompt.Prompt
    band: band.Band
    levels: levels.Levels
    detector: qrs.Detector
    # For each candidate.
    outline: outline.Outline
    hamming: hamming.Hamming
    inputs: RuleInputs
    beat_network: beat_network.BeatNetwork
    gates: gates.Gates
    morphology: morphology.Morphology
    beat: Beat
    # For each beat or second.
    rate: rate.Rate
    af: af.Af
    trains: trains.Trains
    second_network: second_network.SecondNetwork
    findings: conclusion.Findings
    workspace: Workspace


@kernel
def follow_step(s: Lead, c: LeadConstants, difference: int) -> None:
    """Takes the input's step from one 250 Hz sample to the next."""
    blanked = pacing.blanks(s.pacing, difference)
    levels.take_step(s.levels, trace.extend(s.trace, c, difference, blanked))


@kernel
def take_sample(s: Lead, c: LeadConstants, sample: int) -> int:
    """Takes a sample code, and gives its step."""
    difference = vf.take_input(s.vf, c, sample)
    follow_step(s, c, difference)
    return difference


@kernel
def follow_trace(s: Lead) -> None:
    """What the QRS detector needs after every second sample."""
    envelope.extend(s.envelope, s.trace)
    pacing.tick(s.pacing, s.trace.clock)


@kernel
def follow_tick(s: Lead, c: LeadConstants, t: RulesTable, change: int) -> None:
    """Follows every second sample, with the input's `change` over both."""
    follow_trace(s)
    levels.tick(s.levels, s.trace.newest, change)
    band.tick(s.band, c, t, change)
    rate.pass_time(s.rate, 2)


@kernel
def take_tick(s: Lead, c: LeadConstants, t: RulesTable, n: int, first: int, second: int) -> None:
    """Takes the two steps that make tick `n` of the second."""
    vf.take_pair(s.vf, c, n, first, second)
    follow_tick(s, c, t, first + second)


@kernel
def fires_pulse(s: Lead) -> bool:
    return prompt.fires(s.prompt, s.trace, s.detector, s.morphology.normal_swing)


@kernel
def finds_peak(s: Lead) -> bool:
    """Whether the envelope peaked `qrs.LOOKAHEAD` ticks ago."""
    return qrs.finds_candidate(s.detector, s.envelope)


@kernel
def examine(s: Lead, c: LeadConstants, t: RulesTable) -> bool:
    """Measures that peak's complex, and says whether it is a candidate for a beat."""
    at_most(qrs.MOST_CANDIDATES)  # in a second, since peaks stand apart
    inputs = s.inputs
    outline.measure(s.outline, inputs.outline, s.trace, s.detector.height)
    if outline.is_last_beat(s.outline, qrs.since_beat(s.detector)):
        return False
    levels.take_candidate(s.levels, s.outline.swing)
    hamming.match(s.hamming, c, t, s.trace, s.outline.centre)
    hamming.describe(s.hamming, inputs.shape, s.morphology.normal)
    qrs.measure_candidate(s.detector, inputs.detector, s.envelope, inputs.outline.width, inputs.shape.normal)
    return True


@kernel
def ask_beat_network(s: Lead, t: LeadTable, unit: NetworkUnit) -> bool:
    """Says whether it has answered."""
    network = s.beat_network
    if not (unit.fitted and t.use_networks):
        beat_network.abstain(network)
        return False
    beat_network.show_complex(network, s.workspace, s.trace, s.outline, s.morphology.normal_swing)
    beat_network.show_kin(
        network, s.morphology, s.hamming.winner, s.inputs.detector.interval, s.pacing.credit
    )
    beat_network.show_timing(network, s.detector, s.envelope, s.rate.intervals, s.outline.swing)
    return beat_network.ask(network, s.workspace, unit, s.inputs)


@kernel
def is_beat(s: Lead, c: LeadConstants, t: RulesTable, learned: bool) -> bool:
    """The vote on the candidate, and the gates. If `learned`, the beat network has answered."""
    inputs, odds, swing = s.inputs, s.beat_network.answers.beat, s.outline.swing
    votes = infer(c, t, words(inputs), 0, rules.FIRST_BEAT_RULE) + odds * NETWORK_VOTE
    if votes <= 0:
        return False
    sharpness = divide(s.detector.height, swing)
    if swing < gates.LARGEST_P:
        merit = gates.merit(inputs, swing, sharpness, votes) + (gates.network_merit(odds) if learned else 0)
        height, normal_swing = inputs.detector.height, s.morphology.normal_swing
        return not gates.is_p_wave(s.gates, merit, swing, height, normal_swing, s.pacing.last_tip)
    if not learned and gates.is_t_wave(inputs, sharpness, s.morphology):  # a network tells them better
        return False
    gates.pass_large_beat(s.gates)
    return True


@kernel
def classify(s: Lead, c: LeadConstants, t: RulesTable, disturbed: bool) -> bool:
    """Learns from a beat, and says whether it is ventricular. VT, VF and noise are `disturbed`."""
    inputs, swing, interval = s.inputs, s.outline.swing, s.inputs.detector.interval
    qrs.accept_candidate(s.detector)
    outline.accept(s.outline)
    morphology.file_beat(s.morphology, c, s.hamming, inputs.outline.width, inputs.detector.phase)
    morphology.judge_beat(s.morphology, inputs.beat, s.hamming, swing, interval, disturbed)
    morphology.judge_p_wave(inputs.beat, inputs.shape.p_wave, usual=inputs.af.atrial)
    votes = infer(c, t, words(inputs), rules.FIRST_BEAT_RULE, rules.FIRST_AF_RULE)
    ventricular = votes + s.beat_network.answers.ventricular * NETWORK_VOTE > 0
    morphology.learn_label(s.morphology, c, inputs.beat, s.hamming, swing, interval, not ventricular)
    return ventricular


@kernel
def weigh_interval(
    s: Lead, c: LeadConstants, t: RulesTable, samples: int, p_wave: int, familiar: int
) -> None:
    """Takes the time between two supraventricular beats as evidence for or against AF."""
    if af.take_interval(s.af, s.inputs.af, samples, p_wave, familiar):
        af.add_evidence(s.af, infer(c, t, words(s.inputs), rules.FIRST_AF_RULE, rules.RULE_COUNT))


@kernel
def settle(s: Lead, c: LeadConstants, t: LeadTable, unit: NetworkUnit, learned: bool) -> bool:
    """Decides on the candidate. If it is a beat, sets `s.beat` and counts it."""
    if not is_beat(s, c, t, learned):
        if unit.fitted and t.use_networks:
            beat_network.take_rejected(s.beat_network)
        return False
    beat, inputs, after_normal = s.beat, s.inputs, s.morphology.after_normal
    undisturbed = s.findings.overruling == Rhythm.other
    beat.ventricular = classify(s, c, t, disturbed=s.rate.run >= rate.VT_BEATS or not undisturbed)
    beat.supraventricular = not beat.ventricular and s.beat_network.answers.supraventricular > 0
    if s.levels.still == levels.CUT_OFF:
        beat.ventricular = beat.supraventricular = False
    beat.peak_age = qrs.LATENCY - s.outline.peak_offset
    beat.age = qrs.LATENCY - s.outline.centre_offset
    if unit.fitted and t.use_networks:
        beat_network.take_beat(s.beat_network, s.workspace, normal=s.hamming.winner == s.morphology.normal)

    trains.take_beat(s.trains, inputs.outline.width, inputs.shape.familiar)
    interval = rate.count_beat(s.rate, t, beat.ventricular, beat.age)
    if interval > 0 and after_normal and not beat.ventricular and undisturbed:
        weigh_interval(s, c, t, interval, inputs.shape.p_wave, inputs.shape.familiar)
    return True


@kernel
def ask_second_network(s: Lead, t: LeadTable, unit: NetworkUnit) -> bool:
    """Says whether it has answered."""
    network, of_beats = s.second_network, s.beat_network
    if not (unit.fitted and t.use_networks):
        second_network.abstain(network)
        return False
    excursion, normal_swing = s.levels.excursion, s.morphology.normal_swing
    second_network.show_wave(network, s.workspace, s.trace, excursion, normal_swing, of_beats.inverted)
    second_network.show_spectrum(network, s.vf.pole_radius, s.vf.features)
    second_network.show_beats(network, of_beats.tally, s.rate.silence, s.pacing.credit)
    beat_network.start_second(of_beats)
    return second_network.ask(network, s.workspace, unit, s.inputs.af)


@kernel
def judge_signal(s: Lead, t: LeadTable, allowed: bool, valid: bool) -> None:
    """Shock advice, and whether the signal overrules the beats. `allowed` is the leave of the VF core's gates."""
    found, gated = s.vf.status & RHYTHM_MASK, not t.trust_invalid
    organised = trains.is_organised(s.trains, s.rate.silence, s.levels.flat, found != Rhythm.unreadable)
    conclusion.advise(s.findings, s.vf.score, s.second_network.answers, not allowed or (gated and organised))
    vf.follow_advice(s.vf, s.findings.score)
    # Where the complexes stop, the hiss that is left trips the VF core's gate.
    hiss = valid and levels.is_quiet(s.levels, s.morphology.normal_swing) and not pacing.is_paced(s.pacing)
    conclusion.overrule(
        s.findings,
        unreadable=found == Rhythm.unreadable and not hiss,
        lifeless=(gated and conclusion.stands_still(s.rate, s.levels.excursion))
        or (found == Rhythm.asystole and conclusion.is_overdue(s.rate)),
    )


@kernel
def judge_beats(s: Lead, t: LeadTable, learned: bool, allowed: bool) -> None:
    """The rate, AF and the second's rhythm."""
    findings, answers, overruling = s.findings, s.second_network.answers, s.findings.overruling
    if s.rate.run == rate.LONG_RUN or overruling == Rhythm.VF or overruling == Rhythm.asystole:
        af.forget_intervals(s.af)
    if overruling == Rhythm.VF or overruling == Rhythm.unreadable:
        rate.lose_track(s.rate)
    rate.close_second(s.rate, t)
    fibrillation = s.band.lit if t.af_by_band else conclusion.is_af(answers, learned, s.af.evidence)
    conclusion.name_rhythm(findings, s.rate, overruling, af=fibrillation and overruling == Rhythm.other)
    if overruling == Rhythm.other:
        conclusion.qualify(
            findings,
            noisy=answers.noise > 0
            and not (findings.pause and levels.is_quiet(s.levels, s.morphology.normal_swing)),
            onset=allowed and conclusion.looks_like_vf(findings, answers, learned, s.vf.features),
            silence=s.rate.silence,
            unlike_sinus=pacing.is_paced(s.pacing) or (learned and answers.sinus <= 0),
        )


@kernel
def finish_segment(s: Lead, c: LeadConstants, t: LeadTable, burg: BurgUnit) -> tuple[bool, bool]:
    """The VF core's part of a second. Gives its gates' leave to advise, and whether every sample was valid."""
    # A gate that stops a segment takes evidence away.
    needed, valid = max(s.vf.usable_segments, t.needed_evidence), s.vf.lowest_sample > INVALID
    vf.finish_segment(s.vf, c, t, burg)
    return s.vf.usable_segments >= needed, valid


@kernel
def conclude(s: Lead, t: LeadTable, unit: NetworkUnit, allowed: bool, valid: bool) -> None:
    """Sets `s.findings`, after `finish_segment`."""
    learned = ask_second_network(s, t, unit)
    judge_signal(s, t, allowed, valid)
    judge_beats(s, t, learned, allowed)
    band.start_second(s.band)
    levels.start_second(s.levels)


@kernel
def peak_offset(s: Lead) -> int:
    """Samples from the last beat's tick to its R peak."""
    return s.outline.beat_offset


@kernel
def is_fibrillating(s: Lead) -> bool:
    return af.fibrillating(s.af)


@kernel
def forget_intervals(s: Lead) -> None:
    af.forget_intervals(s.af)


@kernel
def spectrum(s: Lead) -> vf.VfState:
    return s.vf
