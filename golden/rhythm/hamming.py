"""The Hamming network: samples of a complex, scaled to unit length, against each reference; winner takes all.

`shapes` holds one vector in every `STRIDE` words: the learned references, the two loaded ones, the learned
P wave, and the two vectors under test.
"""

from typing import Any

from ..config import Config
from ..formats import WORD, Format
from ..kernel import ONE, divide, kernel, mul, shr, whole
from ..storage import Constants, Real, Reals, Table, array
from .fuzzy import rules
from .fuzzy.inference import FuzzyState
from .trace import TraceState, trace_at

_STRIDE_BITS = 4
STRIDE = 1 << _STRIDE_BITS
#: Enough for a normal shape, its variant and a few ectopic ones.
LEARNED = 6
SUPRAVENTRICULAR, VENTRICULAR, P_REFERENCE, COMPLEX, BEFORE = range(LEARNED, LEARNED + 5)

#: A word of a loaded reference.
REFERENCE = Format(16, 14)
#: The samples of a complex span about this many of the trace, 180 ms, and start this far before its centre.
SPAN, LEAD_IN = 45, 20
#: Each sample loses half of the one this far before it, which favours QRS over ST shifts and wander.
EMPHASIS_LAG = 5
#: The window for the P wave starts this many samples before that of the complex.
P_LEAD = 42
#: Slopes count towards the centre and the width of a complex this far to either side, 96 ms.
REACH = 24

_NEWTON_STEPS = 6
_REFERENCE_ONE = REFERENCE.one


def spacing(config: Config) -> int:
    """Samples of the trace from one sample of a shape to the next."""
    return round(SPAN / (config.shape_samples - 1))


class HammingConstants(Constants):
    shape_samples: int
    shape_spacing: int
    #: 1 / `shape_samples`.
    shape_weight: int

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        return {
            "shape_samples": config.shape_samples,
            "shape_spacing": spacing(config),
            "shape_weight": WORD.code(1 / config.shape_samples),
        }


class HammingState(TraceState, FuzzyState):
    shapes: Reals = array((BEFORE + 1) * STRIDE)
    cosines: Reals = array(P_REFERENCE + 1)
    #: The learned reference nearest to the complex.
    winner: int
    #: The complex's peak-to-peak size.
    swing: Real


class HammingTable(Table):
    #: The supraventricular and the ventricular reference, of unit length, `STRIDE` words apart.
    references: list[int] = array(2 * STRIDE)


@kernel
def centre_complex(s: HammingState, near: int, height: int) -> int:
    """The place in the trace where the slopes around `near` balance.

    Unlike the highest peak, this point does not jump between R and S waves of like size.
    """
    slight = shr(height, 4)
    for _ in range(2):
        total, moment = 0, 0
        before = trace_at(s, near - REACH - 1)
        for offset in range(1 - REACH, REACH + 2, 2):
            x = trace_at(s, near + offset)
            total += shr(max(abs(x - before) - slight, 0), 3)
            moment += total
            before = x
        # The sum of the running totals is the first moment about the window's far end, in steps of 2 samples.
        if total > 0:
            near += REACH + 2 - ((whole(mul(divide(moment, total * 32), 128)) + 1) >> 1)
    return near


@kernel
def measure_complex(s: HammingState, centre: int) -> int:
    """Sets its size and width. Gives the place of the largest deflection, which stands for the R peak."""
    baseline = shr(trace_at(s, centre - REACH) + trace_at(s, centre + REACH), 1)
    area, low, high, trough, crest = 0, 0, 0, 0, 0
    for offset in range(-REACH, REACH + 1):
        x = trace_at(s, centre + offset) - baseline
        area += abs(x)
        if x < low:
            low, trough = x, offset
        if x > high:
            high, crest = x, offset
    s.swing = high - low
    s.inputs[rules.WIDTH] = divide(area, s.swing * 32)
    return centre + (crest if high + low >= 0 else trough)


@kernel
def cut_out(s: HammingState, c: HammingConstants, start: int, vector: int) -> None:
    """Samples the trace from `start` into `shapes[vector:]`: unit range, then no mean, then unit length."""
    low, high = ONE, -ONE
    for n in range(c.shape_samples):
        x = trace_at(s, start) - shr(trace_at(s, start - EMPHASIS_LAG), 1)
        s.shapes[vector + n] = x
        low, high = min(low, x), max(high, x)
        start += c.shape_spacing
    total, energy = 0, 0
    for n in range(c.shape_samples):
        x = divide(s.shapes[vector + n] - low, high - low)
        s.shapes[vector + n] = x
        total += x
        energy += mul(x, x)
    mean = mul(total, c.shape_weight)
    energy -= mul(total, mean)
    # Unit range puts the energy between 1/2 and 4, where Newton's inverse square root converges from 1/2.
    gain = ONE >> 1
    for _ in range(_NEWTON_STEPS):
        gain += shr(mul(gain, ONE - mul(mul(gain, gain), energy)), 1)
    for n in range(c.shape_samples):
        s.shapes[vector + n] = mul(s.shapes[vector + n] - mean, gain)


@kernel
def compete(s: HammingState, c: HammingConstants, t: HammingTable) -> None:
    """Takes the inner product of each reference with its vector, and finds the winner among the learned."""
    for n in range(2 * STRIDE):
        s.shapes[SUPRAVENTRICULAR * STRIDE + n] = t.references[n] * (ONE // _REFERENCE_ONE)
    s.winner = 0
    for reference in range(P_REFERENCE + 1):
        vector = BEFORE * STRIDE if reference == P_REFERENCE else COMPLEX * STRIDE
        weights = reference << _STRIDE_BITS
        cosine = 0
        for n in range(c.shape_samples):
            cosine += mul(s.shapes[weights + n], s.shapes[vector + n])
        s.cosines[reference] = cosine
        if reference < LEARNED and cosine > s.cosines[s.winner]:
            s.winner = reference
    s.inputs[rules.FAMILIAR] = s.cosines[s.winner]
    s.inputs[rules.P_WAVE] = s.cosines[P_REFERENCE] + ONE
    s.inputs[rules.WIDE_SHAPE] = ONE + abs(s.cosines[VENTRICULAR]) - abs(s.cosines[SUPRAVENTRICULAR])


@kernel
def match_complex(s: HammingState, c: HammingConstants, t: HammingTable, centre: int) -> None:
    """Runs the network on the complex at `centre` and on the stretch before it."""
    start = centre - (LEAD_IN + P_LEAD)
    for vector in range(BEFORE * STRIDE, P_REFERENCE * STRIDE, -STRIDE):
        cut_out(s, c, start, vector)
        start += P_LEAD
    compete(s, c, t)


@kernel
def blend(s: HammingState, c: HammingConstants, reference: int, vector: int, rate: int) -> None:
    """Moves a reference towards a vector by the fraction `rate`."""
    weights = reference << _STRIDE_BITS
    for n in range(c.shape_samples):
        s.shapes[weights + n] += mul(s.shapes[vector * STRIDE + n] - s.shapes[weights + n], rate)
