"""The inputs and answers of the second's network."""

from ..kernel import ONE, kernel, share, words
from ..rhythm.beats.qrs import LATENCY
from ..rhythm.beats.trace import MILLIVOLT, Trace, trace_at
from ..rhythm.second.af import Means
from ..storage import Signals, State, array
from ..vf import features as vf
from .beat import TALLIED, Tally
from .layout import SECOND
from .shown import PER_CREDIT, TO_FEATURE, companded, offer
from .unit import SECOND_NETWORK, NetworkUnit, Workspace, consult

#: A sum of the beat network's answers counts this many times less as a feature, in `ONE`.
_PER_ANSWER = (1 << TO_FEATURE) // 4
_SAMPLES, _MEANS = SECOND.samples, Means.size()


class Features(Signals):
    """They follow the AF means. Each is a share, or "A against B", in units of `ONE`."""

    first_radius: int
    second_radius: int
    codebook: list[int] = array(vf.COUNT)
    magnitude: int
    size_against_normal: int
    silence: int
    pacing: int
    tally: list[int] = array(TALLIED)


class Answers(Signals):
    """Log odds in `ACTIVATION` format; those that decide are zero while no network is in use."""

    shock: int
    af: int
    noise: int
    sinus: int
    onset: int
    flutter: int


_ANSWERS, _FEATURES = Answers.size(), Features.size()


class SecondNetwork(State):
    features: Features
    answers: Answers


@kernel
def show_wave(
    s: SecondNetwork, memory: Workspace, trace: Trace, excursion: int, normal_swing: int, inverted: bool
) -> None:
    first, knee = trace.clock - 2 * (_SAMPLES - 1), (excursion >> 1) + 1
    for n in range(_SAMPLES):
        memory.second_wave[n] = companded(trace_at(trace, first + 2 * n), knee, inverted)
    s.features.magnitude = share(excursion, MILLIVOLT // 2)
    s.features.size_against_normal = share(excursion, normal_swing)


@kernel
def show_spectrum(s: SecondNetwork, radii: list[int], codebook: list[int]) -> None:
    """Takes the VF core's pole radii and features."""
    features = s.features
    features.first_radius, features.second_radius = radii[0], radii[1]
    for n in range(vf.COUNT):
        features.codebook[n] = codebook[n]
    features.codebook[vf.REFLECTION] += ONE


@kernel
def show_beats(s: SecondNetwork, tally: Tally, silence: int, pacing_credit: int) -> None:
    features = s.features
    features.silence, features.pacing = share(silence, 2 * LATENCY), pacing_credit * PER_CREDIT
    for n in range(TALLIED):
        features.tally[n] = words(tally)[n] * _PER_ANSWER + ONE // 2


@kernel
def ask(s: SecondNetwork, memory: Workspace, unit: NetworkUnit, means: Means) -> bool:
    """Runs the network on all that was shown. Says whether it has answered."""
    offer(memory, 0, words(means), _MEANS)
    offer(memory, _MEANS, words(s.features), _FEATURES)
    answered = consult(memory, unit, SECOND_NETWORK)
    for n in range(_ANSWERS):
        words(s.answers)[n] = memory.outputs[n]
    return answered


@kernel
def abstain(s: SecondNetwork) -> None:
    s.answers.shock = s.answers.noise = 0
