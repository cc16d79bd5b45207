"""The inputs and answers of the arrest network, which sees the trace before and behind the comb."""

from ..kernel import kernel, share, words
from ..rhythm.arrest.comb import LAGS, LONGEST, SAMPLES, Comb
from ..rhythm.beats.trace import MILLIVOLT
from ..storage import Signals, State, array
from .shown import companded, offer
from .unit import ARREST_NETWORK, NetworkUnit, Workspace, consult

#: The wave's channels take turns: a sample of the trace, then one of the comb's residue.
_TRACE, _RESIDUE, _CHANNELS = range(3)
#: A wave is halfway to full scale at 1.5 times its mean magnitude, and smaller below a mean of 10 uV.
_KNEE_SHIFT, _LEAST_KNEE = 6, MILLIVOLT * 15 // 1000
#: Sums of magnitudes are shown against a mean of 0.1 mV.
_USUAL = SAMPLES * MILLIVOLT // 10


class Features(Signals):
    """Each is "A against B", in units of `ONE`."""

    magnitude: int
    residue_size: int
    residue_against_size: int
    period: int
    #: The period against the last second's.
    steadiness: int
    #: For each lag, the comb's mismatch against the size.
    mismatch: list[int] = array(LAGS)


class Answers(Signals):
    """Log odds in `ACTIVATION` format."""

    compressions: int
    shock: int


_FEATURES = Features.size()


class ArrestNetwork(State):
    features: Features
    answers: Answers


@kernel
def ask(s: ArrestNetwork, memory: Workspace, unit: NetworkUnit, comb: Comb) -> bool:
    """Says whether the network has answered."""
    size, residue, features = 0, 0, s.features
    for n in range(SAMPLES):
        size, residue = size + abs(comb.past[n]), residue + abs(comb.residue[n])
    knee, residue_knee = max(size >> _KNEE_SHIFT, _LEAST_KNEE), max(residue >> _KNEE_SHIFT, _LEAST_KNEE)
    for n in range(SAMPLES):
        words(memory)[_CHANNELS * n + _TRACE] = companded(comb.past[n], knee, False)
        words(memory)[_CHANNELS * n + _RESIDUE] = companded(comb.residue[n], residue_knee, False)
    features.magnitude, features.residue_size = share(size, _USUAL), share(residue, _USUAL)
    features.residue_against_size = share(residue, size)
    features.period, features.steadiness = share(comb.period, LONGEST), share(comb.period, comb.last_period)
    for n in range(LAGS):
        features.mismatch[n] = share(comb.mismatch[n], size >> 1)
    offer(memory, 0, words(features), _FEATURES)
    answered = consult(memory, unit, ARREST_NETWORK)
    s.answers.compressions, s.answers.shock = memory.outputs[0], memory.outputs[1]
    return answered
