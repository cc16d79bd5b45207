"""The beat network's inputs and answers, for each candidate of the QRS detector."""

from ..kernel import ONE, clamp, divide, kernel, mul, share, words
from ..rhythm.beats import qrs
from ..rhythm.beats.envelope import Envelope, envelope_at
from ..rhythm.beats.morphology import Morphology
from ..rhythm.beats.outline import Outline
from ..rhythm.beats.trace import MILLIVOLT, Trace, trace_at
from ..rhythm.fuzzy import rules
from ..rhythm.fuzzy.inputs import RuleInputs
from ..storage import Signals, State, array
from .layout import ACTIVATION, BEAT
from .shown import PER_CREDIT, SURE, companded, offer
from .unit import BEAT_NETWORK, NetworkUnit, Workspace, consult

#: The wave of a beat starts this many of its samples before the centre, 360 ms: enough for the P wave.
CENTRE = 45
#: The mean of normal beats follows about this many.
TEMPLATE_BEATS = 8
#: The envelope is sampled every 56 ms, from this many ticks before the candidate.
_ENVELOPE_STEP, _ENVELOPE_LEAD = 7, 77
#: The wave's channels take turns: a sample of the lead, then that of the mean of its normal beats.
_LEAD, _TEMPLATE, _CHANNELS = range(3)
_SAMPLES, _UPSIDE_DOWN = BEAT.samples, -ACTIVATION.one


class Features(Signals):
    """They follow the rules' inputs. Each is a share, or "A against B", in units of `ONE`."""

    magnitude: int
    size_against_normal: int
    sharpness: int
    interval_against_normal: int
    kin_share: int
    kin_width: int
    kin_phase: int
    normal_width: int
    after_normal: int
    pacing: int
    #: The time since the last beat against each interval before it.
    intervals: list[int] = array(BEAT.features["intervals"])
    envelope: list[int] = array(BEAT.features["envelope"])


class Answers(Signals):
    """Log odds in `ACTIVATION` format; all are zero while no network is in use."""

    beat: int
    ventricular: int
    supraventricular: int
    af: int
    shockable: int
    noisy: int
    sinus: int
    paced: int


ANSWERS, _FEATURES = Answers.size(), Features.size()


class Tally(Signals):
    """Over this second: the sum of each answer for the beats, and how many candidates were taken and rejected."""

    answers: list[int] = array(ANSWERS)
    accepted: int
    rejected: int


TALLIED = Tally.size()


class BeatNetwork(State):
    features: Features
    answers: Answers
    tally: Tally
    #: Whether the waves are turned over, so that normal beats point upwards.
    inverted: bool
    #: How many beats the mean of normal beats stands for.
    template_beats: int


@kernel
def show_complex(
    s: BeatNetwork, memory: Workspace, trace: Trace, outline: Outline, normal_swing: int
) -> None:
    if s.template_beats == 0:
        s.inverted = trace_at(trace, outline.centre) < 0
    usual = normal_swing if normal_swing else outline.swing
    first, knee = outline.centre - 2 * CENTRE, (usual >> 2) + 1
    for n in range(_SAMPLES):
        memory.beat_wave[_CHANNELS * n + _LEAD] = companded(trace_at(trace, first + 2 * n), knee, s.inverted)
    s.features.magnitude = share(outline.swing, MILLIVOLT // 2)
    s.features.size_against_normal = share(outline.swing, usual)


@kernel
def show_kin(s: BeatNetwork, morphology: Morphology, kin: int, interval: int, pacing_credit: int) -> None:
    features = s.features
    features.interval_against_normal = share(interval, morphology.normal_interval)
    features.kin_share = morphology.kin_share[kin]
    features.kin_width = morphology.kin_width[kin]
    features.kin_phase = morphology.kin_phase[kin]
    features.normal_width = morphology.kin_width[morphology.normal]
    features.after_normal = ONE // 2 if morphology.after_normal else 0
    features.pacing = pacing_credit * PER_CREDIT


@kernel
def show_timing(
    s: BeatNetwork, detector: qrs.Detector, envelope: Envelope, intervals: list[int], swing: int
) -> None:
    features, since = s.features, 2 * qrs.since_beat(detector)
    features.sharpness = share(2 * detector.height, swing)
    for n in range(len(features.intervals)):
        features.intervals[n] = share(since, intervals[n] if intervals[n] else since)
    tick = qrs.candidate_tick(envelope) - _ENVELOPE_LEAD
    for n in range(len(features.envelope)):
        features.envelope[n] = share(envelope_at(envelope, tick), detector.height)
        tick += _ENVELOPE_STEP


@kernel
def ask(s: BeatNetwork, memory: Workspace, unit: NetworkUnit, inputs: RuleInputs) -> bool:
    """Runs the network on all that was shown. Says whether it has answered."""
    offer(memory, 0, words(inputs), rules.INPUTS)
    offer(memory, rules.INPUTS, words(s.features), _FEATURES)
    answered = consult(memory, unit, BEAT_NETWORK)
    for n in range(ANSWERS):
        words(s.answers)[n] = memory.outputs[n]
    return answered


@kernel
def abstain(s: BeatNetwork) -> None:
    s.answers.beat = s.answers.ventricular = s.answers.supraventricular = 0


@kernel
def take_rejected(s: BeatNetwork) -> None:
    s.tally.rejected += SURE


@kernel
def take_beat(s: BeatNetwork, memory: Workspace, normal: bool) -> None:
    """`normal` is the Hamming network's word, so that a wrong label cannot teach itself."""
    s.tally.accepted += SURE
    for n in range(ANSWERS):
        s.tally.answers[n] += clamp(words(s.answers)[n], SURE)
    if normal:
        s.template_beats = min(s.template_beats + 1, TEMPLATE_BEATS)
        wave, rate = memory.beat_wave, divide(1, s.template_beats)
        for at in range(0, len(wave), _CHANNELS):
            wave[at + _TEMPLATE] += mul(wave[at + _LEAD] - wave[at + _TEMPLATE], rate)
        if wave[_CHANNELS * CENTRE + _TEMPLATE] < _UPSIDE_DOWN:
            s.template_beats = 0


@kernel
def forget_template(s: BeatNetwork) -> None:
    s.template_beats = 0


@kernel
def start_second(s: BeatNetwork) -> None:
    for n in range(TALLIED):
        words(s.tally)[n] = 0
