"""The Hamming network: samples of a complex, scaled to unit length, against each reference; winner takes all.

`shapes` holds one vector in every `STRIDE` words: the learned references, the two loaded ones, the learned
P wave, and the two vectors under test.
"""

from typing import Any

from ...config import Config
from ...formats import WORD, Format
from ...kernel import ONE, divide, kernel, mul
from ...storage import Constants, Signals, State, Table, array
from .trace import Trace, trace_at

STRIDE = 16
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


class Matches(Signals):
    """Of the last candidate; `fuzzy.rules` says what each is."""

    familiar: int
    normal: int
    p_wave: int
    wide_shape: int


class Hamming(State):
    shapes: list[int] = array((BEFORE + 1) * STRIDE)
    cosines: list[int] = array(P_REFERENCE + 1)
    #: The learned reference nearest to the complex.
    winner: int


class HammingTable(Table):
    #: The supraventricular and the ventricular reference, of unit length, `STRIDE` words apart.
    references: list[int] = array(2 * STRIDE)


@kernel
def cut_out(s: Hamming, c: HammingConstants, trace: Trace, start: int, vector: int) -> None:
    """Samples the trace from `start` into `shapes[vector:]`: unit range, then no mean, then unit length."""
    low, high = ONE, -ONE
    for n in range(c.shape_samples):
        x = trace_at(trace, start) - (trace_at(trace, start - EMPHASIS_LAG) >> 1)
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
        gain += mul(gain, ONE - mul(mul(gain, gain), energy)) >> 1
    for n in range(c.shape_samples):
        s.shapes[vector + n] = mul(s.shapes[vector + n] - mean, gain)


@kernel
def compete(s: Hamming, c: HammingConstants, t: HammingTable) -> None:
    """Takes the inner product of each reference with its vector, and finds the winner among the learned."""
    for n in range(2 * STRIDE):
        s.shapes[SUPRAVENTRICULAR * STRIDE + n] = t.references[n] * (ONE // _REFERENCE_ONE)
    s.winner = 0
    for reference in range(P_REFERENCE + 1):
        vector = BEFORE * STRIDE if reference == P_REFERENCE else COMPLEX * STRIDE
        weights = reference * STRIDE
        cosine = 0
        for n in range(c.shape_samples):
            cosine += mul(s.shapes[weights + n], s.shapes[vector + n])
        s.cosines[reference] = cosine
        if reference < LEARNED and cosine > s.cosines[s.winner]:
            s.winner = reference


@kernel
def match(s: Hamming, c: HammingConstants, t: HammingTable, trace: Trace, centre: int) -> None:
    """Runs the network on the complex at `centre` and on the stretch before it."""
    for vector in range(COMPLEX, BEFORE + 1):
        lead_in = LEAD_IN if vector == COMPLEX else LEAD_IN + P_LEAD
        cut_out(s, c, trace, centre - lead_in, vector * STRIDE)
    compete(s, c, t)


@kernel
def describe(s: Hamming, matches: Matches, normal: int) -> None:
    """`normal` is the learned reference that stands for normal beats."""
    matches.familiar = s.cosines[s.winner]
    matches.normal = s.cosines[normal]
    matches.p_wave = ONE + s.cosines[P_REFERENCE]
    matches.wide_shape = ONE + abs(s.cosines[VENTRICULAR]) - abs(s.cosines[SUPRAVENTRICULAR])


@kernel
def reassign(s: Hamming, reference: int) -> None:
    """Makes a reference the winner, which is about to take the complex's shape."""
    s.winner, s.cosines[reference] = reference, ONE


@kernel
def blend(s: Hamming, c: HammingConstants, reference: int, vector: int, rate: int) -> None:
    """Moves a reference towards a vector by the fraction `rate`."""
    weights = reference * STRIDE
    for n in range(c.shape_samples):
        s.shapes[weights + n] += mul(s.shapes[vector * STRIDE + n] - s.shapes[weights + n], rate)


@kernel
def forget(s: Hamming) -> None:
    for n in range(LEARNED * STRIDE):
        s.shapes[n] = 0
