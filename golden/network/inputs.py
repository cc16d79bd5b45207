"""Gathers each network's inputs from the state of the rhythm core. `layout` names them."""

from ..config import ANALYSIS_HZ
from ..kernel import ONE, clamp, divide, kernel, mul, shr
from ..rhythm import qrs
from ..rhythm.alarms import RATE_INTERVALS, AlarmState
from ..rhythm.beats import BeatState
from ..rhythm.fuzzy import rules
from ..rhythm.fuzzy.inference import share
from ..rhythm.trace import MILLIVOLT, envelope_at, trace_at
from ..storage import Reals, array
from .layout import ACTIVATION, BEAT, BEAT_WAVE, FEATURES, OUTPUTS, SECOND, SECOND_WAVE
from .unit import NetworkState

IS_BEAT, IS_VENTRICULAR, IS_SUPRAVENTRICULAR = range(OUTPUTS, OUTPUTS + 3)
SHOCK, AF, NOISE, SINUS, ONSET = range(OUTPUTS, OUTPUTS + 5)

#: The wave of a beat starts this many of its samples before the centre, 360 ms: enough for the P wave.
CENTRE = 45
#: The mean of normal beats follows about this many.
TEMPLATE_BEATS = 8
#: From a share of `ONE` to an input of the wave, up to 4, and to a feature, from -4 at 0 to 4 at `ONE`.
_TO_WAVE, _TO_FEATURE = 12, 11
#: Only the time since the last beat can be larger, and would not fit.
_MOST = 2 * ONE
_SURE = 4 * ACTIVATION.one
#: A sum of beat outputs counts this many times less as a feature, in `ONE`.
_PER_OUTPUT = (1 << _TO_FEATURE) // 4

_BEAT_SAMPLES, _BEAT_FEATURES, _BEAT_OUTPUTS = BEAT.samples, BEAT.feature_count, len(BEAT.outputs)
_KIN, _INTERVALS, _ENVELOPE = (BEAT.place(name).start for name in ("kin", "intervals", "envelope"))
#: The envelope is sampled every 56 ms, from this many ticks before the candidate.
_ENVELOPE_STEP, _ENVELOPE_LEAD = 7, 77
#: The features of a second are put together behind the AF means, which come first among them.
POLES, VF_FEATURES, _LEVELS, _SUMS = (
    rules.NOVELTY + SECOND.place(name).start for name in ("poles", "vf features", "levels", "beat outputs")
)
_SECOND_FEATURES, _SUM_COUNT = SECOND.feature_count, SECOND.features["beat outputs"]
_ACCEPTED, _REJECTED = _BEAT_OUTPUTS, _BEAT_OUTPUTS + 1
_ONE_ACTIVATION = ACTIVATION.one


class InputState(NetworkState, BeatState, AlarmState):
    #: Whether the waves are turned over, so that normal beats point upwards.
    inverted: int
    #: How many beats the mean of normal beats stands for.
    template_beats: int
    #: Over this second: the sum of each output for the beats, and how many candidates were taken and rejected.
    sums: Reals = array(_SUM_COUNT)


@kernel
def _companded(s: InputState, place: int, knee: int) -> int:
    """A sample of the trace, halfway to full scale at `knee`. So a P wave stays visible beside its QRS complex."""
    x = trace_at(s, place)
    size = abs(x)
    level = shr(divide(size, size + knee), _TO_WAVE)
    return -level if (-x if s.inverted else x) < 0 else level


@kernel
def _offer(s: InputState, first: int, count: int) -> None:
    for n in range(count):
        s.activations[FEATURES + n] = shr(min(s.inputs[first + n], _MOST), _TO_FEATURE) - _SURE


@kernel
def show_candidate(s: InputState) -> None:
    """The inputs of the beat network, after `beats.examine`."""
    centre, kin, interval = s.clock - 2 * qrs.LOOKAHEAD + s.centre_offset, s.winner, s.inputs[rules.INTERVAL]
    if s.template_beats == 0:
        s.inverted = 1 if trace_at(s, centre) < 0 else 0
    usual = s.normal_swing if s.normal_swing else s.swing
    knee = shr(usual, 2) + 1
    for at in range(0, 2 * _BEAT_SAMPLES, 2):
        s.activations[BEAT_WAVE + at] = _companded(s, centre - 2 * CENTRE + at, knee)

    s.inputs[_KIN] = share(s.swing, MILLIVOLT // 2)
    s.inputs[_KIN + 1] = share(s.swing, usual)
    s.inputs[_KIN + 2] = share(s.height * 2, s.swing)
    s.inputs[_KIN + 3] = share(interval, s.normal_interval)
    s.inputs[_KIN + 4] = s.kin_share[kin]
    s.inputs[_KIN + 5] = s.kin_width[kin]
    s.inputs[_KIN + 6] = s.kin_phase[kin]
    s.inputs[_KIN + 7] = s.kin_width[s.normal]
    s.inputs[_KIN + 8] = s.after_normal * (ONE // 2)
    s.inputs[_KIN + 9] = s.pacing * (ONE // 16)
    since = 2 * qrs.since_beat(s)
    for n in range(RATE_INTERVALS):
        s.inputs[_INTERVALS + n] = share(since, s.recent_intervals[n] if s.recent_intervals[n] else since)
    tick = qrs.candidate_tick(s) - _ENVELOPE_LEAD
    for n in range(_ENVELOPE, _BEAT_FEATURES):
        s.inputs[n] = share(envelope_at(s, tick), s.height)
        tick += _ENVELOPE_STEP
    _offer(s, 0, _BEAT_FEATURES)


@kernel
def note_candidate(s: InputState, accepted: bool) -> None:
    """Keeps what the second's network and later beats need of a candidate that the beat network has judged."""
    if not accepted:
        s.sums[_REJECTED] += _SURE
        return
    s.sums[_ACCEPTED] += _SURE
    for n in range(_BEAT_OUTPUTS):
        s.sums[n] += clamp(s.activations[OUTPUTS + n], _SURE)
    # The Hamming network says which beats are normal, so a wrong label cannot teach itself.
    if s.winner == s.normal:
        s.template_beats = min(s.template_beats + 1, TEMPLATE_BEATS)
        rate = divide(1, s.template_beats)
        for at in range(BEAT_WAVE, BEAT_WAVE + 2 * _BEAT_SAMPLES, 2):
            s.activations[at + 1] += mul(s.activations[at] - s.activations[at + 1], rate)
        if s.activations[BEAT_WAVE + 2 * CENTRE + 1] < -_ONE_ACTIVATION:
            s.template_beats = 0


@kernel
def show_second(s: InputState) -> None:
    """The inputs of the second's network, once the VF core's stand from `POLES` on."""
    knee = shr(s.excursion, 1) + 1
    for n in range(ANALYSIS_HZ):
        s.activations[SECOND_WAVE + n] = _companded(s, s.clock - 2 * (ANALYSIS_HZ - 1) + n + n, knee)
    s.inputs[_LEVELS] = share(s.excursion, MILLIVOLT // 2)
    s.inputs[_LEVELS + 1] = share(s.excursion, s.normal_swing)
    s.inputs[_LEVELS + 2] = share(s.silence, 2 * qrs.LATENCY)
    s.inputs[_LEVELS + 3] = s.pacing * (ONE // 16)
    for n in range(_SUM_COUNT):
        s.inputs[_SUMS + n], s.sums[n] = s.sums[n] * _PER_OUTPUT + (ONE >> 1), 0
    _offer(s, rules.NOVELTY, _SECOND_FEATURES)
