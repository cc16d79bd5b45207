"""What a lead does with each candidate for a beat."""

from ...kernel import at_most, divide, kernel, words
from ...network import beat as beat_network
from ...network.layout import ACTIVATION
from ...network.unit import NetworkUnit
from ...results import Rhythm
from ..beats import gates, hamming, morphology, outline, qrs
from ..fuzzy import rules
from ..fuzzy.inference import LOG_ODDS, infer
from ..second import af, quality, rate, trains
from ..signal import levels, loss
from .state import Lead, LeadConstants, LeadTable, RulesTable

#: A network's log odds count twice as much as the rules', which keep a vote since their mistakes are other ones.
NETWORK_VOTE = 2 * LOG_ODDS // ACTIVATION.one
#: With the input still for this many ticks, the signal ended inside the complex, whose shape then says nothing.
CUT_OFF = qrs.LATENCY // 2 - 6
#: In samples: 1.4 s, which holds the pause after an early beat.
LATELY = 350


@kernel
def finds_peak(s: Lead) -> bool:
    """Whether the envelope peaked `qrs.LOOKAHEAD` ticks ago."""
    return qrs.finds_candidate(s.detector, s.envelope)


@kernel
def examine(s: Lead, c: LeadConstants, t: RulesTable) -> bool:
    """Measures that peak's complex, and says whether it is a candidate for a beat."""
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
def classify(s: Lead, c: LeadConstants, t: RulesTable, disturbed: bool) -> int:
    """Learns from a beat, and gives the log odds that it is ventricular. VT, VF and noise are `disturbed`."""
    inputs, swing, interval = s.inputs, s.outline.swing, s.inputs.detector.interval
    qrs.accept_candidate(s.detector)
    outline.accept(s.outline)
    morphology.file_beat(s.morphology, c, s.hamming, inputs.outline.width, inputs.detector.phase)
    morphology.judge_beat(s.morphology, inputs.beat, s.hamming, swing, interval, disturbed)
    morphology.judge_p_wave(inputs.beat, inputs.shape.p_wave, usual=inputs.af.atrial)
    votes = infer(c, t, words(inputs), rules.FIRST_BEAT_RULE, rules.FIRST_AF_RULE)
    odds = votes + s.beat_network.answers.ventricular * NETWORK_VOTE
    morphology.learn_label(s.morphology, c, inputs.beat, s.hamming, swing, interval, odds <= 0)
    return odds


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
    beat.ventricular_odds = classify(s, c, t, disturbed=s.rate.run >= rate.VT_BEATS or not undisturbed)
    beat.supraventricular_odds = s.beat_network.answers.supraventricular
    if s.loss.still >= CUT_OFF:
        beat.ventricular_odds = beat.supraventricular_odds = 0
    beat.ventricular = beat.ventricular_odds > 0
    beat.supraventricular = not beat.ventricular and beat.supraventricular_odds > 0
    beat.peak_age = qrs.LATENCY - s.outline.peak_offset
    beat.age = qrs.LATENCY - s.outline.centre_offset
    if unit.fitted and t.use_networks:
        beat_network.take_beat(s.beat_network, s.workspace, normal=s.hamming.winner == s.morphology.normal)

    trains.take_beat(s.trains, inputs.outline.width, inputs.shape.familiar)
    interval = rate.count_beat(s.rate, t, beat.ventricular, beat.age)
    if c.leads > 1:
        quality.take_beat(s.quality, inputs.detector.contrast)
    ends_interval = interval > 0 and after_normal and not beat.ventricular and undisturbed
    af.count_beat(s.af, ends_interval)
    if ends_interval:
        weigh_interval(s, c, t, interval, inputs.shape.p_wave, inputs.shape.familiar)
    return True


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
def finds_candidate(s: Lead, c: LeadConstants, t: RulesTable) -> bool:
    """Follows each tick."""
    if not finds_peak(s):
        return False
    at_most(qrs.MOST_CANDIDATES * c.leads)  # in a second, since peaks stand apart
    return not (loss.hides_candidate(s.loss) or s.watch.compressed) and examine(s, c, t)


@kernel
def finds_beat(s: Lead, c: LeadConstants, t: LeadTable, unit: NetworkUnit) -> bool:
    """Follows each tick. If there is a beat, it stands in `s.beat`."""
    return finds_candidate(s, c, t) and settle(s, c, t, unit, ask_beat_network(s, t, unit))


@kernel
def is_on_time(s: Lead) -> bool:
    """Whether its last beat is no further back than `LATELY`, or one and a half of the interval before."""
    interval = s.rate.intervals[0]
    return s.rate.silence < qrs.LATENCY + max(interval + (interval >> 1), LATELY)
